"""A sweep's folder: a JSON file per run, named by its key.

Each file appears whole or not at all, and none lists the others, so writers need no lock and a crash needs no repair.

A run whose file is damaged or lacks a key counts as missing, with a warning. Two sweeps that both lack a run may both
do it.
"""

import json
import os
import warnings
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, Literal

from heuristics.data.atomic import write_atomic
from heuristics.errors import DataWarning, InputError, some
from heuristics.model.network import SIZES
from heuristics.study.task import FORMAT, HELPERS, Record, Task, former_key, objectives_of

Shelf = Literal["runs", "failures", "references"]
_MARKER = "sweep.json"
_OTHERS_FILES = ("report.html", "result.json", "frontier.json", "check.json", "pareto.json")
# What every record of format 1 has and a report reads, as a path of keys and a type.
_NUMBER = int | float
_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("key", "solver", "network.name", "network.fingerprint"), str),
    **dict.fromkeys(("config.solver", "config.settings", "config.stop"), dict),
    **dict.fromkeys(("format", "config.seed", *(f"network.{key}" for key in SIZES)), int),
    **dict.fromkeys(("code", "hardware.processor", "hardware.cores", "hardware.system"), object),
    **dict.fromkeys((f"versions.{key}" for key in ("rationalize", "python", "numpy", "numba", "deap", "highspy")), str),
}
_RESULT_FIELDS: dict[str, Any] = {
    **dict.fromkeys((f"result.{key}" for key in ("cost", "benefit", "target", "seconds", "evaluations")), _NUMBER),
    **{"result.status": str, "result.stopped": str, "result.closed": list, "result.bound": object, "trace": list},
}
_FRONT_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("result.seconds", "result.evaluations"), _NUMBER),
    **{"result.status": str, "result.stopped": str, "front": list, "history": list},
}


class Store:
    """Finished runs, failed ones, and the reference runs that gaps are measured against."""

    def __init__(self, folder: str | os.PathLike[str], *, create: bool = False) -> None:
        self.folder = Path(folder)
        marker = self.folder / _MARKER
        if self.folder.is_file():
            raise InputError(f"{folder} is a file; a sweep needs a folder")
        if not marker.exists():
            if not create:
                raise InputError(f"{folder} is not the folder of a sweep: it has no {_MARKER}")
            # Another sweep may be making this folder just now, so its marker is looked for again.
            if (taken := [name for name in _OTHERS_FILES if (self.folder / name).exists()]) and not marker.exists():
                raise InputError(f"{folder} holds {some(taken)} of another command; choose another --out")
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
            if _is_whole(record) and (shelf != "runs" or "result" in record):
                return record
        except FileNotFoundError:
            return None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            pass
        warnings.warn(f"{path} is damaged, and counts as missing", DataWarning, stacklevel=2)
        return None

    def records(self, shelf: Shelf) -> list[Record]:
        """Every whole record of one kind, in order of key."""
        keys = sorted(path.stem for path in (self.folder / shelf).glob("[!.]*.json"))
        return [record for key in keys if (record := self.load(shelf, key))]

    def holds_fronts(self) -> bool | None:
        """Whether the runs have several objectives, or None if there are none. A folder holds only one kind."""
        shelves: tuple[Shelf, ...] = "runs", "failures"
        with warnings.catch_warnings(action="ignore"):  # a damaged file is pointed out when the runs are read
            for shelf in shelves:
                for path in (self.folder / shelf).glob("[!.]*.json"):
                    if record := self.load(shelf, path.stem):
                        return bool(objectives_of(record))
        return None

    def _path(self, shelf: Shelf, key: str) -> Path:
        return self.folder / shelf / f"{key}.json"


def _is_whole(record: Record) -> bool:
    """False, or a LookupError or TypeError, if a part is missing or of another kind."""
    objectives = objectives_of(record)
    of_result = _FRONT_FIELDS if objectives else _RESULT_FIELDS
    fields = _FIELDS | (of_result if "result" in record else {"error": str})
    if not all(isinstance(reduce(getitem, path.split("."), record), kind) for path, kind in fields.items()):
        return False
    points = [point for key in ("trace", "front", "history") for point in record.get(key, ())]
    width = 2 + (len(objectives) or 1)
    return all(len(point) == width and all(isinstance(each, _NUMBER) for each in point) for point in points)
