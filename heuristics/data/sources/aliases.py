"""Files of aliases, from which `replace` in `network.yaml` may take its pairs."""

import re
from itertools import product

from heuristics.data.formats.grid import HEADER_WITHIN, Grid, Row
from heuristics.data.problems import quote
from heuristics.data.schema import matching, squash
from heuristics.errors import InputError, some

# The usual words for the old and the new values, the surest first, since `from` and `to` may also be dates.
_USUAL_WORDS = (("old|former|previous", "new|current"), ("from", "to"))


def read_aliases(grid: Grid, headings: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each row's old and new value, from the columns with these `headings` or usual ones, or else the only two.

    A header needs no skipping, since it is an alias that no cell has. A row that lacks either value is passed over.
    """
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in grid.rows]
    headings = headings or _usual_headings(rows[:HEADER_WITHIN])
    if headings:
        header = next((cells for _, cells in rows if all(matching(cells, heading) for heading in headings)), None)
        if header is None:
            raise InputError(f"{grid.where}: no row has the headings {' and '.join(map(quote, headings))}")
        found = [matching(header, heading) for heading in headings]
        for heading, fitting in zip(headings, found, strict=True):
            if len({header[place] for place in fitting}) > 1:
                rivals = some(quote(header[place]) for place in fitting)
                raise InputError(f"{grid.where}: {rivals} could each be {quote(heading)}; write it as the file has it")
        places = [fitting[0] for fitting in found]
    else:
        places = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
        if len(places) != 2:
            raise InputError(
                f"{grid.where}: expected two columns of aliases, the old value and the new, but found {len(places)}; "
                "in network.yaml, `[file, old heading, new heading]` chooses two"
            )
    old, new = places
    return [(cells[old], cells[new]) for _, cells in rows if len(cells) > max(places) and cells[old] and cells[new]]


def _usual_headings(rows: list[Row]) -> tuple[str, ...]:
    """The old and the new heading, if a row has just one of each."""
    for (_, cells), pair in product(rows, _USUAL_WORDS):
        patterns = [re.compile(f"({words})(name|id|code|value)?") for words in pair]
        old, new = ([cell for cell in cells if pattern.fullmatch(squash(cell))] for pattern in patterns)
        if len(old) == len(new) == 1:
            return old[0], new[0]
    return ()
