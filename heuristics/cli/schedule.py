"""`rationalize schedule`: what to close or open in each of several periods."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import Destination, Saving, add_out, reserved
from heuristics.cli.inputs import add_json, load_problem, one_network, top_key, with_network_sizes
from heuristics.cli.printing import as_json, show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.cli.stopping import uninterrupted
from heuristics.config import load_config, solve_arguments
from heuristics.data.atomic import write_atomic
from heuristics.data.write import write_csv
from heuristics.errors import InputError
from heuristics.model.consequences.forecasts import preparation
from heuristics.model.result import Interrupted
from heuristics.model.running.workers import one_blas_thread
from heuristics.report import sentences, timeline
from heuristics.report.sheets import plan_sheet
from heuristics.scheduling.computing import schedule
from heuristics.scheduling.periods import Timing
from heuristics.scheduling.result import Schedule
from heuristics.solving import make_solver, make_stop

OWN_KEYS = {"targets": None, "years": None, "discount": 0}
_FILES = ("schedule.csv", "schedule.json", "report.html")
_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK key=value",
        "a network, 'targets=[10%%,20%%,30%%]' with the benefit to reach by each period, perhaps "
        "'years=[2027,2029,2031]' and discount=3.5%%, and settings as for solve",
    )
    add_out(parser, f"{', '.join(_FILES)} and each period's plan")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    with reserved(args.out, [*_FILES, "plan-[0-9]*.csv"], args.overwrite) as destination:
        return _schedule(args, destination)


def _schedule(args: argparse.Namespace, destination: Destination | None) -> int:
    paths, overrides = split_words(args.words)
    source = one_network(paths)
    if "target" in map(top_key, overrides):
        raise InputError("a schedule has a target for each period, so write 'targets=[10%,20%]' and not target")
    config = load_config(with_network_sizes(source, overrides), args.config_dir, OWN_KEYS)
    own, arguments = {key: config[key] for key in OWN_KEYS}, solve_arguments(config)
    Timing.read(**own), make_solver(arguments["solver"]), make_stop(arguments["stop"])  # before a large network loads
    problem, interrupted = load_problem(source, overrides, config), False
    try:
        with progress("Scheduling") as callback:
            found = schedule(problem, callback=callback, **own, **arguments)
    except Interrupted as interruption:
        found, interrupted = interruption.result, True

    with uninterrupted(), one_blas_thread():
        record = found.to_dict() | {"preparation": list(preparation(problem))}
        record["inputs"] = {"network": source, "overrides": overrides, "config_dir": args.config_dir}
        plans = [f"plan-{period.year or period.number}.csv" for period in found.periods]
        saving = Saving(destination)
        saving.save_results([*_FILES, *plans], lambda folder: _save(folder, found, record, plans), interrupted)
        saving.save_report(lambda folder: _report(folder, found))
        if interrupted:
            saving.announce_interruption("the best schedule")
        if args.json:
            show_json(record)
        else:
            show(_summary(found, saving))
    saving.raise_failure()
    return 130 if interrupted else 0


def _save(folder: Path, found: Schedule, record: dict[str, Any], plans: Sequence[str]) -> None:
    write_csv(folder / "schedule.csv", *timeline.changes_sheet(found))
    write_atomic(folder / "schedule.json", as_json(record) + "\n")
    for name, period in zip(plans, found.periods, strict=True):
        write_csv(folder / name, *plan_sheet(found.problem, period.outcome))


def _report(folder: Path, found: Schedule) -> None:
    with progress("Writing the report"):
        from heuristics.report.timeline_page import timeline_page

        write_atomic(folder / "report.html", timeline_page(found))


def _summary(found: Schedule, saving: Saving) -> list[str]:
    network, folder = found.problem.network, saving.folder
    rows = None if saving.failure and not folder else _ROWS  # a schedule that could not be saved is printed in full
    rest = f", in {folder}" if folder else "; --out DIR writes them all"
    return [
        f"Schedule for {network.name}",
        *preparation(found.problem),
        "",
        timeline.decision(found),
        *table_lines(timeline.overview(found)),
        "",
        *table_lines(timeline.changes(found), rows, rest),
        "",
        timeline.building(found),
        *table_lines(timeline.built(found), rows, rest),
        *timeline.short_lived(found),
        "",
        timeline.moving_twice(found),
        timeline.cost(found),
        *sentences.calibration(found.problem),
        f"{timeline.proof(found)} ({found.solver}, {found.seconds:.2f} s)",
        *saving.closing_lines(),
    ]
