"""`rationalize frontier`: the least cost for every target."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import Destination, Saving, add_out, reserved
from heuristics.cli.inputs import add_json, load_problem, one_network, top_key, with_network_sizes
from heuristics.cli.printing import as_json, show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.cli.stopping import uninterrupted
from heuristics.config import load_config
from heuristics.data.atomic import write_atomic
from heuristics.data.write import write_csv
from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.consequences.changes import (
    change_records,
)
from heuristics.model.result import FORMAT, Interrupted
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import Settings
from heuristics.model.words import exact
from heuristics.report import sentences, tables
from heuristics.report.sheets import frontier_sheet, plan_sheet
from heuristics.tradeoff import Frontier, frontier
from heuristics.version import __version__

_FILES = ("frontier.csv", "frontier.json", "report.html")
_MOST_PLANS = 250
_IDLE = {"target": "every target is covered, and --plan writes the plan of one", "solver": "it has its own method"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK key=value",
        "a network and settings as for solve; step= spaces the targets, and stop.seconds= limits the search",
    )
    add_out(parser, ", ".join(_FILES))
    add_json(parser)
    parser.add_argument(
        "--plan",
        metavar="TARGET",
        action="append",
        default=[],
        help="with --out: write plan-TARGET.csv for a target such as 14 or 20%%, for `free` (the most at no extra "
        "cost) or for `all`; may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    _require_plans(args.plan, args.out)
    with reserved(args.out, [*_FILES, "plan-[0-9]*.csv", "plan--[0-9]*.csv"], args.overwrite) as destination:
        return _work_out(args, destination)


def _work_out(args: argparse.Namespace, destination: Destination | None) -> int:
    paths, overrides = split_words(args.words)
    source = one_network(paths)
    config = load_config(with_network_sizes(source, overrides), args.config_dir, {"step": None})
    for key in sorted(_IDLE.keys() & map(top_key, overrides)):
        warnings.warn(f"{key} plays no part in a frontier: {_IDLE[key]}", stacklevel=2)
    problem = load_problem(source, overrides, config)
    interrupted = False
    try:
        with progress("Working out the frontier"):
            curve = frontier(problem, **{key: config[key] for key in ("step", "seed", "stop", "jobs")})
    except Interrupted as interruption:
        curve, interrupted = interruption.result, True

    with uninterrupted():
        inputs = {"network": source, "overrides": overrides, "config_dir": args.config_dir}
        record = _record(curve) | {"seed": config["seed"], "inputs": inputs, "interrupted": interrupted}
        targets, missed = _targets(curve, args.plan)
        plans = {f"plan-{target:.15g}.csv": target for target in targets}
        featured = targets[0] if targets and args.plan[0] != "all" else None
        saving = Saving(destination)
        saving.save_results([*_FILES, *plans], lambda folder: _save(folder, curve, record, plans), interrupted)
        saving.save_report(lambda folder: _report(folder, curve, featured))
    if interrupted:
        saving.announce_interruption("the frontier")
    if args.json:
        show_json(record)
    else:
        show(_summary(curve) + saving.closing_lines())
    saving.raise_failure()
    if interrupted:
        return 130
    if missed:
        most = curve.points[-1].benefit
        message = f"no plan was found for --plan {some(missed)}; the most benefit found is {exact(most)}"
        raise InfeasibleError(message, most, proved=False)
    return 0


def _require_plans(wanted: Sequence[str], out: Path | None) -> None:
    if wanted and out is None:
        raise InputError("--plan needs --out DIR")
    for word in set(wanted) - {"free", "all"}:
        try:
            Settings(target=word)
        except InputError:
            raise InputError(f"--plan {word} is not valid; expected a target such as 14 or 20%, free or all") from None


def _targets(curve: Frontier, wanted: Sequence[str]) -> tuple[list[float], list[str]]:
    """The targets whose plans were asked for, and the requests that have no plan."""
    targets, missed = [], []
    for word in wanted:
        if word == "all":
            stride = -(-len(curve.points) // (_MOST_PLANS + 1))
            if stride > 1:
                warnings.warn(f"--plan all writes 1 in {stride} of the {len(curve.points):,} plans", stacklevel=2)
            targets += [point.target for point in curve.points[::stride]]
        elif word == "free":
            targets += [curve.free.target] if curve.free else []
            missed += [] if curve.free else [word]
        else:
            target = Settings(target=word).absolute_target(curve.problem.total_benefit)
            try:
                curve.plan(target)
                targets.append(target)
            except InputError:
                missed.append(word)
    return targets, missed


def _record(curve: Frontier) -> dict[str, Any]:
    problem, network, free = curve.problem, curve.problem.network, None
    if curve.free:
        free = curve.free.to_dict() | change_records(network, curve.plan(curve.free.target))
    return {
        "format": FORMAT,
        "step": curve.step,
        "free": free,
        "free_is_most": curve.free_is_most,
        "undecided": curve.undecided,
        "today": {"cost": problem.today.cost, "utilisation": problem.today.utilisation},
        "unchanged": {"cost": problem.unchanged.cost, "utilisation": problem.unchanged.utilisation},
        "points": [point.to_dict() for point in curve.points],
        "seconds": curve.seconds,
        "settings": {key: value for key, value in problem.plain_settings().items() if key != "target"},
        "network": {"name": network.name, "fingerprint": network.fingerprint},
        "version": __version__,
    }


def _save(folder: Path, curve: Frontier, record: dict[str, Any], plans: dict[str, float]) -> None:
    with progress("Writing the results"), one_blas_thread():
        write_csv(folder / "frontier.csv", *frontier_sheet(curve))
        write_atomic(folder / "frontier.json", as_json(record) + "\n")
        for name, target in plans.items():
            outcome = curve.problem.outcome(curve.plan(target), with_travel=False)
            write_csv(folder / name, *plan_sheet(curve.problem, outcome))


def _report(folder: Path, curve: Frontier, featured: float | None) -> None:
    with progress("Writing the report"), one_blas_thread():
        from heuristics.report.pages import frontier_page

        write_atomic(folder / "report.html", frontier_page(curve, featured))


def _summary(curve: Frontier) -> list[str]:
    table = tables.frontier_points(curve)
    thinned = f"  These are {len(table.rows)} of {len(curve.points):,} targets, in steps of {exact(curve.step)}."
    return [
        f"Frontier for {curve.problem.network.name}",
        "",
        *table_lines(table),
        *[thinned] * (len(table.rows) < len(curve.points)),
        "",
        sentences.free_closures(curve),
        sentences.reach(curve),
        *sentences.calibration(curve.problem),
        sentences.frontier_proof(curve),
    ]
