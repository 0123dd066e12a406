"""Figures of where runs ended: box plots of gaps, and the gap and the time needed against the network's size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba

from heuristics.report.figures import new_figure
from heuristics.report.study.looks import (
    GapAxis,
    Looks,
    Picture,
    captioned,
    most_lines,
    plain_log,
    selection_note,
    wrapped,
)
from heuristics.study.results import Entry, by_size

_MOST_BOXES = 60


def box_plots(entries: Sequence[Entry], looks: Looks) -> Picture:
    """A row for each variant, with its gaps over all its runs."""
    variants = looks.best(entries, _MOST_BOXES)
    labels = [wrapped(variant, 48) for variant in variants]
    figure = new_figure(7.0, 0.9 + (0.15 + 0.13 * most_lines(labels)) * len(labels))
    ax, every = figure.add_subplot(), np.array([entry.gap for runs in variants.values() for entry in runs])
    axis = GapAxis(ax, every, "Gap (%)", "none", along="x")
    for place, (variant, runs) in enumerate(variants.items()):
        heights, colour = axis.heights(np.array([entry.gap for entry in runs])), looks.colours[variant]
        box = {"facecolor": to_rgba(colour, 0.2), "edgecolor": colour}
        parts: dict[str, Any] = {
            "medianprops": {"color": colour, "linewidth": 2.5},
            "boxprops": box,
            "showfliers": False,
            "orientation": "horizontal",
        }
        ax.boxplot(heights, positions=[place], widths=0.6, whis=(0, 100), patch_artist=True, **parts)
        rows = place + np.linspace(-0.22, 0.22, len(runs) + 2)[1:-1]
        ax.plot(heights, rows, ".", color=colour, markersize=3, alpha=0.6)
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.grid(False, axis="y")
    note = "Final gaps: a dot for each run, a box between the quartiles, and whiskers to the best and the worst."
    note += " Pale grey variants have no curve in the other figures." * (len(looks.drawn(entries)) < len(variants))
    note += " None: the run failed, or cost more than a reference of 0." * bool(np.isinf(every).any())
    return captioned(figure, entries, f"{note} {selection_note(len(variants), entries)}")


def gap_by_size(entries: Sequence[Entry], looks: Looks) -> Picture:
    """Each variant's mean gap on each size, with a line from its best run to its worst."""
    finished = [entry for entry in entries if not entry.failed]
    sizes, variants = by_size(finished), list(looks.drawn(finished))
    figure = new_figure(7.0 if len(sizes) * len(variants) < 70 else 10.0, 3.8)
    ax = figure.add_subplot()
    all_gaps = np.array([entry.gap for entry in finished if entry.variant in variants])
    axis = GapAxis(ax, all_gaps, "Gap (%)", "above 0")
    for place, group in enumerate(sizes.values()):
        for variant, runs in looks.drawn(group).items():
            x = place + (variants.index(variant) - (len(variants) - 1) / 2) * 0.7 / len(variants)
            gaps = np.array([entry.gap for entry in runs])
            if (defined := gaps[np.isfinite(gaps)]).size:
                best, mean, worst = axis.heights(np.array([defined.min(), defined.mean(), defined.max()]))
                ax.plot([x, x], [best, worst], color=looks.colours[variant], linewidth=1)
                ax.plot(x, mean, **looks.line(variant))
            if np.isinf(gaps).any():
                ax.plot(x, axis.heights(gaps).max(), **looks.line(variant, fillstyle="none"))
    ax.set_xticks(range(len(sizes)), list(sizes), rotation=90 * (len(sizes) > 6))
    ax.set_xticks(np.arange(len(sizes) - 1) + 0.5, minor=True)
    ax.tick_params(axis="x", which="minor", length=0)
    ax.grid(False, axis="x")
    ax.grid(True, axis="x", which="minor")
    ax.set(xlim=(-0.5, len(sizes) - 0.5), xlabel="Zones × facilities × services")
    note = (
        "Each solver's mean gap on each size, with a line from its best run to its worst; no mark means no run."
        + " Hollow: runs above a reference of 0." * bool(np.isinf(all_gaps).any())
    )
    return looks.finish(figure, finished, note)


def scaling(entries: Sequence[Entry], looks: Looks) -> Picture:
    """Each variant's median time to the reference on each size, against the number of offers."""
    figure = new_figure()
    ax, finished = figure.add_subplot(), [entry for entry in entries if not entry.failed]
    for group in by_size(finished).values():
        offers = np.mean([entry.record["network"]["offers"] for entry in group])
        for variant, runs in looks.drawn(group).items():
            seconds = np.median([entry.seconds_to() for entry in runs])
            if np.isfinite(seconds):
                ax.plot(offers, seconds, **looks.line(variant))
            else:
                used = np.median([entry.record["result"]["seconds"] for entry in runs])
                ax.plot(offers, used, **looks.line(variant, fillstyle="none"))
    ax.set(xscale="log", yscale="log", xlabel="Offers (mean of each size)", ylabel="Time to the reference (s)")
    plain_log(ax.xaxis)
    plain_log(ax.yaxis)
    return looks.finish(
        figure,
        finished,
        "Median time to the reference. Hollow: half the runs or more never reached it, in the time shown.",
    )
