"""What a plan changes. Its array is true for a candidate that does not open, although that is no closure."""

import numpy as np

from heuristics.model.arrays import Bools, Floats
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Offer


def has_candidates(network: Network) -> bool:
    """Whether a plan can open anything."""
    return bool(network.today_plan.any())


def closes(network: Network, plans: Bools) -> Bools:
    """(..., N): the offers that exist today, and that plans (..., N) close."""
    return plans & ~network.today_plan


def opens(network: Network, plans: Bools) -> Bools:
    """(..., N): the candidates that they open."""
    return ~plans & network.today_plan


def changed(network: Network, plans: Bools) -> Bools:
    """(..., N): the offers that they close or open."""
    return plans ^ network.today_plan


def in_use(network: Network, plan: Bools) -> Bools:
    """(N): the offers that exist today or under a plan (N). The others are candidates that it passes over."""
    return ~(plan & network.today_plan)


def unbuilt(network: Network, plan: Bools) -> Bools:
    """(F): the facilities that have only such candidates."""
    return network.shut(plan & network.today_plan)


def shuts(network: Network, plan: Bools) -> Bools:
    """(F): the facilities that have an offer today, and none under a plan (N)."""
    return network.shut(plan) & ~network.shut(network.today_plan)


def offer_records(network: Network, chosen: Bools) -> list[dict[str, str]]:
    """Some offers (N), as JSON lists them."""
    return [Offer(*network.offers[offer])._asdict() for offer in np.flatnonzero(chosen)]


def change_records(network: Network, plan: Bools) -> dict[str, list[dict[str, str]]]:
    """`closed` and `opened`, as in `result.json`."""
    return {
        "closed": offer_records(network, closes(network, plan)),
        "opened": offer_records(network, opens(network, plan)),
    }


def capacity_today(problem: Problem) -> Floats:
    """(N): the stated capacity, which a candidate does not have yet."""
    return np.asarray(problem.stated_capacity * ~problem.network.today_plan)


def mean_load(problem: Problem) -> float:
    """The mean load of the offers that exist today."""
    return float(problem.load_today[~problem.network.today_plan].mean())
