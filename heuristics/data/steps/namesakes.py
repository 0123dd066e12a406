"""Different places with the same id, which `duplicates: sum` would merge.

An id may be unique only within a district, which another column gives. Such a table looks much like one whose other
column gives the parts of each place, such as age groups. So the signs below lead to a warning, and never to an error.
"""

import re
from itertools import product

import numpy as np

from heuristics.data.columns.column import Column
from heuristics.data.columns.numbers import holds_text
from heuristics.data.columns.repeats import id_codes
from heuristics.data.columns.table import Table

_NEARLY_ALL = 0.9
_AREA = re.compile(
    r"distri[ck]t|count(y|ry)|\bstate(fp)?\b|provin[cz]|r[eé]gion|département|borough|municip"
    r"|authority|kreis|bezirk|[ck]anton|bundesland",
    re.IGNORECASE,
)
_PART = re.compile(r"\b(age|sex|gender|year|quarter|month|week|day|grade)s?\b", re.IGNORECASE)


def check_places(table: Table, keys: list[Column], telling: list[Column]) -> None:
    """Warn if one of the `telling` columns, in which rows of the same `keys` differ, seems to be a district.

    That shows in a column of names, with one name for each pair of the two. Or it shows in the two columns themselves.
    """
    codes = {column: id_codes(column) for column in (*keys, *telling)}
    counts = {column: int(each.max()) + 1 for column, each in codes.items()}
    named = [column for column in telling if holds_text(column)]
    for key, column in product(keys, telling):
        pairs, pair = np.unique(codes[column] * counts[key] + codes[key], return_inverse=True)
        if counts[column] > _NEARLY_ALL * len(pairs):
            continue  # it tells nearly all rows apart by itself, as the names of wards do
        is_named = any(
            len(np.unique(pair * counts[names] + codes[names])) == len(pairs)
            for names in named
            if _NEARLY_ALL * len(pairs) < counts[names] <= len(pairs)
        )
        is_crossed = len(pairs) == counts[key] * counts[column]
        if is_named or _seems_district(table, column, key, is_crossed):
            table.problems.warn(
                f"{table.where}: `duplicates: sum` adds up rows that differ in {table.label(column)}, and may be "
                f"different places; if so, join their id with a list under `columns`: [{column.heading}, {key.heading}]"
            )
            return


def names_a_part(heading: str) -> bool:
    """Whether a heading is one such as age or sex, whose values divide a place's demand."""
    return bool(_PART.search(heading.replace("_", " ")))


def _seems_district(table: Table, column: Column, key: Column, is_crossed: bool) -> bool:
    """Whether a column may be the coarse part of the id in `key`. It `is_crossed` if every id has all of its values."""
    heading = column.heading.replace("_", " ")
    if key is table.named.get("service") or names_a_part(heading):
        return False
    if _AREA.search(heading):
        return True
    ids = [cell.strip() for cell in key.distinct()[0]]
    if not all(map(str.isdecimal, ids)):
        return False
    if table.columns.index(key) == table.columns.index(column) + 1:
        return True  # codes are usually written from the coarse part to the fine
    # Within a district, places are numbered from 1. Words that every place has, such as car and bus, name its parts.
    starts_at_one = any(each.lstrip("0") == "1" for each in ids)
    return starts_at_one and not (is_crossed and holds_text(column))
