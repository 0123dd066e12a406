"""The step of a chain in which a user's move, which cannot be compiled, makes a share of the proposals."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from heuristics.compiled.jit import compiled_for
from heuristics.compiled.loading import loading
from heuristics.decomposition.pool import PatternPool
from heuristics.errors import InputError
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.search.annealing.chains import Chain, Chains
from heuristics.search.annealing.facilities import plan_chain
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.parameters import AnnealingParameters
from heuristics.search.annealing.rounds import Round
from heuristics.search.first_plan.greedy_repair import repair_greedily
from heuristics.search.kernels.loops import anneal, metropolis
from heuristics.search.kernels.moves import benefit_term
from heuristics.search.kernels.records import Goal, Walk
from heuristics.search.kernels.walk import load

_MOST_STEPS = 256  # compiled proposals between two looks at the clock


@dataclass(frozen=True)
class OwnMoveChain:
    """Every pattern that its chain scores goes into the pool."""

    levels: LevelSearch
    parameters: AnnealingParameters

    def improve(self, this_round: Round) -> None:
        """Run one chain over whole plans, and have the pool follow its last plan."""
        levels = self.levels
        levels.follow(anneal_with_own_move(levels.chains, plan_chain(levels, this_round), self.parameters, levels.pool))


def anneal_with_own_move(
    chains: Chains, chain: Chain, parameters: AnnealingParameters, pool: PatternPool | None
) -> Bools:
    """Run a chain on this thread, offer the run its best plan, and return its last. Proposals are counted in `details`.

    A proposal that breaks a constraint is repaired. One that misses the target is judged by its energy, like any other.
    """
    move, share = parameters.move, parameters.move_share
    assert move
    if share is None:  # a short chain of the user's move alone
        stages = np.linspace(0, len(chain.temperatures) - 1, parameters.move_trials).astype(np.int64)
        chain, share = replace(chain, temperatures=chain.temperatures[stages], sweeps=0.0), 1.0
    problem, run, scope = chains.problem, chains.run, chains.scope(chains.problem.constraints.free)
    walk = chains.tables.walk(chains.lanes[0], None if pool is None else pool.table)
    walk.closed[:], walk.random[0] = chain.start, run.rng.integers(1 << 62)
    goal, never = replace(chain.goal), np.zeros(1, dtype=bool)
    mix = chains.suited(parameters.mix, problem.has_shared_benefits)
    with loading(run):
        judge = compiled_for(metropolis, walk, goal, walk.closed, 0.0)
    counts = run.details.setdefault("proposals", {"own": 0, "built_in": 0})
    for temperature in chain.temperatures if load(walk) < np.inf and scope.offers.size else ():
        left = chain.steps(scope)
        while left > 0 and not run.done:
            walk.evaluations, walk.quota, steps = 0, run.evaluations_left, 1
            if share and counts["own"] <= share * (counts["own"] + counts["built_in"]):
                plan = _as_plan(problem, move(problem, walk.closed.copy(), run.rng))
                before = _energy(walk, goal)
                if not judge(walk, goal, plan, temperature):
                    judge(walk, goal, repair_greedily(problem, plan, seconds=run.seconds_left), temperature)
                run.tally("move: own", 1, _energy(walk, goal) < before)
                counts["own"] += 1
            else:
                owed = counts["own"] * (1 - share) / share - counts["built_in"] if share else left
                steps = int(np.clip(owed, 1, min(left, _MOST_STEPS)))
                anneal(walk, scope, goal, mix, np.array([temperature]), steps, never)
                counts["built_in"] += steps
            left -= steps
            run.spend(max(walk.evaluations, 1))
    chains.tally.add(walk.tally, 0)
    if walk.best_cost < run.cost:
        run.offer(walk.best)
    return walk.closed


def _energy(walk: Walk, goal: Goal) -> float:
    return walk.total + float(cast(Any, benefit_term).py_func(goal, walk.benefit))


def _as_plan(problem: Problem, moved: Bools) -> Bools:
    try:
        return np.array(problem.as_plans(moved, dimensions=1))
    except InputError as error:
        raise InputError(f"solver.move must return a plan: {error}") from None
