import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from odf import opendocument, table

from heuristics.data import limits
from heuristics.data.read import network_from_frames, read_network
from heuristics.errors import DataWarning, InputError


@pytest.fixture
def frames():
    return {
        "offers": pd.DataFrame({"facility": [101, 102], "capacity": [1.234, 50], "max_expansion": [np.nan, 3]}),
        "demand": pd.DataFrame({"zone": ["NA", "007"], "demand": [6, 4.5]}),
        "travel": pd.DataFrame({"zone": ["NA", "007"], "101.0": [1, 4], 102.0: [2, 3]}),
    }


@pytest.fixture
def save(frames, tmp_path):
    def saved(suffix=".xlsx", **cells):
        path = tmp_path / f"Region{suffix}"
        with pd.ExcelWriter(path, engine="odf" if suffix == ".ods" else "openpyxl") as writer:
            for name, frame in frames.items():
                frame.to_excel(writer, sheet_name=f"{name.title()} ", startrow=2, startcol=1, index=False)
            for cell, value in cells.items():
                writer.book["Offers "][cell] = value
        return path

    return saved


def check(network):
    assert (network.facilities, network.zones) == (("101", "102"), ("007", "NA"))
    assert (network.capacity.tolist(), network.max_expansion.tolist()) == ([1.234, 50], [np.inf, 3])
    assert (network.demand.tolist(), network.travel.tolist()) == ([[4.5], [6]], [[4, 3], [1, 2]])


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_workbook(save, suffix):
    network = read_network(save(suffix))
    assert network.name == "Region"
    check(network)


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_rows_are_numbered_as_in_the_sheet(save, frames, suffix):
    frames["offers"].loc[1, "capacity"] = -1
    with pytest.raises(InputError, match="sheet Offers , row 5, column capacity: '-1' is negative"):
        read_network(save(suffix))


@pytest.mark.parametrize("value", ["#N/A", "=1+1"])
def test_an_error_or_an_uncalculated_formula_is_not_an_empty_cell(save, value):
    with pytest.raises(InputError, match=r"row 4, column max_expansion: .* is a spreadsheet error"):
        read_network(save(D4=value))


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(save):
    with pytest.raises(InputError, match=r"too large, .* 1,000,000 rows and 16,384 columns"):
        read_network(save(XFD1000000=1))


def test_repeated_cells_of_an_ods_count(tmp_path):
    book, sheet, row = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="offers"),
        table.TableRow(numberrowsrepeated=10**6),
    )
    row.addElement(table.TableCell(valuetype="float", value=1, numbercolumnsrepeated=1000))
    sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "big.ods")
    with pytest.raises(InputError, match="sheet offers: too large, with 1,000,000,000 cells"):
        read_network(tmp_path / "big.ods")


def test_unpacked_size_is_limited(save, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="bytes once unpacked"):
        read_network(save())


def test_a_damaged_workbook(save):
    path = save()
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="not a readable workbook"):
        read_network(path)


def test_a_mapping_beside_a_workbook_names_its_sheets(save):
    path = save()
    book = openpyxl.load_workbook(path)
    book["Offers "].title = "Beds"
    book.save(path)
    path.with_name("network.yaml").write_text("offers: {sheet: beds}")
    check(read_network(path))


def test_a_folder_may_hold_one_table_as_a_workbook(folder, clean):
    path = folder(travel=None)
    pd.DataFrame({"NA": [1, 4], "007": [2, 3]}, index=["North", "South"]).to_excel(path / "travel.xlsx")
    assert read_network(path).fingerprint == clean.fingerprint


def test_frames(frames):
    check(network_from_frames(**frames, flows=None))
    frames["travel"] = frames["travel"].set_index("zone").rename_axis(None)
    frames["offers"] = frames["offers"].convert_dtypes().set_index("facility", drop=False)
    check(network_from_frames(**frames))


def test_frames_with_several_index_levels(frames):
    long = frames["travel"].melt("zone", var_name="facility", value_name="travel")
    check(network_from_frames(**frames | {"travel": long.set_index(["zone", "facility"])}))


def test_frames_go_through_the_same_checks(frames):
    frames["offers"].loc[1, "capacity"] = np.nan
    with pytest.raises(InputError, match=r"the offers frame, row 1, column capacity: .*headroom=20%"):
        network_from_frames(**frames)
    frames["travel"].loc[0, 102.0] = np.nan
    with pytest.warns(DataWarning, match="no travel for 1 pair"):
        assert np.isnan(network_from_frames(**frames, missing_capacity=True).capacity[1])
    with pytest.raises(InputError, match="unknown table 'ofers'"):
        network_from_frames(ofers=frames["offers"])
    with pytest.raises(InputError, match="offers is a list"):
        network_from_frames(offers=[])


def test_an_error_in_an_ods_is_not_an_empty_cell(save, tmp_path):
    # LibreOffice saves an error as empty text, and marks it with an attribute of its own.
    error = b'<table:table-cell xmlns:c="c" office:value-type="string" office:string-value="" c:value-type="error">'
    with zipfile.ZipFile(save(".ods")) as source, zipfile.ZipFile(tmp_path / "error.ods", "w") as target:
        for name in source.namelist():
            content = re.sub(rb'<table:table-cell [^>]*office:value="3.0"[^>]*>', error, source.read(name), count=1)
            target.writestr(name, content)
    with pytest.raises(InputError, match=r"row 5, column max_expansion: .* is a spreadsheet error"):
        read_network(tmp_path / "error.ods")
