"""The map of closures and openings, of where their users go and who grows, and of the zones that they affect."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Bbox

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.consequences.changes import (
    changed,
    closes,
    in_use,
    opens,
    shuts,
    unbuilt,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import load_now
from heuristics.model.geography.travel import EARTH_RADIUS_KM
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.words import number, unit
from heuristics.report.decisions import kind_of_changes
from heuristics.report.figures import GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, YELLOW, drawing, is_drawable, literal
from heuristics.report.routes import by_facility, main_routes, uptake_routes
from heuristics.report.shading import darkest_harm, draw_zones, has_polygon, shade_depths, shows_gains

_MOST_LABELS, _LABELS_IN_A_CROWD = 25, 12
_MOST_ARROWS = 120
_LABEL_MARGIN = 12  # pixels from the frame, since the layout shifts a little when the map is saved
_SIDES = (  # where a name may stand: points to the right and up, and its alignment across and along
    (9, 0, "left", "center"),
    (-9, 0, "right", "center"),
    (0, 9, "center", "bottom"),
    (0, -9, "center", "top"),
    (5, 5, "left", "bottom"),
    (5, -5, "left", "top"),
    (-5, 5, "right", "bottom"),
    (-5, -5, "right", "top"),
)
_SMALL_GROWTH = 0.02  # of a facility's capacity; less is not marked
_LARGE_INTAKE = 0.1  # of its load today; the same
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def has_map(network: Network) -> bool:
    """Whether anything has coordinates."""
    return (
        network.on_map.zone_xy is not None or network.on_map.facility_xy is not None or bool(has_polygon(network).any())
    )


def plot_map(
    problem: Problem, outcome: Outcome, effects: Effects, ax: Axes | None = None, darkest: float | None = None
) -> Axes:
    """Facilities by what happens to them, over zones shaded by harm. Returns the axes.

    `darkest` is the harm that gets the darkest shade. Maps that are to be compared should share it.
    """
    network = problem.network
    if not has_map(network):
        raise InputError(f"{network.name} has no coordinates to map")
    zones, facilities, *rings = parts = projected(network)
    width, height = np.ptp(np.concatenate(parts), axis=0)
    remaining = iter(rings)
    outlines = [[next(remaining) for _ in own] for own in network.zone_outlines or ()]
    with drawing(ax, height=float(np.clip(6 * height / (width or 1), 4.6, 8.4))) as ax:
        if len(zones) or rings:
            darkest = darkest_harm([shade_depths(network, effects.zone_harm)]) if darkest is None else darkest
            draw_zones(ax, network, zones, outlines, effects.zone_harm, darkest)
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set(visible=True, color="#D9DEE3")
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.03 if rings else 0.08)
        if len(facilities):
            _draw_routes(ax, network, effects, facilities, _is_crowded(problem, outcome))
            changes = _draw_facilities(ax, problem, outcome, facilities)
        ax.figure.figure.draw_without_rendering()  # settles the layout, on which the scale and the labels depend
        draw_scale(ax, network)
        if len(facilities):
            sites = _named(problem, outcome)
            numbers = {name: str(place) for place, name in enumerate(map_key(problem, outcome), 1)}
            names = [numbers.get(name, name) for name in (network.facility_labels[site] for site in sites)]
            marked = changes if _is_crowded(problem, outcome) else _used(problem, outcome)
            label_points(ax, names, facilities[sites], facilities[marked])
    return ax


def _used(problem: Problem, outcome: Outcome) -> Bools:
    """(F): the facilities that have an offer, today or after."""
    return (problem.offers_at > 0) & ~unbuilt(problem.network, outcome.closed)


def _site_count(problem: Problem, outcome: Outcome) -> int:
    return int(np.count_nonzero(~unbuilt(problem.network, outcome.closed)))


def _is_crowded(problem: Problem, outcome: Outcome) -> bool:
    return _site_count(problem, outcome) > 2 * _MOST_LABELS


def map_caption(problem: Problem, outcome: Outcome, effects: Effects) -> str:
    """How to read the map. It speaks only of what is drawn."""
    network, lines = problem.network, []
    if network.on_map.facility_xy is not None:
        if routes := len(main_routes(network, effects)):
            lines.append("An arrow shows where a tenth or more of a closure's users go, and is thicker for more users.")
        if routes > _MOST_ARROWS:
            lines.append(f"Only the {_MOST_ARROWS} largest are drawn.")
        if uptake_routes(network, effects):
            lines.append("A dashed arrow shows where a tenth or more of a new offer's users come from.")
        if _growth(problem, outcome)[1].any():
            lines.append(f"A ring is larger where the {kind_of_changes(network)} call for more capacity.")
        if _site_count(problem, outcome) > _MOST_LABELS and changed(network, outcome.closed).any():
            lines.append(f"The largest {kind_of_changes(network)} are named, where there is room.")
    outlined = has_polygon(network)
    has_discs = network.on_map.zone_xy is not None and not outlined.all()
    if outlined.any():
        lines.append("The shaded areas are the zones where users live.")
    if has_discs:
        lines.append(f"Discs are {'other zones' if outlined.any() else 'the zones where users live'}, sized by demand.")
    if (has_discs or outlined.any()) and shows_gains(network) and (effects.zone_harm < 0).any():
        lines.append(
            "Trips get shorter in green zones" + ", and longer in blue ones" * bool((effects.zone_harm > 0).any()) + "."
        )
    elif (has_discs or outlined.any()) and (effects.zone_harm > 0).any():
        lines.append("The darker a zone, the harder the plan hits it.")
    return " ".join(lines)


def _growth(problem: Problem, outcome: Outcome) -> tuple[Floats, Bools]:
    """(F): the capacity added beyond what is needed anyway, and whether that is enough to be marked."""
    added = by_facility(problem.network, np.maximum(outcome.added - problem.unchanged.added, 0.0))
    return added, added > _SMALL_GROWTH * by_facility(
        problem.network, problem.stated_capacity * in_use(problem.network, outcome.closed)
    )


def map_key(problem: Problem, outcome: Outcome) -> list[str]:
    """The names that the map shows as numbers from 1, because its font lacks their script."""
    names = problem.network.facility_labels
    sites = _named(problem, outcome) if problem.network.on_map.facility_xy is not None else ()
    return [names[site] for site in sites if not is_drawable(names[site])]


def _named(problem: Problem, outcome: Outcome) -> Ints:
    """The facilities to label: those with openings, and then those that lose the most users. Among many, no others."""
    network = problem.network
    lost, used = by_facility(network, problem.load_today * outcome.closed), _used(problem, outcome)
    gains_none = by_facility(network, opens(network, outcome.closed)) == 0
    order = np.lexsort((-lost, ~network.shut(outcome.closed), gains_none))
    if not _is_crowded(problem, outcome):
        return order[used[order]][:_MOST_LABELS]
    closures = order[by_facility(network, changed(network, outcome.closed))[order] > 0]
    return closures if len(closures) <= _MOST_LABELS else closures[:_LABELS_IN_A_CROWD]


def draw_scale(ax: Axes, network: Network) -> None:
    """A bar of a round length, under the map's lower left corner."""
    per_unit, (left, right) = _KM_PER_DEGREE if network.on_map.geographic else 1.0, ax.get_xlim()
    most = (right - left) * per_unit / 4
    power = 10.0 ** math.floor(math.log10(most))
    length = max(each * power for each in (1, 2, 5) if each * power <= most)
    name = "km" if network.on_map.geographic else "" if network.has_travel_table else unit(network, "travel")
    end = 0.03 + length / per_unit / (right - left)
    # ax.plot would reset the limits that were just settled.
    ax.add_line(
        Line2D([0.03, end], [0.025] * 2, color=INK, lw=1.5, marker="|", ms=6, transform=ax.transAxes, gid="scale")
    )
    text = f"{number(length)} {name or 'in x and y'}"
    ax.text(end + 0.012, 0.025, literal(text), fontsize=7.5, va="center", transform=ax.transAxes, in_layout=False)


def _draw_routes(ax: Axes, network: Network, effects: Effects, points: Floats, is_crowded: bool) -> None:
    kinds = (
        ("Where users go", "-", main_routes(network, effects)[:_MOST_ARROWS]),
        ("Where new users come from", "--", uptake_routes(network, effects)[:_MOST_ARROWS]),
    )
    head, most = 5 if is_crowded else 9, max((routes[0].demand for *_, routes in kinds if routes), default=0.0)
    for label, line, routes in kinds:
        for origin, destination, demand in routes:
            look: dict[str, Any] = {
                "arrowstyle": "-|>",
                "mutation_scale": head,
                "shrinkA": 0,
                "shrinkB": head / 3,
                "lw": (0.4 + 1.8 * demand / most) * head / 9,
                "ls": line,
            }
            arrow = FancyArrowPatch(points[origin], points[destination], color=INK, alpha=0.8, zorder=3, **look)
            ax.add_artist(arrow).set_in_layout(False)
        if routes:
            ax.plot([], [], color=INK, marker=">", ms=4, lw=1, ls=line, label=label)


def projected(network: Network) -> list[Floats]:
    """Zones (Z, 2) and facilities (F, 2), empty if unknown, and then every ring, with a step east as long as north."""
    parts = [np.zeros((0, 2)) if xy is None else xy for xy in (network.on_map.zone_xy, network.on_map.facility_xy)]
    parts += [ring for rings in network.zone_outlines or () for ring in rings]
    points = np.concatenate(parts)
    if network.on_map.geographic:
        if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:  # astride the date line
            points[:, 0] %= 360
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return np.split(points, np.cumsum([len(part) for part in parts[:-1]]))


def _draw_facilities(ax: Axes, problem: Problem, outcome: Outcome, points: Floats) -> Bools:
    """Returns (F) the facilities that are marked as changing."""
    network = problem.network
    shut, used = shuts(network, outcome.closed), _used(problem, outcome)
    loses, gains = (by_facility(network, which(network, outcome.closed)) > 0 for which in (closes, opens))
    before, after = by_facility(network, problem.load_today), by_facility(network, load_now(problem, outcome))
    added, grows = _growth(problem, outcome)
    takes = grows | (after > (1 + _LARGE_INTAKE) * before)
    gives = ~takes & (after < (1 - _LARGE_INTAKE) * before) & opens(network, outcome.closed).any()
    size, stays = float(np.clip(5000 / _site_count(problem, outcome), 12, 60)), used & ~loses & ~gains
    if (passed_over := unbuilt(network, outcome.closed)).any():
        x, y = points[passed_over].T
        dot = float(np.clip(1500 / passed_over.sum(), 2, 30))
        ax.scatter(x, y, dot, PURPLE, marker="D", lw=0, label="Candidate, not opened", zorder=1.5)
    kinds = (
        (
            "Little or no change",
            stays & ~takes & ~gives,
            "s",
            "white",
            GREY if _is_crowded(problem, outcome) else INK,
            0.6,
        ),
        ("Takes in users", stays & takes, "s", INK, "white", 0.8),
        ("Loses users", stays & gives, "s", GREY, INK, 0.8),
        ("Some services close", loses & ~shut, "v", ORANGE, INK, 1.0),
        ("Closes altogether", shut, "X", VERMILION, "white", 3.0 if size < 30 else 2.0),
        ("Opens, or gains a service" if len(problem.spans) > 1 else "Opens", gains, "*", YELLOW, INK, 4.5),
    )
    for layer, (label, chosen, marker, fill, edge, scale) in enumerate(kinds):
        if chosen.any():
            x, y = points[chosen].T
            zorder = 2 + 0.5 * layer
            ax.scatter(x, y, size * scale, fill, marker=marker, edgecolors=edge, lw=0.5, label=label, zorder=zorder)
    if grows.any():
        sizes, (x, y) = size * (2.5 + 7 * added[grows] / added.max()), points[grows].T
        ax.scatter(x, y, sizes, "none", edgecolors=GREEN, lw=1.4, label="Adds capacity", zorder=2.5)
    legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([50])
    return loses | takes | gains


def label_points(ax: Axes, names: list[str], points: Floats, markers: Floats) -> None:
    """Put each name on the first side of its point where it hides nothing, or leave it out."""
    taken = [Bbox.from_bounds(x - 5, y - 5, 10, 10) for x, y in ax.transData.transform(markers)]
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for name, (x, y) in zip(names, points, strict=True):
        for right, up, across, along in _SIDES:
            text = ax.annotate(literal(name, 32), (x, y), (right, up), textcoords="offset points", bbox=backing)
            text.set(ha=across, va=along, fontsize=7.5, in_layout=False, zorder=5)
            box = text.get_window_extent().padded(1)
            if ax.bbox.count_contains(box.padded(_LABEL_MARGIN).corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()
