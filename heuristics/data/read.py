"""Reading a network from clean CSV tables."""

import csv
import os
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.data.formulas import restore
from heuristics.errors import InputError
from heuristics.model.network import Network


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [
            {"service": "service"} | {restore(k): restore(v) for k, v in row.items()} for row in csv.DictReader(file)
        ]


def read_network(source: str | os.PathLike[str], *, missing_capacity: bool = False) -> Network:
    """Read a folder of CSV tables or a built-in network."""
    folder = Path(source) if Path(source).exists() else Path(__file__).parent / "builtin" / source
    names = ("offers", "demand", "flows", "travel", "zones", "facilities", "services")
    offers, demand, flows, travel, zones, sites, kinds = (read_rows(folder / f"{name}.csv") for name in names)
    if not offers:
        raise InputError(f"{source}: no offers table")

    def index(key: str, rows: list[dict[str, str]]) -> dict[str, int]:
        return {each: i for i, each in enumerate(dict.fromkeys(row[key] for row in rows))}

    def column(rows: list[dict[str, str]], key: str, default: Any) -> Any:
        return [type(default)(row.get(key) or default) for row in rows] if rows else default

    z, f, s = index("zone", zones + demand + flows), index("facility", sites + offers), index("service", kinds + offers)

    def matrix(rows: list[dict[str, str]], key: str, ids: dict[str, int], value: str, fill: float) -> Any:
        values = np.full((len(z), len(ids)), fill)
        for row in rows:
            if value in row:
                values[z[row["zone"]], ids[row[key]]] = float(row[value])
            else:
                values[z[row["zone"]]] = [float(row.get(each) or fill) for each in ids]
        return values if rows else None

    def points(rows: list[dict[str, str]]) -> Any:
        for x, y in (("x", "y"), ("lon", "lat")):
            if rows and x in rows[0]:
                return [(float(row[x]), float(row[y])) for row in rows]
        return None

    capacity = column(offers, "capacity", np.nan)
    if np.isnan(capacity).any() and not missing_capacity:
        raise InputError(f"{source}: capacities are missing; give them, or set headroom=20%")
    offer = {(row["facility"], row["service"]): i for i, row in enumerate(offers)}
    return Network(
        zones=list(z),
        facilities=list(f),
        services=list(s),
        offer_facility=[f[row["facility"]] for row in offers],
        offer_service=[s[row["service"]] for row in offers],
        capacity=capacity,
        expansion_cost=column(offers, "expansion_cost", 1.0),
        benefit=column(offers, "benefit", 1.0),
        attractiveness=column(offers, "attractiveness", 1.0),
        max_expansion=column(offers, "max_expansion", np.inf),
        observed_load=column(offers, "load", np.nan),
        status=column(offers, "status", ""),
        demand=matrix(demand, "service", s, "demand", 0.0),
        flow_zone=[z[row["zone"]] for row in flows],
        flow_offer=[offer[row["facility"], row["service"]] for row in flows],
        flow=column(flows, "flow", 0.0) if flows else None,
        travel=matrix(travel, "facility", f, "travel", np.inf),
        zone_xy=points(zones),
        facility_xy=points(sites),
        geographic=bool(zones) and "lat" in zones[0],
        facility_benefit=column(sites, "benefit", 0.0),
        facility_status=column(sites, "status", ""),
        facility_name=column(sites, "name", ""),
        min_providers=column(kinds, "min_providers", 0),
        zone_group=column(zones, "group", ""),
        zone_name=column(zones, "name", ""),
        name=folder.resolve().name,
    )
