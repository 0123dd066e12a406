"""The map of closures and of the zones that they affect."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import Bbox

from heuristics.errors import InputError
from heuristics.model.arrays import Floats
from heuristics.model.effects import Effects
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.report.figures import BLUE, INK, ORANGE, VERMILION, drawing, literal
from heuristics.report.words import facility_names, travel_unit

_HARM = LinearSegmentedColormap.from_list("harm", ["#D5DBE1", "#7DBBE0", BLUE, "#062F4F"])
_MOST_LABELS = 25


def has_map(network: Network) -> bool:
    """Whether anything has coordinates."""
    return network.zone_xy is not None or network.facility_xy is not None


def plot_map(problem: Problem, outcome: Outcome, effects: Effects, ax: Axes | None = None) -> Axes:
    """Facilities by what happens to them, over zones sized by demand and shaded by harm. Returns the axes."""
    network = problem.network
    if not has_map(network):
        raise InputError(f"{network.name} has no coordinates to map")
    zones, facilities = _projected(network)
    with drawing(ax, height=5.6) as ax:
        if len(zones):
            _draw_zones(ax, network, zones, effects.zone_harm)
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set(visible=True, color="#D9DEE3")
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.08)
        if len(facilities):
            _draw_facilities(ax, problem, outcome, facilities)
    return ax


def _projected(network: Network) -> list[Floats]:
    """Zones (Z, 2) and facilities (F, 2), empty if unknown, with a step east as long as a step north."""
    parts = [np.zeros((0, 2)) if xy is None else xy for xy in (network.zone_xy, network.facility_xy)]
    points = np.concatenate(parts)
    if network.geographic:
        if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:  # astride the date line
            points[:, 0] %= 360
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return np.split(points, [len(parts[0])])


def _draw_zones(ax: Axes, network: Network, points: Floats, harm: Floats) -> None:
    demand, order = network.demand.sum(axis=1), np.argsort(harm)
    typical = np.clip(45_000 / len(points), 2, 330)
    sizes = typical * np.clip(np.sqrt(demand / (demand.mean() or 1)), 0.4, 2)
    top = float(np.quantile(harm[harm > 0], 0.99, method="higher")) if (harm > 0).any() else 1.0
    x, y = points[order].T
    dots = ax.scatter(x, y, s=sizes[order], c=harm[order], cmap=_HARM, vmin=0, vmax=top, linewidths=0)
    bar = ax.figure.colorbar(dots, ax=ax, shrink=0.6, pad=0.02, extend="max" if harm.max() > top else "neither")
    bar.ax.spines[:].set_visible(False)
    if network.has_travel:
        bar.set_label(f"Rise in a zone's mean trip{travel_unit(network).replace(' km', ' (km)')}")
    else:
        bar.set_label("Share of a zone's demand that has to move")
        bar.ax.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_facilities(ax: Axes, problem: Problem, outcome: Outcome, points: Floats) -> None:
    network = problem.network
    shut, used = network.shut(outcome.closed), problem.offers_at > 0
    loses = np.bincount(network.offer_facility, outcome.closed, len(points)) > 0
    size = float(np.clip(5000 / len(points), 18, 60))
    kinds = (
        ("Nothing closes", used & ~loses, "s", "white", INK, 0.7),
        ("Some services close", loses & ~shut, "v", ORANGE, INK, 1.0),
        ("Closes altogether", shut, "X", VERMILION, "white", 2.0),
    )
    for label, chosen, marker, fill, edge, scale in kinds:
        if chosen.any():
            x, y = points[chosen].T
            ax.scatter(x, y, s=size * scale, c=fill, marker=marker, edgecolors=edge, lw=0.7, label=label)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)
    lost = np.bincount(network.offer_facility, problem.load_today * outcome.closed, len(points))
    named = used if len(points) <= 2 * _MOST_LABELS else shut
    names = list(facility_names(network).values())
    order = [each for each in np.lexsort((-lost, ~shut)) if named[each]][:_MOST_LABELS]
    _label(ax, [names[each] for each in order], points[order], points[used])


def _label(ax: Axes, names: list[str], points: Floats, markers: Floats) -> None:
    """Put each name on the first side of its point where it hides nothing, or leave it out."""
    ax.figure.figure.draw_without_rendering()  # settles the layout, on which the room for names depends
    taken = [Bbox.from_bounds(x - 3, y - 3, 6, 6) for x, y in ax.transData.transform(markers)]
    sides = ((9, 0, "left", "center"), (-9, 0, "right", "center"), (0, 9, "center", "bottom"), (0, -9, "center", "top"))
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for name, (x, y) in zip(names, points, strict=True):
        for right, up, across, along in sides:
            text = ax.annotate(literal(name, 32), (x, y), (right, up), textcoords="offset points", bbox=backing)
            text.set(ha=across, va=along, fontsize=7.5, in_layout=False)
            box = text.get_window_extent().padded(1)
            if ax.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()
