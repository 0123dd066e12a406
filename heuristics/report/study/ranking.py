"""The critical-difference diagram."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heuristics.report.figures import GREY, INK, literal, new_figure
from heuristics.report.study.looks import Looks, footnote
from heuristics.study.results import Entry
from heuristics.study.statistics import ALPHA


def cliques(ranks: Sequence[float], critical: float) -> list[tuple[int, int]]:
    """The first and last place of each longest stretch of sorted ranks that lie within the critical difference."""
    first_of: dict[int, int] = {}
    for first, rank in enumerate(ranks):
        first_of.setdefault(sum(other - rank <= critical for other in ranks) - 1, first)
    return [(first, last) for last, first in first_of.items() if last > first]


def critical_difference(entries: Sequence[Entry], looks: Looks, ranks: dict[str, float], critical: float) -> Figure:
    """Variants by mean rank, with bars across those that Nemenyi's test cannot tell apart."""
    names = sorted(ranks, key=ranks.__getitem__)
    bars = cliques([ranks[name] for name in names], critical)
    figure = new_figure(7.0, 1.5 + 0.24 * len(names) + 0.1 * len(bars))
    ax, top = figure.add_subplot(), 0.4 * len(bars) + 0.9
    for place, name in enumerate(names):
        colour = looks.colours[name]
        ax.plot([ranks[name], ranks[name], 0.9], [0, top + place, top + place], color=colour, linewidth=1.2)
        ax.plot(ranks[name], top + place, "o", color=colour, markersize=4.5)
        ax.annotate(f"{ranks[name]:.2f}", (ranks[name], top + place), (5, 0), textcoords="offset points", va="center")
    for level, (first, last) in enumerate(bars, 1):
        reach = 0.012 * len(names)  # so that a bar across tied ranks has a length
        ax.plot([ranks[names[first]] - reach, ranks[names[last]] + reach], [0.4 * level] * 2, color=INK, linewidth=3)
    bottom = top + len(names) + 0.3
    ax.plot([1, 1 + critical], [bottom] * 2, color=GREY, marker="|")
    labels = [*(literal(name, 50) for name in names), f"critical difference ({critical:.2f})"]
    ax.set_yticks([*(top + place for place in range(len(names))), bottom], labels)
    right = max(len(names), 1 + critical)
    ax.set(xlim=(0.9, right + 0.09 * (right - 0.9)), ylim=(bottom + 0.6, 0), xlabel="Mean rank (1 is best)")
    ax.xaxis.set(ticks_position="top", label_position="top", major_locator=MaxNLocator(integer=True))
    ax.spines[["bottom", "left"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.tick_params(axis="y", length=0)
    ax.grid(False)
    return footnote(figure, entries, f"Bars join solvers that Nemenyi's test cannot separate (α = {ALPHA}).")
