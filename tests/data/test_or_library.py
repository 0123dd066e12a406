import gzip
import json

import numpy as np
import pytest

from heuristics.cli.main import main
from heuristics.data.read import read_network
from heuristics.errors import DataWarning, InputError

TINY = " 2 3\n 10 100.\n 20 50.\n 4\n 8. 40.\n 2\n 30.\n 2. 5 5 10\n"
BLANK = TINY.replace(" 10 100", " capacity 100").replace(" 20 50", " capacity 50")


@pytest.fixture
def file(tmp_path):
    def write(text, name="tiny.txt"):
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["tiny", "tiny.txt", "tiny.txt.gz"])
def test_travel_is_cost_over_demand(file, name):
    network = read_network(file(TINY, name))
    assert (network.name, network.capacity.tolist(), network.benefit.tolist()) == ("tiny", [10, 20], [100, 50])
    assert network.demand.tolist() == [[4], [2], [5]]
    assert network.travel.tolist() == [[2, 10], [15, 1], [1, 2]]


@pytest.mark.parametrize("text", [BLANK, BLANK.replace("capacity", "0")])
def test_a_placeholder_needs_a_capacity(file, text):
    with pytest.raises(InputError, match=r"placeholders.*capacity=8000.*capacity=ample"):
        read_network(file(text))
    assert read_network(file(text), capacity=7).capacity.tolist() == [7, 7]
    with pytest.warns(DataWarning, match="placeholders"):
        assert np.isnan(read_network(file(text), missing_capacity=True).capacity).all()


def test_ample_capacity_replaces_that_of_the_file(file):
    assert read_network(file(TINY), capacity="ample").capacity.tolist() == [11, 11]


def test_a_customer_without_demand(file):
    path = file(TINY.replace(" 4\n", " 0\n"))
    with pytest.warns(DataWarning, match="so that its cost counts"):
        network = read_network(path, capacity="ample")
    assert (network.demand[0] * network.travel[0]).tolist() == [8, 40]
    with pytest.warns(DataWarning, match="costs are left out"):
        assert read_network(path).demand[0] == 0


@pytest.mark.parametrize(
    ("text", "capacity", "expected"),
    [
        (TINY[:-4], None, "cut short at customer 3"),
        ("2 3\n10 100", None, "cut short at site 2"),
        (TINY + "7", None, "another format"),
        (TINY.replace("30.", "x"), None, "customer 2 has 'x'"),
        (TINY.replace("50.", "capacity"), None, "site 2 has 'capacity'"),
        ("0 0", None, "at least one of each"),
        (TINY, "lots", "expected a number or ample"),
        (TINY, -1, "capacity"),
    ],
)
def test_faults_are_named(file, text, capacity, expected):
    with pytest.raises(InputError, match=expected):
        read_network(file(text), capacity=capacity)


def test_tables_take_no_capacity(folder):
    with pytest.raises(InputError, match="OR-Library"):
        read_network(folder(), capacity=5)


def test_a_command_solves_the_uncapacitated_problem(file, capsys, tmp_path):
    settings = ["capacity=ample", "rule=closest", "target=0", "benefit_weight=1", "travel_weight=1"]
    assert main(["solve", str(file(BLANK)), *settings, "--json", "--out", str(tmp_path / "out")]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(50 + 40 + 2 + 10)
