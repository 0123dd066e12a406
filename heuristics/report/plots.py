"""The charts of a report. Each draws on `ax`, or on a new figure, and returns the axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.consequences.standing import calling_for_closures
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result, is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import exact, titled
from heuristics.report.figures import BLUE, GREEN, GREY, VERMILION, drawing, literal
from heuristics.report.gains import gain_title
from heuristics.report.tables import shown_points
from heuristics.review.costs import cost_title, no_cost
from heuristics.tradeoff.curve import Frontier, passing_through

_MOST_MARKERS = 60
_TRAVEL_BINS = 1000
_LEAST_STEPS = 10  # of the frontier, that a figure shows


def shown_range(curve: Frontier, plan: Outcome | None) -> float:
    """How far from 0 targets bear on a plan: twice its benefit, and at least a little beyond the free closures."""
    if plan is None:
        return np.inf
    free = curve.free.benefit if curve.free else 0.0
    return max(2 * abs(plan.benefit), min(free + 2 * curve.step, 4 * plan.benefit), _LEAST_STEPS * curve.step)


def plot_frontier(curve: Frontier, plan: Outcome | None = None, ax: Axes | None = None, most: float = np.inf) -> Axes:
    """The least cost for every target up to `most` (the paper's Figure 4a), with a plan marked if one is given."""
    with drawing(ax) as ax:
        _draw_curve(ax, curve, plan, "cost", most)
        ax.axhline(curve.problem.unchanged.cost, color=GREY, linestyle=":", label=_today(curve))
        ax.set_title(literal(cost_title(curve.problem)))
        ax.yaxis.set_major_formatter(FuncFormatter(_short))
        ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return ax


def plot_utilisation(
    curve: Frontier, plan: Outcome | None = None, ax: Axes | None = None, most: float = np.inf
) -> Axes:
    """The same for overall utilisation (the paper's Figure 4b)."""
    with drawing(ax) as ax:
        _draw_curve(ax, curve, plan, "utilisation", most)
        ax.axhline(curve.problem.unchanged.utilisation, color=GREY, linestyle=":", label=_today(curve))
        ax.set_title("Utilisation once capacity is added")
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(_percent))
    return ax


def _today(curve: Frontier) -> str:
    """The label of today's line, which says so if leaving things as they are is no option."""
    problem = curve.problem
    needs_redrawing = redraws_freely(problem) and problem.constraints.violations(
        problem.unchanged.closed, problem.unchanged.load
    )
    name = "No change" if has_forecast(problem) else "Today"
    return f"{name} (not allowed)" if needs_redrawing or calling_for_closures(problem) else name


def _is_on(curve: Frontier, plan: Outcome) -> bool:
    """Whether the curve has a point at the plan's benefit that is no dearer. Its bounds are then drawn as they are."""
    at_benefit = (each for each in curve.points if abs(each.target - plan.benefit) <= curve.problem.tolerance)
    return any(each.cost <= plan.cost * (1 + PROOF) for each in at_benefit)


def _draw_curve(ax: Axes, curve: Frontier, plan: Outcome | None, measure: str, most: float) -> None:
    if plan is not None and not _is_on(curve, plan):
        curve = passing_through(curve, plan)
    points = shown_points(curve, most)
    targets, values = np.array([(point.target, getattr(point, measure)) for point in points]).T
    proved = np.array([point.status == "optimal" for point in points])
    marker = "o" if len(targets) <= _MOST_MARKERS else ""
    if not proved.all():
        ax.plot(targets, values, "--", color=BLUE, marker=marker, ms=3.5, mfc="white", lw=1.2, label="Best found")
    if measure == "cost" and any(is_useful(each.bound, each.cost) and each.bound < each.cost for each in points):
        bounds = [
            each.bound if each.bound >= each.cost or is_useful(each.bound, each.cost) else np.nan for each in points
        ]
        ax.plot(targets, bounds, color=GREEN, lw=1, label="No plan costs less")
    if proved.sum() > 1 or proved.all():
        ax.plot(targets, np.where(proved, values, np.nan), color=BLUE, marker=marker, ms=3.5, label="Proved least")
    if curve.free and curve.free.benefit > (first := min(targets[0], 0.0)):
        limit = f"{'' if curve.free_is_most else 'at least '}{exact(curve.free.benefit)}"
        label = f"{no_cost(curve.problem).capitalize()} up to {limit}"
        ax.axvspan(first, min(curve.free.benefit, most), color=GREEN, alpha=0.12, linewidth=0, label=label)
    if plan is not None:
        ax.plot(plan.benefit, getattr(plan, measure), "D", color=VERMILION, mec="white", ms=8, label="This plan")
    ax.set_xlabel(literal(_target_title(curve.problem)))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=curve.step >= 1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(_short))


def _target_title(problem: Problem) -> str:
    title = gain_title(problem)
    return f"Target {title[0].lower()}{title[1:]}"


def plot_travel(problem: Problem, effects: Effects, ax: Axes | None = None) -> Axes:
    """The share of demand within each length of trip, today and after. The network must have travel."""
    _, demand, before, after = effects.trips
    longest = max((each.worst for each in (effects.overall.before, effects.overall.after) if each), default=0) or 1
    with drawing(ax, height=2.8) as ax:
        for trips, colour, label in ((before, GREY, "Today"), (after, VERMILION, "After")):
            weights, edges = np.histogram(np.nan_to_num(trips, nan=-1), _TRAVEL_BINS, (0, longest), weights=demand)
            ax.plot(edges[1:], np.cumsum(weights) / (demand.sum() or 1), color=colour, label=label)
        ax.set(
            title="Share of demand within each length of trip",
            xlabel=literal(titled(problem.network, "travel", "Trip")),
        )
        ax.yaxis.set_major_formatter(FuncFormatter(_percent))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best cost over the time of a run, and the final lower bound."""
    seconds = [*(point.seconds for point in result.trace), result.seconds]
    costs = [*(point.cost for point in result.trace), result.cost]
    with drawing(ax, height=2.4) as ax:
        marker = "o" if len(costs) <= _MOST_MARKERS else ""
        ax.step(seconds, costs, where="post", color=BLUE, marker=marker, ms=3.5, markevery=slice(-1), label="Best plan")
        if is_useful(result.bound, result.cost):
            ax.axhline(result.bound or 0, color=GREEN, linestyle="--", lw=1, label="No plan costs less")
        ax.set(
            title=literal(cost_title(result.problem, "Cost of the best plan so far")), xlabel="Seconds", xlim=(0, None)
        )
        ax.yaxis.set_major_formatter(FuncFormatter(_short))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _percent(value: float, _: int | None = None) -> str:
    return f"{round(value, 9) * 100:.5g}%"


def _short(value: float, _: int | None = None) -> str:
    return f"{value / 1e6:,.6g}M" if abs(value) >= 1e6 else f"{round(value, 12) + 0.0:,.6g}"
