"""Parquet and GeoParquet files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.formats.grid import Grid
from heuristics.data.formats.shapes import check_vertices
from heuristics.data.formats.typed import Block, Chooser, rows_per_block, typed_cells, typed_rows, unread
from heuristics.data.schema import is_geometry
from heuristics.errors import InputError

_GEOMETRIES_PER_BATCH = 100  # few, since one may take megabytes


def parquet_grid(path: Path, choose: Chooser) -> Grid:
    """The rows of a Parquet file, numbered from 1."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f'{path}: Parquet needs pyarrow; pip install "rationalize[parquet]"') from None
    with _guarded(path), path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        about, schema = file.metadata, file.schema_arrow
        names, index = schema.names, (schema.pandas_metadata or {}).get("index_columns", [])
        # pandas stores an index last, or if it is a range only describes it. It goes first, as in a CSV file.
        ranges = [each for each in index if isinstance(each, dict) and each["name"] not in (None, *names)]
        fields = sorted(schema, key=lambda field: field.name not in index)
        geometry, system = _geometry(schema)
        headings = [str(each["name"]) for each in ranges] + [_heading(field.name, geometry) for field in fields]
        chosen = choose(headings)
        counters = {place: ranges[place] for place in chosen if place < len(ranges)}
        stored = {place: fields[place - len(ranges)] for place in chosen if place >= len(ranges)}
        limits.check(str(path), about.num_rows * len(chosen), limits.CELLS, "cells")
        limits.check(str(path), _unpacked_bytes(about, stored), limits.UNPACKED_BYTES, "bytes once unpacked")
        for name in (field.name for place, field in stored.items() if is_geometry(headings[place])):
            batches = file.iter_batches(_GEOMETRIES_PER_BATCH, columns=[name])
            check_vertices(str(path), (value for batch in batches for value in batch.column(0).to_pylist()))
    rows = typed_rows(str(path), headings, _blocks(path, counters, stored), first=1)
    return Grid(str(path), rows, assume_point=True, crs=system, unread=unread(headings, chosen))


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    from pyarrow import ArrowException

    try:
        yield
    except (InputError, PermissionError):
        raise
    except (ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from None


def _geometry(schema: Any) -> tuple[str | None, str | None]:
    """The name of a GeoParquet file's geometry column, and its coordinate system."""
    if b"geo" not in (schema.metadata or {}):
        return None, None
    about = json.loads(schema.metadata[b"geo"])
    system = about["columns"][about["primary_column"]].get("crs", "OGC:CRS84")  # the format's default
    return about["primary_column"], json.dumps(system) if isinstance(system, dict) else system


def _heading(name: str, geometry: str | None) -> str:
    return "geometry" if name == geometry else "" if name.startswith("__index_level_") else name


def _unpacked_bytes(about: Any, fields: dict[int, Any]) -> int:
    names = {field.name for field in fields.values()}
    groups = map(about.row_group, range(about.num_row_groups))
    parts = (group.column(place) for group in groups for place in range(group.num_columns))
    return sum(part.total_uncompressed_size for part in parts if part.path_in_schema in names)


def _blocks(path: Path, counters: dict[int, Any], fields: dict[int, Any]) -> Iterator[Block]:
    from pyarrow import parquet, types

    # A list or a record is never an id or a number, so the name of its type can stand for it.
    nested = {place: f"<{field.type}>" for place, field in fields.items() if types.is_nested(field.type)}
    places: dict[str, list[int]] = {}
    for place in sorted(fields.keys() - nested.keys()):
        places.setdefault(fields[place].name, []).append(place)
    order = [place for same_name in places.values() for place in same_name]
    with _guarded(path), path.open("rb") as stream:
        # As a dictionary, a long text that many rows share is held once.
        file, done = parquet.ParquetFile(stream, read_dictionary=list(places)), 0
        for batch in file.iter_batches(rows_per_block(len(order)), columns=list(places)):
            block = {place: _cells(column) for place, column in zip(order, batch.columns, strict=True)}
            block |= {place: [text] * len(batch) for place, text in nested.items()}
            for place, counter in counters.items():
                block[place] = [str(counter["start"] + row * counter["step"]) for row in range(done, done + len(batch))]
            done += len(batch)
            yield block


def _cells(column: Any) -> list[str]:
    import pyarrow
    from pyarrow import types

    kind = column.type
    if types.is_dictionary(kind):
        used, codes = np.unique(np.array(column.indices.fill_null(-1).to_pylist()), return_inverse=True)
        cells = [""] * int(used[0] < 0) + _cells(column.dictionary.take(used[used >= 0].tolist()))
        return [cells[code] for code in codes.tolist()]
    # Python's own times stop at microseconds.
    if types.is_duration(kind):
        column = column.cast(pyarrow.duration("us"), safe=False)
    elif types.is_time64(kind):
        column = column.cast(pyarrow.time64("us"), safe=False)
    elif types.is_timestamp(kind) and kind.unit == "ns":
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    try:
        values = column.to_pylist()
    except OverflowError:  # a date past the year 9999, which databases use for "never"
        values = column.cast(pyarrow.string()).to_pylist()
    return typed_cells(values, is_float32=types.is_float32(kind))
