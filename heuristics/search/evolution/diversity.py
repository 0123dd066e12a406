"""A replacement that keeps a population diverse, which a local search would else fill with copies of one plan."""

from collections import Counter

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.search.evolution.population import Population, is_first
from heuristics.search.kicks import Kicks

_NEAREST = 3  # a member adds to diversity by its mean distance from so many others
_SPREAD_WEIGHT = 0.8  # of the rank by that distance, against the rank by fitness
_NICHE = 3  # members with the same collapsed services that live on before any more of them do


def most_diverse(problem: Problem, members: Population, fitness: Floats, size: int, elitism: int) -> Population:
    """At most `size` distinct members: the elite, and then those of best biased fitness, a few from each niche in turn.

    The biased fitness is that of hybrid genetic search (Vidal and others, 2012). A niche is a set of collapsed
    services. A plan that has just been kicked into a new one is seldom good yet, and so needs that shelter.
    """
    is_distinct = is_first(members.plans)
    members, fitness = members[is_distinct], fitness[is_distinct]
    biased = _ranks(fitness) + _SPREAD_WEIGHT * _ranks(-_spread(members.plans))
    kicks, seen, turns = Kicks(problem), Counter[bytes](), np.zeros(len(members))
    for place in np.argsort(biased, kind="stable"):
        niche = kicks.collapsed(members.plans[place]).tobytes()
        turns[place] = seen[niche] // _NICHE
        seen[niche] += 1
    ranked = members.elite(fitness, elitism) + members[np.lexsort((biased, turns))]
    return ranked[np.flatnonzero(is_first(ranked.plans))[:size]]


def _ranks(values: Floats) -> Floats:
    return np.argsort(np.argsort(values, kind="stable")).astype(float)


def _spread(plans: Bools) -> Floats:
    """(P): the summed Hamming distances from each plan (P, N) to its nearest others."""
    closed = plans.astype(np.float32)
    one_way = closed @ (1 - closed).T
    return np.asarray(np.sort(one_way + one_way.T, axis=1)[:, : _NEAREST + 1].sum(axis=1), dtype=float)
