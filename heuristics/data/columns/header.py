"""Finding a table's header under its title, and telling which column is which."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from heuristics.data.formats.grid import column_letters
from heuristics.data.problems import quote
from heuristics.data.schema import ADDITIVE, heading_key, loose_spellings, matching, spellings, squash
from heuristics.errors import InputError, some

_UNNAMED = re.compile(r"unnamed: ?\d+|\.\.\.\d+", re.IGNORECASE)  # what pandas and R call a column without a name
_SPAN = re.compile(r"(\D*)(\d+) ?(?:-|–|to|\.\.) ?(\d+)(\D*)")
_LETTERED = 702  # the columns from A to ZZ


def tidy_heading(cell: str) -> str:
    """A heading without outer spaces, or nothing if a program made it up."""
    heading = cell.strip().lstrip("\ufeff")
    return "" if _UNNAMED.fullmatch(heading) else heading


def find_header(rows: Sequence[list[str]], table: str, own: Sequence[str], is_id: Callable[[str], bool]) -> int:
    """Which of the first rows is the header. `is_id` knows the ids that may head the columns of a matrix.

    `own` has the headings that `network.yaml` gives.
    """
    known = loose_spellings(table) | spellings(table) | {heading_key(heading): heading for heading in own}
    known.pop("", None)
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    names = [len({known.get(heading_key(cell)) for cell in row[:100]} - {None}) for row in rows]
    bands = {index for index, (row, below) in enumerate(pairwise(rows)) if _is_band(row, below, is_id)}
    names = [0 if index in bands else count for index, count in enumerate(names)]
    if max(names) >= 2:
        return names.index(max(names))
    # The header of a list is a known name that stands alone, above rows that are no wider.
    for index in range(len(rows)):
        if names[index] and max(filled[index:]) == 1 and index + 1 < len(rows) and max(filled[:index], default=0) <= 2:
            return index
    # A title is narrow. The header of a matrix is wide, and has a known name in its corner or ids beside it.
    for index, row in enumerate(rows):
        if index in bands:
            continue
        if 2 * filled[index] >= max(filled) and (
            (names[index] and filled[index] >= min(2, max(filled))) or any(map(is_id, row[1:]))
        ):
            return index
        if own and names[index] and not row[0].strip() and len(row) >= max(filled) and row[max(filled) - 1].strip():
            return index  # it stands over the last column, and the first have no heading
        if filled[index] == max(filled):
            break
    return next(index for index, cells in enumerate(filled) if cells >= max(filled) - (not rows[index][0].strip()))


def _is_band(row: list[str], below: list[str], is_id: Callable[[str], bool]) -> bool:
    """Whether a row is a band of merged headings above the header."""
    repeats = any(cell.strip() and cell == before for before, cell in pairwise(row))
    return repeats and not any(map(is_id, row[1:])) and (row[0] == below[0] or sum(map(is_id, set(below[1:]))) > 1)


def find_columns(headings: Sequence[str], wanted: str) -> list[int]:
    """The positions of the columns that `network.yaml` may mean by a heading.

    A column whose heading is empty, or is also another's, goes by its letter in a spreadsheet.
    """
    lettered = [i for i in range(min(len(headings), _LETTERED)) if column_letters(i) == wanted]
    return matching(headings, wanted) or [i for i in lettered if not headings[i] or headings.count(headings[i]) > 1]


def name_columns(
    where: str, headings: Sequence[str], table: str, own: Mapping[str, Sequence[str]], unread: Sequence[str]
) -> dict[str, list[int]]:
    """The position of each of the table's columns, or those of its parts if `network.yaml` joins it from several.

    The user's own name comes first, then ours, then a synonym, and last a loose one.
    """

    def one(column: str, positions: list[int]) -> int:
        same = [i for i in positions if squash(headings[i]) == squash(column)] or positions
        # R calls its row numbers X, which may stand beside a coordinate x.
        best = [i for i in same if headings[i] == column == "x"] or same
        if len(best) > 1:
            rivals = some(f"{quote(headings[i])} ({column_letters(i)})" for i in best)
            raise InputError(f"{where}: columns {rivals} could each be {column}; keep one, or choose in network.yaml")
        return best[0]

    named: defaultdict[str, list[int]] = defaultdict(list)
    for column, parts in own.items():
        for wanted in parts:
            if not (positions := find_columns(headings, wanted)):
                found = some((quote(heading) for heading in headings if heading), 12)
                ends = [span[1] + span[i] + span[4] for i in (2, 3)] if (span := _SPAN.fullmatch(wanted)) else []
                if ends and all(matching(headings, end) for end in ends):
                    first, last = (end if end.isdecimal() else quote(end) for end in ends)
                    found += f". To add up a run of columns, write `{column}: {{from: {first}, to: {last}}}`"
                raise InputError(
                    f"{where}: no column {quote(wanted)}, which network.yaml gives for {column}; found {found}"
                )
            if (position := one(column, positions)) in named[column] and column in ADDITIVE:
                raise InputError(
                    f"{where}: network.yaml gives {quote(wanted)} twice for {column}, so it would be counted twice"
                )
            named[column].append(position)
    taken = {position for positions in named.values() for position in positions}
    free: defaultdict[str, list[int]] = defaultdict(list)
    for position, heading in enumerate(headings):
        if position not in taken:
            free[heading_key(heading)].append(position)
    claims: defaultdict[str, list[int]] = defaultdict(list)
    for key, column in spellings(table).items():
        claims[column] += free.get(key, [])
    for key, column in loose_spellings(table).items():
        claims[column] = claims[column] or free.get(key, [])[:1]
    for column, positions in claims.items():
        if positions and column not in own and column not in unread:
            named[column] = [one(column, sorted(positions))]
    return dict(named)
