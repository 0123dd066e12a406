"""The step on single services: short chains improve their patterns near the levels that the merge might choose."""

from dataclasses import replace

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.search.annealing.chains import Chain, level_goals, log_uniform
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.rounds import Round
from heuristics.search.annealing.scatter import scattered_pattern
from heuristics.search.kernels.records import Mix

# Tuned on generated networks. The "worth" of a benefit is that benefit times `LevelSearch.worth`.
_CHAINS = 6  # for each service and round; the first rounds run fewer, for a good plan early
_SHARED_LENGTH = 0.2  # with facility benefits, the length of these chains against that of the chains on whole plans
_WORTH_MARGIN = 0.3  # a level is promising if its reduced cost is within this many typical offers' worth, plus
_COST_MARGIN = (0.01, 1.0)  # this share of its cost: the first, and up to the second as the search stalls
_COLDEST, _HOTTEST = 0.6, 1.65  # units of temperature run from the first × a move's lesser risk to the second × greater
_RUGGEDNESS = 4.0  # how much more a move risks if zones do not split, so that its load lands on a few neighbours
_DEAREST = 10.0  # in that risk, a unit cost counts as at most this many median ones, lest prohibitive costs set it


class ServiceChains:
    """Every pattern that its chains score goes into the pool."""

    def __init__(self, levels: LevelSearch, mix: Mix) -> None:
        self._levels, self._mix = levels, mix
        self._problem, self._run = levels.chains.problem, levels.chains.run
        problem, network = self._problem, self._problem.network
        unit_cost = np.minimum(network.expansion_cost, _DEAREST * np.median(network.expansion_cost) or np.inf)
        harm = np.bincount(network.offer_service, problem.load_today * unit_cost).astype(float)
        harm *= 1.0 if problem.rule.splits_zones else _RUGGEDNESS
        self._displacement = np.maximum(harm / np.diff(network.service_start), levels.least_price)

    def improve(self, this_round: Round) -> None:
        """Anneal for this round's length, or for less where chains on whole plans do most of the work."""
        share = _SHARED_LENGTH if self._problem.has_shared_benefits else 1.0
        self.anneal(this_round.temperatures, this_round.sweeps * share)

    def anneal(self, temperatures: Floats, sweeps: float) -> None:
        """Run a few chains for each service that is not wide, and merge. A temperature of 1 is what one move risks."""
        levels = self._levels
        narrow = np.flatnonzero(~levels.chains.tables.wide).tolist()
        if narrow and not self._run.done:
            chains = {each: self._scattered(each, self._aimed(each, temperatures, sweeps)) for each in narrow}
            levels.chains.by_service(levels.pool.table, chains, self._mix)
            levels.merge()

    def _aimed(self, service: int, temperatures: Floats, sweeps: float) -> list[Chain]:
        """One chain at the level in use. The others favour levels of low reduced cost."""
        levels, rng, span = self._levels, self._run.rng, self._problem.spans[service]
        known, typical = levels.pool.levels(service), levels.typical_benefits[service]
        if not len(known.cost):
            return []
        count, worth = min(levels.rounds + 2, _CHAINS), levels.worth * typical
        reduced = known.cost - levels.price * known.benefit
        least, most = _COST_MARGIN
        cost_margin = least * (most / least) ** rng.uniform(0, levels.diversification)
        slack = (reduced - reduced.min()) / (_WORTH_MARGIN * worth + cost_margin * known.cost + levels.duality_gap)
        chances = 1 / (1 + slack) ** 2
        aims = rng.choice(len(chances), count, p=chances / chances.sum())
        aims[0] = np.abs(known.benefit - levels.plan[span] @ self._problem.offer_benefit[span]).argmin()
        # What a move risks lies between the worth of an offer's benefit and the cost of placing its load elsewhere.
        low, high = sorted([worth, self._displacement[service]])
        units = log_uniform(rng, (_COLDEST * low, _HOTTEST * high), count)
        goals = level_goals(rng, known.benefit[aims], levels.price, units, typical)
        return [
            Chain(known.closed[aim], goal, temperatures * unit, sweeps)
            for aim, goal, unit in zip(aims, goals, units, strict=True)
        ]

    def _scattered(self, service: int, chains: list[Chain]) -> list[Chain]:
        """Under limits that are not penalised, the last of a service's chains may start where no move leads."""
        problem, run, levels, span = self._problem, self._run, self._levels, self._problem.spans[service]
        is_limited = problem.constraints.has_limits or problem.constraints.limits_travel
        if levels.chains.is_penalised or not is_limited or not chains or run.rng.random() >= levels.diversification:
            return chains
        start = scattered_pattern(problem, run, service, chains[-1].start, levels.pool.table.required[span])
        if start is None:
            return chains
        goal = replace(chains[-1].goal, aim=float(start @ problem.offer_benefit[span]))
        return [*chains[:-1], replace(chains[-1], start=start, goal=goal)]
