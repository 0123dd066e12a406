"""`rule=logit`: the multinomial logit model of choice, with travel as the disutility."""

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.model.rules.rule import Pairs
from heuristics.model.settings import Settings
from heuristics.reallocation.weighted.rule import WeightedRule


class Logit(WeightedRule):
    """Weights fall exponentially with travel. Measuring it from the zone's nearest facility keeps them in range."""

    same_for_every_service = True

    def weights(self, pairs: Pairs) -> Floats:
        return np.exp(-pairs.settings.decay * (pairs.travel - pairs.shortest))

    def formula(self, settings: Settings) -> str:
        return f"attractiveness × exp(−{settings.decay:g} × travel)"


RULE = Logit()
