"""`report.html` for a solve, a frontier and a check."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from heuristics.checking import Verdict
from heuristics.model.consequences.changes import (
    changed,
    opens,
    unbuilt,
)
from heuristics.model.consequences.effects import Effects, Impact, effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.consequences.standing import Standing, calling_for_closures, standings
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result
from heuristics.model.words import exact, percent, unit, zone_names
from heuristics.report import catchments, comparison, plots, sentences, standards, tables
from heuristics.report import outlook as ahead
from heuristics.report import reasons as why
from heuristics.report.agreement import agreed
from heuristics.report.assumptions import assumptions
from heuristics.report.catchment_maps import catchment_maps
from heuristics.report.decisions import decision, kind_of_changes
from heuristics.report.figures import Format, new_figure, style, to_bytes
from heuristics.report.gains import against_target, of_equal_gain
from heuristics.report.headline import key_figures
from heuristics.report.html import data_uri, environment
from heuristics.report.load_plots import loads_part
from heuristics.report.maps import has_map, map_caption, map_key, plot_map
from heuristics.report.shading import darkest_harm, shade_depths
from heuristics.report.verdict import on_feasible, on_solved
from heuristics.review.advice import Advised
from heuristics.review.boundaries import Boundaries, boundaries
from heuristics.review.cautions import Caution, cautions_on
from heuristics.review.outlook import Outlook, outlook
from heuristics.review.reasons import OPENS, Reason
from heuristics.tradeoff.curve import Frontier, Point
from heuristics.version import __version__

_GRID_FACILITIES = 7  # as many as fit across a printed page
_GRID_SERVICES = 60
_MOST_ROWS = 40  # of closures, receivers and additions together; longer lists go to an appendix


def solve_page(
    result: Result,
    curve: Frontier | None = None,
    on_users: Effects | None = None,
    reasons: Sequence[Reason] = (),
    reason_seconds: float = 0.0,
    cautions: Sequence[Caution] | None = None,
    whole: Boundaries | None = None,
    scenarios: Outlook | None = None,
) -> str:
    """The report on a result, with the frontier, the reasons and the `scenarios`' own best plans if given.

    `on_users`, `cautions` and the boundaries of `whole` zones save working them out again.
    """
    result, curve, cheaper = agreed(result, curve, reasons)
    problem = result.problem
    plan = _plan(problem, result.outcome, on_users or effects(problem, result.plan), cautions, whole)
    frontier = curve and _frontier(curve, result.outcome, zoom=True, is_plan_proved=result.status == "optimal")
    proof = sentences.beaten(result, cheaper) if cheaper else sentences.proof(result)
    sureness, scenarios = why.sureness(reasons, reason_seconds), scenarios or outlook(result)
    on_forecast = ahead.findings(scenarios) if scenarios else []
    left_out = sentences.LEFT_OUT if problem.extra_cost else Advised("")
    return render(
        "solve.html",
        problem,
        plan=plan,
        frontier=frontier,
        reasons=why.alternatives(problem, reasons),
        opening_reasons=why.alternatives(problem, reasons, OPENS),
        runners_up=why.runners_up(result, reasons),
        next_best=why.next_best(result, reasons),
        scenarios=scenarios and ahead.scenario_table(scenarios),
        on_forecast=on_forecast,
        for_today=on_forecast[0].finding if scenarios and scenarios.for_today else "",
        sureness=sureness,
        ties=why.ties(result, reasons),
        left_out=left_out,
        redrawing=catchments.redrawing_alone(problem) if changed(problem.network, result.plan).any() else [],
        result=result,
        surplus=sentences.surplus(result),
        proof=proof,
        judgement=on_solved(result.status == "optimal", cheaper is not None, plan["cautions"]),
        convergence=_picture(plots.plot_convergence(result)),
        advice=advice_lines(
            [*plan["cautions"], proof, sureness, *on_forecast, frontier["proof"] if frontier else left_out]
        ),
        settings=problem.plain_settings(),
    )


def frontier_page(curve: Frontier, target: float | None = None) -> str:
    """The report on a frontier, with the plan for `target` in detail: by default the most at no extra cost.

    If none is free because the standards call for closures, it is the cheapest plan that meets them.
    """
    zoom = target is not None
    if target is None and curve.free and _is_worth_showing(curve, curve.free):
        target = curve.free.target
    elif target is None and calling_for_closures(curve.problem):
        target = sentences.cheapest_point(curve).benefit
    problem = curve.problem if target is None else curve.problem.with_target(target)
    outcome = None if target is None else problem.outcome(curve.plan(target))
    plan = _plan(problem, outcome, effects(problem, outcome.closed)) if outcome else {}
    frontier = _frontier(curve, outcome, zoom)
    return render(
        "frontier.html",
        problem,
        plan=plan,
        frontier=frontier,
        advice=advice_lines([*plan.get("cautions", ()), frontier["proof"]]),
        step=exact(curve.step),
        settings={key: value for key, value in problem.plain_settings().items() if key != "target"},
    )


def _is_worth_showing(curve: Frontier, point: Point) -> bool:
    """Whether its plan has a benefit, or moves services for none."""
    return bool(point.benefit or opens(curve.problem.network, curve.plan(point.target)).any())


def check_page(verdicts: Mapping[str, Verdict], misses_default_target: bool = False) -> str:
    """The report on some plans, by name, beside each other and beside the best of equal benefit.

    With `misses_default_target`, the page says that the target which a plan misses is one that nobody chose.
    """
    problem, plans = next(iter(verdicts.values())).problem, comparison.sides(verdicts)
    against = comparison.against_standards(problem, plans)
    distinct = [
        place
        for place, plan in enumerate(plans)
        if place < len(verdicts)
        or not any((plan.outcome.closed == each.outcome.closed).all() for each in plans[:place])
    ]
    on_target = sentences.default_target(problem) if misses_default_target else Advised("")
    darkest = darkest_harm(shade_depths(problem.network, plan.effects.zone_harm) for plan in plans)
    details, advice = [], advice_lines([on_target])
    for place in distinct:
        plan = plans[place]
        verdict = verdicts[plan.title] if place < len(verdicts) else None
        standing = comparison.standing(verdict) if verdict else []
        violations = comparison.plain_violations(verdict) if verdict else []
        advice += [f"{plan.title}: {line}" for line in advice_lines([*plan.cautions, *standing])]
        details.append(
            {
                "title": plan.title,
                "verdict": verdict,
                "judgement": on_feasible(plan.cautions) if verdict and verdict.feasible else None,
                "violations": violations,
                "faults": tables.Table(["The plan does not meet"], [[each] for each in violations]),
                "standing": standing,
                "cautions": plan.cautions,
                "decision": decision(problem, plan.outcome),
                "capacity": sentences.capacity(problem, plan.outcome),
                "benefit": against_target(problem, plan.outcome) if verdict else "",
                "cost": " ".join([sentences.cost(problem, plan.outcome), *sentences.net_saving(problem, plan.outcome)]),
                "users": sentences.users(problem, plan.effects),
                "opened": tables.opened_offers(problem, plan.outcome, plan.effects),
                "loads": loads_part(problem, plan.outcome),
                "closed": tables.closed_offers(problem, plan.outcome, plan.effects),
                "receivers": tables.receivers(problem, plan.outcome),
                "added": tables.added_capacity(problem, plan.outcome, with_loads=False),
                "standards": _standards(problem, plan.outcome, against[place][1]),
                "map": map_part(problem, plan.outcome, plan.effects, darkest),
                "catchments": catchments_part(problem, plan.outcome, plan.effects),
            }
        )
    return render(
        "check.html",
        problem,
        plans=details,
        on_target=on_target,
        as_much=of_equal_gain(problem, or_more=True),
        as_scored=catchments.AS_SCORED if problem.rule.guarantees.least_cost else "",
        measures=comparison.measures(problem, plans),
        standards=standards.overview(against),
        shared=comparison.shared_counts(problem, [plans[place] for place in distinct]),
        closures=comparison.closures(problem, [plans[place] for place in distinct]),
        advice=advice,
        settings=problem.plain_settings(),
    )


def advice_lines(found: Iterable[Caution | Advised]) -> list[str]:
    """What the page leaves out of its findings, for its assumptions. A caution's advice goes under its code."""
    lines = (f"{each.code}: {each.advice}" if isinstance(each, Caution) else each.advice for each in found)
    return list(dict.fromkeys(filter(None, lines)))


def render(template: str, problem: Problem, settings: dict[str, Any], **content: Any) -> str:
    used = " ".join(f"{key}={str(value).lower()}" for key, value in settings.items() if value is not None)
    common = {"network": problem.network, "assumptions": assumptions(problem), "version": __version__}
    common |= {"kind_of_changes": kind_of_changes(problem.network), "has_forecast": has_forecast(problem)}
    return environment().get_template(template).render(**common, settings=used, **content)


def _picture(drawn: Any, format: Format = "svg") -> str:
    return data_uri(to_bytes(drawn, format), format)


def _frontier(curve: Frontier, plan: Outcome | None, zoom: bool, is_plan_proved: bool = False) -> dict[str, Any]:
    most = plots.shown_range(curve, plan) if zoom else math.inf
    with style():
        left, right = new_figure(7.6, 3.5).subplots(1, 2)
    plots.plot_frontier(curve, plan, left, most)
    plots.plot_utilisation(curve, plan, right, most)
    return {
        "free": sentences.free_closures(curve),
        "reach": sentences.reach(curve),
        "proof": sentences.frontier_proof(curve, most),
        "is_plan_proved": is_plan_proved and any(each.status != "optimal" for each in tables.shown_points(curve, most)),
        "overshoots": any(point.benefit > point.target + curve.problem.tolerance for point in curve.points),
        "picture": _picture(left),
        "today": sentences.today_expanded(curve.problem),
        "table": tables.frontier_points(curve, most),
        "is_cut": len(tables.shown_points(curve, most)) < len(tables.shown_points(curve)),
    }


def map_part(
    problem: Problem, outcome: Outcome, on_users: Effects, darkest: float | None = None
) -> dict[str, Any] | None:
    """The map is a PNG, so its size does not grow with the number of zones or the detail of their outlines."""
    if not has_map(problem.network):
        return None
    return {
        "picture": _picture(plot_map(problem, outcome, on_users, darkest=darkest), "png"),
        "caption": map_caption(problem, outcome, on_users),
        "key": map_key(problem, outcome),
    }


def catchments_part(
    problem: Problem, outcome: Outcome, on_users: Effects, whole: Boundaries | None = None
) -> dict[str, Any] | None:
    """The new catchments, if users are directed and any of them move."""
    if not (problem.rule.guarantees.least_cost and on_users.moved.demand):
        return None
    return {
        "maps": catchment_maps(problem, outcome, on_users),
        "changes": catchments.changes(problem, outcome, on_users, whole),
        "whole_zones": " ".join(catchments.whole_zones(problem, outcome, whole)),
        "broken": catchments.broken_limits(whole),
    }


def _plan(
    problem: Problem,
    outcome: Outcome,
    on_users: Effects,
    cautions: Sequence[Caution] | None = None,
    whole: Boundaries | None = None,
) -> dict[str, Any]:
    network = problem.network
    several = len(network.services) > 1
    sites = len(network.facilities) - int(unbuilt(network, outcome.closed).sum())
    as_grid = several and sites <= _GRID_FACILITIES and len(network.services) <= _GRID_SERVICES
    lists = {
        "closed": tables.closed_offers(problem, outcome, on_users),
        "receivers": tables.receivers(problem, outcome),
        "added": tables.added_capacity(problem, outcome, with_loads=False),
    }
    return {
        **lists,
        "opened": tables.opened_offers(problem, outcome, on_users),
        "loads": loads_part(problem, outcome),
        "has_forecast": has_forecast(problem),
        "has_appendix": sum(len(table.rows) for table in lists.values()) > _MOST_ROWS,
        "roll": tables.closures_by_name(problem, outcome),
        "decision": decision(problem, outcome),
        "benefit": against_target(problem, outcome),
        "cost": " ".join([sentences.cost(problem, outcome), *sentences.net_saving(problem, outcome)]),
        "capacity": sentences.capacity(problem, outcome),
        "utilisation": sentences.utilisation(problem, outcome),
        "users": sentences.users(problem, on_users),
        "cautions": cautions_on(problem, outcome, on_users) if cautions is None else cautions,
        "standards": _standards(problem, outcome, standings(problem, outcome)),
        "figures": key_figures(problem, outcome, on_users),
        "is_modelled": not problem.rule.is_observed,
        "splits_zones": problem.rule.splits_zones,
        "least_intake": percent(tables.LEAST_INTAKE),
        "grid": as_grid and tables.utilisation_grid(problem, outcome),
        "by_service": several and not as_grid and tables.utilisation_totals(problem, outcome, "Service"),
        "by_facility": not as_grid and tables.utilisation_totals(problem, outcome, "Facility"),
        "offers": several and not as_grid and tables.utilisation_by_offer(problem, outcome),
        "map": map_part(problem, outcome, on_users),
        "catchments": catchments_part(problem, outcome, on_users, whole or boundaries(problem, outcome)),
        "travel": network.has_travel and _picture(plots.plot_travel(problem, on_users)),
        "unit": unit(network, "travel"),
        "within": tables.within_limits(network, on_users),
        "impacts": _impacts(problem, on_users),
    }


def _standards(problem: Problem, outcome: Outcome, found: Sequence[Standing]) -> dict[str, Any] | None:
    if not found:
        return None
    return {
        "verdict": standards.verdict(problem, found),
        "overview": standards.overview([("After", found)]),
        "details": standards.details(found),
        "faults": standards.fault_tables(problem, outcome, found),
    }


def _impacts(problem: Problem, on_users: Effects) -> dict[str, tables.Table]:
    def worst_first(named: dict[str, Impact]) -> list[tuple[str, Impact]]:
        return sorted(named.items(), key=lambda item: -item[1].displaced / (item[1].demand or 1))

    services = worst_first(on_users.by_service) if len(on_users.by_service) > 1 else []
    network, everyone = problem.network, [("All", on_users.overall)]
    everyone += [("Those who move", on_users.moved)] * bool(on_users.moved.after)
    found = {"By service" if services else "All users": tables.impacts(network, "", [*everyone, *services])}
    if on_users.by_group:
        groups = tables.beside_the_rest(on_users, [name for name, _ in worst_first(on_users.by_group)])
        found["By group" if network.groups else "By group of zones"] = tables.impacts(network, "Group", groups)
    if on_users.hardest_hit and len(problem.network.zones) > 1:
        names = zone_names(problem.network)
        zones = [(names[zone], impact) for zone, impact in on_users.hardest_hit.items()]
        found["The zones hit hardest"] = tables.impacts(network, "Zone", zones, spread=bool(services))
    return found
