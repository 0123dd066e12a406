"""A table, and its CSV, Markdown and LaTeX forms. CSV keeps every digit; the others are for reading."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from heuristics.data.atomic import write_atomic
from heuristics.data.problems import printable
from heuristics.data.write import write_csv
from heuristics.report.study.latex import tabulars


class Column(NamedTuple):
    """`key` is the CSV header. `show` formats a number, and is None for text. An `optional` column is shown if used."""

    key: str
    heading: str
    show: Callable[[Any], str] | None = None
    optional: bool = False

    @property
    def is_text(self) -> bool:
        """Whether the column is aligned left."""
        return self.show is None


@dataclass(frozen=True)
class Table:
    """`name` is the stem of the files. None is an empty cell, and the (row, column) cells in `best` are bold.

    A table too wide for a page repeats its first `keys` columns. `printed`, if given, stands in for it in LaTeX.
    """

    name: str
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    keys: int = 1
    best: frozenset[tuple[int, int]] = frozenset()
    printed: "Table | None" = None

    def shown(self, keys: Container[str] | None = None) -> "Table":
        """The table without optional columns that hold nothing, and with only the columns in `keys` if given."""
        places = [
            place
            for place, column in enumerate(self.columns)
            if (keys is None or column.key in keys) and (not column.optional or any(row[place] for row in self.rows))
        ]
        rows = [[row[place] for place in places] for row in self.rows]
        return replace(self, columns=[self.columns[place] for place in places], rows=rows)

    def cells(self) -> list[list[str]]:
        """The rows as text."""
        shows = [column.show or str for column in self.columns]
        return [
            ["–" if value is None else show(value) for show, value in zip(shows, row, strict=True)] for row in self.rows
        ]

    def write(self, folder: Path) -> None:
        """Write the three forms."""
        write_csv(folder / f"{self.name}.csv", [column.key for column in self.columns], self.rows)
        write_atomic(folder / f"{self.name}.md", self.shown().markdown())
        write_atomic(folder / f"{self.name}.tex", (self.printed or self.shown()).latex())

    def markdown(self) -> str:
        """A pipe table, and its note."""
        head, *body = self._escaped(lambda text: re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", text))
        body = [
            [f"**{text}**" if (r, c) in self.best else text for c, text in enumerate(row)] for r, row in enumerate(body)
        ]
        rule = ["---" if column.is_text else "---:" for column in self.columns]
        return "".join(f"| {' | '.join(row)} |\n" for row in [head, rule, *body]) + f"\n{self.note}\n"

    def latex(self) -> str:
        """For the booktabs package, with the note as a comment."""
        texts = {place for place, column in enumerate(self.columns) if column.is_text}
        lines = tabulars([column.heading for column in self.columns], self.cells(), texts, self.keys, self.best)
        return "\n".join([f"% {printable(self.title)}. {printable(self.note)}", *lines, ""])

    def _escaped(self, escape: Callable[[str], str]) -> list[list[str]]:
        rows = [[column.heading for column in self.columns], *self.cells()]
        return [[escape(printable(cell)) for cell in row] for row in rows]


def number(value: float) -> str:
    """Three digits, without an exponent for everyday sizes."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    """A share as a percentage. Only 0 is shown as 0."""
    return "<0.001%" if 0 < share < 1e-5 else f"{number(100 * share)}%"
