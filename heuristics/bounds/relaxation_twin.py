"""The steps of `relaxation.py` in plain NumPy, to read and to test the kernel against. No solver uses them."""

from dataclasses import dataclass

import numpy as np

from heuristics.bounds.relaxation import CLOSING_STEP, EDGE_STEP, FREE, SCALAR_STEP, Node, Subproblem
from heuristics.model.tolerances import TINY


@dataclass
class Twin:
    """A node's relaxation from a cold start. Matrices are (j, j), with rows of 0 for the offers that are not free."""

    problem: Subproblem
    node: Node

    def __post_init__(self) -> None:
        node, margins, count = self.node, self.node.margins, self.node.margins.count
        self.free = (np.arange(count) < margins.free) & (node.state[:count] == FREE)
        self.moves = np.where(self.free[:, None], margins.moves[:count, :count], 0.0)
        self.detours = np.where(self.free[:, None], margins.detours[:count, :count], 0.0)
        self.load, self.detour = margins.load[:count], margins.detour[:count]
        self.capacity, self.unit_cost, self.benefit = (
            node.capacity[:count],
            node.unit_cost[:count],
            node.benefit[:count],
        )
        self.mu, self.lam = 0.0, self.problem.price
        self.theta, self.edge, self.closing = np.ones(count), np.ones((count, count)), np.zeros(count)

    def step(self) -> float:
        """Return the bound at the present multipliers, and then move them."""
        problem, free, over = self.problem, self.free, self.load - self.capacity
        pi = self.theta * (self.unit_cost - self.mu)
        own = pi * over + self.detour
        flow = self.edge * (pi * self.moves + self.detours)
        reduced = self.mu * self.capacity - self.lam * self.benefit - own + flow.sum(axis=1) - flow.sum(axis=0)
        pivot = problem.least if self.lam > problem.price else problem.most
        bound = self.node.margins.nearest + self.mu * over.sum() + own.sum() + np.minimum(reduced[free], 0).sum()
        bound += (self.lam - problem.price) * pivot - self.lam * self.node.gained

        size = self.unit_cost * self.load + self.lam * self.benefit + self.detour + TINY
        closing = np.clip(self.closing - CLOSING_STEP * reduced / size, 0, 1) * free
        ahead, self.closing = 2 * closing - self.closing, closing

        cut = ahead[:, None] - ahead
        self.edge = np.clip(self.edge + EDGE_STEP * cut, 0, 1)
        excess = over * (1 - ahead) + (self.edge * self.moves * cut).sum(axis=0)

        uncharged, cheapest = over.sum() + self.capacity @ ahead - self.theta @ excess, self.unit_cost.min()
        self.theta = np.clip(self.theta + excess / (self.moves.sum(axis=0) + np.abs(over) + TINY), 0, 1)
        self.mu = np.clip(self.mu + SCALAR_STEP * cheapest * uncharged / (self.capacity @ free + TINY), 0, cheapest)
        rate, benefit = (
            SCALAR_STEP * problem.price / (self.benefit @ free + TINY),
            self.node.gained + self.benefit @ ahead,
        )
        up, down = self.lam + rate * (problem.least - benefit), self.lam + rate * (problem.most - benefit)
        self.lam = up if up > problem.price else np.clip(down, 0, problem.price)
        return float(bound)
