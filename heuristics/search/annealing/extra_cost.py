"""The search under an `extra_cost`, which is a NumPy function and so cannot be called from a kernel.

A kernel draws a batch of neighbours that would pass the acceptance test if their extra cost were 0. The function prices
the whole batch in one call, and the first neighbour that still passes is the chain's next plan.
"""

from dataclasses import replace

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run, Solver
from heuristics.model.tolerances import TINY
from heuristics.search.annealing.chains import Chains, log_uniform, plan_goal, typical_benefit
from heuristics.search.annealing.rounds import Round
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.first_plan.repair import repair
from heuristics.search.kernels.candidates import Candidates, draw_candidates
from heuristics.search.kernels.loops import ANY_CHANGE, metropolis
from heuristics.search.kernels.records import Goal, Mix, Walk
from heuristics.search.kernels.walk import load

_STANDARD_SHARE = 0.15  # of the budget, for the problem without its extra cost
_MIX = Mix(swap=0.5, facility=0.1, near=0.5)
_BATCH = 64  # the most candidates that are priced at a time
_MOST_STEPS = 256  # proposals between two looks at the clock
_TEMPERATURE = (0.3, 10.0)  # the range of a chain's unit of temperature, in a move's median change of energy
_STIFFNESS = (0.003, 0.3)  # the range of its quadratic penalty, in that change per squared typical benefit


def start_from_standard(problem: Problem, run: Run, solver: Solver) -> float:
    """Offer the run the plan that a solver finds without the extra cost. Return its bound, which holds with it too."""
    with run.delegate(problem.without_extra_cost(), run.share(_STANDARD_SHARE)) as part:
        part.start = run.plan
        solver(part.problem, part)
    run.offer(part.plan)
    return part.bound or 0.0


class ExtraCostSearch:
    """Chains over whole plans on the run's own thread, whose price of benefit is steered to the target."""

    def __init__(self, problem: Problem, run: Run, thresholds: Floats | None = None) -> None:
        assert problem.extra_cost
        self._problem, self._run, self._extra_cost = problem, run, problem.extra_cost
        standard, offers = problem.without_extra_cost(), problem.network.offer_count
        self._chains = chains = Chains(standard, run, soft_limits=True, thresholds=thresholds)
        lane = chains.lanes[0]
        assert lane.penalties
        lane.penalties.reads_loads = True
        self._lane = replace(lane, remembers=np.zeros_like(lane.remembers))
        self._scope = chains.scope(problem.constraints.free)
        self._mix = replace(chains.suited(_MIX, problem.has_shared_benefits), screening=np.inf)
        self._price, self._typical = paying_closures(standard)[0], typical_benefit(problem.offer_benefit)
        plans, (energy, allowance) = np.zeros((_BATCH, offers), dtype=bool), np.zeros((2, _BATCH))
        self._found = Candidates(plans, np.zeros(plans.shape), energy, allowance, np.zeros(offers))
        walk = chains.tables.walk(self._lane)
        with loading(run):
            self._draw = compiled_for(draw_candidates, walk, self._scope, Goal(0.0), self._mix, 0.0, 0, 0, self._found)
            self._move_to = compiled_for(metropolis, walk, Goal(0.0), walk.closed, 0.0)

    def improve(self, this_round: Round) -> None:
        """Run a chain from the incumbent, which ends in a descent."""
        self.anneal(self._run.plan, np.append(this_round.temperatures, 0.0), this_round.sweeps)

    def anneal(self, start: Bools, temperatures: Floats, sweeps: float) -> Bools:
        """Run a chain from a feasible plan, and offer the run its best. Return that, or its last plan, repaired."""
        problem, run = self._problem, self._run
        if not (self._scope.offers.size and self._chains.prepare()):
            run.spend(min(1, run.evaluations_left))
            return start
        walk = self._walk_from(start)
        unit = self._typical_change(walk)
        stiffness = unit / self._typical**2 * float(log_uniform(run.rng, _STIFFNESS))
        goal = plan_goal(problem, price=self._price, stiffness=stiffness, steering=1 / len(self._scope.offers))
        steps = max(round(sweeps * len(self._scope.offers) / len(temperatures)), 1)
        for temperature in unit * log_uniform(run.rng, _TEMPERATURE) * temperatures:
            self._hold(walk, goal, temperature, steps)
        self._price = goal.price
        best = walk.best if walk.best_cost < np.inf else repair(problem, walk.closed, run)
        run.offer(best)
        return best

    def _walk_from(self, plan: Bools) -> Walk:
        walk, found = self._chains.tables.walk(self._lane), self._found
        walk.closed[:], walk.random[0] = plan, self._run.rng.integers(1 << 62)
        load(walk)
        outcome = self._problem.outcome(plan, with_travel=False)
        found.current_loads[:], found.current_extra = outcome.load, outcome.extra_cost
        return walk

    def _candidates(self, walk: Walk, goal: Goal, temperature: float, steps: int, wanted: int) -> tuple[int, Floats]:
        """Draw a batch. Return the proposals that it took, and each candidate's extra cost."""
        run, found = self._run, self._found
        walk.evaluations, walk.quota = 0, run.evaluations_left
        steps = self._draw(walk, self._scope, goal, self._mix, temperature, steps, wanted, found)
        run.spend(max(walk.evaluations, min(1, run.evaluations_left)))
        count = found.count
        return steps, self._extra_cost(found.plans[:count], found.loads[:count]) if count else np.zeros(0)

    def _typical_change(self, walk: Walk) -> float:
        """The median change in the Lagrangian that a move makes."""
        extra = self._candidates(walk, Goal(0.0, self._price), ANY_CHANGE, _MOST_STEPS, _BATCH)[1]
        changes = np.abs(self._found.energy[: len(extra)] + extra - self._found.current_extra)
        return float(np.median(changes[changes > 0])) if changes.any() else max(self._run.cost, np.sqrt(TINY))

    def _hold(self, walk: Walk, goal: Goal, temperature: float, steps: int) -> None:
        """Propose about this many moves at one temperature. Batches grow while none of their candidates passes."""
        found, wanted = self._found, 1
        while steps > 0 and not self._run.done:
            taken, extra = self._candidates(walk, goal, temperature, min(steps, _MOST_STEPS), wanted)
            steps -= taken
            passing = np.flatnonzero(extra <= found.allowance[: len(extra)])
            wanted = int(min(passing[0] + 2 if passing.size else 2 * wanted, _BATCH))
            if not passing.size:
                continue
            best_cost, walk.best_cost, walk.quota = walk.best_cost, -np.inf, walk.evaluations + len(walk.closed)
            self._move_to(walk, goal, found.plans[passing[0]], ANY_CHANGE)
            found.current_loads[:], found.current_extra = found.loads[passing[0]], extra[passing[0]]
            assert walk.side
            is_feasible = not walk.side.broken and goal.least <= walk.benefit <= goal.most
            walk.best_cost = best_cost
            cost = walk.total + walk.overhead + found.current_extra
            if is_feasible and cost < best_cost:
                walk.best[:], walk.best_cost = walk.closed, cost
