"""Figures of progress in time: convergence, time to target, and the performance profile."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from heuristics.model.arrays import Floats
from heuristics.report.figures import new_figure
from heuristics.report.study.looks import GapAxis, Looks, plain_log
from heuristics.study.results import Entry, grouped

Clock = Literal["seconds", "evaluations"]
_PLACE = {"seconds": 0, "evaluations": 1}
_EARLIEST = {"seconds": 1e-4, "evaluations": 1.0}


def gap_quartiles(entries: Sequence[Entry], clock: Clock, moments: Floats) -> Floats:
    """(3, moments): quartiles of the runs' gaps. A gap is infinite before a run's first plan."""
    gaps = np.empty((len(entries), len(moments)))
    for row, entry in zip(gaps, entries, strict=True):
        trace = entry.record.get("trace", [])
        steps = np.array([np.inf, *(entry.reference.gap(cost) for _, _, cost in trace)])
        row[:] = steps[np.searchsorted([point[_PLACE[clock]] for point in trace], moments, side="right")]
    # The midpoint of two values, unlike NumPy's interpolation, is infinite if one of them is.
    low, high = (np.quantile(gaps, (0.25, 0.5, 0.75), axis=0, method=side) for side in ("lower", "higher"))
    return np.asarray((low + high) / 2)


def convergence(entries: Sequence[Entry], looks: Looks, clock: Clock) -> Figure:
    """The median gap of each variant, and the band between its quartiles."""
    figure = new_figure()
    ax, variants = figure.add_subplot(), looks.drawn(entries)
    finished = [entry.record for entry in entries if not entry.failed]
    first = max(min(record["trace"][0][_PLACE[clock]] for record in finished), _EARLIEST[clock])
    moments = np.geomspace(first, 1.3 * max(first, *(record["result"][clock] for record in finished)), 200)
    quartiles = {variant: gap_quartiles(group, clock, moments) for variant, group in variants.items()}
    axis = GapAxis(ax, np.array(list(quartiles.values())), "Gap (%)", "none")
    for place, (variant, gaps) in enumerate(quartiles.items()):
        low, median, high = axis.heights(gaps)
        ax.fill_between(moments, low, high, step="post", color=looks.colours[variant], alpha=0.14, linewidth=0)
        ax.step(moments, median, where="post", **looks.line(variant, markevery=(7 * place % 40, 40)))
    label = "Time (s)" if clock == "seconds" else "Evaluations"
    ax.set(xscale="log", xlim=(moments[0], moments[-1]), xlabel=label)
    plain_log(ax.xaxis)
    note = "Median and quartiles over runs."
    if any(np.isinf(gaps).any() for gaps in quartiles.values()):
        note += " None: no plan yet, or a cost above a reference of 0."
    return looks.finish(figure, entries, note)


def time_to_target(entries: Sequence[Entry], looks: Looks) -> Figure:
    """The share of runs that have reached a target gap, against time."""
    figure = new_figure()
    left, right = figure.subplots(1, 2, sharey=True)
    finished = [entry.record for entry in entries if not entry.failed]
    span = (
        min(each["trace"][0][0] for each in finished) / 1.3,
        max(each["result"]["seconds"] for each in finished) * 1.3,
    )
    for ax, most_gap, title in (left, 0.01, "Within 1% of the reference"), (right, 0.0, "At the reference"):
        times = {name: [each.seconds_to(most_gap) for each in group] for name, group in looks.drawn(entries).items()}
        _distributions(ax, times, span, looks)
        ax.set(title=title, xlabel="Time (s)")
    left.set_ylabel("Share of runs")
    return looks.finish(figure, entries)


def time_ratios(entries: Sequence[Entry]) -> dict[str, list[float]]:
    """For each variant and instance, its median time to the reference over the fastest variant's; infinite if never."""
    ratios: dict[str, list[float]] = {entry.variant: [] for entry in entries}
    for group in grouped(entries, lambda entry: entry.problem).values():
        variants = grouped(group, lambda entry: entry.variant)
        times = {name: float(np.median([each.seconds_to() for each in runs])) for name, runs in variants.items()}
        for name, seconds in times.items():
            ratios[name].append(seconds / min(times.values()) if seconds < np.inf else np.inf)
    return ratios


def performance_profile(entries: Sequence[Entry], looks: Looks) -> Figure:
    """Dolan and Moré's profile of the time to reach the reference."""
    figure = new_figure()
    ax, variants = figure.add_subplot(), looks.drawn(entries)
    ratios = {name: each for name, each in time_ratios(entries).items() if name in variants}
    largest = max((ratio for each in ratios.values() for ratio in each if ratio < np.inf), default=1.0)
    _distributions(ax, ratios, (1.0, max(1.3 * largest, 2.0)), looks)
    ax.set(xlabel="Time to the reference, as a multiple of the fastest solver's", ylabel="Share of instances")
    return looks.finish(figure, entries, "Times are medians over seeds.")


def _distributions(ax: Axes, samples: dict[str, list[float]], span: tuple[float, float], looks: Looks) -> None:
    """Empirical distribution functions, which stay below 100% if some values are infinite."""
    for place, (variant, values) in enumerate(samples.items()):
        marks = np.geomspace(*span, 41)[1 + 3 * place % 10 :: 10]
        steps = np.unique([*span, *marks, *(value for value in values if value < np.inf)])
        shares = np.searchsorted(np.sort(values), steps, side="right") / len(values)
        ax.step(steps, shares, where="post", **looks.line(variant, markevery=np.searchsorted(steps, marks).tolist()))
    ax.set(xscale="log", xlim=span, ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log(ax.xaxis)
