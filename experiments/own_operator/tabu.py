"""Tabu search, on the exported toolkit alone.

rationalize solve network=regional target=40% solver=tabu --config-dir conf
"""

from dataclasses import dataclass

import numpy as np

from heuristics import PatternPool, Problem, Run, State, construct


@dataclass
class TabuSearch:
    """Each step makes the best flip that is not tabu, on cost - price × benefit.

    The price swings the plan to and fro across the target (strategic oscillation). The pool keeps the best pattern that
    each service has had at each level of benefit, and after each phase the search goes on from their merge.
    """

    tenure: int = 12  # the most steps for which a flipped offer stays tabu
    phase: int = 200  # steps between merges
    swing: float = 0.5  # a phase aims at up to this share more or less than the target

    def __call__(self, problem: Problem, run: Run) -> None:
        run.offer(construct(problem, run))
        pool = PatternPool(problem, problem.network.shut(run.plan))  # facility benefits count for those shut
        state = State(problem, run.plan, run=run, pool=pool)
        price = run.cost / max(problem.target, 1.0)
        while not run.done:
            tabu_until = np.zeros(problem.network.offer_count)
            aim = problem.target * (1 + run.rng.uniform(-self.swing, self.swing))
            for step in range(self.phase):
                costs, benefits = state.flip_deltas()
                values = np.where(tabu_until > step, np.inf, costs - price * benefits)
                offer = int(values.argmin())
                if run.done or values[offer] == np.inf:
                    break
                state.apply(offer)
                tabu_until[offer] = step + 2 + run.rng.integers(self.tenure)
                price *= 1.05 if state.benefit < aim else 1 / 1.05
            if (merged := pool.merge()) is not None:
                run.offer(merged)
            state.reset(run.plan)
            run.spend(1)  # so that a budget ends even a search with no move to make
