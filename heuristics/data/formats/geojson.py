"""What is checked in a GeoJSON file before GDAL opens it."""

import codecs
import json
import mmap
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from heuristics.data.formats.delimited import is_utf8
from heuristics.data.problems import Problems
from heuristics.errors import InputError, some

_FEATURES = re.compile(rb'"type"\s*:\s*"Feature(Collection)?"')
_FEATURE, _GEOMETRY = re.compile(rb'"type"\s*:\s*"Feature"'), re.compile(rb'"geometry"\s*:\s*[{n]')
_COLLECTION = re.compile(b"FeatureCollection", re.IGNORECASE)
_POSITIONS = re.compile(rb"(?:\[[-+.\deE,\s]++\]\s*+,\s*+)++")  # those of a ring or a line, but for its last
_MAY_NAME_A_SYSTEM = re.compile(rb"crs|\\u00[4-7]", re.IGNORECASE)  # plainly, or with a letter escaped
_CUT_SHORT = re.compile(rb'"exceededTransferLimit"\s*:\s*true')
_COUNTS = [re.compile(rb'number%s"?\s*[:=]\s*"?(\d{1,18})' % word) for word in (b"Returned", b"Matched")]
_TOTAL = re.compile(rb'"(totalFeatures|numberMatched)"\s*:\s*(\d{1,18})')
_LINK = object()


def check_geojson(path: Path, copy: Path, encoding: str | None, problems: Problems) -> int:
    """Refuse other JSON, and a coordinate system that GDAL would fetch. Return about how many vertices there are.

    If the `copy` is not in UTF-8 and an `encoding` is given, it is first converted.
    """
    if not copy.stat().st_size:
        raise InputError(f"{path}: the file is empty")
    if encoding and not is_utf8(data := copy.read_bytes()):
        try:
            copy.write_bytes(data.decode(encoding).encode())
        except UnicodeError:
            raise InputError(f"{path}: the text is neither UTF-8 nor {encoding}; save the file as UTF-8") from None
    vertices = 0

    def counted(positions: re.Match[bytes]) -> bytes:
        nonlocal vertices
        vertices += positions[0].count(b"[")
        return b"0,"

    with copy.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not _FEATURES.search(content):
            raise InputError(
                f"{path}: not GeoJSON in UTF-8, and no other JSON is read; save the table as CSV, with its ids"
            )
        text = _POSITIONS.sub(counted, content)  # as lists of floats they would take ten times the file's size
    if not _COLLECTION.search(text) and len(_FEATURE.findall(text)) > 1:
        raise InputError(f"{path}: its features are not in one FeatureCollection; export it as a GeoPackage")
    if _MAY_NAME_A_SYSTEM.search(text):
        _refuse_linked_system(path, text.removeprefix(codecs.BOM_UTF8).decode("latin-1"))
    if len(_GEOMETRY.findall(text)) > len(_FEATURE.findall(text)):
        _warn_of_untyped(path, text, problems)
    warn_if_incomplete(path, text, problems)
    return vertices


def warn_if_incomplete(path: Path, text: bytes, problems: Problems) -> None:
    """A server gives only so many features at a time, and says so: ArcGIS by a flag, and a WFS by two counts."""
    returned, matched = (pattern.search(text) for pattern in _COUNTS)
    if _CUT_SHORT.search(text):
        sign = "exceededTransferLimit"
    elif returned and matched and int(returned[1]) < int(matched[1]):
        sign = f"numberReturned {int(returned[1]):,}, numberMatched {int(matched[1]):,}"
    elif not returned and (total := _TOTAL.search(text)) and (count := len(_FEATURE.findall(text))) < int(total[2]):
        sign = f"{total[1].decode()} {int(total[2]):,}, of which it has {count:,}"
    else:
        return
    problems.warn(f"{path}: the server marked this download as incomplete ({sign}), so features are missing")


def _warn_of_untyped(path: Path, text: bytes, problems: Problems) -> None:
    """GDAL passes over a feature whose type is missing or misspelt, and says nothing."""
    with suppress(ValueError, RecursionError, LookupError, TypeError, AttributeError):  # GDAL judges any other fault
        features = json.loads(text.decode("utf-8-sig", "replace"), strict=False)["features"]
        if lost := [str(number) for number, each in enumerate(features, 1) if each.get("type") != "Feature"]:
            problems.warn(f'{path}: a feature without `"type": "Feature"` is not read (number {some(lost)})')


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
