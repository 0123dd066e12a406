"""`trials.csv`: the record of a search, which a resumed search extends and never loses.

The file has each trial's parameters, its score, the `instances` that it ran and whether it was `dropped`. A score below
0 beat the best known cost.
"""

import csv
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from heuristics.data.atomic import write_atomic
from heuristics.data.write import csv_cell, write_csv
from heuristics.errors import InputError
from heuristics.study.releases import is_early
from heuristics.study.store import Store
from heuristics.study.tuning import Trial

_FILE = "trials.csv"
Row = dict[str, str]  # the cells that are not empty, by heading


def require_resumable(folder: Path) -> None:
    """Refuse the folder of a search that early 0.1.0 began. Its holdout and its trials were chosen otherwise."""
    if stored := _read(folder / _FILE):
        began_early = "trial" in stored[0] and "dropped" not in stored[0]
    elif (folder / "training" / "sweep.json").is_file():
        began_early = any(map(is_early, Store(folder / "training").records("runs")))
    else:
        began_early = False
    if began_early:
        raise InputError(
            f"{folder} holds a search by an early release of rationalize 0.1.0, which this version cannot continue: "
            "it would try other values and hold out other networks. Nothing was changed; choose another --out. "
            f"A winner in {folder / 'conf'} still works, and `rationalize report` opens training and holdout there"
        )


class TrialLog:
    """The trials of a search so far, and their file.

    A resumed search replays the stored trials, and writes only once it has passed them. If it takes another course,
    because the command or a library has changed, the stored file is kept under another name.
    """

    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self.trials: list[Trial] = []
        self._path, self._say = folder / _FILE, say
        self._stored = _read(self._path)

    def add(self, trial: Trial) -> None:
        """Record the next trial."""
        number = len(self.trials)
        self.trials.append(trial)
        if number < len(self._stored):
            if _row(number, trial) == self._stored[number]:
                return
            self._keep_stored(number)
        _write(self._path, self.trials)

    def _keep_stored(self, number: int) -> None:
        names = (self._path.with_stem(f"trials-earlier-{place}") for place in count(1))
        kept = next(path for path in names if not path.exists())
        write_atomic(kept, self._path.read_bytes())
        self._stored = []
        self._say(f"warning: This search differs from the stored one at trial {number}. That one is kept as {kept}.")


def _cells(number: int, trial: Trial) -> dict[str, object]:
    values = {f"solver.{key}": value for key, value in trial.values.items()}
    outcome = {"error": trial.error, "instances": trial.instances, "dropped": trial.dropped}
    return {"trial": number, "score": trial.score, **values, **outcome}


def _row(number: int, trial: Trial) -> Row:
    return {key: text for key, value in _cells(number, trial).items() if (text := csv_cell(value))}


def _read(path: Path) -> list[Row]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            return [{key: text for key, text in row.items() if text} for row in csv.DictReader(file)]
        except csv.Error:
            return [{}]  # this matches no trial, so the file is kept


def _write(path: Path, trials: Sequence[Trial]) -> None:
    keys = dict.fromkeys(f"solver.{key}" for trial in trials for key in trial.values)
    header = ["trial", "score", *keys, "error", "instances", "dropped"]
    write_csv(path, header, (map(_cells(number, trial).get, header) for number, trial in enumerate(trials)))
