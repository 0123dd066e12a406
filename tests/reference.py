"""Random small problems, and a brute force from the paper's definitions that shares no code with the package."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from heuristics import Network, Problem, RankedRule, WeightedRule

VARIANTS = ("logit", "nearest", "own", "transfer", "limits", "net")


@dataclass
class ByCapacity(WeightedRule):
    """A user's rule that depends on the offer."""

    def weights(self, pairs):
        return (1 + pairs.network.capacity[pairs.offer]) / (1 + pairs.travel)


@dataclass
class Detour(RankedRule):
    """A user's rule whose lists do not follow travel, so that a closure can shorten a trip."""

    def keys(self, pairs):
        return abs(pairs.travel - 3) - pairs.offer % 2


def random_case(
    seed, *, facilities=4, services=3, zones=5, constrained=None, prohibitive=False, variant=None, standards=False
):
    """A network and settings. Small whole numbers make ties, zero shares and zero travel common."""
    rng = np.random.default_rng(seed)
    constrained = seed % 2 if constrained is None else constrained

    def chance(share):
        return bool(rng.random() < share)

    offered = rng.random((services, facilities)) < 0.8
    offered[np.arange(services), rng.integers(facilities, size=services)] = True
    service, facility = np.nonzero(offered)
    count, money = len(service), chance(0.3)
    demand = rng.integers(0, 10, (zones, services)) * (rng.random((zones, services)) < 0.85)
    travel = rng.integers(0, 7, (zones, facilities)).astype(float)
    typical = (demand.sum(axis=0) / offered.sum(axis=1))[service]
    parts = {
        "zones": [f"z{zone}" for zone in range(zones)],
        "facilities": [f"f{number:02}" for number in range(facilities)],
        "services": [f"s{number}" for number in range(services)],
        "offer_facility": facility,
        "offer_service": service,
        "capacity": np.round(typical * rng.uniform(0.5, 2, count)),
        "expansion_cost": rng.integers(0, 4, count) if chance(0.2) else rng.integers(1, 4, count),
        "benefit": rng.uniform(0, 9, count).round(2) if money else rng.integers(0, 4, count),
        "attractiveness": rng.uniform(0.1, 1, count),
        "facility_benefit": rng.integers(0, 7, facilities) * chance(0.45),
        "demand": demand,
        "travel": travel,
    }
    settings = {"rule": "closest" if chance(0.45) else "probabilistic", "target": f"{rng.integers(5, 60)}%"}
    if settings["rule"] == "probabilistic" and chance(0.5):
        used = rng.integers(0, 9, (zones, count)) * (rng.random((zones, count)) < 0.6)
        parts["flow_zone"], parts["flow_offer"] = np.nonzero(used)
        parts["flow"] = used[used > 0]
    if chance(0.2):
        settings |= {"exactly": True, "target": round(float(parts["benefit"][rng.random(count) < 0.35].sum()), 2)}
    if constrained:
        if chance(0.4):
            parts["status"] = rng.choice(["", "keep", "close"], count, p=[0.8, 0.12, 0.08])
        elif chance(0.3):
            parts["facility_status"] = rng.choice(["", "keep", "close"], facilities, p=[0.7, 0.15, 0.15])
        if chance(0.4):
            parts["max_expansion"] = np.where(rng.random(count) < 0.5, np.round(typical * rng.random(count)), np.inf)
        if chance(0.25):
            parts["min_providers"] = rng.integers(0, 3, services)
        if chance(0.25):
            travel[rng.random(travel.shape) < 0.15] = np.inf
        for key, value in (("min_providers", 2), ("max_travel", 5), ("travel_weight", 0.3)):
            if chance(0.3):
                settings[key] = value
    if prohibitive:
        parts["expansion_cost"] = np.where(rng.random(count) < 0.4, 1e9, parts["expansion_cost"])
    if variant == "logit":
        settings |= {"rule": "logit", "decay": float(rng.choice([0.3, 2, 15]))}
    elif variant == "nearest":
        settings["nearest"] = int(rng.integers(2, 4))
    elif variant == "own":
        settings["rule"] = Detour() if settings["rule"] == "closest" else ByCapacity()
    elif variant == "transfer" or (variant == "limits" and chance(0.3)):
        _add_transfers(rng, parts, settings)
    if variant == "net":
        settings["benefit_weight"] = float(rng.choice([0.3, 2, 10]))
        settings["target"] = settings["target"] if chance(0.5) or "exactly" in settings else 0
    if variant == "limits":
        options = {"overload": "tolerate", "max_growth": f"{rng.choice([40, 100])}%", "max_added_travel": 2}
        settings |= {key: value for key, value in options.items() if chance(0.55)}
        if chance(0.4):
            settings |= {"max_travel": int(rng.integers(1, 5)), "remote_zones": "no_worse"}
    if standards:
        _add_standards(rng, parts, settings, typical)
    return Network(**parts), settings


def _add_standards(rng, parts, settings, typical):
    """One standard for sure, and each of the others now and then."""
    names, zones, first = parts["services"], len(parts["zones"]), rng.integers(5)
    floors, links, covers, priced, moved = (rng.random(5) < 0.3) | (np.arange(5) == first)
    if rng.random() < 0.6:
        parts["groups"] = {name: rng.choice([0, 0.25, 1], zones) + np.eye(zones)[0] for name in ("old", "poor")}
        parts["groups"] = {name: np.minimum(shares, 1) for name, shares in parts["groups"].items()}
    if floors:
        settings["min_load"] = float(np.round(typical.min() * rng.uniform(0.3, 1.5)))
        parts["service_min_load"] = np.where(rng.random(len(names)) < 0.3, rng.integers(0, 8, len(names)), np.nan)
        parts["min_load"] = np.where(rng.random(len(typical)) < 0.2, np.round(typical * rng.random()), np.nan)
    if links and len(names) > 1:
        parts["requires"] = [tuple(rng.choice(names, 2, replace=False)) for _ in range(rng.integers(1, 3))]
    if covers or priced:
        settings["within"] = [int(rng.integers(2, 5)), 6]
    if covers and rng.random() < 0.6:
        settings["min_coverage"] = f"{rng.choice([50, 75, 100], p=[0.5, 0.4, 0.1])}%"
    elif covers:
        groups = [None, *parts.get("groups", ())]
        parts["coverage"] = [
            (within, rng.choice([0.4, 0.7]), rng.choice([None, names[0]]), groups[rng.integers(len(groups))])
            for within in (3, 4)
        ]
    if priced:
        settings["uncovered_weight"] = 0.7
    if moved:
        settings["max_moved"] = f"{rng.choice([25, 50, 70])}%"


def _add_transfers(rng, parts, settings):
    service = parts["offer_service"]
    settings |= {"rule": "transfer"} | ({"nearest": 3} if rng.random() < 0.25 else {})
    if rng.random() < 0.85:
        used = rng.integers(0, 9, (len(parts["zones"]), len(service)))
        used *= rng.random(used.shape) < 0.4
        parts["flow_zone"], parts["flow_offer"] = np.nonzero(used)
        parts["flow"] = used[used > 0]
    named = (service == service[:, None]) & ~np.eye(len(service), dtype=bool)
    parts["sender_offer"], parts["receiver_offer"] = np.nonzero(named & (rng.random(named.shape) < 0.25))
    parts["receiver_share"] = rng.integers(1, 4, len(parts["sender_offer"]))


def _existing(network, offers):
    """The positions among some offers of those that are no candidates."""
    return [j for j, offer in enumerate(offers) if network.status[offer] != "candidate"]


def _transferred(network, zone, offers, trips, opened):
    """Where a zone's users go under `rule=transfer`, as weights by position among the offers."""

    def nearest(among):
        return min(among, key=lambda j: (trips[j], j))

    flows = [] if network.flow is None else zip(network.flow_zone, network.flow_offer, network.flow, strict=True)
    today = {offers.index(o): flow for z, o, flow in flows if z == zone and o in offers}
    today = {j: flow for j, flow in today.items() if trips[j] < math.inf} or {nearest(_existing(network, offers)): 1}
    named = [] if network.sender_offer is None else range(len(network.sender_offer))
    weights = dict.fromkeys(opened, 0.0)
    for own, flow in today.items():
        rows = [row for row in named if network.sender_offer[row] == offers[own]]
        shares = {offers.index(network.receiver_offer[row]): network.receiver_share[row] for row in rows}
        shares = {own: 1} if own in opened or not shares else shares
        for j, share in shares.items():
            chosen = j if j in opened and trips[j] < math.inf else nearest(opened)
            weights[chosen] += flow * share / sum(shares.values())
    return {j: weight for j, weight in weights.items() if weight}


def _trips(network, settings, zone, offers):
    """Travel to each offer, which is infinite where `nearest` leaves it out."""
    trips = [network.travel[zone, network.offer_facility[o]] for o in offers]
    near = sorted(range(len(offers)), key=lambda j: (trips[j], j))[: settings.get("nearest")]
    near += sorted(_existing(network, offers), key=lambda j: (trips[j], j))[: settings.get("nearest")]
    seen = set() if network.flow is None else set(zip(network.flow_zone, network.flow_offer, strict=True))
    return [trip if j in near or (zone, offers[j]) in seen else math.inf for j, trip in enumerate(trips)]


def _weight(network, settings, offer, trip):
    if trip == math.inf:
        return 0
    if settings["rule"] == "logit":
        return math.exp(-settings["decay"] * trip)
    if isinstance(settings["rule"], ByCapacity):
        return (1 + network.capacity[offer]) / (1 + trip)
    positive = [trip for trip in network.travel.flat if 0 < trip < math.inf]
    return max(trip, min(positive) / 2 if positive else 1) ** -1.5


def _first_choice(settings, offers, trips):
    """The position of the offer that a ranked rule picks, or None under a weighted one."""
    usable = [j for j, trip in trips.items() if trip < math.inf]
    if isinstance(settings["rule"], Detour):
        return min(usable, key=lambda j: (abs(trips[j] - 3) - offers[j] % 2, j))
    return min(usable, key=lambda j: (trips[j], j)) if settings["rule"] == "closest" else None


def _shares(network, settings, zone, offers):
    """Today's weights of a zone, by the decisions in docs/model.md."""
    trips = zip(offers, _trips(network, settings, zone, offers), strict=True)
    prior = [network.attractiveness[o] * _weight(network, settings, o, trip) for o, trip in trips]
    if network.flow is None or not sum(prior):
        return prior
    flows = dict(zip(zip(network.flow_zone, network.flow_offer, strict=True), network.flow, strict=True))
    seen = [flows.get((zone, o), 0) * (weight > 0) for o, weight in zip(offers, prior, strict=True)]
    existing = _existing(network, offers)
    gravity = [weight / (sum(prior[j] for j in existing) or sum(prior)) for weight in prior]
    today = {j: seen[j] / sum(seen) if seen[j] else 1e-6 * gravity[j] for j in existing}
    return [today[j] / (sum(today.values()) or 1) if j in today else gravity[j] for j in range(len(offers))]


def _farthest(settings, nearest_today):
    most = settings.get("max_travel", 1e300)
    if settings.get("remote_zones") == "no_worse" and nearest_today < math.inf:
        most = max(most, nearest_today)
    return min(most, nearest_today + settings.get("max_added_travel", math.inf))


def service_table(network, settings, service, loads_from=None, measures=None):
    """{closed bits: (cost, travel)} for every allowed pattern of one service.

    With `loads_from`, it is instead today's loads from that share of each zone's demand. A dictionary of `measures`
    gains each allowed pattern's open loads, its users' longest trip, and its demand beyond the first `within`.
    """
    offers = [o for o in range(network.offer_count) if network.offer_service[o] == service]
    zones = [zone for zone in range(len(network.zones)) if network.demand[zone, service]]
    shares = {zone: _shares(network, settings, zone, offers) for zone in zones}
    reach = {zone: _trips(network, settings, zone, offers) for zone in zones}
    statuses = [network.status[o] or network.facility_status[network.offer_facility[o]] for o in offers]

    longest = []

    def allocate(opened, part=None):
        loads, travel = dict.fromkeys(opened, 0.0), 0.0
        longest[:] = [0.0]
        for zone in zones:
            trips = {j: reach[zone][j] for j in opened}
            if min(trips.values()) == math.inf:
                continue
            first = _first_choice(settings, offers, trips)
            weights = {j: shares[zone][j] for j in opened if shares[zone][j]} if first is None else {first: 1}
            if settings["rule"] == "transfer":
                weights = _transferred(network, zone, offers, reach[zone], opened)
            if settings["rule"] == "transfer":  # a zone's users part, and each of them makes one of these trips
                longest.extend(trips[j] for j in weights)
            else:
                longest.append(sum(weight * trips[j] for j, weight in weights.items()) / sum(weights.values()))
            for j, weight in weights.items():
                flow = network.demand[zone, service] * weight / sum(weights.values())
                loads[j] += flow if part is None else flow * part[zone]
                travel += flow * trips[j]
        return loads, travel

    existing = _existing(network, offers)

    def loads_today(part=None):
        loads = allocate(existing, part)[0]
        return [loads.get(j, 0.0) for j in range(len(offers))]

    if loads_from is not None:
        return loads_today(loads_from)
    capacity, most = network.capacity[offers], network.max_expansion[offers]
    if "max_growth" in settings:
        most = np.minimum(most, capacity * float(settings["max_growth"][:-1]) / 100)
    if settings.get("overload") == "tolerate":
        capacity = np.maximum(capacity, loads_today())
    least = [_least_load(network, settings, offer) for offer in offers]
    table = {}
    for bits in itertools.product((False, True), repeat=len(offers)):
        opened = [j for j, closed in enumerate(bits) if not closed]
        if len(opened) < (network.min_providers[service] or settings.get("min_providers", 1)):
            continue
        if any(status == ("keep" if closed else "close") for status, closed in zip(statuses, bits, strict=True)):
            continue
        nearest = {zone: min(reach[zone][j] for j in opened) for zone in zones}
        if any(nearest[zone] > _farthest(settings, min(reach[zone][j] for j in existing)) for zone in zones):
            continue
        if not _is_covered(network, settings, service, nearest):
            continue
        loads, travel = allocate(opened)
        extra = {j: max(load - capacity[j], 0) for j, load in loads.items()}
        if all(extra[j] <= most[j] + 1e-11 and loads[j] >= least[j] - 1e-11 for j in opened):
            cost = sum(network.expansion_cost[offers[j]] * amount for j, amount in extra.items())
            if "uncovered_weight" in settings:
                beyond = [zone for zone in zones if nearest[zone] > settings["within"][0]]
                cost += settings["uncovered_weight"] * network.demand[beyond, service].sum()
            table[bits] = cost + settings.get("travel_weight", 0) * travel, travel
            if measures is not None:
                uncovered = sum(network.demand[z, service] for z in zones if nearest[z] > settings["within"][0])
                measures[bits] = list(loads.values()), max(longest), uncovered
    return table


def plan_measures(network, settings, plans):
    """The objectives of some allowed plans that `BruteForce` does not hold, by name."""
    rows, today = [[] for _ in plans], []
    for service in range(len(network.services)):
        service_table(network, settings, service, measures=(measures := {}))
        today += service_table(network, settings, service, loads_from=np.ones(len(network.zones)))
        for row, bits in zip(rows, plans[:, network.offer_service == service].tolist(), strict=True):
            row.append(measures[tuple(bits)])
    return {
        "uncovered": np.array([sum(uncovered for _, _, uncovered in row) for row in rows]),
        "moved": plans @ today,
        "worst_travel": np.array([max(trip for _, trip, _ in row) for row in rows]),
        "largest_load": np.array([max(max(loads) for loads, _, _ in row) for row in rows]),
        "smallest_load": np.array([min(min(loads) for loads, _, _ in row) for row in rows]),
    }


def _least_load(network, settings, offer):
    by_offer = math.nan if network.min_load is None else network.min_load[offer]
    by_service = (
        math.nan if network.service_min_load is None else network.service_min_load[network.offer_service[offer]]
    )
    return next(least for least in (by_offer, by_service, settings.get("min_load", 0)) if not math.isnan(least))


def _is_covered(network, settings, service, nearest):
    """Whether the coverage standards hold, given the trip to the nearest open offer from each zone with demand."""
    standards = list(network.coverage or ())
    if "min_coverage" in settings:
        standards.append((settings["within"][0], float(settings["min_coverage"][:-1]) / 100, None, None))
    for within, share, name, group in standards:
        demand = {z: network.demand[z, service] * (network.groups[group][z] if group else 1) for z in nearest}
        covered = sum(amount for zone, amount in demand.items() if nearest[zone] <= within)
        if name in (None, network.services[service]) and covered < share * sum(demand.values()) - 1e-11:
            return False
    return True


def _keeps_links(network, settings, plans):
    """Which plans meet `requires` and `max_moved`."""
    kept = np.ones(len(plans), dtype=bool)
    position = {offer: number for number, offer in enumerate(network.offers)}
    for (service, required), facility in itertools.product(network.requires or (), network.facilities):
        if (facility, service) in position and (facility, required) in position:
            offer, needed = position[facility, service], position[facility, required]
            if network.status[offer] == "candidate" or network.status[needed] != "candidate":
                kept &= plans[:, offer] | ~plans[:, needed]
    kept &= (~plans & (network.status == "candidate")).sum(axis=1) <= settings.get("max_opened", math.inf)
    for shares in (network.groups or {"": np.ones(len(network.zones))}).values() if "max_moved" in settings else ():
        today = [service_table(network, settings, s, loads_from=shares) for s in range(len(network.services))]
        today = np.concatenate(today)
        kept &= plans @ today <= float(settings["max_moved"][:-1]) / 100 * today.sum() + 1e-11
    return kept


class BruteForce:
    """Every plan that meets the constraints, with its cost, travel and benefit."""

    def __init__(self, network, settings, tables=None):
        tables = tables or [service_table(network, settings, service) for service in range(len(network.services))]
        combinations = list(itertools.product(*(table.items() for table in tables)))
        self.plans = np.array([[bit for bits, _ in parts for bit in bits] for parts in combinations], dtype=bool)
        self.plans = self.plans.reshape(-1, network.offer_count)
        self.cost = np.array([sum(cost for _, (cost, _) in parts) for parts in combinations])
        self.travel = np.array([sum(travel for _, (_, travel) in parts) for parts in combinations])
        kept = _keeps_links(network, settings, self.plans)
        self.plans, self.cost, self.travel = self.plans[kept], self.cost[kept], self.travel[kept]
        self.benefit = self.plans @ network.benefit
        for facility in set(network.offer_facility):
            self.benefit += network.facility_benefit[facility] * self.plans[:, network.offer_facility == facility].all(
                axis=1
            )
        sites = list(set(network.offer_facility))
        forgone = network.benefit.sum() + network.facility_benefit[sites].sum() - self.benefit
        self.cost = self.cost + settings.get("benefit_weight", 0) * np.where(forgone > 1e-9, forgone, 0)
        is_candidate = network.status == "candidate"
        is_new = [is_candidate[network.offer_facility == facility].all() for facility in sites]
        self.benefit = self.benefit - network.benefit @ is_candidate - network.facility_benefit[sites] @ is_new
        self.cost = self.cost + (0 if network.opening_cost is None else ~self.plans @ network.opening_cost)
        self.exactly = settings.get("exactly", False)

    def meeting(self, target):
        return abs(self.benefit - target) < 1e-9 if self.exactly else self.benefit >= target - 1e-9

    def optimum(self, target):
        """The least cost, which is infinite where no plan meets the target."""
        return self.cost[self.meeting(target)].min(initial=np.inf)


@cache
def solved_case(seed, **size):
    """A random problem, its brute force and its optimum."""
    network, settings = random_case(seed, **size)
    problem, truth = Problem(network, **settings), BruteForce(network, settings)
    return problem, truth, truth.optimum(problem.target)


def feasible_cases(seeds, **size):
    """Those of the cases that have a plan, each led by its seed for the failure message."""
    cases = [(seed, *solved_case(seed, **size)) for seed in seeds]
    found = [case for case in cases if case[-1] < np.inf]
    assert len(found) > len(cases) / 3
    return found
