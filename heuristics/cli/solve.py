"""`rationalize solve`: find the cheapest plan that meets a target, and write it up."""

import argparse
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import Destination, Saving, add_out, reserved
from heuristics.cli.inputs import add_json, configure, load_problem, one_network, with_network_sizes
from heuristics.cli.printing import IN_JSON, as_json, caution_lines, detail_lines, show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.cli.stopping import uninterrupted
from heuristics.data.atomic import write_atomic
from heuristics.data.plans import read_plan
from heuristics.data.write import SHEET_ROWS, write_csv, write_workbook
from heuristics.decomposition.enumeration import enumeration_seconds
from heuristics.errors import InputError
from heuristics.milp.export import export_milp
from heuristics.model.consequences.changes import (
    change_records,
    changed,
)
from heuristics.model.consequences.effects import Effects, effects
from heuristics.model.consequences.forecasts import preparation
from heuristics.model.consequences.standing import Standing, standings
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Interrupted, Result
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import require_number
from heuristics.report import catchments, sentences, standards, tables
from heuristics.report import outlook as ahead
from heuristics.report import reasons as why_words
from heuristics.report.agreement import agreed
from heuristics.report.decisions import decision, kind_of_changes
from heuristics.report.gains import against_target
from heuristics.report.routes import geojson, has_geojson
from heuristics.report.sheets import plan_sheet, trace_sheet
from heuristics.review import outlook, reasons
from heuristics.review.boundaries import Boundaries, boundaries
from heuristics.review.cautions import cautions_on
from heuristics.review.costs import net_saving
from heuristics.review.listing import can_list
from heuristics.solving import make_solver, make_stop, solve
from heuristics.tradeoff import Frontier, frontier

_FILES = ("plan.csv", "result.json", "trace.csv", "report.html")
_WORKBOOK, _GEOJSON = "plan.xlsx", "plan.geojson"
_CATCHMENT_FILES = ("assignment.csv", "boundaries.csv")
_ROWS = 15
_EXACT_FRONTIER_SECONDS = 10.0
_ROUGH_FRONTIER_SECONDS = 3.0
_QUICK_WHY_SECONDS = 1.0  # for `--json` without `--out`, where that is enough to list the patterns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK key=value",
        "a folder of CSV files, a workbook or a built-in name (campania), and settings such as target=20%% "
        "rule=closest max_travel=30 solver=ga stop.seconds=10; without NETWORK, one is generated",
    )
    add_out(parser, f"{', '.join(_FILES)} and, if the rule has them, {' and '.join(_CATCHMENT_FILES)}")
    add_json(parser)
    parser.add_argument("--workbook", action="store_true", help=f"with --out: write the plan as {_WORKBOOK} too")
    parser.add_argument("--start", metavar="PLAN.csv", help="a plan for the search to begin from")
    parser.add_argument("--export", metavar="MODEL", type=Path, help="first write the paper's MILP, as .mps or .lp")
    parser.add_argument(
        "--frontier-seconds", metavar="S", type=float, help="the time for the report's frontier; 0 leaves it out"
    )
    text = f"the time for the alternative to each closure or opening ({reasons.SECONDS:g} with --out); 0 leaves it out"
    parser.add_argument("--why-seconds", metavar="S", type=float, help=text)
    text = (
        f"the time for the best plan of each scenario, and of today ({outlook.SECONDS:g} with --out); 0 leaves it out"
    )
    parser.add_argument("--forecast-seconds", metavar="S", type=float, help=text)


def run(args: argparse.Namespace) -> int:
    for option in "frontier", "why", "forecast":
        if (seconds := getattr(args, f"{option}_seconds")) is not None:
            require_number(f"--{option}-seconds", seconds)
    if args.out is None and (args.workbook or args.frontier_seconds):
        raise InputError(f"{'--workbook' if args.workbook else '--frontier-seconds'} needs --out DIR")
    with reserved(args.out, [*_FILES, *_CATCHMENT_FILES, _WORKBOOK, _GEOJSON], args.overwrite) as destination:
        return _solve(args, destination)


def _solve(args: argparse.Namespace, destination: Destination | None) -> int:
    paths, overrides = split_words(args.words)
    source = one_network(paths)
    config, arguments = configure(with_network_sizes(source, overrides), args.config_dir)
    problem = load_problem(source, overrides, config)
    start = None if args.start is None else read_plan(args.start, problem.network)
    if args.export:
        make_solver(arguments["solver"]), make_stop(arguments["stop"])  # a slip in these should leave no file behind
        _export(problem, args.export, args.overwrite)
    interrupted = False
    try:
        with progress("Solving") as callback:
            result = solve(problem, start=start, callback=callback, **arguments)
    except Interrupted as interruption:
        result, interrupted = interruption.result, True

    with uninterrupted(), one_blas_thread():
        on_users = effects(problem, result.plan)
        cautions = cautions_on(problem, result.outcome, on_users)
        against = standings(problem, result.outcome)
        whole, scenarios = boundaries(problem, result.outcome), outlook.outlook(result)
        inputs = {"network": source, "overrides": overrides, "config_dir": args.config_dir, "start": args.start}
        record = result.to_dict() | {"effects": on_users.to_dict(), "inputs": inputs}
        record |= {"cautions": [caution._asdict() for caution in cautions], "why": None, "cheaper": None}
        record["standards"] = [each.to_dict(problem.network) for each in against]
        record["net_saving"] = net_saving(problem, result.outcome)
        record["boundaries"] = whole and whole.to_dict()
        record["forecast"] = scenarios and scenarios.to_dict()
        record["preparation"] = list(preparation(problem))
        names = [*_FILES, *[_WORKBOOK] * args.workbook, *[_GEOJSON] * has_geojson(problem.network)]
        names += [f"{name}.csv" for name in catchments.sheets(problem, result.outcome, whole)]
        saving = Saving(destination)
        saving.save_results(
            names, lambda folder: _save(folder, result, on_users, whole, record, args.workbook), interrupted
        )
        folder = saving.folder

    # The plan is safe, so Ctrl-C from here on only leaves out what is not worked out yet.
    curve, why, seconds = None, tuple[reasons.Reason, ...](), _why_seconds(args, problem)
    try:
        if scenarios and _forecast_seconds(args) and not interrupted and not saving.failure:
            with progress("Solving each scenario"):
                for so_far in outlook.with_rivals(scenarios, _forecast_seconds(args)):
                    scenarios = so_far
        if folder and not interrupted and not problem.extra_cost:
            with progress("Working out the frontier"):
                curve = _frontier(result, args.frontier_seconds)
        if seconds and not interrupted and not saving.failure:
            with progress(f"Pricing the {kind_of_changes(problem.network)}"):
                why = reasons.explain(problem, result.plan, seconds=seconds, jobs=result.options["jobs"])
            record["why"] = _why_record(why, seconds)
    except KeyboardInterrupt:
        interrupted = True

    def write_report(folder: Path) -> None:
        with progress("Writing the report"), one_blas_thread():
            from heuristics.report.pages import solve_page

            page = solve_page(result, curve, on_users, why, seconds, cautions, whole, scenarios)
            write_atomic(folder / "report.html", page)
            if record["why"] or curve or scenarios:
                write_atomic(folder / "result.json", as_json(record) + "\n")

    with uninterrupted():
        result, _, cheaper = agreed(result, curve, why)
        record |= {"status": result.status, "bound": result.bound, "proved_gap": result.proved_gap}
        record["cheaper"] = cheaper and _cheaper_record(problem, cheaper)
        record["forecast"] = scenarios and scenarios.to_dict()
        saving.save_report(write_report)
    if interrupted:
        saving.announce_interruption("the best plan")
    if problem.extra_cost and (args.out or args.why_seconds):
        print(sentences.LEFT_OUT, file=sys.stderr)
    if args.json:
        show_json(record)
    else:
        lines = _summary(result, cheaper, on_users, against, whole, saving, generated=source is None)
        lines += [*_on_scenarios(scenarios), *_on_reasons(result, why, seconds, in_full=not folder)]
        show([*lines, *caution_lines(cautions), *saving.closing_lines()])
    saving.raise_failure()
    return 130 if interrupted else 0


def _cheaper_record(problem: Problem, cheaper: Outcome) -> dict[str, Any]:
    return {"cost": cheaper.cost, "benefit": cheaper.benefit, **change_records(problem.network, cheaper.closed)}


def _why_record(why: Sequence[reasons.Reason], seconds: float) -> dict[str, Any]:
    kinds = {"closures": reasons.CLOSES, "openings": reasons.OPENS}
    lists = {key: [each.to_dict() for each in why if each.change == change] for key, change in kinds.items()}
    return {"seconds": seconds, **lists}


def _forecast_seconds(args: argparse.Namespace) -> float:
    if args.forecast_seconds is not None:
        return float(args.forecast_seconds)
    return outlook.SECONDS if args.out else 0.0


def _why_seconds(args: argparse.Namespace, problem: Problem) -> float:
    if problem.extra_cost:
        return 0.0
    if args.why_seconds is not None:
        return float(args.why_seconds)
    if args.out:
        return reasons.SECONDS
    return _QUICK_WHY_SECONDS if args.json and can_list(problem, _QUICK_WHY_SECONDS) else 0.0


def _export(problem: Problem, path: Path, overwrite: bool) -> None:
    if overwrite and path.is_file() and path.suffix.lower() in (".mps", ".lp"):
        with tempfile.TemporaryDirectory() as folder:
            export_milp(problem, draft := Path(folder, path.name))
            write_atomic(path, draft.read_bytes())
    else:
        export_milp(problem, path)
    print(f"wrote the model to {path}", file=sys.stderr)


def _save(
    folder: Path, result: Result, on_users: Effects, whole: Boundaries | None, record: dict[str, Any], workbook: bool
) -> None:
    write_csv(folder / "plan.csv", *plan_sheet(result.problem, result.outcome))
    write_atomic(folder / "result.json", as_json(record) + "\n")
    write_csv(folder / "trace.csv", *trace_sheet(result))
    for name, sheet in catchments.sheets(result.problem, result.outcome, whole).items():
        write_csv(folder / f"{name}.csv", *sheet)
    if workbook:
        fresh = catchments.sheets(result.problem, result.outcome, whole)
        sheets = {name: (header, list(rows)) for name, (header, rows) in fresh.items()}
        fitting = {name: sheet for name, sheet in sheets.items() if len(sheet[1]) < SHEET_ROWS}
        for name in sheets.keys() - fitting.keys():
            warnings.warn(f"{name}.csv has more rows than a sheet holds, so {_WORKBOOK} leaves it out", stacklevel=2)
        write_workbook(folder / _WORKBOOK, {"plan": plan_sheet(result.problem, result.outcome), **fitting})
    if has_geojson(result.problem.network):
        write_atomic(folder / _GEOJSON, as_json(geojson(result.problem, result.outcome, on_users)) + "\n")


def _frontier(result: Result, seconds: float | None) -> Frontier | None:
    if seconds is None:
        listable = enumeration_seconds(result.problem) <= _EXACT_FRONTIER_SECONDS / 2
        seconds = _EXACT_FRONTIER_SECONDS if listable else _ROUGH_FRONTIER_SECONDS
        if listable and result.details.get("method") == "enumeration":  # the solve shows how slow this machine is
            seconds = max(seconds, 3 * result.seconds)
    if not seconds:
        return None
    limit, jobs = {"seconds": seconds}, result.options["jobs"]
    return frontier(result.problem, seed=result.seed, stop=limit, jobs=jobs, start=result.plan)


def _standards(problem: Problem, against: Sequence[Standing]) -> list[str]:
    """The paragraphs on the standards, or nothing if there are none."""
    if not against:
        return []
    return [
        standards.verdict(problem, against) or "No standard is set for these figures.",
        *table_lines(standards.overview([("After", against)]), _ROWS, IN_JSON),
        *standards.faults(problem, against),
        *detail_lines(against),
        "",
    ]


def _on_scenarios(scenarios: outlook.Outlook | None) -> list[str]:
    if scenarios is None:
        return []
    return ["", *table_lines(ahead.scenario_table(scenarios), _ROWS, IN_JSON), *ahead.findings(scenarios)]


def _on_reasons(result: Result, why: Sequence[reasons.Reason], seconds: float, in_full: bool) -> list[str]:
    """The runners-up and, `in_full` where no report has them, the alternatives to every change."""
    lines = []
    if why and in_full:
        lines += ["", why_words.sureness(why, seconds)]
        for change in reasons.OPENS, reasons.CLOSES:
            lines += table_lines(why_words.alternatives(result.problem, why, change), _ROWS)
    if runners_up := table_lines(why_words.runners_up(result, why), _ROWS, IN_JSON):
        lines += ["", "The best other sites, with all else unchanged:", *runners_up]
    return lines


def _summary(
    result: Result,
    cheaper: Outcome | None,
    on_users: Effects,
    against: Sequence[Standing],
    whole: Boundaries | None,
    saving: Saving,
    generated: bool,
) -> list[str]:
    problem, outcome, folder = result.problem, result.outcome, saving.folder
    rows = None if saving.failure and not folder else _ROWS  # a plan that could not be saved is printed in full
    rest = f", in {folder / 'plan.csv'}" if folder else "; --out DIR writes them all"
    opened = table_lines(tables.opened_offers(problem, outcome, on_users, sources=2), rows, rest)
    closed = table_lines(tables.closed_offers(problem, outcome, on_users, destinations=2), rows, rest)
    proof = sentences.beaten(result, cheaper) if cheaper else sentences.proof(result)
    return [
        f"Plan for {'the generated network ' * generated}{problem.network.name}",
        *preparation(problem),
        "",
        decision(problem, outcome),
        *(["What opens:", *opened, "What closes:", *closed] if opened and closed else opened + closed),
        "",
        sentences.capacity(problem, outcome),
        *table_lines(tables.added_capacity(problem, outcome), rows, rest),
        "",
        *_standards(problem, against),
        against_target(problem, outcome),
        *sentences.surplus(result),
        sentences.cost(problem, outcome),
        *(catchments.redrawing_alone(problem) if changed(problem.network, outcome.closed).any() else []),
        *sentences.net_saving(problem, outcome),
        sentences.utilisation(problem, outcome),
        sentences.users(problem, on_users),
        *catchments.whole_zones(problem, outcome, whole),
        *sentences.calibration(problem),
        f"{proof} ({result.solver}, {result.seconds:.2f} s)",
    ]
