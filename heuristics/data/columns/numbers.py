"""Numbers as people write them. The decimal mark is decided for a whole column, and never guessed.

The first cell that can be read in only one way decides it, so `1,234` is 1.234 beside `0,5` and 1234 beside `0.5`. If
no cell decides, the mark is decimal where the table's other columns agree, and so is a point in a comma-separated file.
Otherwise the column is refused, and `decimal` in `network.yaml` settles it.
"""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from heuristics.data.columns.column import JOINER, Column
from heuristics.data.columns.table import Table
from heuristics.data.columns.times import TIME
from heuristics.data.formats.grid import STORED_NUMBER
from heuristics.data.problems import quote
from heuristics.data.schema import ID_COLUMNS
from heuristics.model.arrays import Floats

_SIGN = r"(?:[A-Z]{0,2}\$|[£¥\u20a0-\u20bf]|EUR|USD|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč)"
_CURRENCY = re.compile(rf"^([+-]?){_SIGN} ?| ?{_SIGN}$")
_CURRENCY_SIGN = re.compile(_SIGN)
# Typeset spaces and signs, and the wide digits of a Japanese or Chinese keyboard.
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009’−０１２３４５６７８９．，－", "   '-0123456789.,-")
_SUPPRESSED = re.compile(r"[<>≤≥]=? ?\d+|\*+|[-–—.:]+|\[?[a-z]\]?|n/?a|nan|null|none|suppressed", re.IGNORECASE)
_NOT_PLAIN = {mark: re.compile(rf"[^0-9{mark}eE+\- {JOINER}{STORED_NUMBER}]") for mark in ".,"}
PERCENT_SIGN = re.compile(r"(?<=\d)\s*%\s*$")
LARGEST = 1e100  # sums and products of anything larger overflow
SMALLEST_NO_ROUTE = 2**31 - 1  # a router may write the largest number of its type where it finds no route


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{thousands}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def read_numbers(
    table: Table,
    columns: Sequence[Column],
    *,
    blank: float | None = None,
    advice: str = "",
    within: float | None = None,
    largest: float = LARGEST,
) -> Floats:
    """(rows, columns): columns that hold one quantity. A bad cell is reported and read as 0.

    An empty cell is `blank`, or an error followed by `advice`. Numbers are from 0 to `largest`, or `within` that of 0.
    """
    values = np.zeros((len(table), len(columns)), order="F")
    marks = [table.decimal or _mark_shown(column) for column in columns]
    shown = set(marks) - {None}
    for numbers, column, mark in zip(values.T, columns, marks, strict=True):
        if mark is None:
            mark = next(iter(shown)) if len(shown) == 1 else _settle(table, column, small=(within or math.inf) < 1000)
        numbers[:] = _parse(column, mark or ".")
        if mark == "." and not shown and within is None and not table.decimal:
            _warn_of_thousands(column, numbers)
        unread = np.isnan(numbers)
        outside = (np.abs(numbers) > min(within or largest, largest)) | ((numbers < 0) & (within is None))
        if unread.any():
            empty = np.fromiter((not cell.strip() for cell in column), bool, len(column))
            if blank is None:
                column.complain(np.flatnonzero(empty), f"is empty{advice or '; expected a number'}", "replace")
            _refuse_text(column, np.flatnonzero(unread & ~empty).tolist(), mark or ".", advice)
            numbers[unread] = 0
            numbers[empty] = blank or 0
        if outside.any():
            _refuse_range(column, np.flatnonzero(outside).tolist(), numbers, within)
            numbers[outside] = 0
    return values


def number_column(
    table: Table,
    name: str,
    default: float,
    *,
    blank: float | None = None,
    advice: str = "",
    within: float | None = None,
) -> Floats:
    """(rows): one named column, or `default` if the table has none."""
    if name not in table.named:
        return np.full(len(table), default)
    return read_numbers(table, [table.named[name]], blank=blank, advice=advice, within=within)[:, 0]


def holds_text(cells: Iterable[str]) -> bool:
    """Whether most of the first cells that hold anything are neither numbers nor marks for a suppressed one."""
    filled = list(islice(filter(str.strip, cells), 50))
    numbers = sum(bool(_marks_fitting(c) or _SUPPRESSED.fullmatch(c.strip()) or TIME.fullmatch(c)) for c in filled)
    return 2 * numbers < len(filled)


def _bare(cell: str) -> str:
    return _CURRENCY.sub(lambda sign: sign[1] or "", cell.strip().translate(_TYPOGRAPHY))


def _marks_fitting(cell: str) -> list[str]:
    bare = _bare(cell)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(bare)]


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not cell.startswith(STORED_NUMBER)


def _mark_shown(column: Column) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    if any("." in part or "," in part for part in column.parts):
        for cell in filter(_has_mark, column):
            if len(marks := _marks_fitting(cell)) == 1:
                return marks[0]
    return None


def _settle(table: Table, column: Column, small: bool) -> str | None:
    """The mark of a column in which nothing is clearer than `1,234` or `1.234`.

    The rest of the table can confirm that such a mark is decimal. It is not trusted to make a number a thousand
    times larger.
    """
    doubtful = (
        (index, cell)
        for index, cell in enumerate(column)
        if _has_mark(cell) and len(_marks_fitting(cell)) == 2 and _has_mark(_bare(cell))
    )
    index, cell = next(doubtful, (0, ""))
    if not cell:
        return "."
    mark = "," if "," in _bare(cell) else "."
    quantities = (
        other for name, other in table.named.items() if name not in (*ID_COLUMNS, "name", "group", "geometry")
    )
    elsewhere = {_mark_shown(other) for other in quantities if other is not column} - {None}
    if small or elsewhere == {mark} or (mark == "." and table.assume_point and not elsewhere):
        # With both `1.234` and `1,234` in the column, one of them is a thousand, and nothing says which.
        index, cell = next(((i, other) for i, other in doubtful if mark not in _bare(other)), (0, ""))
        if not cell:
            return mark
    readings = " or ".join(f"{_value(cell, each):g}" for each in ".,")
    column.complain(
        [index],
        f"could be {readings}; write the column without thousands separators, with a fourth decimal if it has three, "
        'or put decimal: "." or decimal: "," in network.yaml',
    )
    return None


def _warn_of_thousands(column: Column, numbers: Floats) -> None:
    """Warn of `1.470` among whole numbers below a thousand, if 1470 would suit them better than 1.47 does."""
    if not any("." in part for part in column.parts):
        return
    is_doubtful = column.marked(lambda cell: _has_mark(cell) and len(_marks_fitting(cell)) == 2)
    others = numbers[~is_doubtful & (numbers > 0)]
    if not is_doubtful.any() or not others.size or others.max() >= 1000 or (others % 1).any():
        return
    # Whoever writes whole numbers without decimals would not write a decimal with a 0 at its end.
    ends_in_zero = is_doubtful & column.marked(lambda cell: _bare(cell).endswith("0"))
    if ends_in_zero.any() or np.median(others) > math.sqrt(1000) * np.median(numbers[is_doubtful]):
        index = int(np.argmax(ends_in_zero if ends_in_zero.any() else is_doubtful))
        column.problems.warn(
            f"{column.where}, {column.place(index)}: {quote(column[index])} is read as {numbers[index]:g}, though the "
            f'other numbers are whole; if it means {1000 * numbers[index]:g}, put decimal: "," in network.yaml'
        )


def _value(cell: str, mark: str) -> float:
    bare = _bare(cell)
    if cell.startswith(STORED_NUMBER):
        mark = "."
    return float(bare.translate(_TO_PLAIN[mark])) if _SPELLINGS[mark].fullmatch(bare) else math.nan


def _parse(column: Column, mark: str) -> Floats:
    """NaN where a cell is empty or no number."""
    values: list[Floats] = [np.empty(0)]
    currencies = set()
    for part in column.parts:
        try:
            if not _NOT_PLAIN[mark].search(part):
                cells = part.replace(",", ".").split(JOINER)
                filled = [cell or "nan" for cell in cells] if "" in cells else cells
                values.append(np.fromiter(map(float, filled), float, len(cells)))
                continue
        except ValueError:
            pass
        values.append(np.array([_value(cell, mark) for cell in part.split(JOINER)]))
        currencies.update(_CURRENCY_SIGN.findall(part))
    if len(currencies) > 1:
        signs = [(i, found[0]) for i, cell in enumerate(column) if (found := _CURRENCY_SIGN.search(cell))]
        others = [i for i, sign in signs if sign != signs[0][1]]
        column.complain(others, f"is not in the currency of {quote(column[signs[0][0]])}; use one currency")
    return np.concatenate(values)


def _refuse_text(column: Column, cells: list[int], mark: str, advice: str) -> None:
    def why(index: int) -> str:
        cell = column[index].strip()
        if _marks_fitting(cell):
            return f"does not fit this column, whose decimal mark is {mark!r}"
        if _SUPPRESSED.fullmatch(cell):
            return f"looks like a suppressed or missing value{advice or '; put an estimate in its place'}"
        if cell.startswith("#"):
            return "is a spreadsheet error, or a formula saved without its value; recalculate and save again"
        return f"is not a finite number{advice}"

    column.complain(cells, why, "replace")


def _refuse_range(column: Column, cells: list[int], numbers: Floats, within: float | None) -> None:
    def why(index: int) -> str:
        if abs(numbers[index]) > LARGEST or within == math.inf:
            return "is too large"
        if within is not None:
            return f"is out of range; expected degrees from -{within:g} to {within:g} (use x and y for a flat grid)"
        return "is negative; expected 0 or more (if it marks a suppressed or missing value, put an estimate)"

    column.complain(cells, why, "replace" if within is None else "")
