"""Put a network's pairs to a rule, and check its answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Floats
from heuristics.model.geography.reach import DenseReach, ListedReach, Reach
from heuristics.model.rules.rule import Pairs, Rule
from heuristics.model.settings import Settings

BLOCK = 1 << 16  # pairs asked about at a time, so that a rule's temporary arrays stay in the processor's cache


@dataclass
class Question:
    """One method of a rule, which gives a number for each pair. `gave_travel` says if that was always its travel."""

    rule: Rule
    method: Callable[[Pairs], Floats]
    reach: Reach
    settings: Settings
    gave_travel: bool = True

    @cached_property
    def _shortest(self) -> Floats:
        shortest = self.reach.network.distance.min(axis=0)
        return np.where(np.isfinite(shortest), shortest, 0.0)

    def of_block(self, rows: slice, zones: slice, out_of_reach: float) -> Floats:
        """(rows, zones) of a dense network. Rows are offers, or facilities if all services share them."""
        assert isinstance(self.reach, DenseReach)
        network, shortest = self.reach.network, self._shortest[zones]
        if self.rule.same_for_every_service:
            offer, facility, travel = None, np.arange(rows.start, rows.stop), network.distance[rows, zones]
        else:
            offer, facility = np.arange(rows.start, rows.stop)[:, None], network.offer_facility[rows]
            travel = network.distance[facility, zones]
        usable = None if self.reach.complete else np.isfinite(travel)
        if usable is not None:
            travel = np.where(usable, travel, shortest)
        zone = np.arange(*zones.indices(len(network.zones)))
        answer = self._ask(Pairs(network, self.settings, zone, facility[:, None], offer, travel, shortest))
        return answer if usable is None else np.where(usable, answer, out_of_reach)

    def of_list(self, service: int) -> Floats:
        """An answer for each listed pair of a service."""
        assert isinstance(self.reach, ListedReach)
        network, listed = self.reach.network, self.reach.pairs[service]
        offer = self.reach.spans[service].start + listed.offer
        shortest = listed.per_pair(listed.per_zone(np.minimum, listed.travel))
        told = None if self.rule.same_for_every_service else offer
        facility = network.offer_facility[offer]
        return self._ask(Pairs(network, self.settings, listed.zone, facility, told, listed.travel.copy(), shortest))

    def _ask(self, pairs: Pairs) -> Floats:
        name = f"{type(self.rule).__name__}.{self.method.__name__}"
        pairs.travel.flags.writeable = False
        given = self.method(pairs)
        self.gave_travel &= given is pairs.travel
        try:
            answer = np.broadcast_to(np.asarray(given, dtype=float), pairs.travel.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"rule: {name} must give a number for each pair, in the shape {pairs.travel.shape}; "
                f"it gave {type(given).__name__} of shape {np.shape(given)}"
            ) from None
        if given is None or not np.isfinite(answer).all():
            raise InputError(f"rule: {name} must give finite numbers; it gave {answer[~np.isfinite(answer)][0]}")
        return answer
