"""The demand table."""

import numpy as np

from heuristics.data.columns.ids import UNKNOWN, Ids
from heuristics.data.columns.table import Table
from heuristics.data.tables.pairs import read_pairs
from heuristics.model.arrays import Floats


def read_demand(table: Table, zones: Ids, services: Ids) -> Floats | None:
    """(Z, S): a pair that a long table leaves out has no demand."""
    pairs = read_pairs(table, zones, services, gap=None, advice="; write 0 for no demand, or an estimate")
    if pairs is None:
        return None
    zones.refuse(pairs.zone_cells, np.flatnonzero(pairs.zone == UNKNOWN))
    if pairs.other_cells is not None:
        unserved = np.flatnonzero((pairs.other == UNKNOWN) & pairs.positive())
        services.refuse(pairs.other_cells, unserved, "has demand, but no facility offers it")
    return pairs.spread((len(zones), len(services) or 1), 0.0)
