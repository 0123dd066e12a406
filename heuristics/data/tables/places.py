"""The tables that list and describe zones, facilities and services."""

import math

import numpy as np

from heuristics.data.columns.ids import Ids
from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.repeats import refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.steps.rows import settle_rows
from heuristics.data.tables.coordinates import drop_lone_axis
from heuristics.data.tables.offers import min_load_column
from heuristics.model.arrays import Array


def list_ids(table: Table | None, ids: Ids) -> Table | None:
    """Let a table define the ids, one to a row and in its order. None if it cannot."""
    if table is None:
        return None
    drop_lone_axis(table)
    table.warn_of_ignored()
    if not table.require(ids.noun):
        return None
    settle_rows(table, {ids.noun: ids})
    refuse_repeats(table, table.named[ids.noun], ids.read(table.named[ids.noun]), ids.noun)
    return table


def read_services(table: Table, services: Ids) -> dict[str, Array]:
    """The limits (S) of each service, under the names that `Network` takes. An empty cell or no row sets none."""
    table.warn_of_ignored()
    if not table.require("service"):
        return {}
    settle_rows(table, {"service": services})
    service = services.read(table.named["service"])
    refuse_repeats(table, table.named["service"], service, "service")
    counts = number_column(table, "min_providers", 0, blank=0)
    usable = (counts % 1 == 0) & (counts < 2**31)
    if not usable.all():
        table.named["min_providers"].complain(np.flatnonzero(~usable), "is not a whole number of facilities")
    usable &= service >= 0
    least = np.zeros(len(services), dtype=np.int64)
    least[service[usable]] = counts[usable]
    min_load = np.full(len(services), math.nan)
    min_load[service[service >= 0]] = min_load_column(table)[service >= 0]
    return {"min_providers": least, "service_min_load": min_load}
