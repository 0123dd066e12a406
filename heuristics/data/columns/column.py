"""A run of cells that knows where it came from."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, count, islice

import numpy as np

from heuristics.data.problems import Problems, quote
from heuristics.data.schema import squash
from heuristics.errors import counted
from heuristics.model.arrays import Bools, Ints

JOINER = "\0"
_MOST_SHOWN = 5
_COUNTERS = ("x", "fid", "oid", "objectid", "index")
_PLAIN_COUNT = re.compile(r"0|[1-9]\d{0,11}")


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

    def counts_rows(self) -> bool:
        """Whether it is an index that a program added: small whole numbers, under no heading or one such as `FID`."""
        if self.heading and squash(self.heading) not in _COUNTERS:
            return False
        cells = map(str.strip, self)
        # Rows may have been left out since they were numbered.
        return all(_PLAIN_COUNT.fullmatch(cell) and int(cell) <= 10 * self.size for cell in cells)

    def distinct(self) -> tuple[list[str], Ints]:
        """The different cells, and the position of each cell among them."""
        codes: defaultdict[str, int] = defaultdict(count().__next__)
        positions = np.fromiter(map(codes.__getitem__, self), np.int64, self.size)
        return list(codes), positions

    def holding(self, cells: Iterable[str]) -> "Column":
        """The same column with other cells."""
        rest, parts, size = iter(cells), [], 0
        while block := list(islice(rest, self.step)):
            parts.append(JOINER.join(block))
            size += len(block)
        return replace(self, parts=parts, size=size)

    def mapped(self, change: Callable[[str], str]) -> "Column":
        """The same column with a function applied to each different cell."""
        cells, codes = self.distinct()
        return self.holding(map(list(map(change, cells)).__getitem__, codes.tolist()))

    def marked(self, test: Callable[[str], bool]) -> Bools:
        """Whether each cell passes a test."""
        cells, codes = self.distinct()
        return np.array(list(map(test, cells)), dtype=bool)[codes]

    def only(self, kept: Bools) -> "Column":
        """Some of the cells, each of which keeps its place."""
        positions = np.flatnonzero(kept)
        return replace(self.holding(compress(self, kept.tolist())), place=lambda i: self.place(int(positions[i])))

    def complain(
        self, cells: Sequence[int] | Ints, why: str | Callable[[int], str], key: str = "", kinds: Ints | None = None
    ) -> None:
        """Report cells, each different value once and the commonest first, with its first place and then `why`.

        `key` is that of `network.yaml` which would settle it. Cells of different `kinds` are reported apart.
        """
        if not len(cells):
            return
        values = self.distinct()[1][cells] + (0 if kinds is None else kinds[cells] * self.size)
        _, first, counts = np.unique(values, return_index=True, return_counts=True)
        shown = np.lexsort((first, -counts))[: _MOST_SHOWN * self.problems.has_room(self.where)]
        for index, times in zip(np.asarray(cells)[first[shown]].tolist(), counts[shown].tolist(), strict=True):
            value = quote(self[index]) if self[index].strip() else "the cell"
            reason = why if isinstance(why, str) else why(index)
            more = f" ({counted(times, 'row')} in all)" * (times > 1)
            self.problems.add(self.where, f"{self.where}, {self.place(index)}: {value} {reason}{more}")
        if len(first) > len(shown):
            self.problems.count(self.where, len(first) - len(shown))
        if key:
            self.problems.suggest_key(key)
