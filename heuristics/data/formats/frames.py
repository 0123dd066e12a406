"""Data frames. Narwhals reads those of any library, but pandas and GeoPandas have an index and a coordinate system."""

from collections.abc import Iterator
from typing import Any

from heuristics.data import limits
from heuristics.data.formats.grid import Grid, cell_text
from heuristics.data.formats.shapes import check_vertices
from heuristics.data.formats.typed import Block, Chooser, rows_per_block, typed_cells, typed_rows, unread
from heuristics.data.schema import is_geometry
from heuristics.errors import InputError


def as_frame(name: str, frame: Any) -> Any:
    """A pandas data frame as it is, or any other in narwhals' wrapping."""
    if _is_pandas(frame):
        return frame.compute() if hasattr(type(frame), "compute") else frame  # Dask's looks like one
    import narwhals.stable.v2 as narwhals

    try:
        return narwhals.from_native(frame)
    except TypeError:
        raise InputError(
            f"{name} is a {type(frame).__name__}; expected a data frame, such as one of pandas or polars"
        ) from None


def frame_grid(name: str, frame: Any, choose: Chooser) -> Grid:
    """The rows of what `as_frame` gave, numbered from 0."""
    where = f"the {name} frame"
    return _pandas_grid(where, frame, choose) if _is_pandas(frame) else _narwhals_grid(where, frame, choose)


def _is_pandas(frame: Any) -> bool:
    return all(hasattr(type(frame), part) for part in ("columns", "index", "itertuples", "iloc"))


def _pandas_grid(where: str, frame: Any, choose: Chooser) -> Grid:
    """The index gives the leading columns. A GeoDataFrame's active geometry is called `geometry`, whatever its name."""
    names = list(frame.columns)
    # `set_index(drop=False)` leaves a column in both places.
    levels = ["" if level in names else level for level in frame.index.names]
    system = None
    if hasattr(type(frame), "crs") and hasattr(frame, "crs"):
        system, active = frame.crs, frame.geometry.name
        names = ["geometry" if name == active else "other geometry" if name == "geometry" else name for name in names]
    headings = list(map(cell_text, [*levels, *names]))
    chosen = choose(headings)
    limits.check(where, len(frame) * len(chosen), limits.CELLS, "cells")
    columns = {
        place: frame.index.get_level_values(place) if place < len(levels) else frame.iloc[:, place - len(levels)]
        for place in chosen
    }
    for place in chosen:
        if is_geometry(headings[place]):
            check_vertices(where, columns[place])

    def blocks() -> Iterator[Block]:
        step = rows_per_block(len(chosen))
        for start in range(0, len(frame), step):
            yield {
                place: typed_cells(
                    column.array[start : start + step].tolist(),
                    is_float32=str(column.dtype).lower() in ("float32", "float[pyarrow]"),
                )
                for place, column in columns.items()
            }

    rows = typed_rows(where, headings, blocks(), first=0)
    return Grid(where, rows, assume_point=True, crs=system and system.to_wkt(), unread=unread(headings, chosen))


def _narwhals_grid(where: str, frame: Any, choose: Chooser) -> Grid:
    import narwhals.stable.v2 as narwhals

    headings = frame.collect_schema().names()
    chosen = choose(headings)
    used = frame.select([headings[place] for place in chosen])
    if isinstance(used, narwhals.LazyFrame):
        # One row more than the limit allows is enough to show that there are too many.
        used = used.head(limits.CELLS // max(len(chosen), 1) + 1).collect()
    limits.check(where, len(used) * len(chosen), limits.CELLS, "cells or more")
    for heading in filter(is_geometry, used.columns):
        check_vertices(where, used[heading])

    def blocks() -> Iterator[Block]:
        step = rows_per_block(len(chosen))
        for start in range(0, len(used), step):
            columns = used[start : start + step].iter_columns()
            yield {
                place: typed_cells(column.to_list(), is_float32=column.dtype == narwhals.Float32)
                for place, column in zip(chosen, columns, strict=True)
            }

    rows = typed_rows(where, headings, blocks(), first=0)
    return Grid(where, rows, assume_point=True, unread=unread(headings, chosen))
