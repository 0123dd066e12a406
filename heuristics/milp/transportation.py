"""A service's rows where users are directed. They are those of capacitated facility location.

    sum over j of x[s, j] = the users of source s who are to be assigned
    load[j] = those who stay at j + sum over s of x[s, j]
    load[j] <= capacity[j] * open[j] + added[j]
    least[j] * open[j] <= load[j] <= most[j] * open[j]
    x[s, j] <= the users of s * open[j]

A source is a group of users. But where those of an open offer stay, all who are displaced in one zone are alike, so a
source is then a zone, which makes the model several times smaller. The last rows only tighten the relaxation. They
are written for each source's cheapest few arcs, since the others seldom carry anyone.
"""

from typing import NamedTuple

import numpy as np

from heuristics.milp.closures import ClosureModel
from heuristics.model.arrays import Floats, Ints
from heuristics.reallocation.directed.transportation import Transportation

_TIGHT_ARCS = 8  # of a source, and any that are as cheap


class _Arcs(NamedTuple):
    """By source, and then by cost."""

    source: Ints
    offer: Ints
    cost: Floats
    most: Floats  # users


def _arcs(problem: Transportation, source_of_group: Ints) -> _Arcs:
    count, movable = len(problem.capacity), ~(problem.leads_home & problem.stay)
    group, cost = problem.group[movable], problem.cost[movable]
    pairs = source_of_group[group] * count + problem.offer[movable]
    pairs, first, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    most = np.bincount(pair_of, problem.demand[group], len(pairs)).astype(float)
    order = np.lexsort((cost[first], pairs // count))
    return _Arcs(pairs[order] // count, pairs[order] % count, cost[first][order], most[order])


def arc_count(problem: Transportation) -> int:
    """About how many variables a service's assignment has."""
    lengths = np.diff(problem.start)
    return int(lengths[np.unique(problem.zone, return_index=True)[1]].sum() if problem.stay else lengths.sum())


def add_transportation(
    model: ClosureModel, problem: Transportation, closed: Ints, added: Ints, unit: float
) -> tuple[Ints, Floats]:
    """Add the rows, given the variables `closed` and `added` (n), which counts users in this `unit`.

    Return the variables that bear the cost of travel and of moving, and those costs.
    """
    count, offers = len(closed), np.arange(len(closed))
    source = np.unique(problem.zone, return_inverse=True)[1] if problem.stay else np.arange(len(problem.demand))
    arcs, stays = _arcs(problem, source), (problem.home < count) & problem.stay
    home, stayers = problem.home[stays], problem.demand[stays]
    x = model.columns(len(arcs.source), 0, arcs.most / unit)

    assigned = np.bincount(source, problem.demand * ~stays) / unit
    terms = (arcs.source, x, 1.0), (source[stays], closed[home], -stayers / unit)
    model.rows_of_terms(terms, assigned, assigned)

    staying = np.bincount(home, stayers, count)
    most = np.minimum(problem.most, staying + np.bincount(arcs.offer, arcs.most, count))
    capacity = np.minimum(problem.capacity, most)
    room, growth, lacking = (each / unit for each in (capacity - staying, most - capacity, problem.least - staying))
    model.rows_of_terms([(arcs.offer, x, 1.0), (offers, closed, room), (offers, added, -1.0)], upper=room)
    model.rows_of_terms([(arcs.offer, x, 1.0), (offers, closed, room + growth)], upper=room + growth)
    if (lacking > 0).any():
        lacking = np.clip(lacking, 0, 2 * most / unit + 1)
        model.rows_of_terms([(arcs.offer, x, 1.0), (offers, closed, lacking)], lower=lacking)

    first, last = np.searchsorted(arcs.source, arcs.source), np.searchsorted(arcs.source, arcs.source, "right") - 1
    tight = arcs.cost <= arcs.cost[np.minimum(first + _TIGHT_ARCS - 1, last)]
    users = arcs.most[tight] / unit
    columns = np.column_stack([x[tight], closed[arcs.offer[tight]]])
    model.rows(columns, np.column_stack([np.ones(len(users)), users]), upper=users)

    cost_of_stayers = np.bincount(home, stayers * problem.cost[problem.start[:-1][stays]], count).astype(float)
    opened, costs = model.add_fixed_costs(closed, cost_of_stayers)
    return np.append(x, opened), np.append(arcs.cost * unit, costs)
