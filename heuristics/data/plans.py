"""Reading a plan."""

import os
from pathlib import Path

import numpy as np

from heuristics.data.read import read_rows
from heuristics.errors import InputError
from heuristics.model.arrays import Bools
from heuristics.model.network import Network


def read_plan(path: str | os.PathLike[str], network: Network) -> Bools:
    """(N): which offers the plan closes, in the network's order."""
    rows = read_rows(Path(path))
    if not rows:
        raise InputError(f"{path}: no such plan")
    closed = {(row["facility"], row["service"]): row["closed"] == "1" for row in rows}
    if unknown := closed.keys() - set(network.offers):
        raise InputError(f"{path}: unknown offer {min(unknown)}")
    return np.array([closed.get(offer, False) for offer in network.offers])
