"""A crossover and a whole solver of one's own. Copy this folder, and run inside it:

rationalize sweep experiment=mine --config-dir conf --out runs/mine
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics import Problem, Run

Plan = NDArray[np.bool_]


def agreement(problem: Problem, first: Plan, second: Plan, rng: np.random.Generator, share: float) -> tuple[Plan, Plan]:
    """Children close what both parents close, and a `share` of what only one does. The GA repairs them."""
    both, either = first & second, first ^ second
    return both | either & (rng.random(len(first)) < share), both | either & (rng.random(len(first)) < share)


@dataclass
class CrossEntropy:
    """Draw plans from a chance of closing each offer, and move those chances towards the best plans drawn."""

    samples: int = 100
    elite: int = 10
    rate: float = 0.3

    def __call__(self, problem: Problem, run: Run) -> None:
        chances = np.full(problem.network.offer_count, problem.target / problem.total_benefit)
        while not run.done:
            plans = run.rng.random((min(self.samples, run.evaluations_left), len(chances))) < chances
            scores = run.evaluate(plans)  # counts the plans, and keeps the best feasible one
            order = np.lexsort((scores.cost, (problem.target - scores.benefit).clip(0), ~scores.feasible))
            chances += self.rate * (plans[order[: self.elite]].mean(axis=0) - chances)
            chances = chances.clip(0.01, 0.99)
