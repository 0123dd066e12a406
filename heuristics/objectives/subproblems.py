"""What makes NSGA-II memetic: the search for one objective, aimed at one place on the front after another.

A subproblem is an ordinary `Problem`, made from a plan of the archive. The objectives that the search can price are
added up with random weights, as its cost. Each of the others gets a bound at that plan's value, as in the
ε-constraint method, and now and then one bound is tightened.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heuristics.decomposition.knapsack import assemble, merge_all
from heuristics.errors import InfeasibleError
from heuristics.model.arrays import Bools
from heuristics.model.constraints.base import Baseline, Constraint
from heuristics.model.constraints.combined import Constraints, Stated
from heuristics.model.constraints.forms import Form
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.objectives.definitions import OBJECTIVES, Benefit, Bounded, Cost, Priced, Travel, signs
from heuristics.objectives.run import FrontRun
from heuristics.search.annealing.chains import log_uniform
from heuristics.search.annealing.levels import LevelSearch, Pools
from heuristics.search.first_plan.feasibility import FeasibilitySearch
from heuristics.search.first_plan.greedy_repair import repair_greedily
from heuristics.solvers.sa import Annealing

Levels = dict[str, float]  # a weight or a bound, by the objective's name
_LEAST_WEIGHT = 1e-3  # of an objective, against 1 for all. It breaks ties, and the cost has it even if it is none
_TIGHTENING_CHANCE, _DROPPING_CHANCE = 0.25, 0.5
_TIGHTENING = (0.003, 0.5)  # the range of the share by which a bound is tightened
_STEP_SHARE, _START_SHARE = 0.1, 0.04  # of the whole budget: the most for a search, and for a later step's start
_STEPS_PER_SWEEP = 4  # chains grow by a sweep after so many searches
_MERGES = 200  # the most plans for other targets that a search hands on
_GOLDEN = (5**0.5 - 1) / 2  # steps of this share leave any number of places evenly spread


class SubproblemSearch:
    """Each `step` solves one subproblem, and gives the run the plans that it finds."""

    def __init__(self, run: FrontRun) -> None:
        self._run, self._names, self._problem = run, run.objectives, run.problem.without_extra_cost()
        self._priced = {each.name: each for each in run.scorer.objectives if isinstance(each, Priced)}
        self._bounded = {each.name: each for each in run.scorer.objectives if isinstance(each, Bounded)}
        self._ends = [*self._bounded, *self._priced]  # the first steps seek the best value of each objective in turn
        self._annealed, self._place = 0, float(run.rng.random())
        self._failures = 0  # tightenings in a row that gained nothing, which is slow to find out
        # The last subproblem, with its pools of patterns. The next one goes on with both if only the target differs.
        self._last: tuple[object, Problem, Pools] = None, self._problem, {}

    def step(self) -> None:
        """Choose weights and bounds, find a plan within the bounds, and anneal from there."""
        run, rng = self._run, self._run.rng
        run.spend(min(1, run.evaluations_left))
        best_at = self._ends.pop(0) if self._ends else None
        weights, tightened = self._weights(best_at), best_at if best_at in self._bounded else None
        chance = _TIGHTENING_CHANCE / (1 + self._failures) ** 2 if self._priced else 1.0
        if self._bounded and not best_at and rng.random() < chance:
            tightened = list(self._bounded)[rng.integers(len(self._bounded))]
        # Bounds slow the search, so some are left out. Evolution fills the front between the plans that it finds.
        loose = [name for name in self._bounded if self._priced and name not in (Benefit.name, tightened)]
        dropped = [name for name in loose if best_at or rng.random() < _DROPPING_CHANCE]
        plan, bounds = self._parent(weights, [name for name in self._bounded if name not in dropped], best_at)
        if tightened:
            share = float(log_uniform(rng, _TIGHTENING))
            bounds[tightened] = self._bounded[tightened].tightened(bounds[tightened], share)

        problem = self._subproblem(weights | bounds)
        try:
            start = self._start(problem, plan, _STEP_SHARE if best_at else _START_SHARE)
        except InfeasibleError:  # the bounds leave no plan
            return
        before = run.archive
        run.keep(start[None])
        if tightened:
            self._failures = self._failures + 1 if run.archive is before else 0
        if Benefit.name in bounds:  # a start that fell short of its target may still be a good plan
            problem = problem.with_target(min(problem.target, float(problem.benefit(start))))
        if self._priced and not run.spent:
            self._anneal(problem, start)

    def _weights(self, best_at: str | None) -> Levels:
        """The price of a unit of each priced objective, in units of cost."""
        sizes = {name: each.typical_size() or 1.0 for name, each in self._priced.items()}
        drawn = np.ones(len(sizes))
        if len(sizes) > 1:
            spans = dict(zip(self._names, np.ptp(self._run.archive.values, axis=0).tolist(), strict=True))
            sizes = {name: spans[name] or size for name, size in sizes.items()}
            drawn = self._run.rng.dirichlet(np.ones(len(sizes)))
        if best_at in sizes:
            drawn = np.array([name == best_at for name in sizes])
        prices = {name: float(share + _LEAST_WEIGHT) / sizes[name] for name, share in zip(sizes, drawn, strict=True)}
        of_cost = prices.get(Cost.name) or _LEAST_WEIGHT / (Cost(self._problem).typical_size() or 1.0)
        return {name: price / of_cost for name, price in prices.items()}

    def _parent(self, weights: Levels, bounded: list[str], best_at: str | None) -> tuple[Bools, Levels]:
        """A plan of the archive to start from, and bounds that it meets.

        An aim is drawn from one objective's range, and the bounds are the values of the plan next to it. So the steep
        parts of the front get their share. Of the plans within the bounds, the parent has the least weighted sum.
        """
        archive, rng = self._run.archive, self._run.rng
        columns = [self._names.index(name) for name in bounded]
        prices = [weights.get(name, 0.0) for name in self._names]
        name = best_at or str(rng.choice([*bounded, *self._priced]))
        along, self._place = archive.values[:, self._names.index(name)], (self._place + _GOLDEN) % 1
        # A bound on a load or a trip matters most where it is tight.
        share = 0.0 if best_at else self._place if OBJECTIVES[name].is_sum else self._place**3
        aim = along.min() + share * np.ptp(along)
        nearest = along[along <= aim].max() if name in bounded else along[along >= aim].min(initial=along.max())
        limits = archive.values[rng.choice(np.flatnonzero(along == nearest)), columns]
        if name in bounded:  # that may lie in a gap of the front
            limits[bounded.index(name)] = aim
        within = np.flatnonzero((archive.values[:, columns] <= limits).all(axis=1))
        plan = archive.plans[within[(archive.values[within] @ prices).argmin()]]
        return plan, dict(zip(bounded, (limits * signs(bounded)).tolist(), strict=True))

    def _subproblem(self, levels: Levels) -> Problem:
        problem = self._problem
        target = levels.pop(Benefit.name, problem.target)
        if levels != self._last[0]:
            objectives = self._priced | self._bounded
            aim = _Aim([form for name in OBJECTIVES if name in levels for form in objectives[name].forms(levels[name])])
            stated = [Stated(aim, form.fitted(problem.network)) for form in aim.added]
            aimed = problem.under(Constraints(problem.constraints.baseline, [*problem.constraints.stated, *stated]))
            travel_weight = problem.settings.travel_weight + levels.get(Travel.name, 0.0)
            aimed.settings = replace(problem.settings, travel_weight=travel_weight)
            self._last = levels, aimed, {}
        return self._last[1].with_target(target)

    def _start(self, problem: Problem, plan: Bools, share: float) -> Bools:
        """The parent if it is feasible, and else the nearest to feasible that a repair and a short search get."""
        part = self._part(problem, share)
        if not problem.outcome(plan, with_travel=False).feasible:
            plan = repair_greedily(problem, plan, seconds=part.seconds_left)
            plan = FeasibilitySearch(problem, part).raise_benefit(plan, until_stalled=True)
        self._run.spend(part.evaluations)
        return plan

    def _anneal(self, problem: Problem, start: Bools) -> None:
        """One restart of `solver=sa`. Its pool of patterns gives plans for other targets too."""
        run, part = self._run, self._part(problem, _STEP_SHARE)
        if not part.offer(start).feasible:
            return
        self._annealed += 1
        annealing = Annealing(restarts=0, sweeps=Annealing.sweeps + self._annealed // _STEPS_PER_SWEEP)
        try:
            rounds = list(annealing.rounds(problem, part, all_levels=True, pools=self._last[2]))
        finally:  # after Ctrl-C too
            run.spend(part.evaluations)
            run.keep(part.plan[None])
        if rounds and self._bounded and not run.spent:
            run.score(self._merges(problem, rounds[-1], part))

    def _merges(self, problem: Problem, levels: LevelSearch, part: Run) -> Bools:
        """(K, N): the pool's best merges for some targets, drawn at random."""
        fronts = levels.pool.fronts()
        if not all(len(patterns.cost) for patterns in fronts):
            return part.plan[None]
        curve = merge_all(problem, fronts, self._run)
        plans = assemble(fronts, curve.picks(self._run.rng.permutation(len(curve.cost))[:_MERGES]))
        return np.asarray(plans[self._problem.meets_target(self._problem.benefit(plans))])

    def _part(self, problem: Problem, share: float) -> Run:
        """A run with this share of the whole budget, or all that is left."""
        run = self._run
        whole, left = run.stop.scaled(share), run.share(1.0)
        seconds = whole.seconds and left.seconds and min(whole.seconds, left.seconds)
        evaluations = left.evaluations and min(whole.evaluations or left.evaluations, left.evaluations)
        return run.subrun(problem, replace(left, seconds=seconds, evaluations=evaluations))


@dataclass(eq=False)
class _Aim(Constraint):
    """The owner of the forms that a subproblem adds."""

    added: list[Form]

    def forms(self, baseline: Baseline) -> Iterator[Form]:
        return iter(self.added)
