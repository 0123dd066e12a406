import dataclasses
import pickle

import numpy as np
import pytest

from heuristics import Network, network_from_frames, read_network, write_network
from heuristics.cli.main import main
from heuristics.data.write import write_workbook
from heuristics.errors import DataWarning, InputError

FIELDS = ("min_load", "service_min_load", "requires", "coverage", "groups")
STATED = {
    "offers": "facility,service,capacity,min_load\nNA,Law,100,\n007,Law,50,0\nNA,Art,30,5\n",
    "demand": "zone,service,demand\nNorth,Law,60\nSouth,Law,45\nNorth,Art,20\n",
    "travel": "zone,NA,007\nNorth,1,2\nSouth,4,3\n",
    "zones": "zone,group\nSouth,Rural\nNorth,\n",
    "services": "service,min_load\nlaw,40\n",
    "requires": "service,requires\nart,LAW\nArt,Law\n",
    "coverage": "within,share,service,group\n3,92.7%,,\n2,0.5,law,rural\n",
    "groups": "zone,group,share\nnorth,Old,25%\nSouth,Old,0.5\nNorth,rural,0.1\n",
}


def built(**changes):
    """The network of `STATED`, with its ids out of order."""
    given = {
        "zones": ["South", "North"],
        "facilities": ["NA", "007"],
        "services": ["Law", "Art"],
        "offer_facility": [0, 1, 0],
        "offer_service": [0, 0, 1],
        "capacity": [100, 50, 30],
        "demand": [[45, 0], [60, 20]],
        "travel": [[4, 3], [1, 2]],
        "zone_group": ["Rural", ""],
        "min_load": [np.nan, 0, 5],
        "service_min_load": [40, np.nan],
        "requires": [("art", "Law")],
        "coverage": [(3, 0.927), (2, 0.5, "law", "rural")],
        "groups": {"rural": [0, 0.1], "Old": [0.5, 0.25]},
    }
    return Network(**given | changes)


def shares(network):
    return {name: each.tolist() for name, each in network.group_shares.items()}


def cells(table):
    header, *rows = (line.split(",") for line in table.splitlines())
    return header, rows


def test_the_constructor_sorts_and_respells():
    network = built()
    np.testing.assert_array_equal(network.min_load, [5, 0, np.nan])
    np.testing.assert_array_equal(network.service_min_load, [np.nan, 40])
    assert network.requires == (("Art", "Law"),)
    assert network.coverage == ((2, 0.5, "Law", "Rural"), (3, 0.927, None, None))
    assert shares(network) == {"Old": [0.25, 0.5], "Rural": [0.1, 1]}


def test_each_field_counts_in_the_fingerprint_and_survives_copying():
    variants = [built(), built(groups={"Old": [0.5, 0.3]}), *(built(**{name: None}) for name in FIELDS)]
    assert len({each.fingerprint for each in variants}) == len(variants)
    assert dataclasses.replace(built()).fingerprint == built().fingerprint
    assert pickle.loads(pickle.dumps(built())).fingerprint == built().fingerprint


def test_empty_fields_are_none_as_in_a_pickle_that_lacks_them(clean):
    empty = built(zone_group="", min_load=np.nan, service_min_load=[], requires=[], coverage=(), groups={})
    for name in FIELDS:
        assert vars(empty).pop(name) is None
    loaded = pickle.loads(pickle.dumps(empty))
    assert loaded.fingerprint == dataclasses.replace(loaded).fingerprint == clean.fingerprint_without(FIELDS)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_load": [1, -1, 1]}, r"min_load\[1\] is -1"),
        ({"service_min_load": [1, 2, 3]}, "service_min_load has shape"),
        ({"requires": [("Art", "Maths")]}, "unknown service 'Maths'"),
        ({"requires": [("Art", "art")]}, "'Art' requires itself"),
        ({"requires": ("Art", "Law")}, r"expected \(service, required service\)"),
        ({"coverage": [(3, 95)]}, "share is 95.0; expected a share from 0 to 1"),
        ({"coverage": [(np.nan, 1)]}, "within is nan"),
        ({"coverage": [(3, 1, None, "young")]}, "unknown group 'young'"),
        ({"travel": None, "flow_zone": [0], "flow_offer": [0], "flow": [1]}, "coverage needs travel"),
        ({"groups": {"Old": [2, 0]}}, r"groups\['Old'\]\[0\] is 2"),
        ({"groups": {"Old": 1, "old": 1}}, "listed twice"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(InputError, match=message):
        built(**changes)


def test_a_folder_and_a_workbook_give_the_network(read, tmp_path):
    assert read(**STATED).fingerprint == built().fingerprint
    write_workbook(tmp_path / "book.xlsx", {name: cells(table) for name, table in STATED.items()})
    assert read_network(tmp_path / "book.xlsx").fingerprint == built().fingerprint


def test_frames_and_parquet_give_the_network(folder):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    frames = {name: pandas.DataFrame(cells(table)[1], columns=cells(table)[0]) for name, table in STATED.items()}
    frames["coverage"] = frames["coverage"].assign(within=[3, 2], share=[0.927, 0.5], group=[None, "Rural"])
    assert network_from_frames(**frames).fingerprint == built().fingerprint
    path = folder(**STATED | {"coverage": None})
    frames["coverage"].to_parquet(path / "coverage.parquet")
    assert read_network(path).fingerprint == built().fingerprint
    with pytest.warns(DataWarning), pytest.raises(InputError, match="no column 'within'"):
        network_from_frames(**frames | {"coverage": frames["groups"]})


@pytest.mark.parametrize(
    "changes",
    [{}, {"min_providers": [2, 0]}, {"zone_group": "Rural", "groups": {"nobody": 0, "Rural": 0, "=Total": 1 / 3}}],
)
def test_written_tables_read_back(changes, tmp_path):
    write_network(built(**changes), tmp_path)
    assert read_network(tmp_path).fingerprint == built(**changes).fingerprint


def test_the_groups_table_wins_for_the_zones_that_it_lists(read):
    zones = "zone,group\nSouth,Rural\nNorth,Rural\n"
    assert shares(read(zones=zones, groups="zone,group,share\nSouth,rural,0\n")) == {"Rural": [1, 0]}
    assert shares(read(groups="zone,group\nSouth,Old\n")) == {"Old": [0, 1]}
    with pytest.warns(DataWarning, match="row 3, column share: an empty share is read as 1"):
        assert shares(read(groups='zone;group;share\nSouth;Old;"12,5 %"\nNorth;Old;\n')) == {"Old": [1, 0.125]}


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("services", "service,min_load\nLaw,-4\n", "row 2, column min_load: '-4' is negative"),
        ("offers", STATED["offers"].replace(",5\n", ",few\n"), "row 4, column min_load: 'few' is not a finite"),
        ("requires", "service,requires\nArt,Lwa\n", "row 2, column requires: 'Lwa' is not a service"),
        ("requires", "service,requires\nArt,art\n", "row 2, column requires: 'art' is the service itself"),
        ("requires", "service,requires\nArt,\n", "row 2, column requires: the cell is empty"),
        ("coverage", "within,share\n3,95\n", "row 2, column share: '95' is above 1"),
        ("coverage", "within,share\n3,101%\n", "row 2, column share: '101%' is above 100%"),
        ("coverage", "within,share\n3,1\n4,\n", "row 3, column share: the cell is empty"),
        ("coverage", "within,share\nnear,1\n", "row 2, column within: 'near' is not a finite number"),
        ("coverage", "within,share,service\n3,1,\n3,1,Maths\n", "row 3, column service: 'Maths' is not a service"),
        ("coverage", "within,share,group\n3,1,Young\n", "row 2, column group: 'Young' is not a group"),
        ("coverage", 'within,share\n3,"1\n', "row 2: a quotation mark is not closed"),
        ("coverage", b"within,share,group\n3,1,\xc3\xa9\xff\n", "row 2: damaged text"),
        ("groups", "zone,group\nEast,Old\n", "row 2, column zone: 'East' is not a zone"),
        ("groups", "zone,group\nNorth,\n", "row 2, column group: the cell is empty"),
        ("groups", "zone,group\nNorth,Old\nnorth,old\n", "row 3, column zone: 'north' repeats the zone and group"),
        ("groups", "zone,group,share\nNorth,Old,%\n", "row 2, column share: '%' is not a finite number"),
    ],
)
def test_a_bad_cell_is_an_error(refusal, table, text, message):
    assert f"{table}.csv, {message}" in refusal(**{table: text})


def test_a_stray_byte_does_not_hide_a_standard(refusal):
    assert "requires.csv: this is not a text file" in refusal(requires="service,requires\nArt\0,Law\n")


def test_coverage_needs_travel(refusal):
    flows = "zone,facility,service,flow\nNorth,NA,Law,5\n"
    assert "coverage.csv: coverage needs a travel" in refusal(travel=None, flows=flows, coverage="within,share\n3,1\n")


@pytest.mark.parametrize(
    "files",
    [
        {"groups.csv": "group,manager\nA,Smith\n"},
        {"coverage.csv": "service,share\nLaw,5,6\n", "coverage.txt": "mode: set\n"},
        {"requires.txt": ""},
        {"coverage.xlsx": b"\0\1"},
    ],
)
def test_an_unrelated_file_is_only_warned_of(read, clean, files):
    with pytest.warns(DataWarning, match="not read as the .* table") as caught:
        assert read(**files).fingerprint == clean.fingerprint
    assert len(caught) == len(files)


def test_an_unrelated_sheet_and_one_that_holds_another_table(read, tmp_path):
    tables = {name: STATED[name] for name in ("offers", "demand", "travel")}
    sheets = tables | {"Groups": STATED["zones"], "Coverage": "insurer,share\nA,2\n"}
    write_workbook(tmp_path / "book.xlsx", {name: cells(table) for name, table in sheets.items()})
    (tmp_path / "network.yaml").write_text("zones: {sheet: Groups}")
    with pytest.warns(DataWarning, match="sheet Coverage: not read as the coverage table"):
        network = read_network(tmp_path / "book.xlsx")
    assert network.fingerprint == read(**tables, zones=STATED["zones"]).fingerprint


def test_writing_spares_an_unrelated_file(clean, tmp_path):
    target = tmp_path / "target"
    target.mkdir()
    (target / "groups.csv").write_text("zone,group\nNorth,Old\n")
    with pytest.raises(InputError, match=r"already holds groups\.csv"):
        write_network(clean, target)
    (target / "groups.csv").write_text("group,manager\nA,Smith\n")
    with pytest.raises(InputError, match=r"already holds groups\.csv"):
        write_network(built(), target)
    write_network(clean, target)
    assert "Smith" in (target / "groups.csv").read_text()


def test_network_yaml_describes_the_tables(read, refusal):
    mapping = """
offers: {constants: {min_load: 7}}
requires: {file: needs.csv, columns: {requires: Needs}, constants: {service: Art}}
groups: {file: census.csv, columns: {zone: Area, share: Part}, unknown: drop, duplicates: sum}
coverage: {columns: {within: Minutes}, where: {Year: 2025}, constants: {share: 90%}, unknown: drop}
"""
    files = {
        "network.yaml": mapping,
        "needs.csv": "Needs\nLaw\n",
        "census.csv": "Area,group,Part\nNorth,Old,10%\nNorth,Old,0.4\nNorth,Poor,1\nWest,Old,1\n",
        "coverage.csv": "Year,Minutes,group\n2024,9,\n2025,3,\n2025,4,old\n2025,5,Young\n",
    }
    network = read(**files)
    assert network.min_load.tolist() == [7, 7, 7]
    assert network.requires == (("Art", "Law"),)
    assert shares(network) == {"Old": [0.5, 0], "Poor": [1, 0]}
    assert network.coverage == ((3, 0.9, None, None), (4, 0.9, None, "Old"))
    assert "no column 'within'" in refusal(**{"network.yaml": "coverage: coverage.csv", "coverage": "share\n1\n"})
    summed = {"network.yaml": "coverage: {duplicates: sum}", "coverage": "within,share\n3,0.1\n4,0.2\n"}
    assert "standards do not add up" in refusal(**summed)


def test_a_standard_cannot_name_the_only_service(read, refusal):
    tables = {"offers": "facility,capacity\nNA,9\n007,9\n", "demand": "zone,demand\nNorth,1\nSouth,2\n"}
    tables["coverage"] = "within,share,service\n3,1,stroke\n"
    assert "'stroke' is not a service" in refusal(**tables)
    assert read(**tables, **{"network.yaml": "service: Stroke"}).coverage == ((3, 1, "Stroke", None),)


def test_validate_says_what_the_tables_state(folder, capsys):
    assert main(["validate", str(folder(**STATED))]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[-7:] == [
        "Least load 0 to 5 for 2 offers, from the offers table",
        "40 for Law",
        "Requires Art requires Law",
        "Coverage 50% of demand within 2, for Law, in the group Rural",
        "92.7% of demand within 3, for each service",
        "Groups Old: 34.0% of demand, in 2 zones",
        "Rural: 42.4% of demand, in 2 zones",
    ]
