"""What is checked in a GeoJSON file before GDAL opens it."""

import codecs
import json
import mmap
import re
from pathlib import Path
from typing import Any

from heuristics.errors import InputError

_FEATURES = re.compile(rb'"type"\s*:\s*"Feature(Collection)?"')
_POSITIONS = re.compile(rb"(?:\[[-+.\deE,\s]++\]\s*+,\s*+)++")  # those of a ring or a line, but for its last
_MAY_NAME_A_SYSTEM = re.compile(rb"crs|\\u00[4-7]", re.IGNORECASE)  # plainly, or with a letter escaped
_LINK = object()


def check_geojson(path: Path) -> int:
    """Refuse other JSON, and a coordinate system that GDAL would fetch. Return about how many vertices there are."""
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty")
    vertices = 0

    def counted(positions: re.Match[bytes]) -> bytes:
        nonlocal vertices
        vertices += positions[0].count(b"[")
        return b"0,"

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not _FEATURES.search(content):
            raise InputError(
                f"{path}: not GeoJSON in UTF-8, and no other JSON is read; save the table as CSV, with its ids"
            )
        text = _POSITIONS.sub(counted, content)  # as lists of floats they would take ten times the file's size
    if _MAY_NAME_A_SYSTEM.search(text):
        _refuse_linked_system(path, text.removeprefix(codecs.BOM_UTF8).decode("latin-1"))
    return vertices


def _refuse_linked_system(path: Path, text: str) -> None:
    def link_in(members: list[tuple[str, Any]]) -> object:
        """`_LINK` if an object has a link at any depth. GDAL ignores a key's case, and ends it at a null character."""
        keys = [(key.partition("\0")[0].lower(), value) for key, value in members]
        if ("crs", _LINK) in keys:
            raise InputError(f"{path}: its coordinate system is a link, which is not followed; export it in EPSG:4326")
        return _LINK if any(key in ("href", "url") or value is _LINK for key, value in keys) else None

    try:
        json.loads(text, object_pairs_hook=link_in, strict=False, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:  # GDAL is more lenient, and might find a link in it
        reason = getattr(error, "msg", "nested too deeply")
        raise InputError(f"{path}: not a readable GIS file, since its JSON is not valid ({reason})") from None
