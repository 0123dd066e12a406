"""GIS layers in GeoJSON, GeoPackage and shapefiles. A feature is a row, whose last cell is its geometry."""

import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import numpy as np

from heuristics.data import limits
from heuristics.data.formats.geojson import check_geojson
from heuristics.data.formats.grid import Grid
from heuristics.data.formats.packed import is_hidden, unpacking
from heuristics.data.formats.shapes import check_vertices
from heuristics.data.formats.typed import Chooser, typed_cells, typed_rows, unread
from heuristics.data.problems import GIS_ADVICE, Problems, quote
from heuristics.data.schema import COLUMNS, squash, table_called
from heuristics.errors import InputError, some

LAYERS = (".geojson", ".gpkg", ".shp")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")

# GDAL goes by a file's content, and some of its formats lead to other files. So the content is checked first.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_VERTEX_BYTES = 16  # the least that a vertex takes in a GeoPackage or a shapefile
_SLICES = 100  # in which the geometries of a large layer are counted


def layer_grid(
    path: Path,
    table: str,
    choose: Chooser,
    problems: Problems,
    *,
    layer: str | None,
    encoding: str | None,
    asked: Sequence[str],
) -> Grid:
    """The features of a layer, numbered from 1.

    The last two arguments are for a shapefile: its `encoding`, and the headings that `network.yaml` has `asked` for.
    """
    is_geojson = path.suffix.lower() not in (*_SIGNATURES, ".zip")
    vertices = check_geojson(path) if is_geojson else 0
    source = f"GeoJSON:{os.path.abspath(path)}" if is_geojson else _checked_source(path, table, layer)
    try:
        import pyogrio
    except ImportError:
        raise InputError(f"{path}: {GIS_ADVICE}") from None
    is_shapefile = source.lower().endswith(".shp")
    with _guarded(path, problems):
        options = {"encoding": encoding} if is_shapefile and encoding else {}
        where = str(path)
        if path.suffix.lower() == ".gpkg":
            options["layer"] = _pick(path, pyogrio.list_layers(source)[:, 0].tolist(), table, layer)
            where = f"{path}, layer {options['layer']}"
        about = pyogrio.read_info(source, force_feature_count=True, **options)
        headings = list(map(str, about["fields"]))
        if is_shapefile:
            headings = [_uncut(heading, table, asked) for heading in headings]
        # A GeoPackage keeps its key apart from its fields. Like the geometry, it is a column only if it is used.
        # GeoJSON's `id` is such a key if it is a number. It may only count the features, so it must be asked for.
        key = about["fid_column"] or ("id" if "id" in asked else "")
        extras = [key] * bool(key and key not in headings) + ["geometry"] * bool(about["geometry_type"])
        if "geometry" in extras:
            headings = ["other geometry" if heading == "geometry" else heading for heading in headings]
        chosen = choose([*headings, *extras])
        fields = [place for place in chosen if place < len(headings)]
        extras = [extras[place - len(headings)] for place in chosen if place >= len(headings)]
        limits.check(where, about["features"] * len(chosen), limits.CELLS, "cells")
        if "geometry" in extras and is_geojson:
            limits.check(where, vertices, limits.VERTICES, "vertices or more")
        elif "geometry" in extras and _may_have_too_many_vertices(path):
            check_vertices(where, _geometries(source, about["features"], options))
        found, keys, shapes, values = pyogrio.raw.read(
            source,
            columns=[about["fields"][place] for place in fields],
            read_geometry="geometry" in extras,
            return_fids=True,
            datetime_as_string=True,
            **options,
        )
    by_name = dict(zip(found["fields"], values, strict=True))  # some versions of pyogrio sort them
    columns = {place: by_name[about["fields"][place]] for place in fields}
    columns |= {place: shapes if name == "geometry" else keys for place, name in enumerate(extras, len(headings))}
    headings += extras
    block = {
        place: typed_cells(column.tolist(), headings[place], is_float32=column.dtype == np.float32)
        for place, column in columns.items()
    }
    rows = typed_rows(where, headings, [block], first=1)
    return Grid(where, rows, assume_point=True, crs=about["crs"], unread=unread(headings, columns), is_layer=True)


def _may_have_too_many_vertices(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or path.stat().st_size > _VERTEX_BYTES * limits.VERTICES


def _geometries(source: str, features: int, options: dict[str, str]) -> Iterator[bytes | None]:
    """Each feature's WKB, read a slice of the layer at a time."""
    import pyogrio

    step = features // _SLICES + 1
    for first in range(0, features, step):
        yield from pyogrio.raw.read(source, columns=[], skip_features=first, max_features=step, **options)[2]


def shapefile_parts(path: Path) -> list[Path]:
    """The files that belong to a `.shp` file, or none if it is another kind of file."""
    if path.suffix.lower() != ".shp" or not path.parent.is_dir():
        return []
    return [file for file in path.parent.iterdir() if file.stem == path.stem and file.suffix.lower() in SHAPEFILE_PARTS]


def _uncut(heading: str, table: str, asked: Sequence[str]) -> str:
    """A shapefile cuts headings to ten characters. This is the whole heading, if it is one of the table's."""
    if len(heading) != 10 or heading in asked:
        return heading
    whole = [
        name for name in (*asked, *COLUMNS.get(table, ()), "facility_id") if name.casefold()[:10] == heading.casefold()
    ]
    return whole[0] if whole else heading


def _checked_source(path: Path, table: str, layer: str | None) -> str:
    """What GDAL is to open, once the file is known to be of its kind, whole and within the limits."""
    suffix, absolute = path.suffix.lower(), os.path.abspath(path)
    if suffix == ".zip":
        return f"/vsizip/{absolute}/{_zipped_shapefile(path, table, layer)}"
    with path.open("rb") as file:
        _check_signature(path, suffix, file.read(100))
    if suffix == ".shp":
        parts = shapefile_parts(path)
        _check_parts(path, {part.suffix.lower() for part in parts})
        limits.check(str(path), sum(each.stat().st_size for each in [path, *parts]), limits.UNPACKED_BYTES, "bytes")
    if "!" in absolute:  # pyogrio would take what follows for a file in an archive
        raise InputError(f"{path}: a GIS file cannot be opened if its path has a '!'; rename the file or its folder")
    return absolute


def _check_signature(path: Path, suffix: str, start: bytes) -> None:
    if not start.startswith(_SIGNATURES[suffix]):
        raise InputError(f"{path}: damaged, or not a {suffix} file at all; export it again")


def _check_parts(path: Path, suffixes: set[str]) -> None:
    if missing := [suffix for suffix in (".dbf", ".shx") if suffix not in suffixes]:
        raise InputError(f"{path}: a shapefile is several files, and its {' and '.join(missing)} must come with it")


def _zipped_shapefile(path: Path, table: str, layer: str | None) -> str:
    with unpacking(path), zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(str(path), unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
        names = [name for name in map(PurePosixPath, archive.namelist()) if not is_hidden(name.name)]
        shapefiles = [name for name in names if name.suffix.lower() == ".shp"]
        stems = [name.stem for name in shapefiles]
        chosen = shapefiles[stems.index(_pick(path, stems, table, layer))]
        _check_parts(path, {name.suffix.lower() for name in names if name.with_suffix("") == chosen.with_suffix("")})
        with archive.open(str(chosen)) as file:
            _check_signature(path, ".shp", file.read(100))
    return str(chosen)


def _pick(path: Path, layers: list[str], table: str, wanted: str | None) -> str:
    """The layer that `network.yaml` names, or else the one with the table's name, or else the only one."""
    if wanted:
        found = [layer for layer in layers if squash(layer) == squash(wanted)]
    else:
        own = [layer for layer in layers if layer != "layer_styles"]  # QGIS keeps its colours in that one
        found = [layer for layer in own if table_called(layer) == table] or own
    if len(found) != 1:
        raise InputError(
            f"{path}: expected one layer {quote(wanted or table)} among {some(map(quote, layers), 12) or 'none'}; "
            f"in network.yaml, `layer` chooses the one for {table}"
        )
    return found[0]


@contextmanager
def _guarded(path: Path, problems: Problems) -> Iterator[None]:
    """Give GDAL's errors and warnings the name of the file."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            yield
        except InputError:
            raise
        except UnicodeError:
            raise InputError(f"{path}: its text is in an unknown encoding; set `encoding` in network.yaml") from None
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{path}: not a readable GIS file ({error})") from None
    for each in said:
        if each.category is RuntimeWarning:
            problems.warn(f"{path}: {each.message}")
