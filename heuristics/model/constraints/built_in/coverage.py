"""`min_coverage`, `uncovered_weight` and the `coverage` table.

Demand is covered if its zone's nearest open offer of the service is no farther than a limit, `within`.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from heuristics.errors import InputError, some
from heuristics.model.arguments import CoverageStandard
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import read_limits, require_number, require_share
from heuristics.model.constraints.base import Baseline, BuiltIn, rounded_down
from heuristics.model.constraints.declared import Setting, unread_advice
from heuristics.model.constraints.forms import Cover
from heuristics.model.constraints.measure import Measure
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.network import Network
from heuristics.model.tolerances import ROUNDING
from heuristics.model.words import amount

_MOST_NAMED = 20  # standards, in a report's assumptions


class _StandardCover(Cover):
    """A cover that knows the standard it stands for."""

    standard: CoverageStandard


class Coverage(BuiltIn):
    """A weighted cover for each service and standard. Its sets are the offers within the limit of each zone."""

    report_order = 70
    follows_demand = True
    settings = (
        Setting("within", read_limits, needs_travel=True),
        Setting("min_coverage", require_share),
        Setting("uncovered_weight", require_number, default=0.0),
    )
    plain_names = dict.fromkeys(("coverage", "min_coverage"), "the standard of access")

    def forms(self, baseline: Baseline) -> Iterator[Cover]:
        settings, sets_within = baseline.settings, cache(partial(_sets_within, baseline))
        if not settings.within_limits() and (settings.min_coverage is not None or settings.uncovered_weight):
            key = "uncovered_weight" if settings.min_coverage is None else "min_coverage"
            raise InputError(
                f"{key} needs `within`, the travel up to which demand counts as covered, such as within=30"
            )
        for key, service, standard in standards(baseline):
            sets, set_of_zone = sets_within(service, standard.within)
            demand = np.bincount(set_of_zone, _demand(baseline, service, standard.group), len(sets))
            cover = _StandardCover(service, sets, demand, most=(1 - standard.share) * demand.sum(), key=key)
            cover.standard = standard
            yield cover
        if not settings.uncovered_weight:
            return
        for service in range(len(baseline.network.services)):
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
        return [unread_advice("coverage")] if baseline.network.coverage else []

    def measures(self, baseline: Baseline, forms: Sequence[Cover], closed: Bools, load: Floats) -> list[Measure]:
        """The share covered for each standard, and then at each limit: in all, by service and by group."""
        network = baseline.network
        found = [_against(network, form, closed, load) for form in forms if isinstance(form, _StandardCover)]
        for_everyone = {each.within for each in found if each.service is None and each.group is None}
        at_limits = _at_limits(baseline, closed)
        return found + [each for each in at_limits if each.is_detail or each.within not in for_everyone]

    def assumptions(self, baseline: Baseline, forms: Sequence[Cover]) -> list[str]:
        network, settings = baseline.network, baseline.settings
        if not _limits(baseline):
            return []
        lines = ["Demand is covered if its zone's nearest open offer is within a limit, whichever offer it uses."]
        asked = []
        for standard in dict.fromkeys(standard for _, _, standard in standards(baseline)):
            of_group = "" if standard.group is None else f" of {standard.group}"
            asked.append(
                f"{100 * standard.share:g}% of the demand{of_group} for {standard.service or 'each service'} within "
                f"{amount(network, 'travel', standard.within)}"
            )
        if asked:
            lines.append(f"A plan covers at least {some(asked, _MOST_NAMED)}.")
        if settings.uncovered_weight:
            limit = amount(network, "travel", settings.within_limits()[0])
            lines.append(f"Demand that is not covered within {limit} counts in the cost.")
        return lines


def _limits(baseline: Baseline) -> list[float]:
    """The limits at which coverage is reported: those of `within` and of the `coverage` table."""
    in_table = (standard.within for standard in baseline.network.coverage or ())
    return sorted({*baseline.settings.within_limits(), *in_table})


def _name(network: Network, within: float) -> str:
    return f"Covered within {amount(network, 'travel', within)}"


def _against(network: Network, form: _StandardCover, closed: Bools, load: Floats) -> Measure:
    """The share that a plan (N) covers of the demand that one standard concerns."""
    standard, demand = form.standard, float(form.demand.sum())
    uncovered = float(form.uncovered(closed[None, form.span])[0])
    return Measure(
        form.key,
        _name(network, standard.within),
        max(1 - uncovered / demand, 0.0) if demand else 1.0,
        least=standard.share,
        met=not form.broken(closed, load).size,
        is_share=True,
        service=network.services[form.service] if len(network.services) > 1 else None,
        group=standard.group,
        within=standard.within,
    )


def _at_limits(baseline: Baseline, closed: Bools) -> Iterator[Measure]:
    """The share that a plan (N) covers at each limit: of all demand, and of each service and group that has any."""
    network, rule, limits = baseline.network, baseline.rule, _limits(baseline)
    if not limits:
        return
    # Each part of the demand gets a row (L + 1), with what is covered at each of the L limits and then all of it.
    reaches = np.append(limits, np.inf)[:, None]
    by_zone, by_service = np.zeros((len(reaches), len(network.zones))), {}
    for service, span in enumerate(rule.spans):
        covered = (rule.reach.shortest(service, ~closed[span]) <= reaches) * rule.demand[service]
        by_zone += covered
        by_service[network.services[service]] = covered.sum(axis=1)
    names = [_name(network, limit) for limit in limits]

    def shares(row: Floats, service: str | None = None, group: str | None = None) -> Iterator[Measure]:
        share = partial(Measure, "within", is_share=True, service=service, group=group)
        if not row[-1]:
            return
        for name, limit, part in zip(names, limits, row[:-1], strict=True):
            yield share(name, float(part / row[-1]), within=limit, is_detail=bool(service or group))

    yield from shares(by_zone.sum(axis=1))
    if len(by_service) > 1:
        for name, row in by_service.items():
            yield from shares(row, service=name)
    for name, row in _by_group(network, by_zone).items():
        yield from shares(row, group=name)


def _by_group(network: Network, amounts: Floats) -> dict[str, Floats]:
    """Each group's part (K) of some amounts in each zone (K, Z)."""
    if network.groups is not None:
        return {name: amounts @ shares for name, shares in network.group_shares.items()}
    # The column may name thousands of districts, which must not get an array (Z) each.
    names, name_of = np.unique(network.zone_group, return_inverse=True)
    sums = np.array([np.bincount(name_of, row) for row in amounts])
    return {name: part for name, part in zip(names.tolist(), sums.T, strict=True) if name}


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
