"""Who has to move in each period of a schedule, and who has to move twice.

It follows today's users. Within a zone, those who leave an offer are a fair sample of its users, and they spread over
the offers that gain in proportion. That is exact if a zone has one offer, and under a weighted rule without openings.
"""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.tolerances import PROOF


class Movers(NamedTuple):
    """The demand that has `moved` in each period (T), and its part that moves for the second time.

    That part is given by the offer that it leaves, `twice_from` (T, N), and by its home, `twice_in` (T, Z).
    """

    moved: Floats
    twice_from: Floats
    twice_in: Floats


def movers(problem: Problem, plans: Bools) -> Movers:
    """The movers of a schedule (T, N)."""
    rule, count, zones = problem.rule.now, plans.shape[1], len(problem.network.zones)
    found = Movers(np.zeros(len(plans)), np.zeros(plans.shape), np.zeros((len(plans), zones)))
    for service, span in enumerate(problem.spans):
        flows = [rule.flows_today(service), *(rule.flows(service, ~plan[span]) for plan in plans)]
        keys = [each.zone.astype(np.int64) * count + span.start + each.offer for each in flows]
        pairs = np.unique(np.concatenate(keys))
        zone, offer = np.divmod(pairs, count)
        users = [
            np.bincount(np.searchsorted(pairs, key), each.amount, len(pairs)).astype(float)
            for key, each in zip(keys, flows, strict=True)
        ]
        never, once = users[0], np.zeros(len(pairs))  # each pair's users, by how often they have moved
        for period in range(len(plans)):
            before, after = users[period], users[period + 1]
            leaving = _ratio(np.maximum(before - after, 0), before)
            leaving[leaving < PROOF] = 0
            arriving = np.maximum(after - before, 0)
            first, second = never * leaving, once * leaving
            found.moved[period] += before @ leaving
            found.twice_from[period] += np.bincount(offer, second, count)
            found.twice_in[period] += np.bincount(zone, second, zones)
            first_share = _ratio(np.bincount(zone, first, zones), np.bincount(zone, arriving, zones))
            never, once = never - first, once - second + arriving * first_share[zone]
    return found


def _ratio(part: np.ndarray, whole: np.ndarray) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0))
