"""`report.html` for a front of several objectives, with its plot of the trade-offs."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter, MaxNLocator

from heuristics.objectives.definitions import OBJECTIVES
from heuristics.objectives.dominance import rounded
from heuristics.objectives.front import Front
from heuristics.report import comparison, sentences, standards, tables
from heuristics.report.decisions import decision
from heuristics.report.figures import BLUE, INK, VERMILION, literal, new_figure, style, to_bytes
from heuristics.report.front import finding, heading, on_cautions, options, proof, today_label, values_table
from heuristics.report.gains import counts_closures
from heuristics.report.html import data_uri
from heuristics.report.pages import advice_lines, catchments_part, map_part, render
from heuristics.report.shading import darkest_harm, shade_depths

_ROWS = 15
_PANELS_ACROSS = 3
_FEW_PLANS = 150  # so few get large dots


def front_page(front: Front, shortlist: Sequence[int] = (), method: str = "") -> str:
    """The report on a front, with the plans at the positions of the `shortlist` side by side, and its `method`."""
    problem, plans = front.problem, options(front, shortlist)
    shown = np.union1d(front.shortlist(_ROWS), shortlist).astype(np.int64)
    return render(
        "pareto.html",
        problem,
        front=front,
        finding=finding(front),
        proof=proof(front),
        on_cautions=on_cautions(plans),
        picture=data_uri(to_bytes(plot_trade_offs(front, shortlist))),
        left_out=[OBJECTIVES[name].title.lower() for name in _left_out(front)],
        table=values_table(front, shown),
        shortlist=plans and _compared(front, shortlist, plans),
        method=method,
        advice=[f"{plan.title}: {line}" for plan in plans for line in advice_lines(plan.cautions)],
        settings={"objectives": f"[{','.join(front.objectives)}]"} | problem.plain_settings(),
    )


def _compared(front: Front, shortlist: Sequence[int], plans: list[comparison.Side]) -> dict[str, Any]:
    problem, darkest = (
        front.problem,
        darkest_harm(shade_depths(front.problem.network, plan.effects.zone_harm) for plan in plans),
    )
    details = [
        {
            "title": plan.title,
            "cautions": plan.cautions,
            "decision": decision(problem, plan.outcome),
            "capacity": sentences.capacity(problem, plan.outcome),
            "users": sentences.users(problem, plan.effects),
            "opened": tables.opened_offers(problem, plan.outcome, plan.effects),
            "closed": tables.closed_offers(problem, plan.outcome, plan.effects),
            "map": map_part(problem, plan.outcome, plan.effects, darkest),
            "catchments": catchments_part(problem, plan.outcome, plan.effects),
        }
        for plan in plans
    ]
    return {
        "objectives": values_table(front, np.array(shortlist)),
        "measures": comparison.measures(problem, plans),
        "standards": standards.overview(comparison.against_standards(problem, plans)),
        "shared": comparison.shared_counts(problem, plans),
        "closures": comparison.closures(problem, plans),
        "plans": details,
    }


def _left_out(front: Front) -> list[str]:
    """The objectives that no plan changes, as long as two others are left to plot."""
    spans = np.ptp(rounded(np.vstack([front.values, front.today])), axis=0)
    return [name for name, span in zip(front.objectives, spans, strict=True) if not span and (spans > 0).sum() > 1]


def plot_trade_offs(front: Front, shortlist: Sequence[int] = ()) -> Figure:
    """A panel for each two objectives, with a dot for each plan. Those of the `shortlist` have their numbers."""
    left_out = _left_out(front)
    pairs = list(combinations((place for place, name in enumerate(front.objectives) if name not in left_out), 2))
    across = min(len(pairs), _PANELS_ACROSS)
    down = -(-len(pairs) // across)
    with style():
        figure = new_figure(7.0, 3.8) if len(pairs) == 1 else new_figure(9.0, 0.4 + 2.9 * down)
        for place, pair in enumerate(pairs):
            # Benefit goes along the bottom, as it does in a frontier.
            x, y = sorted(pair, key=lambda column: front.objectives[column] != "benefit")
            _draw_pair(ax := figure.add_subplot(down, across, place + 1), front, x, y, list(shortlist))
        figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_pair(ax: Axes, front: Front, x: int, y: int, shortlist: list[int]) -> None:
    points = front.values[:, [x, y]]
    size, alpha = (16, 1.0) if len(points) <= _FEW_PLANS else (5, 0.5)
    ax.scatter(points[:, 0], points[:, 1], s=size, color=BLUE, alpha=alpha, linewidths=0, label="A plan")
    ax.scatter(front.today[x], front.today[y], s=60, marker="+", color=INK, label=today_label(front), zorder=4)
    if shortlist:
        chosen = points[shortlist]
        ax.scatter(chosen[:, 0], chosen[:, 1], s=44, color=VERMILION, edgecolors="white", label="On the shortlist")
    for place in shortlist:
        label = ax.annotate(str(place + 1), tuple(points[place]), (-3, 5), textcoords="offset points", ha="right")
        label.set(color=VERMILION, fontweight="bold", path_effects=[withStroke(linewidth=3, foreground="white")])
    ax.margins(0.1)
    for axis, column in (ax.xaxis, x), (ax.yaxis, y):
        name, values = front.objectives[column], np.append(front.values[:, column], front.today[column])
        better = "higher is better" if OBJECTIVES[name].sign < 0 else "lower is better"
        if name == "benefit" and counts_closures(front.problem):
            better = "higher saves more"
        axis.set_label_text(f"{literal(heading(front.problem, name), 50)}\n{better}")
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all())))
        if values.max() >= 10_000:
            axis.set_major_formatter(EngFormatter(sep=""))
