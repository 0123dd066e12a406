"""The steps of `heuristics/bounds/trees/relaxation.py` in plain NumPy, to test the kernel against."""

from dataclasses import dataclass

import numpy as np

from heuristics.bounds.trees import relaxation as steps
from heuristics.model.arrays import Floats
from heuristics.model.tolerances import TINY


@dataclass
class Twin:
    """A node's relaxation from a cold start. Matrices are (j, j), with rows of 0 for the offers that are not free."""

    problem: steps.Subproblem
    node: steps.Node

    def __post_init__(self) -> None:
        node, margins, count = self.node, self.node.margins, self.node.margins.count
        self.free = (np.arange(count) < margins.free) & (node.state[:count] == steps.FREE)
        self.moves = np.where(self.free[:, None], margins.moves[:count, :count], 0.0)
        self.detours = np.where(self.free[:, None], margins.detours[:count, :count], 0.0)
        self.over, self.detour = margins.load[:count] - node.capacity[:count], margins.detour[:count]
        self.capacity, self.unit_cost = node.capacity[:count], node.unit_cost[:count]
        self.benefit, self.size = node.benefit[:count], node.size[:count]
        self.stake = self.unit_cost * margins.load[:count] + self.problem.price * self.benefit
        self.stake += self.detours.sum(axis=1) + TINY
        self.mu, self.lam, self.kappa = 0.0, self.problem.price, 0.0
        self.theta, self.split = np.full(count, steps.FIRST_THETA), np.full((count, count), 0.5)
        self.closing, self.upper, self.lower = np.zeros((3, count))

    def step(self) -> float:
        """Return the bound at the present multipliers, with no allowance for rounding, and then move them."""
        problem, node, free, size = self.problem, self.node, self.free, self.size
        pi = self.theta * (self.unit_cost - self.mu)
        own, passed = pi * self.over + self.detour, pi * self.moves + self.detours
        pair = passed - np.outer(self.upper + self.lower, size)
        saving = np.maximum(pair + pair.T, 0) * np.outer(free, free)
        reduced = self.mu * self.capacity - self.lam * self.benefit - own + (passed - self.split * saving).sum(axis=1)
        reduced += (self.kappa - self.lower.sum()) * size + self.upper * (size - node.high)
        reduced += self.lower * (size - node.low)
        bound = node.margins.nearest + self.mu * self.over.sum() + own.sum() + np.minimum(reduced[free], 0).sum()
        bound += (self.lam - problem.price) * (problem.least if self.lam > problem.price else problem.most)
        bound += self.lower.sum() * node.low - self.kappa * (node.high if self.kappa > 0 else node.low)
        bound -= self.lam * node.gained

        closing = np.clip(self.closing - steps.CLOSING_STEP * reduced / self.stake, 0, 1) * free
        ahead, self.closing = 2 * closing - self.closing, closing
        self.split = np.clip(self.split + steps.SPLIT_STEP * (ahead - ahead[:, None]), 0, 1)
        both = (saving > 0) * (self.split * ahead[:, None] + (1 - self.split) * ahead)
        self._step_prices(ahead, self.over * (1 - ahead) + (self.moves * (ahead[:, None] - both)).sum(axis=0))
        self._step_band(ahead, both @ size)
        return float(bound)

    def _step_prices(self, ahead: Floats, excess: Floats) -> None:
        problem, free, cheapest = self.problem, self.free, self.unit_cost.min()
        uncharged = self.over.sum() + self.capacity @ ahead - self.theta @ excess
        scale = min(self.node.high / (self.size @ free), 1) * self.moves.sum(axis=0) + np.abs(self.over) + TINY
        self.theta = np.clip(self.theta + steps.THETA_STEP * excess / scale, 0, 1)
        self.mu = np.clip(self.mu + steps.MU_STEP * cheapest * uncharged / (self.capacity @ free), 0, cheapest)
        rate, benefit = (
            steps.LAMBDA_STEP * problem.price / (self.benefit @ free),
            self.node.gained + self.benefit @ ahead,
        )
        up, down = self.lam + rate * (problem.least - benefit), self.lam + rate * (problem.most - benefit)
        self.lam = up if up > problem.price else np.clip(down, 0, problem.price)

    def _step_band(self, ahead: Floats, beside: Floats) -> None:
        node, size, total, closes = self.node, self.size, self.size @ self.free, self.size @ ahead
        rate, reach = self.free * self.stake / total**2, np.clip(node.high / total, 1 / node.margins.free, 1)
        over, under = beside - (node.high - size) * ahead, node.low * (1 - ahead) - (closes - size * ahead - beside)
        self.upper = np.maximum(self.upper + steps.UPPER_STEP / np.sqrt(reach) * rate * over, 0)
        self.lower = np.maximum(self.lower + steps.LOWER_STEP * rate * under, 0)
        up, down = (self.kappa + steps.KAPPA_STEP * rate.sum() * (closes - end) for end in (node.high, node.low))
        self.kappa = up if up > 0 else min(down, 0.0)
