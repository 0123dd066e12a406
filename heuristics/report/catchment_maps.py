"""The maps of one service's catchments, today and after, where users are directed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.consequences.catchments import Catchments, catchments
from heuristics.model.consequences.changes import (
    closes,
    in_use,
    opens,
)
from heuristics.model.consequences.effects import MAIN_SHARE, Effects
from heuristics.model.problem import Outcome, Problem
from heuristics.report import figures
from heuristics.report.figures import INK, VERMILION, is_drawable, new_figure, style, to_bytes
from heuristics.report.html import data_uri
from heuristics.report.maps import draw_scale, label_points, projected
from heuristics.report.shading import draw_polygons, has_polygon

_HUES = (figures.BLUE, figures.ORANGE, figures.GREEN, figures.PURPLE, figures.SKY, figures.YELLOW, "#8C564B", "#6A51A3")
_NO_USERS = "#EEF0F2"
_PALE = 0.27  # how much of its colour a zone keeps if it does not change
_MOST_SERVICES, _MOST_NAMES, _MOST_LINES = 3, 60, 400
_WIDTH = 9.0  # inches


def catchment_maps(problem: Problem, outcome: Outcome, on_users: Effects) -> list[dict[str, Any]]:
    """The picture and the caption of each of the few services in which most users move."""
    network = problem.network
    if network.on_map.zone_xy is None and not has_polygon(network).any():
        return []
    moved = np.array([movers.demand.sum() for movers in on_users.movers])
    found = []
    for service in np.argsort(-moved, kind="stable")[: min(np.count_nonzero(moved), _MOST_SERVICES)].tolist():
        drawn = CatchmentMap(problem, outcome, on_users, service)
        picture = data_uri(to_bytes(drawn.figure()))
        title = network.services[service] if len(moved) > 1 else ""
        found.append({"picture": picture, "title": title, "caption": drawn.caption(), "key": drawn.key})
    return found


class CatchmentMap:
    """A zone has the colour of the offer that most of its users use. It `changes` if a tenth or more of them move."""

    def __init__(self, problem: Problem, outcome: Outcome, on_users: Effects, service: int) -> None:
        network = self._network = problem.network
        self._closed, self._opened = closes(network, outcome.closed), opens(network, outcome.closed)
        self._demand, is_shown = problem.rule.now.demand[service], in_use(network, outcome.closed)
        self._offers = np.arange(network.offer_count)[problem.spans[service]]
        self._offers = self._offers[is_shown[self._offers]]
        found, movers = catchments(problem, outcome.closed, service), on_users.movers[service]
        moved = np.bincount(movers.zone, movers.demand, len(network.zones)).astype(float)
        self.changes: Bools = (moved > 0) & (moved >= MAIN_SHARE * self._demand)
        self.before, self.after = (found.main_offers(users, len(moved)) for users in (found.before, found.after))

        self._zones, sites, *rings = parts = projected(network)
        self._extent, remaining = np.ptp(np.concatenate(parts), axis=0), iter(rings)
        self._outlines = [[next(remaining) for _ in own] for own in network.zone_outlines or ()]
        self._sites = sites[network.offer_facility] if len(sites) else sites

        # Today's map follows the users who leave an offer, and the other those who join one.
        gain = found.after - found.before
        self.leaving, self.joining = (self._main_moves(found, users, moved) for users in (-gain, gain))
        self._colours = self._coloured()
        named = [offer for moves in (self.leaving, self.joining) if len(sites) for offer in self._named(moves).tolist()]
        self.key = list(dict.fromkeys(name for name in map(self._name, named) if not is_drawable(name)))

    def _main_moves(self, found: Catchments, users: Floats, moved: Floats) -> tuple[Ints, Ints, Floats]:
        """The zones that change, the offers that have a tenth or more of their movers, and those users."""
        is_main = self.changes[found.zone] & (users >= MAIN_SHARE * moved[found.zone])
        return found.zone[is_main], found.offer[is_main], users[is_main]

    def _coloured(self) -> Floats:
        """(N + 1, 4): each offer in turn takes the hue whose nearest use is farthest away. The last is for no offer."""
        hue, places = np.arange(self._network.offer_count) % len(_HUES), self._sites
        if len(places):
            nearest_use = np.full((len(_HUES), len(places)), np.inf)
            for offer in self._offers:
                hue[offer] = nearest_use[:, offer].argmax()
                nearest_use[hue[offer]] = np.minimum(nearest_use[hue[offer]], np.hypot(*(places - places[offer]).T))
        return np.asarray(to_rgba_array([*_HUES, _NO_USERS])[np.append(hue, len(_HUES))])

    def _name(self, offer: int) -> str:
        return self._network.facility_labels[int(self._network.offer_facility[offer])]

    def _named(self, moves: tuple[Ints, Ints, Floats]) -> Ints:
        """The offers of some moves, those with the most users first."""
        users = np.bincount(moves[1], moves[2])
        return np.argsort(-users, kind="stable")[: min(np.count_nonzero(users), _MOST_NAMES)]

    def _has_lines(self) -> bool:
        return bool(len(self._sites) and len(self._zones) and len(self.joining[0]) <= _MOST_LINES)

    def caption(self) -> str:
        """How to read the maps. It speaks only of what is drawn."""
        lines = ["Each zone has the colour of the site that most of its users go to."]
        if not self.changes.any():
            return f"{lines[0]} In no zone do a tenth of the users move."
        lines.append("Those in which a tenth or more move are bold and outlined, and the others pale.")
        if self._has_lines():
            lines.append("Lines join them to the main sites that their users leave, and then to those that they join.")
        if len(self._sites):
            lines.append("The sites that lose users are named first, and then those that receive them, as room allows.")
        return " ".join(lines)

    def figure(self) -> Figure:
        """The two maps: side by side, or one above the other if the region is wide."""
        shape = self._extent[1] / (self._extent[0] or 1)
        is_wide = shape < 0.6
        height = np.clip(2 * _WIDTH * shape, 5, 9.5) if is_wide else np.clip(_WIDTH * shape / 2 + 0.7, 4, 9.5)
        panels = ("Today", self.before, self.leaving), ("After", self.after, self.joining)
        with style():
            figure = new_figure(_WIDTH, float(height))
            axes = figure.subplots(*((2, 1) if is_wide else (1, 2)))
            for ax, (title, main, moves) in zip(axes, panels, strict=True):
                self._draw_zones(ax, main)
                if len(self._sites):
                    self._draw_sites(ax, moves, with_new=title == "After")
                ax.set(title=title, xticks=[], yticks=[])
                ax.spines[:].set(visible=True, color="#D9DEE3")
                ax.set_aspect("equal", adjustable="datalim")
                ax.margins(0.07)
            figure.legend(handles=self._legend(), loc="outside lower center", ncols=4)
            figure.draw_without_rendering()  # settles the layout, on which the scale and the labels depend
            for ax, (_, _, moves) in zip(axes, panels, strict=True):
                draw_scale(ax, self._network)
                if len(self._sites):
                    named, numbers = self._named(moves), {name: str(at) for at, name in enumerate(self.key, 1)}
                    names = [numbers.get(name, name) for name in map(self._name, named)]
                    marked = np.union1d(named, self._offers[self._closed[self._offers]])
                    label_points(ax, names, self._sites[named], self._sites[marked])
        return figure

    def _draw_zones(self, ax: Axes, main: Ints) -> None:
        outlined, colours = has_polygon(self._network), self._colours[main]
        colours = np.where((self.changes | (main < 0))[:, None], colours, 1 - _PALE * (1 - colours))
        typical = np.clip(14_000 / len(main), 2, 260)
        sizes = typical * np.clip(np.sqrt(self._demand / self._demand.mean()), 0.4, 2)
        for chosen, edge in (~self.changes, None), (self.changes, INK):
            if (zones := np.flatnonzero(chosen & outlined)).size:
                draw_polygons(ax, [self._outlines[zone] for zone in zones], colours[zones], edge)
            if len(self._zones) and (zones := np.flatnonzero(chosen & ~outlined)).size:
                x, y = self._zones[zones].T
                width = min(typical / 100, 0.7) if edge else 0
                ax.scatter(x, y, sizes[zones], colours[zones], edgecolors=edge, linewidths=width)

    def _draw_sites(self, ax: Axes, moves: tuple[Ints, Ints, Floats], with_new: bool) -> None:
        zone, offer, users = moves
        if self._has_lines() and zone.size:
            ends: Sequence[Floats] = list(np.stack([self._zones[zone], self._sites[offer]], axis=1))
            widths = 0.3 + 1.3 * users / users.max()
            ax.add_collection(LineCollection(ends, colors=INK, linewidths=widths, alpha=0.55, zorder=2), autolim=False)
        size, offers = float(np.clip(2000 / len(self._offers), 6, 42)), self._offers
        closing, opening = offers[self._closed[offers]], offers[self._opened[offers]]
        staying = offers[~(self._closed | self._opened)[offers]]
        if with_new and opening.size:
            x, y = self._sites[opening].T
            ax.scatter(x, y, 6 * size, self._colours[opening], marker="*", edgecolors="white", linewidths=0.9, zorder=4)
        x, y = self._sites[staying].T
        ax.scatter(x, y, size, self._colours[staying], marker="s", edgecolors=INK, linewidths=0.7, zorder=3)
        x, y = self._sites[closing].T
        ax.scatter(x, y, 2 * size, VERMILION, marker="X", edgecolors="white", linewidths=0.6, zorder=4)

    def _legend(self) -> list[Line2D]:
        has_sites = len(self._sites) > 0
        entries = (
            ("Zone that changes", "o", figures.GREY, INK, self.changes.any()),
            ("Site that stays open", "s", "white", INK, has_sites),
            ("Site that closes", "X", VERMILION, "white", has_sites and self._closed[self._offers].any()),
            ("Site that opens", "*", "white", INK, has_sites and self._opened[self._offers].any()),
        )
        return [
            Line2D([], [], ls="", marker=marker, ms=8, mfc=fill, mec=edge, label=label)
            for label, marker, fill, edge, is_drawn in entries
            if is_drawn
        ]
