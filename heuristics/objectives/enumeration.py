"""The true front of a small network, by dynamic programming over its services.

Every pattern of a service is scored. Then the services are merged one at a time, and after each merge the partial plans
that another dominates are dropped. Two partial plans are compared only if they leave the later services the same
choices: the same facilities can still shut, and the rows that link services have the same sums so far. So what
facilities save and cost is the same for both, and is added only to whole plans.
"""

from typing import NamedTuple

import numpy as np

from heuristics.decomposition.enumeration import listing_seconds, pattern_blocks, pattern_count
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.run import Run
from heuristics.objectives.definitions import Benefit, WorstTravel
from heuristics.objectives.dominance import nondominated, rounded
from heuristics.objectives.run import FrontRun
from heuristics.objectives.scoring import Scorer

MOST_PARTIALS = 50_000  # kept after a merge; with more, the front is given up as too large
_BLOCK_PAIRS = 100_000  # of a partial plan and a pattern, merged between two looks at the clock
_PATTERN_SECONDS = 1e-6  # to compare a pattern with the others
_PAIR_SECONDS = 2e-10  # for a pattern and a pair of a zone and an offer, to find the worst trip


class Partials(NamedTuple):
    """Partial `plans` (K, N), in which the services not yet merged close nothing, and what is known of them.

    Each has its `values` (K, M), its offers' `benefit` (K), the facilities with a shared benefit that it keeps
    `in_use` (K, F), and the `activity` (K, R) of the rows that link services.
    """

    plans: Bools
    values: Floats
    benefit: Floats
    in_use: Bools
    activity: Floats

    def select(self, chosen: Bools | Ints) -> "Partials":
        """Those that are chosen."""
        return Partials._make(column[chosen] for column in self)


def forecast_seconds(scorer: Scorer) -> float:
    """About how long it takes to score every pattern. How long the merges take cannot be told beforehand."""
    problem = scorer.problem
    pairs = problem.rule.reach.pair_counts().mean() * (WorstTravel.name in scorer.names)
    return listing_seconds(problem) + pattern_count(problem) * float(_PATTERN_SECONDS + _PAIR_SECONDS * pairs)


def enumerate_front(run: FrontRun, part: Run) -> bool:
    """Give the run the true front, unless its `part` of the budget ends first. Return False if that is too large."""
    merger, merged = _Merger(run.scorer, part), None
    for service in range(len(run.problem.spans)):
        patterns = merger.patterns(service)
        merged = patterns if patterns is None or merged is None else merger.merge(merged, patterns, service)
        if merged is None:
            break
    run.spend(part.evaluations)
    if merged is not None:
        run.keep(merged.plans, thin=False)
        run.is_complete = True
    return not merger.is_overfull


class _Merger:
    """Its methods return None if the run is spent, or if too many partial plans are left."""

    def __init__(self, scorer: Scorer, run: Run) -> None:
        self._scorer, self._problem, self._run = scorer, scorer.problem, run
        self._rows, self._shared = self._problem.constraints.linking_rows, np.flatnonzero(self._problem.shared_benefit)
        self.is_overfull = False

    def patterns(self, service: int) -> Partials | None:
        """One service's allowed patterns, as partial plans."""
        problem, span, found = self._problem, self._problem.spans[service], None
        at_shared = problem.network.offer_facility[span, None] == self._shared
        for closed, loads_and_travel in pattern_blocks(problem, service):
            if self._run.spent or len(closed) > self._run.evaluations_left:
                return None
            self._run.spend(len(closed))
            values, violation = self._scorer.patterns(service, closed, loads_and_travel)
            closed, values = closed[violation == 0], values[violation == 0]
            plans = np.zeros((len(closed), problem.network.offer_count), dtype=bool)
            plans[:, span] = closed
            benefit = closed @ problem.offer_benefit[span]
            block = Partials(plans, values, benefit, ~closed @ at_shared, self._rows.activity(plans))
            found = self._added(found, block, problem.network.offer_service != service)
            if self.is_overfull:
                return None
        return found

    def merge(self, earlier: Partials, patterns: Partials, service: int) -> Partials | None:
        """The partial plans of the earlier services, each continued by each pattern of the next."""
        to_come, found = self._problem.network.offer_service > service, None
        pairs = len(earlier.plans) * len(patterns.plans)
        for start in range(0, pairs, _BLOCK_PAIRS):
            if self._run.spent:
                return None
            old, new = np.divmod(np.arange(start, min(start + _BLOCK_PAIRS, pairs)), len(patterns.plans))
            before, own = earlier.values[old], patterns.values[new]
            block = Partials(
                earlier.plans[old] | patterns.plans[new],
                np.where(self._scorer.is_sum, before + own, np.maximum(before, own)),
                earlier.benefit[old] + patterns.benefit[new],
                earlier.in_use[old] | patterns.in_use[new],
                earlier.activity[old] + patterns.activity[new],
            )
            found = self._added(found, block, to_come)
            if self.is_overfull:
                return None
        return found

    def _added(self, found: Partials | None, block: Partials, to_come: Bools) -> Partials:
        """The promising ones among those found before and a further block."""
        if found is not None:
            block = Partials._make(map(np.concatenate, zip(found, block, strict=True)))
        kept = self._promising(block, to_come)
        self.is_overfull = len(kept) > MOST_PARTIALS
        return block.select(kept)

    def _promising(self, partials: Partials, to_come: Bools) -> Ints:
        """The partial plans that may yet lead to the front, given which offers (N) are still to be decided."""
        problem, rows = self._problem, self._rows
        least, most = rows.extremes(np.zeros_like(to_come), to_come)
        can_hold = partials.activity + least <= rows.upper + rows.tolerance
        can_hold &= partials.activity + most >= rows.lower - rows.tolerance
        most_benefit = partials.benefit + to_come @ problem.offer_benefit
        most_benefit += ~partials.in_use @ problem.shared_benefit[self._shared]
        is_viable = can_hold.all(axis=1) & (most_benefit >= problem.target - problem.tolerance)
        if problem.settings.exactly:
            is_viable &= partials.benefit <= problem.target + problem.tolerance
        viable = np.flatnonzero(is_viable)
        if not viable.size or any(each.needs_whole_plans for each in self._scorer.objectives):
            return viable

        values, benefit = partials.values[viable], partials.benefit[viable]
        states = [partials.in_use[viable], rounded(partials.activity[viable][:, least < most])]
        if problem.settings.exactly:
            states.append(rounded(benefit))
        elif problem.target and Benefit.name not in self._scorer.names:  # more benefit is better, up to the target
            values = np.column_stack([values, -np.minimum(benefit, problem.target)])
        return viable[_nondominated_by_state(values, np.column_stack(states))]


def _nondominated_by_state(values: Floats, states: Floats) -> Bools:
    """(K): the points (K, M) that no other with the same state (K, D) dominates."""
    if not states.size:
        return nondominated(values)
    order, kept = np.lexsort(states.T), np.ones(len(values), dtype=bool)
    for group in np.split(order, np.flatnonzero(np.diff(states[order], axis=0).any(axis=1)) + 1):
        if len(group) > 1:
            kept[group] = nondominated(values[group])
    return kept
