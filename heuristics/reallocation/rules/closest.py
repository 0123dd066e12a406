"""`rule=closest`, the paper's constraint (10): every zone uses its nearest open offer."""

from heuristics.model.arrays import Floats
from heuristics.model.network import Network
from heuristics.model.rules.rule import Pairs
from heuristics.model.settings import Settings
from heuristics.reallocation.ranked.rule import RankedRule


class Closest(RankedRule):
    """Offers are ranked by travel."""

    same_for_every_service = True

    def keys(self, pairs: Pairs) -> Floats:
        return pairs.travel

    def describe(self, network: Network, settings: Settings) -> str:
        return "Everyone uses the nearest open offer, today and after. Ties go to the facility whose id sorts first."


RULE = Closest()
