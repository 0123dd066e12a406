import numpy as np
import pytest

from heuristics import InputError, Problem, generate_network


def test_the_papers_recipe():
    network = generate_network(zones=100, facilities=40, services=30, seed=3)
    assert network.offer_count / (40 * 30) == pytest.approx(0.3, abs=0.04)
    assert set(network.benefit) == set(network.expansion_cost) == {1}
    assert not network.facility_benefit.any()
    assert np.linalg.matrix_rank(network.demand, tol=0.1) == 1
    travel = np.linalg.norm(network.zone_xy[:, None] - network.facility_xy, axis=2)
    for service in range(30):
        own = network.offer_service == service
        utility = network.attractiveness[own] / travel[:, network.offer_facility[own]] ** 1.5
        load = network.demand[:, service] @ (utility / utility.sum(axis=1, keepdims=True))
        quarters = np.searchsorted([0.25, 0.5, 0.75], load / load.max()) + 1
        assert network.capacity[own] == pytest.approx(quarters / 4 * load.max(), abs=0.002)


def test_seeds_repeat():
    assert (
        generate_network(seed=1).fingerprint
        == generate_network(seed=1).fingerprint
        != generate_network(seed=2).fingerprint
    )


def test_no_service_or_facility_is_left_without_an_offer():
    network = generate_network(zones=5, facilities=9, services=4, density=0.01)
    assert (len(set(network.offer_facility)), len(set(network.offer_service))) == (9, 4)


def test_options():
    network = generate_network(tight=True, uneven=True, facility_benefits=True, density=0.9)
    spare = network.capacity / Problem(network).load_today - 1
    assert 0 <= spare.min() < 0.02 < 0.33 < spare.max() < 0.351
    assert set(network.benefit) == set(range(1, 10))
    assert 0.5 <= network.expansion_cost.min() < 0.6 < 1.9 < network.expansion_cost.max() <= 2
    premium = network.facility_benefit / np.bincount(network.offer_facility, network.benefit)
    assert 0.49 < premium.min() < 1 < premium.max() < 1.51


def test_capacities_can_fit_the_closest_rule():
    network = generate_network(tight=True, fitted_to="closest")
    nearest = np.hypot(*(network.zone_xy[:, None] - network.facility_xy[network.offer_facility]).transpose(2, 0, 1))
    load = np.zeros(network.offer_count)
    for service in range(len(network.services)):
        offers = np.flatnonzero(network.offer_service == service)
        np.add.at(load, offers[nearest[:, offers].argmin(axis=1)], network.demand[:, service])
    assert (load - 1e-6 <= network.capacity).all()
    assert (network.capacity <= 1.351 * load).all()


@pytest.mark.parametrize(
    "recipe", [{"zones": 0}, {"fitted_to": "logit"}, {"density": 2}, {"zone": 3}, {"tight": "very"}]
)
def test_bad_recipes_are_named(recipe):
    with pytest.raises(InputError, match=f"network.{next(iter(recipe))}"):
        generate_network(**recipe)
