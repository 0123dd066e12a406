"""Anneal only the part of a plan that has just changed, and leave the rest as good as it was.

That part is the chain's *focus*. Its moves start there, but may reach beyond it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heuristics.model.arrays import Bools, Ints
from heuristics.search.annealing.chains import Chain, Ending, log_uniform
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.steering import Steering
from heuristics.search.kernels.records import Mix, Scope
from heuristics.search.kicks import Kicks


@dataclass(frozen=True)
class ReannealingParameters:
    """Tuned on generated networks."""

    temperature: tuple[float, float] = (0.1, 0.6)
    """The range of a chain's first temperature, in the unit of energy."""
    paying_temperature: tuple[float, float] = (0.03, 0.15)
    """The same where closures pay for themselves. A flip then changes a whole fixed cost, and a good swap far less."""
    stiffness: float = 0.003
    measured: int = 100
    """The flips from which the unit of energy is measured."""
    worth: float = 2.5
    """With facility benefits, that unit is instead this times the worth of a typical offer's benefit,"""
    ruggedness: float = 2.5
    """and this times more if zones do not split, so that a closure's load lands on a few neighbours."""
    few: int = 2
    """With facility benefits, a change at so few facilities is followed up in a region around them,"""
    region: int = 20
    """which has this many facilities,"""
    by_service: float = 0.5
    """or with this chance, if as few offers have changed, within their services and with no facility move."""
    large_focus: int = 250
    """A larger change is followed up everywhere. Beyond this many offers, a chain grows only by their square root."""
    others: float = 0.1
    """The share of a collapsed service's closed offers that a focus takes in. Their flips are slow, and seldom gain."""
    graft_sweeps: tuple[float, float] = (3.0, 40.0)
    """The proposals for each offer that differs, in grafting from one donor and from many."""


TUNED = ReannealingParameters()
_MIX = Mix(swap=0.5, facility=0.15, screening=0.08, near=0.6, balanced=True)
_COOLING = np.append(np.geomspace(1, 0.1, 5), 0.0)
_SEEDS = 2  # the random offers that stand in for the changed ones, where nothing has changed
_NEAREST = 3  # the neighbours of each offer through which a region grows
_SLOW_STEERING = 20  # a crossover of two plans is short, so it moves the price this many times more slowly


class Reannealing:
    """Call `fit` first, and again whenever the incumbent may have changed much."""

    def __init__(self, levels: LevelSearch) -> None:
        self._levels, self._chains = levels, levels.chains
        self._problem, self._run = self._chains.problem, self._chains.run
        self._free, self.kicks = self._problem.constraints.free, Kicks(self._problem)
        self.steering = Steering(self._chains, self._free, levels.price, TUNED.stiffness)

    def fit(self) -> None:
        """Fit the chains and the unit of energy to the incumbent."""
        problem, plan, steering = self._problem, self._run.plan, self.steering
        self._chains.approximate(plan)
        if problem.has_shared_benefits:  # the price that a chain ends at holds the shut facilities fixed
            steering.price = self._levels.plan_price
            worth = (steering.price + problem.settings.benefit_weight) * steering.typical
            steering.unit = TUNED.worth * worth * (1.0 if problem.rule.splits_zones else TUNED.ruggedness)
        else:
            steering.measure(plan, self._run.rng.permutation(self._useful(plan, self._free))[: TUNED.measured])

    def anneal(self, plans: Sequence[Bools], changed: Sequence[Bools], sweeps: float) -> list[Ending]:
        """Run a chain from each plan around its `changed` offers (N), and offer the run the best."""
        planned = [self._chain(plan, own & self._free, sweeps) for plan, own in zip(plans, changed, strict=True)]
        endings = self._chains.whole(planned, _MIX)
        self._chains.offer_best(endings)
        if prices := [ending.price for ending in endings if ending.best_cost < np.inf]:
            self.steering.price = max(float(np.median(prices)), self._levels.least_price)
        return endings

    def cross(self, plans: Bools, mates: Bools) -> Bools:
        """(P, N): each plan with those parts of its mate grafted on that make it better."""
        crossed, differs, planned = plans.copy(), (plans ^ mates) & self._free, []
        places = np.flatnonzero(differs.any(axis=1))
        for place in places:
            offers = np.flatnonzero(differs[place])
            sweeps, sweep = TUNED.graft_sweeps[0], _SLOW_STEERING * len(offers)
            planned.append(self.steering.grafting(plans[place], [mates[place]], offers, sweeps, sweep))
        for place, ending in zip(places, self.steering.graft(planned, _MIX), strict=True):
            crossed[place] = ending.plan
        return crossed

    def graft_on_incumbent(self, donors: Sequence[Bools]) -> None:
        """Offer the run its best plan with the better parts of all the donors grafted on."""
        run = self._run
        offers = np.flatnonzero((np.array(donors) ^ run.plan).any(axis=0) & self._free)
        if offers.size and not run.done:
            chain = self.steering.grafting(run.plan, donors, offers, TUNED.graft_sweeps[1], len(offers))
            self.steering.graft([chain], _MIX)

    def _chain(self, plan: Bools, changed: Bools, sweeps: float) -> Chain:
        problem, rng = self._problem, self._run.rng
        offers = np.flatnonzero(changed)
        if not offers.size and self._free.any():
            offers = rng.choice(np.flatnonzero(self._free), _SEEDS)
        sites = np.unique(problem.network.offer_facility[offers])
        if not problem.has_shared_benefits or (len(offers) <= TUNED.few and rng.random() < TUNED.by_service):
            scope = self._scope(plan, self._around(offers), sites[:0])
        elif len(sites) <= TUNED.few:
            region = self._region(sites)
            scope = self._scope(plan, np.isin(problem.network.offer_facility, region), region)
        else:
            scope = self._scope(plan, self._free, np.arange(len(problem.offers_at)))
        sweeps *= (TUNED.large_focus / max(len(scope.offers), TUNED.large_focus)) ** 0.5
        span = TUNED.paying_temperature if problem.has_fixed_costs else TUNED.temperature
        temperatures = self.steering.unit * log_uniform(rng, span) * _COOLING
        return Chain(plan, self.steering.goal(len(scope.offers)), temperatures, sweeps, scope)

    def _scope(self, plan: Bools, focus: Bools, sites: Ints) -> Scope:
        whole = self._chains.scope(self._free)
        return replace(whole, offers=self._useful(plan, focus), sites=np.intersect1d(whole.sites, sites))

    def _useful(self, plan: Bools, focus: Bools) -> Ints:
        """The free offers of a focus (N), but only a few of those that a collapsed service has closed."""
        is_idle = plan & self.kicks.collapsed(plan)[self._problem.network.offer_service]
        is_drawn = self._run.rng.random(len(plan)) < TUNED.others
        return np.flatnonzero(focus & self._free & (~is_idle | is_drawn))

    def _around(self, offers: Ints) -> Bools:
        """(N): these offers' services and those linked to them, but of a wide service only their neighbours."""
        service, structure = self._problem.network.offer_service, self._chains.tables.structure
        is_wide = self._chains.tables.wide[service]
        is_linked = self.kicks.needs.any()  # other rows may tie all services together, and only loosely
        part = structure.block if is_linked else service
        focus = np.isin(part, part[offers]) & ~is_wide
        neighbours = structure.neighbours[offers[is_wide[offers]]]
        focus[neighbours[neighbours >= 0]] = focus[offers] = True
        return focus

    def _region(self, sites: Ints) -> Ints:
        """These facilities and others near them."""
        facility, neighbours = self._problem.network.offer_facility, self._chains.tables.structure.neighbours
        while len(sites) < TUNED.region:
            nearest = neighbours[np.isin(facility, sites), :_NEAREST]
            more = self._run.rng.permutation(np.setdiff1d(facility[nearest[nearest >= 0]], sites))
            if not more.size:
                break
            sites = np.append(sites, more[: TUNED.region - len(sites)])
        return sites
