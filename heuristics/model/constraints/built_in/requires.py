"""`requires`: while an offer of one service is open, the same facility's offer of another service stays open."""

import warnings
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from heuristics.errors import DataWarning, counted, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.base import Baseline, BuiltIn
from heuristics.model.constraints.declared import unread_advice
from heuristics.model.constraints.forms import Rows
from heuristics.model.constraints.measure import Measure
from heuristics.model.network import Network

_NONE = -1
_MOST_NAMED = 20  # rows of the table, in a report's assumptions


class Requires(BuiltIn):
    """A row for each pair of offers: closed[required] - closed[requiring] ≤ 0."""

    report_order = 60
    plain_names: ClassVar = {"requires": "the rule on services that need each other"}

    def forms(self, baseline: Baseline) -> Iterator[Rows]:
        network = baseline.network
        requiring, required = offer_pairs(network)
        if (exempt := np.unique(requiring[required == _NONE])).size:
            warnings.warn(
                f"requires does not apply to {counted(len(exempt), 'offer')} whose facility lacks the required service "
                f"today: {some(map(network.describe_offer, exempt))}",
                DataWarning,
                stacklevel=2,
            )
        offers = np.column_stack([required, requiring])[required != _NONE]
        if len(offers):
            entries = np.tile([1.0, -1.0], len(offers)), (np.repeat(np.arange(len(offers)), 2), offers.ravel())
            yield Rows(entries, upper=0, key="requires")

    def describe(self, baseline: Baseline, form: Rows, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        network = baseline.network
        required, requiring = form.offer[form.value > 0][parts], form.offer[form.value < 0][parts]
        return [
            f"{network.describe_offer(offer)} is open, but {network.services[network.offer_service[other]]} is closed "
            "there"
            for offer, other in zip(requiring, required, strict=True)
        ]

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        return [unread_advice("requires")]

    def measures(self, baseline: Baseline, forms: Sequence[Rows], closed: Bools, load: Floats) -> list[Measure]:
        """The open offers that have lost a service which they require. Those that are exempt do not count."""
        if not baseline.network.requires:
            return []
        requiring, required = offer_pairs(baseline.network)
        lacking = np.unique(requiring[(required != _NONE) & ~closed[requiring] & closed[required]]).tolist()
        name = "Offers that lose a required service"
        return [Measure("requires", name, len(lacking), most=0, met=not lacking, offers=lacking)]

    def assumptions(self, baseline: Baseline, forms: Sequence[Rows]) -> list[str]:
        network = baseline.network
        if not network.requires:
            return []
        pairs = some((f"{service} requires {needed}" for service, needed in network.requires), _MOST_NAMED)
        lines = [f"While an offer is open, its facility keeps the services that it requires: {pairs}."]
        requiring, required = offer_pairs(network)
        if exempt := len(np.unique(requiring[required == _NONE])):
            lines.append(f"That does not apply to {counted(exempt, 'offer')} whose facility lacks the service today.")
        return lines


def offer_pairs(network: Network) -> tuple[Ints, Ints]:
    """Each offer that requires a service, and its facility's offer of that service, or -1 if there is none."""
    requiring, required = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for service, needed in network.requires or ():
        own, others = (np.flatnonzero(network.offer_service == network.services.index(s)) for s in (service, needed))
        offer_at = np.full(len(network.facilities), _NONE)
        offer_at[network.offer_facility[others]] = others
        requiring.append(own)
        found = offer_at[network.offer_facility[own]]
        # A candidate is required only by another candidate, since what exists today does without it.
        required.append(np.where(network.today_plan[found] & ~network.today_plan[own], _NONE, found))
    return np.concatenate(requiring), np.concatenate(required)


CONSTRAINT = Requires
