"""Notes under a table, such as its source. They must never be taken for rows, nor a row for one of them."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from heuristics.data.formats.grid import Row
from heuristics.data.problems import quote

_MOST_ROWS = 40
_WORDS = r"(data )?sources?|(foot)?notes?|key|n\.?b\.?|last updated|quellen?|anmerkung(en)?|fonte|fuente|nota|bron"
_LABEL = re.compile(rf"({_WORDS}) ?\d* ?:|([_=-]{{5,}}|```)\Z", re.IGNORECASE)
_OPENING = re.compile(rf"({_WORDS})\Z|[*†‡©#]|[\[(]\w{{1,2}}[\])] |\d{{1,2}}[.)] \D", re.IGNORECASE)
_PLAIN_WORD = re.compile(r"\b[a-z]{4,}\b")  # names have capitals on all but their short words
_SENTENCE_WORDS = 4


def without_notes(
    rows: Iterable[Row], width: int, is_known: Callable[[str], bool], warn: Callable[[str], None]
) -> Iterator[Row]:
    """The rows under a header with `width` headings, up to the notes that end them. No note holds a known id."""
    last: deque[Row] = deque()
    for row in rows:
        last.append(row)
        if len(last) > _MOST_ROWS:
            yield last.popleft()
    tail = [(number, [cell.strip() for cell in cells if cell.strip()]) for number, cells in last]
    start = len(tail)
    for place in range(len(tail) - 1, 0, -1):  # the first row is never a note
        filled, after_gap = tail[place][1], tail[place][0] > tail[place - 1][0] + 1
        # In a CSV file, a note's commas make several cells of it.
        is_text = len(filled) == 1 or (_is_worded(filled[0]) and (len(filled) != width or width <= 2))
        if not is_text or any(map(is_known, filled)):
            break
        if _begins_notes(filled, after_gap, width):
            start = place
    yield from list(last)[:start]
    if notes := tail[start:]:
        rows_named = f"row {notes[0][0]}" if len(notes) == 1 else f"rows {notes[0][0]} to {notes[-1][0]}"
        warn(f"{rows_named}: skipped as notes under the table, from {quote(', '.join(notes[0][1]))}")


def _begins_notes(filled: list[str], after_gap: bool, width: int) -> bool:
    if _LABEL.match(filled[0]):
        return True
    signs = after_gap, bool(_OPENING.match(filled[0])), _is_sentence(filled[0])
    return len(filled) == 1 and width > 1 and sum(signs) >= 2


def _is_worded(cell: str) -> bool:
    return bool(_LABEL.match(cell)) or _is_sentence(cell)


def _is_sentence(cell: str) -> bool:
    return len(cell.split()) >= _SENTENCE_WORDS and (len(_PLAIN_WORD.findall(cell)) >= 2 or cell.endswith("."))
