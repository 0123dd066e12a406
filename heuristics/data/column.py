"""A run of cells that knows where it came from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from heuristics.data.problems import Problems, quote
from heuristics.model.arrays import Ints

JOINER = "\0"
_MOST_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or the headings of a matrix.

    Cells are kept joined in `parts` of `step` cells each: a large matrix would need eight times the memory as
    separate strings. `place` names the row and column of a cell.
    """

    heading: str
    parts: list[str]
    step: int
    size: int
    where: str
    place: Callable[[int], str]
    problems: Problems

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(part.split(JOINER) for part in self.parts)

    def __getitem__(self, index: int) -> str:
        part, offset = divmod(index, self.step)
        return self.parts[part].split(JOINER)[offset]

    def is_blank(self) -> bool:
        """Whether no cell holds anything."""
        return not any(part.replace(JOINER, "").strip() for part in self.parts)

    def distinct(self) -> tuple[list[str], Ints]:
        """The different cells, and the position of each cell among them."""
        codes: defaultdict[str, int] = defaultdict(count().__next__)
        positions = np.fromiter(map(codes.__getitem__, self), np.int64, self.size)
        return list(codes), positions

    def complain(self, cells: Sequence[int] | Ints, why: str | Callable[[int], str]) -> None:
        """Report cells, each with its place and value followed by `why`."""
        shown = cells[:_MOST_SHOWN] if self.problems.has_room(self.where) else []
        for index in map(int, shown):
            value = quote(self[index]) if self[index].strip() else "the cell"
            reason = why if isinstance(why, str) else why(index)
            self.problems.add(self.where, f"{self.where}, {self.place(index)}: {value} {reason}")
        if len(cells) > len(shown):
            self.problems.count(self.where, len(cells) - len(shown))
