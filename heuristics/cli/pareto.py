"""`rationalize pareto`: the plans that no other beats on several objectives at once."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import Destination, Saving, add_out, reserved
from heuristics.cli.inputs import add_json, load_problem, one_network, top_key, with_network_sizes
from heuristics.cli.printing import as_json, show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.cli.stopping import uninterrupted
from heuristics.config import load_config, solve_arguments
from heuristics.data.atomic import write_atomic
from heuristics.data.write import write_csv
from heuristics.model.consequences.forecasts import preparation
from heuristics.model.result import Interrupted
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.objectives.computing import front_stop, pareto
from heuristics.objectives.definitions import DEFAULT_OBJECTIVES, OBJECTIVES, default_settings
from heuristics.objectives.front import Front
from heuristics.objectives.solvers import make_front_solver
from heuristics.report import comparison, sentences, standards
from heuristics.report.decisions import decision
from heuristics.report.front import finding, front_sheet, options, proof, values_table
from heuristics.report.sheets import plan_sheet
from heuristics.report.shortlist import MOST_WEIGHED, Shortlist, adoptable

_FILES = ("front.csv", "pareto.json", "report.html")
_MOST_SHORTLISTED = 12
_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK key=value",
        f"a network, 'objectives=[{','.join(DEFAULT_OBJECTIVES)}]' with two or more of {', '.join(OBJECTIVES)}, and "
        "settings as for solve; solver= is auto, exact, nsga2 or nsga2_textbook",
    )
    add_out(parser, f"{', '.join(_FILES)} and each plan's table")
    add_json(parser)
    parser.add_argument("--shortlist", metavar="K", type=int, help="compare K moderate plans that differ")


def run(args: argparse.Namespace) -> int:
    if args.shortlist is not None:
        require_number("--shortlist", args.shortlist, least=1, most=_MOST_SHORTLISTED, whole=True)
    with reserved(args.out, [*_FILES, "plan-[0-9]*.csv"], args.overwrite) as destination:
        return _search(args, destination)


def configure(source: str | None, overrides: Sequence[str], config_dir: str | None) -> tuple[list[str], dict[str, Any]]:
    """The overrides and the config. Both get the objectives' own defaults, for the keys that were not typed."""
    default = {"objectives": f"[{','.join(DEFAULT_OBJECTIVES)}]"}
    config = load_config(with_network_sizes(source, overrides), config_dir, default)
    typed = set(map(top_key, overrides))
    added = {key: value for key, value in default_settings(config["objectives"]).items() if key not in typed}
    return [*overrides, *(f"{key}={value}" for key, value in added.items())], config | added


def _search(args: argparse.Namespace, destination: Destination | None) -> int:
    paths, typed = split_words(args.words)
    source = one_network(paths)
    overrides, config = configure(source, typed, args.config_dir)
    arguments = solve_arguments(config)
    make_front_solver(arguments["solver"]), front_stop(arguments["stop"])  # a slip should not wait for the network
    problem, interrupted = load_problem(source, overrides, config), False
    try:
        with progress("Searching for the front"):
            front = pareto(problem, config["objectives"], **arguments)
    except Interrupted as interruption:
        front, interrupted = interruption.result, True

    with uninterrupted(), one_blas_thread():
        shortlist = adoptable(front, args.shortlist) if args.shortlist else Shortlist([], "")
        inputs = {"network": source, "overrides": typed, "config_dir": args.config_dir}
        record = front.to_dict() | {"shortlist": [place + 1 for place in shortlist.places], "inputs": inputs}
        plans = {f"plan-{place + 1}.csv": place for place in front.shortlist(MOST_WEIGHED).tolist()}
        saving = Saving(destination)
        saving.save_results([*_FILES, *plans], lambda folder: _save(folder, front, record, plans), interrupted)
        saving.save_report(lambda folder: _report(folder, front, shortlist))
        if interrupted:
            saving.announce_interruption("the front")
        if args.json:
            show_json(record)
        else:
            closing = saving.closing_lines()
            if closing and overrides != typed:
                closing.append("To `check` one of these plans, add target=0, which is the default only here.")
            if overrides != typed and (lowest := -math.ceil(front.problem.candidate_benefit)):
                closing.append(f"By default, closures must pay for every opening. target={lowest} lifts that.")
            show(_summary(front, saving) + _compared(front, shortlist) + closing)
    saving.raise_failure()
    return 130 if interrupted else 0


def _save(folder: Path, front: Front, record: dict[str, Any], plans: dict[str, int]) -> None:
    with progress("Writing the results"):
        write_csv(folder / "front.csv", *front_sheet(front))
        write_atomic(folder / "pareto.json", as_json(record) + "\n")
        for name, place in plans.items():
            outcome = front.problem.outcome(front.plans[place], with_travel=False)
            write_csv(folder / name, *plan_sheet(front.problem, outcome))


def _report(folder: Path, front: Front, shortlist: Shortlist) -> None:
    with progress("Writing the report"):
        from heuristics.report.front_page import front_page

        write_atomic(folder / "report.html", front_page(front, shortlist.places, shortlist.method))


def _summary(front: Front, saving: Saving) -> list[str]:
    count, network, notes = len(front.plans), front.problem.network, []
    if count > _ROWS:
        rest = "front.csv has them all" if saving.folder else "--out DIR writes them all"
        notes.append(f"  These are {_ROWS} of the plans, spread over the front; {rest}.")
    if count > MOST_WEIGHED and saving.folder:
        notes.append(f"  {MOST_WEIGHED} plans have a table of their own, and pareto.json has every plan in full.")
    return [
        f"Trade-offs for {network.name}",
        *preparation(front.problem),
        "",
        finding(front),
        *table_lines(values_table(front, front.shortlist(_ROWS))),
        *notes,
        "",
        *sentences.calibration(front.problem),
        f"{proof(front)} ({front.solver}, {front.seconds:.2f} s)",
    ]


def _compared(front: Front, shortlist: Shortlist) -> list[str]:
    """The shortlist side by side, as `check` shows plans."""
    if not shortlist.places:
        return []
    problem, plans = front.problem, options(front, shortlist.places)
    against = comparison.against_standards(problem, plans)
    tables = [
        values_table(front, np.array(shortlist.places)),
        comparison.measures(problem, plans),
        *[standards.overview(against)] * bool(against[0][1]),
        comparison.shared_counts(problem, plans),
    ]
    lines = ["", "The shortlist:", shortlist.method]
    for table in tables:
        lines += [*table_lines(table), ""]
    for plan in plans:
        lines.append(f"{plan.title}: {decision(problem, plan.outcome)}")
        lines += [f"  Caution ({code}): {message}" for code, message in plan.cautions]
    return lines
