"""Files as they are published: packed, merged, annotated, and with more in them than is needed."""

import datetime
import gzip
import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas
import pytest

from heuristics import DataWarning, InputError, read_network, solve, write_network
from tests.conftest import FIXTURES
from tests.data.conftest import CLEAN, heard, zipped

TRAVEL = CLEAN["travel"].encode()


def workbook(rows, *merged, hidden=(), state="visible"):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    if state != "visible":
        book.active.title, book.active.sheet_state = "offers", state
        book.active = book.create_sheet("cover")
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("travel.csv.gz", gzip.compress(TRAVEL)),
        ("Travel.CSV.zip", zipped(**{"data/times 2024.csv": TRAVEL, "README.txt": "x", "__MACOSX/._t.csv": "x"})),
        ("travel.zip", zipped(**{"travel.csv": TRAVEL, "other.csv": "x"})),
        ("travel.parquet", pandas.DataFrame({"NA": [1, 4.0], "007": [2, 3]}, ["North", "South"]).to_parquet()),
        ("travel.parquet", pandas.read_csv(io.BytesIO(TRAVEL), index_col=0).rename_axis("LSOA").to_parquet()),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_packed_tables(read, clean, name, data):
    network, said = heard(lambda: read(travel=None, **{name: data}))
    assert network.fingerprint == clean.fingerprint
    assert ["is read for travel, and not" in each for each in said] == [True] * name.endswith("zip")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("travel.csv.gz", gzip.compress(TRAVEL)[:-9], "cannot be unpacked"),
        ("travel.csv.gz", gzip.compress(b"0" * 5000), "once unpacked; the limit is 1,000"),
        ("travel.zip", zipped(**{"a.csv": "x", "b.csv": "y"}), "found a.csv, b.csv"),
        ("travel.zip", b"text", "cannot be unpacked"),
        ("travel.parquet", b"text", "not a readable Parquet file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_packed_faults(refusal, monkeypatch, name, data, message):
    monkeypatch.setattr("heuristics.data.limits.FILE_BYTES", 1000)
    assert message in refusal(travel=None, **{name: data})


def test_unread_files_are_named_in_one_line_and_system_files_are_not(read, clean):
    extra = {"old.xlsx": "x", "travel.csv.gz": "x", "~$travel.xlsx": "x", "._offers.csv": "x", ".DS_Store": "x"}
    network, said = heard(lambda: read(**extra))
    assert network.fingerprint == clean.fingerprint
    assert [each.partition(": ")[2] for each in said] == ["files not read: 'old.xlsx', 'travel.csv.gz'"]


def test_a_file_that_may_be_a_missing_table_gets_a_hint(folder):
    path = folder(travel=None, flows="zone,facility,service,flow\nNorth,NA,Law,1\n", distances=CLEAN["travel"])
    assert "if 'distances.csv' is the travel table" in heard(lambda: read_network(path))[1][0]


def test_unused_columns_are_named_in_one_line(read):
    (line,) = heard(lambda: read_network(FIXTURES / "status-warning-noise"))[1]
    assert line.endswith("columns not used: '2011 Probation Status', '2012 Probation Status', 'ServiceTier'")
    offers = "facility,service,capacity,unit cost\nNA,Law,100,1\n007,Law,50,1\nNA,Art,30,1\n"
    assert heard(lambda: read(offers=offers))[1][0].endswith("did you mean 'expansion_cost' for 'unit cost'?")


@pytest.mark.parametrize(
    ("name", "cost", "notice"),
    [
        ("merged-status", 322.13, None),
        ("vertical-merged-optional", 230.73, None),
        ("merged-id-cells", 230.73, None),
        ("notes-offers", 230.73, "skipped as notes"),
        ("notes-zones", 230.73, "skipped as notes"),
        ("travel-hmm", 230.73, "read as minutes"),
        ("travel-duration", 230.73, "read as minutes"),
    ],
)
def test_workbooks(name, cost, notice):
    network, said = heard(lambda: read_network(FIXTURES / "workbooks" / f"{name}.xlsx"))
    assert solve(network, target=400).cost == pytest.approx(cost, abs=0.005)
    assert [notice in each for each in said] == [True] * bool(notice)


def test_zeros_that_are_only_a_format_are_named_as_the_cause():
    with pytest.raises(InputError, match=r"did you mean '001'\? A spreadsheet drops leading zeros"):
        read_network(FIXTURES / "workbooks" / "zeros-by-format.xlsx")


def test_merged_titles_bands_and_columns(read, clean):
    rows = [["Travel in 2024"], ["zone", "To"], [None, "NA", "007"], ["North", 1, 2], ["South", 4, 3]]
    data = workbook(rows, "A1:C1", "A2:A3", "B2:C2")
    assert read(travel=None, **{"travel.xlsx": data}).fingerprint == clean.fingerprint
    rows = [
        ["facility", None, "service", "capacity"],
        ["NA", None, "Art", 30],
        [None, None, "Law", 100],
        [],
        ["007", None, "Law", 50],
    ]
    data = workbook(rows, "A1:B1", "A2:B4", "A5:B5")
    assert read(offers=None, **{"offers.xlsx": data}).fingerprint == clean.fingerprint


def test_hidden_rows_and_sheets_are_read_with_a_notice(read, clean):
    data = workbook([line.split(",") for line in CLEAN["offers"].split()], hidden=[3, 9], state="hidden")
    network, said = heard(lambda: read(offers=None, **{"offers.xlsx": data}))
    assert network.fingerprint == clean.fingerprint
    for words, line in zip(
        ("sheet not read: 'cover'", "sheet is hidden", "1 hidden row read all the same (3)"), said, strict=True
    ):
        assert words in line


def test_times_are_minutes(read, refusal):
    rows = [
        ["zone", "NA", "007"],
        ["North", datetime.timedelta(hours=25), "0:02:30"],
        ["South", 0, datetime.time(1, 5)],
    ]
    network = heard(lambda: read(travel=None, **{"travel.xlsx": workbook(rows)}))[0]
    assert (network.travel.tolist(), network.units) == ([[2.5, 1500], [65, 0]], {"travel": "minutes"})
    rows[1][1:] = datetime.date(1900, 1, 1), "PT25H05M00S"
    assert heard(lambda: read(travel=None, **{"travel.xlsx": workbook(rows)}))[0].travel[0].tolist() == [1505, 1440]
    assert "'4' is not a time" in refusal(travel="zone,NA,007\nNorth,0:01,0:02\nSouth,4,0:03\n")


@pytest.mark.parametrize(
    "notes", ["Source: returns, 2025\n", "\nFigures are rounded to five\n* provisional\n", "Notes\n".join("\n\n")]
)
def test_notes_under_a_table(read, clean, notes):
    network, said = heard(lambda: read(offers=CLEAN["offers"] + notes))
    assert (network.fingerprint, ["skipped as notes" in each for each in said]) == (clean.fingerprint, [True])


def test_a_short_last_row_is_no_note(read, refusal):
    tables = {
        "demand": "zone,demand\nNorth,60\nSouth,45\n",
        "travel": "zone,NA,St Mary of the Angels\nNorth,1,2\nSouth,4,3\n",
    }
    assert (
        read(offers="facility,capacity\nNA,100\nSt Mary of the Angels,\n", missing_capacity=True, **tables).offer_count
        == 2
    )
    assert "row 3" in refusal(offers="facility,service,capacity\nNA,Law,100\nNote: see below\n007,Law,50\nNA,Art,30\n")


@pytest.mark.parametrize(
    "offers",
    [
        "facility,capacity\nNA,100\n\nBirch Lane Primary School,\n",
        "comment,facility,capacity\n,NA,100\nNote: estimate,Birch Lane Primary School,5\n",
    ],
)
def test_rows_that_only_look_like_notes(read, offers):
    tables = {"demand": "zone,demand\nNorth,60\n", "travel": "zone,NA,Birch Lane Primary School\nNorth,1,2\n"}
    assert heard(lambda: read(offers=offers, missing_capacity=True, **tables))[0].offer_count == 2


def test_a_note_does_not_swallow_the_rows_below_it(refusal):
    table = "facility,receiver,service\n007,NA,\nNote: phase two\nNA,007,\n"
    assert "'Note: phase two'" in refusal(receivers=table, **{"network.yaml": "receivers: receivers.csv"})


def test_a_merged_number_gets_a_warning(read):
    rows = [["facility", "service", "capacity"], ["NA", "Law", 100], ["007", "Law", None], ["NA", "Art", 30]]
    network, said = heard(lambda: read(offers=None, **{"offers.xlsx": workbook(rows, "C2:C3")}))
    assert (network.capacity.tolist(), "for each of its rows (C2)" in said[0]) == ([30, 100, 100], True)


def test_a_service_without_demand_that_is_nearly_another(read):
    said = heard(lambda: read(offers="facility,service,capacity\nNA,Law,100\n007,Laws,50\nNA,Art,30\n"))[1]
    assert said[0].endswith("did you mean 'Law' for 'Laws'?")


def test_one_id_is_one_place_and_lost_flow_is_counted(tmp_path):
    network, said = heard(lambda: read_network(FIXTURES / "no-self-distance"))
    assert (np.diag(network.travel).tolist(), len(said)) == ([0, 0, 0], 1)
    assert solve(network, target=0).outcome.load == pytest.approx([390, 100, 250], abs=0.01)
    cut = replace(network, travel=np.where(np.eye(3), np.inf, network.travel))
    write_network(cut, tmp_path / "cut")
    again, said = heard(lambda: read_network(tmp_path / "cut"))
    assert again.fingerprint == cut.fingerprint
    assert "flow of 740 in 3 rows (100% of all) has no travel" in said[-1]


@pytest.mark.parametrize(("other", "own"), [("9", 0), ("unreachable", 0), ("", np.inf)])
def test_an_empty_diagonal_is_unreachable_in_a_matrix_with_other_gaps(read, other, own):
    tables = {"offers": "facility,capacity\nA,50\nB,50\nC,50\n", "demand": "zone,demand\nA,10\nB,20\nC,25\n"}
    network, said = heard(lambda: read(travel=f"zone,A,B,C\nA,,4,{other}\nB,4,,5\nC,9,5,\n", **tables))
    assert np.diag(network.travel).tolist() == [own] * 3
    assert ("If they are one place, write 0" if own else "taken as 0") in said[0]


def test_an_id_that_looks_like_a_note_reads_back(clean, tmp_path):
    network = replace(clean, zones=["Hill", "Key: West"], facilities=["Ash", "Source: the mill"])
    write_network(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").fingerprint == network.fingerprint


@pytest.mark.parametrize("other", ["zones.dbf", "LICENCE.txt"])
def test_a_zipped_shapefile_that_cannot_be_the_table_is_left_out(read, clean, other):
    network, said = heard(lambda: read(**{"zones.zip": zipped(**{"zones.shp": "x", other: "x"})}))
    assert network.fingerprint == clean.fingerprint
    assert said[0].startswith("the GIS file of zones is not read") and "must come with it" in said[0]


def test_numbers_that_only_happen_to_match_are_not_one_place(read):
    tables = {"offers": "facility,capacity\n1,50\n2,50\n", "demand": "zone,demand\n1,10\n2,20\n"}
    network = heard(lambda: read(travel="zone,1,2\n1,9,1\n2,4,\n", **tables))[0]
    assert network.travel[1, 1] == np.inf
    tables["demand"] += "3,5\n4,5\n"
    network = heard(lambda: read(travel="zone,1,2\n1,,40\n2,35,\n3,5,9\n4,7,3\n", **tables))[0]
    assert network.travel[1, 1] == np.inf


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sparse-travel-extra-ids", "ignored 1 facility that no offer uses: 'Charter'"),
        ("degrees-as-grid", "call the columns lon and lat"),
        ("load-ignored", "Ash (load 380, flows 25)"),
    ],
)
def test_warnings(name, words):
    with pytest.warns(DataWarning) as caught:
        read_network(FIXTURES / name)
    assert any(words in str(each.message) for each in caught)


def test_a_few_codes_that_are_in_both_lists_are_not_one_place(read):
    tables = {"offers": "facility,capacity\n101,9\n500,9\n600,9\n", "demand": "zone,demand\n101,1\n102,1\n103,1\n"}
    travel = "zone,facility,travel\n101,500,3\n101,600,4\n102,101,2\n102,500,5\n103,101,1\n103,600,2\n"
    network = heard(lambda: read(travel=travel, **tables))[0]
    assert network.travel_between(np.array([0]), np.array([0])).tolist() == [np.inf]
