"""The loads of the offers that receive users, in every case of a forecast, against their capacity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from heuristics.model.arrays import Floats, Ints
from heuristics.model.consequences.changes import opens
from heuristics.model.forecast.cases import Case
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import titled
from heuristics.report import figures
from heuristics.report.figures import BLUE, INK, literal, new_figure, style, to_bytes
from heuristics.report.html import data_uri
from heuristics.report.tables import receiving

_MOST_PANELS, _ACROSS = 12, 3
_COLOURS = (BLUE, figures.ORANGE, figures.GREEN, figures.PURPLE, figures.SKY)  # more scenarios all look alike


def loads_part(problem: Problem, outcome: Outcome) -> dict[str, Any] | None:
    """The picture and its caption. None without a forecast, or if no offer receives users or adds capacity."""
    if not isinstance(problem.rule, Forecasted) or not (offers := plotted_offers(problem, outcome)).size:
        return None
    caption = "The offers that open, take in users or add capacity. Above the capacity line, the users do not fit."
    if len(offers) > _MOST_PANELS:
        caption += f" Of {len(offers):,}, these {_MOST_PANELS} open or take in the most."
    picture = data_uri(to_bytes(plot_loads(problem, outcome, offers[:_MOST_PANELS])))
    return {"picture": picture, "caption": caption}


def plotted_offers(problem: Problem, outcome: Outcome) -> Ints:
    """Those that open, then those that take in the most of today's users, and then any others that add capacity."""
    growing = np.argsort(-outcome.added, kind="stable")[: np.count_nonzero(outcome.added)]
    offers = [*np.flatnonzero(opens(problem.network, outcome.closed)), *receiving(problem, outcome), *growing]
    return np.array(list(dict.fromkeys(offers)), dtype=np.int64)


def plot_loads(problem: Problem, outcome: Outcome, offers: Ints) -> Figure:
    """A panel for each of these offers: a line over the years for each scenario or, with one year, a bar for each."""
    rule, network = problem.rule, problem.network
    assert isinstance(rule, Forecasted)
    loads, across = rule.loads_by_case(~outcome.closed, False)[0], min(len(offers), _ACROSS)
    down, legend = -(-len(offers) // across), dict[str, Any]()
    draw = _draw_years if len({case.year for case in rule.cases}) > 1 else _draw_scenarios
    with style():
        figure = new_figure(8.0, 0.5 + (2.0 if across == _ACROSS else 2.6) * down)
        for place, offer in enumerate(offers):
            ax = figure.add_subplot(down, across, place + 1)
            draw(ax, rule.cases, loads[:, offer])
            ax.axhline(problem.stated_capacity[offer], color=figures.VERMILION, ls="--", lw=1.3, label="Capacity")
            if not network.today_plan[offer]:
                ax.axhline(problem.load_today[offer], color=INK, ls=":", lw=1, label="Load today, before the plan")
            ax.set_title(literal(network.describe_offer(offer), 30), fontsize=9)
            ax.margins(y=0.15)
            ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            if not place % across:
                ax.set_ylabel(literal(titled(network, "demand", "Load")))
            handles, labels = ax.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        figure.legend(handles=list(legend.values()), loc="outside lower center", ncols=4)
    return figure


def _draw_years(ax: Axes, cases: Sequence[Case], loads: Floats) -> None:
    """Years stand at their dates or, if any has no date or shares it, at even steps."""
    dates = {case.year: case.start_year or 0 for case in cases}
    is_dated = all(dates.values()) and len(set(dates.values())) == len(dates)
    at = dates if is_dated else {year: place for place, year in enumerate(dates)}
    names = list(dict.fromkeys(case.scenario for case in cases))
    for place, name in enumerate(names):
        own = [position for position, case in enumerate(cases) if case.scenario == name]
        colour, label = INK, "A scenario"
        if len(names) <= len(_COLOURS):
            colour, label = _COLOURS[place], literal(name or "Load under the plan", 30)
        width = 1.5 if len(names) <= len(_COLOURS) else 0.5
        ax.plot(
            [at[cases[each].year] for each in own], loads[own], "o-", color=colour, lw=width, ms=2 * width, label=label
        )
    if is_dated and len(at) > 4:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    else:
        ax.set_xticks(list(at.values()), [literal(year, 9) for year in at])


def _draw_scenarios(ax: Axes, cases: Sequence[Case], loads: Floats) -> None:
    ax.bar(range(len(cases)), loads, 0.6, color=figures.SKY, label="Load under the plan")
    ax.grid(False, axis="x")
    if len(cases) <= len(_COLOURS):
        ax.set_xticks(
            range(len(cases)), [literal(case.scenario or case.year, 36 // len(cases)) for case in cases], fontsize=8
        )
    else:
        ax.set(xticks=[], xlabel="Scenarios")
