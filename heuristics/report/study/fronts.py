"""The report of a sweep with several objectives: `runs.csv`, tables of hypervolume, and its page."""

from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path
from typing import cast

import numpy as np

from heuristics.data.atomic import remove, write_atomic
from heuristics.data.write import write_csv
from heuristics.errors import InputError
from heuristics.report.figures import style
from heuristics.report.html import data_uri, environment
from heuristics.report.study import front_figures, parameters, tables
from heuristics.report.study.looks import Looks
from heuristics.report.study.page import Report, budgets, coverage_note, machine, scope
from heuristics.report.study.table import Column, Table, number
from heuristics.study.effects import parameter_effects
from heuristics.study.fairness import cautions
from heuristics.study.fronts import FrontEntry, read_front_entries
from heuristics.study.results import grouped, without_plan
from heuristics.study.statistics import comparable, compare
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
    if not every_run:
        raise InputError(f"{folder} holds no runs yet")
    write_front_runs(every_run, folder)
    entries = [entry for entry in every_run if not entry.none_exists]
    shared = cast(list[FrontEntry], comparable(entries))
    comparison, coverage = compare(shared), coverage_note(entries, shared)
    summary, by_instance, variants = _summary(entries), _by_instance(entries), tables.variants(every_run)
    tests = [tables.ranks(comparison), tables.pairs(comparison)]
    effects, response = parameter_effects(entries), parameters.SHORTFALL
    by_parameter, by_value = parameters.effects_table(effects, response), parameters.levels_table(effects, response)
    for table in (summary, by_instance, variants, *tests, by_parameter, by_value):
        table.write(folder / "tables")
    pictures = []
    with style():
        for name, title, picture in front_figures.figures(shared, effects, Looks(entries)) if shared else ():
            uri = data_uri(picture.write(folder / "figures" / name))
            pictures.append({"name": name, "title": title, "uri": uri, "caption": picture.caption})
    # One left by an earlier report would pass for part of this one.
    for path in (*folder.glob("figures/attainment_*"), *folder.glob("figures/effects_*")):
        if path.stem not in {picture["name"] for picture in pictures}:
            remove(path)
    report = Report(
        summary=summary,
        budgets=budgets(every_run),
        verdict=f"{coverage} {comparison.note}".strip(),
        effects=by_parameter,
        effect_verdicts=parameters.verdicts(entries, effects),
        cautions=[*cautions(entries), *filter(None, [comparison.caution])],
        new_bests=[],
        page=folder / "report.html",
        response=response,
    )
    template = environment("heuristics.report.study").get_template("fronts.html")
    page = template.render(
        report=report,
        name=folder.resolve().name,
        scope=scope(every_run),
        coverage=coverage,
        by_instance=by_instance,
        levels=by_value,
        variants=variants,
        verdict=comparison.note,
        tests=[table for table in tests if table.rows],
        pictures=pictures,
        failures=[entry for entry in entries if entry.failed],
        impossible=without_plan(every_run),
        machines=Counter(map(machine, every_run)),
    )
    write_atomic(report.page, page)
    return report


def write_front_runs(entries: Sequence[FrontEntry], folder: Path) -> Path:
    """Write `runs.csv`, with a column for each varied key, and return its path."""
    varied = sorted({key for entry in entries for key in entry.values})
    header = ["solver", "seed", "network", *varied, "hypervolume", "plans", *_OF_RESULT, "variant", "key", "error"]
    rows = [
        [
            *(entry.solver, entry.record["config"]["seed"], entry.network),
            *map(entry.values.get, varied),
            *(entry.hypervolume, len(entry.points)),
            *map(entry.record.get("result", {"status": "failed"}).get, _OF_RESULT),
            *(entry.variant, entry.record["key"], entry.error),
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
