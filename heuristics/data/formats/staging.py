"""The private copy of a GIS file that GDAL is given to open.

GDAL goes by a file's content, looks at the files beside it, and follows links to other files and to servers. So it
never sees the user's file or its path. The layer is copied, or unpacked, into an empty folder under a plain name, and
is checked there to be of its format and to lead nowhere else.
"""

import gzip
import re
import sqlite3
import struct
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

from heuristics.data import limits
from heuristics.data.formats.dbase import check_count, settle_encoding
from heuristics.data.formats.geojson import check_geojson
from heuristics.data.formats.markup import copy_without_links
from heuristics.data.formats.packed import CHUNK_BYTES, TEXT, members, unpacking
from heuristics.data.problems import Problems, quote
from heuristics.data.schema import loose_match, matching, table_called
from heuristics.errors import InputError, some

FORMATS = (".geojson", ".gpkg", ".shp", ".dbf", ".fgb", ".gdb", ".gml", ".kml")
ARCHIVES = (".zip", ".kmz")
_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".dbf": (".cpg",), ".gpkg": (".gpkg-wal",)}
_GEODATABASE_PART = re.compile(r"gdb|a[0-9a-f]{8}\.gdb(table|tablx|indexes)")
# Each has a zero byte near its start, which is where GDAL stops looking for the marks of the text formats.
_SIGNATURES = {
    ".gpkg": rb"SQLite format 3\0",
    ".shp": rb"\0\0\x27\x0a",
    ".dbf": rb"[\x02-\x05\x30-\x32\x83\x8b\xf5].{11}\0",
    ".fgb": rb"fgb\x03fgb.{4}\0",
}
_FGB_HEADER = 12  # the bytes before it
_FGB_AUTHORITY = (10, 0)  # the header's field `crs`, and that one's field `org`


class Copy(NamedTuple):
    """What GDAL is to open, with the `encoding` to ask for and, for a text format, about how many `vertices` it has.

    If an archive holds several GIS files, the copy is of one, and `others` has the names of the rest. `layer` is the
    one to read within the copy, if `network.yaml` says.
    """

    file: Path
    size: int
    encoding: str | None
    vertices: int | None
    others: list[str]
    layer: str | None


def layers_in(names: list[PurePosixPath]) -> list[PurePosixPath]:
    """The GIS files among the members of an archive. A geodatabase is a folder, and a `.dbf` may be a shapefile's."""
    found = dict.fromkeys(name.parent if name.parent.suffix.lower() == ".gdb" else name for name in names)
    shapefiles = {name.with_suffix("") for name in found if name.suffix.lower() == ".shp"}
    # Beside any other data, a `.json` file is likelier to describe that than to be GeoJSON.
    has_data = any(name.suffix.lower() in (*FORMATS, *TEXT) and not is_about_the_data(name) for name in found)
    formats = FORMATS if has_data else (".json",)
    return [
        name
        for name in found
        if name.suffix.lower() in formats and not (name.suffix.lower() == ".dbf" and name.with_suffix("") in shapefiles)
    ]


def is_about_the_data(name: PurePosixPath) -> bool:
    """Whether a member of an archive is plainly no table, though it is a text file."""
    return name.suffix.lower() == ".txt" and bool(re.search("read_?me|licen[cs]e|metadata", name.stem, re.IGNORECASE))


def parts_of(file: Any) -> dict[str, Any]:
    """The files that make up a GIS file, on a disk or in an archive, by their names in the copy."""
    stem, suffix = file.stem, file.suffix.strip().lower()
    if suffix == ".gdb" and file.is_dir():
        return {f"layer.gdb/{part.name}": part for part in file.iterdir() if _GEODATABASE_PART.fullmatch(part.name)}
    beside = file.parent.iterdir() if suffix in _SIDECARS and file.exists() else ()
    sidecars = [part for part in beside if part.stem == stem and part.suffix.lower() in _SIDECARS[suffix]]
    return {f"layer{suffix}": file} | {f"layer{part.suffix.lower()}": part for part in sidecars}


def pick_layer(
    path: Path, layers: list[str], table: str, wanted: str | None, problems: Problems, advice: str = ""
) -> str:
    """The layer that `network.yaml` names, or else the one with the table's name, or else the only one."""
    if wanted:
        found = [layers[place] for place in matching(layers, wanted)]
    else:
        found = [layer for layer in layers if table_called(layer) == table] or layers
    if len(found) != 1:
        raise InputError(
            f"{path}: expected one layer {quote(wanted or table)} among {some(map(quote, layers), 12) or 'none'}; "
            f"in network.yaml, `layer` chooses the one for {table}{advice}"
        )
    if wanted and (doubt := loose_match(wanted, found[0])):
        problems.warn(f"{path}: {doubt}")
    return found[0]


@contextmanager
def private_copy(path: Path, table: str, layer: str | None, encoding: str | None, problems: Problems) -> Iterator[Copy]:
    """A checked copy of a GIS file, or of the one for `table` in an archive. It lasts as long as the block."""
    with TemporaryDirectory(prefix="rationalize") as name:
        folder, others = Path(name), list[str]()
        with unpacking(path), ExitStack() as stack:
            file: Any = path
            if path.suffix.lower() in ARCHIVES:
                archive = stack.enter_context(zipfile.ZipFile(path))
                chosen, others, layer = _pick_member(path, layers_in(members(archive)), table, layer, problems)
                file = zipfile.Path(archive, f"{chosen}{'/' * (chosen.suffix.lower() == '.gdb')}")
            suffix, size = PurePosixPath(file.name.lower().removesuffix(".gz")).suffix.strip(), 0
            if path.suffix.lower() == ".gz":
                size = _copy(path, stack.enter_context(gzip.open(path)), folder / f"layer{suffix}", size)
            else:
                for part_name, part in parts_of(file).items():
                    size = _copy(path, stack.enter_context(part.open("rb")), folder / part_name, size)
        copy = folder / f"layer{suffix}"
        _check_whole(path, copy)
        vertices = None
        if suffix in (".geojson", ".json"):
            vertices = check_geojson(path, copy, encoding, problems)
        elif suffix in (".kml", ".gml"):
            vertices = copy_without_links(path, copy, problems)
        elif suffix == ".gpkg":
            _forget_counts(path, copy)
        elif suffix == ".fgb":
            _check_authority(path, copy)
        is_dbase = suffix in (".shp", ".dbf")
        if is_dbase:
            check_count(path, copy.with_suffix(".dbf"), problems)
        encoding = settle_encoding(path, copy.with_suffix(".dbf"), encoding, problems) if is_dbase else None
        yield Copy(copy, size, encoding, vertices, others, layer)


def _pick_member(
    path: Path, found: list[PurePosixPath], table: str, layer: str | None, problems: Problems
) -> tuple[PurePosixPath, list[str], str | None]:
    """One of the GIS files in an archive, what the others are called, and the layer in it. Shapefiles come first.

    Among several files, `layer` names one, or as `file:layer` also a layer in it.
    """
    shapefiles = [each for each in found if each.suffix.lower() == ".shp"]
    if len(found) == 1 and not shapefiles:
        return found[0], [], None if layer and matching([found[0].stem], layer) else layer
    within = ""
    if layer and not matching([each.stem for each in found], layer):
        layer, _, within = layer.partition(":")
    candidates = found
    if shapefiles and (not layer or matching([each.stem for each in shapefiles], layer)):
        candidates = shapefiles
    stems = [each.stem for each in candidates]
    names = [str(each) if stems.count(each.stem) > 1 else each.stem for each in candidates]
    chosen = candidates[names.index(pick_layer(path, names, table, layer, problems))]
    others = [each.stem if each.stem != chosen.stem else str(each) for each in found if each != chosen]
    return chosen, others, within or None


def _copy(path: Path, source: IO[bytes] | gzip.GzipFile, target: Path, size: int) -> int:
    """Copy a file, and return the `size` so far with its own."""
    target.parent.mkdir(exist_ok=True)
    with source, target.open("wb") as file:
        while chunk := source.read(CHUNK_BYTES):
            limits.check(str(path), size := size + len(chunk), limits.UNPACKED_BYTES, "bytes or more once unpacked")
            file.write(chunk)
    return size


def _check_whole(path: Path, copy: Path) -> None:
    needed = (".dbf", ".shx") if copy.suffix == ".shp" else ()
    if missing := [suffix for suffix in needed if not copy.with_suffix(suffix).exists()]:
        raise InputError(f"{path}: a shapefile is several files, and its {' and '.join(missing)} must come with it")
    is_of_its_format = copy.is_dir() == (copy.suffix == ".gdb") and copy.exists()
    if copy.suffix in _SIGNATURES:
        with copy.open("rb") as file:
            is_of_its_format = bool(re.match(_SIGNATURES[copy.suffix], file.read(100), re.DOTALL))
    if not is_of_its_format:
        raise InputError(f"{path}: damaged, or not a {copy.suffix} file at all; export it again")


def _check_authority(path: Path, copy: Path) -> None:
    """FlatGeobuf names the authority for its coordinate system, such as EPSG. GDAL may fetch an address there."""
    with copy.open("rb") as file:

        def number(place: int, kind: str) -> int:
            file.seek(place)
            return int(struct.unpack(kind, file.read(struct.calcsize(kind)))[0])

        # The header is a FlatBuffers table. Each table points back to a list of where its fields are.
        try:
            place = _FGB_HEADER + number(_FGB_HEADER, "<I")
            for field in _FGB_AUTHORITY:
                fields, entry = place - number(place, "<i"), 4 + 2 * field
                if entry >= number(fields, "<H") or not (offset := number(fields + entry, "<H")):
                    return
                place += offset + number(place + offset, "<I")
            authority = file.read(min(number(place, "<I"), limits.TEXT_LENGTH))
        except (struct.error, OSError):
            raise InputError(f"{path}: damaged, or not a .fgb file at all; export it again") from None
    if not re.fullmatch(rb"\w{0,50}", authority):
        raise InputError(f"{path}: its coordinate system is a link, which is not followed; export it in EPSG:4326")


def _forget_counts(path: Path, copy: Path) -> None:
    """A GeoPackage stores how many rows each layer has, and no more are read. Without that, the rows are counted."""
    try:
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("DROP TABLE IF EXISTS gpkg_ogr_contents")
    except sqlite3.Error as error:
        raise InputError(f"{path}: not a readable GIS file ({error})") from None
