"""ArcGIS's OD cost matrices and closest facilities, whose `OriginID`, `FacilityID` and such count the places as loaded.

The places' own ids are in `OriginName` and `DestinationName`, or together in `Name`, as `origin - destination`. A
route to a closest facility may run either way.

The counts are used as ids, with a warning, only if no name is a known id.
"""

import re

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.ids import Ids
from heuristics.data.columns.repeats import row_groups
from heuristics.data.columns.table import Table
from heuristics.data.schema import heading_key, loose_spellings, squash

_BETWEEN = re.compile(r"\s[-–—]\s")
_ABOVE_ZERO = re.compile(r"[1-9]")
_DEFAULT_NAME = re.compile(r"Location \d+")
# A shapefile cuts a heading to ten characters, and numbers those that are then alike.
_OWN_HEADINGS = {"destinationrank", "destinat1", "originoid", "destinationoid", "facilityrank", "facilityra"}
_COUNTER = re.compile(r"(origin|destination|incident|facility)(id|oid?)|destinatio")
_CUT_DESTINATION = re.compile(r"destinat\d")


def use_arcgis_names(table: Table, zones: Ids, facilities: Ids) -> None:
    """If a travel table is of ArcGIS, take its ids from the names, unless `network.yaml` says where they are."""
    columns = {squash(column.heading): column for column in table.columns}
    has_totals = any(key.startswith("total") and key != "totalcost" for key in columns)
    # Other routers write `origin_id`, and mean the id itself.
    has_counter = any(column.heading.casefold() == "originid" for column in table.columns)
    if not (_OWN_HEADINGS & columns.keys() or (has_counter and has_totals)):
        return
    _use_filled_total(table)
    for side, (ids, heading) in enumerate(((zones, "originname"), (facilities, "destinationname"))):
        counter = table.named.get(ids.noun)
        if ids.noun in table.mapping.columns or counter is None or not _COUNTER.fullmatch(squash(counter.heading)):
            continue
        own = names = columns.get(heading) or (_cut_destination_name(columns) if ids is facilities else None)
        if names is None and "name" in columns:
            names = _half(columns["name"], counter, side, zones, facilities)
        if names is not None and _are_ids(table, names, ids):
            table.put_column(ids.noun, names, instead_of=[counter, *filter(None, [own])])
        else:
            table.problems.warn(
                f"{table.where}: {counter.heading} is read as the {ids.noun}, since no name in the table is that of a "
                f"{ids.noun}. ArcGIS numbers places in the order in which they were loaded, which may not be their ids"
            )
    if (name := columns.get("name")) and any(each.heading == name.heading for each in table.named.values()):
        unused = table.unused
        table.change(lambda each: None if each in unused and each.heading == name.heading else each)


def _use_filled_total(table: Table) -> None:
    """ArcGIS writes a column for every cost of its network, but fills only those that the analysis added up.

    The others are empty, or 0 in a format that has no empty numbers.
    """

    def is_filled(column: Column) -> bool:
        return any(map(_ABOVE_ZERO.search, column.parts))

    if "travel" in table.mapping.columns or "travel" not in table.named or is_filled(table.named["travel"]):
        return
    loose = loose_spellings("travel")
    if heading_key(table.named["travel"].heading) not in loose:
        return  # a column with one of our own names is never passed over
    others = {heading_key(column.heading): column for column in table.unused}
    for key, meaning in loose.items():
        if meaning == "travel" and key in others and is_filled(others[key]):
            table.named["travel"] = others[key]
            return


def _cut_destination_name(columns: dict[str, Column]) -> Column | None:
    """In a shapefile, `DestinationName` is the last of the headings that are cut alike, after `OriginName`."""
    after = list(columns)[list(columns).index("originname") :] if "originname" in columns else []
    return next((columns[key] for key in reversed(after) if _CUT_DESTINATION.fullmatch(key)), None)


def _half(names: Column, counter: Column, side: int, zones: Ids, facilities: Ids) -> Column:
    """The half of each name that stands for the places which `counter` numbers. `side` is 0 for zones."""
    straight = names.mapped(lambda cell: _split(cell, zones, facilities)[side])
    if squash(counter.heading).startswith(("origin", "destinat")):
        return straight
    turned = names.mapped(lambda cell: _split(cell, facilities, zones)[1 - side])

    def fit(half: Column) -> tuple[bool, int]:
        is_one_to_one = np.array_equal(row_groups([half])[0], row_groups([counter])[0])
        return is_one_to_one, (zones, facilities)[side].overlap(half.distinct()[0])

    return max(straight, turned, key=fit)


def _split(cell: str, zones: Ids, facilities: Ids) -> tuple[str, str]:
    """An id may hold the dash too. Then the cut is where most ids are known."""
    cuts = [(cell[: dash.start()], cell[dash.end() :]) for dash in _BETWEEN.finditer(cell)]
    if len(cuts) == 1:
        return cuts[0]
    return max(cuts, key=lambda cut: (cut[0] in zones) + (cut[1] in facilities), default=(cell, cell))


def _are_ids(table: Table, names: Column, ids: Ids) -> bool:
    cells = [cell.strip() for cell in names.distinct()[0]]
    if ids.overlap(cells):
        return True
    may_be_unknown = not ids.source or ids.noun in table.mapping.revised
    return may_be_unknown and not all(not cell or _DEFAULT_NAME.fullmatch(cell) for cell in cells)
