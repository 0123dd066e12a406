"""A brute force for `rule=directed`, by an LP for every pattern. It shares no code with the package."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import linprog

from heuristics import Problem
from tests import reference


def directed_case(seed, **size):
    """One of the random networks, with settings for directed users."""
    network, settings = reference.random_case(seed, variant=("limits", "transfer", "net")[seed % 3], **size)
    rng = np.random.default_rng([seed, 27])
    settings |= {"rule": "directed", "redirect": str(rng.choice(["displaced", "all"]))}
    for key, value in (("move_weight", 0.4), ("travel_weight", 0.3)):
        if rng.random() < 0.35:
            settings[key] = value
    return network, settings


class Service:
    """One service's groups of users, each a zone, its offer today or None, its size, and its trips."""

    def __init__(self, network, settings, service):
        self.settings, self.network, self.service = settings, network, service
        self.offers = offers = [o for o in range(network.offer_count) if network.offer_service[o] == service]
        self.groups, self.existing = [], reference._existing(network, offers)
        flows = [] if network.flow is None else [*zip(network.flow_zone, network.flow_offer, network.flow, strict=True)]
        for zone in np.flatnonzero(network.demand[:, service]):
            trips = reference._trips(network, settings, zone, offers)
            seen = {offers.index(o): flow for z, o, flow in flows if z == zone and o in offers}
            seen = {j: flow for j, flow in seen.items() if trips[j] < math.inf}
            nearest = min(self.existing, key=trips.__getitem__)
            seen = seen or {nearest if trips[nearest] < math.inf else None: 1}
            size = network.demand[zone, service] / sum(seen.values())
            self.groups += [(zone, home, flow * size, trips) for home, flow in seen.items()]
        self.capacity, growth = network.capacity[offers], network.max_expansion[offers]
        if "max_growth" in settings:
            growth = np.minimum(growth, self.capacity * float(settings["max_growth"][:-1]) / 100)
        self.today = np.array([sum(d for _, home, d, _ in self.groups if home == j) for j in range(len(offers))])
        if settings.get("overload") == "tolerate":
            self.capacity = np.maximum(self.capacity, self.today)
        self.most = self.capacity + growth
        self.least = [reference._least_load(network, settings, offer) for offer in offers]

    def farthest(self, trips):
        return reference._farthest(self.settings, min(trips[j] for j in self.existing))

    def program(self, opened):
        """The LP: its objectives, its rows and their limits, and the groups' rows and sizes. Added capacity is last."""
        arcs = []
        for number, (_, home, _, trips) in enumerate(self.groups):
            near = [j for j in opened if j == home or trips[j] <= self.farthest(trips)]
            stays = self.settings["redirect"] == "displaced" and home in opened
            arcs += [(number, j, trips[j], j != home) for j in ([home] if stays else near)]
        served = np.zeros((len(self.groups), len(arcs) + len(opened)))
        load, added = np.zeros((len(opened), served.shape[1])), np.eye(len(opened), served.shape[1], len(arcs))
        travel, moved = np.zeros((2, served.shape[1]))
        for column, (number, j, trip, moves) in enumerate(arcs):
            served[number, column], load[opened.index(j), column], travel[column], moved[column] = 1, 1, trip, moves
        cost = self.network.expansion_cost[[self.offers[j] for j in opened]] @ added
        cost = cost + self.settings.get("travel_weight", 0) * travel + self.settings.get("move_weight", 0) * moved
        rows = [*(load - added), *load, *-load]
        limits = [*self.capacity[opened], *np.minimum(self.most[opened], 1e9), *(-self.least[j] for j in opened)]
        return (cost, moved, travel), np.array(rows), limits, served, [size for _, _, size, _ in self.groups]

    def assign(self, opened, *, settle_ties=False):
        """The least cost, then the fewest movers at that cost, then the least travel; or None if there is no way."""
        (objectives, rows, limits, served, sizes), values = self.program(opened), []
        for objective in objectives if settle_ties else objectives[:1]:
            found = linprog(objective, rows, limits, served, sizes)
            if found.status:
                return None
            values.append(found.fun)
            rows, limits = [*rows, objective], [*limits, found.fun + 1e-9]
        return values

    def table(self):
        """{closed bits: (cost, 0)} for every allowed pattern."""
        network, settings, table = self.network, self.settings, {}
        statuses = [network.status[o] or network.facility_status[network.offer_facility[o]] for o in self.offers]
        for bits in itertools.product((False, True), repeat=len(self.offers)):
            opened = [j for j, closed in enumerate(bits) if not closed]
            if len(opened) < (network.min_providers[self.service] or settings.get("min_providers", 1)):
                continue
            if any(status == ("keep" if closed else "close") for status, closed in zip(statuses, bits, strict=True)):
                continue
            nearest = {zone: min(trips[j] for j in opened) for zone, _, _, trips in self.groups}
            if any(nearest[zone] > self.farthest(trips) for zone, _, _, trips in self.groups):
                continue
            if reference._is_covered(network, settings, self.service, nearest) and (values := self.assign(opened)):
                beyond = [zone for zone in nearest if nearest[zone] > settings.get("within", [math.inf])[0]]
                uncovered = network.demand[beyond, self.service].sum()
                table[bits] = values[0] + settings.get("uncovered_weight", 0) * uncovered, 0.0
        return table


@cache
def solved_case(seed, **size):
    """A random problem, its brute force and its optimum."""
    network, settings = directed_case(seed, **size)
    tables = [Service(network, settings, service).table() for service in range(len(network.services))]
    # Today's users are those of `transfer`, which is all that the linking constraints need.
    truth = reference.BruteForce(network, settings | {"rule": "transfer"}, tables)
    problem = Problem(network, **settings)
    return problem, truth, truth.optimum(problem.target)
