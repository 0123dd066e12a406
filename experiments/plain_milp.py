"""The MILP that an analyst would write for directed users and one service. Today's users are the network's flows.

    minimise    fixed[j] * open[j] + expansion_cost[j] * added[j] + travel_weight * travel[z, j] * sent[z, j]
    subject to  sum over j of sent[z, j] = the displaced users of zone z
                own[j] * open[j] + sum over z of sent[z, j] <= capacity[j] * open[j] + added[j]
                sent[z, j] <= demand[z] * open[j]
                the closed offers' benefits reach the target

HiGHS solves it with its default options, but for a gap of 0.
"""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, diags_array, eye_array

import heuristics

_MOST_ADDED = 1e9  # users; more than any network has


class Answer(NamedTuple):
    """What HiGHS had when it ended. The cost is None without a plan."""

    cost: float | None
    bound: float | None
    seconds: float


def plain_milp(problem: heuristics.Problem, seconds: float, is_open: Any = None) -> Answer:
    """Solve it. With `is_open` (N), the plan is fixed, and what is left is the transportation LP."""
    began, network, settings = perf_counter(), problem.network, problem.settings
    travel, demand = network.distance[network.offer_facility].T, network.demand[:, 0]
    zones, offers = travel.shape
    own = np.zeros((zones, offers))  # who stays for as long as the offer is open
    if settings.redirect != "all":
        assert network.flow_zone is not None and network.flow_offer is not None and network.flow is not None
        np.add.at(own, (network.flow_zone, network.flow_offer), network.flow)
    capacity = np.maximum(network.capacity, own.sum(axis=0))  # as `overload=tolerate`
    zone, offer = np.nonzero((travel <= (settings.max_travel or np.inf)) & (demand > 0)[:, None])
    arcs = np.arange(len(zone))

    def by_arc(rows: Any, values: Any, count: int) -> Any:
        return coo_array((np.broadcast_to(values, len(arcs)).astype(float), (rows, arcs)), (count, len(arcs)))

    matrix = block_array(  # the columns are open, sent and added
        [
            [coo_array(own), by_arc(zone, 1, zones), None],
            [diags_array(own.sum(axis=0) - capacity), by_arc(offer, 1, offers), -eye_array(offers)],
            [by_arc(offer, -demand[zone], offers).T, eye_array(len(arcs)), None],
            [coo_array(network.benefit[None]), None, None],
        ]
    )
    lower = np.concatenate([demand, np.full(matrix.shape[0] - zones, -np.inf)])
    upper = np.concatenate([demand, np.zeros(offers + len(arcs)), [network.benefit.sum() - problem.needed]])
    fixed = settings.benefit_weight * network.benefit + settings.travel_weight * (own * np.where(own, travel, 0)).sum(0)
    cost = np.concatenate([fixed, settings.travel_weight * travel[zone, offer], network.expansion_cost])
    least, most = np.zeros(len(cost)), np.concatenate([np.ones(offers), demand[zone], np.zeros(offers)])
    if settings.max_growth is None:
        most[-offers:] = _MOST_ADDED
    if is_open is not None:
        least[:offers] = most[:offers] = is_open
    found = milp(
        cost,
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=(np.arange(len(cost)) < offers) & (is_open is None),
        bounds=Bounds(least, most),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    return Answer(found.fun, found.mip_dual_bound, perf_counter() - began)
