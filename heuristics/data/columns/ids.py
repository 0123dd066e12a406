"""The ids of zones, facilities and services, matched across tables."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.column import Column
from heuristics.data.columns.table import Table
from heuristics.data.formats.formulas import restore
from heuristics.data.problems import quote
from heuristics.errors import some
from heuristics.model.arrays import Ints

UNKNOWN, INVALID = -1, -2

_LOOKALIKES = str.maketrans({"’": "'", "‘": "'", "\u200b": None, "\ufeff": None})
_WHOLE_NUMBER = re.compile(r"(\d+)\.0+")
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totale|totaal|gesamt|summe)( general| général)? ?:?")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_DIGITS = re.compile(r"\d+")
_NEAR = 0.75  # difflib's ratio, from which one id may be a slip for another
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")


def cell_id(cell: str) -> str:
    """An id as it is kept and shown."""
    return restore(cell.strip())


def id_key(name: str) -> str:
    """What ids are compared by: not letter case, spacing, the shape of an apostrophe, or a float's `.0`."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.translate(_LOOKALIKES))
    return without_point_zero(" ".join(name.casefold().split()))


def without_point_zero(name: str) -> str:
    """`101` for `101.0`, which is how a whole number is written once it has been a float."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(name)) else name


def cell_key(cell: str) -> str:
    """What a cell is compared by, if it is compared as an id."""
    return id_key(cell_id(cell))


def id_fault(name: str) -> str | None:
    """Why a text cannot be an id, if it cannot."""
    key = id_key(name)
    if not key:
        return "is empty; every row needs its id"
    if _TOTAL.fullmatch(key):
        return "looks like a total, which would count everything twice; delete it, or rename it if it is real"
    if _SPREADSHEET_ERROR.fullmatch(name):
        return "is a spreadsheet error, not an id"
    return text_fault(name)


def text_fault(text: str) -> str | None:
    """Why a text cannot be shown in a terminal or a report, if it cannot."""
    if _CONTROL.search(text):
        return "holds a control character"
    return f"is longer than {limits.TEXT_LENGTH} characters" if len(text) > limits.TEXT_LENGTH else None


def near_key(key: str, known: Collection[str]) -> str | None:
    """The known key that this may be a slip for. Another number is another id, however alike the two look."""
    import difflib

    def numbers(text: str) -> list[str]:
        return [digits.lstrip("0") for digits in _DIGITS.findall(text)]

    own, words = numbers(key), set(key.split())
    alike = [other for other in known if numbers(other) == own]
    padded = [other for other in alike if other.lstrip("0") == key.lstrip("0")]
    shuffled = [other for other in alike if len(key) > 2 and sorted(other) == sorted(key)]
    longer = [other for other in alike if words < set(other.split()) or words > set(other.split())]
    found = padded or difflib.get_close_matches(key, alike, 1, _NEAR) or shuffled or longer * (len(longer) == 1)
    return found[0] if found else None


class Ids:
    """The ids of one kind. The first table to list them defines them, and later tables must keep to those."""

    def __init__(self, noun: str, names: Iterable[str] = (), source: str | None = None) -> None:
        self.noun = noun
        self.source = source
        self.names = list(names)
        self._position = {id_key(name): i for i, name in enumerate(self.names)}
        # A network made from arrays may hold ids with the same key; a plan must still tell them apart.
        self._exact = {name: i for i, name in enumerate(self.names)}
        self._holders: dict[str, list[int]] = {}  # of each name that several have

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, cell: str) -> bool:
        return cell_key(cell) in self._position

    def allow_names(self, names: Iterable[str]) -> None:
        """Let a name for each id stand for it, unless it is an id itself or several have it."""
        holders = defaultdict(list)
        for position, name in enumerate(names):
            holders[id_key(name)].append(position)
        holders.pop("", None)
        for key, positions in holders.items():
            if len(positions) == 1:
                self._position.setdefault(key, positions[0])
            else:
                self._holders[key] = positions

    def lacks(self, cell: str) -> bool:
        """Whether `read` would refuse a cell."""
        return cell not in self and bool(self.source or id_fault(cell_id(cell)))

    def position(self, cell: str) -> int:
        """Of a known id, or else `UNKNOWN`."""
        return self._position.get(cell_key(cell), UNKNOWN)

    def overlap(self, cells: Iterable[str]) -> int:
        """How many of these ids are among the cells."""
        return len(self._position.keys() & {cell_key(cell) for cell in cells})

    def read(self, column: Column) -> Ints:
        """The position of each cell's id. Negative positions have been reported."""
        positions = self.match(column)
        self.refuse(column, np.flatnonzero(positions == UNKNOWN))
        return positions

    def match(self, column: Column) -> Ints:
        """Like `read`, but leaves it to the caller whether `UNKNOWN` ids matter."""
        cells, codes = column.distinct()
        positions = np.array([self._find(cell_id(cell)) for cell in cells], dtype=np.int64)[codes]
        self.source = self.source or column.where
        column.complain(np.flatnonzero(positions == INVALID), lambda i: id_fault(cell_id(column[i])) or "", "unknown")
        return positions

    def refuse(self, column: Column, cells: Ints, why: str | None = None) -> None:
        """Report unknown ids, each with a known one that it may be a slip for."""
        reason = why or f"is not a {self.noun} in {self.source}"
        column.complain(cells, lambda i: reason + self.suggestion(column[i]), "unknown")

    def _find(self, name: str) -> int:
        key = id_key(name)
        if (position := self._exact.get(name, self._position.get(key))) is not None:
            return position
        if id_fault(name):
            return INVALID
        if self.source:
            return UNKNOWN
        self._position[key] = len(self.names)
        self.names.append(name)
        return self._position[key]

    def suggestion(self, cell: str) -> str:
        """The end of a message about an unknown id, or nothing."""
        key = cell_key(cell)
        if key in self._holders:
            return f"; several have that name, so give its id: {some(quote(self.names[i]) for i in self._holders[key])}"
        if (near := near_key(key, self._position)) is None:
            return ""
        zeros = (
            " A spreadsheet drops leading zeros, even if it shows them, unless the cell is formatted as text. "
            "`pad` in network.yaml puts them back"
        )
        return f"; did you mean {quote(self.names[self._position[near]])}?" + zeros * (near.lstrip("0") == key)


def service_positions(table: Table, services: Ids) -> Ints | None:
    """The service of each row, which a table may leave out if there is only one. None if it had to be there."""
    if len(services) <= 1 and "service" not in table.named:
        return np.zeros(len(table), dtype=np.int64)
    advice = f"; it can be left out only with one service, and there are {len(services)}"
    return services.read(table.named["service"]) if table.require("service", advice=advice) else None
