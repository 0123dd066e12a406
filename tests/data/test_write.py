import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pytest

from heuristics.data import write
from heuristics.data.atomic import write_atomic
from heuristics.data.plans import read_plan
from heuristics.data.read import read_network
from heuristics.data.write import write_csv, write_network, write_workbook
from heuristics.errors import InputError
from heuristics.model.network import Network

AWKWARD = [
    "=1+1",
    "'=1+1",
    "+44 ward",
    "@home",
    "-5",
    "'t Zand",
    'a "b", c;d',
    "007",
    "7",
    "King’s",
    "[red]${x}",
    "a\nb",
]


def with_facilities(ids):
    count = len(ids)
    return Network(
        zones=["=A1", "z"],
        facilities=ids,
        services=["=SUM(A:A)"],
        offer_facility=np.arange(count),
        offer_service=np.zeros(count, dtype=int),
        capacity=1,
        demand=[[1], [2]],
        travel=np.arange(2 * count).reshape(2, count) / 7,
    )


def test_csv_cells(tmp_path):
    write_csv(tmp_path / "a.csv", ["=x", "y"], [("=1+1", -2.0), (np.True_, np.float64(0.1)), (None, np.nan)])
    assert (tmp_path / "a.csv").read_bytes() == b"'=x,y\r\n'=1+1,-2\r\n1,0.1\r\n,\r\n"


def test_workbook_cells(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"s": (list("abcd"), [("=1+1", np.int64(3), "007", np.nan)])})
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["s"][2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), (3, "n"), ("007", "s"), (None, "n")]


def test_awkward_ids_survive_in_networks_and_plans(tmp_path):
    network = with_facilities(AWKWARD)
    write_network(network, tmp_path / "net")
    assert read_network(tmp_path / "net").fingerprint == network.fingerprint
    closed = np.arange(network.offer_count) % 3 == 0
    plan = ["facility", "service", "closed"], [(*offer, bit) for offer, bit in zip(network.offers, closed, strict=True)]
    write_csv(tmp_path / "plan.csv", *plan)
    write_workbook(tmp_path / "plan.xlsx", {"summary": (["cost"], [[1]]), "plan": plan})
    for name in ("plan.csv", "plan.xlsx"):
        assert read_plan(tmp_path / name, network).tolist() == closed.tolist()


@pytest.mark.parametrize("ids", [["1", "1.0"], [" a"], ["Total"], [""]])
def test_ids_that_would_not_read_back_are_refused(tmp_path, ids):
    with pytest.raises(InputError, match="would not read back"):
        write_network(with_facilities(ids), tmp_path / "net")
    assert not (tmp_path / "net").exists()


def test_large_demand_is_wide(tmp_path, clean, monkeypatch):
    monkeypatch.setattr(write, "_LONG_DEMAND_ROWS", 3)
    write_network(clean, tmp_path / "net")
    assert (tmp_path / "net/demand.csv").read_text() == "zone,Art,Law\nNorth,20,60\nSouth,0,45\n"


@pytest.mark.parametrize("name", ["offers.csv", "Flows.xlsx", "network.yaml"])
def test_tables_are_never_overwritten_or_mixed(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"already holds {name}"):
        write_network(read_network("campania"), tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    (tmp_path / "old").write_text("old")
    calls = iter([True, False, False])

    def full_disk(descriptor):
        if not next(calls):
            raise OSError("no space")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        write_network(read_network("campania"), tmp_path)
    with pytest.raises(OSError, match="no space"):
        write_atomic(tmp_path / "old", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old", "old")]


def test_concurrent_writers_leave_one_whole_file(tmp_path):
    contents = [bytes([i]) * 50_000 for i in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda content: write_atomic(tmp_path / "a", content), contents))
    assert [file.read_bytes() in contents for file in tmp_path.iterdir()] == [True]
