import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from heuristics.errors import InputError
from heuristics.model import network as network_module
from heuristics.model.geography import travel as travel_module
from heuristics.model.geography.nearest import nearest_pairs
from heuristics.model.network import Network

ZONES, FACILITIES = 37, 90
KINDS = ["dense", "listed", "flat", "globe", "flat tree", "globe tree"]
# Of `make(travel=table())`, computed by a release that stored every table as a matrix.
RELEASED_FINGERPRINT = "c86c402107b142b63d21dc987943238668261590f1ed304752939b9051aa9124"


@pytest.fixture(autouse=True)
def small_thresholds(monkeypatch):
    monkeypatch.setattr(travel_module, "LISTED_ABOVE_CELLS", 0)
    monkeypatch.setattr(travel_module, "BLOCK_CELLS", 200)


def make(zones=ZONES, facilities=FACILITIES, **travel):
    """Ids are not padded, so the network's order differs from the caller's."""
    return Network(
        zones=[f"z{i}" for i in range(zones)],
        facilities=[f"f{i}" for i in range(facilities)],
        services=["s"],
        offer_facility=np.arange(facilities),
        offer_service=np.zeros(facilities, dtype=int),
        demand=1.0,
        **travel,
    )


def in_network_order(matrix):
    return matrix[np.ix_(*(sorted(range(size), key=str) for size in matrix.shape))]


def table():
    """A sixth of the pairs, with zeros, ties, and a zone and a facility that have none."""
    zone, facility = np.indices((ZONES, FACILITIES))
    matrix = np.where((zone * zone + facility * facility // 3) % 6 == 0, (zone + facility) % 7 / 4, np.inf)
    matrix[9], matrix[:, 9] = np.inf, np.inf
    return matrix


def as_sparse(matrix):
    zone, facility = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(matrix))).T
    return sparse.coo_array((matrix[zone, facility], (zone, facility)), shape=matrix.shape)


def measured(zone_xy, facility_xy, geographic):
    (x, y), (site_x, site_y) = zone_xy.T[:, :, None], facility_xy.T
    if not geographic:
        return np.sqrt((x - site_x) ** 2 + (y - site_y) ** 2)
    across = np.cos(np.radians(y)) * np.cos(np.radians(site_y)) * np.sin(np.radians(x - site_x) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(np.sin(np.radians(y - site_y) / 2) ** 2 + across, 1.0)))


def case(kind, seed, monkeypatch):
    """A network, and its (Z, F) travel worked out apart from it. Even seeds put the points on a grid, for ties."""
    rng = np.random.default_rng(seed)
    if kind in ("dense", "listed"):
        matrix = rng.permuted(table(), axis=1)
        return make(travel=matrix if kind == "dense" else as_sparse(matrix)), in_network_order(matrix)
    if "tree" in kind:
        monkeypatch.setattr(travel_module, "TREE_ABOVE_CELLS", 0)
    points = rng.uniform(-4, 4, (ZONES + FACILITIES, 2))
    points = (points if seed % 2 else points.round()) * (45, 22.5)  # as far as the poles and the date line
    places = {"zone_xy": points[:ZONES], "facility_xy": points[ZONES:], "geographic": "globe" in kind}
    return make(**places), in_network_order(measured(**places))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_every_view_of_travel_agrees_to_the_bit(kind, seed, monkeypatch):
    network, expected = case(kind, seed, monkeypatch)
    assert (network.listed_travel is not None) == (kind == "listed")
    assert network.has_travel_table == (kind in ("dense", "listed"))
    assert np.array_equal(network.travel_between(np.arange(ZONES)[:, None], np.arange(FACILITIES)), expected)
    assert network.travel_between(3, -1) == expected[3, -1]
    with pytest.raises(IndexError):
        network.travel_between(0, FACILITIES)
    assert network.smallest_travel == expected[expected > 0].min()
    assert not {"travel", "distance"} & vars(network).keys()
    again = dataclasses.replace(network)
    assert np.array_equal(again.distance, expected.T)
    assert again.smallest_travel == network.smallest_travel


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_nearest_pairs_match_a_full_sort(kind, seed, monkeypatch):
    network, matrix = case(kind, seed, monkeypatch)
    rng = np.random.default_rng(seed)
    for share in (1, 0.7, 0):
        zones, facilities = np.flatnonzero(rng.random(ZONES) < 0.8), np.flatnonzero(rng.random(FACILITIES) < share)
        for count in (1, 2, 5, 30, 1000, None):
            expected = []
            for zone in zones:
                ranked = sorted((trip, i) for i, trip in enumerate(matrix[zone, facilities]) if trip < np.inf)
                expected += sorted((zone, i, trip) for trip, i in ranked[:count])
            found = nearest_pairs(network, facilities, zones, count)
            assert list(zip(*found, strict=True)) == expected
            assert [each.dtype for each in found] == [np.int64, np.int64, np.float64]
    assert not {"travel", "distance"} & vars(network).keys()


def test_no_positive_travel(monkeypatch):
    monkeypatch.setattr(travel_module, "TREE_ABOVE_CELLS", 0)
    assert make(zone_xy=1.0, facility_xy=1.0).smallest_travel == np.inf
    empty = make(travel=sparse.csr_array((ZONES, FACILITIES)))
    assert empty.smallest_travel == empty.travel_between(1, 2) == np.inf
    assert nearest_pairs(empty, np.arange(FACILITIES), np.arange(ZONES), 3)[0].size == 0


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_array, sparse.csc_matrix, sparse.lil_array])
def test_sparse_input_is_its_matrix(form):
    network = make(travel=form(as_sparse(table())))
    assert network.fingerprint == make(travel=table()).fingerprint == RELEASED_FINGERPRINT
    assert np.array_equal(network.travel, in_network_order(table()))
    assert not network.travel.flags.writeable
    listed = network.listed_travel
    assert (listed.start.dtype, listed.facility.dtype, listed.shape) == (np.int64, np.int32, (ZONES, FACILITIES))


def test_zeros_on_a_stored_diagonal_are_pairs():
    network = make(2, 2, travel=sparse.dia_array(([[0, 3]], [0]), shape=(2, 2)))
    assert network.travel.tolist() == [[0, np.inf], [np.inf, 3]]


def test_small_or_full_tables_are_kept_as_a_matrix(monkeypatch):
    def listed(values):
        return make(2, 2, travel=sparse.coo_array((values, ([0, 1], [0, 1])))).listed_travel

    assert listed([1, 2]) is None
    assert listed([1, np.inf]).travel.tolist() == [1]
    monkeypatch.setattr(travel_module, "LISTED_ABOVE_CELLS", 4)
    assert listed([1, np.inf]) is None


@pytest.mark.parametrize(
    ("values", "zones", "shape", "expected"),
    [
        ([1, 2], [10, 10], (ZONES, FACILITIES), r"travel\[10, 2\] is stored twice"),
        ([1, np.nan], [0, 10], (ZONES, FACILITIES), r"travel\[10, 2\] is nan"),
        ([1, -1], [0, 10], (ZONES, FACILITIES), r"travel\[10, 2\] is -1"),
        ([1, 2], [0, 10], (FACILITIES, ZONES), r"travel has shape \(90, 37\); expected \(37, 90\)"),
    ],
)
def test_bad_sparse_input(values, zones, shape, expected):
    with pytest.raises(InputError, match=expected):
        make(travel=sparse.coo_array((values, (zones, [2, 2])), shape=shape))


def test_replace_keeps_the_list_or_takes_new_travel(monkeypatch):
    network = make(travel=as_sparse(table()), zone_xy=0.0, facility_xy=1.0)
    monkeypatch.setattr("heuristics.model.network.TRAVEL_FIELD_CELLS", 0)
    renamed = dataclasses.replace(network, zones=network.zones[::-1])
    assert renamed.listed_travel is not None
    assert "travel" not in vars(network)
    assert np.array_equal(renamed.travel, network.travel[::-1])
    assert (dataclasses.replace(network, travel=2.0).travel == 2).all()
    assert dataclasses.replace(network, travel=None).travel is None


def test_a_pickle_leaves_the_matrices_behind():
    network = make(travel=as_sparse(table()))
    before = pickle.dumps(network)
    assert network.travel[0, 0] == network.distance[0, 0] == network.travel_between(0, 0)
    assert len(pickle.dumps(network)) == len(before)
    assert pickle.loads(before).fingerprint == network.fingerprint


def test_a_huge_list_is_hashed_by_its_pairs(monkeypatch):
    monkeypatch.setattr(network_module, "HASHED_AS_MATRIX_CELLS", 0)
    tables = [table(), table() + 1, np.roll(table(), 1, axis=0), np.roll(table(), 1, axis=1)]
    hashes = [make(travel=as_sparse(each)).fingerprint for each in tables]
    assert len(set(hashes)) == len(tables)
    assert make(travel=as_sparse(table()).tocsc()).fingerprint == hashes[0]


def test_small_networks_do_not_import_scipy(tmp_path):
    (tmp_path / "offers.csv").write_text("facility,capacity\nA,5\n")
    (tmp_path / "demand.csv").write_text("zone,demand\nN,5\n")
    (tmp_path / "travel.csv").write_text("zone,facility,travel\nN,A,5\n")
    script = """
import sys, numpy as np, heuristics
from heuristics.model.geography.nearest import nearest_pairs
for network in (heuristics.read_network(sys.argv[1]), heuristics.generate_network()):
    assert network.smallest_travel and nearest_pairs(network, np.arange(1), np.arange(1), 1)
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
