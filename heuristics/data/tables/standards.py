"""The tables that state service standards, `requires` and `coverage`, and the `groups` that a standard may be for."""

import math
from decimal import Decimal

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.ids import Ids, id_key
from heuristics.data.columns.numbers import PERCENT_SIGN, number_column, read_numbers
from heuristics.data.columns.repeats import pair_keys, refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.columns.words import group_column
from heuristics.data.formats.grid import number_cell
from heuristics.data.problems import quote
from heuristics.data.schema import STANDARD_TABLES
from heuristics.data.steps.record import row_sums
from heuristics.data.steps.rows import settle_rows
from heuristics.data.suspicions.units import IN_PERCENT
from heuristics.model.arguments import CoverageStandard, column_groups
from heuristics.model.arrays import Array, Floats

_SHARE_ADVICE = "; expected a share such as 95% or 0.95"


def read_requires(table: Table, services: Ids) -> list[tuple[str, str]]:
    """The ids of each row's service, and of the service that it requires."""
    if not _is_complete(table):
        return []
    settle_rows(table, {"service": services, "requires": services})
    service, required = services.read(table.named["service"]), services.read(table.named["requires"])
    is_itself = (service == required) & (service >= 0)
    table.named["requires"].complain(np.flatnonzero(is_itself), "is the service itself, which cannot require itself")
    known = (service >= 0) & (required >= 0)
    pairs = zip(service[known].tolist(), required[known].tolist(), strict=True)
    return [(services.names[first], services.names[second]) for first, second in pairs]


def read_groups(table: Table, zones: Ids, zone_group: Array) -> tuple[dict[str, Floats], Array]:
    """Each group's share (Z) of the zones' demand, and what remains of the zones' own `group` column (Z).

    The table wins over the column. In a network a share of 0 stands for a zone that is not listed, so a row that says
    0 takes its zone out of that group in the column.
    """
    if not _is_complete(table):
        return {}, zone_group
    _heed_percent_heading(table)
    if table.mapping.duplicates == "sum" and "share" in table.named:
        # Only plain numbers can be added up, so the percentages are converted first.
        table.set_column("share", map(number_cell, _shares(table, blank=math.nan).tolist()))
    settle_rows(table, {"zone": zones})
    zone = zones.read(table.named["zone"])
    in_column = {id_key(name): name for name in column_groups(zone_group)}
    spelled = np.array([in_column.get(id_key(name), name) for name in group_column(table).tolist()], dtype=str)
    table.named["group"].complain(np.flatnonzero(spelled == ""), "is empty; every row needs its group")
    names, group = np.unique(spelled, return_inverse=True)
    limits.check(table.where, len(names) * len(zones), limits.CELLS, "pairs of a zone and a group")
    known = (zone >= 0) & (spelled != "")
    refuse_repeats(
        table, table.named["zone"], pair_keys(zone, np.where(known, group, -1), len(names)), "zone and group"
    )

    share = _shares(table, blank=math.nan)
    is_blank = np.isnan(share)
    if (gaps := np.flatnonzero(is_blank & np.isin(group, group[~is_blank]))).size:
        table.problems.warn(
            f"{table.where}, {table.named['share'].place(gaps[0])}: an empty share is read as 1, "
            f"though other rows of {quote(str(spelled[gaps[0]]))} give one"
        )
    share[is_blank] = 1.0

    shares = np.zeros((len(names), len(zones)))
    shares[group[known], zone[known]] = share[known]
    overruled = known & (share == 0)
    overruled[known] &= zone_group[zone[known]] == spelled[known]
    remaining = zone_group.copy()
    remaining[zone[overruled]] = ""
    return dict(zip(names.tolist(), shares, strict=True)), remaining


def read_coverage(table: Table, services: Ids, groups: Ids) -> list[CoverageStandard]:
    """The standard of each row. A row without a service is for each service, and one without a group for everyone."""
    if not _is_complete(table):
        return []
    if table.mapping.duplicates == "sum":
        table.problems.add(table.where, f"{table.where}: standards do not add up; remove `duplicates` for coverage")
        return []
    settle_rows(table, {"service": services, "group": groups})
    _heed_percent_heading(table)
    within = number_column(table, "within", 0.0, advice="; expected a travel, as a number in the unit of travel")
    columns = (
        within.tolist(),
        _shares(table, blank=None).tolist(),
        _optional_ids(table, services),
        _optional_ids(table, groups),
    )
    return [CoverageStandard(*row) for row in zip(*columns, strict=True)]


def _is_complete(table: Table) -> bool:
    """Whether a table has the columns that it needs. Those that it lacks, and those that are not used, are reported."""
    table.warn_of_ignored()
    return table.require(*STANDARD_TABLES[table.name])


def _optional_ids(table: Table, ids: Ids) -> list[str | None]:
    """The id in each row of a column that may be empty or left out."""
    positions = np.full(len(table), -1)
    if (column := table.named.get(ids.noun)) is not None:
        is_given = column.marked(lambda cell: bool(cell.strip()))
        positions[is_given] = ids.read(column.only(is_given))
    return [ids.names[position] if position >= 0 else None for position in positions.tolist()]


def _heed_percent_heading(table: Table) -> None:
    """Under a heading such as `Share (%)`, plain numbers are percentages.

    If none is above 1 they may also be fractions, which is how a spreadsheet stores the percentages that it shows.
    """
    column = table.named.get("share")
    if column is None or not IN_PERCENT.search(column.heading) or "share" in table.mapping.multiply:
        return
    plain = column.mapped(lambda cell: "" if PERCENT_SIGN.search(cell) else cell)
    largest = row_sums(table, [plain]).max()
    if largest > 1:
        table.set_column("share", column.mapped(lambda cell: f"{cell}%" if cell.strip()[-1:].isdigit() else cell))
    elif largest > 0:
        table.problems.warn(
            f"{table.where}: no number under {quote(column.heading)} is above 1, so {largest:g} is read as "
            f"{100 * largest:g}%; if it means {largest:g}%, put `{table.name}: {{multiply: {{share: 0.01}}}}` "
            "in network.yaml"
        )


def _shares(table: Table, blank: float | None) -> Floats:
    """(rows): shares from 0 to 1, each written as 0.95 or as 95%. An empty cell is `blank`, or else an error."""
    if (column := table.named.get("share")) is None:
        return np.full(len(table), blank)
    bare = column.mapped(lambda cell: PERCENT_SIGN.sub("", cell))
    shares = read_numbers(table, [bare], blank=blank, advice=_SHARE_ADVICE)[:, 0]
    is_percentage = column.marked(lambda cell: bool(PERCENT_SIGN.search(cell)))
    # The division is in decimals, so that 92.7% is the very same number as 0.927.
    shares[is_percentage] = [float(Decimal(repr(each)) / 100) for each in shares[is_percentage].tolist()]
    column.complain(np.flatnonzero((shares > 1) & is_percentage), "is above 100%")
    column.complain(np.flatnonzero((shares > 1) & ~is_percentage), f"is above 1{_SHARE_ADVICE}")
    return shares
