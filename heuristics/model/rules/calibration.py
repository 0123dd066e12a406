"""Fit attractiveness so that modelled loads match observed ones."""

import warnings
from dataclasses import dataclass

import numpy as np

from heuristics.errors import DataWarning, InputError
from heuristics.model.arrays import Floats
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.tolerances import PROOF, ROUNDING

_ROUNDS = 500
_POOR_FIT = 0.01  # an error above this gets a warning


@dataclass(frozen=True)
class Calibration:
    """Errors are the summed absolute difference between modelled and observed loads, over the observed total."""

    offers: int
    error_before: float
    error_after: float
    rounds: int
    attractiveness: Floats


def calibrate(rule: Reallocation) -> Calibration:
    """Rescale the rule's attractiveness by iterative proportional fitting. Offers with no observed load keep theirs.

    Loads always sum to a service's demand, so where the observed total differs, the observed proportions are matched.
    """
    network = rule.network
    rule.attractiveness()  # raises where it plays no part
    known = ~np.isnan(network.observed_load)
    observed = np.nan_to_num(network.observed_load)
    if not observed.any():
        raise InputError("calibrate=true needs a `load` column in offers, with the loads observed today")

    def by_service(values: Floats) -> Floats:
        return np.bincount(network.offer_service, values).astype(float)[network.offer_service]

    def error(loads: Floats) -> float:
        return float(np.abs(loads - observed)[known].sum() / observed.sum())

    demand, total = network.demand.sum(axis=0)[network.offer_service], by_service(observed)
    rescaled = (total > 0) & ((by_service(1.0 * ~known) == 0) | (total > demand))
    wanted = np.maximum(observed * np.divide(demand, total, out=np.ones_like(total), where=rescaled), ROUNDING * demand)
    open_today = ~network.today_plan
    loads = rule.single(open_today, False)[0]
    before, rounds = error(loads), 0
    while rounds < _ROUNDS and np.abs(loads - wanted)[known].sum() > PROOF * demand.max():
        rule.set_attractiveness(
            rule.attractiveness() * np.divide(wanted, loads, out=np.ones_like(loads), where=known & (loads > 0))
        )
        loads = rule.single(open_today, False)[0]
        rounds += 1
    if error(loads) > _POOR_FIT:
        warnings.warn(
            f"after calibration, modelled loads still differ from the `load` column by {error(loads):.1%}; "
            "check that each service's loads sum to its demand",
            DataWarning,
            stacklevel=2,
        )
    return Calibration(int(known.sum()), before, error(loads), rounds, rule.attractiveness())
