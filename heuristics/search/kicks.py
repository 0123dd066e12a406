"""Moves on whole services and facilities, which no chain would make one flip at a time.

A service's cost is concave in its closures once few offers are left. So good plans often leave some services
*collapsed* on to a single offer that is cheap to expand, and keep the others wide. No run of flips leads from one state
to the other at a temperature that a chain can afford. A *kick* makes that leap at once, and a chain then adjusts the
rest of the plan.
"""

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.network import open_per_service
from heuristics.model.problem import Problem
from heuristics.model.tolerances import ROUNDING, TINY

_FEW_OPEN = 3  # a service counts as collapsed if it has fewer than this many offers open beyond those that it must keep
_FEW_PER_LINK = 2  # and this many more for each service that needs it
_MOVES_AGAIN = 0.15  # the chance that a kick collapses a collapsed service anew, perhaps on to another offer
_ONE_MORE = 0.3  # the chance that a drawn kick goes on to another service
_RANK_OFFSET = 3.0  # a service is drawn by 1 / (this + its rank)², where the one most in doubt has the rank 0
_LEAPS = 0.1  # the share of drawn kicks that instead choose the state of every service anew,
_LEAP_NOISE = 0.3  # by their dearness times log-normal noise of this spread
_SHUTS_ANOTHER = 0.7  # the share of exchanges that do; in the others, the chain chooses what to shut
_LEAST_SAVING = 0.003  # as a share of a plan's cost; every shut facility is drawn as if reopening it saved this much


def cost_alone(problem: Problem) -> Floats:
    """(N): the cost of an offer that has all its service's demand, without travel. It is infinite beyond the limit."""
    network = problem.network
    demand = network.demand.sum(axis=0)[network.offer_service]
    cost = problem.capacity_costs(np.maximum(demand - problem.capacity, 0)) + problem.fixed_cost
    return np.where(demand <= problem.constraints.limit, cost, np.inf)


def last_offers(problem: Problem, value: Floats, required: Bools, more: int = 0) -> Bools:
    """(N): the plan in which each service keeps the fewest offers that it may, and `more`: those of lowest value (N).

    The `required` closures come last in that order, and offers that must be kept stay open as well.
    """
    network, constraints = problem.network, problem.constraints
    order = np.lexsort((-constraints.limit, value, required, network.offer_service))
    rank = np.argsort(order) - network.service_start[network.offer_service]
    return constraints.base | (constraints.free & (rank >= constraints.min_open[network.offer_service] + more))


def needs(problem: Problem) -> tuple[Ints, Ints]:
    """Offers, and for each an offer of another service that must stay open with it. An offer may be listed again."""
    rows = problem.constraints.linking_rows
    first = rows.start[:-1][(np.diff(rows.start) == 2) & (rows.upper == 0)]
    first = first[rows.value[first] == -rows.value[first + 1]]
    is_needed = rows.value[first] > 0
    return rows.offer[first + is_needed], rows.offer[first + ~is_needed]


class Kicks:
    """A problem's kicks. They keep the links between services, and return a plan from which a chain can start."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._service = problem, problem.network.offer_service
        self.alone = cost_alone(problem)
        self._needing, self._needed = needs(problem)
        self.needs = np.zeros((len(problem.spans),) * 2, dtype=bool)  # (S, S): whether the first needs the second
        self.needs[self._service[self._needing], self._service[self._needed]] = True
        self._few = problem.constraints.min_open + _FEW_OPEN + _FEW_PER_LINK * self.needs.sum(axis=0)

    def collapsed(self, plan: Bools) -> Bools:
        """(S): which services are."""
        return np.asarray(open_per_service(self._problem.network, plan) < self._few)

    def drawn(self, plan: Bools, price: float, rng: np.random.Generator) -> Bools:
        """A plan with a few random services collapsed or restored.

        A service's *dearness* is what it costs collapsed, for a unit of its benefit. The services most in doubt are the
        dearest that are collapsed, and the cheapest that are not.
        """
        collapsed, benefit = self.collapsed(plan), np.bincount(self._service, self._problem.offer_benefit)
        alone = np.minimum.reduceat(np.minimum(self.alone, 1 / ROUNDING**2), self._problem.network.service_start[:-1])
        dearness, changes = alone / np.maximum(benefit, ROUNDING), np.zeros_like(collapsed)
        if rng.random() < _LEAPS:
            dearness *= rng.lognormal(0, _LEAP_NOISE, len(dearness))
            return self.toggled(plan, collapsed ^ (dearness <= rng.choice(dearness)), price, rng)
        for _ in range(rng.geometric(1 - _ONE_MORE)):
            restores = rng.choice(np.unique(collapsed))
            services = np.flatnonzero(collapsed == restores)
            ranks = np.argsort(np.argsort(-dearness[services] if restores else dearness[services]))
            chances = 1 / (_RANK_OFFSET + ranks) ** 2
            changes[rng.choice(services, p=chances / chances.sum())] = True
        return self.toggled(plan, changes, price, rng)

    def toggled(self, plan: Bools, changes: Bools, price: float, rng: np.random.Generator) -> Bools:
        """A plan in which the services that `changes` (S) picks collapse, or if they are collapsed are restored.

        Those that need a collapsing service collapse with it, and those that a restored one needs are restored with it.
        """
        network, collapsed = self._problem.network, self.collapsed(plan)
        collapsing = _closure(changes & ~collapsed, self.needs) & ~collapsed
        restored = _closure(changes & collapsed, self.needs.T) & collapsed
        is_kicked = collapsing | restored | (collapsed & (rng.random(len(collapsed)) < _MOVES_AGAIN))
        at_shut = network.shut(plan)[network.offer_facility]
        return self._rebuilt(plan, is_kicked, (collapsed | collapsing) & ~restored, at_shut, price, rng.random())

    def exchanged(self, plan: Bools, cost: float, price: float, rng: np.random.Generator) -> Bools:
        """A plan of about this cost with a shut facility reopened, and as a rule another one shut.

        Collapsed services that gain by the first move to it at once, which no chain would do one at a time.
        """
        problem, network, collapsed = self._problem, self._problem.network, self.collapsed(plan)
        service, facility, shut = network.offer_service, network.offer_facility, network.shut(plan)
        # What a collapsed service would save, as a share of the cost, with each offer as its only one.
        value = np.minimum(self.alone, 1 / TINY) + price * problem.offer_benefit
        present = np.minimum.reduceat(np.where(shut[facility], np.inf, value), network.service_start[:-1])
        saving = np.clip(present[service] - value, 0, cost) / cost * collapsed[service]
        # The facility that reopens is drawn by those savings, and the one that shuts by its open offers.
        chances = shut * (np.bincount(facility, saving, len(shut)) + _LEAST_SAVING)
        if not chances.any() or plan.all():
            return plan
        opening = facility == rng.choice(len(shut), p=chances / chances.sum())
        shutting = (facility == rng.choice(facility[~plan])) & (rng.random() < _SHUTS_ANOTHER)
        # Collapsed services that are affected collapse anew. The others just follow the two facilities.
        is_affected = np.bincount(service, (opening & (saving > 0)) | (shutting & ~plan)) > 0
        at_shut = (shut[facility] & ~opening) | shutting
        rebuilt = self._rebuilt(plan, is_affected & collapsed, collapsed, at_shut, price, 1.0)
        follows = ~collapsed[service] & problem.constraints.free
        exchanged = self._linked(np.where(follows, (rebuilt & ~opening) | shutting, rebuilt), ~collapsed)
        return self._where_allowed(exchanged, plan)

    def may_start(self, plan: Bools) -> Bools:
        """(S): the services whose patterns a chain can start from, since they meet the simple constraints."""
        constraints = self._problem.constraints
        if constraints.has_cover or constraints.has_limits:
            return constraints.allowed_services(plan)
        return open_per_service(self._problem.network, plan) >= constraints.min_open

    def _rebuilt(
        self, plan: Bools, is_kicked: Bools, collapses: Bools, at_shut: Bools, price: float, shut_share: float
    ) -> Bools:
        """A plan in which each kicked service (S) either collapses, or is restored wherever it is not `at_shut` (N).

        An offer at a shut facility loses this share of that facility's benefit too, since others may come to join it.
        """
        problem, network = self._problem, self._problem.network
        lost = problem.offer_benefit + shut_share * at_shut * problem.shared_benefit[network.offer_facility]
        collapsed = last_offers(problem, self.alone + price * lost, problem.constraints.base)
        restored = np.where(problem.constraints.free, plan & at_shut, plan)
        kicked = np.where(is_kicked[self._service], np.where(collapses[self._service], collapsed, restored), plan)
        return self._where_allowed(self._linked(kicked, is_kicked & ~collapses), plan)

    def _where_allowed(self, kicked: Bools, plan: Bools) -> Bools:
        """The kicked plan, but with the old pattern of each service that no chain could start from."""
        may_start = self.may_start(kicked)
        return self._linked(np.where(may_start[self._service], kicked, plan), np.zeros_like(may_start))

    def _linked(self, plan: Bools, gives_way: Bools) -> Bools:
        """Mend each broken link. An offer of a service that `gives_way` (S) closes, and others get what they need."""
        plan, free, needing, needed = plan.copy(), self._problem.constraints.free, self._needing, self._needed
        may_close = gives_way[self._service[needing]] & free[needing]
        while (broken := ~plan[needing] & plan[needed] & may_close).any():
            plan[needing[broken]] = True
        while (broken := ~plan[needing] & plan[needed] & free[needed]).any():
            plan[needed[broken]] = False
        return plan


def _closure(chosen: Bools, follows: Bools) -> Bools:
    """(S): the chosen services, and in turn each one that `follows` (S, S) any of them."""
    while (more := follows[:, chosen].any(axis=1) & ~chosen).any():
        chosen = chosen | more
    return chosen
