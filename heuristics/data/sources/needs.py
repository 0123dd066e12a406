"""Which columns of a file a table uses, judged by their headings alone."""

import re
from collections.abc import Sequence

from heuristics.data.schema import COLUMNS, NETWORK_TABLES, heading_key, is_geometry, loose_spellings, spellings, squash
from heuristics.data.sources.mapping import TableMapping

# Without these columns, a table may be a matrix, or have its header further down.
_LONG_FORM = {"demand": {"zone", "demand"}, "flows": {"zone", "flow"}, "travel": {"zone", "facility", "travel"}}
_ARCGIS = re.compile(r"name|destinat\d|facilityid")  # where it writes the ids


def used_columns(table: str, mapping: TableMapping, headings: Sequence[str]) -> list[int]:
    """The positions of the columns that may be needed.

    All but a geometry may be needed in a matrix. So they are under `duplicates: sum`, which looks at what tells the
    added rows apart, and in a plan, a forecast or a file of aliases. In a matrix of demand, even
    `Geometry` may be a service.
    """
    if table not in NETWORK_TABLES or table == "forecast":
        return [place for place, heading in enumerate(headings) if not is_geometry(heading)]
    known = loose_spellings(table) | spellings(table)
    meanings = [known.get(heading_key(heading)) for heading in headings]
    found = {*meanings, *mapping.columns, *mapping.constants}
    if table == "demand" and "demand" not in found:
        return list(range(len(headings)))
    needs_all = not found >= _LONG_FORM.get(table, {COLUMNS[table][0]}) or mapping.duplicates == "sum"
    asked = {squash(heading) for heading in (*mapping.headings, *mapping.where)}
    if not asked <= set(map(squash, headings)):
        needs_all = True
    if table == "travel":
        asked |= {key for key in map(squash, headings) if _ARCGIS.fullmatch(key)}
    return [
        place
        for place, (heading, meaning) in enumerate(zip(headings, meanings, strict=True))
        if meaning or not heading or squash(heading) in asked or (needs_all and not is_geometry(heading))
    ]
