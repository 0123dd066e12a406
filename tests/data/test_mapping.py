import warnings

import numpy as np
import pytest

from heuristics.data import limits
from heuristics.data.read import read_network
from heuristics.errors import InputError

OWN_NAMES = {
    **dict.fromkeys(("offers", "demand", "travel")),
    "cases.csv": "sector,n_patients\nPS1,30\nPS2,12\n",
    "car.csv": "sector,clinic_1,clinic_2\nPS2,5,6\nPS1,7,8\n",
    "network.yaml": "service: NO\ndemand:\n  file: cases.csv\n  columns: {zone: sector, demand: n_patients}\n"
    "travel: car.csv\n",
}


def test_without_offers_every_facility_of_the_matrix_offers_the_service(read, refusal):
    network = read(missing_capacity=True, **OWN_NAMES)
    assert network.offers == (("clinic_1", "NO"), ("clinic_2", "NO"))
    assert (network.demand.tolist(), network.travel.tolist()) == ([[30], [12]], [[7, 8], [5, 6]])
    assert np.isnan(network.capacity).all()
    assert "headroom=20%" in refusal(**OWN_NAMES)


@pytest.mark.parametrize(
    "travel",
    [
        ",PS1,PS2\nclinic_1,7,5\nclinic_2,8,6\n",
        "from,to,time\nPS1,clinic_1,7\nPS1,clinic_2,8\nPS2,clinic_1,5\nPS2,clinic_2,6\n",
    ],
)
def test_offers_are_implied_by_any_form_of_travel(read, travel):
    assert read(missing_capacity=True, **OWN_NAMES | {"car.csv": travel}).travel.tolist() == [[7, 8], [5, 6]]


def test_a_mapped_column_wins_and_marks_and_encoding_are_settled(read):
    warnings.filterwarnings("ignore", ".*column not used")
    network = read(
        facilities='facility,benefit,saving,name\nNA,1,"1,234",Łódź\n007,1,5,x\n'.encode("cp1250"),
        **{"network.yaml": "encoding: cp1250\nfacilities:\n  decimal: .\n  columns: {benefit: Saving}\n"},
    )
    assert (network.facility_benefit.tolist(), network.facility_name[1]) == ([5, 1234], "Łódź")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ofers: a.csv", "network.yaml, line 1: unknown key 'ofers'; expected one of offers, demand"),
        ("offers:\n  columns: {size: a}", "line 2: unknown key 'size'"),
        ("offers:\n  columns: {capacity: beds}", "no column 'beds', which network.yaml gives for capacity"),
        ("offers: a.csv\noffers: b.csv", "line 2: offers is given twice"),
        ("offers: absent.csv", "absent.csv: no such file"),
        ("flows: {columns: {flow: n}}", "there is no flows.csv"),
        ("offers: [", "not valid YAML"),
        ("- offers", "expected `key: value` lines"),
        ("decimal: comma", "decimal is 'comma'"),
        ("encoding: klingon", "unknown encoding 'klingon'"),
        ("offers: ${oc.env:HOME}", "${oc.env:HOME}: no such file"),
        ("service: !!python/object/apply:print [1]", "expected one piece of text"),
    ],
)
def test_faults_in_the_mapping_are_named(refusal, text, expected):
    assert expected in refusal(**{"network.yaml": text})


def test_files_outside_the_folder_are_not_read(folder, refusal):
    elsewhere = folder() / "offers.csv"
    for name in (elsewhere, f"../{elsewhere.parent.name}/offers.csv"):
        assert "leads outside" in refusal(**{"network.yaml": f"offers: {name}"})
    for name in ("offers.csv", "network.yaml"):
        linked = folder(offers=None)
        (linked / name).symlink_to(elsewhere)
        with pytest.raises(InputError, match=f"{name}: leads outside"):
            read_network(linked)


def test_links_within_the_folder_and_to_the_folder_are_followed(folder, clean, tmp_path):
    warnings.filterwarnings("ignore", ".*file not read")
    path = folder()
    (path / "offers.csv").symlink_to((path / "offers.csv").rename(path / "2024.dat"))
    (tmp_path / "latest").symlink_to(path)
    assert read_network(tmp_path / "latest").fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("limit", "value", "expected"),
    [
        ("FILE_BYTES", 55, "offers.csv: too large, with 58 bytes; the limit is 55"),
        ("CELLS", 10, "offers.csv: too large, with 12 cells"),
        ("COLUMNS", 2, "offers.csv: too large, with 3 columns"),
        ("TEXT_LENGTH", 4, "'North' is longer than 4 characters"),
    ],
)
def test_limits(refusal, monkeypatch, limit, value, expected):
    monkeypatch.setattr(limits, limit, value)
    assert expected in refusal()


def test_small_tables_cannot_ask_for_a_huge_matrix(refusal, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 399)
    offers = "facility,service,capacity\n" + "".join(f"F,S{i},1\n" for i in range(20))
    flows = "zone,facility,service,flow\n" + "".join(f"Z{i},F,S{i},1\n" for i in range(20))
    assert "400 pairs (20 × 20)" in refusal(offers=offers, flows=flows, demand=None, travel=None)


def test_zones_times_facilities_counts_only_if_the_matrix_is_made(read, refusal, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 399)
    offers = "facility,capacity\n" + "".join(f"F{i},1\n" for i in range(20))
    rows = "".join(f"Z{i},F{i},1\n" for i in range(20))
    tables = {"offers": offers, "flows": "zone,facility,flow\n" + rows, "demand": None}
    assert len(read(**tables, travel=None).zones) == 20
    assert "400 pairs (20 × 20)" in refusal(**tables, travel="zone,facility,travel\n" + rows)
