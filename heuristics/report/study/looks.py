"""What the figures of a report share: a colour per solver, the gap axis, the legend and the caption."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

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
from heuristics.study.statistics import mean_primal_gap

_FIXED = {"ga": BLUE, "sa": VERMILION, "exact": INK, "milp": GREEN, "random": ORANGE, "greedy": GREY}
_RESERVE = (
    "#332288",
    "#882255",
    "#999933",
    "#44AA99",
)  # from Paul Tol's muted scheme, for more solvers than the palette has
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
    """A solver keeps its colour in every figure. Its best variants, as many as there are dashes, are drawn."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        solvers = grouped(entries, lambda entry: entry.solver)
        taken = {_FIXED.get(solver) for solver in solvers}
        shades = [colour for colour in (*PALETTE[:-1], *_RESERVE) if colour not in taken]
        free = cycle(sorted(shades, key=lambda colour: colour in _FIXED.values()))
        self.colours: dict[str, str] = {}
        self._lines: dict[str, dict[str, Any]] = {}
        for solver, group in solvers.items():
            colour, variants = _FIXED.get(solver) or next(free), grouped(group, lambda entry: entry.variant)
            self.colours |= dict.fromkeys(variants, colour)
            best = sorted(variants, key=lambda variant: mean_primal_gap(variants[variant]))[: len(_DASHES)]
            for variant, dashes in zip([each for each in variants if each in best], _DASHES, strict=False):
                marker = _MARKERS[len(self._lines) % len(_MARKERS)]
                self._lines[variant] = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4.5}

    def drawn(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        """The runs of each variant that is drawn."""
        return grouped((entry for entry in entries if entry.variant in self._lines), lambda entry: entry.variant)

    def line(self, variant: str, **changes: Any) -> dict[str, Any]:
        """Keyword arguments for `plot`."""
        return self._lines[variant] | changes

    def finish(self, figure: Figure, entries: Sequence[Entry], note: str) -> Picture:
        """Add the legend and the caption."""
        variants = self.drawn(entries)
        labels = [literal(variant, 70) for variant in variants]
        columns = max(1, min(6, 104 // (max(map(len, labels), default=0) + 9)))
        handles = [Line2D([], [], **self.line(variant)) for variant in variants]
        figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, handlelength=3, columnspacing=1, fontsize=8
        )
        figure.set_figheight(figure.get_figheight() + 0.19 * -(-len(labels) // columns))
        if len(variants) < len({entry.variant for entry in entries}):
            note += f" Each solver's best {len(_DASHES)} variants are drawn."
        return captioned(figure, entries, note)


def captioned(figure: Figure, entries: Sequence[Entry], note: str) -> Picture:
    """With a caption that also says what its gaps are measured against."""
    return Picture(figure, f"{note.strip()} {reference_note(entries)}")


class GapAxis:
    """A y axis in per cent that is logarithmic but holds 0, with a level at the top for infinite gaps."""

    def __init__(self, ax: Axes, gaps: Floats, label: str, infinite: str) -> None:
        largest = max(100 * gaps[np.isfinite(gaps)].max(initial=0), 1.0)
        ticks = [0.0, *10.0 ** np.arange(np.log10(_LINEAR_BELOW), np.ceil(np.log10(largest)) + 1)]
        labels = [f"{tick:,.10g}" for tick in ticks]
        self._top = 10 * ticks[-1]
        if np.isinf(gaps).any():
            ticks, labels = [*ticks, self._top], [*labels, infinite]
        ax.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.7)
        ax.set_yticks(ticks, labels)
        ax.yaxis.set_minor_locator(NullLocator())
        ax.set(ylim=(-0.3 * _LINEAR_BELOW, 1.6 * ticks[-1]), ylabel=label)

    def heights(self, gaps: Floats) -> Floats:
        """Where gaps are drawn."""
        return np.minimum(100 * gaps, self._top)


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
