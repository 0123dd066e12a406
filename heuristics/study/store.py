"""A sweep's folder: a JSON file per run, named by its key.

Each file appears whole or not at all, and none lists the others, so writers need no lock and a crash needs no repair.
"""

import json
import os
import warnings
from pathlib import Path
from typing import Literal

from heuristics.data.atomic import write_atomic
from heuristics.errors import DataWarning, InputError
from heuristics.study.task import FORMAT, HELPERS, Record, Task, former_key

Shelf = Literal["runs", "failures", "references"]
_MARKER = "sweep.json"
_FIELDS = {"format", "key", "solver", "config", "code", "network", "versions", "hardware"}


class Store:
    """Finished runs, failed ones, and the `exact` runs that gaps are measured against."""

    def __init__(self, folder: str | os.PathLike[str], *, create: bool = False) -> None:
        self.folder = Path(folder)
        marker = self.folder / _MARKER
        if self.folder.is_file():
            raise InputError(f"{folder} is a file; a sweep needs a folder")
        if not marker.exists():
            if not create:
                raise InputError(f"{folder} is not the folder of a sweep: it has no {_MARKER}")
            write_atomic(marker, json.dumps({"format": FORMAT}) + "\n")
        try:
            found = json.loads(marker.read_bytes())["format"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f'{marker} is damaged; it should hold {{"format": {FORMAT}}}') from None
        if found != FORMAT:
            raise InputError(f"{folder} is a sweep of format {found}; this version reads format {FORMAT}")

    def save(self, record: Record, *, reference: bool = False) -> None:
        """Keep a run. Its result replaces an earlier failure."""
        shelf: Shelf = "references" if reference else "runs" if "result" in record else "failures"
        try:
            write_atomic(self._path(shelf, record["key"]), json.dumps(record) + "\n")
        except OSError as error:
            raise OSError(
                f"cannot store a run in {self.folder}: {error.strerror or error}. "
                "Stored runs are safe; the same command will run the rest"
            ) from None
        if shelf == "runs":
            for key in {record["key"], former_key(record)} if any(map(record.get, HELPERS)) else {record["key"]}:
                self._path("failures", key).unlink(missing_ok=True)

    def has(self, task: Task) -> bool:
        """Whether a task's finished run has a file."""
        return self._path("runs", task.key).exists() or self._former(task) is not None

    def find(self, task: Task) -> Record | None:
        """A task's finished run, which gains what earlier versions did not record of the task."""
        record = self.load("runs", task.key) or self._former(task)
        if record and (lacking := {key: value for key, value in task.spec.items() if value and key not in record}):
            self.save(record := record | lacking)
        return record

    def _former(self, task: Task) -> Record | None:
        """A run from before helper files were hashed counts as made with those that it is first resumed with."""
        if not any(map(task.spec.get, HELPERS)) or not (record := self.load("runs", former_key(task.spec))):
            return None
        return record if all(record.get(key, task.spec.get(key)) == task.spec.get(key) for key in HELPERS) else None

    def load(self, shelf: Shelf, key: str) -> Record | None:
        """A record, or None if it is missing or damaged."""
        path = self._path(shelf, key)
        try:
            record: Record = json.loads(path.read_bytes())
            if record.keys() >= _FIELDS and ("error" in record or record.keys() >= {"result", "trace"}):
                return record
        except FileNotFoundError:
            return None
        except (ValueError, AttributeError):
            pass
        warnings.warn(f"{path} is damaged, and counts as missing", DataWarning, stacklevel=2)
        return None

    def records(self, shelf: Shelf) -> list[Record]:
        """Every whole record of one kind, in order of key."""
        keys = sorted(path.stem for path in (self.folder / shelf).glob("[!.]*.json"))
        return [record for key in keys if (record := self.load(shelf, key))]

    def _path(self, shelf: Shelf, key: str) -> Path:
        return self.folder / shelf / f"{key}.json"
