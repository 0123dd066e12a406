"""The report of a sweep with one objective: `runs.csv`, figures, tables, the IOHprofiler export and its page."""

from collections.abc import Container, Iterator

from heuristics.report.study import curves, heat, inside, parameters, ranking, sizes, tables
from heuristics.report.study.assembly import Assembly, Report, remove_stale
from heuristics.report.study.ioh import write_ioh
from heuristics.report.study.looks import Looks, Picture, captioned
from heuristics.report.study.new_bests import announce_new_bests
from heuristics.report.study.runs import write_runs
from heuristics.study.integral import MEANINGS, PRIMAL_GAP, in_words
from heuristics.study.results import Entry, by_size, read_entries
from heuristics.study.store import Store


def write_report(store: Store, only: Container[str] | None, tolerance: float, measure: str = PRIMAL_GAP) -> Report:
    """Write into the store's folder. `only` has the keys of the runs to cover, and `tolerance` is the profile's."""
    every_run, folder = read_entries(store, only, measure), store.folder
    assembly = Assembly(every_run, folder)
    write_runs(every_run, folder)
    entries = assembly.entries
    summaries = [tables.summary(entries), tables.summary_by_size(entries), tables.summary_by_instance(entries)]
    gaps, operators, idle = tables.gaps(entries), tables.operators(entries), tables.few_evaluations(entries)
    assembly.add_tables(*summaries, gaps, operators, idle)
    assembly.add_figures(_figures(assembly, tolerance) if assembly.shared else ())
    remove_stale(folder, ("ioh/a*_f*.dat", "ioh/a*_f*.json"), write_ioh(entries, folder / "ioh"))
    return assembly.finish(
        "sweep.html",
        summaries[0],
        in_words(measure),
        announce_new_bests(entries, folder),
        summaries=[table.shown() for table in summaries],
        gaps=gaps,
        operators=operators,
        idle=idle,
        meaning=MEANINGS[measure],
    )


def _figures(assembly: Assembly[Entry], tolerance: float) -> Iterator[tuple[str, str, Picture]]:
    """Each figure with its file's name and its title."""
    entries, shared, comparison = assembly.entries, assembly.shared, assembly.comparison
    looks = Looks(entries)
    response = in_words(entries[0].measure)
    for number, (solver, picture) in enumerate(parameters.main_effects(assembly.effects, looks, response), 1):
        own = [entry for entry in entries if entry.solver == solver]
        yield f"effects_{number}", f"Main effects for {solver}", captioned(picture.figure, own, picture.caption)
    for number, picture in enumerate(heat.heat_maps(shared, looks), 1):
        yield f"heat_map_{number}", f"Parameters ({number})", picture
    if comparison.decidable:
        yield "critical_difference", "Critical difference", ranking.critical_difference(shared, looks, comparison)
    yield "box_plots", "Gaps", sizes.box_plots(shared, looks)
    yield "convergence_seconds", "Convergence in time", curves.convergence(shared, looks, "seconds")
    yield "convergence_evaluations", "Convergence in evaluations", curves.convergence(shared, looks, "evaluations")
    for number, picture in enumerate(curves.convergence_by_instance(entries, looks), 1):
        yield f"convergence_by_instance_{number}", f"Convergence on each instance ({number})", picture
    yield "gap_by_size", "Gap by solver and size", sizes.gap_by_size(entries, looks)
    yield "time_to_target", "Time to target", curves.time_to_target(shared, looks)
    yield "performance_profile", "Performance profile", curves.performance_profile(shared, looks, tolerance)
    if len(by_size(entries)) > 1:
        yield "scaling", "Scaling", sizes.scaling(entries, looks)
    for number, (variant, picture) in enumerate(inside.series(entries, looks), 1):
        yield f"series_{number}", f"Inside a run of {variant}", picture
    if operators := inside.operators(entries, looks):
        yield "operators", "Operators", operators
