"""Heat maps of a solver's mean gap over its swept parameters."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Rectangle

from heuristics.report.figures import GREY, INK, literal, new_figure
from heuristics.report.study.looks import Looks, Picture, captioned, wrapped
from heuristics.report.study.table import number
from heuristics.study.effects import swept_parameters, value_of
from heuristics.study.integral import MEANINGS, in_words
from heuristics.study.results import Entry, by_size, grouped
from heuristics.study.statistics import mean_score

_MOST_PER_SOLVER = 6
_LUMA = 0.299, 0.587, 0.114  # how bright red, green and blue look
Split = tuple[str, dict[str, list[Entry]]]


def heat_maps(entries: Sequence[Entry], looks: Looks) -> Iterator[Picture]:
    """A map for each pair of a solver's varied parameters and limits. A lone one is set against the network's size."""
    for solver, group in grouped(entries, lambda entry: entry.solver).items():
        splits = [(key, _by_value(group, key, values)) for key, values in swept_parameters(group).items()]
        if len(splits) == 1:
            splits.append(("Zones × facilities × services", by_size(group)))
        for rows, columns in islice(combinations(splits, 2), _MOST_PER_SOLVER):
            yield _heat_map(group, rows, columns, looks.solver_colours[solver])


def _by_value(entries: Sequence[Entry], key: str, values: Sequence[str]) -> dict[str, list[Entry]]:
    groups = grouped(entries, lambda entry: value_of(entry, key))
    return {value: groups[value] for value in values}


def _heat_map(entries: Sequence[Entry], rows: Split, columns: Split, colour: str) -> Picture:
    (row_key, by_row), (column_key, by_column) = rows, columns
    column_of = {id(entry): place for place, group in enumerate(by_column.values()) for entry in group}
    means = np.full((len(by_row), len(by_column)), np.nan)
    for row, group in zip(means, by_row.values(), strict=True):
        for place, cell in grouped(group, lambda entry: column_of[id(entry)]).items():
            row[place] = 100 * mean_score(cell)
    least, most = np.nanmin(means), np.nanmax(means)
    figure = new_figure(7.0, min(2.0 + 0.32 * len(by_row), 9.0))
    ax, scale = figure.add_subplot(), Normalize(least if least < most else 0.0, most or 1.0)
    shades = LinearSegmentedColormap.from_list("", ["white", colour])
    image = ax.imshow(means, cmap=shades, norm=scale, aspect="auto")
    figure.colorbar(image, label=f"Mean {in_words(entries[0].measure)} (%)")
    for y, x in np.argwhere(np.isnan(means)):
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor="#DDDDDD", edgecolor=GREY, hatch="//", linewidth=0))
    if len(by_column) <= 10 and len(by_row) <= 24:
        for (y, x), mean in np.ndenumerate(means):
            text = "not run" if np.isnan(mean) else number(mean)
            is_dark = not np.isnan(mean) and np.dot(shades(scale(mean))[:3], _LUMA) < 0.5
            ax.text(x, y, text, ha="center", va="center", fontsize=8, color="white" if is_dark else INK)
    labels = [wrapped(value, 30) for value in by_column]
    ax.set_xticks(range(len(labels)), labels, rotation=90 * (len(labels) * max(map(len, labels)) > 60))
    ax.set_yticks(range(len(by_row)), [wrapped(value, 30) for value in by_row])
    ax.set(title=literal(entries[0].solver, 60), xlabel=literal(column_key), ylabel=literal(row_key))
    ax.grid(False)
    ax.spines[:].set_visible(True)
    measure = entries[0].measure
    note = f"Mean {in_words(measure)}, which is {MEANINGS[measure]}. Paler is better."
    return captioned(figure, entries, note + " Hatched cells never ran." * bool(np.isnan(means).any()))
