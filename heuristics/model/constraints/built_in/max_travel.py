"""`max_travel` and `max_added_travel`: each zone with demand keeps an open offer near enough, or at least in reach."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from heuristics.errors import DataWarning, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import require_choice, require_number
from heuristics.model.constraints.base import Baseline, BuiltIn, rounded_up
from heuristics.model.constraints.combined import ANY_TRAVEL, InReach, TravelLimit
from heuristics.model.constraints.declared import Setting
from heuristics.model.constraints.forms import Cover
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.tolerances import ROUNDING
from heuristics.model.words import amount

_LIMITS = ("max_travel", "max_added_travel")


class MaxTravel(BuiltIn):
    """A cover for each service and limit, in which no demand may be lost."""

    is_standard = False
    report_order = 40
    follows_demand = True
    settings = (
        Setting("max_travel", require_number, needs_travel=True),
        Setting("remote_zones", partial(require_choice, choices=("refuse", "no_worse")), default="refuse"),
        Setting("max_added_travel", require_number, needs_travel=True),
    )
    plain_names: ClassVar = {"max_travel": "the limit on travel", "max_added_travel": "the limit on added travel"}

    def forms(self, baseline: Baseline) -> Iterator[Cover]:
        rule = baseline.rule
        if baseline.settings.remote_zones == "no_worse" and baseline.settings.max_travel is None:
            warnings.warn("remote_zones=no_worse plays no part without max_travel", DataWarning, stacklevel=2)
        for service, span in enumerate(rule.spans):
            zones = np.flatnonzero(rule.demand[service])
            for key in _keys(baseline):
                farthest = _farthest(baseline, key, service)
                sets = OfferSets.of_zones(span.stop - span.start, zones, *rule.reach.within(service, farthest))[0]
                yield (
                    TravelLimit(service, sets, farthest, key=key) if key in _LIMITS else InReach(service, sets, key=key)
                )

    def describe(self, baseline: Baseline, form: Cover, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        network, settings = baseline.network, baseline.settings
        if closed[form.span].all():  # `min_providers` says so
            return []
        names = some(network.zone_labels[zone] for zone in _stranded(baseline, form.key, form.service, closed)[0])
        where = f"in reach of {names}"
        if form.key == "max_travel":
            remote = ", or as near as today" if settings.remote_zones == "no_worse" else ""
            where = f"within {settings.max_travel:g} of {names}{remote}"
        elif form.key == "max_added_travel":
            where = f"within {settings.max_added_travel:g} more than today of {names}"
        return [f"no open {network.services[form.service]} {where}"]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str | None:
        needed = max(_needed(baseline, key, closed), _sent(baseline, key, closed))
        return f"{key}={rounded_up(needed)}" if 0 <= needed < np.inf else None

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        settings, needed = baseline.settings, {key: _needed(baseline, key, closed) for key in _keys(baseline)}
        lines = [
            f"{key} must be at least {rounded_up(value)}, and more if the offers within that lack room"
            if baseline.rule.guarantees.least_cost
            else f"the smallest {key} that would work is {rounded_up(value)}"
            for key, value in needed.items()
            if 0 <= value < np.inf
        ]
        if settings.max_travel is not None and settings.remote_zones == "refuse":
            services, today = range(len(baseline.rule.spans)), baseline.network.today_plan
            if any(np.isfinite(_stranded(baseline, "max_travel", each, today)[1]).any() for each in services):
                lines.append(
                    "some zones are beyond it today; remote_zones=no_worse lets them stay there, and no farther"
                )
        return lines

    def assumptions(self, baseline: Baseline, forms: Sequence[Cover]) -> list[str]:
        network, settings, lines = baseline.network, baseline.settings, []
        if settings.max_travel is not None:
            remote = ", or if it has none today, one as near as now" * (settings.remote_zones == "no_worse")
            limit = amount(network, "travel", settings.max_travel)
            lines.append(f"Each zone with demand keeps an open offer within {limit}{remote}.")
        if settings.max_added_travel is not None:
            limit = amount(network, "travel", settings.max_added_travel)
            lines.append(f"No zone's nearest open offer is more than {limit} farther than today.")
        if lines and baseline.rule.guarantees.least_cost:
            lines.append("Nobody is sent farther than that, though users who stay where they are may travel farther.")
        return lines


def _keys(baseline: Baseline) -> list[str]:
    """The limits that are set. Without any, a zone that cannot reach every offer must still keep one that it can."""
    settings = baseline.settings
    keys = [key for key in _LIMITS if getattr(settings, key) is not None]
    if keys or baseline.rule.reach.complete:
        return keys
    return ["travel" if settings.nearest is None else "nearest"]


def _nearest_today(baseline: Baseline, service: int) -> Floats:
    return baseline.rule.reach.shortest(service, baseline.rule.open_today(service))


def _farthest(baseline: Baseline, key: str, service: int) -> Floats | float:
    """How far each zone's nearest open offer may be (Z, or one number for all)."""
    settings = baseline.settings
    if key == "max_added_travel" and settings.max_added_travel is not None:
        farthest = (_nearest_today(baseline, service) + settings.max_added_travel) * (1 + ROUNDING)
        return np.asarray(np.minimum(farthest, ANY_TRAVEL))
    if key == "max_travel" and settings.max_travel is not None:
        if settings.remote_zones == "no_worse":
            return np.clip(_nearest_today(baseline, service), settings.max_travel, ANY_TRAVEL)
        return float(settings.max_travel)
    return ANY_TRAVEL


def _stranded(baseline: Baseline, key: str, service: int, closed: Bools) -> tuple[Ints, Floats]:
    """The zones with demand that a plan (N) leaves beyond a limit, and their trips to the nearest open offer."""
    rule = baseline.rule
    nearest = rule.reach.shortest(service, ~closed[rule.spans[service]])
    zones = np.flatnonzero((nearest > _farthest(baseline, key, service)) & (rule.demand[service] > 0))
    return zones, nearest[zones]


def _needed(baseline: Baseline, key: str, closed: Bools) -> float:
    """The smallest limit that a plan (N) meets, or -1 if it meets the one that is set."""
    needed = -1.0
    for service, span in enumerate(baseline.rule.spans):
        zones, trips = _stranded(baseline, key, service, closed)
        if zones.size and not closed[span].all():
            today = _nearest_today(baseline, service)[zones]
            if key == "max_added_travel" and np.isfinite(today).all():
                trips = trips - today
            needed = max(needed, float(trips.max()))
    return needed


def _sent(baseline: Baseline, key: str, closed: Bools) -> float:
    """The smallest limit that covers everyone whom the rule directs, or -1 if the one that is set does."""
    needed = -1.0
    for service, span in enumerate(baseline.rule.spans):
        if key in _LIMITS and (journeys := baseline.rule.journeys(service, closed[span])):
            zone, movers, _, trips = journeys[1]
            farthest = np.broadcast_to(_farthest(baseline, key, service), len(baseline.network.zones))
            is_beyond = (movers > 0) & (trips > farthest[zone])
            if key == "max_added_travel":
                trips = trips - _nearest_today(baseline, service)[zone]
            needed = max(needed, float(trips.max(where=is_beyond, initial=-1.0)))
    return needed


CONSTRAINT = MaxTravel
