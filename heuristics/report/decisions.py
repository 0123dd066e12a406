"""What a plan opens, closes and moves, in words."""

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.arrays import Bools
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import changed, closes, has_candidates, opens, shuts
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem

_NAMED = 4  # facilities or offers in a sentence


def kind_of_changes(network: Network) -> str:
    """What the plans of a network are made of."""
    return "changes" if has_candidates(network) else "closures"


def closures(problem: Problem, outcome: Outcome) -> str:
    """How much a plan closes, such as `3 of 12 offers, including everything at Northgate`."""
    network = problem.network
    sites, existing = np.flatnonzero(shuts(network, outcome.closed)), int((~network.today_plan).sum())
    loads = np.bincount(network.offer_facility, problem.load_today)[sites]
    shut = [network.facility_labels[facility] for facility in sites[np.argsort(-loads, kind="stable")]]
    if len(network.services) == 1:
        listed = f": {some(shut, _NAMED)}" if shut else ""
        return f"{len(shut):,} of {counted(existing, 'facility')}{listed}"
    closed = closes(network, outcome.closed)
    text = f"{closed.sum():,} of {counted(existing, 'offer')}"
    if shut:
        return f"{text}, including everything at {some(shut, _NAMED)}"
    return f"{text}: {named(network, closed)}" if 0 < closed.sum() <= _NAMED else text


def changes_made(problem: Problem, outcome: Outcome, to_open: str, to_close: str) -> str:
    """Its openings and closures after these verbs, such as `opens Northgate, and closes nothing`."""
    network = problem.network
    closing = f"{to_close} {closures(problem, outcome)}"
    if not has_candidates(network):
        return closing
    if not closes(network, outcome.closed).any():
        closing = f"{to_close} nothing"
    return f"{to_open} {named(network, opens(network, outcome.closed)) or 'nothing'}, and {closing}"


def named(network: Network, chosen: Bools) -> str:
    """The first few of some offers (N), or nothing if there are none."""
    return some(map(network.describe_offer, np.flatnonzero(chosen)), _NAMED)


def in_brief(network: Network, plan: Bools) -> str:
    """A plan by the names of its offers, such as `opens A; closes B, C`."""
    lists = {"opens": named(network, opens(network, plan)), "closes": named(network, closes(network, plan))}
    return "; ".join(f"{verb} {names}" for verb, names in lists.items() if names) or "changes nothing"


def decision(problem: Problem, outcome: Outcome) -> str:
    """What to do."""
    network = problem.network
    if changed(network, outcome.closed).any():
        text = changes_made(problem, outcome, "open", "close")
        return " ".join([f"{text[0].upper()}{text[1:]}.", *relocations(problem, outcome)])
    is_redrawn = redraws_freely(problem) and any(
        problem.rule.moved(service, ~outcome.closed[None, span])[0] for service, span in enumerate(problem.spans)
    )
    text = "Open and close nothing" if has_candidates(network) else "Close nothing"
    return f"{text}, but redraw the catchments." if is_redrawn else f"{text}."


def relocations(problem: Problem, outcome: Outcome) -> list[str]:
    """A sentence on the services that close at one facility and open at another, if there are any."""
    network, moves = problem.network, []
    closed, opened = closes(network, outcome.closed), opens(network, outcome.closed)
    for service, span in zip(network.services, problem.spans, strict=True):
        if closed[span].sum() == opened[span].sum() == 1:
            old, new = (
                network.facility_labels[network.offer_facility[span][each[span]][0]] for each in (closed, opened)
            )
            moves.append(f"{service if len(problem.spans) > 1 else 'the service'} from {old} to {new}")
    return [f"That moves {some(moves, _NAMED)}."] if moves else []
