import pytest

from heuristics.cli.main import main
from heuristics.data.plans import read_plan
from heuristics.data.read import network_from_frames, read_network
from heuristics.data.write import write_network
from heuristics.errors import DataWarning, InputError

# In the network's order: Art at 007, Art at NA, Law at 007, Law at NA, Law at New.
SITES = {
    "offers": "facility,service,capacity,status,opening_cost\n"
    "NA,Law,100,,\n007,Law,50,,0\nNA,Art,30,,\n007,Art,30,Candidate,5\nNew,Law,60,,8\n",
    "facilities": "facility,status\nNA,\n007,\nNew,candidate\n",
    "travel": "zone,NA,007,New\nNorth,1,2,3\nSouth,4,3,1\n",
}


def test_candidates_are_closed_today(read, tmp_path):
    network = read(**SITES)
    assert network.today_plan.tolist() == [True, False, False, False, True]
    assert network.opening_cost.tolist() == [5, 0, 0, 0, 8]
    write_network(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").fingerprint == network.fingerprint
    assert read(**SITES | {"offers": SITES["offers"].replace(",8", ",9")}).fingerprint != network.fingerprint


def test_frames_give_candidates(read, folder):
    pandas = pytest.importorskip("pandas")
    frames = {file.stem: pandas.read_csv(file, dtype=str, keep_default_na=False) for file in folder(**SITES).iterdir()}
    assert network_from_frames(**frames).fingerprint == read(**SITES).fingerprint


def test_validate_counts_them(folder, capsys):
    assert main(["validate", str(folder(**SITES))]) == 0
    assert "2 offers with a capacity of 90, at an opening cost of 5 to 8" in capsys.readouterr().out


def test_an_opening_cost_is_not_read_without_candidates(read, clean):
    with pytest.warns(DataWarning, match="column not used: 'opening_cost'"):
        network = read(offers="facility,service,capacity,opening_cost\nNA,Law,100,?\n007,Law,50,3\nNA,Art,30,\n")
    assert network.opening_cost is None
    assert network.fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"flows": "zone,facility,service,flow\nNorth,New,Law,3\n"}, "flows to Law at New"),
        ({"receivers": "facility,receiver\nNew,NA\n"}, "receivers for Law at New"),
        ({"offers": SITES["offers"].replace("opening_cost", "load")}, "a load at Art at 007, Law at New"),
        ({"offers": SITES["offers"].replace(",,0", ",,2")}, "opening_cost for Law at 007, which exists"),
        ({"offers": SITES["offers"].replace(",,8", ",,")}, "row 6, column opening_cost: the cell is empty"),
        ({"offers": SITES["offers"].replace(",,8", ",keep,8")}, "keep or close for Law at New, but candidate"),
        ({"offers": SITES["offers"].replace("30,,", "30,candidate,1")}, "every offer of 'Art' is a candidate"),
        ({"facilities": SITES["facilities"].replace("007,", "007,close")}, "Art at 007, but close for the facility"),
    ],
)
def test_what_makes_no_sense_is_refused(refusal, tables, expected):
    assert expected in refusal(**SITES | tables)


@pytest.mark.parametrize(
    ("text", "closed"),
    [
        ("New\n007\n", [1, 0, 1, 0, 0]),
        ("facility,service\n007,\n007,Art\n", [0, 0, 1, 0, 1]),
        ("facility,service,action\nNA,Law,close\nNew,,open\n", [1, 0, 0, 1, 0]),
        ("facility,closed\nNA,0\n007,0\n", [1, 0, 0, 0, 1]),
        ("facility,service,closed\n007,Art,0\nNA,Art,1\n007,Law,0\nNA,Law,0\nNew,Law,1\n", [0, 1, 0, 0, 1]),
    ],
)
def test_a_plan_opens_and_closes(read, tmp_path, text, closed):
    (tmp_path / "plan.csv").write_text(text)
    assert read_plan(tmp_path / "plan.csv", read(**SITES)).tolist() == closed


def test_a_list_may_give_the_district_of_each_closure(clean, tmp_path):
    (tmp_path / "plan.csv").write_text("facility,zone\nNA,Riverside\n")
    with pytest.warns(UserWarning, match="not used"):
        assert read_plan(tmp_path / "plan.csv", clean).any()


@pytest.mark.parametrize("rows", ["North,NA\nSouth,007\n", "block 1,NA\nblock 2,NA\n"])
def test_an_assignment_is_no_plan(clean, tmp_path, rows):
    (tmp_path / "plan.csv").write_text(f"zone,facility\n{rows}")
    with pytest.raises(InputError, match="an assignment"):
        read_plan(tmp_path / "plan.csv", clean)
