"""The columns that the built-in constraints declare."""

import numpy as np

from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.table import Table
from heuristics.model.arrays import Floats
from heuristics.model.constraints.declared import declared_columns

_MOST_WHOLE = 2**31


def declared_values(table: Table) -> dict[str, Floats]:
    """(rows): each of a table's declared columns, under the name that `Network` takes."""
    found = {}
    for column in declared_columns(table.name):
        advice = "; leave it empty " + ("for no limit" if np.isinf(column.unset) else "to set none")
        with table.problems.suggesting_unread(f"{table.name}.{column.name}"):
            values = number_column(table, column.name, column.unset, blank=column.unset, advice=advice)
            if column.is_whole and column.name in table.named:
                is_faulty = (np.floor(values) < values) | (values >= _MOST_WHOLE)
                table.named[column.name].complain(np.flatnonzero(is_faulty), "is not a whole number")
        found[column.attribute] = values
    return found
