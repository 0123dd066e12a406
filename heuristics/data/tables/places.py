"""The tables that list and describe zones, facilities and services."""

import numpy as np

from heuristics.data.columns.ids import Ids
from heuristics.data.columns.repeats import refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.steps.rows import settle_rows
from heuristics.data.tables.coordinates import drop_lone_axis
from heuristics.data.tables.declared import declared_values
from heuristics.model.arrays import Array
from heuristics.model.constraints.declared import declared_columns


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
    found = {column.attribute: np.full(len(services), column.unset, float) for column in declared_columns("services")}
    for name, values in declared_values(table).items():
        found[name][service[service >= 0]] = values[service >= 0]
    return found
