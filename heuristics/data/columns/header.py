"""Finding a table's header under its title, and telling which column is which."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from heuristics.data.formats.grid import column_letters
from heuristics.data.problems import quote
from heuristics.data.schema import heading_key, spellings, squash
from heuristics.errors import InputError, some

_UNNAMED = re.compile(r"unnamed: ?\d+|\.\.\.\d+", re.IGNORECASE)  # what pandas and R call a column without a name


def tidy_heading(cell: str) -> str:
    """A heading without outer spaces, or nothing if a program made it up."""
    heading = cell.strip().lstrip("\ufeff")
    return "" if _UNNAMED.fullmatch(heading) else heading


def find_header(rows: Sequence[list[str]], table: str, own: dict[str, str], is_id: Callable[[str], bool]) -> int:
    """Which of the first rows is the header. `is_id` knows the ids that may head the columns of a matrix."""
    known = spellings(table) | {heading_key(heading): column for column, heading in own.items()}
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    names = [len({known.get(heading_key(cell)) for cell in row[:100]} - {None}) for row in rows]
    bands = {index for index, (row, below) in enumerate(pairwise(rows)) if _is_band(row, below, is_id)}
    names = [0 if index in bands else count for index, count in enumerate(names)]
    if max(names) >= 2:
        return names.index(max(names))
    # A title is narrow. The header of a matrix is wide, and has a known name in its corner or ids beside it.
    for index, row in enumerate(rows):
        if index in bands:
            continue
        if 2 * filled[index] >= max(filled) and (
            (names[index] and filled[index] >= min(2, max(filled))) or any(map(is_id, row[1:]))
        ):
            return index
        if filled[index] == max(filled):
            break
    return next(index for index, cells in enumerate(filled) if cells >= max(filled) - (not rows[index][0].strip()))


def _is_band(row: list[str], below: list[str], is_id: Callable[[str], bool]) -> bool:
    """Whether a row is a band of merged headings above the header."""
    repeats = any(cell.strip() and cell == before for before, cell in pairwise(row))
    return repeats and not any(map(is_id, row[1:])) and (row[0] == below[0] or sum(map(is_id, set(below[1:]))) > 1)


def name_columns(where: str, headings: Sequence[str], table: str, own: dict[str, str]) -> dict[str, int]:
    """The position of each of the table's columns. The user's own name comes first, then ours, then a synonym."""
    claims: defaultdict[str, list[int]] = defaultdict(list)
    for column, wanted in own.items():
        claims[column] = [i for i, heading in enumerate(headings) if heading == wanted] or [
            i for i, heading in enumerate(headings) if heading and squash(heading) == squash(wanted)
        ]
        if not claims[column]:
            found = some((quote(heading) for heading in headings if heading), 12)
            raise InputError(
                f"{where}: no column {quote(wanted)}, which network.yaml gives for {column}; found {found}"
            )
    taken = {position for positions in claims.values() for position in positions}
    known = spellings(table)
    for position, heading in enumerate(headings):
        meant = known.get(heading_key(heading))
        if meant and meant not in own and position not in taken:
            claims[meant].append(position)
    named = {}
    for column, positions in claims.items():
        best = [i for i in positions if squash(headings[i]) == squash(column)] or positions
        if len(best) > 1:
            rivals = some(f"{quote(headings[i])} ({column_letters(i)})" for i in best)
            raise InputError(f"{where}: columns {rivals} could each be {column}; keep one, or choose in network.yaml")
        named[column] = best[0]
    return named
