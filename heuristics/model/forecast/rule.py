"""A rule over the cases of a forecast. There are K cases, each with a rule of its own, and H horizons.

A *horizon* is a set of cases that share the capacity that is added: the years of one scenario, or with `robust` all the
cases. An offer is expanded to its highest load within each horizon, and the cost is the weighted mean over horizons.
"""

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.forecast.cases import Case
from heuristics.model.geography.reach import reach_of
from heuristics.model.rules.reallocation import (
    CaseUse,
    Flows,
    Groups,
    Guarantees,
    Movement,
    Reallocation,
    Rows,
    Terms,
    Trips,
    Unplaced,
    Use,
)
from heuristics.model.tolerances import ROUNDING


class Forecasted(Reallocation):
    """Its `demand` and its travel are means over the cases, by `case_weights` (K).

    An offer's load is that of the case which decides whether the offer is within its range. That is its highest load,
    unless only its lowest is out of range. What it says of users, such as who moves, concerns those of today.
    """

    def __init__(
        self,
        now: Reallocation,
        cases: Sequence[Case],
        rules: Sequence[Reallocation],
        *,
        robust: bool,
        nearest: int | None,
    ) -> None:
        self._now, self.cases, self._rules = now, tuple(cases), tuple(rules)
        years = Counter(case.scenario for case in cases)
        weights = np.array([case.weight / years[case.scenario] for case in cases])
        weights = weights if weights.any() else np.ones(len(cases))  # a scenario of no weight, taken by itself
        self.case_weights = weights / weights.sum()
        names = [None if robust else case.scenario for case in cases]
        self.horizons = [np.flatnonzero([each == name for each in names]) for name in dict.fromkeys(names)]
        self.horizon_weights = np.array([self.case_weights[horizon].sum() for horizon in self.horizons])

        # A case of no weight must be served too, so its zones keep a sliver of demand in the mean.
        shares = np.maximum(self.case_weights, ROUNDING**2)
        mean = sum(share * case.network.demand for share, case in zip(shares, cases, strict=True))
        super().__init__(reach_of(now.network.with_demand(np.asarray(mean), None), nearest))
        own = now.guarantees
        self.guarantees = Guarantees(
            monotone=own.monotone, reopening_relieves=own.reopening_relieves, least_cost=own.least_cost
        )
        self.splits_zones, self.uses_receivers = now.splits_zones, now.uses_receivers
        self.floor: Floats = np.zeros(now.network.offer_count)
        self.limit: Floats = np.full(now.network.offer_count, np.inf)

    @property
    def rules(self) -> Sequence[Reallocation]:
        return self._rules

    def within(self, terms: Terms) -> "Forecasted":
        other = copy.copy(self)
        other._now, other._rules = self._now.within(terms), tuple(rule.within(terms) for rule in self.rules)
        other.floor, other.limit = terms.least * (1 - ROUNDING), terms.most * (1 + ROUNDING)
        return other

    def by_case(self, service: int, is_open: Bools, with_travel: bool) -> CaseUse:
        """What each case makes of a service's open masks (P, n)."""
        parts = []
        for horizon, weight in zip(self.horizons, self.horizon_weights, strict=True):
            shares = self.case_weights[horizon] / weight if weight else np.full(len(horizon), 1 / len(horizon))
            rules = [self.rules[case] for case in horizon]
            parts.append(self._now.use_in_cases(rules, shares, service, is_open, with_travel))
        order = np.argsort(np.concatenate(self.horizons))
        return CaseUse(*(np.concatenate(each)[order] for each in zip(*parts, strict=True)))

    def _joined(self, loads: Floats, travel: Floats, span: slice) -> Use:
        """From the loads (K, ..., n) and the travel (K, ...) of each case."""
        peaks = np.array([loads[horizon].max(axis=0) for horizon in self.horizons])
        highest, lowest = peaks.max(axis=0), loads.min(axis=0)
        is_short = (lowest < self.floor[span]) & (highest <= self.limit[span])
        return Use(np.where(is_short, lowest, highest), self.case_weights @ travel, peaks)

    def use(self, service: int, is_open: Bools, with_travel: bool) -> Use:
        loads, travel, _ = self.by_case(service, is_open, with_travel)
        return self._joined(loads, travel, self.spans[service])

    def batch(self, service: int, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        return self.use(service, is_open, with_travel)[:2]

    def loads_by_case(self, is_open: Bools, with_travel: bool) -> tuple[Floats, Floats]:
        """Each case's loads (K, N) and total travel (K) under one open mask (N)."""
        if not self.guarantees.least_cost:  # the cases are independent, and `single` may be much the quicker
            loads, travel = zip(*(rule.single(is_open, with_travel) for rule in self.rules), strict=True)
            return np.array(loads), np.array(travel)
        parts = [self.by_case(service, is_open[None, span], with_travel) for service, span in enumerate(self.spans)]
        return np.hstack([part.loads[:, 0] for part in parts]), np.sum([part.travel[:, 0] for part in parts], axis=0)

    def use_of_plan(self, is_open: Bools, with_travel: bool) -> Use:
        return self._joined(*self.loads_by_case(is_open, with_travel), slice(None))

    def single(self, is_open: Bools, with_travel: bool) -> tuple[Floats, float]:
        use = self.use_of_plan(is_open, with_travel)
        return use.loads, float(use.travel)

    def moved(self, service: int, is_open: Bools) -> Floats:
        return np.asarray(self.case_weights @ self.by_case(service, is_open, False).moved)

    def least_loads(self, closed: Bools) -> Floats:
        return np.asarray(np.max([rule.least_loads(closed) for rule in self.rules], axis=0))

    def unplaced(self, service: int, is_open: Bools) -> list[Unplaced]:
        """Those of the case in which the most are."""
        by_case = (rule.unplaced(service, is_open) for rule in self.rules)
        return max(by_case, key=lambda found: sum(each.amount for each in found))

    def share_span(self, service: int, groups: Ints) -> float:
        return max(rule.share_span(service, np.flatnonzero(rule.groups(service).demand)) for rule in self.rules)

    def milp_rows(self, service: int, groups: Ints, x: Ints, closed: Ints, widest_ratio: float) -> Iterator[Rows]:
        raise NotImplementedError("each of the `rules` has its own")

    def pattern_nanoseconds(self, blocks: Floats) -> Floats:
        each_horizon = (self._now.nanoseconds_in_cases(len(horizon), blocks) for horizon in self.horizons)
        return np.asarray(sum(each_horizon))

    def block_scorer(self, service: int, free: Bools, keep: Bools, low_bits: int) -> Any:
        scorers = [scorer for rule in self.rules if (scorer := rule.block_scorer(service, free, keep, low_bits))]

        def score(number: int, closed: Bools) -> Use:
            loads, travel = zip(*(scorer(number, closed) for scorer in scorers), strict=True)
            return self._joined(np.array(loads), np.array(travel), self.spans[service])

        return score if len(scorers) == len(self.rules) else None

    # All that follows concerns today's users.

    @property
    def now(self) -> Reallocation:
        return self._now

    @property
    def follows_flows(self) -> bool:
        return self._now.follows_flows

    @property
    def is_observed(self) -> bool:
        return self._now.is_observed

    def as_today(self, with_travel: bool) -> tuple[Floats, float]:
        return self._now.as_today(with_travel)

    def groups(self, service: int) -> Groups:
        return self._now.groups(service)

    def zone_shares(self, service: int) -> Floats:
        return self._now.zone_shares(service)

    def shares(self, service: int, is_open: Bools) -> Floats:
        return self._now.shares(service, is_open)

    def flows(self, service: int, is_open: Bools) -> Flows:
        return self._now.flows(service, is_open)

    def flows_today(self, service: int) -> Flows:
        return self._now.flows_today(service)

    def loads_today(self, service: int, zone_shares: Floats) -> Floats:
        return self._now.loads_today(service, zone_shares)

    def movement(self, service: int, closed: Bools) -> Movement:
        return self._now.movement(service, closed)

    def journeys(self, service: int, closed: Bools) -> tuple[Trips, Trips] | None:
        return self._now.journeys(service, closed)

    def trips(self, service: int, is_open: Bools) -> Floats:
        return self._now.trips(service, is_open)
