"""Recombine the patterns of plans that shut different facilities.

A pattern pool holds one set of shut facilities fixed, so it cannot use what was found under another. Yet a pattern fits
every set that leaves its own facilities open. So patterns are kept here whatever their set, and a descent over the sets
takes the best merge of those that fit each.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from heuristics.decomposition.knapsack import SEARCH_STATES, assemble, merge
from heuristics.decomposition.patterns import Patterns, joined, score_patterns
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import SEARCH

_MOST_PATTERNS = 200  # of a service; those that were seen longest ago give way
_MERGES = 4  # in a step of the descent: of so many neighbouring sets, those of least Lagrangian


class Recombination:
    """The latest patterns of each service, with their costs."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._by_service: dict[int, Patterns] = {}

    def _scored(self, service: int, closed: Sequence[Bools]) -> Patterns:
        self._run.spend(min(len(closed), self._run.evaluations_left))
        return score_patterns(self._problem, service, np.array(closed), with_travel=False)

    def add(self, plans: Sequence[Bools]) -> None:
        """Score those of the plans' patterns that are new, and move the others to the front."""
        for service, span in enumerate(self._problem.spans):
            if self._run.spent:
                return
            given = {plan[span].tobytes(): plan[span] for plan in plans}
            parts = []
            if known := self._by_service.get(service):
                is_given = np.array([given.pop(each.tobytes(), None) is not None for each in known.closed], dtype=bool)
                parts = [known[is_given], known[~is_given]]
            if given:
                parts.insert(0, self._scored(service, list(given.values())))
            patterns = joined(parts)
            self._by_service[service] = patterns[np.arange(min(len(patterns.cost), _MOST_PATTERNS))]

    def descend(self, plan: Bools, cost: float, price: float) -> Bools:
        """The best merge that is reached from a plan by shutting, reopening or exchanging one facility at a time.

        It is the plan itself if no merge costs less.
        """
        if self._run.spent:  # and so some services may have no patterns
            return plan
        network, tried = self._problem.network, set[bytes]()
        uses = self._facilities_used()
        while True:
            start, shut = plan, network.shut(plan) & (self._problem.shared_benefit > 0)
            for each in (shut, *self._promising_sets(uses, shut, price)):
                if each.tobytes() in tried or self._run.spent:
                    continue
                tried.add(each.tobytes())
                found = self._merge_under(uses, each)
                if found and found[1] < cost * (1 - SEARCH):
                    plan, cost = found
            if plan is start:
                return plan

    def _facilities_used(self) -> list[Bools]:
        """For each service (k, F): the facilities at which each pattern leaves an offer open."""
        network, uses = self._problem.network, []
        for patterns, span in zip(self._by_service.values(), self._problem.spans, strict=True):
            uses.append(np.zeros((len(patterns.cost), len(network.facilities)), dtype=bool))
            uses[-1][:, network.offer_facility[span]] = ~patterns.closed
        return uses

    def _merge_under(self, uses: Sequence[Bools], shut: Bools) -> tuple[Bools, float] | None:
        """The cheapest plan of patterns that leave these facilities (F) shut, and its cost.

        A merge does not see rows that span services. If its plan breaks one, the answer is None.
        """
        problem = self._problem
        fitting = [
            patterns[own[:, shut].sum(axis=1) == 0]
            for patterns, own in zip(self._by_service.values(), uses, strict=True)
        ]
        if not all(len(patterns.cost) for patterns in fitting):
            return None
        fronts = [patterns.pareto(problem) for patterns in fitting]
        merged = merge(
            problem, fronts, problem.needed - problem.shared_benefit[shut].sum(), SEARCH_STATES, run=self._run
        )
        if merged is None:
            return None
        plan = assemble(fronts, merged.picks)
        cost = merged.cost + float(problem.cost_of_facilities(problem.network.shut(plan)))
        return (plan, cost) if problem.constraints.linking_rows.holds(plan).all() else None

    def _promising_sets(self, by_service: Sequence[Bools], shut: Bools, price: float) -> Iterator[Bools]:
        """The sets of least Lagrangian among those that reopen at most one facility, and shut at most one."""
        uses, worth = np.concatenate(by_service), price * self._problem.shared_benefit + self._problem.facility_cost
        service = np.repeat(np.arange(len(by_service)), [len(own) for own in by_service])
        value = np.concatenate([patterns.cost - price * patterns.benefit for patterns in self._by_service.values()])
        blocked = uses[:, shut].sum(axis=1)
        if len(np.unique(service[blocked == 0])) < len(by_service):
            return
        none = len(shut)  # stands for no facility
        uses, worth = np.pad(uses, ((0, 0), (0, 1))), np.append(worth, 0.0)
        reopened = [none, *np.flatnonzero(shut & uses[blocked == 1, :none].any(axis=0))]
        lagrangian: Floats = np.empty((len(reopened), none + 1))  # by the facility reopened, and that shut
        for row, facility in enumerate(reopened):
            fits = np.flatnonzero(blocked == uses[:, facility])
            firsts = np.searchsorted(service[fits], np.arange(len(by_service)))
            least = np.minimum.reduceat(np.where(uses[fits], np.inf, value[fits, None]), firsts)
            lagrangian[row] = least.sum(axis=0) + worth[facility] - worth
        lagrangian[:, np.flatnonzero(shut | (worth[:none] == 0))] = lagrangian[0, none] = np.inf
        for place in np.argsort(lagrangian, axis=None)[: min(_MERGES, np.isfinite(lagrangian).sum())]:
            row, shutting = divmod(int(place), none + 1)
            changed = np.append(shut, False)
            changed[reopened[row]], changed[shutting] = False, True
            yield changed[:none]
