"""`rationalize check`: score anyone's plan, and name each constraint that it breaks."""

import argparse
import json
import warnings
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from heuristics.checking import Verdict, check
from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.inputs import add_json, configure, load_problem, top_key, with_network_sizes
from heuristics.cli.printing import show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.data.plans import read_plan
from heuristics.data.suite import find_instance
from heuristics.errors import InputError, some
from heuristics.model.effects import Effects
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import is_useful
from heuristics.model.settings import Settings
from heuristics.report import sentences
from heuristics.report.tables import Table, travel_cells
from heuristics.report.words import NOTHING, exact, number, percent, zone_names

_MOST_VIOLATIONS = 50
_MOST_GROUPS = 10
_MILP = {
    "confirmed": "The paper's MILP confirms the optimum.",
    "unfinished": "Not confirmed by the paper's MILP: it ran out of time. stop.seconds gives it longer.",
    "not run": "Not confirmed by the paper's MILP: the network is too large for it.",
    "disagrees": "THE SOLVERS DISAGREE: the paper's MILP beat a plan that was called optimal. Please report this.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK PLAN.csv key=value",
        "a network, a table with the columns facility, service and closed, and settings as for solve",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    paths, overrides = split_words(args.words)
    if len(paths) != 2:
        raise InputError(f"expected NETWORK and PLAN.csv, but got {some(map(repr, paths)) or 'neither'}")
    config, arguments = configure(with_network_sizes(paths[0], overrides), args.config_dir)
    problem = load_problem(paths[0], overrides, config)
    plan = read_plan(paths[1], problem.network)
    given = set(map(top_key, overrides))
    _warn_of_other_settings(Path(paths[1]), problem, given)
    with progress("Looking for a better plan") as callback:
        verdict = check(problem, plan, callback=callback, **arguments)
    if args.json:
        show_json(verdict.to_dict())
    else:
        show(_summary(verdict, paths[1], default_target="target" not in given and not find_instance(paths[0])))
    return 0 if verdict.feasible else 1


def _warn_of_other_settings(plan: Path, problem: Problem, given: set[str]) -> None:
    """A plan that `solve` wrote scores differently if its settings are not repeated, and they are easy to forget."""
    record = plan.with_name("result.json")
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if plan.stem != "plan" or not record.is_file():
            return
        made = asdict(Settings()) | json.loads(record.read_bytes())["settings"]  # older results lack later settings
        now = problem.plain_settings()
        if other := [_as_typed(key, made[key]) for key in now if key not in given and made[key] != now[key]]:
            warnings.warn(f"{record} was made with {' '.join(other)}, which this check does not use", stacklevel=2)


def _as_typed(key: str, value: object) -> str:
    if isinstance(value, dict):
        return " ".join(_as_typed(f"{key}.{name}", each) for name, each in value.items())
    return f"{key}={value if isinstance(value, str) else json.dumps(value)}"


def _summary(verdict: Verdict, name: str, default_target: bool) -> list[str]:
    problem, outcome, broken = verdict.problem, verdict.outcome, verdict.violations
    lines = [f"{name} meets the target and every constraint." if verdict.feasible else f"{name} is not feasible:"]
    lines += [f"  {sentence}" for sentence in broken[:_MOST_VIOLATIONS]]
    if len(broken) > _MOST_VIOLATIONS:
        lines.append(f"  and {len(broken) - _MOST_VIOLATIONS:,} more; --json lists them all")
    if default_target and not problem.meets_target(np.asarray(outcome.benefit)):
        lines.append("No target was given, so the default applies; target=0 checks the other constraints alone.")
    lines += [
        "",
        f"It closes {sentences.closures(problem, outcome)}.",
        sentences.benefit(problem, outcome),
        sentences.cost(problem, outcome),
        *sentences.calibration(problem),
        "",
        *table_lines(_comparison(verdict)),
        "",
    ]
    return [*lines, *_standing(verdict)]


def _comparison(verdict: Verdict) -> Table:
    problem = verdict.problem
    columns = {"This plan": _measures(problem, verdict.outcome, verdict.effects)}
    if verdict.best and verdict.best_effects:
        title = "Best of equal benefit" if verdict.best.status == "optimal" else "Best found of equal benefit"
        columns[title] = _measures(problem, verdict.best.outcome, verdict.best_effects)
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    return Table(
        ["", *columns], [(label, *(each.get(label, NOTHING) for each in columns.values())) for label in labels]
    )


def _measures(problem: Problem, outcome: Outcome, effects: Effects) -> dict[str, str]:
    overall = effects.overall
    found = {
        "Offers closed": f"{outcome.closed.sum():,}",
        "Benefit": exact(outcome.benefit),
        "Cost": number(outcome.cost),
        "Capacity added": number(outcome.added.sum()),
        "Utilisation": percent(outcome.utilisation, 1),
        "Demand that has to move": number(overall.displaced),
    }
    if effects.unserved:
        found["Demand left with no offer"] = number(effects.unserved)
    if overall.before:
        titles = "Mean trip", "90th percentile", "Worst trip"
        for title, before, after in zip(titles, travel_cells(overall.before), travel_cells(overall.after), strict=True):
            found[f"{title} (today {before})"] = after
    for group, impact in list(effects.by_group.items())[:_MOST_GROUPS]:
        if impact.before:
            label = f"Mean trip, {group or 'no group'} (today {number(impact.before.mean)})"
            found[label] = travel_cells(impact.after)[0]
    if effects.hardest_hit and len(problem.network.zones) > 1:
        found["Zone hit hardest"] = zone_names(problem.network)[next(iter(effects.hardest_hit))]
    return found


def _standing(verdict: Verdict) -> list[str]:
    """How the plan compares with the optimum, and how sure that is."""
    best, optimum = verdict.best, verdict.optimum
    if best is None:
        return ["No plan of this benefit meets the constraints, so there is nothing to compare it with."]
    lines = []
    network = verdict.problem.network
    if best.cost < verdict.cost * (1 - 1e-9) or not verdict.feasible:
        changes = {"keeps": verdict.outcome.closed & ~best.plan, "closes": best.plan & ~verdict.outcome.closed}
        for verb, offers in changes.items():
            if offers.any():
                lines.append(
                    f"The other plan {verb} {some(map(network.describe_offer, np.flatnonzero(offers).tolist()))}."
                )
    if not verdict.feasible:
        return [*lines, "An infeasible plan has no gap to the optimum."]
    if optimum is None:
        bound = f" There is no useful bound on it. {sentences.evidence(best)}"
        if best.bound and is_useful(best.bound, best.cost):
            bound = f" No plan of equal benefit costs less than {number(best.bound)}."
        lines.append(f"The optimum was not proved in the time allowed; stop.seconds gives it longer.{bound}")
    elif verdict.cost <= optimum.cost * (1 + 1e-9):
        lines.append("This plan is optimal for the target.")
    else:
        relative = "" if verdict.gap is None else f" ({percent(verdict.gap, 2)})"
        lines.append(
            f"The optimum for the target costs {number(optimum.cost)}; "
            f"this plan costs {number(verdict.cost - optimum.cost)}{relative} more."
        )
    if optimum and not optimum.cost and verdict.milp != "disagrees":
        return [*lines, "An optimum of 0 needs no confirming: no cost is negative."]
    if verdict.problem.own_cost:
        return [*lines, "Not confirmed by the paper's MILP, which cannot follow capacity_cost."]
    return [*lines, _MILP[verdict.milp]]
