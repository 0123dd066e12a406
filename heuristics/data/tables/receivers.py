"""The receivers table: where the users of a closed offer are sent under `rule=transfer`.

A fault in it stops only that rule, unless `network.yaml` describes the table.
"""

import math

import numpy as np

from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.repeats import pair_keys, refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.formats.grid import number_cell
from heuristics.data.problems import quote
from heuristics.data.steps.rows import settle_rows
from heuristics.data.tables.offers import Offers
from heuristics.model.arrays import Array, Floats, Ints


def read_receivers(table: Table, offers: Offers) -> dict[str, Array]:
    """Under the names that `Network` takes. A row without a service is for all of its facility's."""
    table.warn_of_ignored()
    if not table.require("facility", "receiver"):
        return {}
    percentages = table.named["share"].marked(lambda cell: "%" in cell) if "share" in table.named else None
    if percentages is not None and percentages.any():
        plain = ~percentages & table.named["share"].marked(lambda cell: bool(cell.strip()))
        sites = table.named["facility"].distinct()[1]
        mixed = np.flatnonzero(plain & np.isin(sites, sites[percentages]))
        table.named["share"].complain(mixed, "is no percentage, as others of the facility are; write all alike")
        table.set_column("share", table.named["share"].mapped(lambda cell: cell.replace("%", "")))
        values = number_column(table, "share", math.nan, blank=math.nan) / np.where(percentages, 100, 1)
        table.set_column("share", map(number_cell, values.tolist()))
    settle_rows(table, {"facility": offers.facilities, "receiver": offers.facilities, "service": offers.services})
    column, names = table.named["receiver"], offers.services.names or ["the service"]
    facility, site = offers.facilities.read(table.named["facility"]), offers.facilities.read(column)
    column.complain(np.flatnonzero((site == facility) & (site >= 0)), "is the facility itself")
    rows, sender = offers.spread(table, facility)
    receiver = offers.at(site[rows], offers.service[sender])
    lacks = (receiver < 0) & (site[rows] >= 0)
    lacked = np.zeros(len(table), dtype=np.int64)
    lacked[rows[lacks]] = offers.service[sender[lacks]]
    column.complain(
        np.unique(rows[lacks]),
        lambda i: f"does not offer {quote(names[lacked[i]])}; give each service's receivers with a service column",
        kinds=lacked,
    )
    refuse_repeats(table, column, pair_keys(sender, receiver, len(offers.facility)), "facility and receiver", rows)
    return {"sender_offer": sender, "receiver_offer": receiver, "receiver_share": _shares(table, rows, sender)}


def _shares(table: Table, rows: Ints, sender: Ints) -> Floats:
    """An offer's shares are all given, or all empty and then even."""
    shares = number_column(table, "share", math.nan, blank=math.nan)[rows]
    given = np.bincount(sender, ~np.isnan(shares))[sender] > 0
    if given.any() and not table.problems:
        column, is_zero = table.named["share"], np.bincount(sender, np.nan_to_num(shares))[sender] == 0
        column.complain(np.unique(rows[given & np.isnan(shares)]), "is empty, but the facility has other shares")
        column.complain(np.unique(rows[given & is_zero]), "leaves the facility's shares with a sum of 0")
    return np.nan_to_num(shares, nan=1.0)
