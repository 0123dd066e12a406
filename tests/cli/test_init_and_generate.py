import os
from pathlib import Path

import pytest

import heuristics


def test_init_writes_a_network_with_coordinates_groups_and_names(rationalize):
    assert rationalize("init", "net").err == ""
    network = heuristics.read_network("net")
    assert set(network.zone_group) == {"urban", "suburban", "rural"}
    assert "Central Hospital" in network.facility_name
    assert network.zone_xy.shape == (12, 2)
    assert heuristics.Problem(network).today.cost == 0


def test_generate_follows_its_settings(rationalize):
    ran = rationalize("generate", "net", "network.zones=7", "network.seed=3", "network.uneven=true")
    assert "7 zones" in ran.out
    expected = heuristics.generate_network(zones=7, seed=3, uneven=True)
    assert heuristics.read_network("net").fingerprint == expected.fingerprint


@pytest.mark.parametrize("command", ["init", "generate"])
def test_tables_are_never_overwritten(rationalize, command):
    Path("Demand.csv").write_text("mine")
    assert rationalize(command, ".").code == 2
    assert (os.listdir(), Path("Demand.csv").read_text()) == (["Demand.csv"], "mine")


@pytest.mark.parametrize(
    ("words", "message"), [("", "one DIR"), ("net seed=3", "network.seed"), ("net network.zones=0", "network.zones=0")]
)
def test_bad_input(rationalize, words, message):
    ran = rationalize("generate", *words.split())
    assert (ran.code, os.listdir()) == (2, [])
    assert message in ran.err
