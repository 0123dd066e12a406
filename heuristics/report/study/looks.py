"""What the figures of a report share: a colour per variant, the gap axis, the legend and the caption."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from heuristics.data.atomic import write_atomic
from heuristics.model.arrays import Floats
from heuristics.report.figures import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, VERMILION, literal, to_bytes
from heuristics.study.results import Entry, grouped, reference_note
from heuristics.study.statistics import mean_score

_FIXED = {"ga": BLUE, "sa": VERMILION, "exact": INK, "milp": GREEN, "random": ORANGE, "greedy": GREY}
_RESERVE = ("#332288", "#882255", "#999933", "#44AA99", "#663300")  # the first four are from Paul Tol's muted scheme
_COLOURS = (*PALETTE[:-1], *_RESERVE)  # yellow is too pale for a line
_NOT_DRAWN = "#A9B1BA"  # in the figures that name every variant
_MOST_IN_DETAIL = 4  # variants of one solver
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^DvPX*"
_LINEAR_BELOW = 0.01  # per cent
_LOG_STEPS = (500, (1,)), (20, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7))  # by the ratio of an axis's ends


class Picture(NamedTuple):
    """A figure, and the caption that goes beside it."""

    figure: Figure
    caption: str

    def write(self, stem: Path) -> bytes:
        """Write it as PNG and PDF, and the caption as text. Return the PNG."""
        write_atomic(stem.with_suffix(".png"), png := to_bytes(self.figure))
        write_atomic(stem.with_suffix(".pdf"), to_bytes(self.figure, "pdf"))
        write_atomic(stem.with_suffix(".txt"), self.caption + "\n")
        return png


class Looks:
    """The variants that are drawn as curves, each with a colour that it keeps in every figure.

    As many are drawn as there are colours: each solver's best, then each solver's second best, and so on.
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        solvers = grouped(entries, lambda entry: entry.solver)
        self._ranks: dict[str, int] = {}  # of a variant among its solver's, from 0
        for group in solvers.values():
            variants = grouped(group, lambda entry: entry.variant)
            order = sorted(variants, key=lambda variant: mean_score(variants[variant]))
            self._ranks |= {variant: rank for rank, variant in enumerate(order)}
        chosen = sorted(self._ranks, key=self._ranks.__getitem__)[: max(len(_COLOURS), len(solvers))]
        taken = {_FIXED.get(solver) for solver in solvers}
        shades = [colour for colour in _COLOURS if colour not in taken]
        free = cycle(sorted(shades, key=lambda colour: colour in _FIXED.values()))
        self.solver_colours = {solver: _FIXED.get(solver) or next(free) for solver in solvers}
        self.colours = dict.fromkeys(self._ranks, _NOT_DRAWN)
        self._lines: dict[str, dict[str, Any]] = {}
        for solver, group in solvers.items():
            drawn = dict.fromkeys(entry.variant for entry in group if entry.variant in chosen)
            for variant, dashes in zip(drawn, cycle(_DASHES)):
                colour = self.colours[variant] = next(free) if self._ranks[variant] else self.solver_colours[solver]
                marker = _MARKERS[len(self._lines) % len(_MARKERS)]
                self._lines[variant] = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4.5}

    def drawn(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        """The runs of each variant that is drawn."""
        return grouped((entry for entry in entries if entry.variant in self._lines), lambda entry: entry.variant)

    def in_detail(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        """The runs of each solver's few best variants, for figures that need much room for each."""
        return {name: runs for name, runs in self.drawn(entries).items() if self._ranks[name] < _MOST_IN_DETAIL}

    def best(self, entries: Sequence[Entry], most: int) -> dict[str, list[Entry]]:
        """The runs of at most this many variants, of which each solver has its share."""
        variants = grouped(entries, lambda entry: entry.variant)
        kept = set(sorted(variants, key=self._ranks.__getitem__)[:most])
        return {name: runs for name, runs in variants.items() if name in kept}

    def line(self, variant: str, **changes: Any) -> dict[str, Any]:
        """Keyword arguments for `plot`."""
        return self._lines[variant] | changes

    def finish(self, figure: Figure, entries: Sequence[Entry], note: str) -> Picture:
        """Add the legend and the caption."""
        variants = self.drawn(entries)
        labels = [wrapped(variant, 95) for variant in variants]
        columns = max(1, min(6, 112 // (max(map(len, labels), default=0) + 9)))
        handles = [Line2D([], [], **self.line(variant)) for variant in variants]
        figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, handlelength=3, columnspacing=1, fontsize=8
        )
        figure.set_figheight(figure.get_figheight() + 0.19 * most_lines(labels) * -(-len(labels) // columns))
        return captioned(figure, entries, f"{note.strip()} {selection_note(len(variants), entries)}")


def wrapped(name: str, width: int) -> str:
    """A name as a label with lines of at most `width` characters. Nothing is cut, since names differ at their ends."""
    return "\n".join(map(literal, textwrap.wrap(name, width, break_on_hyphens=False)))


def most_lines(labels: Sequence[str]) -> int:
    """The number of lines in the tallest label."""
    return 1 + max((label.count("\n") for label in labels), default=0)


def selection_note(drawn: int, entries: Sequence[Entry]) -> str:
    """A sentence if a figure draws only some of these runs' variants."""
    count = len({entry.variant for entry in entries})
    return f"Only {drawn} of the {count} variants are drawn: the best of each solver." if drawn < count else ""


def captioned(figure: Figure, entries: Sequence[Entry], note: str) -> Picture:
    """With a caption that also says what its gaps are measured against."""
    return Picture(figure, f"{note.strip()} {reference_note(entries)}")


class GapAxis:
    """An axis in per cent that is logarithmic but can hold 0, with a level at the far end for infinite gaps."""

    def __init__(self, ax: Axes, gaps: Floats, label: str, infinite: str, along: Literal["x", "y"] = "y") -> None:
        ticks = _gap_ticks(100 * gaps[np.isfinite(gaps)])
        labels = [f"{tick:,.10g}" for tick in ticks]
        self._top = (3 if ticks[0] else 10) * ticks[-1]
        if np.isinf(gaps).any():
            ticks, labels = [*ticks, self._top], [*labels, infinite]
        axis, set_scale = (ax.xaxis, ax.set_xscale) if along == "x" else (ax.yaxis, ax.set_yscale)
        set_scale("symlog", linthresh=_LINEAR_BELOW, linscale=0.7)
        axis.set_ticks(ticks, labels)
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(label)
        limits = (ticks[0] / 1.2, 1.2 * ticks[-1]) if ticks[0] else (-0.3 * _LINEAR_BELOW, 1.6 * ticks[-1])
        ax.set(**{f"{along}lim": limits})

    def heights(self, gaps: Floats) -> Floats:
        """Where gaps are drawn."""
        return np.minimum(100 * gaps, self._top)


def _gap_ticks(percents: Floats) -> list[float]:
    """Round numbers that span these gaps. They start from 0 only if a gap is near it, or else all would look alike."""
    largest = percents.max(initial=1.0)
    decades = 10.0 ** np.arange(np.log10(_LINEAR_BELOW), np.ceil(np.log10(largest)) + 1)
    if not percents.size or (least := percents.min()) < 10 * _LINEAR_BELOW:
        return [0.0, *decades]
    ticks = np.outer(decades, (1,) if percents.max() > 20 * least else (1, 2, 5)).ravel()
    return list(ticks[np.searchsorted(ticks, least, side="right") - 1 : np.searchsorted(ticks, percents.max()) + 1])


def plain_log(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers. Call it after drawing."""
    low, high = axis.get_view_interval()
    steps = next(steps for ratio, steps in _LOG_STEPS if high > ratio * low)
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    axis.set_minor_formatter(NullFormatter())


def _short(value: float) -> str:
    size, unit = next(((size, unit) for size, unit in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if value >= size), (1, ""))
    return f"{value / size:,.10g}{unit}"
