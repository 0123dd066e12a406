import argparse
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest

from heuristics.cli import validate
from heuristics.data.read import read_network
from heuristics.data.write import write_network
from heuristics.errors import DataWarning
from heuristics.model import network as network_module
from heuristics.model.geography import travel as travel_module

LONG = "zone,facility,travel\n"


@pytest.fixture
def always_listed(monkeypatch):
    monkeypatch.setattr(travel_module, "LISTED_ABOVE_CELLS", 0)
    monkeypatch.setattr(travel_module, "LISTED_MOST_SHARE", 1)


def heard(folder):
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = read_network(folder)
    return network, [str(each.message).partition(": ")[2] for each in caught]


@pytest.mark.parametrize("pattern", range(16))
def test_a_list_reads_and_writes_as_its_matrix_does(pattern, folder, always_listed, tmp_path):
    pairs = ["North,NA", "North,007", "South,NA", "South,007"]
    cells = [str(i / 2) if pattern >> i & 1 else "" for i in range(4)]
    rows = "".join(f"{pair},{cell or ' Unreachable'}\n" for pair, cell in zip(pairs, cells, strict=True))
    matrix, expected = heard(folder(travel="zone,NA,007\nNorth,{},{}\nSouth,{},{}\n".format(*cells)))
    listed, messages = heard(folder(travel=LONG + rows))
    assert (matrix.listed_travel, len(listed.listed_travel.travel)) == (None, pattern.bit_count())
    assert (listed.fingerprint, messages) == (matrix.fingerprint, expected)
    write_network(listed, tmp_path / "copy")
    assert (tmp_path / "copy" / "travel.csv").read_text().startswith(LONG)
    assert heard(tmp_path / "copy")[0].fingerprint == matrix.fingerprint
    assert not {"travel", "distance"} & vars(listed).keys()


def test_only_long_travel_may_say_unreachable(refusal):
    assert "is not a finite number" in refusal(demand="zone,service,demand\nNorth,Law,unreachable\nSouth,Law,1\n")
    assert "is the file cut off?" in refusal(travel=LONG + "North,NA,unreachable\nSouth,007")


@pytest.mark.parametrize("source", ["travel", "coordinates", "flows"])
def test_memory_follows_the_rows(source, folder, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(network_module, "HASHED_AS_MATRIX_CELLS", 0)
    size = 4000
    rows = "".join(f"Z{i},F{i},{1 + i % 5}\n" for i in range(size))
    tables = {
        "offers": "facility,capacity\n" + "".join(f"F{i},3\n" for i in range(size)),
        "demand": "zone,demand\n" + "".join(f"Z{i},2\n" for i in range(size)),
        "travel": LONG + rows if source == "travel" else None,
        "flows": "zone,facility,flow\n" + rows if source == "flows" else None,
    }
    if source == "coordinates":
        tables["zones"] = "zone,x,y\n" + "".join(f"Z{i},{i},0\n" for i in range(size))
        tables["facilities"] = "facility,x,y\n" + "".join(f"F{i},{i + 1},0\n" for i in range(size))
    path = folder(**tables)
    tracemalloc.start()
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            validate.run(argparse.Namespace(words=[str(path)]))
            network = pickle.loads(pickle.dumps(read_network(path)))
            write_network(network, tmp_path / "copy")
            assert read_network(tmp_path / "copy").fingerprint == network.fingerprint
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < size * size * np.dtype(bool).itemsize
    expected = {"travel": "1 to 5, from the travel table", "coordinates": "0 to 4,000, from x", "flows": "not given"}
    assert expected[source] in capsys.readouterr().out
