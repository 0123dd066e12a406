"""Workbooks: .xlsx and .ods.

The value of a merged cell applies to its whole range.
"""

import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from heuristics.data import limits
from heuristics.data.formats.grid import Grid, Row, cell_text, column_letters
from heuristics.data.formats.survey import Merge, Survey, survey_ods, survey_xlsx
from heuristics.data.problems import Problems
from heuristics.errors import InputError, counted, some


class Workbook:
    """A workbook that is within the limits. Formulas are never run: a cell holds the value saved with it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check(str(path), unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
            self._ods_surveys = survey_ods(archive, str(path)) if "content.xml" in archive.namelist() else None
            # From memory, so that no file stays open and locked.
            self._book = CalamineWorkbook.from_filelike(file)
        self.sheets = self._book.sheet_names

    def grid(self, sheet: str, problems: Problems) -> Grid:
        """The rows of a sheet, numbered as a spreadsheet shows them. What is hidden is read, with a warning."""
        where = f"{self._path}, sheet {sheet}"
        with self._guarded():
            if self._ods_surveys is None:
                with zipfile.ZipFile(self._path) as archive:
                    survey = survey_xlsx(archive, sheet, where)
            else:
                survey = self._ods_surveys[sheet]
        if any(each.name == sheet and each.visible != SheetVisibleEnum.Visible for each in self._book.sheets_metadata):
            problems.warn(f"{where}: the sheet is hidden, and is read all the same")
        rows = _noting_hidden(
            _unmerged(self._rows(sheet, survey), survey.merges, where, problems), survey, where, problems
        )
        return Grid(where, rows, assume_point=False, has_merges=bool(survey.merges))

    def _rows(self, sheet: str, survey: Survey) -> Iterator[Row]:
        with self._guarded():
            cells = self._book.get_sheet_by_name(sheet)
            if cells.start is None:
                return
            # Calamine gives the empty rows above the cells, but not the empty columns to their left.
            margin = [""] * cells.start[1]
            for index, values in enumerate(cells.iter_rows()):
                row = [*margin, *map(cell_text, values)]
                for column, fault in survey.faults.get(index, {}).items():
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


def _unmerged(rows: Iterable[Row], merges: list[Merge], where: str, problems: Problems) -> Iterator[Row]:
    """Give each cell of a merged range its value. A title or a note, which is alone in its row, stays one cell."""
    starting, active, numbers = defaultdict(list), list[tuple[Merge, str]](), dict[str, None]()
    for merge in merges:
        starting[merge.top].append(merge)
    for number, row in rows:
        if active or number - 1 in starting:
            active = [(merge, value) for merge, value in active if merge.bottom >= number]
            filled = sum(bool(cell.strip()) for cell in row)
            own = [merge for merge in starting.get(number - 1, ()) if merge.left < len(row)]
            is_title = filled == 1 and not active
            active += [(merge, row[merge.left]) for merge in own if not (is_title and merge.right > merge.left + 1)]
            for merge, value in active if filled else ():
                row[merge.left : merge.right] = [value] * len(row[merge.left : merge.right])
                if number > merge.top + 1 and value.strip().replace(".", "", 1).isdecimal():
                    numbers[f"{column_letters(merge.left)}{merge.top + 1}"] = None
        yield number, row
    if numbers:
        problems.warn(
            f"{where}: a merged number counts in full for each of its rows ({some(numbers)}); split any total"
        )


def _noting_hidden(rows: Iterable[Row], survey: Survey, where: str, problems: Problems) -> Iterator[Row]:
    runs, hidden = sorted(survey.hidden_rows, key=lambda run: -run.start), []
    for number, row in rows:
        while runs and runs[-1].stop < number:
            runs.pop()
        if runs and number - 1 in runs[-1] and "".join(row).strip():
            hidden.append(str(number))
        yield number, row
    if hidden:
        problems.warn(
            f"{where}: {counted(len(hidden), 'hidden row')} read all the same ({some(hidden)}); to leave rows out, "
            "delete them or use `where` in network.yaml"
        )
