"""The report of a sweep with several objectives: `runs.csv`, tables of hypervolume, and its page."""

from collections.abc import Container, Sequence
from pathlib import Path

import numpy as np

from heuristics.data.write import write_csv
from heuristics.report.study import front_figures, parameters
from heuristics.report.study.assembly import Assembly, Report
from heuristics.report.study.looks import Looks
from heuristics.report.study.table import Column, Table, number
from heuristics.study.effort import generations_of
from heuristics.study.fronts import FrontEntry, read_front_entries
from heuristics.study.results import grouped
from heuristics.study.store import Store

_SHARE = "{:.4f}".format
_OF_RESULT = ("status", "seconds", "evaluations", "stopped")
_MEANING = (
    "A run's hypervolume is a share of that of all runs' plans on its instance together, and 0 if it failed. The "
    "reference point lies a tenth of each objective's range beyond their worst values. The shortfall is what a "
    "hypervolume lacks of 1."
)


def write_front_report(store: Store, only: Container[str] | None) -> Report:
    """Write into the store's folder. `only` has the keys of the runs to cover."""
    every_run, folder = read_front_entries(store, only), store.folder
    assembly = Assembly(every_run, folder)
    write_front_runs(every_run, folder)
    entries, shared = assembly.entries, assembly.shared
    summary, by_instance = _summary(entries), _by_instance(entries)
    assembly.add_tables(summary, by_instance)
    assembly.add_figures(front_figures.figures(shared, assembly.effects, Looks(entries)) if shared else ())
    return assembly.finish("fronts.html", summary, parameters.SHORTFALL, by_instance=by_instance)


def write_front_runs(entries: Sequence[FrontEntry], folder: Path) -> Path:
    """Write `runs.csv`, with a column for each varied key, and return its path."""
    varied = sorted({key for entry in entries for key in entry.values})
    header = ["solver", "seed", "network", *varied, "hypervolume", "plans", *_OF_RESULT, "variant", "key", "error"]
    header += ["generations", "cpu_seconds"]
    rows = [
        [
            *(entry.solver, entry.record["config"]["seed"], entry.network),
            *map(entry.values.get, varied),
            *(entry.hypervolume, len(entry.points)),
            *map(entry.record.get("result", {"status": "failed"}).get, _OF_RESULT),
            *(entry.variant, entry.record["key"], entry.error),
            *(generations_of(entry.record), entry.record.get("cpu_seconds")),
        ]
        for entry in entries
    ]
    write_csv(folder / "runs.csv", header, rows)
    return folder / "runs.csv"


def _summary(entries: Sequence[FrontEntry]) -> Table:
    columns = [
        Column("variant", "Solver"),
        Column("runs", "Runs", number),
        Column("mean_hypervolume", "Mean hypervolume", _SHARE),
        Column("least_hypervolume", "Least", _SHARE),
        Column("median_plans", "Median plans", number),
        Column("failed", "Failed", number, optional=True),
    ]
    rows = []
    for variant, runs in grouped(entries, lambda entry: entry.variant).items():
        volumes, plans = [run.hypervolume for run in runs], float(np.median([len(run.points) for run in runs]))
        rows.append([variant, len(runs), float(np.mean(volumes)), min(volumes), plans, sum(run.failed for run in runs)])
    return Table("summary", "Summary", _MEANING, columns, rows)


def _by_instance(entries: Sequence[FrontEntry]) -> Table:
    variants, rows, best = list(dict.fromkeys(entry.variant for entry in entries)), [], set()
    for place, (instance, runs) in enumerate(grouped(entries, lambda entry: entry.instance).items()):
        by_variant = grouped(runs, lambda entry: entry.variant)
        means = {name: float(np.mean([run.hypervolume for run in own])) for name, own in by_variant.items()}
        rows.append([instance, *map(means.get, variants)])
        most = _SHARE(max(means.values()))
        best |= {(place, 1 + variants.index(name)) for name, mean in means.items() if _SHARE(mean) == most}
    columns = [Column("instance", "Instance"), *(Column(name, name, _SHARE) for name in variants)]
    note = "Means over seeds. The best of each row is bold."
    return Table("hypervolumes", "Hypervolume by instance", note, columns, rows, best=frozenset(best))
