"""`rule=probabilistic`, the paper's equation (12) with gravity shares."""

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.model.rules.rule import Pairs
from heuristics.model.settings import Settings
from heuristics.reallocation.weighted.rule import WeightedRule


class Gravity(WeightedRule):
    """Weights fall with a power of travel, which is floored so that a trip of 0 has a finite weight."""

    same_for_every_service = True

    def weights(self, pairs: Pairs) -> Floats:
        floor, decay = pairs.settings.min_travel, pairs.settings.decay
        if floor is None:
            smallest = pairs.network.smallest_travel
            floor = smallest / 2 if np.isfinite(smallest) else 1.0
        ratio: Floats = np.maximum(pairs.shortest, floor) / np.maximum(pairs.travel, floor)
        return ratio * np.sqrt(ratio) if decay == 1.5 else ratio**decay  # the default, without the far slower pow

    def formula(self, settings: Settings) -> str:
        return f"attractiveness / travel^{settings.decay:g}"


RULE = Gravity()
