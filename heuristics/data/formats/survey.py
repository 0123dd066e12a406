"""A look inside a workbook before calamine opens it.

Calamine allocates the whole rectangle that a sheet's cells span, and reads an error such as `#N/A` as an empty cell,
which in some columns has a meaning. This pass finds both, and also merged cells and hidden rows.
"""

import html
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple
from xml.etree import ElementTree

from heuristics.data import limits


class Merge(NamedTuple):
    """A range of merged cells. It ends before `bottom` and `right`."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Survey:
    """One sheet, with rows and columns from 0. `faults` has the text of error cells, by row and then column."""

    faults: defaultdict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)


_XLSX_CELL = re.compile(
    rb'<(?:\w+:)?c\s([^>]*?)\br="([A-Z]+)(\d+)"([^>]*)(?<!/)>(<(?:\w+:)?f[ >].*?</(?:\w+:)?c>)?', re.S
)
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_XLSX_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_XLSX_HIDDEN = re.compile(rb'<(?:\w+:)?row\s(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_ODS_SPANS = [re.compile(rb'number-%s-spanned="(\d+)"' % each) for each in (b"rows", b"columns")]
_ODS_HIDDEN = re.compile(rb'visibility="(?:collapse|filter)"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')
_ERROR = "#ERROR!"


def survey_xlsx(archive: zipfile.ZipFile, sheet: str, where: str) -> Survey:
    """Check the extent of one sheet, and find its errors and the formulas that were never calculated."""
    survey, width = Survey(), 0
    faults = survey.faults
    for chunk in _chunks(archive, _xlsx_member(archive, sheet), b"row>"):
        row = 0
        for before, letters, digits, after, formula in _XLSX_CELL.findall(chunk):
            row, column = int(digits), _column_number(letters)
            if column > width:
                width = column
            if b't="e"' in before + after:
                faults[row - 1][column - 1] = _ERROR
            elif formula and b't="str"' not in before + after and not _XLSX_VALUE.search(formula):
                faults[row - 1][column - 1] = "#UNCALCULATED!"
        _check_extent(where, row, width)
        if b"hidden=" in chunk:
            survey.hidden_rows += [range(int(row) - 1, int(row)) for row in _XLSX_HIDDEN.findall(chunk)]
        for left, top, right, bottom in _XLSX_MERGE.findall(chunk) if b"mergeCell" in chunk else ():
            survey.merges.append(Merge(int(top) - 1, _column_number(left) - 1, int(bottom), _column_number(right)))
    return survey


def survey_ods(archive: zipfile.ZipFile, path: str) -> defaultdict[str, Survey]:
    """Check the extent of all sheets, since they are loaded together, and find their errors."""
    surveys: defaultdict[str, Survey] = defaultdict(Survey)
    sheet, top, bottom, column, width = "", 0, 0, 0, 0
    for chunk in _chunks(archive, "content.xml", b">"):
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                sheet = html.unescape(found[1].decode()) if (found := _ODS_NAME.search(attributes)) else ""
                bottom = width = 0
            elif tag == b"table-row":
                top, bottom, column = bottom, bottom + repeat, 0
                if _ODS_HIDDEN.search(attributes):
                    surveys[sheet].hidden_rows.append(range(top, bottom))
            else:
                column += repeat
                if b"value-type=" in attributes:
                    width = max(width, column)
                    _check_extent(f"{path}, sheet {sheet}", bottom, width)
                if b'value-type="error"' in attributes:
                    surveys[sheet].faults[top][column - 1] = _ERROR
                if b"-spanned=" in attributes:
                    down, across = (int(found[1]) if (found := each.search(attributes)) else 1 for each in _ODS_SPANS)
                    surveys[sheet].merges.append(Merge(top, column - 1, top + down, column - 1 + across))
    return surveys


def _check_extent(where: str, height: int, width: int) -> None:
    if height * width > limits.CELLS:
        limits.check(where, height * width, limits.CELLS, f"cells in {height:,} rows and {width:,} columns")


def _xlsx_member(archive: zipfile.ZipFile, sheet: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
    ids = {each.get("name"): value for each in sheets for key, value in each.items() if key.endswith("}id")}
    return posixpath.normpath(posixpath.join("/xl", targets[ids[sheet]])).lstrip("/")


def _chunks(archive: zipfile.ZipFile, member: str, ending: bytes) -> Iterator[bytes]:
    """A member in pieces that stop after `ending`, so that no match is cut in two."""
    rest = b""
    with archive.open(member) as file:
        while piece := file.read(1 << 20):
            whole, found, rest = (rest + piece).rpartition(ending)
            yield whole + found
    yield rest


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
