"""Prove each change's alternative from one enumeration. Keeping an offer only narrows its own service's patterns."""

from dataclasses import replace

import numpy as np

from heuristics.decomposition.enumeration import enumeration_seconds, pattern_blocks
from heuristics.decomposition.merging import best_of_patterns
from heuristics.decomposition.patterns import Patterns, joined, score_patterns
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.review.alternatives import Alternatives

_LISTING_SHARE = 0.5  # of the time, by the forecast; the rest is for the merges


def can_list(problem: Problem, seconds: float) -> bool:
    """Whether the patterns can be listed in good time."""
    return enumeration_seconds(problem) <= _LISTING_SHARE * seconds


def settle_by_listing(found: Alternatives, run: Run) -> None:
    """Settle as many changes as there is time for."""
    problem, waiting = found.problem, found.unsettled()
    service_of, by_service, keeping = problem.network.offer_service, [], dict[int, Patterns]()
    for service in range(len(problem.spans)):
        own = [offer for offer in waiting if service_of[offer] == service]
        if not (lists := _lists(problem, service, own, run)):
            return
        by_service.append(lists[0])
        keeping |= dict(zip(own, lists[1:], strict=True))
    for offer in waiting:
        if run.spent:
            return
        part = run.part(found.keeping(offer), run.seconds_left)
        # If it stays open, its facility can no longer shut, so in that problem its patterns bear the facility's cost.
        facility_cost = (problem.facility_cost - part.problem.facility_cost)[problem.network.offer_facility[offer]]
        narrowed = list(by_service)
        narrowed[service_of[offer]] = replace(keeping[offer], cost=keeping[offer].cost + facility_cost)
        found.prove(offer, best_of_patterns(part.problem, part, narrowed))
        if part.best:
            found.add(offer, part.plan, part.cost)


def _lists(problem: Problem, service: int, offers: list[int], run: Run) -> list[Patterns] | None:
    """A service's useful patterns, and then those that keep each of these offers as today. None if time runs out."""
    span = problem.spans[service]
    keep_all, today = problem.is_tied(service), problem.network.today_plan

    def useful(patterns: Patterns) -> Patterns:
        return patterns if keep_all or not len(patterns.cost) else patterns.pareto(problem)

    parts: list[list[Patterns]] = []
    for closed, scored in pattern_blocks(problem, service):
        if run.spent:
            return None
        block = score_patterns(problem, service, closed, scored)
        kept = (np.flatnonzero(block.closed[:, offer - span.start] == today[offer]) for offer in offers)
        parts.append([useful(block), *(useful(block[rows]) for rows in kept)])
    return [useful(joined(each)) for each in zip(*parts, strict=True)]
