"""The critical-difference diagram, drawn from the pairwise tests (Benavoli, Corani and Mangili, 2016)."""

from collections.abc import Iterator, Mapping, Sequence

from matplotlib.ticker import MaxNLocator

from heuristics.report.figures import INK, new_figure
from heuristics.report.study.looks import Looks, Picture, captioned, most_lines, wrapped
from heuristics.study.integral import in_words
from heuristics.study.results import Entry
from heuristics.study.statistics import ALPHA, Comparison


def cliques(comparison: Comparison) -> list[list[str]]:
    """Each largest set of variants of which no two differ significantly, by rank."""
    names = sorted(comparison.ranks, key=comparison.ranks.__getitem__)
    alike: dict[str, set[str]] = {name: set() for name in names}
    for pair in comparison.pairs:
        if pair.holm >= ALPHA:
            alike[pair.first].add(pair.second)
            alike[pair.second].add(pair.first)
    found = [
        sorted(map(names.index, each)) for each in _bron_kerbosch(alike, set(), set(names), set()) if len(each) > 1
    ]
    return [[names[place] for place in places] for places in sorted(found)]


def _bron_kerbosch(
    alike: Mapping[str, set[str]], clique: set[str], left: set[str], done: set[str]
) -> Iterator[set[str]]:
    if not left and not done:
        yield clique
    pivot = max(left | done, key=lambda name: len(alike[name] & left), default=None)
    for name in left - alike[pivot] if pivot is not None else ():
        yield from _bron_kerbosch(alike, clique | {name}, left & alike[name], done & alike[name])
        left, done = left - {name}, done | {name}


def critical_difference(entries: Sequence[Entry], looks: Looks, comparison: Comparison) -> Picture:
    """A row for each variant at its mean rank, and beside them a bar for each clique, with a dot on its members."""
    ranks, bars = comparison.ranks, cliques(comparison)
    names = sorted(ranks, key=ranks.__getitem__)
    labels = [wrapped(name, 48) for name in names]
    figure = new_figure(7.0, 0.9 + (0.13 + 0.13 * most_lines(labels)) * len(names))
    ax, side = figure.subplots(1, 2, sharey=True, width_ratios=[12, min(max(len(bars), 3), 12)])
    for place, name in enumerate(names):
        ax.plot([1, ranks[name]], [place] * 2, color=looks.colours[name], linewidth=1.2, marker="o", markevery=[1])
        ax.annotate(f"{ranks[name]:.2f}", (ranks[name], place), (6, 0), textcoords="offset points", va="center")
    for column, members in enumerate(bars):
        rows = [names.index(name) for name in members]
        side.plot([column] * len(rows), rows, color=INK, linewidth=1.5, marker="o", markersize=5.5)
    ax.set_yticks(range(len(names)), labels, fontsize=8)
    ax.set(xlim=(0.95, len(names) + 0.1 * len(names)), ylim=(len(names) - 0.5, -0.5), xlabel="Mean rank (1 is best)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(False, axis="y")
    side.set(xlim=(-0.7, max(len(bars), 1) - 0.3), xticks=[], xlabel="Not told apart" if bars else "All pairs differ")
    side.spines[:].set_visible(False)
    side.tick_params(length=0)
    note = (
        f"Mean ranks over {comparison.unit}s, by the {in_words(entries[0].measure)}. Solvers with a dot on the same "
        "bar do not differ significantly in the pairwise table "
        f"(Wilcoxon's test with Holm's correction, α = {ALPHA}); any other two do."
    )
    return captioned(figure, entries, note)
