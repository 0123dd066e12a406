"""The best other sites for an opening: each candidate of its service in its place, with all else unchanged."""

from typing import NamedTuple

import numpy as np

from heuristics.model.arrays import Bools, Ints
from heuristics.model.run import Run
from heuristics.review.alternatives import Alternatives

_LISTED = 5
_BATCH = 16  # plans that are scored between looks at the clock


class RunnerUp(NamedTuple):
    """A `facility` at which the service could open instead, and how much more the plan would then cost."""

    facility: str
    extra_cost: float


class Ranking(NamedTuple):
    """The `best` few of the other sites. Of them all, the `untried` were left for lack of time."""

    best: tuple[RunnerUp, ...] = ()
    untried: int = 0


def rank_sites(found: Alternatives, opening: int, run: Run) -> Ranking:
    """Rank the sites with which the plan stays feasible, and record the best as an alternative to the opening."""
    problem, outcome, network = found.problem, found.outcome, found.problem.network
    is_rival = outcome.closed & network.today_plan & problem.constraints.free
    rivals = np.flatnonzero(is_rival & (network.offer_service == network.offer_service[opening]))

    def plans_with(sites: Ints) -> Bools:
        plans = np.repeat(outcome.closed[None], len(sites), axis=0)
        plans[:, opening], plans[np.arange(len(sites)), sites] = True, False
        return plans

    costs: list[float] = []
    while len(costs) < len(rivals) and not run.spent:
        scores = problem.evaluate(plans_with(rivals[len(costs) : len(costs) + _BATCH]))
        costs += np.where(scores.feasible, scores.cost, np.inf).tolist()
    order = [place for place in np.argsort(costs, kind="stable")[:_LISTED] if costs[place] < np.inf]
    if order:
        found.add(opening, plans_with(rivals[order[:1]])[0], costs[order[0]])
    best = (RunnerUp(network.offers[rivals[place]][0], found.extra_cost(costs[place])) for place in order)
    return Ranking(tuple(best), len(rivals) - len(costs))
