"""`report.html` for a schedule, with its timeline."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from heuristics.model.consequences.forecasts import has_forecast, preparation
from heuristics.model.words import amount, joined, people
from heuristics.report import timeline
from heuristics.report.figures import GREEN, INK, ORANGE, VERMILION, literal, new_figure, style, to_bytes
from heuristics.report.html import data_uri
from heuristics.report.pages import render
from heuristics.report.tables import Table
from heuristics.scheduling.result import Schedule

_LISTS = ("targets", "years")
_MOST_BARS = 40
_OPEN = "#C9D3DC"


def timeline_page(found: Schedule) -> str:
    """The report on a schedule."""
    shown, count = _rows(found)
    problem = found.problem.for_cases([]) if has_forecast(found.problem) else found.problem
    settings = found.plain_settings()
    lists = {key: f"[{','.join(f'{each:.12g}' for each in settings[key])}]" for key in _LISTS if settings[key]}
    return render(
        "schedule.html",
        problem,
        own_assumptions=_assumptions(found),
        found=found,
        decision=timeline.decision(found),
        cost=timeline.cost(found),
        proof=timeline.proof(found),
        overview=timeline.overview(found),
        picture=shown and data_uri(to_bytes(plot_timeline(found))),
        left_out=count - len(shown),
        steps=_steps(found),
        building=timeline.building(found),
        built=timeline.built(found),
        short_lived=timeline.short_lived(found),
        moving_twice=timeline.moving_twice(found),
        twice_by_offer=timeline.twice_by_offer(found),
        twice_by_zone=timeline.twice_by_zone(found),
        advice=["Each period's plan is saved as a table, of which `rationalize check` gives the map and the cautions."],
        settings=settings | lists,
    )


def _assumptions(found: Schedule) -> dict[str, str]:
    """Those that are added to one plan's, or take their place."""
    own = {"Periods": "Each period is costed by itself and counts once. Every constraint holds in each."}
    if has_forecast(found.problem):
        network = found.problem.network
        totals = [
            f"{amount(network, 'demand', each.problem.rule.demand.sum())} in {each.name}" for each in found.periods
        ]
        if steps := preparation(found.problem):
            own["Data"] = " ".join(steps)
        own["Demand"] = (
            f"{amount(network, 'demand', network.total_demand)} today, and by the forecast {joined(totals)}. With "
            "several scenarios, these figures and the costs are weighted means, and each plan serves them all. "
            "Those who move are counted among today's users."
        )
    return own


def _steps(found: Schedule) -> list[dict[str, Any]]:
    """Each period, with its rows of the table of changes."""
    table, first, steps = timeline.changes(found), 0, []
    for period in found.periods:
        last = first + len(timeline.changed(period))
        own = Table(table.header, table.rows[first:last], table.text)
        steps.append({"title": timeline.title(period), "text": timeline.step(found, period), "changes": own})
        first = last
    return steps


def _rows(found: Schedule) -> tuple[list[int], int]:
    """The offers to draw, and how many there are that change or grow. Of too many, the largest are drawn."""
    problem, added = found.problem, timeline.added(found)
    changes = np.concatenate([timeline.changed(period) for period in found.periods]).tolist()
    growing = [offer for need in added for offer in np.flatnonzero(need).tolist()]
    offers = list(dict.fromkeys(changes + growing))
    size = np.max([problem.load_today, *(period.outcome.load for period in found.periods)], axis=0)
    changing = set(changes)
    largest = set(sorted(offers, key=lambda offer: (offer not in changing, -size[offer]))[:_MOST_BARS])
    return [offer for offer in offers if offer in largest], len(offers)


def plot_timeline(found: Schedule) -> Figure:
    """A bar for each offer that changes or grows, which runs as long as the offer is open."""
    network, offers = found.problem.network, _rows(found)[0]
    is_open = ~np.vstack([network.today_plan, found.plans])
    added = np.vstack([np.zeros(network.offer_count), timeline.added(found)])
    with style():
        figure = new_figure(8.0, 1.0 + 0.24 * len(offers))
        ax = figure.add_subplot()
        for row, offer in enumerate(offers):
            for column in np.flatnonzero(is_open[:, offer]).tolist():
                extra = added[column, offer]
                ax.barh(row, 1, 0.72, column, color=ORANGE if extra else _OPEN, linewidth=0)
                if extra:
                    ax.text(column + 0.5, row, f"+{people(network, extra)}", ha="center", va="center", size=8)
            for column in (np.flatnonzero(is_open[1:, offer] != is_open[:-1, offer]) + 1).tolist():
                if is_open[column, offer]:
                    ax.text(column - 0.04, row, "opens →", ha="right", va="center", color=GREEN, weight="bold")
                else:
                    ax.text(column + 0.04, row, "closes", va="center", color=VERMILION, weight="bold")
        titles = ["Today", *map(timeline.title, found.periods)]
        ax.set_xticks(np.arange(len(titles)) + 0.5, titles, weight="bold")
        ax.set_xticks(np.arange(len(titles) + 1), minor=True)
        ax.set_yticks(range(len(offers)), [literal(network.describe_offer(offer), 40) for offer in offers])
        ax.set(xlim=(0, len(titles)), ylim=(len(offers) - 0.4, -0.6))
        ax.tick_params(which="both", length=0, labeltop=True, labelbottom=False, colors=INK)
        ax.grid(False)
        ax.grid(True, which="minor", axis="x")
        ax.spines[:].set_visible(False)
        key = [Patch(color=_OPEN, label="Open"), Patch(color=ORANGE, label="Open, with this much extra capacity")]
        figure.legend(handles=key[: 1 + bool(added[:, offers].any())], loc="outside lower center", ncols=2)
    return figure
