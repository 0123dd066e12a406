"""A grid made into named columns."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, compress, islice, product, takewhile

from heuristics.data import limits
from heuristics.data.columns.column import JOINER, Column
from heuristics.data.columns.header import find_columns, find_header, name_columns, tidy_heading
from heuristics.data.columns.notes import without_notes
from heuristics.data.formats.delimited import DAMAGED_TEXT
from heuristics.data.formats.grid import HEADER_WITHIN, Grid, Row, column_letters
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import COLUMNS, asked_columns, heading_key, loose_match, resembled
from heuristics.data.sources.mapping import TableMapping
from heuristics.data.sources.needs import used_columns
from heuristics.errors import InputError, some
from heuristics.model.arrays import Bools

_CELLS_PER_BLOCK = 50_000
_ROWS_PER_BLOCK = 200  # more would live long enough to set the garbage collector off
_DAMAGE = re.compile(r"[\ud800-\udfff]")
# The tables whose ids may stand in a first column with no heading, each with a column that shows it to be no matrix.
_MAY_BEGIN_UNHEADED = {"zones": "", "facilities": "", "offers": "", "groups": "", "demand": "demand", "flows": "flow"}


class Table:
    """The rows under a header, as text.

    `columns` holds every column with a heading or content, and `named` those that the schema knows. `is_id` tells
    the ids that may head the columns, if the table may be a matrix, and `is_known` all ids so far. Notes under the
    table are skipped, and then it `had_notes`, unless it is told that there are none. `parts` has the columns from
    which `network.yaml` joins or adds up a named one, until that step is taken.
    """

    def __init__(
        self,
        name: str,
        grid: Grid,
        mapping: TableMapping,
        problems: Problems,
        is_id: Callable[[str], bool] = lambda cell: False,
        is_known: Callable[[str], bool] = lambda cell: False,
        *,
        may_have_notes: bool = True,
    ) -> None:
        self.name, self.where, self.problems = name, grid.where, problems
        self.assume_point, self.decimal = grid.assume_point, mapping.decimal
        self.mapping, self.is_id = mapping, is_id
        self.crs, self.is_layer, self._unread = grid.crs, grid.is_layer, grid.unread
        self.in_minutes = False  # whether travel was given as times
        self.unit = ""  # of the coordinates, if they are on a known grid
        self.had_notes = False
        self.row_numbers = array("q")
        self.short_rows: list[int] = []
        rows = (row for row in grid.rows if "".join(row[1]).strip())
        top = list(islice(rows, HEADER_WITHIN))
        if not top:
            raise InputError(f"{self.where}: empty; expected a header with {', '.join(COLUMNS[name][:3])}")
        limits.check(self.where, max(len(cells) for _, cells in top), limits.COLUMNS, "columns")
        start = find_header([cells for _, cells in top], name, mapping.headings, is_id)
        self._header_number, header = top[start]
        self._warn_of_data(top[:start], header)
        headings = list(map(tidy_heading, header))
        # Some programs end every row but the header with a separator.
        longest = max(len(header), min((len(cells) for _, cells in top[start + 1 :]), default=0))
        body: Iterator[Row] = chain(top[start + 1 :], rows)
        if may_have_notes:
            body = without_notes(body, sum(map(bool, headings)), is_known, self._warn_of_notes)
        columns = self._split(headings, self._squared(body, headings, longest))
        for i in (
            range(len(columns) - 1, 0, -1) if grid.has_merges else ()
        ):  # a column merged with its neighbour is one column
            if headings[i] and headings[i] == headings[i - 1] and _adds_nothing(columns[i], columns[i - 1]):
                headings[i], columns[i] = "", replace(columns[i], heading="", parts=[])
        self._position = {column: i for i, column in enumerate(columns) if column.heading or not column.is_blank()}
        names = _without_ids(headings, is_id)
        self._headings = headings
        positions = name_columns(self._header, names, name, mapping.columns, mapping.unread)
        self._position |= {columns[i]: i for found in positions.values() for i in found}
        self.named = {key: columns[found[0]] for key, found in positions.items() if len(found) == 1}
        self.parts = {key: [columns[i] for i in found] for key, found in positions.items() if len(found) > 1}
        for key, wanted in mapping.columns.items():
            for heading, position in zip(wanted, positions[key], strict=True):
                self._warn_if_loose(heading, columns[position])
        self._name_unheaded_ids()
        if grid.is_damaged:
            self._refuse_damage()

    def _warn_if_loose(self, wanted: str, column: Column) -> None:
        if doubt := loose_match(wanted, column.heading):
            self.problems.warn(f"{self.where}: {doubt}")

    def _name_unheaded_ids(self) -> None:
        """Statistical offices and data frames often leave the cell above the ids empty."""
        key, sign = COLUMNS[self.name][0], _MAY_BEGIN_UNHEADED.get(self.name)
        if (
            sign is None
            or (sign and sign not in self.named)
            or key in {*self.named, *self.parts, *self.mapping.constants}
        ):
            return
        unheaded = takewhile(lambda column: not column.heading, self.columns)
        if column := next((each for each in unheaded if each in self.unused and not each.counts_rows()), None):
            self.named[key] = column
            self.problems.warn(f"{self.where}: column {self.label(column)} has no heading, and is read as the {key}")

    def _refuse_damage(self) -> None:
        """Bytes that are no text matter only in a column that may be used."""
        used = set(used_columns(self.name, self.mapping, self._headings))
        for column in (each for each, position in self._position.items() if position in used):
            rows = [self._header_number] * bool(_DAMAGE.search(column.heading))
            rows += compress(self.row_numbers, map(_DAMAGE.search, column))
            if rows:
                raise InputError(f"{self.where}, row {rows[0]}: {DAMAGED_TEXT}")

    @property
    def columns(self) -> list[Column]:
        """From left to right."""
        return list(self._position)

    @property
    def unused(self) -> list[Column]:
        """The columns that have no name, and are no part of one that has."""
        used = set(self.named.values()).union(*self.parts.values())
        return [column for column in self._position if column not in used]

    def is_unread(self, column: Column) -> bool:
        """Whether a column's cells are empty because they were never decoded."""
        return self._position[column] in self._unread

    def find(self, heading: str, key: str, advice: str = "") -> Column:
        """The column that a `key` of `network.yaml` means by a heading. It may also be one that a step has added."""
        positions = find_columns(self._headings, heading)
        found = [column for column, position in self._position.items() if position in positions]
        found = found or [each for name, each in self.named.items() if name == heading == each.heading]
        if len(found) != 1:
            headings = some((quote(each.heading) for each in self.columns if each.heading), 12)
            raise InputError(f"{self.where}: `{key}` needs one column {quote(heading)}; found {headings}{advice}")
        self._warn_if_loose(heading, found[0])
        return found[0]

    def change(self, changed: Callable[[Column], Column | None]) -> None:
        """Put another column in the place of each, or none."""
        new = {column: other for column in self._position if (other := changed(column)) is not None}
        self._position = {new[column]: i for column, i in self._position.items() if column in new}
        self.named = {key: new[column] for key, column in self.named.items() if column in new}
        self.parts = {key: [new[column] for column in columns] for key, columns in self.parts.items()}

    def put_column(self, name: str, column: Column, instead_of: list[Column]) -> None:
        """Name a new column, which stands where the first of some others stood. Those go, unless they are used."""
        self.named[name] = column
        placed = [(column, self._position[instead_of[0]]), *self._position.items()]
        gone = set(instead_of).intersection(self.unused)
        self._position = {each: i for each, i in sorted(placed, key=lambda pair: pair[1]) if each not in gone}

    def set_column(self, name: str, cells: Iterable[str]) -> None:
        """Give a named column other cells, or add it."""
        if name not in self.named:
            place = partial(_place, self.row_numbers, name, 0)
            self.named[name] = Column(name, [], _ROWS_PER_BLOCK, 0, self.where, place, self.problems)
            self._position[self.named[name]] = max(self._position.values(), default=-1) + 1
        old = self.named[name]
        self.put_column(name, old.holding(cells), instead_of=[old])  # another name may have the same column

    def keep_rows(self, kept: Bools) -> None:
        """Leave out the other rows."""
        if not kept.all():
            flags = kept.tolist()
            self.change(lambda column: column.holding(compress(column, flags)))
            self.row_numbers[:] = array("q", compress(self.row_numbers, flags))
            self.short_rows = sorted(set(self.short_rows) & set(self.row_numbers))

    def _warn_of_notes(self, message: str) -> None:
        self.had_notes = True
        self.problems.warn(f"{self.where}, {message}")

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def _header(self) -> str:
        return f"{self.where}, row {self._header_number}" if self._header_number > 0 else self.where

    def require(self, *names: str, advice: str = "") -> bool:
        """Whether the table has these columns. Those it lacks are reported."""
        missing = [name for name in names if name not in self.named]
        for name in missing:
            found = some((quote(column.heading) for column in self.columns if column.heading), 12)
            self.problems.add(self.where, f"{self._header}: no column {name!r} among {found}{advice}")
            self.problems.suggest_key("columns")
        return not missing

    def warn_of_ignored(self, ignored: Iterable[Column] | None = None) -> None:
        """Name the columns that are not used, in one line: a default may be taking the place of one."""
        accounted_for = {*self.named, *self.mapping.unread, "geometry", "opening_cost"}
        absent = [name for name in COLUMNS[self.name] if name not in accounted_for] if ignored is None else []
        if ignored is None:  # a first column without a heading only numbers the rows
            ignored = (column for column in self.unused if column.heading or column is not self.columns[0])
        if not (columns := list(ignored)):
            return
        guesses = {meant: column for column in reversed(columns) if (meant := resembled(column.heading, absent))}
        hint = " and ".join(f"{meant!r} for {self.label(column)}" for meant, column in guesses.items())
        named = some((self.label(column) + " (no heading)" * (not column.heading) for column in columns), 20)
        noun = "column" if len(columns) == 1 else "columns"
        use = f" for {self.name}" * bool(self.mapping.file or self.mapping.sheet)  # another table may share the file
        self.problems.warn(f"{self.where}: {noun} not used{use}: {named}" + f"; did you mean {hint}?" * bool(hint))
        for name, column in product(asked_columns(self.name), columns):
            if heading_key(column.heading) == heading_key(name) and name not in accounted_for:
                self.problems.warn(
                    f"{self.where}: {name} is read only on request, by `{self.name}: {{columns: {{{name}: "
                    f'{self.label(column)}}}}}` in network.yaml, or for frames by columns=["{self.name}.{name}"]'
                )

    def label(self, column: Column) -> str:
        """A column's heading, or else its letters."""
        return quote(column.heading) if column.heading else column_letters(self._position[column])

    def headings(self, columns: list[Column]) -> Column:
        """The headings of some columns, as cells that can be complained of."""
        row = f"row {self._header_number}, " if self._header_number > 0 else ""
        return Column(
            heading="",
            parts=[column.heading for column in columns],
            step=1,
            size=len(columns),
            where=self.where,
            place=lambda i: f"{row}column {column_letters(self._position[columns[i]])}",
            problems=self.problems,
        )

    def _warn_of_data(self, above: list[Row], header: list[str]) -> None:
        width = sum(bool(cell.strip()) for cell in header)
        for number, cells in above:
            filled = [cell.strip() for cell in cells if cell.strip()]
            if len(filled) >= max(width, 2) and any(cell[0].isdigit() for cell in filled):
                self.problems.warn(
                    f"{self.where}, row {number}: {quote(', '.join(filled))} is above the header and is ignored"
                )

    def _squared(self, rows: Iterable[Row], headings: list[str], longest: int) -> Iterator[list[str]]:
        """Rows cut or padded to the header's length."""
        width = len(headings)
        last = max((i for i, heading in enumerate(headings) if heading), default=0)
        for number, cells in rows:
            if len(cells) > longest or (len(cells) > width and "".join(cells[width:]).strip()):
                self.problems.add(
                    self.where,
                    f"{self.where}, row {number}: {len(cells)} cells under a header of {width}, ending "
                    f"{quote(','.join(cells[width - 1 :]))}; a value that holds a separator needs quotation marks",
                )
            if len(cells) != width:
                if len(cells) <= last:
                    self.short_rows.append(number)
                cells = cells[:width] + [""] * (width - len(cells))
            self.row_numbers.append(number)
            yield cells

    def _split(self, headings: list[str], rows: Iterator[list[str]]) -> list[Column]:
        step = min(_ROWS_PER_BLOCK, max(8, _CELLS_PER_BLOCK // len(headings)))
        parts: list[list[str]] = [[] for _ in headings]
        while block := list(islice(rows, step)):
            limits.check(self.where, len(self) * len(headings), limits.CELLS, "cells or more")
            for column, cells in zip(parts, zip(*block, strict=True), strict=True):
                column.append(JOINER.join(cells))
        return [
            Column(
                heading,
                parts[i],
                step,
                len(self),
                self.where,
                partial(_place, self.row_numbers, heading, i),
                self.problems,
            )
            for i, heading in enumerate(headings)
        ]


def _adds_nothing(column: Column, neighbour: Column) -> bool:
    return column.parts == neighbour.parts or column.is_blank()


def _place(row_numbers: "array[int]", heading: str, position: int, index: int) -> str:
    return f"row {row_numbers[index]}, column {heading or column_letters(position)}"


def _without_ids(headings: list[str], is_id: Callable[[str], bool]) -> list[str]:
    """Blank the headings of a matrix, in which a facility may well be called `Site` or `KM`."""
    ids = [i > 0 and is_id(heading) for i, heading in enumerate(headings)]
    if sum(ids) < 2 and sum(map(bool, headings)) > 2:  # one match in a long table is chance
        return headings
    return ["" if blank else heading for heading, blank in zip(headings, ids, strict=True)]
