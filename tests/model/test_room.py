"""Lists of pairs that would fill the memory are refused before they are made."""

import numpy as np
import pytest

from heuristics import InputError, Network, Problem


def on_a_line(zones, facilities, services=1):
    return Network(
        zones=[f"z{zone}" for zone in range(zones)],
        facilities=[f"f{facility:04}" for facility in range(facilities)],
        services=[f"s{service}" for service in range(services)],
        offer_facility=np.tile(np.arange(facilities), services),
        offer_service=np.repeat(np.arange(services), facilities),
        capacity=np.ones(facilities * services),
        demand=np.ones((zones, services)),
        zone_xy=np.column_stack([np.arange(zones), np.zeros(zones)]),
        facility_xy=np.column_stack([np.arange(facilities), np.ones(facilities)]),
    )


@pytest.mark.parametrize("rule", ["closest", "probabilistic"])
def test_the_limit_on_pairs_holds_with_nearest_and_over_all_services(rule, monkeypatch):
    monkeypatch.setattr("heuristics.model.geography.reach.MOST_DENSE_PAIRS", 1000)
    network = on_a_line(50, 20, services=2)
    assert Problem(network, rule=rule, nearest=10).rule.reach.pair_counts().sum() == 1000
    with pytest.raises(InputError, match=r"too large .* nearest=11 leaves up to 1,100 pairs"):
        Problem(network, rule=rule, nearest=11)


def test_a_nearest_beyond_the_offers_counts_only_the_offers(monkeypatch):
    monkeypatch.setattr("heuristics.model.geography.reach.MOST_DENSE_PAIRS", 1000)
    assert Problem(on_a_line(50, 20), nearest=9000).rule.reach.pair_counts().sum() == 1000


def test_fewer_pairs_are_refused_if_they_cannot_fit_the_memory(monkeypatch):
    monkeypatch.setattr("heuristics.model.geography.reach._memory_bytes", lambda: 50_000)
    Problem(on_a_line(50, 20), nearest=10)
    with pytest.raises(InputError, match="too large"):
        Problem(on_a_line(50, 20), nearest=20)
