"""Where the loads that the model works with are far from the `load` column."""

import numpy as np

from heuristics.model.arrays import Floats, Ints
from heuristics.model.network import Network

_OF_LOAD, _OF_TYPICAL = 0.25, 0.1  # a difference counts if it is these shares of the larger load and of a typical one


def mismatched(network: Network, loads: Floats) -> Ints:
    """The offers whose load (N) differs much from the observed one, the largest difference first."""
    difference = np.nan_to_num(np.abs(loads - network.observed_load))
    larger = np.fmax(loads, network.observed_load)
    offers = np.flatnonzero((difference > _OF_LOAD * larger) & (difference > _OF_TYPICAL * typical(network, larger)))
    return offers[np.argsort(-difference[offers], kind="stable")]


def typical(network: Network, loads: Floats) -> Floats:
    """(N): the mean load of each offer's service, over the offers that exist today."""
    existing = np.bincount(network.offer_service, ~network.today_plan)
    return (np.bincount(network.offer_service, loads) / existing)[network.offer_service]
