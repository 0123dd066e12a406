"""The flows table: observed use, as a row for each pair or as a matrix."""

import numpy as np

from heuristics.data.columns.ids import Ids
from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.repeats import pair_keys, refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.steps.cells import revise
from heuristics.data.steps.record import row_sums
from heuristics.data.steps.rows import drop_rows, settle_rows
from heuristics.data.steps.sums import check_parts
from heuristics.data.tables.matrix import is_transposed, matrix_body, matrix_side, refuse_short_rows, stack
from heuristics.data.tables.offers import Offers
from heuristics.errors import InputError
from heuristics.model.arrays import Array, Ints


def read_flows(table: Table, zones: Ids, offers: Offers | None) -> dict[str, Array]:
    """Observed use, under the names that `Network` takes. Without offers, only the table's own faults are found."""
    if "flow" not in table.named and offers is None and "facility" not in table.named:
        return {}  # it may be a matrix, which only the facilities' ids could show
    if offers and "flow" not in table.named:
        _stack_matrix(table, zones, offers.facilities)
    table.warn_of_ignored()
    complete = table.require("zone", "flow")
    if complete and offers and table.mapping.unknown == "drop":
        _drop_flows_to_nothing(table, offers)
    if complete:
        defined = {"facility": offers.facilities, "service": offers.services} if offers else {}
        settle_rows(table, {"zone": zones, **defined})
    flow = number_column(table, "flow", 0.0)
    # Cross-tabulated flows list every pair, and a zero to a missing offer says nothing.
    offer = offers.find(table, matters=flow > 0) if offers else None
    if not complete:
        return {}
    zone = zones.read(table.named["zone"])
    if offers is None or offer is None:
        return {}
    refuse_repeats(table, table.named["zone"], pair_keys(zone, offer, len(offers.facility)), "zone and offer")
    known = (zone >= 0) & (offer >= 0)
    return {"flow_zone": zone[known], "flow_offer": offer[known], "flow": flow[known]}


def _stack_matrix(table: Table, zones: Ids, facilities: Ids) -> None:
    """If the table is a matrix of zones and facilities, make it long. An empty cell is no flow, as in a pivot table."""
    if {"zone", "facility"} <= table.named.keys():
        return
    side = matrix_side(table, zones, facilities)
    if side is table.named.get("service"):
        return
    headings = [column.heading for column in table.columns if column is not side]
    if not (facilities.overlap(headings) or facilities.overlap(side) or "facility" in table.mapping.revised):
        return
    body = matrix_body(table, side, zones, facilities)
    # With facilities down the side, one other column is likelier a long table that lacks a heading than a single zone.
    if not body or (len(body) == 1 and not facilities.overlap(headings) and not zones.overlap(headings)):
        return
    refuse_short_rows(table)
    transposed = is_transposed(table, side, table.headings(body), zones, facilities, is_symmetric=lambda: False)
    down, across = ("facility", "zone") if transposed else ("zone", "facility")
    if table.mapping.duplicates == "sum":  # the columns that tell rows apart do not outlive the stacking
        keys = [side, *(column for name, column in table.named.items() if name == "service")]
        check_parts(table, keys, row_sums(table, body), body)
    unrevised = [across, "flow", *[down] * (table.named.get(down) is not side)]
    table.named.pop(across, None)
    table.named[down] = side
    stack(table, body, across, "flow", is_kept=lambda cell: cell.strip() not in ("", "0"))
    if not len(table):
        raise InputError(f"{table.where}: every cell of the matrix is empty or 0")
    revise(table, *unrevised)


def _drop_flows_to_nothing(table: Table, offers: Offers) -> None:
    """Those to a known facility for a known service that it does not offer."""

    def positions(ids: Ids) -> Ints:
        cells, codes = table.named[ids.noun].distinct()
        return np.array([ids.position(cell) for cell in cells], dtype=np.int64)[codes]

    if "facility" in table.named and ("service" in table.named or len(offers.services) <= 1):
        facility = positions(offers.facilities)
        service = positions(offers.services) if "service" in table.named else np.zeros_like(facility)
        if (rows := (facility >= 0) & (service >= 0) & (offers.at(facility, service) < 0)).any():
            drop_rows(table, rows, "offers that do not exist")
