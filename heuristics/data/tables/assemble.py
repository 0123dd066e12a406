"""From tables to a network. Each table is checked as far as the faults of the others allow."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.columns.ids import Ids, cell_id, cell_key
from heuristics.data.columns.numbers import number_column
from heuristics.data.columns.table import Table
from heuristics.data.columns.words import group_column, status_column, text_column
from heuristics.data.problems import Problems, one_line, quote
from heuristics.data.schema import FORECAST_TABLES, table_called
from heuristics.data.sources.finding import Source
from heuristics.data.sources.mapping import NetworkMapping
from heuristics.data.steps.cells import prepare, with_aliases
from heuristics.data.suspicions.amounts import check_amounts
from heuristics.data.suspicions.points import check_points
from heuristics.data.suspicions.routes import check_routes
from heuristics.data.suspicions.units import Stated, check_travel_units, heading_unit
from heuristics.data.tables.arcgis import use_arcgis_names
from heuristics.data.tables.declared import declared_values
from heuristics.data.tables.demand import read_demand
from heuristics.data.tables.flows import read_flows
from heuristics.data.tables.locating import locate, match_layer
from heuristics.data.tables.offers import (
    HEADROOM_ADVICE,
    Offers,
    has_candidates,
    offer_columns,
    opening_costs,
    read_offers,
)
from heuristics.data.tables.pairs import year_advice
from heuristics.data.tables.places import list_ids, read_services
from heuristics.data.tables.receivers import read_receivers
from heuristics.data.tables.standards import read_coverage, read_groups, read_requires
from heuristics.data.tables.travel import read_travel
from heuristics.data.tables.unrouted import without_unrouted
from heuristics.errors import some
from heuristics.model.arguments import column_groups
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.network import Network

_ONLY_SERVICE = "service"
# The headings with which `write_network` begins these tables, in every release.
_WRITTEN_HEADINGS = {
    "offers": ["facility", "service", "capacity", "expansion_cost", "benefit", "attractiveness"],
    "zones": ["zone"],
    "facilities": ["facility"],
    "demand": ["zone"],
}
_KILOMETRES = re.compile("km|kilom", re.IGNORECASE)


class Assembly:
    """One reading of a network's tables. `_values` gathers the arguments of `Network`.

    If the tables `may_have_notes` under them, those are skipped, and `had_notes` says whether there were any. The
    `forecast_sources` are left to the caller.
    """

    def __init__(
        self, sources: Mapping[str, Source], mapping: NetworkMapping | None, problems: Problems, *, may_have_notes: bool
    ) -> None:
        self._may_have_notes, self.had_notes = may_have_notes, False
        self._sources, self._mapping, self._problems = dict(sources), mapping, problems
        self.forecast_sources = {name: self._sources.pop(name) for name in FORECAST_TABLES if name in sources}
        self._zones, self._facilities, self._services = Ids("zone"), Ids("facility"), Ids("service")
        self._values: dict[str, Any] = {}
        self._headings: dict[str, list[str]] = {}
        self._units = dict(mapping.units) if mapping else {}
        self._title = mapping.title if mapping else ""
        self._travel_units: list[Stated] = []
        self._unread_layers: dict[str, list[str]] = {}  # by file

    def build(self, name: str, missing_capacity: bool) -> Network | None:
        """The network, or None if there are problems."""
        zones = list_ids(None if self._is_only_drawn("zones") else self._open("zones"), self._zones)
        facilities = list_ids(None if self._is_only_drawn("facilities") else self._open("facilities"), self._facilities)
        offers = self._read_offers(missing_capacity, facilities)
        if table := self._open("demand", self._services, self._zones):
            with self._problems.catching(table.where):
                self._values["demand"] = read_demand(table, self._zones, self._services)
        if table := self._open("services"):
            self._values |= read_services(table, self._services)
        flows = self._open("flows", self._facilities)
        if flows and not self._offers_are_implied():
            self._read_flows(flows, offers)
        if table := self._open("travel", self._facilities, self._zones):
            with self._problems.catching(table.where):
                self._values["travel"] = read_travel(
                    table, self._zones, self._facilities, offers, self._active(), is_written=self._is_written()
                )
            if table.in_minutes:
                self._count_in_minutes(table)
            else:
                self._travel_units += heading_unit(table, "travel")
        if self._offers_are_implied():
            offers = self._imply_offers(missing_capacity)
            if flows:
                self._read_flows(flows, offers)
        if offers and "receivers" in self._sources:
            self._read_receivers(offers)
        self._describe(zones, facilities)
        self._check_tables(offers)
        if offers and len(self._zones):
            self._read_standards()
        self._warn_of_unread_layers()
        check_travel_units(self._travel_units, self._units.get("travel", ""), self._problems)
        if self._problems or offers is None:
            return None
        network = self._network(name, offers)
        if "travel" in self._sources and self._sources["travel"].mapping.no_routes == "drop":
            network = without_unrouted(network)
        factors = self._sources["travel"].mapping.multiply.get("travel", ()) if "travel" in self._sources else ()
        check_amounts(network, self._problems)
        check_routes(network, self._problems, math.prod(each for each in factors if not isinstance(each, str)))
        check_points(network, self._problems)
        return network

    def _open(self, name: str, *headed_by: Ids) -> Table | None:
        if name not in self._sources:
            return None
        source = self._sources[name]

        def is_id(cell: str) -> bool:
            return any(cell in ids for ids in headed_by)

        with self._problems.catching(name):
            grid, notes = source.open(), self._may_have_notes
            for file, layers in grid.other_layers.items():
                self._unread_layers[file] = [each for each in self._unread_layers.get(file, layers) if each in layers]
            mapping = with_aliases(source.mapping, source.aliases)
            table = Table(name, grid, mapping, self._problems, is_id, self._is_known, may_have_notes=notes)
            self.had_notes |= table.had_notes
            self._headings[name] = [column.heading for column in table.columns]
            if len(table):
                if name == "travel":
                    use_arcgis_names(table, self._zones, self._facilities)
                prepare(table)
                return table
            message = f"{table.where}: no rows under the header"
            if name == "offers":
                self._problems.add(name, message)
            else:
                self._problems.warn(f"{message}, so the table is ignored")
                del self._sources[name]
        return None

    def _warn_of_unread_layers(self) -> None:
        later = [source.mapping.sheet for source in self.forecast_sources.values()]
        for file, layers in self._unread_layers.items():
            unread = [layer for layer in layers if layer not in later]
            absent = {table_called(layer) for layer in unread} - {None, "plan", *self._sources, *self.forecast_sources}
            hint = "".join(
                f"; for the {table} table, name the file under `{table}` in network.yaml"
                for table in sorted(filter(None, absent))
            )
            if unread:
                noun = "layer" if len(unread) == 1 else "layers"
                self._problems.warn(f"{file}: {noun} not read: {some(map(quote, unread), 20)}{hint}")

    def _is_only_drawn(self, name: str) -> bool:
        """Whether a table is a GIS file that nothing names, and that the network can do without."""
        is_guess = name in self._sources and self._sources[name].is_guess
        return is_guess and not self._sources.keys().isdisjoint({"travel", "flows"})

    def _map_layers(self) -> dict[str, tuple[Table, Ints]]:
        """The GIS files that only draw the map, each with the row of every id. One with a fault is left out."""
        layers = {}
        for name, ids in (("zones", self._zones), ("facilities", self._facilities)):
            if not self._is_only_drawn(name):
                continue
            with self._problems.set_aside() as faults, self._problems.catching(name):
                if table := self._open(name):
                    layers[name] = table, match_layer(table, ids)
            if faults:
                layers.pop(name, None)
                self._problems.warn(f"the GIS file of {name} is not read: {one_line(faults[0])}")
        return layers

    def _is_known(self, cell: str) -> bool:
        return cell in self._zones or cell in self._facilities or cell in self._services

    def _is_written(self) -> bool:
        """Whether the tables, and that of travel among them, are laid out exactly as `write_network` lays them out."""
        for name, expected in _WRITTEN_HEADINGS.items():
            if self._headings.get(name, [])[: len(expected)] != expected:
                return False
        corner, *columns = self._headings["travel"]
        has_every_facility = list(map(cell_id, columns)) == list(self._facilities.names)
        return (
            corner == "zone"
            and (has_every_facility or columns == ["facility", "travel"])
            and "benefit" in self._headings["facilities"]
        )

    def _read_flows(self, table: Table, offers: Offers | None) -> None:
        with self._problems.catching(table.where):
            self._values |= read_flows(table, self._zones, offers)

    def _read_receivers(self, offers: Offers) -> None:
        """Read the receivers table. A file of that name may be about something else, so its faults are only kept."""

        def read() -> dict[str, Array]:
            table = self._open("receivers")
            return read_receivers(table, offers) if table else {}

        mapping = self._sources["receivers"].mapping
        if self._problems or mapping.file or mapping.describes_rows:
            self._values |= read()
            return
        with self._problems.set_aside() as faults:
            values = read()
        if faults:
            self._values["receivers_fault"] = faults[0]
            reason = one_line(faults[0])
            self._problems.warn(f"the receivers table is not used, and rule=transfer will be refused: {reason}")
        else:
            self._values |= values

    def _read_standards(self) -> None:
        """Read the tables of standards and of groups. They come last, since they define no zones or services."""
        services = Ids("service", self._service_names(), self._services.source or "the offers")
        with self._problems.suggesting_unread("requires"):
            if table := self._open("requires"):
                self._values["requires"] = read_requires(table, services)
        zone_group = self._values.get("zone_group", np.full(len(self._zones), ""))
        groups: dict[str, Floats] = {}
        # With a faulty zones table, its rows and the zones do not correspond.
        if len(zone_group) != len(self._zones):
            return
        with self._problems.suggesting_unread("groups"):
            if table := self._open("groups"):
                with self._problems.catching(table.where):
                    groups, zone_group = read_groups(table, self._zones, zone_group)
                self._values |= {"groups": groups, "zone_group": zone_group}
        with self._problems.suggesting_unread("coverage"):
            if table := self._open("coverage"):
                names = sorted({*column_groups(zone_group), *groups})
                known = Ids("group", names, "the groups table or the group column of zones")
                self._values["coverage"] = read_coverage(table, services, known)
                self._travel_units += heading_unit(table, "within")
                if "travel" not in self._sources and not self._is_located():
                    message = "coverage needs a travel table, or coordinates in both zones and facilities"
                    self._problems.add(table.where, f"{table.where}: {message}")

    def _service_names(self) -> list[str]:
        return self._services.names or [(self._mapping and self._mapping.service) or _ONLY_SERVICE]

    def _is_located(self) -> bool:
        return self._values["zone_xy"] is not None and self._values["facility_xy"] is not None

    def _count_in_minutes(self, table: Table) -> None:
        if not (unit := self._units.setdefault("travel", "minutes")).casefold().startswith("min"):
            self._problems.add(table.where, f"{table.where}: times are read as minutes, but `units` has {quote(unit)}")

    def _read_offers(self, missing_capacity: bool, facilities: Table | None) -> Offers | None:
        table = self._open("offers")
        if table is None:
            return None
        if facilities and _share_benefits(table, facilities):
            del facilities.named["benefit"]
            self._problems.warn(
                f"{table.where}: its benefits count once, for the offers and not for the facilities too"
            )
        if not (has_candidates(table) or has_candidates(facilities)):
            table.named.pop("opening_cost", None)  # it is then about something else, and may hold anything
        offers = read_offers(table, self._facilities, self._services)
        self._values |= offer_columns(table, missing_capacity)
        if offers and "opening_cost" in table.named and not self._problems:
            is_candidate = self._values["status"] == "candidate"
            if facilities and (column := facilities.named.get("status")):
                is_candidate |= column.marked(lambda cell: cell_key(cell) == "candidate")[offers.facility]
            self._values["opening_cost"] = opening_costs(table, is_candidate)
        return offers

    def _offers_are_implied(self) -> bool:
        return self._mapping is not None and "offers" not in self._sources and "travel" in self._sources

    def _imply_offers(self, missing_capacity: bool) -> Offers | None:
        """Every facility of the travel table offers the one service."""
        if not missing_capacity:
            self._fail(f"no offers table, so no column 'capacity'{HEADROOM_ADVICE}")
        count = len(self._facilities)
        return (
            Offers(self._facilities, self._services, np.arange(count), np.zeros(count, dtype=np.int64))
            if count
            else None
        )

    def _active(self) -> Bools | None:
        if (demand := self._values.get("demand")) is not None and len(demand) == len(self._zones):
            return np.asarray(demand.any(axis=1))
        if "flow" in self._values:
            return np.bincount(self._values["flow_zone"], self._values["flow"], len(self._zones)) > 0
        return None

    def _describe(self, zones: Table | None, facilities: Table | None) -> None:
        self._values |= locate(zones, facilities, self._map_layers(), self._sources.keys(), self._problems)
        unit = self._units.get("travel", "km")
        if self._values["geographic"] and "travel" not in self._sources and not _KILOMETRES.match(unit):
            self._fail(f"travel between latitudes and longitudes is in km, but `units` has {quote(unit)}")
        elif "travel" not in self._sources and self._is_located():
            unit = (
                "km"
                if self._values["geographic"]
                else max((each.unit for each in (zones, facilities) if each), default="")
            )
            advice = "for kilometres, give `crs` under zones and facilities in network.yaml"
            self._travel_units.append(Stated("travel between the coordinates", unit, advice * (unit != "km")))
        if zones:
            self._values |= {"zone_name": text_column(zones, "name"), "zone_group": group_column(zones)}
        if facilities:
            self._values |= {
                "facility_benefit": number_column(facilities, "benefit", 0.0),
                "facility_status": status_column(facilities),
                "facility_name": text_column(facilities, "name"),
                **declared_values(facilities),
            }

    def _check_tables(self, offers: Offers | None) -> None:
        have = self._sources.keys()
        found = f"; found {', '.join(have)}" if have else "; found no tables"
        if "offers" not in have and not self._offers_are_implied():
            self._fail(f"no offers table, such as offers.csv{found} (network.yaml can map other names)")
        elif offers and not offers.service.any() and len(self._services) > 1 and not self._problems:
            names = some(map(quote, self._services.names))
            if years := year_advice(self._services.names):
                self._fail(f"demand has several columns, and there is only one service{years}")
            else:
                self._fail(f"there are several services ({names}), so an offers table needs a column 'service'")
        if not have & {"demand", "flows"}:
            self._fail(f"no demand table and no flows table{found}")
        elif not have & {"flows", "travel"} and not self._is_located() and not self._problems:
            self._fail(f"demand needs a travel table, or coordinates in both zones and facilities{found}")
            if have >= {"zones", "facilities"}:
                self._problems.suggest_key("columns")

    def _fail(self, message: str) -> None:
        self._problems.add(self._problems.subject, f"{self._problems.subject}: {message}")

    def _network(self, name: str, offers: Offers) -> Network:
        # Without a demand table, the network sums its flows into a matrix of this size.
        limits.check_pairs(self._problems.subject, len(self._zones), len(self._services))
        return Network(
            name=self._title or name,
            zones=self._zones.names,
            facilities=self._facilities.names,
            services=self._service_names(),
            units=self._units,
            preparation=self._problems.notes,
            offer_facility=offers.facility,
            offer_service=offers.service,
            **self._values,
        )


def _share_benefits(offers: Table, facilities: Table) -> bool:
    """Whether both tables take their benefits from the same cells of one file."""
    columns = [table.named.get("benefit") for table in (offers, facilities)]
    if not columns[0] or not columns[1] or "benefit" in {*offers.mapping.constants, *facilities.mapping.constants}:
        return False
    is_same = offers.where == facilities.where and columns[0].heading == columns[1].heading
    return is_same and not set(offers.row_numbers).isdisjoint(facilities.row_numbers)
