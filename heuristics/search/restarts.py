"""The restarts of simulated annealing: into an archive, or in the textbook way over the whole bitstring."""

from collections.abc import Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from heuristics.kernels.chains import Mix
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.archive import Archive, log_uniform
from heuristics.search.chains import Chain, Chains, plan_goal
from heuristics.search.repair import Repair

if TYPE_CHECKING:
    from heuristics.search.annealing import Annealing

_HOTTEST = 8.0  # the factor on the temperature once the search is at its boldest


class Restarts:
    """No schedule depends on the time limit, so a longer run is a shorter one continued."""

    def __init__(self, settings: "Annealing", problem: Problem, run: Run, repair: Repair) -> None:
        self._settings, self._problem, self._run, self._repair = settings, problem, run, repair
        self._temperatures = settings.temperatures()
        total = settings.flip + settings.swap + settings.facility
        doubt = np.inf if settings.screening is None else float(settings.screening)
        lanes = settings.chains if problem.coupled or not settings.archive else 1
        self._chains = Chains(problem, run, Mix(settings.swap / total, settings.facility / total, doubt), lanes)

    def into_archive(self) -> Iterator[Archive]:
        """Yield the archive when it is first filled, and after each restart."""
        run = self._run
        archive = Archive(self._chains, run.plan, self._repair.price)
        yield archive
        for sweeps in self._lengths(18):
            temperatures = self._temperatures * _HOTTEST ** (archive.boldness * run.rng.uniform(0.4, 1))
            if self._problem.coupled:
                archive.follow(self._choose_facilities(archive, temperatures, sweeps))
            archive.refine(temperatures, sweeps / 5 if self._problem.coupled else sweeps)
            if self._settings.move:
                archive.add([self._own_moves(archive.price * archive.typical_benefit * temperatures)])
            yield archive

    def textbook(self) -> None:
        """Chains over whole plans, with a penalty for missing the target that adapts between restarts."""
        problem, run, price = self._problem, self._run, self._repair.price
        penalty, temperatures = 2 * price, self._temperatures * price * problem.total_benefit / len(run.plan)
        for sweeps in self._lengths(10_000):
            chain = Chain(run.plan, plan_goal(problem, penalty=penalty), temperatures, sweeps)
            endings = self._chains.whole([chain] * self._settings.chains)
            for ending in endings:
                run.offer(self._repair(ending.plan))
            on_target = problem.meets_target(problem.benefit(endings[0].plan))
            penalty = float(np.clip(penalty * (0.8 if on_target else 2), price / 100, price * 1e6))
            self._own_moves(temperatures)

    def _lengths(self, most: float) -> Iterator[float]:
        """Each restart's sweeps, growing up to `most` times the first."""
        factor, restarts = 1.0, self._settings.restarts
        for _ in count() if restarts is None else range(restarts + 1):
            if self._run.done:
                return
            yield self._settings.sweeps * factor
            factor = min(factor * self._settings.growth, most)

    def _choose_facilities(self, archive: Archive, temperatures: Floats, sweeps: float) -> Bools:
        """Anneal whole plans at the archive's price of benefit, for the sake of the facilities that they shut."""
        problem, run = self._problem, self._run
        start = archive.variant() if run.rng.random() < 0.6 * archive.boldness else run.plan
        width = max(problem.needed, archive.typical_benefit) * float(log_uniform(run.rng, 0.01, 0.2))
        heat = archive.price * archive.typical_benefit * log_uniform(run.rng, 0.75, 5.5)
        chain = Chain(start, plan_goal(problem, price=archive.price, width=width), heat * temperatures, sweeps)
        endings = self._chains.whole([chain] * self._settings.chains)
        return min(endings, key=lambda ending: ending.energy).plan

    def _own_moves(self, temperatures: Floats) -> Bools:
        """A short chain of the user's move, which cannot be compiled and so is scored by the reference evaluator."""
        run, move, trials = self._run, self._settings.move, self._settings.move_trials
        plan, cost = run.plan, run.cost
        for trial in range(trials):
            if move is None or run.done:
                break
            moved = self._repair(self._problem.as_plans(move(self._problem, plan.copy(), run.rng), dimensions=1))
            new_cost = float(run.evaluate(moved[None]).cost[0])
            if new_cost - cost <= temperatures[trial * len(temperatures) // trials] * run.rng.exponential():
                plan, cost = moved, new_cost
        return plan
