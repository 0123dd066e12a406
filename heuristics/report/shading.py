"""The zones on a map, shaded by how hard a plan hits them: as polygons where they have outlines, and else as discs."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter

from heuristics.model.arrays import Bools, Floats
from heuristics.model.consequences.changes import (
    has_candidates,
)
from heuristics.model.network import Network
from heuristics.model.words import titled
from heuristics.report.figures import BLUE, GREEN, literal

_HARM = LinearSegmentedColormap.from_list("harm", ["#E3E7EB", "#A9D1EA", "#5FA9D6", BLUE])
_GAIN_AND_HARM = LinearSegmentedColormap.from_list("both", [GREEN, "#8FD3BD", "#E3E7EB", "#84BDE0", BLUE])
_DARKEST_QUANTILE = 0.95  # of the zones that are hit; a few extreme ones must not make the others pale
_MOST_BORDERS = 1500  # among more polygons, borders would hide the shades


def darkest_harm(harms: Iterable[Floats]) -> float:
    """The harm that gets the darkest shade, on one scale for the zones (Z) of several plans. 0 if none is hit."""
    hit = (harm[harm > 0] for harm in harms)
    return max((float(np.quantile(each, _DARKEST_QUANTILE, method="higher")) for each in hit if each.size), default=0.0)


def shows_gains(network: Network) -> bool:
    """Whether zones whose trips get shorter have a shade too. Only openings are meant to shorten them."""
    return has_candidates(network) and network.has_travel


def shade_depths(network: Network, harm: Floats) -> Floats:
    """(Z): the size of each harm, and of each gain that is shown."""
    return np.abs(harm) if shows_gains(network) else harm


def has_polygon(network: Network) -> Bools:
    """(Z): the zones that have an outline."""
    return np.array([bool(rings) for rings in network.zone_outlines or [()] * len(network.zones)])


def draw_zones(
    ax: Axes, network: Network, points: Floats, outlines: Sequence[Sequence[Floats]], harm: Floats, darkest: float
) -> None:
    """Draw the projected `outlines` and the `points` (Z, 2) of zones with none. Either may be empty."""
    shades, outlined = ScalarMappable(Normalize(0, darkest or 1.0), _HARM), has_polygon(network)
    has_gains = shows_gains(network) and darkest > 0 and harm.min() < 0
    if has_gains:
        shades = ScalarMappable(Normalize(-darkest, darkest), _GAIN_AND_HARM)
    if outlined.any():
        draw_polygons(ax, [rings for rings in outlines if rings], shades.to_rgba(harm[outlined]))
    if len(points) and not outlined.all():
        demand, order = network.demand.sum(axis=1), np.argsort(shade_depths(network, harm))
        order = order[~outlined[order]]
        typical = np.clip(30_000 / len(points), 2, 330)
        sizes = typical * np.clip(np.sqrt(demand / (demand.mean() or 1)), 0.4, 2)
        x, y = points[order].T
        ax.scatter(x, y, s=sizes[order], c=shades.to_rgba(harm[order]), linewidths=0, gid="discs")
    if not darkest:
        return
    extend = "both" if has_gains else "max" if harm.max() > darkest else "neither"
    bar = ax.figure.colorbar(shades, ax=ax, shrink=0.6, pad=0.02, extend=extend)
    bar.ax.spines[:].set_visible(False)
    if network.has_travel:
        bar.set_label(literal(titled(network, "travel", f"{'Change' if has_gains else 'Rise'} in a zone's mean trip")))
    else:
        bar.set_label("Share of a zone's demand that has to move")
        bar.ax.yaxis.set_major_formatter(PercentFormatter(1))


def draw_polygons(ax: Axes, outlines: Sequence[Sequence[Floats]], colours: Floats, edge: str | None = None) -> None:
    """A zone is one path of all its rings. Holes run against their exterior, and so stay unfilled."""
    paths = []
    for rings in outlines:
        codes = np.full(sum(map(len, rings)), Path.LINETO)
        codes[np.cumsum([0, *map(len, rings[:-1])])] = Path.MOVETO
        paths.append(Path(np.concatenate(rings), codes))
    # An edge in the zone's own shade closes the hairline gaps that smoothing leaves between neighbours.
    edges, width = ("white", 0.4) if len(paths) <= _MOST_BORDERS else (colours, 0.15)
    if edge and len(paths) <= _MOST_BORDERS:
        edges, width = edge, 0.6
    polygons = PathCollection(paths, facecolors=colours, edgecolors=edges, linewidths=width, gid="polygons", zorder=0.5)
    ax.add_collection(polygons, autolim=False).set_in_layout(False)
    corners = np.concatenate([path.vertices for path in paths])
    ax.update_datalim([corners.min(axis=0), corners.max(axis=0)])
