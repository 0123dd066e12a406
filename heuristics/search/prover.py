"""Annealing and branch and bound in turns: the first finds plans and a price of benefit, the second bounds them."""

from heuristics.exact.tree import Forest
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.search.annealing import Annealing
from heuristics.search.archive import Archive
from heuristics.search.repair import Repair

_EVALUATIONS_PER_NODE = 100  # about what a node costs, for runs that must not depend on the clock
_LEAST_SHARE = 0.1
_TIE_NODES = 30_000


class Prover:
    """With `insist` it settles ties by travel, and returns only with a proof or when the trees can get no further."""

    def __init__(self, problem: Problem, run: Run, repair: Repair, most_share: float, *, insist: bool) -> None:
        self._problem, self._run, self._most_share, self._insist = problem, run, most_share, insist
        self._restarts = Annealing().restarts_for(problem, run, repair)
        self._forest = Forest(problem, run)
        self._counted = bool(run.stop.evaluations or run.stop.stagnation)
        self._bounding = 0.0  # work spent on the bound
        self._improved = 0.0  # work spent on the search when it last found a better plan
        self._node_work = 0.0
        self._planted = (0.0, 0.0)  # the cost and the work when the trees were planted

    @property
    def _work(self) -> float:
        """Seconds, or evaluations where those are the budget, so that such a run can be repeated."""
        return (
            self._run.evaluations + self._bounding * (1 - 1 / _EVALUATIONS_PER_NODE)
            if self._counted
            else self._run.seconds
        )

    def solve(self) -> None:
        """Work until the run is done."""
        run, cost = self._run, self._run.cost
        for number, archive in enumerate(self._restarts.into_archive()):
            searching = self._work - self._bounding
            if run.cost < cost * (1 - 1e-4):
                cost, self._improved = run.cost, searching
            # The longer the search has gone without a gain, the more of the work the bound gets.
            idle = 1 - self._improved / searching
            if self._problem.coupled and not self._insist:  # here a proof is unlikely, and the search never quite ends
                idle /= 3
            share = min(max(idle, _LEAST_SHARE), self._most_share)
            if share and not run.done and (number or self._late()):
                self._bound(archive, searching * share / (1 - share))
            if self._insist and (
                self._forest.full or (self._forest.price and self._forest.exhausted and not self._stale())
            ):
                break
        if self._insist:
            run.details["least_travel"] = run.proved and self._settle_ties(archive)

    def _stale(self) -> bool:
        """Whether trees planted now could get further than the present ones."""
        return self._run.cost < self._planted[0] or self._forest.outdated

    def _late(self) -> bool:
        """Whether so much of the budget has gone that the first round of annealing may take the rest."""
        run = self._run
        return run.evaluations_left < 50 * run.evaluations if self._counted else run.seconds_left < 20 * run.seconds

    def _bound(self, archive: Archive, allowance: float) -> None:
        """Grow the trees until their work reaches the allowance, and at the least through their roots."""
        forest, run, before = self._forest, self._run, self._work
        moved = abs(archive.price - forest.price) > 0.1 * forest.price and self._work > 2 * self._planted[1]
        if not forest.price or moved or (forest.exhausted and self._stale()):
            forest.plant(archive.price, archive.split_benefit(), archive.promising())
            self._planted = run.cost, self._work
            allowance = max(allowance, self._bounding + self._work - before + 1e-3)
        self._bounding += self._work - before
        while self._bounding < allowance and not forest.exhausted and not run.done:
            seconds, evaluations = run.seconds, run.evaluations
            forest.grow(min(int((allowance - self._bounding) / self._node_work), 20_000) if self._node_work else 0)
            nodes = max(run.evaluations - evaluations, 1)
            spent = nodes * _EVALUATIONS_PER_NODE if self._counted else run.seconds - seconds
            self._bounding, self._node_work = self._bounding + spent, spent / nodes

    def _settle_ties(self, archive: Archive) -> bool:
        """List the plans as cheap as the best, within a budget since they can be countless. Return whether all were."""
        forest, run = self._forest, self._run
        forest.plant(archive.price, archive.split_benefit(), archive.promising(), ties=True)
        end = run.evaluations + max(_TIE_NODES, 4 * forest.nodes)
        while not forest.exhausted and not run.spent and run.evaluations < end:
            forest.grow(5000)
        return forest.settled
