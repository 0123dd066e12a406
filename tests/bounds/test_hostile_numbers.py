"""No proof is false where the numbers are hard on HiGHS: steep logit, shares of 1e-13, and money beside counts."""

import dataclasses

import numpy as np
import pytest

from heuristics import InfeasibleError, Network, Problem, frontier, read_network, solve
from tests.bounds.test_agreement import MORE
from tests.conftest import FIXTURES
from tests.reference import BruteForce, random_case

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
ROUNDING = 1e-12  # the share by which the package lets a plan miss a limit


def hostile_case(seed):
    """A small network and its settings. Odd seeds have every standard, and even ones strain `max_moved`."""
    rng = np.random.default_rng([seed, 1])
    if seed % 2:
        return _spread_case(seed, rng)
    return _steep_case(rng) if seed % 4 else _near_a_false_proof(rng)


def _near_a_false_proof(rng):
    """Other benefits, limits and targets on a network whose master HiGHS's presolve can call infeasible."""
    network = read_network(FIXTURES / "false-optimal")
    changes = {"benefit": rng.integers(1, 8, 6), "facility_benefit": rng.integers(0, 4, 3)}
    changes |= {"groups": dict(network.group_shares), "zone_group": None}
    settings = {"rule": "logit", "decay": 1.5, "min_providers": 2, "max_travel": 8, "remote_zones": "no_worse"}
    settings |= {"travel_weight": 20, "max_moved": f"{rng.uniform(70, 85):.2f}%", "target": int(rng.integers(4, 12))}
    return dataclasses.replace(network, **changes), settings


def _steep_case(rng):
    """Small groups under a steep logit, whose rows of `max_moved` have coefficients from 1 down to 1e-13 and less."""
    facilities, zones = int(rng.integers(3, 5)), 5
    service, facility = np.divmod(np.arange(2 * facilities), facilities)
    demand, member = np.round(10 ** rng.uniform(0, 3.5, (zones, 2))), rng.integers(3, size=zones)
    network = Network(
        zones=list("abcde"), facilities=list("ABCD"[:facilities]), services=["x", "y"], demand=demand,
        offer_facility=facility, offer_service=service, travel=rng.uniform(3, 28, (zones, facilities)),
        capacity=np.round(demand.sum(axis=0)[service] * rng.uniform(0.1, 0.7, len(service))),
        expansion_cost=10 ** rng.uniform(-1, 2, len(service)), benefit=rng.integers(1, 8, len(service)),
        facility_benefit=rng.integers(0, 4, facilities), groups={f"g{g}": 1.0 * (member == g) for g in set(member)},
    )  # fmt: skip
    settings = {"rule": "logit", "decay": rng.uniform(0.8, 2), "travel_weight": int(rng.choice([0, 20]))}
    settings |= {"max_moved": f"{rng.uniform(30, 99):.2f}%", "target": f"{rng.integers(5, 40)}%"}
    settings["min_providers"] = int(rng.integers(1, 3))
    if rng.random() < 0.5:
        settings |= {"max_travel": 8, "remote_zones": "no_worse"}
    return network, settings


def _spread_case(seed, rng):
    """A case with standards, some of whose numbers are spread over many powers of ten."""
    variant = rng.choice(["logit", "limits", "net", "transfer", "nearest"], p=[0.4, 0.2, 0.2, 0.1, 0.1])
    size = {"facilities": int(rng.integers(3, 5)), "services": 2, "constrained": rng.random() < 0.3}
    network, settings = random_case(seed, standards=True, variant=variant, **size)
    count, zones, changes = network.offer_count, len(network.zones), {}
    steep, tiny, money, linked = rng.random(4) < [0.7, 0.4, 0.4, 0.6]
    if steep:
        settings |= {"rule": "logit", "decay": rng.uniform(2, 8)}
        changes |= dict.fromkeys(("sender_offer", "receiver_offer", "receiver_share"))
        changes |= dict.fromkeys(("flow", "flow_zone", "flow_offer"))
        changes["travel"] = network.travel + rng.random(network.travel.shape)
    if tiny or linked:
        shares = np.where(rng.random((3, zones)) < 0.5, 10 ** rng.uniform(-13, -5, (3, zones)) * tiny, 1.0)
        shares[:, 0] = np.maximum(shares[:, 0], 1e-13)
        changes["groups"] = {"old": shares[0], "poor": shares[1], "few": np.eye(zones)[rng.integers(zones)]}
        if tiny and network.flow is None:
            changes["demand"] = network.demand * np.where(shares[2] < 1, shares[2] ** 0.5, 1)[:, None]
    if linked:
        settings["max_moved"] = f"{rng.uniform(30, 99):.2f}%"
    if money:
        cents = rng.uniform(0, 10.0 ** rng.integers(4, 9), count).round(2)
        changes["benefit"] = np.where(rng.random(count) < 0.5, cents, rng.integers(0, 4, count))
        changes["expansion_cost"] = network.expansion_cost * 10 ** rng.uniform(-1, 3, count)
        reached = changes["benefit"][rng.random(count) < 0.3].sum()
        settings["target"] = round(reached + rng.choice([0, 0.01, 1]) * ("exactly" not in settings), 2)
    return dataclasses.replace(network, **changes), settings


class Truth:
    """Brute force, with the plans set apart that lie so near a limit that rounding decides whether they meet it."""

    def __init__(self, problem, settings):
        brute = BruteForce(problem.network, settings)
        is_allowed = np.array([problem.allows(plan) for plan in brute.plans], dtype=bool)
        self.plans, self.cost, self.benefit = brute.plans[is_allowed], brute.cost[is_allowed], brute.benefit[is_allowed]
        self.exactly, self.tolerance = brute.exactly, ROUNDING * problem.total_benefit
        self.noise = 1e-11 * problem.network.demand.sum() * problem.network.expansion_cost.max()
        self.noise += 1e-3 * self.tolerance * settings.get("benefit_weight", 0)

    def optimum(self, target):
        surplus = self.benefit - target
        is_met = (surplus >= -self.tolerance) & ((surplus <= self.tolerance) | (not self.exactly))
        return self.cost[is_met].min(initial=np.inf)

    def near(self, target):
        return pytest.approx(self.optimum(target), rel=2e-7, abs=self.noise)


def assert_solves(problem, truth, solver):
    try:
        result = solve(problem, solver=solver, jobs=1)
    except InfeasibleError as error:
        verdict = np.inf, error.proved
    else:
        verdict = result.cost, result.status == "optimal"
    assert verdict == (truth.near(problem.target), True)


def assert_frontier(problem, truth):
    if not len(truth.plans):
        with pytest.raises(InfeasibleError):
            frontier(problem, jobs=1)
        return
    curve = frontier(problem, step=problem.total_benefit / 4 or 1, jobs=1)
    for point in curve.points:
        assert (point.cost, point.status) == (truth.near(point.target), "optimal")
    if curve.reaches_most:
        assert curve.points[-1].benefit == pytest.approx(truth.benefit.max(), rel=1e-11)


def check(seed, method):
    network, settings = hostile_case(seed)
    problem = Problem(network, **settings)
    truth = Truth(problem, settings)
    if method == "frontier":
        assert_frontier(problem, truth)
    else:
        assert_solves(problem, truth, method)


@pytest.mark.parametrize("method", ["auto", "milp", "frontier"])
def test_every_proof_agrees_with_brute_force(method):
    for seed in range(50 * MORE):
        print("seed", seed)
        check(seed, method)


def test_a_charge_beyond_the_prohibitive_cost_does_not_rule_a_pattern_out():
    check(4393, "milp")
