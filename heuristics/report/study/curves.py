"""Figures of progress in time: convergence, time to target, and the performance profile."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, PercentFormatter

from heuristics.model.arrays import Floats
from heuristics.report.figures import new_figure
from heuristics.report.study.looks import GapAxis, Looks, Picture, most_lines, plain_log, wrapped
from heuristics.study.fairness import kinds_differ
from heuristics.study.integral import Clock
from heuristics.study.limits import used_within_limits
from heuristics.study.results import Entry, grouped, natural

_PLACE = {"seconds": 0, "evaluations": 1}
_EARLIEST = {"seconds": 1e-4, "evaluations": 1.0}
_LABEL = {"seconds": "Time (s)", "evaluations": "Evaluations"}
_PANELS = 4  # in a row
_INSTANCES_ACROSS, _INSTANCES_IN_FIGURE, _MOST_INSTANCES = 3, 12, 120


def gap_quartiles(entries: Sequence[Entry], clock: Clock, moments: Floats) -> Floats:
    """(3, moments): quartiles of the runs' gaps. A gap is infinite before a run's first plan."""
    gaps = np.empty((len(entries), len(moments)))
    for row, entry in zip(gaps, entries, strict=True):
        trace = entry.trace
        steps = np.array([np.inf, *(entry.reference.gap(cost) for _, _, cost in trace)])
        row[:] = steps[np.searchsorted([point[_PLACE[clock]] for point in trace], moments, side="right")]
    # The midpoint of two values, unlike NumPy's interpolation, is infinite if one of them is.
    low, high = (np.quantile(gaps, (0.25, 0.5, 0.75), axis=0, method=side) for side in ("lower", "higher"))
    return np.asarray((low + high) / 2)


def _last_moment(entries: Sequence[Entry], clock: Clock) -> float:
    """When the last of these runs stopped."""
    return max((used_within_limits(entry.record, clock) for entry in entries if not entry.failed), default=0.0)


def _quartile_curves(variants: dict[str, list[Entry]], clock: Clock) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For each variant, moments from the first plan of any run to the end of its own, and its quartiles at them."""
    starts = [entry.trace[0][_PLACE[clock]] for runs in variants.values() for entry in runs if entry.trace]
    first = max(min(starts, default=0.0), _EARLIEST[clock])
    ends = {variant: max(_last_moment(runs, clock), first) for variant, runs in variants.items()}
    common = np.geomspace(first, max(ends.values()), 200)
    moments = {variant: np.append(common[common < end], end) for variant, end in ends.items()}
    return moments, {variant: gap_quartiles(runs, clock, moments[variant]) for variant, runs in variants.items()}


def _clock_axis(ax: Axes, moments: dict[str, Floats], clock: Clock) -> None:
    every = np.concatenate(list(moments.values()))
    ax.set(xscale="log", xlim=(every.min() / 1.2, every.max() * 1.3), xlabel=_LABEL[clock])
    plain_log(ax.xaxis)


def convergence(entries: Sequence[Entry], looks: Looks, clock: Clock) -> Picture:
    """The median gap of each variant. Below, each has a panel of its own for the band between its quartiles."""
    variants = looks.drawn(entries)
    rows = -(-len(variants) // _PANELS) if len(variants) > 1 else 0
    columns = -(-len(variants) // max(rows, 1))
    titles = [wrapped(variant, 96 // columns) for variant in variants]
    figure = new_figure(7.0, 3.2 + (1.2 + 0.12 * most_lines(titles)) * rows)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[2.6] + [1] * rows)
    moments, quartiles = _quartile_curves(variants, clock)
    main, every = figure.add_subplot(grid[0, :]), np.concatenate(list(quartiles.values()), axis=1)
    axis = GapAxis(main, every, "Gap (%)", "none")
    for place, (variant, gaps) in enumerate(quartiles.items()):
        (low, median, high), own, colour = axis.heights(gaps), moments[variant], looks.colours[variant]
        main.step(own, median, where="post", **looks.line(variant, markevery=[len(own) - 1]))
        panel = (
            figure.add_subplot(grid[1 + place // columns, place % columns], sharex=main, sharey=main) if rows else main
        )
        panel.fill_between(own, low, high, step="post", color=colour, alpha=0.3, linewidth=0)
        if rows:
            panel.step(own, median, where="post", **looks.line(variant, markevery=[len(own) - 1], linewidth=1))
            panel.set_title(titles[place], fontsize=7, fontweight="normal")
            panel.tick_params(labelsize=6, labelleft=place % columns == 0)
            panel.tick_params(axis="x", labelrotation=45)
    _clock_axis(main, moments, clock)
    note = "Median gap over runs, with the band between its quartiles. A curve ends where its last run stopped."
    note += " None: no plan yet, or a cost above a reference of 0." * bool(np.isinf(every).any())
    return looks.finish(figure, entries, f"{note} {kinds_differ(entries) if clock == 'evaluations' else ''}")


def convergence_by_instance(entries: Sequence[Entry], looks: Looks) -> Iterator[Picture]:
    """A panel for each instance, if there are several, with each variant's median gap over its seeds."""
    instances = grouped((run for runs in looks.drawn(entries).values() for run in runs), lambda run: run.instance)
    names = sorted(instances, key=natural)[:_MOST_INSTANCES] if len(instances) > 1 else []
    note = "Median gap over seeds on each instance. A curve ends where its last run stopped. None: no plan yet, or a "
    note += "cost above a reference of 0."
    if len(instances) > _MOST_INSTANCES:
        note += f" Only the first {_MOST_INSTANCES} of the {len(instances):,} instances are drawn."
    for first in range(0, len(names), _INSTANCES_IN_FIGURE):
        shown = names[first : first + _INSTANCES_IN_FIGURE]
        columns = min(_INSTANCES_ACROSS, len(shown))
        rows, titles = -(-len(shown) // columns), [wrapped(name, 96 // columns) for name in shown]
        figure = new_figure(7.0, 0.3 + (1.8 + 0.12 * most_lines(titles)) * rows)
        for place, name in enumerate(shown):
            ax = figure.add_subplot(rows, columns, place + 1)
            _median_curves(ax, instances[name], looks, "Gap (%)" if place % columns == 0 else "")
            ax.set_title(titles[place], fontsize=8, fontweight="normal")
        yield looks.finish(figure, [entry for entry in entries if entry.instance in shown], note)


def _median_curves(ax: Axes, runs: Sequence[Entry], looks: Looks, label: str) -> None:
    """One instance, on the clock that limited its runs."""
    clock = runs[0].horizon.clock
    moments, quartiles = _quartile_curves(looks.drawn(runs), clock)
    medians = {variant: gaps[1] for variant, gaps in quartiles.items()}
    axis = GapAxis(ax, np.concatenate(list(medians.values())), label, "none")
    for variant, gaps in medians.items():
        line = looks.line(variant, markevery=[len(gaps) - 1], linewidth=1.1)
        ax.step(moments[variant], axis.heights(gaps), where="post", **line)
    _clock_axis(ax, moments, clock)
    low, high = ax.get_xlim()
    if high > 10 * low:  # a narrow panel has room for few labels
        ax.xaxis.set_major_locator(LogLocator(numticks=5))
    ax.tick_params(labelsize=7)
    ax.xaxis.label.set_fontsize(8)


def time_to_target(entries: Sequence[Entry], looks: Looks) -> Picture:
    """The share of runs that have reached a target gap, against time."""
    figure, variants = new_figure(), looks.drawn(entries)
    left, right = figure.subplots(1, 2, sharey=True)
    first = max(min(entry.trace[0][0] for entry in entries if entry.trace), _EARLIEST["seconds"]) / 1.3
    ends = {name: max(_last_moment(group, "seconds"), first) for name, group in variants.items()}
    for ax, most_gap, title in (left, 0.01, "Within 1% of the reference"), (right, 0.0, "At the reference"):
        times = {name: [each.seconds_to(most_gap) for each in group] for name, group in variants.items()}
        _distributions(ax, times, first, ends, looks)
        ax.set(title=title, xlabel="Time (s)")
    left.set_ylabel("Share of runs")
    return looks.finish(figure, entries, "Runs that have reached a gap. A curve ends where its last run stopped.")


def time_ratios(entries: Sequence[Entry], tolerance: float = 0.0) -> dict[str, list[float]]:
    """For each variant and instance, its median time to a gap over the fastest variant's; infinite if never."""
    ratios: dict[str, list[float]] = {entry.variant: [] for entry in entries}
    for group in grouped(entries, lambda entry: entry.problem).values():
        variants = grouped(group, lambda entry: entry.variant)
        times = {
            name: float(np.median([each.seconds_to(tolerance) for each in runs])) for name, runs in variants.items()
        }
        for name, seconds in times.items():
            ratios[name].append(seconds / min(times.values()) if seconds < np.inf else np.inf)
    return ratios


def performance_profile(entries: Sequence[Entry], looks: Looks, tolerance: float) -> Picture:
    """Dolan and Moré's profile of the time to come within a tolerance of the reference."""
    figure = new_figure()
    ax, variants = figure.add_subplot(), looks.drawn(entries)
    ratios = {name: each for name, each in time_ratios(entries, tolerance).items() if name in variants}
    largest = max((ratio for each in ratios.values() for ratio in each if ratio < np.inf), default=1.0)
    _distributions(ax, ratios, 1.0, dict.fromkeys(ratios, max(1.3 * largest, 2.0)), looks)
    within = f"within {100 * tolerance:g}% of the reference"
    ax.set(xlabel=f"Time to come {within}, as a multiple of the fastest solver's", ylabel="Share of instances")
    note = f"Performance profile. An instance counts as solved once a solver's median run is {within}."
    return looks.finish(figure, entries, note)


def _distributions(
    ax: Axes, samples: dict[str, list[float]], first: float, ends: dict[str, float], looks: Looks
) -> None:
    """Empirical distribution functions, which stay below 100% if some values are infinite."""
    last = max(ends.values())
    for place, (variant, values) in enumerate(samples.items()):
        marks = np.geomspace(first, last, 41)[1 + 3 * place % 10 :: 10]
        marks = np.append(marks[marks < ends[variant]], ends[variant])
        steps = np.unique([first, *marks, *(value for value in values if value < np.inf)])
        shares = np.searchsorted(np.sort(values), steps, side="right") / len(values)
        ax.step(steps, shares, where="post", **looks.line(variant, markevery=np.searchsorted(steps, marks).tolist()))
    ax.set(xscale="log", xlim=(first, 1.15 * last), ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log(ax.xaxis)
