"""Best-first branch and bound on one service's Lagrangian subproblem, where users are directed.

It takes the place of the tree in `trees/tree.py`, whose bound needs loads that only rise as more closes. It follows
Görtz and Klose (2012): subgradient steps at each node, which start from its parent's multipliers, and a branch on the
offer that the relaxation is most in doubt of. Each node also scores the relaxation's pattern, which finds good plans.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from heuristics.bounds.transportation.knapsack import make_knapsack
from heuristics.bounds.transportation.relaxation import Node, Relaxation, Steps, improve
from heuristics.bounds.trees.relaxation import CLOSED, FREE, OPEN, Subproblem
from heuristics.bounds.trees.tree import PatternList
from heuristics.compiled.jit import compiled_for
from heuristics.model.arrays import Array, Bools, Floats
from heuristics.reallocation.directed.balancing import assign_all
from heuristics.reallocation.directed.records import make_flow, make_routes
from heuristics.reallocation.directed.transportation import Transportation

_ROOT_STEPS = Steps(most=600, scale=1.0, least_scale=0.002, patience=15, momentum=0.7)
_NODE_STEPS = Steps(most=40, scale=1.0, least_scale=0.05, patience=5, momentum=0.7)
_LOOSENED = 2e-11  # of all demand; the evaluator takes a load that is half as near to a limit as on it


class _Waiting(NamedTuple):
    """A node that is yet to be expanded, with its parent's bound and multipliers."""

    bound: float
    number: int  # in order of birth, which settles ties
    state: Array
    u: Array


@dataclass(kw_only=True)
class TransportationTree(PatternList):
    """A pattern's value is its cost in the `transportation` problem, plus the `fixed` costs (n) of its open offers,
    less the worth of its benefit. `true_values` also knows the constraints that the relaxation leaves out."""

    transportation: Transportation
    subproblem: Subproblem
    fixed: Floats
    root: Array
    root_bound: float
    true_values: Callable[[Bools], Floats]

    def __post_init__(self) -> None:
        self._relaxation = _relaxation(self.transportation, self.subproblem, self.fixed)
        self._node, self._flow = _node(self._relaxation), make_flow(self._relaxation.routes, with_journal=False)
        compiled_for(improve, self._relaxation, self._node, _ROOT_STEPS, 0.0, 0.0, np.zeros(1, dtype=bool))
        self._numbers = count()
        self._waiting = [_Waiting(self.root_bound, next(self._numbers), self.root, self._first_multipliers())]
        self._scored = {pattern.tobytes() for pattern in self.listed}

    def _first_multipliers(self) -> Floats:
        """Each group's least cost under the best pattern known."""
        problem, u = self.transportation, np.full(len(self.transportation.demand), np.inf)
        closed = self.listed[self.values.argmin()] if len(self.values) else self.root == CLOSED
        usable = ~closed[problem.offer]
        np.minimum.at(u, problem.group[usable], problem.cost[usable])
        return np.where(u < np.inf, u, 0.0)

    @property
    def open_bound(self) -> float:
        return self._waiting[0].bound if self._waiting else np.inf

    @property
    def node_bytes(self) -> int:
        return sum(len(self._waiting) * (each.state.nbytes + each.u.nbytes) for each in self._waiting[:1])

    def expand(self, quota: int, gap: float, most_listed: int, halt: Bools) -> int:
        used = 0
        while used < quota and self._waiting and not halt[0]:
            self.floor = min(self.floor, self.lowest + gap)
            if self.open_bound < self.floor:
                self._expand(heapq.heappop(self._waiting), most_listed, halt)
                used += 1
            if self.open_bound >= self.floor:
                self._waiting = []
        return used

    def _expand(self, parent: _Waiting, most_listed: int, halt: Bools) -> None:
        node, steps = self._node, _NODE_STEPS if parent.number else _ROOT_STEPS
        node.state[:], node.u[:] = parent.state, parent.u
        bound = max(parent.bound, improve(self._relaxation, node, steps, self.lowest, self.floor, halt))
        if bound >= self.floor:
            return
        free = np.flatnonzero(node.state == FREE)
        if not free.size:
            self._score(node.state == CLOSED, most_listed)
            return
        if not halt[0]:
            self._score(~node.opens, most_listed)
        doubt = node.openness[free] * (1 - node.openness[free])
        offer, u = free[doubt.argmax()], node.u.astype(np.float32)
        for state in (OPEN, CLOSED):
            node.state[offer] = state
            heapq.heappush(self._waiting, _Waiting(bound, next(self._numbers), node.state.copy(), u))

    def _score(self, closed: Bools, most_listed: int) -> None:
        """List a pattern if its value is below the floor. From the node's prices, that is as a rule soon ruled out."""
        if closed.tobytes() in self._scored or closed.all():
            return
        self._scored.add(closed.tobytes())
        flow, relaxation = self._flow, self._relaxation
        flow.is_open[:], flow.price[:] = ~closed, np.minimum(self._node.price, flow.routes.penalty[0])
        if assign_all(flow, 0, self.floor - relaxation.constant - float(relaxation.fixed @ ~closed)):
            values = self.true_values(closed[None])
            if values[0] < self.floor:
                self.add(closed[None], values, most_listed)


def _relaxation(problem: Transportation, subproblem: Subproblem, fixed: Floats) -> Relaxation:
    """The worth of benefit becomes a fixed cost of each open offer, unless all patterns in question have enough."""
    benefit, price, least = subproblem.benefit, subproblem.price, max(subproblem.least, 0.0)
    total, slack = float(problem.demand.sum()), _LOOSENED * len(benefit)
    if least + slack * benefit.sum() >= subproblem.most:
        constant = -price * subproblem.most
    else:
        fixed, constant = fixed + price * benefit, -price * float(benefit.sum())
    loosened = replace(
        problem,
        least=problem.least - _LOOSENED * total,
        capacity=problem.capacity + _LOOSENED * total,
        most=problem.most + _LOOSENED * total,
    )
    room = np.minimum(problem.most, total)
    sizes = benefit if least else room
    routes = make_routes([loosened], by_offer=False)
    return Relaxation(routes, fixed, constant, sizes, least or total, least > 0, _grain(sizes), slack * sizes.sum())


def _grain(sizes: Floats) -> float:
    """An amount that divides all sizes, or 0."""
    if (sizes == sizes[0]).all():
        return float(sizes[0])
    return float(np.gcd.reduce(sizes.astype(np.int64))) if (sizes == np.round(sizes)).all() else 0.0


def _node(problem: Relaxation) -> Node:
    offers, groups, arcs = len(problem.fixed), len(problem.routes.demand), len(problem.routes.offer)
    u, trial, unserved, direction, gain, weight = np.zeros((6, groups))
    openness, value, price, load = np.zeros((4, offers))
    opens, seen = np.zeros((2, offers), dtype=bool)
    return Node(
        state=np.zeros(offers, dtype=np.int8),
        u=u,
        openness=openness,
        opens=opens,
        price=price,
        trial=trial,
        unserved=unserved,
        direction=direction,
        value=value,
        load=load,
        order=np.arange(offers),
        seen=seen,
        end=np.zeros(offers, dtype=np.int64),
        arc_gain=np.empty(arcs),
        arc_group=np.empty(arcs, dtype=np.int32),
        gain=gain,
        weight=weight,
        knapsack=make_knapsack(offers),
    )
