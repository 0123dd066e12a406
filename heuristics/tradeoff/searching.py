"""The frontier of a network too wide to enumerate: passes of search and bound, each longer than the last.

A search at one target, an anchor, fills a pool with patterns of every level, and the next anchor's search goes on with
that pool. So a few dozen anchors serve thousands of points.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heuristics.bounds.choice import ByNeighbourhoods, ByTrees, choose_bound
from heuristics.bounds.linear.bound import LinearBound
from heuristics.bounds.neighbourhoods.bound import NeighbourhoodBound
from heuristics.bounds.warm_start import spread_benefits
from heuristics.model.run import Run, Stop
from heuristics.search.annealing.chains import has_wide_service
from heuristics.search.annealing.levels import LevelSearch, Pools
from heuristics.search.annealing.nearby import add_nearby_levels
from heuristics.search.first_plan.construction import build
from heuristics.solvers.sa import Annealing
from heuristics.tradeoff.anchors import add_richest, crowded_by_gain, crowded_low, spread_out
from heuristics.tradeoff.curve import Draft
from heuristics.tradeoff.free import extend_free
from heuristics.tradeoff.proving import bound_some, branch_some, prove_some
from heuristics.tradeoff.store import PatternStore


class _Pass(NamedTuple):
    share: float  # of the budget that is left; the last pass leaves time for the final merge
    anchors: int  # the most
    length: int  # where services are annealed one by one, chains are this many times as long, and anchors as few
    entries: int  # for each offer, in the neighbourhood bound


_PASSES = (
    _Pass(0.12, 4, 1, 1 << 8),
    _Pass(0.3, 12, 1, 1 << 9),
    _Pass(0.55, 24, 2, 1 << 10),
    _Pass(0.9, 48, 4, 1 << 11),
)
_PROVING_SHARE = 0.7  # of a pass, for the trees while they prove targets
_BOUNDING_SHARE = 0.25  # of a pass, for any other bound
_FREE_SHARE = 0.03  # of a pass, for more benefit at no extra cost
_MOST_SHARE = 0.7  # of all that is left: an anchor's round may pass its own share, but not this
_LINEAR_SHARE, _NEARBY_SHARE = 0.15, 0.4  # of an anchor's share, on top of it: for the linear bound, and nearby levels
_SCORING_SHARE = 0.3  # of the time that is left, for scoring an anchor's patterns again


class FrontierSearch:
    """Call `work` once."""

    def __init__(self, draft: Draft, run: Run) -> None:
        self._draft, self._run, self._problem = draft, run, draft.problem
        self._store = PatternStore(draft.problem, run)
        self._is_wide = has_wide_service(draft.problem, run)
        bound = choose_bound(draft.problem, run)
        self._neighbourhoods = NeighbourhoodBound(draft.problem) if bound is ByNeighbourhoods else None
        can_merge = not (self._is_wide or draft.problem.constraints.links_services)
        self._has_trees = can_merge and issubclass(bound, ByTrees) and draft.problem.rule.now is draft.problem.rule
        self._pools: Pools = {}
        self._first: Draft | None = None  # the frontier as it was after the first pass
        self._visits: dict[float, int] = {}
        self._is_proving = True  # whether the trees paid in the last pass

    def work(self) -> None:
        """Until every point is proved or the run is spent. What the store holds is merged even after Ctrl-C."""
        draft, run = self._draft, self._run
        add_richest(draft, run)
        try:
            for each in _PASSES:
                if not run.spent and draft.open_targets().size:
                    self._pass(*each)
        finally:
            self._store.merge_into(draft.envelope)

    def _pass(self, share: float, anchors: int, length: int, entries: int) -> None:
        draft, run = self._draft, self._run
        proving = 0.0
        if self._has_trees or self._neighbourhoods:
            proving = share * (_PROVING_SHARE if self._has_trees and self._is_proving else _BOUNDING_SHARE)
        if self._is_wide or not self._problem.is_separable:
            length = 1
        targets = self._anchors(by_gain=length > 1)[: anchors // length]
        if not (self._problem.settings.exactly or draft.is_free_settled()):
            with run.delegate(self._problem, run.share(share * _FREE_SHARE)) as part:
                extend_free(draft, part)
        search = Annealing(sweeps=length * Annealing.sweeps)
        budget = run.subrun(self._problem, run.share(share - proving))
        for done, target in enumerate(targets):
            if not (run.spent or budget.spent):
                before = run.evaluations
                self._search(search, target, budget.share(1 / (len(targets) - done)))
                budget.spend(run.evaluations - before)
        if proving and not run.spent:
            self._store.merge_into(draft.envelope)
            with run.delegate(self._problem, run.share(proving / (1 - share + proving))) as part:
                if self._neighbourhoods:
                    bound_some(draft, part, self._neighbourhoods, entries)
                elif self._problem.has_shared_benefits:
                    self._is_proving = branch_some(draft, part, self._pools)
                else:
                    self._is_proving = prove_some(draft, part, self._store, anchors)

    def _anchors(self, by_gain: bool) -> list[float]:
        """Targets for a pass, the least visited first. They may go `by_gain` since the end of the first pass."""
        draft = self._draft
        if not self._problem.is_separable:
            targets = draft.open_targets()
        else:
            self._store.merge_into(draft.envelope)
            targets = draft.open_targets()
            if self._first is None and self._visits:
                self._first = replace(draft, envelope=copy(draft.envelope))
            if by_gain and self._first:
                targets = crowded_by_gain(targets, self._first.costs(targets), draft.costs(targets))
            else:
                targets = crowded_low(targets)
        # A sample differs from pass to pass, so the sequence goes on from where the last pass left it.
        in_turn = np.roll(spread_out(targets), -sum(self._visits.values()))
        return sorted(in_turn.tolist(), key=lambda each: self._visits.get(each, 0))

    def _search(self, search: Annealing, target: float, share: Stop) -> None:
        """Anneal at a target until a round ends beyond its share."""
        draft, run, aimed = self._draft, self._run, self._problem.with_target(target)
        self._visits[target] = self._visits.get(target, 0) + 1
        levels = None
        with run.delegate(aimed, run.share(_MOST_SHARE), least=1) as part:
            for plan in draft.envelope.plans_for(target):
                part.offer(plan)
            if not (self._pools and part.best and aimed.is_separable):  # else the pool has better patterns than these
                part.offer(build(aimed, part.seconds_left))
            if not part.best:
                return
            try:
                for number, levels in enumerate(search.rounds(aimed, part, all_levels=True, pools=self._pools)):  # noqa: B007
                    if number and share.is_passed(part.seconds, part.evaluations):
                        break
            finally:  # after Ctrl-C too
                draft.envelope.add_plan(self._problem.outcome(part.plan))
        if levels:
            self._gather(levels, part, share)

    def _gather(self, levels: LevelSearch, part: Run, share: Stop) -> None:
        """Take an anchor's patterns into the store, and its linear bound."""
        draft, run, aimed = self._draft, self._run, part.problem
        spacing = float(draft.envelope.benefit[-1]) / _PASSES[-1].anchors
        if self._is_wide and draft.step < spacing:
            with run.delegate(aimed, share.scaled(_NEARBY_SHARE)) as nearby:
                add_nearby_levels(levels.chains, levels.pool, part.plan, spacing, nearby)
        if aimed.has_shared_benefits:  # patterns that shut one anchor's facilities would be lost among the others'
            self._store = PatternStore(self._problem, run)
        self._store.add_searched(levels.pool.fronts(), _SCORING_SHARE * run.seconds_left)
        if aimed.has_shared_benefits:
            self._store.merge_into(draft.envelope)
        if not run.spent and (not self._has_trees or aimed.has_shared_benefits or aimed.settings.travel_weight):
            with run.delegate(aimed, share.scaled(_LINEAR_SHARE)) as steps:
                linear = LinearBound(aimed, spread_benefits(aimed, run, levels))
                for _ in linear.steps(part.plan, part.cost):
                    steps.spend(1)
                    if steps.spent:
                        break
            draft.floors.add_line(*linear.line)
