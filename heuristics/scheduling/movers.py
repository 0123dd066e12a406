"""Who has to move in each period of a schedule, and who has to move twice.

It follows today's users. Within a zone, those who leave an offer are a fair sample of its users, and they spread over
the offers that gain in proportion. That is exact if a zone has one offer, and under a weighted rule without openings.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.rules.reallocation import Flows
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
    rule, zones = problem.rule.now, len(problem.network.zones)
    found = Movers(np.zeros(len(plans)), np.zeros(plans.shape), np.zeros((len(plans), zones)))
    for service, span in enumerate(problem.spans):
        count = span.stop - span.start
        flows = [rule.flows_today(service), *(rule.flows(service, ~plan[span]) for plan in plans)]
        zone, offer, users = _aligned(flows, zones, count)
        never, once = users[0], np.zeros(len(zone))  # each pair's users, by how often they have moved
        for period, (before, after) in enumerate(pairwise(users)):
            leaving = np.flatnonzero(after < before * (1 - PROOF))
            share, home = 1 - after[leaving] / before[leaving], zone[leaving]
            first, second = never[leaving] * share, once[leaving] * share
            found.moved[period] += before[leaving] @ share
            found.twice_from[period, span] = np.bincount(offer[leaving], second, count)
            found.twice_in[period] += np.bincount(home, second, zones)
            arriving = np.maximum(after - before, 0)
            first_share = _ratio(np.bincount(home, first, zones), np.bincount(zone, arriving, zones))
            never, once = never.copy(), once + arriving * first_share[zone]
            never[leaving] -= first
            once[leaving] -= second
    return found


def _aligned(flows: list[Flows], zones: int, offers: int) -> tuple[Ints, Ints, list[Floats]]:
    """One list of pairs of a zone and an offer, and the users of those pairs in each of the flows."""
    places = [each.zone.astype(np.int64) * offers + each.offer for each in flows]
    if zones * offers <= sum(map(len, places)):  # most pairs are in use, and sorting them would be slow
        pairs = np.arange(zones * offers)
    else:
        pairs = np.unique(np.concatenate(places))
        places = [np.searchsorted(pairs, own) for own in places]
    users = [np.bincount(own, each.amount, len(pairs)).astype(float) for own, each in zip(places, flows, strict=True)]
    return pairs // offers, pairs % offers, users


def _ratio(part: Array, whole: Array) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0))
