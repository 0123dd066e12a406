"""`rule=directed`: the authority sends users to spare places, as when it redraws school catchments."""

from heuristics.errors import InputError
from heuristics.model.geography.reach import Reach
from heuristics.model.network import Network
from heuristics.model.rules.rule import Rule
from heuristics.model.settings import Settings
from heuristics.reallocation.directed.family import Directed
from heuristics.reallocation.ranked.transfers import Transfers
from heuristics.reallocation.rules.closest import Closest


class Direction(Rule):
    """Today's users are those of `transfer`. A plan's loads are those of its cheapest assignment."""

    def apply_to(self, reach: Reach, settings: Settings) -> Directed:
        if settings.capacity_cost is not None:
            raise InputError(
                "rule=directed cannot follow capacity_cost, since its assignment needs a linear cost of capacity; use "
                "expansion_cost, or rule=transfer"
            )
        return Directed(Transfers(Closest().apply_to(reach, settings), with_receivers=False), settings)

    def describe(self, network: Network, settings: Settings) -> str:
        today = "Today everyone uses the nearest offer." if network.flow is None else "Today's use follows the flows."
        who = "Users of an offer that stays open stay with it. The others are"
        if settings.redirect == "all":
            who = "Anyone may be moved: all users are"
        return (
            f"{today} {who} assigned to open offers at the least cost, and at equal cost so that the fewest move and "
            "then so that they travel least. A zone may be split, and catchments are not kept contiguous."
        )


RULE = Direction()
