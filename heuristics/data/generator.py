"""Random networks by the recipe of the paper's section 4."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.forecast.table import EVERY_SERVICE, Forecast
from heuristics.model.geography.reach import DenseReach
from heuristics.model.network import Network
from heuristics.model.rules.rule import find_rule
from heuristics.model.settings import Settings, from_keys, require_choice, require_flag, require_number

_MOST_CELLS = 500_000_000


@dataclass(frozen=True)
class Recipe:
    """The defaults are the paper's. The options depart from it:

    - `tight`: capacity is today's load plus 0-35%, in place of the paper's quarters of the largest load.
    - `uneven`: expansion costs of 0.5-2 and whole benefits of 1-9, in place of 1.
    - `facility_benefits`: a facility's own benefit is 0.5-1.5 times the sum of its offers', in place of 0.
    - `fitted_to`: the rule whose loads the capacities are drawn for. Under any other rule, many offers are over
      capacity before anything closes.
    - `scenarios`: a forecast with this many, in each of which demand rises by up to `shift` on one side of the map and
      falls by as much on the other.
    """

    zones: int = 200
    facilities: int = 12
    services: int = 20
    seed: int = 1
    density: float = 0.3
    tight: bool = False
    uneven: bool = False
    facility_benefits: bool = False
    fitted_to: str = "probabilistic"
    scenarios: int = 0
    shift: float = 0.35

    def __post_init__(self) -> None:
        for key in ("zones", "facilities", "services"):
            require_number(f"network.{key}", getattr(self, key), least=1, whole=True)
        require_number("network.seed", self.seed, whole=True)
        require_number("network.density", self.density, above=0, most=1)
        for key in ("tight", "uneven", "facility_benefits"):
            require_flag(f"network.{key}", getattr(self, key))
        require_choice("network.fitted_to", self.fitted_to, ("probabilistic", "closest"))
        require_number("network.scenarios", self.scenarios, whole=True)
        require_number("network.shift", self.shift, most=1)
        cells = self.zones * (self.facilities + self.services + self.scenarios) + self.facilities * self.services
        if cells > _MOST_CELLS:
            raise InputError(f"that network has {cells:,} cells; the generator's limit is {_MOST_CELLS:,}")


def generate_network(**recipe: Any) -> Network:
    """A seeded random network. Keyword arguments are the fields of `Recipe`.

    The paper does not give its population profile; this one is log-normal with a median of 3,000.
    """
    wanted: Recipe = from_keys(Recipe, recipe, "network.")
    rng = np.random.default_rng(wanted.seed)
    zone_xy, facility_xy = rng.uniform(0, 100, (wanted.zones, 2)), rng.uniform(0, 100, (wanted.facilities, 2))
    services, facilities = np.nonzero(_offered(wanted, rng))
    population = rng.lognormal(np.log(3000), 1.0, wanted.zones)
    options = [key for key in ("tight", "uneven", "facility_benefits") if getattr(wanted, key)]
    options += [f"density{wanted.density:g}"] * (wanted.density != Recipe.density)
    options += [f"fitted_to_{wanted.fitted_to}"] * (wanted.fitted_to != Recipe.fitted_to)
    network = Network(
        zones=_ids("Z", wanted.zones),
        facilities=_ids("F", wanted.facilities),
        services=_ids("S", wanted.services),
        offer_facility=facilities,
        offer_service=services,
        attractiveness=np.maximum(rng.uniform(0, 1, len(services)).round(4), 1e-4),
        demand=np.outer(population, rng.uniform(0, 0.2, wanted.services)).round(3),
        zone_xy=zone_xy.round(4),
        facility_xy=facility_xy.round(4),
        name="-".join([f"{wanted.zones}x{wanted.facilities}x{wanted.services}", *options, f"seed{wanted.seed}"]),
    )
    reallocation = find_rule(wanted.fitted_to).apply_to(DenseReach(network), Settings())
    load = reallocation.load_today
    # Everything is drawn whether used or not, so that one option does not change what the others give.
    spare, cost = rng.uniform(0, 0.35, len(load)), rng.uniform(0.5, 2, len(load)).round(2)
    benefit, premium = rng.integers(1, 10, len(load)), rng.uniform(0.5, 1.5, wanted.facilities)
    capacity = load * (1 + spare) if wanted.tight else _in_quarters(network, load)
    offer_benefit = benefit.astype(float) if wanted.uneven else network.benefit
    return replace(
        network,
        capacity=np.ceil(capacity * 1000) / 1000,
        expansion_cost=cost if wanted.uneven else network.expansion_cost,
        benefit=offer_benefit,
        facility_benefit=np.round(premium * np.bincount(facilities, offer_benefit)) * wanted.facility_benefits,
        forecast=_scenarios(network, wanted, rng) if wanted.scenarios else None,
    )


def _scenarios(network: Network, wanted: Recipe, rng: np.random.Generator) -> Forecast:
    """Equally likely scenarios, whose directions of growth are spread evenly round the compass from a random one."""
    assert network.zone_xy is not None, "the generator places every zone"
    angles = 2 * np.pi * (rng.random() + np.arange(wanted.scenarios) / wanted.scenarios)
    along = np.column_stack([np.cos(angles), np.sin(angles)]) @ (network.zone_xy - network.zone_xy.mean(axis=0)).T
    farthest = np.maximum(np.abs(along).max(axis=1, keepdims=True), 1e-12)
    factor = (1 + wanted.shift * along / farthest).round(4)
    case, zone = np.indices(factor.shape).reshape(2, -1)
    return Forecast(
        where=f"the forecast of {network.name}",
        cases=tuple((name, None) for name in _ids("shift", wanted.scenarios)),
        places=tuple(("zone", name) for name in network.zones),
        services=(EVERY_SERVICE,),
        case=case,
        place=zone,
        service=np.zeros_like(case),
        value=factor.ravel(),
        is_factor=np.ones(len(case), dtype=bool),
        weights={},
    )


def _ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _offered(wanted: Recipe, rng: np.random.Generator) -> Bools:
    """(S, F). The paper's draw can leave a service or a facility with no offer; each of those gets one at random."""
    offered = rng.random((wanted.services, wanted.facilities)) < wanted.density
    for view in (offered, offered.T):
        empty = np.flatnonzero(~view.any(axis=1))
        view[empty, rng.integers(view.shape[1], size=len(empty))] = True
    return offered


def _in_quarters(network: Network, load: Floats) -> Floats:
    """Step 5: each load, rounded up to a quarter of the largest load of its service."""
    largest = np.maximum.reduceat(load, network.service_start[:-1])[network.offer_service]
    return np.asarray(np.ceil(4 * load / np.maximum(largest, 1e-12)) / 4 * largest)
