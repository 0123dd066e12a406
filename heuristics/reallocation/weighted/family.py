"""What the weighted family's two evaluators share."""

from collections.abc import Iterator

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Floats, Ints
from heuristics.model.rules.reallocation import Guarantees, Reallocation, Rows
from heuristics.reallocation.asking import Question

# Together these keep demand over a zone's total weight within double precision.
LEAST_WEIGHT = 1e-200
_LEAST_ATTRACTIVENESS = 1e-60


class Weighted(Reallocation):
    """An offer's weight in a zone is its `scale` (N), which is its attractiveness, times the rule's weight."""

    guarantees = Guarantees(monotone=True, reopening_relieves=True, supermodular=True)
    splits_zones = True
    scale: Floats

    def __init__(self, question: Question) -> None:
        super().__init__(question.reach)
        self._epsilon = question.settings.epsilon
        network = self.network
        self.set_attractiveness(network.attractiveness if network.has_travel else np.ones(network.offer_count))

    def attractiveness(self) -> Floats:
        return self.scale if self.network.flow is None else super().attractiveness()

    def set_attractiveness(self, attractiveness: Floats) -> None:
        """Scale each service to a largest value of 1. A zero becomes `epsilon`, as a zero share does."""
        largest = np.maximum.reduceat(attractiveness, self.network.service_start[:-1])[self.network.offer_service]
        relative = attractiveness / np.where(largest > 0, largest, 1.0)
        self.scale = np.maximum(np.where(relative > 0, relative, self._epsilon), _LEAST_ATTRACTIVENESS)

    def share_span(self, service: int, groups: Ints) -> float:
        shares = self.shares(service, np.ones(len(self.reach.sites(service)), dtype=bool))[:, groups]
        return float((shares.max(axis=0) / np.where(shares > 0, shares, np.inf).min(axis=0)).max(initial=1.0))

    def milp_rows(self, service: int, groups: Ints, x: Ints, closed: Ints, widest_ratio: float) -> Iterator[Rows]:
        """(13): x[z, o] <= share[z, o] / share[z, t] * x[z, t] + closed[t], for every two offers that z can reach."""
        shares = self.shares(service, np.ones(len(x), dtype=bool))[:, groups]
        for offer, own in enumerate(shares):
            other, zone = np.nonzero((np.arange(len(x)) != offer)[:, None] & (shares > 0) & (own > 0))
            ratio = np.maximum(own[zone] / shares[other, zone], 1 / widest_ratio)
            columns = np.column_stack([x[offer, zone], x[other, zone], closed[other, zone]])
            values = np.column_stack([np.ones_like(ratio), -ratio, -np.ones_like(ratio)])
            yield Rows(columns[ratio <= widest_ratio], values[ratio <= widest_ratio], 0.0)


def require_in_range(question: Question, least: float) -> None:
    """Refuse a rule whose `least` weight, as a share of its zone's largest, cannot be computed with."""
    if not least >= LEAST_WEIGHT:
        raise InputError(
            f"rule: under {type(question.rule).__name__}, a weight is only {least:.3g} of its zone's largest weight, "
            f"and the limit is {LEAST_WEIGHT:g}; make the rule less steep (a built-in one by a lower decay), set "
            "nearest=K to leave out far offers, or use rule=closest"
        )


def over(amount: Floats, total: Floats, otherwise: float = 0.0) -> Floats:
    """amount / total, or `otherwise` where the total is 0."""
    result = np.full(np.broadcast_shapes(amount.shape, total.shape), otherwise)
    return np.asarray(np.divide(amount, total, out=result, where=total > 0))
