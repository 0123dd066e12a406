"""`report.html` for a solve, a frontier and a check."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from heuristics.checking import Verdict
from heuristics.model.effects import Effects, Impact, effects
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result
from heuristics.model.standing import Standing, calling_for_closures, standings
from heuristics.model.words import amount, exact, number, percent, share, trip, unit, zone_names
from heuristics.report import comparison, plots, sentences, standards, tables
from heuristics.report.assumptions import assumptions
from heuristics.report.figures import Format, new_figure, style, to_bytes
from heuristics.report.html import data_uri, environment
from heuristics.report.maps import MOST_ARROWS, has_map, map_key, plot_map
from heuristics.report.routes import main_routes
from heuristics.review.cautions import cautions_on
from heuristics.review.reasons import Reason
from heuristics.tradeoff.curve import Frontier, passing_through
from heuristics.version import __version__

_GRID_FACILITIES = 7  # as many as fit across a printed page
_GRID_SERVICES = 60


def solve_page(
    result: Result,
    curve: Frontier | None = None,
    on_users: Effects | None = None,
    reasons: Sequence[Reason] = (),
    reason_seconds: float = 0.0,
) -> str:
    """The report on a result, with the frontier and the reasons if given. `on_users` saves working out the effects."""
    problem = result.problem
    return _render(
        "solve.html",
        problem,
        plan=_plan(problem, result.outcome, on_users or effects(problem, result.plan)),
        frontier=curve and _frontier(passing_through(curve, result.outcome), result.outcome, zoom=True),
        reasons=reasons and tables.reasons(problem, reasons),
        sureness=sentences.reasons(reasons, reason_seconds),
        off_curve=sentences.plan_on_frontier(result, curve) if curve else "",
        left_out=sentences.LEFT_OUT if problem.extra_cost else "",
        result=result,
        surplus=sentences.surplus(result),
        proof=sentences.proof(result),
        convergence=_picture(plots.plot_convergence(result)),
        settings=problem.plain_settings(),
    )


def frontier_page(curve: Frontier, target: float | None = None) -> str:
    """The report on a frontier, with the plan for `target` in detail: by default the most at no extra cost.

    If none is free because the standards call for closures, it is the cheapest plan that meets them.
    """
    zoom = target is not None
    if target is None and curve.free and curve.free.benefit:
        target = curve.free.target
    elif target is None and calling_for_closures(curve.problem):
        target = sentences.cheapest_point(curve).benefit
    problem = curve.problem if target is None else curve.problem.with_target(target)
    outcome = None if target is None else problem.outcome(curve.plan(target))
    return _render(
        "frontier.html",
        problem,
        plan=outcome and _plan(problem, outcome, effects(problem, outcome.closed)),
        frontier=_frontier(curve, outcome, zoom),
        step=exact(curve.step),
        settings={key: value for key, value in problem.plain_settings().items() if key != "target"},
    )


def check_page(verdicts: Mapping[str, Verdict]) -> str:
    """The report on some plans, by name, beside each other and beside the best of equal benefit."""
    problem, plans = next(iter(verdicts.values())).problem, comparison.sides(verdicts)
    against = comparison.against_standards(problem, plans)
    details = [
        {
            "title": plan.title,
            "verdict": verdicts.get(plan.title) if place < len(verdicts) else None,
            "cautions": plan.cautions,
            "decision": sentences.decision(problem, plan.outcome),
            "capacity": sentences.capacity(problem, plan.outcome),
            "users": sentences.users(problem, plan.effects),
            "closed": tables.closed_offers(problem, plan.outcome, plan.effects),
            "standards": _standards(problem, plan.outcome, against[place][1]),
            "map": _map(problem, plan.outcome, plan.effects),
        }
        for place, plan in enumerate(plans)
        if place < len(verdicts)
        or not any((plan.outcome.closed == each.outcome.closed).all() for each in plans[:place])
    ]
    return _render(
        "check.html",
        problem,
        plans=details,
        standing={name: comparison.standing(verdict) for name, verdict in verdicts.items()},
        measures=comparison.measures(problem, plans),
        standards=standards.overview(against),
        shared=comparison.shared_counts(plans),
        closures=comparison.closures(problem, plans),
        settings=problem.plain_settings(),
    )


def _render(template: str, problem: Problem, settings: dict[str, Any], **content: Any) -> str:
    used = " ".join(f"{key}={str(value).lower()}" for key, value in settings.items() if value is not None)
    common = {"network": problem.network, "assumptions": assumptions(problem), "version": __version__}
    return environment().get_template(template).render(**common, settings=used, **content)


def _picture(drawn: Any, format: Format = "svg") -> str:
    return data_uri(to_bytes(drawn, format), format)


def _frontier(curve: Frontier, plan: Outcome | None, zoom: bool) -> dict[str, Any]:
    most = plots.shown_range(curve, plan) if zoom else math.inf
    with style():
        left, right = new_figure(7.6, 3.5).subplots(1, 2)
    plots.plot_frontier(curve, plan, left, most)
    plots.plot_utilisation(curve, plan, right, most)
    return {
        "free": sentences.free_closures(curve),
        "reach": sentences.reach(curve),
        "proof": sentences.frontier_proof(curve),
        "overshoots": any(point.benefit > point.target + curve.problem.tolerance for point in curve.points),
        "picture": _picture(left),
        "table": tables.frontier_points(curve, most),
        "is_cut": most < curve.points[-1].target,
    }


def _map(problem: Problem, outcome: Outcome, on_users: Effects) -> dict[str, Any] | None:
    if not has_map(problem.network):
        return None
    return {
        "picture": _picture(plot_map(problem, outcome, on_users), "png"),
        "key": map_key(problem, outcome),
        "cut_to": MOST_ARROWS if len(main_routes(problem.network, on_users)) > MOST_ARROWS else None,
    }


def _plan(problem: Problem, outcome: Outcome, on_users: Effects) -> dict[str, Any]:
    network = problem.network
    several = len(network.services) > 1
    as_grid = several and len(network.facilities) <= _GRID_FACILITIES and len(network.services) <= _GRID_SERVICES
    totals = [] if as_grid else ["Facility", "Service"] if several else ["Facility"]
    return {
        "decision": sentences.decision(problem, outcome),
        "benefit": sentences.benefit(problem, outcome),
        "cost": sentences.cost(problem, outcome),
        "capacity": sentences.capacity(problem, outcome),
        "utilisation": sentences.utilisation(problem, outcome),
        "users": sentences.users(problem, on_users),
        "cautions": cautions_on(problem, outcome, on_users),
        "standards": _standards(problem, outcome, standings(problem, outcome)),
        "figures": _key_figures(problem, outcome, on_users),
        "is_overloaded": problem.today.added.any(),
        "is_modelled": not problem.rule.is_observed,
        "splits_zones": problem.rule.splits_zones,
        "closed": tables.closed_offers(problem, outcome, on_users),
        "grid": as_grid and tables.utilisation_grid(problem, outcome),
        "totals": [tables.utilisation_totals(problem, outcome, by) for by in totals],
        "offers": several and not as_grid and tables.utilisation_by_offer(problem, outcome),
        "added": tables.added_capacity(problem, outcome),
        "map": _map(problem, outcome, on_users),
        "travel": network.has_travel and _picture(plots.plot_travel(problem, on_users)),
        "unit": unit(network, "travel"),
        "within": tables.within_limits(network, on_users),
        "impacts": _impacts(problem, on_users),
    }


def _standards(problem: Problem, outcome: Outcome, found: Sequence[Standing]) -> dict[str, Any] | None:
    if not found:
        return None
    return {
        "verdict": standards.verdict(found),
        "overview": standards.overview([("After", found)]),
        "details": standards.details(found),
        "faults": standards.fault_tables(problem, outcome, found),
    }


def _key_figures(problem: Problem, outcome: Outcome, on_users: Effects) -> list[tuple[str, str, str]]:
    """A label, a value, and what to compare it with."""
    network, overall, moved = problem.network, on_users.overall, on_users.moved
    figures = [
        ("Benefit", amount(network, "benefit", outcome.benefit), f"target {exact(problem.target)}"),
        ("Cost", amount(network, "cost", outcome.cost), f"today {number(problem.today.cost)}"),
        ("Utilisation", percent(outcome.utilisation), f"today {percent(problem.today.utilisation)}"),
        ("Has to move", amount(network, "demand", moved.demand), f"{share(moved.demand, overall.demand, 1)} of all"),
    ]
    if moved.before and moved.after:
        after = amount(network, "travel", moved.after.mean)
        figures.append(("Their mean trip", after, f"today {trip(moved.before.mean)}"))
    return figures


def _impacts(problem: Problem, on_users: Effects) -> dict[str, tables.Table]:
    def worst_first(named: dict[str, Impact]) -> list[tuple[str, Impact]]:
        return sorted(named.items(), key=lambda item: -item[1].displaced / (item[1].demand or 1))

    services = worst_first(on_users.by_service) if len(on_users.by_service) > 1 else []
    network, everyone = problem.network, [("All", on_users.overall)]
    everyone += [("Those who move", on_users.moved)] * bool(on_users.moved.after)
    found = {"By service" if services else "All users": tables.impacts(network, "", [*everyone, *services])}
    if on_users.by_group:
        groups = [(name or "(no group)", impact) for name, impact in worst_first(on_users.by_group)]
        found["By group" if network.groups else "By group of zones"] = tables.impacts(network, "Group", groups)
    if on_users.hardest_hit and len(problem.network.zones) > 1:
        names = zone_names(problem.network)
        zones = [(names[zone], impact) for zone, impact in on_users.hardest_hit.items()]
        found["The zones hit hardest"] = tables.impacts(network, "Zone", zones, spread=bool(services))
    return found
