"""KML and GML, which are written out again for GDAL with nothing that could lead it to another file or a server."""

import re
from pathlib import Path
from typing import IO
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from heuristics.data.formats.geojson import warn_if_incomplete
from heuristics.data.problems import Problems
from heuristics.errors import InputError

_LINKING_ATTRIBUTE = re.compile("href|schemaLocation", re.IGNORECASE)
_SNIFFED_BYTES = 1024  # GDAL tells a format by marks that are this near the start of a file
_WORDS_PER_VERTEX = {"coordinates": 1, "posList": 2, "pos": 2}


def copy_without_links(path: Path, copy: Path, problems: Problems) -> int:
    """Rewrite the `copy` with only its elements, text and plain attributes. Return about how many vertices it has."""
    original = copy.rename(copy.with_name("original"))
    with original.open("rb") as source, copy.open("w", encoding="utf-8") as target:
        writer = _Writer(path, copy.suffix, target, problems)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = writer.start, writer.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = writer.text, writer.refuse_doctype
        try:
            parser.ParseFile(source)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(f"{path}: not a readable GIS file, since its XML is not valid ({error})") from None
    original.unlink()
    return int(writer.vertices)


class _Writer:
    """The handlers of the parser. Comments and processing instructions have none, and so are left out."""

    def __init__(self, path: Path, suffix: str, target: IO[str], problems: Problems) -> None:
        self._path, self._suffix, self._target, self._problems = path, suffix, target, problems
        self._element = ""
        self.vertices = 0.0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        is_root, self._element = not self._element, name.rpartition(":")[2]
        if self._element == "NetworkLink":
            raise InputError(f"{self._path}: it has a network link, which is not followed; save the places themselves")
        kept = (f" {key}={quoteattr(value)}" for key, value in attributes.items() if not _LINKING_ATTRIBUTE.search(key))
        tag = f"<{name}{''.join(kept)}>"
        if is_root:
            is_gml = self._element.endswith("Collection") and "opengis.net/gml" in tag
            if not (is_gml if self._suffix == ".gml" else self._element == "kml"):
                raise InputError(f"{self._path}: not a {self._suffix} file of features; export it as a GeoPackage")
            warn_if_incomplete(self._path, tag.encode(), self._problems)
            tag = f'<?xml version="1.0" encoding="UTF-8"?>\n{tag}{" " * _SNIFFED_BYTES}'
        self._target.write(tag)

    def end(self, name: str) -> None:
        self._target.write(f"</{name}>")

    def text(self, text: str) -> None:
        if self._element in _WORDS_PER_VERTEX:
            self.vertices += len(text.split()) / _WORDS_PER_VERTEX[self._element]
        self._target.write(escape(text))

    def refuse_doctype(self, *declaration: object) -> None:
        raise InputError(f"{self._path}: it has a DOCTYPE, which may link to other files; delete that line")
