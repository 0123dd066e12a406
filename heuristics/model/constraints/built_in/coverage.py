"""`min_coverage`, `uncovered_weight` and the `coverage` table.

Demand is covered if its zone's nearest open offer of the service is no farther than a limit, `within`.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from heuristics.model.arguments import CoverageStandard
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.base import Baseline, Constraint, rounded_down
from heuristics.model.constraints.forms import Cover
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.tolerances import ROUNDING


class _StandardCover(Cover):
    """A cover that knows the standard it stands for."""

    standard: CoverageStandard


class Coverage(Constraint):
    """A weighted cover for each service and standard. Its sets are the offers within the limit of each zone."""

    def forms(self, baseline: Baseline) -> Iterator[Cover]:
        settings, sets_within = baseline.settings, cache(partial(_sets_within, baseline))
        for key, service, standard in standards(baseline):
            sets, set_of_zone = sets_within(service, standard.within)
            demand = np.bincount(set_of_zone, _demand(baseline, service, standard.group), len(sets))
            cover = _StandardCover(service, sets, demand, most=(1 - standard.share) * demand.sum(), key=key)
            cover.standard = standard
            yield cover
        for service in range(len(baseline.network.services)) if settings.uncovered_weight else ():
            sets, set_of_zone = sets_within(service, settings.within_limits()[0])
            demand = np.bincount(set_of_zone, _demand(baseline, service, None), len(sets))
            yield Cover(service, sets, demand, most=np.inf, weight=settings.uncovered_weight, key="uncovered_weight")

    def describe(self, baseline: Baseline, form: _StandardCover, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        standard, covered = form.standard, covered_share(baseline, form.service, form.standard, closed)
        return [
            f"{_percent(covered)} of {_whose(baseline, form.service, standard)} is within {standard.within:g}, and the "
            f"standard is {100 * standard.share:.6g}%"
        ]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str | None:
        missed = {
            f"{_whose(baseline, service, standard)} within {standard.within:g}": covered
            for own_key, service, standard in standards(baseline)
            if own_key == key
            and (covered := covered_share(baseline, service, standard, closed)) < standard.share - ROUNDING
        }
        if not missed:
            return None
        if key == "min_coverage":
            return f"min_coverage={_percent(min(missed.values()))}"
        return "a coverage of " + ", ".join(f"{_percent(share)} for {whose}" for whose, share in missed.items())

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        values = (self.value_met(baseline, key, closed, np.zeros(0)) for key in ("min_coverage", "coverage"))
        return [f"with every offer open that may be, the network meets only {value}" for value in values if value]


def standards(baseline: Baseline) -> Iterator[tuple[str, int, CoverageStandard]]:
    """Each standard with its key, once for each service that it concerns."""
    network, settings = baseline.network, baseline.settings
    stated = [("coverage", standard) for standard in network.coverage or ()]
    if (share := settings.share_of("min_coverage")) is not None:
        stated.insert(0, ("min_coverage", CoverageStandard(settings.within_limits()[0], share)))
    for key, standard in stated:
        for service, name in enumerate(network.services):
            if standard.service in (None, name):
                yield key, service, standard


def covered_share(baseline: Baseline, service: int, standard: CoverageStandard, closed: Bools) -> float:
    """The share of a standard's demand for one service that a plan (N) covers. It is 1 if there is no such demand."""
    rule, demand = baseline.rule, _demand(baseline, service, standard.group)
    nearest = rule.reach.shortest(service, ~closed[rule.spans[service]])[rule.demand[service] > 0]
    return float(demand[nearest <= standard.within].sum() / demand.sum()) if demand.any() else 1.0


def _sets_within(baseline: Baseline, service: int, within: float) -> tuple[OfferSets, Ints]:
    rule = baseline.rule
    zones = np.flatnonzero(rule.demand[service])
    return OfferSets.of_zones(len(rule.reach.sites(service)), zones, *rule.reach.within(service, within))


def _demand(baseline: Baseline, service: int, group: str | None) -> Floats:
    """A group's demand, or everyone's, in each of the zones that have any demand for a service."""
    demand = baseline.rule.demand[service]
    share = 1.0 if group is None else baseline.network.group_shares[group]
    return np.asarray((demand * share)[demand > 0])


def _whose(baseline: Baseline, service: int, standard: CoverageStandard) -> str:
    of_group = "" if standard.group is None else f" of {standard.group}"
    return f"the demand{of_group} for {baseline.network.services[service]}"


def _percent(share: float) -> str:
    return f"{rounded_down(100 * share, 4)}%"


CONSTRAINT = Coverage
