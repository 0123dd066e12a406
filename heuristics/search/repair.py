"""Make any bitstring a feasible plan, guided by how much load each closure displaces for its benefit."""

from functools import cached_property

import numpy as np

from heuristics.exact.reach import any_plan
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run


class Repair:
    """`repair(plan)` returns a feasible plan near the given one. `first_plan` is built from nothing."""

    def __init__(self, problem: Problem, run: Run, fallback: Bools | None = None) -> None:
        self._problem, self._run, self._fallback = problem, run, fallback
        network = problem.network
        self._free = problem.constraints.free
        mean_cost = np.bincount(network.offer_service, network.expansion_cost) / np.diff(network.service_start)
        self._harm: Floats = problem.load_today * (mean_cost[network.offer_service] + 1e-9) + 1e-12
        self._ratio: Floats = self._harm / np.maximum(problem.offer_benefit, 1e-12 * (problem.total_benefit or 1.0))
        self._most_closed = np.diff(network.service_start) - problem.constraints.min_open

    def __call__(self, plan: Bools, rng: np.random.Generator | None = None, *, guided: bool = True) -> Bools:
        """With `rng` the order of closing and reopening is shaken; unless `guided`, it is wholly random."""
        ratio = self._ratio
        if rng is not None:
            ratio = ratio * rng.lognormal(0, 0.5, len(ratio)) if guided else rng.random(len(ratio))
        closed = self._mend(plan, ratio)
        return closed if self._problem.meets_target(self._problem.benefit(closed)) else self.first_plan.copy()

    @cached_property
    def price(self) -> float:
        """A first guess at the cost of a unit of benefit: the price at which enough closures would pay."""
        low, high = np.log(self._ratio.min() / 1e6), np.log(self._ratio.max() * 2)
        for _ in range(24):
            middle = (low + high) / 2
            enough = self._problem.benefit(self._paying(np.exp(middle))) >= self._problem.target
            low, high = (low, middle) if enough else (middle, high)
        return float(np.exp(low))

    @cached_property
    def built(self) -> Bools:
        """A plan that meets every constraint, and as a rule the target."""
        return self._mend(self._paying(self.price), self._ratio)

    @cached_property
    def first_plan(self) -> Bools:
        """A feasible plan. Where building one fails: the fallback if given, else one from a MILP or InfeasibleError."""
        closed = self.built
        if self._problem.meets_target(self._problem.benefit(closed)):
            return closed
        if self._run.best:
            return self._run.plan
        return any_plan(self._problem, self._run, closed) if self._fallback is None else self._fallback

    def _paying(self, price: float) -> Bools:
        """The closures, of offers or of whole facilities, whose benefit at this price exceeds their harm."""
        problem, at = self._problem, self._problem.network.offer_facility
        gain = price * problem.offer_benefit - self._harm
        shut = np.bincount(at, np.minimum(gain, 0), len(problem.shared_benefit)) + price * problem.shared_benefit > 0
        return np.asarray(((gain > 0) | shut[at]) & self._free | problem.constraints.base)

    def _mend(self, plan: Bools, ratio: Floats) -> Bools:
        """Meet every constraint, and the target if that can be done by flipping offers in the order of `ratio`."""
        problem, network = self._problem, self._problem.network
        closed = plan & self._free | problem.constraints.base
        # Reopening a shut facility's offer loses the facility's benefit, so those go last.
        in_shut = (
            (network.shut(closed) * problem.shared_benefit)[network.offer_facility] > 0 if problem.coupled else False
        )
        reopening = np.where(in_shut, -1 / ratio, ratio)
        suspects = np.bincount(network.offer_service, closed) > self._most_closed
        for service in np.flatnonzero(suspects | problem.constraints.has_cover | problem.constraints.has_limits):
            self._reopen(closed, int(service), reopening)
        benefit = float(problem.benefit(closed))
        if problem.settings.exactly:
            for offer in np.argsort(-reopening):
                if benefit > problem.target + problem.tolerance and closed[offer] and self._free[offer]:
                    closed[offer] = False
                    self._reopen(closed, int(network.offer_service[offer]), reopening)
                    benefit = float(problem.benefit(closed))
        if benefit < problem.target - problem.tolerance:
            self._close(closed, benefit, ratio)
        return closed

    def _allowed(self, closed: Bools, service: int) -> bool:
        problem = self._problem
        pattern = closed[None, problem.spans[service]]
        loads = problem.rule.batch(service, ~pattern, False)[0] if problem.constraints.has_limits else None
        return bool(problem.constraints.allows(service, pattern, loads)[0])

    def _reopen(self, closed: Bools, service: int, priority: Floats) -> None:
        """Reopen offers until the service is allowed, which it is at the latest when only the base is closed."""
        span, cover = self._problem.spans[service], self._problem.constraints.cover[service]
        while not self._allowed(closed, service):
            candidates = closed[span] & self._free[span]
            helpful = candidates & cover[~(cover @ ~closed[span])].any(axis=0)
            candidates = helpful if helpful.any() else candidates
            closed[span.start + np.where(candidates, priority[span], -np.inf).argmax()] = False

    def _close(self, closed: Bools, benefit: float, ratio: Floats) -> None:
        problem, network = self._problem, self._problem.network
        careful = problem.constraints.has_cover or problem.constraints.has_limits
        room = self._most_closed - np.bincount(network.offer_service, closed)
        open_at = np.bincount(network.offer_facility, ~closed, len(network.facilities))
        ceiling = problem.target + problem.tolerance if problem.settings.exactly else np.inf
        candidates = np.flatnonzero(self._free & ~closed)
        for offer in candidates[np.argsort(ratio[candidates])].tolist():
            service, facility = network.offer_service[offer], network.offer_facility[offer]
            gain = problem.offer_benefit[offer] + (problem.shared_benefit[facility] if open_at[facility] == 1 else 0)
            if room[service] < 1 or benefit + gain > ceiling:
                continue
            closed[offer] = True
            if careful and not self._allowed(closed, service):
                closed[offer] = False
                continue
            room[service] -= 1
            open_at[facility] -= 1
            benefit += gain
            if benefit >= problem.target - problem.tolerance:
                return


def begin(problem: Problem, run: Run, *, blind: bool = False) -> Repair:
    """Give the run a first plan: its starting plan, repaired, or else a built one, or if `blind` a random one."""
    repair = Repair(problem, run)
    run.spend(min(1, run.evaluations_left))
    if run.start is not None:
        run.offer(repair(run.start))
    else:
        run.offer(repair(problem.constraints.base, run.rng, guided=False) if blind else repair.first_plan)
    return repair
