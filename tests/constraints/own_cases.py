"""Constraints and costs as a user would write them, and a brute force for them that shares no code with the solver."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from heuristics import Constraint, Cover, Fixed, LoadRange, Rows, generate_network


@dataclass
class DistrictCap(Constraint):
    """Each district has two facilities."""

    most: int = 2

    def forms(self, baseline):
        district = baseline.network.offer_facility // 2
        yield Rows(district == np.unique(district)[:, None], upper=self.most)


@dataclass
class Marked(Constraint):
    keep: list
    close: list

    def forms(self, baseline):
        offers = np.arange(baseline.network.offer_count)
        return Fixed(keep=np.isin(offers, self.keep), close=np.isin(offers, self.close))


class Given(Constraint):
    """The forms that a function makes of the baseline."""

    def __init__(self, function):
        self.function = function

    def forms(self, baseline):
        return self.function(baseline)


@dataclass
class Band(Constraint):
    """Loads stay between two multiples of today's."""

    least: float = 0.0
    most: float = np.inf

    def forms(self, baseline):
        yield LoadRange(least=self.least * baseline.load_today, most=self.most * baseline.load_today)


@dataclass
class NearestTwo(Constraint):
    """A zone is uncovered if both of its two nearest offers close."""

    share: float | None = None
    weight: float = 0.0

    def forms(self, baseline):
        network = baseline.network
        for service in range(len(network.services)):
            travel = network.travel[:, network.offer_facility[network.offer_service == service]]
            sets, demand = travel <= np.sort(travel)[:, [1]], network.demand[:, service]
            most = None if self.share is None else self.share * demand.sum()
            yield Cover(service, sets, demand, most=most, weight=self.weight)


def crowding(plans, loads, weight=1.0):
    """A cost of loads: the load that the average user finds at their offer."""
    return weight * (loads**2).sum(axis=1) / loads.sum(axis=1)


def neighbours(plans, loads, weight=1.0):
    """A cost of plans: each pair of closures that are next to each other in the list of offers."""
    return weight * (plans[:, 1:] & plans[:, :-1]).sum(axis=1)


@cache
def tiny(seed):
    """Two services at each of five facilities. Capacity is short, so that closures cost."""
    network = generate_network(zones=14, facilities=5, services=2, density=1, tight=True, uneven=True, seed=seed)
    travel = np.linalg.norm(network.zone_xy[:, None] - network.facility_xy, axis=2)
    return replace(network, capacity=0.8 * network.capacity, attractiveness=1.0, travel=travel)


@cache
def every_plan(seed, rule):
    """The plans (P, N) of `tiny` that keep an offer of each service, with their loads, costs and shares of benefit."""
    network = tiny(seed)
    plans = np.array(list(product([False, True], repeat=10)))
    plans = plans[~plans.reshape(-1, 2, 5).all(axis=2).any(axis=1)]
    is_open = ~plans.reshape(-1, 2, 1, 5)  # plans, services, zones, facilities
    if rule == "closest":
        travel = np.where(is_open, network.travel, np.inf)
        pull = travel == travel.min(axis=3, keepdims=True)
    else:
        pull = is_open * network.travel**-1.5
    loads = (pull / pull.sum(axis=3, keepdims=True) * network.demand.T[:, :, None]).sum(axis=2).reshape(-1, 10)
    cost = np.maximum(loads - network.capacity, 0) @ network.expansion_cost
    return plans, loads, cost, plans @ network.benefit / network.benefit.sum()
