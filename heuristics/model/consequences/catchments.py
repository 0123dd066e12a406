"""Who goes where, today and under a plan, where each user has one offer."""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem


class Catchments(NamedTuple):
    """One service's pairs of a `zone` and an `offer`, in that order, with their users `before` and `after`."""

    zone: Ints
    offer: Ints
    before: Floats
    after: Floats

    def main_offers(self, users: Floats, zone_count: int) -> Ints:
        """(Z): the offer that has the most of these `users` of each zone, or -1 if there are none."""
        order = np.lexsort((-users, self.zone))
        first = order[np.diff(self.zone[order], prepend=-1) > 0]
        offers = np.full(zone_count, -1)
        offers[self.zone[first]] = np.where(users[first] > 0, self.offer[first], -1)
        return offers


def has_catchments(problem: Problem) -> bool:
    """Whether each user has one offer. Under a weighted rule, every zone uses them all."""
    return problem.rule.now.guarantees.ranked or problem.rule.guarantees.least_cost


def redraws_freely(problem: Problem) -> bool:
    """Whether users may be moved although their offer stays open."""
    return problem.rule.guarantees.least_cost and problem.settings.redirect == "all"


def catchments(problem: Problem, closed: Bools, service: int) -> Catchments:
    """One service's catchments under a plan (N), for today's demand. Offers are counted over all services."""
    span, count = problem.spans[service], problem.network.offer_count
    today, after = problem.rule.flows_today(service), problem.rule.flows(service, ~closed[span])
    keys = [flows.zone.astype(np.int64) * count + span.start + flows.offer for flows in (today, after)]
    pairs = np.union1d(*keys)
    users_before, users_after = (
        np.bincount(np.searchsorted(pairs, key), flows.amount, len(pairs)).astype(float)
        for key, flows in zip(keys, (today, after), strict=True)
    )
    return Catchments(pairs // count, pairs % count, users_before, users_after)
