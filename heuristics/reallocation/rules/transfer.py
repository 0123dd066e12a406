"""`rule=transfer`: users stay where they are, and those of a closed offer go to its receivers or the nearest."""

from heuristics.errors import InputError, counted
from heuristics.model.geography.reach import Reach
from heuristics.model.network import Network
from heuristics.model.settings import Settings
from heuristics.reallocation.ranked.family import Ranked
from heuristics.reallocation.ranked.transfers import Transfers
from heuristics.reallocation.rules.closest import Closest


class Transfer(Closest):
    """Each group of users puts its own offer and its receiver ahead of its zone's list."""

    def apply_to(self, reach: Reach, settings: Settings) -> Ranked:
        if fault := reach.network.receivers_fault:
            raise InputError(f"rule=transfer needs the receivers table, which cannot be read: {fault}")
        return Transfers(super().apply_to(reach, settings))

    def describe(self, network: Network, settings: Settings) -> str:
        today = "Today everyone uses the nearest offer." if network.flow is None else "Today's use follows the flows."
        where = "to the open offer nearest to their zone"
        if network.sender_offer is not None:
            named = counted(len(set(network.sender_offer.tolist())), "offer")
            rest = f"The share of a receiver that closes too, and the users of an offer with none, go {where}"
            where = f"to its receivers, which are named for {named}. {rest}"
        return f"{today} Users of an open offer stay. Users of a closed one go {where}."


RULE = Transfer()
