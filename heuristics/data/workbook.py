"""Workbooks: .xlsx and .ods."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineWorkbook

from heuristics.data import limits
from heuristics.data.grid import Grid, Row, cell_text
from heuristics.data.survey import ods_faults, xlsx_faults
from heuristics.errors import InputError


class Workbook:
    """A workbook that is within the limits. Formulas are never run: a cell holds the value saved with it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check(str(path), unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
            self._ods_faults = ods_faults(archive, str(path)) if "content.xml" in archive.namelist() else None
            # From memory, so that no file stays open and locked.
            self._book = CalamineWorkbook.from_filelike(file)
        self.sheets = self._book.sheet_names

    def grid(self, sheet: str) -> Grid:
        """The rows of a sheet, numbered as a spreadsheet shows them."""
        where = f"{self._path}, sheet {sheet}"
        return Grid(where, self._rows(sheet, where), assume_point=False)

    def _rows(self, sheet: str, where: str) -> Iterator[Row]:
        with self._guarded():
            if self._ods_faults is None:
                with zipfile.ZipFile(self._path) as archive:
                    faults = xlsx_faults(archive, sheet, where)
            else:
                faults = self._ods_faults[sheet]
            cells = self._book.get_sheet_by_name(sheet)
            if cells.start is None:
                return
            # Calamine gives the empty rows above the cells, but not the empty columns to their left.
            margin = [""] * cells.start[1]
            for index, values in enumerate(cells.iter_rows()):
                row = [*margin, *map(cell_text, values)]
                for column, fault in faults.get(index, {}).items():
                    if column < len(row):
                        row[column] = fault
                yield index + 1, row

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (InputError, PermissionError, MemoryError):
            raise
        except BaseException as error:
            # A damaged archive fails in many ways, and a panic in calamine is not even an `Exception`.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self._path}: not a readable workbook ({error}); if it has a password or is in another format, "
                "save it as a plain .xlsx"
            ) from None
