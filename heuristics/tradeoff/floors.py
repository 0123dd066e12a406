"""What is proved about the least cost, as a function of the target."""

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.model.problem import Problem
from heuristics.model.running.proofs import refutation


class Floors:
    """Lower bounds on the cost, each of which serves many targets. If a plan refutes one, none is used again."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._lines: list[tuple[float, float]] = []
        self._unlisted_lines: list[tuple[float, float]] = []
        self._bounds = {-np.inf: 0.0}  # by target
        self._is_refuted = False

    def add_line(self, intercept: float, price: float) -> None:
        """No plan costs less than intercept + price × its benefit."""
        self._lines.append((intercept, price))

    def add_unlisted_line(self, intercept: float, price: float) -> None:
        """The same for the plans that were not listed. Those that were are no better than the envelope."""
        self._unlisted_lines.append((intercept, price))

    def add_complete(self) -> None:
        """Every plan was listed, so none is better than the envelope."""
        self.add_unlisted_line(np.inf, 0.0)

    def add_bound(self, target: float, bound: float) -> None:
        """No plan for this target costs less, nor then one for a higher target, unless targets are met exactly."""
        self._bounds[target] = max(self._bounds.get(target, 0.0), bound)

    def at(self, targets: Floats, costs: Floats) -> Floats:
        """A bound for each target, given the envelope's cost there."""
        problem, (known, bounds) = self._problem, np.array(sorted(self._bounds.items())).T
        needed = targets - problem.tolerance
        if problem.unit and not problem.settings.exactly:
            needed = problem.unit * np.ceil(needed / problem.unit)
        below = np.searchsorted(known, np.maximum(needed, targets + problem.tolerance), side="right") - 1
        if problem.settings.exactly:
            found = np.where(known[below] >= needed, bounds[below], 0.0)
        else:
            found = np.maximum.accumulate(bounds)[below]
        for intercept, price in self._lines:
            np.maximum(found, intercept + price * needed, out=found)
        self._is_refuted = self._is_refuted or refutation(problem, found, costs) is not None
        if self._is_refuted:
            return np.zeros(len(targets))
        for intercept, price in self._unlisted_lines:
            np.maximum(found, intercept + price * needed, out=found)
        return np.asarray(np.minimum(found, costs))
