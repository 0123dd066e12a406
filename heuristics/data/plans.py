"""Reading a plan."""

import os
from pathlib import Path

import numpy as np

from heuristics.data.ids import Ids
from heuristics.data.mapping import TableMapping
from heuristics.data.offers import Offers
from heuristics.data.problems import Problems, counted
from heuristics.data.sources import file_grid
from heuristics.data.table import Table, refuse_repeats
from heuristics.data.words import choice_column
from heuristics.errors import some
from heuristics.model.arrays import Bools
from heuristics.model.network import Network

_DECISIONS = {
    **dict.fromkeys(("1", "true", "yes", "y", "close", "closed"), "closed"),
    **dict.fromkeys(("0", "false", "no", "n", "keep", "open"), "open"),
}


def read_plan(path: str | os.PathLike[str], network: Network) -> Bools:
    """(N): the offers that a CSV file or a workbook closes, in the network's order.

    Only `facility`, `service` and `closed` are read. An offer that is not listed stays open, with a warning.
    """
    file, mapping = Path(path), TableMapping()
    offers = Offers(
        Ids("facility", network.facilities, network.name),
        Ids("service", network.services, network.name),
        network.offer_facility,
        network.offer_service,
    )
    closed = np.zeros(network.offer_count, dtype=bool)
    with Problems(str(file)) as problems, problems.catching(str(file)):
        table = Table("plan", file_grid(file, "plan", mapping, problems), mapping, problems)
        offer = offers.find(table)
        table.require("closed")
        decisions = choice_column(table, "closed", _DECISIONS, "1 (closed) or 0 (open)")
        if offer is not None:
            refuse_repeats(table.named["facility"], offer, "offer")
            closed[offer[decisions == "closed"]] = True
            if not problems and (unlisted := np.setdiff1d(np.arange(network.offer_count), offer)).size:
                names = some(map(network.describe_offer, unlisted))
                problems.warn(f"{table.where}: {counted(unlisted.size, 'offer')} not listed, and left open: {names}")
    return closed
