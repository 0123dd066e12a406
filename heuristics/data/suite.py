"""The benchmark suite: seeded recipes, each with its settings, its best known plan and a proved bound."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from heuristics.data.generator import generate_network
from heuristics.errors import DataWarning
from heuristics.model.arrays import Bools
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.tolerances import PROOF

FILE = Path(__file__).with_name("builtin") / "suite.json"


@dataclass(frozen=True)
class Instance:
    """A network's `recipe` with the `settings` of its problem. No plan costs less than `bound`.

    `cost` is that of the best plan known, and `greedy` that of `solver=greedy`. With an `expansion_limit`, each offer
    may grow by only that share of its capacity. `least_load` and `linked` are the arguments of `with_least_loads` and
    `with_linked_services`.
    """

    name: str
    recipe: Mapping[str, Any]
    settings: Mapping[str, Any]
    expansion_limit: float | None
    fingerprint: str
    offers: int
    cost: float
    bound: float
    greedy: float
    closed: str = field(repr=False)  # the best plan's bits, in hexadecimal
    least_load: float | None = None
    linked: int | None = None

    @property
    def proved(self) -> bool:
        """Whether the best plan known is optimal."""
        return self.bound >= self.cost * (1 - PROOF)

    @property
    def plan(self) -> Bools:
        """(N): the best plan known."""
        return np.unpackbits(np.frombuffer(bytes.fromhex(self.closed), dtype=np.uint8), count=self.offers).astype(bool)

    def network(self) -> Network:
        """Generate it."""
        network = replace(generate_network(**self.recipe), name=self.name)
        if self.expansion_limit is not None:
            network = replace(network, max_expansion=np.round(self.expansion_limit * network.capacity, 3))
        if self.least_load is not None:
            network = with_least_loads(network, self.least_load)
        if self.linked is not None:
            network = with_linked_services(network, self.linked)
        if self.fingerprint and network.fingerprint != self.fingerprint:
            warnings.warn(
                f"{self.name} came out differently here, perhaps since NumPy {np.__version__} draws other random "
                "numbers; its stored cost, bound and plan do not apply",
                DataWarning,
                stacklevel=2,
            )
        return network

    def problem(self) -> Problem:
        """Its network with its settings."""
        return Problem(self.network(), **self.settings)


def with_least_loads(network: Network, share: float) -> Network:
    """A copy in which an open offer needs this share of the mean load that its service's offers have today."""
    mean_load = network.demand.sum(axis=0) / np.diff(network.service_start)
    return replace(network, service_min_load=np.round(share * mean_load, 3))


def with_linked_services(network: Network, run: int) -> Network:
    """A copy in which services come in runs of so many, and each requires the first of its run."""
    names = network.services
    pairs = [(name, names[place - place % run]) for place, name in enumerate(names) if place % run]
    return replace(network, requires=tuple(pairs))


@cache
def suite() -> Mapping[str, Instance]:
    """The benchmark instances by name."""
    entries = json.loads(FILE.read_text(encoding="utf-8"))
    return MappingProxyType({entry["name"]: Instance(**entry) for entry in entries})


def find_instance(source: str | None) -> Instance | None:
    """The instance that a NETWORK argument names. A file or folder of that name comes first."""
    return None if source is None or Path(source).exists() else suite().get(source.lower())
