"""The tables, their columns, and the other names that people give them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from heuristics.model.constraints.declared import declared_columns

_OWN_COLUMNS = {
    "offers": (
        *("facility", "service", "capacity", "expansion_cost", "benefit", "attractiveness", "load", "status"),
        "opening_cost",
    ),
    "demand": ("zone", "service", "demand"),
    "flows": ("zone", "facility", "service", "flow"),
    "travel": ("zone", "facility", "travel"),
    "zones": ("zone", "x", "y", "lat", "lon", "name", "group", "geometry"),
    "facilities": ("facility", "x", "y", "lat", "lon", "benefit", "name", "status", "geometry"),
    "services": ("service",),
    "receivers": ("facility", "receiver", "service", "share"),
    "requires": ("service", "requires"),
    "coverage": ("within", "share", "service", "group"),
    "groups": ("zone", "group", "share"),
    "forecast": ("zone", "group", "facility", "service", "year", "scenario", "demand", "factor"),
    "scenarios": ("scenario", "weight"),
    "plan": ("facility", "service", "closed", "name"),
}
# The columns that are found by their headings. A constraint's other columns must be named in `network.yaml`.
COLUMNS = {
    table: (*own, *(column.name for column in declared_columns(table) if column.is_read_unasked))
    for table, own in _OWN_COLUMNS.items()
}
ID_COLUMNS = ("zone", "facility", "service", "receiver", "requires")
ADDITIVE = (  # amounts that rows may add up
    *("demand", "flow", "capacity", "load", "benefit", "share"),
    *(column.name for column in declared_columns() if column.is_additive),
)
WORDS = (*ID_COLUMNS, "name", "group", "status", "year", "scenario")  # the columns that hold no quantity
POINT_COLUMNS = {"lat_lon": ("lat", "lon"), "lon_lat": ("lon", "lat")}  # in `network.yaml`, for both in one cell
NETWORK_TABLES = tuple(name for name in COLUMNS if name != "plan")
FORECAST_TABLES = ("forecast", "scenarios")  # these are opened only when a setting asks for them
FORECAST_KEYS = ("zone", "group", "facility", "service", "year", "scenario")  # what tells a forecast's rows apart
# The tables of service standards, with the columns that each needs. A folder may well hold a file of such a name that
# is about something else, so these columns are also what tells the two apart.
STANDARD_TABLES = {"requires": ("service", "requires"), "coverage": ("within", "share"), "groups": ("zone", "group")}

# Only names with one likely meaning. `cost` is not here: it could be a cost of expansion, or a saving.
_SYNONYMS = {
    "zone": ("zone_id", "zone_code", "zones", "origin", "origin_id", "from", "from_id"),
    "facility": ("facility_id", "facility_code", "facilities", "site", "site_id", "site_code"),
    "service": ("service_id", "service_code", "service_name", "services"),
    "capacity": ("capacities",),
    "benefit": ("benefits",),
    "demand": ("demands",),
    "flow": ("flows",),
    "travel": ("travel_time", "travel_distance", "distance", "time", "duration", "minutes", "km"),
    "load": ("observed_load", "current_load"),
    "requires": ("required_service",),
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "x": ("easting", "x_coord"),
    "y": ("northing", "y_coord"),
    "receiver": ("receiver_id", "receiver_code", "receivers"),
    "scenario": ("variant", "projection"),
    "year": ("time_period",),
    "weight": ("probability",),
    "closed": ("close", "is_closed"),
    **{column.name: column.synonyms for column in declared_columns() if column.is_read_unasked},
}
_DESTINATION = ("destination", "destination_id", "to", "to_id")
_LOCAL_SYNONYMS = {
    ("travel", "facility"): _DESTINATION,
    ("flows", "facility"): _DESTINATION,
    ("receivers", "facility"): ("from", "from_id"),
    ("receivers", "receiver"): _DESTINATION,
    ("plan", "facility"): ("id", "code"),
    ("plan", "name"): ("facility_name", "site_name"),
    ("zones", "zone"): ("id", "code"),
    ("zones", "name"): ("zone_name",),
    ("facilities", "facility"): ("id", "code"),
    ("facilities", "name"): ("facility_name", "site_name"),
}
_GEOMETRY = ("geometry", "geom", "the_geom", "wkt", "wkb_geometry", "geo_shape")
_FROM_THE_MEDIAN = sorted(range(1, 100), key=lambda percentile: abs(percentile - 50))
_ARCGIS_TOTALS = (
    *("total_travel_time", "total_time", "total_drive_time", "total_walk_time", "total_truck_travel_time"),
    *("total_public_transit_time", "total_minutes", "total_truck_minutes"),
    *("total_distance", "total_length", "total_kilometers", "total_miles", "total_meters", "total_other"),
)
# Names that count only where a table has none of those above, and then the first that it has. Most are what routers
# write: r5r and r5py (travel_time_p50), QNEAT3 (total_cost), QGIS (InputID) and ArcGIS (OriginName, Total_...).
_LOOSE_SYNONYMS = {
    ("zones", "geometry"): _GEOMETRY,
    ("facilities", "geometry"): _GEOMETRY,
    ("travel", "zone"): ("origin_name", "input_id", "origin_oid", "incident_id", "incident_oid", "incidentoi"),
    ("travel", "facility"): (
        "destination_name",
        "target_id",
        "destination_oid",
        "destinatio",
        "facility_oid",
        "facilityoi",
    ),
    ("travel", "travel"): (
        *(f"travel_time_p{percentile:0{digits}}" for percentile in _FROM_THE_MEDIAN for digits in (1, 2, 3)),
        "total_cost",
        *(name for total in _ARCGIS_TOTALS for name in (total, total[:10])),  # a shapefile cuts a heading to ten
        "network_cost",  # early versions of QNEAT3 have no total_cost
    ),
}
_TABLE_SYNONYMS = {
    "offers": ("offer",),
    "demand": ("demands",),
    "flows": ("flow",),
    "travel": ("travel_time", "travel_times", "travel_matrix"),
    "zones": ("zone",),
    "facilities": ("facility",),
}
# Words that suggest a table or a column, but are too loose to be read as one.
_HINTS = {
    "travel": ("distance", "time", "matrix"),
    "expansion_cost": ("cost", "price"),
    "benefit": ("saving",),
    "share": ("percent", "fraction", "proportion"),
    "capacity": ("seats", "beds", "places"),
}
_UNIT = re.compile(r"(?<=.)[(\[][^()\[\]]*[)\]]\s*$")
_PUNCTUATION = re.compile(r"[\W_]+")
_DASHES = str.maketrans("‐‑–—−", "-----")
_POINT_ZERO = re.compile(r"(?<=\d)\.0$")
_FIGURES = re.compile(r"\d+(?:[.,]\d+)*|[+<>=≤≥%$£€]|-(?=\s*\d)|(?<=\d)\s*-")  # numbers and signs


def squash(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return _PUNCTUATION.sub("", name.casefold())


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The positions of the headings, sheets or layers that a user may mean by a name.

    It is first looked for as written, then in any letter case and spacing, and last with any punctuation. Its numbers
    and signs must always be the same, so `5-9` is not `59`, and `65+` is not `65`.
    """
    figures = _figures(wanted)
    for key in (str, _spaceless, squash):
        found = [i for i, name in enumerate(names) if key(name) == key(wanted) != "" and _figures(name) == figures]
        if found:
            return found
    return []


def loose_match(wanted: str, found: str) -> str | None:
    """What to warn of, if `matching` found a name that differs in more than letter case and spacing."""
    is_loose = _spaceless(wanted) != _spaceless(found) and squash(wanted) == squash(found)
    return f"{found!r} is taken for {wanted!r}; write it in network.yaml as the file has it" if is_loose else None


def _spaceless(name: str) -> str:
    """A name without its letter case and spaces, with accents stored in one way, and with `5` for a float's `5.0`."""
    return _POINT_ZERO.sub("", "".join(unicodedata.normalize("NFC", name).casefold().split()))


def _figures(name: str) -> list[str]:
    return [_POINT_ZERO.sub("", figure.strip()) for figure in _FIGURES.findall(name.translate(_DASHES))]


def heading_key(heading: str) -> str:
    """What a heading is compared by: `Capacity (beds)` gives `capacity`."""
    return squash(_UNIT.sub("", heading))


def asked_columns(table: str) -> list[str]:
    """The columns of a table that are read only where the user asks for them."""
    return [column.name for column in declared_columns(table) if not column.is_read_unasked]


def spellings(table: str) -> dict[str, str]:
    """The column that each `heading_key` stands for in a table."""
    return {
        squash(spelling): column
        for column in COLUMNS[table]
        if column != "geometry"  # its names are all loose, so that two such columns are no error
        for spelling in (column, *_SYNONYMS.get(column, ()), *_LOCAL_SYNONYMS.get((table, column), ()))
    }


def loose_spellings(table: str) -> dict[str, str]:
    """The same for the names that count only if a table has no other for that column, the most likely first."""
    return {
        squash(spelling): column for column in COLUMNS[table] for spelling in _LOOSE_SYNONYMS.get((table, column), ())
    }


def is_geometry(heading: str) -> bool:
    """Whether a heading is a usual one for points or polygons."""
    return squash(heading) in map(squash, _GEOMETRY)


def table_called(name: str) -> str | None:
    """The table that a file or sheet of this name holds."""
    for table in COLUMNS:
        if squash(name) in map(squash, (table, *_TABLE_SYNONYMS.get(table, ()))):
            return table
    return None


def resembled(name: str, wanted: Iterable[str]) -> str | None:
    """The table or column that `name` may have been meant as: a misspelling, or a name with a word more or less."""
    import difflib

    key = squash(name)
    for each in wanted:
        short, long = sorted((key, squash(each)), key=len)
        # A table may well lack `service`, and many other things are named after services.
        is_part = short in long and 5 * len(short) >= 2 * len(long) and each != "service"
        is_near = len(short) >= 4 and (is_part or difflib.SequenceMatcher(None, short, long).ratio() >= 0.8)
        if is_near or any(word in key for word in _HINTS.get(each, ())):
            return each
    return None
