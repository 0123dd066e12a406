"""`duplicates: sum`, and the checks that the rows which it adds are parts of one whole.

Total rows are refused if both their label and their numbers show them to be totals, and otherwise get a warning. A
`benefit` that is a constant is not added up, and the `coverage` table refuses this step.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.numbers import read_numbers
from heuristics.data.columns.repeats import id_codes, row_groups, telling_apart
from heuristics.data.columns.table import Table
from heuristics.data.formats.grid import number_cell
from heuristics.data.formats.shapes import joined_polygons
from heuristics.data.problems import quote
from heuristics.data.schema import ADDITIVE, FORECAST_KEYS, ID_COLUMNS, squash
from heuristics.data.steps.namesakes import check_places
from heuristics.data.steps.record import counted_rows, note
from heuristics.errors import counted, some
from heuristics.model.arrays import Bools, Floats, Ints

_NEVER_BLANK = ("demand", "flow", "benefit")
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|(ins)?gesamt|zusammen|summe|ensemble)\b.*|all|all (ages|persons|people)"
    r"|both sexes|_T|9{3,}",
    re.IGNORECASE,
)
# A year, such as 2021, 2021/22, FY21 or mid-2021, or a date.
_YEAR = re.compile(
    r"((mid|[fsac]y)[-_ ]?|(\d\d?[./]){2})?(19|20)\d\d([-/–]\d\d(\d\d)?|-\d\d-\d\d|\.0)?|[fsac]y ?\d\d",
    re.IGNORECASE,
)
_YEAR_HEADING = re.compile("(school|academic|financial|fiscal|calendar)?year|jahr|ann[eé]e|anno|año|jaar|(time)?period")
_SHORT_YEARS = re.compile(r"\d\d[-/–]\d\d")  # 21/22, which may also be ages
_VARIANT = re.compile("variant|s[cz][eé]nario|projection", re.IGNORECASE)
_LEVEL = re.compile("low|high|principal|central|baseline", re.IGNORECASE)
_ROUNDING = 0.005  # a published total may differ from the sum of its parts by this share
_NEARLY_ALL = 0.9
_FEWEST_WITH_SUBTOTALS = 6  # a total, two subtotals and three parts
_PROOF = 3  # among fewer sets of rows, or in a set of fewer rows, one row may be the sum of the others by chance


def sum_duplicates(table: Table) -> None:
    """Make one row of those with the same ids.

    Amounts add up, and polygons are joined. Anything else, such as travel, must be the same in all of an entry's rows.
    """
    ids = {"groups": (*ID_COLUMNS, "group"), "forecast": FORECAST_KEYS}.get(table.name, ID_COLUMNS)
    if not (keys := [column for name, column in table.named.items() if name in ids]):
        return
    group, is_first = row_groups(keys)
    if is_first.all():
        return
    if "geometry" in table.named:
        _join_polygons(table, group)
    first_row, amounts = np.flatnonzero(is_first)[group], {}
    for name, column in table.named.items():
        if name in ADDITIVE and not (name == "benefit" and name in table.mapping.constants):
            amounts[name] = read_numbers(table, [column], blank=None if name in _NEVER_BLANK else math.nan)[:, 0]
            if table.is_layer and name not in table.mapping.constants:
                _check_copies(table, name, amounts[name], first_row)
        elif name not in ids:
            codes = id_codes(column)
            why = "differs from an earlier row of the same ids, and cannot be added to it"
            column.complain(np.flatnonzero(codes != codes[first_row]), why)
    telling = check_parts(table, keys, next((amounts[name] for name in ADDITIVE if name in amounts), None))
    across = f" that differ in {some(map(table.label, telling))}" * bool(telling)
    note(table, f"`duplicates: sum` added {counted_rows(table, ~is_first, f' to earlier ones{across}')}")
    table.keep_rows(is_first)
    for name, values in amounts.items():
        table.set_column(name, map(number_cell, np.bincount(group, values).tolist()))


def _join_polygons(table: Table, group: Ints) -> None:
    """Give each row the polygons of its whole `group`."""
    cells = list(table.named["geometry"])
    for each in np.flatnonzero(np.bincount(group) > 1):
        rows = np.flatnonzero(group == each).tolist()
        parts = [cells[row] for row in rows]
        if len(set(parts)) > 1 and (whole := joined_polygons(parts)):
            for row in rows:
                cells[row] = whole
    table.set_column("geometry", cells)


def check_parts(table: Table, keys: list[Column], amounts: Floats | None, body: Sequence[Column] = ()) -> list[Column]:
    """Report rows with the same `keys` that must not be added: a total and its parts, or different places.

    `amounts` has each row's demand or capacity, and `body` the columns of a matrix. The result is the other columns
    that tell such rows apart.
    """
    group, is_first = row_groups(keys)
    telling = telling_apart(table, np.arange(len(table)), np.flatnonzero(is_first)[group])
    telling = [column for column in telling if column not in body]
    if amounts is not None and not is_first.all():
        _check_totals(table, group, np.nan_to_num(amounts), telling)
    for column in telling:
        _check_alternatives(table, column)
    labels = table.named.get("year"), table.named.get("scenario")
    check_places(table, [key for key in keys if key not in labels], telling)
    return telling


def names_years(heading: str) -> bool:
    """Whether a heading is a usual one for a column of years."""
    return bool(_YEAR_HEADING.fullmatch(squash(heading)))


def check_added_columns(table: Table, name: str, parts: list[Column], values: Floats) -> None:
    """Warn if one of the columns that are added up is a total, by its heading or by being the sum of the others."""
    largest = int(values.sum(axis=0).argmax())
    rows, columns = np.indices(values.shape).reshape(2, -1)
    is_sum = _count_totals(rows, values.ravel(), columns == largest) >= _PROOF
    labelled = [part for part in parts if _TOTAL.fullmatch(part.heading)]
    if is_sum or 0 < len(labelled) < len(parts):
        total = table.label(parts[largest] if is_sum else labelled[0])
        table.problems.warn(
            f"{table.where}: {total} looks like the total of other columns that are added up as the {name}, so they "
            "may count twice; under `columns`, give either it or its parts"
        )


def _check_copies(table: Table, name: str, amounts: Floats, first_row: Ints) -> None:
    """When a GIS splits a place into features, such as a zone and its island, each keeps the figures of the whole."""
    rows = np.flatnonzero((first_row != np.arange(len(amounts))) & (amounts > 0))
    if rows.size and (amounts[rows] == amounts[first_row[rows]]).all() and amounts[rows].max() > 1:
        table.problems.warn(
            f"{table.where}: features with the same ids have the same {name} (row {table.row_numbers[rows[0]]}), and "
            "`duplicates: sum` counts it for each; if it is that of the whole place, dissolve them into one feature"
        )


def _check_alternatives(table: Table, column: Column) -> None:
    """Years, and the variants of a projection, each count the same people again."""
    values = sorted({cell.strip() for cell in column.distinct()[0]} - {""})
    are_years = all(map(_YEAR.fullmatch, values)) or (
        names_years(column.heading) and all(map(_SHORT_YEARS.fullmatch, values))
    )
    if len(values) > 1 and (are_years or _VARIANT.search(column.heading) or all(map(_LEVEL.fullmatch, values))):
        heading = column.heading or table.label(column)
        table.problems.warn(
            f"{table.where}: `duplicates: sum` adds up rows that differ in {heading} ({some(map(quote, values))}), "
            f"which look like {'years' if are_years else 'variants'}; pick one with `where: {{{table.label(column)}: "
            f"{quote(values[-1])}}}`, or list there all that are to be added"
        )


def _check_totals(table: Table, group: Ints, amounts: Floats, telling: list[Column]) -> None:
    """A total shows itself by its label, or by being half of what nearly every set of rows adds up to."""
    for column in telling:
        cells, codes = column.distinct()
        largest = int(np.bincount(codes, amounts).argmax())
        matches = _count_totals(group, amounts, codes == largest) if len(cells) >= _PROOF else 0
        if not matches and len(cells) >= _FEWEST_WITH_SUBTOTALS and _has_subtotals(group, amounts, codes == largest):
            table.problems.warn(
                f"{table.where}: the rows with {table.label(column)} {quote(cells[largest])} look like totals, and "
                "some others like subtotals, which `duplicates: sum` adds to their parts; list the parts under `where`"
            )
            return
        labelled = [cell for cell in cells if _TOTAL.fullmatch(cell.strip())]
        if not matches and not labelled:
            continue
        value, heading = cells[largest] if matches else labelled[0], column.heading or table.label(column)
        # The numbers alone are no proof, since a part may be half of every whole: 50% by car, 30% by bus, 20% on foot.
        is_sure = matches >= _PROOF and value in labelled
        verb, counts = ("are", "counts") if is_sure else ("look like", "may count")
        message = (
            f"{table.where}: the rows with {heading} {quote(value)} {verb} totals of the others, so `duplicates: sum` "
            f"{counts} everything twice; leave them out with `where: {{{heading}: {{not: {quote(value)}}}}}`, or list "
            "the values to keep"
        )
        if is_sure:
            table.problems.add(table.where, message)
        else:
            table.problems.warn(message)
        return
    order = np.lexsort((amounts, group))
    is_largest = np.zeros(len(group), dtype=bool)
    is_largest[order[np.diff(group[order], append=-1) != 0]] = True
    if (matches := _count_totals(group, amounts, is_largest)) >= _PROOF:
        rows = (str(table.row_numbers[row]) for row in np.flatnonzero(is_largest & (np.bincount(group)[group] > 1)))
        table.problems.warn(
            f"{table.where}: in {counted(matches, 'set')} of rows with the same ids, one is the total of the others "
            f"(rows {some(rows)}), so `duplicates: sum` may count everything twice; leave totals out with `where`"
        )


def _has_subtotals(group: Ints, amounts: Floats, is_total: Bools) -> bool:
    """With one or two levels of subtotals, the other rows add up to two or three times the total."""
    return any(
        _count_totals(group, np.where(is_total, times * amounts, amounts), is_total) >= _PROOF for times in (2, 3)
    )


def _count_totals(group: Ints, amounts: Floats, is_total: Bools) -> int:
    """In how many groups the marked rows equal the others together, or 0 unless they do in nearly all."""
    totals, parts = np.bincount(group, amounts * is_total), np.bincount(group, amounts * ~is_total)
    has_parts = np.bincount(group, (amounts > 0) & ~is_total) >= _PROOF - 1
    matches = int((has_parts & (np.abs(totals - parts) <= _ROUNDING * totals)).sum())
    return matches if matches >= _NEARLY_ALL * has_parts.sum() else 0
