"""Assemble a sweep's report: `runs.csv`, figures, tables, the IOHprofiler export and one HTML page."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from heuristics.data.atomic import write_atomic
from heuristics.data.problems import counted
from heuristics.errors import InputError, some
from heuristics.report.figures import style, to_bytes
from heuristics.report.html import data_uri, environment
from heuristics.report.study import curves, heat, ranking, sizes, tables
from heuristics.report.study.ioh import write_ioh
from heuristics.report.study.looks import Looks
from heuristics.report.study.runs import write_runs
from heuristics.report.study.table import Table
from heuristics.study.results import Entry, by_size, read_entries
from heuristics.study.statistics import Comparison, comparable, compare
from heuristics.study.store import Store

# Files that only some reports have. One left by an earlier report would pass for part of this one.
_OCCASIONAL = ("figures/heat_map_*.p??", "figures/critical_difference.p??", "ioh/a*_f*.dat", "ioh/a*_f*.json")


def write_report(store: Store, only: Container[str] | None = None) -> tuple[Table, str, Path]:
    """Write into the store's folder, and return the summary, the verdict of the tests and the page's path."""
    entries, folder = read_entries(store, only), store.folder
    if not entries:
        raise InputError(f"{folder} holds no runs yet")
    write_runs(entries, folder)
    shared = comparable(entries)
    comparison = compare(shared)
    summaries = [tables.summary(entries), tables.summary_by_size(entries), tables.summary_by_instance(entries)]
    tests = [tables.ranks(comparison), tables.pairs(comparison)]
    for table in summaries + tests:
        table.write(folder / "tables")
    written, pictures = write_ioh(entries, folder / "ioh"), []
    with style():
        for name, title, figure in _figures(entries, shared, comparison) if shared else ():
            path, png = folder / "figures" / f"{name}.png", to_bytes(figure)
            write_atomic(path, png)
            write_atomic(path.with_suffix(".pdf"), to_bytes(figure, "pdf"))
            written |= {path, path.with_suffix(".pdf")}
            pictures.append({"name": name, "title": title, "uri": data_uri(png)})
    for stale in {path for pattern in _OCCASIONAL for path in folder.glob(pattern)} - written:
        stale.unlink(missing_ok=True)
    coverage = _coverage(entries, shared)
    page = (
        environment("heuristics.report.study")
        .get_template("sweep.html")
        .render(
            name=folder.resolve().name,
            scope=_scope(entries),
            coverage=coverage,
            summaries=[table.shown() for table in summaries],
            verdict=comparison.note,
            tests=[table for table in tests if table.rows],
            pictures=pictures,
            failures=[entry for entry in entries if entry.failed],
            machines=Counter(map(_machine, entries)),
        )
    )
    write_atomic(folder / "report.html", page)
    return summaries[0], f"{coverage} {comparison.note}".strip(), folder / "report.html"


def _figures(
    entries: Sequence[Entry], shared: Sequence[Entry], comparison: Comparison
) -> Iterator[tuple[str, str, Figure]]:
    """Figures that pool instances use the `shared` runs, so that no variant is judged on easier instances."""
    looks = Looks(entries)
    if comparison.critical_difference is not None:
        diagram = ranking.critical_difference(shared, looks, comparison.ranks, comparison.critical_difference)
        yield "critical_difference", "Critical difference", diagram
    yield "convergence_seconds", "Convergence in time", curves.convergence(shared, looks, "seconds")
    yield "convergence_evaluations", "Convergence in evaluations", curves.convergence(shared, looks, "evaluations")
    yield "gap_by_size", "Gap by solver and size", sizes.gap_by_size(entries, looks)
    yield "time_to_target", "Time to target", curves.time_to_target(shared, looks)
    yield "performance_profile", "Performance profile", curves.performance_profile(shared, looks)
    if len(by_size(entries)) > 1:
        yield "scaling", "Scaling", sizes.scaling(entries, looks)
    for number, figure in enumerate(heat.heat_maps(shared, looks), 1):
        yield f"heat_map_{number}", f"Parameters ({number})", figure


def _scope(entries: Sequence[Entry]) -> str:
    variants, problems = len({entry.variant for entry in entries}), len({entry.problem for entry in entries})
    return (
        f"{counted(len(entries), 'run')} of {counted(variants, 'solver variant')} on {counted(problems, 'instance')}."
    )


def _coverage(entries: Sequence[Entry], shared: Sequence[Entry]) -> str:
    """What the tests and the pooled figures leave out, if anything."""
    if len(shared) in (0, len(entries)):
        return ""
    kept = {entry.variant for entry in shared}
    left_out = some(dict.fromkeys(entry.variant for entry in entries if entry.variant not in kept))
    return (
        f"Not every variant has results on every instance, so tests and curves cover {_scope(shared)}"
        + f" They leave out {left_out}." * bool(left_out)
    )


def _machine(entry: Entry) -> str:
    hardware, versions = entry.record["hardware"], entry.record["versions"]
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return f"{hardware['processor']}, {hardware['cores']} cores, {hardware['system']}; {software}"
