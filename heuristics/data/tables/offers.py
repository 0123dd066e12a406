"""The offers table, and other tables' references to its rows."""

import math
from dataclasses import dataclass

import numpy as np

from heuristics.data.columns.ids import Ids, cell_key, service_positions
from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.repeats import pair_keys, refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.columns.words import status_column
from heuristics.data.problems import quote
from heuristics.data.steps.rows import settle_rows
from heuristics.data.tables.declared import declared_values
from heuristics.errors import InputError
from heuristics.model.arrays import Array, Bools, Floats, Ints

HEADROOM_ADVICE = "; give capacities, or set headroom=20% to fill the missing ones from today's loads"


@dataclass(frozen=True)
class Offers:
    """The facility and the service of each offer, as positions in their ids."""

    facilities: Ids
    services: Ids
    facility: Ints
    service: Ints

    def at(self, facility: Ints, service: Ints) -> Ints:
        """The offer of each facility and service, or -1."""
        wanted = pair_keys(facility, service, len(self.services) or 1)
        keys = pair_keys(self.facility, self.service, len(self.services) or 1)
        order = np.argsort(keys)
        nearest = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where((keys[nearest] == wanted) & (wanted >= 0), nearest, -1)

    def spread(self, table: Table, facility: Ints) -> tuple[Ints, Ints]:
        """The rows and the offers of a table in which a facility with no service stands for all of its offers."""
        service, column = np.full(len(table), -1), table.named.get("service")
        is_whole = np.ones(len(table), dtype=bool) if column is None else ~column.marked(lambda c: bool(c.strip()))
        if column is not None:
            service[~is_whole] = self.services.read(column.only(~is_whole))
        found, names = self.at(facility, service), self.services.names
        table.named["facility"].complain(
            np.flatnonzero((found < 0) & (facility >= 0) & (service >= 0)),
            lambda i: f"does not offer {quote(names[service[i]])}: the offers have no such row",
            kinds=service,
        )
        order = np.argsort(self.facility, kind="stable")
        first, last = (np.searchsorted(self.facility[order], facility, side) for side in ("left", "right"))
        is_whole &= facility >= 0
        table.named["facility"].complain(np.flatnonzero(is_whole & (first == last)), "has no offers")
        whole = [(row, offer) for row in np.flatnonzero(is_whole) for offer in order[first[row] : last[row]]]
        pairs = sorted([*whole, *zip(np.flatnonzero(found >= 0), found[found >= 0], strict=True)])
        rows, offers = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return rows, offers

    def find(self, table: Table, matters: Bools | bool = True) -> Ints | None:
        """The offer that each row of a table names, or None without the columns to tell.

        It is negative if there is no such offer, which is reported for the rows that matter.
        """
        service = service_positions(table, self.services)
        if not table.require("facility") or service is None:
            return None
        column = table.named["facility"]
        facility = self.facilities.read(column)
        found, names = self.at(facility, service), self.services.names or ["the service"]
        column.complain(
            np.flatnonzero((found < 0) & (facility >= 0) & (service >= 0) & matters),
            lambda i: f"does not offer {quote(names[service[i]])}: the offers have no such row",
            "unknown",
            kinds=service,
        )
        return found


def read_offers(table: Table, facilities: Ids, services: Ids) -> Offers | None:
    """Which offers there are. They define the services, and the facilities if no table has."""
    table.warn_of_ignored()
    if not table.require("facility"):
        return None
    settle_rows(table, {"facility": facilities, "service": services})
    if not len(table):
        raise InputError(f"{table.where}: no rows are left")
    facility, service = facilities.read(table.named["facility"]), service_positions(table, services)
    assert service is not None, "no services are known yet, so the column is optional"
    what = "facility and service" if "service" in table.named else "facility (there is no service column)"
    refuse_repeats(table, table.named["facility"], pair_keys(facility, service, len(services) or 1), what)
    return Offers(facilities, services, facility, service)


def has_candidates(table: Table | None) -> bool:
    """Whether a table of offers or of facilities marks any as a candidate."""
    column = None if table is None else table.named.get("status")
    return column is not None and "candidate" in map(cell_key, column.distinct()[0])


def opening_costs(table: Table, is_candidate: Bools) -> Floats:
    """(rows). Only an offer that exists may leave its cell empty."""
    costs = number_column(table, "opening_cost", 0.0, blank=math.nan)
    if (gaps := np.flatnonzero(np.isnan(costs) & is_candidate)).size:
        table.named["opening_cost"].complain(gaps, "is empty; write 0 if the candidate costs nothing to open")
    return np.nan_to_num(costs)


def offer_columns(table: Table, missing_capacity: bool) -> dict[str, Array]:
    """What is known of each offer, under the names that `Network` takes."""
    if not missing_capacity:
        table.require("capacity", advice=HEADROOM_ADVICE)
    blank, advice = (math.nan, "") if missing_capacity else (None, HEADROOM_ADVICE)
    return {
        "capacity": number_column(table, "capacity", math.nan, blank=blank, advice=advice),
        "expansion_cost": number_column(table, "expansion_cost", 1.0),
        "benefit": number_column(table, "benefit", 1.0),
        "attractiveness": number_column(table, "attractiveness", 1.0),
        "observed_load": number_column(table, "load", math.nan, blank=math.nan, advice="; leave it empty if unknown"),
        "status": status_column(table),
        **declared_values(table),
    }
