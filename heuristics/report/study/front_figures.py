"""The figures of a sweep with several objectives: convergence of the hypervolume, and attainment surfaces."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import cast

import moocore
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from heuristics.model.arrays import Floats
from heuristics.objectives.definitions import OBJECTIVES, signs
from heuristics.report.figures import new_figure
from heuristics.report.study.looks import Looks, Picture, plain_log, selection_note
from heuristics.report.study.parameters import SHORTFALL, main_effects
from heuristics.study.effects import Effect
from heuristics.study.fronts import FrontEntry
from heuristics.study.limits import used_within_limits
from heuristics.study.results import grouped
from heuristics.study.task import objectives_of

_MOMENTS = 25  # on a curve of convergence
_DECADES = 3  # of the budget, that it spans
_MOST_INSTANCES, _MOST_PANELS, _PANELS_ACROSS = 12, 6, 3  # in the figures of attainment


def figures(
    entries: Sequence[FrontEntry], effects: Sequence[Effect], looks: Looks
) -> Iterator[tuple[str, str, Picture]]:
    """Each figure with its file's name and its title."""
    for number, (solver, picture) in enumerate(main_effects(effects, looks, SHORTFALL), 1):
        yield f"effects_{number}", f"Main effects for {solver}", picture
    yield "convergence_seconds", "Convergence in time", _convergence(entries, looks, "seconds")
    yield "convergence_evaluations", "Convergence in evaluations", _convergence(entries, looks, "evaluations")
    instances = grouped((entry for entry in entries if not entry.failed), lambda entry: entry.instance)
    cut = f" Only the first {_MOST_INSTANCES} instances are drawn." * (len(instances) > _MOST_INSTANCES)
    for number, (instance, runs) in enumerate(islice(instances.items(), _MOST_INSTANCES), 1):
        figure, caption = _attainment(runs, looks)
        yield f"attainment_{number}", f"Attainment on {instance}", Picture(figure, f"{instance}. {caption}{cut}")


def attainment_surfaces(fronts: Sequence[Floats]) -> list[Floats]:
    """The corners (K, 2) of what the best of some runs' fronts (K, 2) attain, what half of them do, and what all do."""
    points, runs = np.vstack(fronts), np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
    # A level is a share of the runs. The median's is the least that has half of them.
    counts = 1, -(-len(fronts) // 2), len(fronts)
    surfaces = [moocore.eaf(points, runs, percentiles=[100 * (count - 0.5) / len(fronts)])[:, :2] for count in counts]
    return [surface[np.argsort(surface[:, 0])] for surface in surfaces]


def _drawn(entries: Sequence[FrontEntry], looks: Looks) -> dict[str, list[FrontEntry]]:
    return cast(dict[str, list[FrontEntry]], looks.drawn(entries))


def _finished(figure: Figure, entries: Sequence[FrontEntry], looks: Looks, note: str) -> Picture:
    """With the legend, and a caption that does not speak of gaps."""
    caption = f"{note} {selection_note(len(looks.drawn(entries)), entries)}".strip()
    return Picture(looks.finish(figure, entries, note).figure, caption)


def _convergence(entries: Sequence[FrontEntry], looks: Looks, clock: str) -> Picture:
    last = max((used_within_limits(entry.record, clock) for entry in entries if not entry.failed), default=1.0)
    moments, figure = np.geomspace(last / 10**_DECADES, last, _MOMENTS), new_figure()
    ax = figure.add_subplot(xscale="log", xlabel=clock.capitalize(), ylabel="Mean hypervolume")
    for variant, runs in _drawn(entries, looks).items():
        curves = [np.zeros(_MOMENTS) if run.failed else run.hypervolumes_at(clock, moments) for run in runs]
        ax.plot(moments, np.mean(curves, axis=0), **looks.line(variant, markevery=3))
    plain_log(ax.xaxis)
    note = "The hypervolume so far, as a share of that of all runs' plans together, averaged over all runs."
    return _finished(figure, entries, looks, note)


def _attainment(runs: Sequence[FrontEntry], looks: Looks) -> Picture:
    names = objectives_of(runs[0].record)
    pairs = list(combinations(range(len(names)), 2))[:_MOST_PANELS]
    across = min(len(pairs), _PANELS_ACROSS)
    down = -(-len(pairs) // across)
    figure = new_figure(7.0, 3.6) if len(pairs) == 1 else new_figure(9.0, 2.9 * down)
    for place, pair in enumerate(pairs):
        columns = sorted(pair, key=lambda column: names[column] != "benefit")  # benefit goes along the bottom
        _draw_surfaces(figure.add_subplot(down, across, place + 1), runs, looks, columns)
    note = "A line is what half of a solver's runs attain. Its band spans what all of them attain and what any does."
    return _finished(figure, runs, looks, note + " Each panel ignores the other objectives." * (len(names) > 2))


def _draw_surfaces(ax: Axes, runs: Sequence[FrontEntry], looks: Looks, columns: list[int]) -> None:
    names = [objectives_of(runs[0].record)[column] for column in columns]
    sign, worst = signs(names), np.vstack([run.points[:, columns] for run in runs]).max(axis=0)
    for variant, own in _drawn(runs, looks).items():
        surfaces = attainment_surfaces([run.points[:, columns] for run in own])
        steps = np.unique(np.concatenate([worst[:1], *(surface[:, 0] for surface in surfaces)]))
        # Before its first corner, a surface lies at the edge of the plot.
        best, least = (
            sign[1] * np.append(worst[1], surface[:, 1])[np.searchsorted(surface[:, 0], steps, side="right")]
            for surface in (surfaces[0], surfaces[-1])
        )
        line = looks.line(variant, markevery=0.25)
        ax.fill_between(sign[0] * steps, best, least, step="post", color=line["color"], alpha=0.2, linewidth=0)
        corners = sign * np.vstack([[surfaces[1][0, 0], worst[1]], surfaces[1], [worst[0], surfaces[1][-1, 1]]])
        ax.step(corners[:, 0], corners[:, 1], where="post", **line)
    for axis, name, end in zip((ax.xaxis, ax.yaxis), names, np.abs(worst), strict=True):
        axis.set_label_text(f"{OBJECTIVES[name].title}\n{'higher' if OBJECTIVES[name].sign < 0 else 'lower'} is better")
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if end >= 10_000:
            axis.set_major_formatter(EngFormatter(sep=""))
