"""GIS layers, which GDAL reads. A feature is a row, whose last cell is its geometry."""

import codecs
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.data import limits
from heuristics.data.formats.grid import Grid
from heuristics.data.formats.shapes import check_vertices
from heuristics.data.formats.staging import Copy, pick_layer, private_copy
from heuristics.data.formats.typed import Chooser, typed_cells, typed_rows, unread
from heuristics.data.problems import GIS_ADVICE, Problems, quote
from heuristics.data.schema import matching
from heuristics.errors import InputError, some

_GEOJSON = (".geojson", ".json")
_DBASE = (".shp", ".dbf")
_WITH_LAYERS = (".gpkg", ".gdb", ".gml", ".kml")
_CUT_LENGTH = 10  # of a heading in a dBASE table
_SLICES = 100  # in which the geometries of a large layer are counted
_SETTINGS = {
    # Text stays as it is written, and does not become a date or a number.
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
    "GML_FIELDTYPES": "ALWAYS_STRING",
    "OGR_GEOMETRY_ACCEPT_UNCLOSED_RING": "YES",  # it is closed later
    # Nothing is fetched, whatever the environment says.
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "LIBKML_EXTERNAL_STYLE": "NO",
    "LIBKML_RESOLVE_STYLE": "NO",
}


def layer_grid(
    path: Path,
    table: str,
    choose: Chooser,
    problems: Problems,
    *,
    layer: str | None,
    encoding: str | None,
    asked: Sequence[str],
    usual: Sequence[str],
) -> Grid:
    """The features of a layer, numbered from 1.

    `asked` has the headings that `network.yaml` gives, and `usual` ours for the table's other columns.
    """
    with private_copy(path, table, layer, encoding, problems) as copy, _gdal(path, copy, problems) as pyogrio:
        source = "GeoJSON:" * (copy.file.suffix in _GEOJSON) + str(copy.file)
        # GDAL knows few of the names of encodings, so it passes the bytes on as Latin-1, and they are decoded here.
        recoding = copy.encoding if copy.encoding != "UTF-8" else None
        options = {"encoding": "ISO-8859-1" if recoding else copy.encoding} if copy.encoding else {}
        where, others = str(path), copy.others
        if copy.file.suffix in _WITH_LAYERS:
            layers = [name for name in pyogrio.list_layers(source)[:, 0] if name != "layer_styles"]  # QGIS's colours
            wanted, advice = copy.layer, ""
            if layer and not wanted:  # it chose a file in an archive, and may also be a layer's name
                wanted = layer if matching(layers, layer) else None
            if others:
                advice = ", as `file:layer` if the archive has several files"
            options["layer"] = pick_layer(path, layers, table, wanted, problems, advice)
            others = others + [name for name in layers if name != options["layer"]]
            where += f", layer {options['layer']}" * (copy.file.suffix == ".gpkg" or len(layers) > 1)
        about = pyogrio.read_info(source, force_feature_count=True, **options)
        headings = [_decoded(str(field), recoding) for field in about["fields"]]
        if copy.file.suffix in _DBASE:
            headings = [_uncut(where, heading, headings, asked, usual, problems) for heading in headings]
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
        if "geometry" in extras and copy.vertices is not None:
            limits.check(where, copy.vertices, limits.VERTICES, "vertices or more")
        elif "geometry" in extras and _may_have_too_many_vertices(copy):
            check_vertices(where, _geometries(source, about["features"], options))
        found, keys, shapes, values = pyogrio.raw.read(
            source,
            columns=[about["fields"][place] for place in fields],
            read_geometry="geometry" in extras,
            return_fids=True,
            datetime_as_string=True,
            **options,
        )
        columns = {}
        by_name = dict(zip(found["fields"], values, strict=True))  # some versions of pyogrio sort them
        for place in fields:
            name = about["fields"][place]
            columns[place] = _as_stored(by_name[name], about["dtypes"][place], name, keys, source, options)
            if recoding and columns[place].dtype == object:
                columns[place][:] = [
                    _decoded(each, recoding) if isinstance(each, str) else each for each in columns[place]
                ]
    columns |= {place: shapes if name == "geometry" else keys for place, name in enumerate(extras, len(headings))}
    headings += extras
    block = {
        place: typed_cells(column.tolist(), is_float32=column.dtype == np.float32) for place, column in columns.items()
    }
    return Grid(
        where,
        typed_rows(where, headings, [block], first=1),
        assume_point=True,
        crs=about["crs"],
        unread=unread(headings, columns),
        is_layer=True,
        other_layers={str(path): others},
    )


def _decoded(text: str, encoding: str | None) -> str:
    """Text that was read as Latin-1, in its own encoding. A last letter that was cut at the field's width is lost."""
    return codecs.getincrementaldecoder(encoding)().decode(text.encode("latin-1")) if encoding else text


def _as_stored(values: Any, kind: str, field: str, keys: Any, source: str, options: dict[str, str]) -> Any:
    """A field of whole numbers or of truth values, which pyogrio turns into floats if it has a null."""
    import pyogrio

    if values.dtype.kind != "f" or kind not in ("bool", "int64"):
        return values
    if kind == "bool":
        return np.where(np.isnan(values), np.array(None), values == 1)
    if not (np.abs(values) >= 2**53).any():  # up to there, a float is exact
        return values
    is_filled = '"{}" IS NOT NULL'.format(field.replace('"', '""'))
    _, filled, _, (whole,) = pyogrio.raw.read(
        source, columns=[field], where=is_filled, read_geometry=False, return_fids=True, **options
    )
    by_key = dict(zip(filled.tolist(), whole.tolist(), strict=True))
    return np.array(list(map(by_key.get, keys.tolist())), dtype=object)


def _may_have_too_many_vertices(copy: Copy) -> bool:
    least_bytes = 2 if copy.file.suffix == ".gdb" else 16  # a geodatabase packs its vertices
    return copy.size > least_bytes * limits.VERTICES


def _geometries(source: str, features: int, options: dict[str, str]) -> Iterator[bytes | None]:
    """Each feature's WKB, read a slice of the layer at a time."""
    import pyogrio

    step = features // _SLICES + 1
    for first in range(0, features, step):
        yield from pyogrio.raw.read(source, columns=[], skip_features=first, max_features=step, **options)[2]


def _uncut(
    where: str, heading: str, headings: list[str], asked: Sequence[str], usual: Sequence[str], problems: Problems
) -> str:
    """A shapefile cuts headings to ten characters. This is the whole heading, if the table wants one that fits.

    Of several headings that are alike up to there, the later ones end in a number: `population`, `populati_1`.
    """
    key = heading.casefold()
    if len(heading) != _CUT_LENGTH or key in map(str.casefold, (*asked, *usual)):
        return heading
    whole = [name for name in dict.fromkeys(asked) if name.casefold().startswith(key)]
    whole = whole or [name for name in usual if name.startswith(key)]
    if not whole:
        return heading
    numbered = re.compile(rf"{re.escape(key[:8])}(_\d|\d\d)|{re.escape(key[:9])}\d")
    rivals = [each for each in headings if each != heading and numbered.fullmatch(each.casefold())]
    rivals = [each for each in rivals if each.casefold() not in map(str.casefold, asked)]
    if rivals or len(whole) > 1:
        raise InputError(
            f"{where}: its headings are cut to ten characters, so {some(map(quote, whole))} could be any of "
            f"{some(map(quote, [heading, *rivals]))}; give the heading in network.yaml as the file has it"
        )
    advice = "write that in network.yaml" if whole[0] in asked else "`columns` confirms that, and `unread` stops it"
    problems.warn(f"{where}: {quote(heading)} is read as {quote(whole[0])}, cut to ten characters; {advice}")
    return whole[0]


@contextmanager
def _gdal(path: Path, copy: Copy, problems: Problems) -> Iterator[Any]:
    """Pyogrio under our settings. Its errors and warnings get the name of the user's file."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(f"{path}: {GIS_ADVICE}") from None

    def worded(message: object) -> str:
        return str(message).replace(str(copy.file), path.name)

    # GDAL's own list of GML schemas has some on servers, so it is given an empty one.
    registry = copy.file.with_name("registry.xml")
    registry.write_text("<gml_registry></gml_registry>")
    settings = _SETTINGS | {"GML_REGISTRY": str(registry)}
    before = {name: pyogrio.get_gdal_config_option(name) for name in settings}
    pyogrio.set_gdal_config_options(settings)
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            yield pyogrio
        except InputError:
            raise
        except UnicodeError:
            can_be_set = copy.file.suffix in (*_GEOJSON, *_DBASE)
            advice = "set `encoding` in network.yaml, such as cp1252" if can_be_set else "export it again in UTF-8"
            if copy.encoding not in (None, "UTF-8"):
                advice = f"it is not {copy.encoding}, so set another `encoding` in network.yaml"
            raise InputError(f"{path}: its text is in an unknown encoding; {advice}") from None
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{path}: not a readable GIS file ({worded(error)})") from None
        finally:
            pyogrio.set_gdal_config_options(before)
    for each in said:
        if each.category is RuntimeWarning:
            problems.warn(f"{path}: {worded(each.message)}")
