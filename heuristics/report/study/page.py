"""Assemble a sweep's report: `runs.csv`, figures, tables, the IOHprofiler export and one HTML page."""

from collections import Counter
from collections.abc import Collection, Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from heuristics.data.atomic import remove, write_atomic
from heuristics.errors import InputError, counted, some
from heuristics.report.figures import style
from heuristics.report.html import data_uri, environment
from heuristics.report.study import curves, heat, inside, parameters, ranking, sizes, tables
from heuristics.report.study.ioh import write_ioh
from heuristics.report.study.looks import Looks, Picture, captioned
from heuristics.report.study.new_bests import announce_new_bests
from heuristics.report.study.runs import write_runs
from heuristics.report.study.table import Table
from heuristics.study.effects import Effect, parameter_effects
from heuristics.study.fairness import budget, cautions, seeds
from heuristics.study.results import Entry, by_size, grouped, read_entries, without_plan
from heuristics.study.statistics import Comparison, comparable, compare
from heuristics.study.store import Store

_MOST_BUDGETS = 6  # in the printed summary
# Files that only some reports have. One left by an earlier report would pass for part of this one.
_OCCASIONAL = (
    *(f"figures/{name}.*" for name in ("effects_*", "heat_map_*", "series_*", "critical_difference", "operators")),
    *("ioh/a*_f*.dat", "ioh/a*_f*.json"),
)


class Report(NamedTuple):
    """What the command prints of it."""

    summary: Table
    budgets: str
    verdict: str
    effects: Table
    effect_verdicts: list[str]
    cautions: list[str]
    new_bests: list[str]
    page: Path
    response: str = parameters.GAP


def write_report(store: Store, only: Container[str] | None, tolerance: float) -> Report:
    """Write into the store's folder. `only` has the keys of the runs to cover, and `tolerance` is the profile's."""
    every_run, folder = read_entries(store, only), store.folder
    if not every_run:
        raise InputError(f"{folder} holds no runs yet")
    write_runs(every_run, folder)
    entries, impossible = [entry for entry in every_run if not entry.none_exists], without_plan(every_run)
    shared = comparable(entries)
    comparison, coverage = compare(shared), f"{_left_out(impossible)} {coverage_note(entries, shared)}".strip()
    summaries = [tables.summary(entries), tables.summary_by_size(entries), tables.summary_by_instance(entries)]
    tests = [tables.ranks(comparison), tables.pairs(comparison)]
    variants, gaps, operators = tables.variants(every_run), tables.gaps(entries), tables.operators(entries)
    effects = parameter_effects(entries)
    by_parameter, by_value = parameters.effects_table(effects), parameters.levels_table(effects)
    idle = tables.few_evaluations(entries)
    for table in (*summaries, *tests, variants, gaps, operators, by_parameter, by_value, idle):
        table.write(folder / "tables")
    written, pictures = write_ioh(entries, folder / "ioh"), []
    with style():
        for name, title, picture in _figures(entries, shared, comparison, effects, tolerance) if shared else ():
            uri = data_uri(picture.write(folder / "figures" / name))
            written |= set(folder.glob(f"figures/{name}.*"))
            pictures.append({"name": name, "title": title, "uri": uri, "caption": picture.caption})
    for stale in {path for pattern in _OCCASIONAL for path in folder.glob(pattern)} - written:
        remove(stale)
    report = Report(
        summary=summaries[0],
        budgets=budgets(every_run),
        verdict=f"{coverage} {comparison.note}".strip(),
        effects=by_parameter,
        effect_verdicts=parameters.verdicts(entries, effects),
        cautions=[*cautions(entries), *filter(None, [comparison.caution])],
        new_bests=announce_new_bests(entries, folder),
        page=folder / "report.html",
    )
    template = environment("heuristics.report.study").get_template("sweep.html")
    page = template.render(
        report=report,
        name=folder.resolve().name,
        scope=scope(every_run),
        coverage=coverage,
        summaries=[table.shown() for table in summaries],
        variants=variants,
        gaps=gaps,
        operators=operators,
        levels=by_value,
        idle=idle,
        verdict=comparison.note,
        tests=[table for table in tests if table.rows],
        pictures=pictures,
        failures=[entry for entry in entries if entry.failed],
        impossible=impossible,
        machines=Counter(map(machine, every_run)),
    )
    write_atomic(report.page, page)
    return report


def _figures(
    entries: Sequence[Entry],
    shared: Sequence[Entry],
    comparison: Comparison,
    effects: Sequence[Effect],
    tolerance: float,
) -> Iterator[tuple[str, str, Picture]]:
    """Figures that pool instances use the `shared` runs, so that no variant is judged on easier instances."""
    looks = Looks(entries)
    for number, (solver, picture) in enumerate(parameters.main_effects(effects, looks), 1):
        own = [entry for entry in entries if entry.solver == solver]
        yield f"effects_{number}", f"Main effects for {solver}", captioned(picture.figure, own, picture.caption)
    for number, picture in enumerate(heat.heat_maps(shared, looks), 1):
        yield f"heat_map_{number}", f"Parameters ({number})", picture
    if comparison.decidable:
        yield "critical_difference", "Critical difference", ranking.critical_difference(shared, looks, comparison)
    yield "box_plots", "Gaps", sizes.box_plots(shared, looks)
    yield "convergence_seconds", "Convergence in time", curves.convergence(shared, looks, "seconds")
    yield "convergence_evaluations", "Convergence in evaluations", curves.convergence(shared, looks, "evaluations")
    yield "gap_by_size", "Gap by solver and size", sizes.gap_by_size(entries, looks)
    yield "time_to_target", "Time to target", curves.time_to_target(shared, looks)
    yield "performance_profile", "Performance profile", curves.performance_profile(shared, looks, tolerance)
    if len(by_size(entries)) > 1:
        yield "scaling", "Scaling", sizes.scaling(entries, looks)
    for number, (variant, picture) in enumerate(inside.series(entries, looks), 1):
        yield f"series_{number}", f"Inside a run of {variant}", picture
    if operators := inside.operators(entries, looks):
        yield "operators", "Operators", operators


def budgets(entries: Sequence[Entry]) -> str:
    """A sentence on the variants' limits and seeds."""
    variants = grouped(entries, lambda entry: entry.variant)
    alike = grouped(
        variants, lambda name: f"{budget(variants[name])}, and seed={seeds(variants[name]).replace(' ', '')}"
    )
    parts = [text + f" for {some(names)}" * (len(alike) > 1) for text, names in alike.items()]
    return f"Limits: {'; '.join(parts[:_MOST_BUDGETS])}{'; and others' * (len(parts) > _MOST_BUDGETS)}."


def scope(entries: Sequence[Entry]) -> str:
    """A sentence that counts the runs, variants and instances."""
    variants, problems = len({entry.variant for entry in entries}), len({entry.problem for entry in entries})
    return (
        f"{counted(len(entries), 'run')} of {counted(variants, 'solver variant')} on {counted(problems, 'instance')}."
    )


def _left_out(impossible: Collection[str]) -> str:
    """A sentence on the instances that have no plan, if there are any."""
    if not impossible:
        return ""
    return f"The tables, tests and figures leave out {counted(len(impossible), 'instance')} for which no plan exists."


def coverage_note(entries: Sequence[Entry], shared: Sequence[Entry]) -> str:
    """What the tests and the pooled figures leave out, if anything."""
    if len(shared) in (0, len(entries)):
        return ""
    kept = {entry.variant for entry in shared}
    left_out = some(dict.fromkeys(entry.variant for entry in entries if entry.variant not in kept))
    return (
        f"Not every variant has results on every instance, so tests and curves cover {scope(shared)}"
        + f" They leave out {left_out}." * bool(left_out)
    )


def machine(entry: Entry) -> str:
    """A run's hardware and versions."""
    hardware, versions = entry.record["hardware"], entry.record["versions"]
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return f"{hardware['processor']}, {hardware['cores']} cores, {hardware['system']}; {software}"
