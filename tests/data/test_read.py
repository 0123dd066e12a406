import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

from heuristics.data.read import read_network
from heuristics.errors import DataWarning, InputError

OFFERS = "facility,service,capacity\nNA,Law,100\n007,Law,50\nNA,Art,30\n"
FLOWS = "zone,facility,service,flow\nNorth,NA,Law,40\nNorth,007,Law,20\nSouth,007,Law,45\nNorth,NA,Art,20\n"


def test_campania_is_table_4():
    network = read_network("campania")
    assert (network.name, network.offer_count, len(network.services)) == ("campania", 29, 9)
    assert (network.demand.sum(), network.capacity.sum()) == (3410, 6150)
    assert network.capacity[network.offers.index(("NA", "Civil"))] == 300


def test_a_path_wins_over_a_built_in_name(folder, monkeypatch):
    path = folder()
    monkeypatch.chdir(path.rename(path.with_name("campania")).parent)
    assert read_network("campania").offer_count == 3


def test_an_unknown_source_lists_the_built_in_names():
    with pytest.raises(InputError, match=r"'campagna' is not a folder.*\(campania, or one that"):
        read_network("campagna")


def test_reading_csv_imports_nothing_heavy():
    code = "import sys; from heuristics.data.read import read_network; read_network('campania'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"yaml", "python_calamine", "xlsxwriter", "pandas"} & set(loaded)


def test_values_and_defaults(clean):
    assert clean.offers == (("NA", "Art"), ("007", "Law"), ("NA", "Law"))
    assert clean.capacity.tolist() == [30, 50, 100]
    assert clean.demand.tolist() == [[20, 60], [0, 45]]
    assert clean.travel.tolist() == [[2, 1], [3, 4]]
    assert clean.benefit.tolist() == clean.expansion_cost.tolist() == clean.attractiveness.tolist() == [1, 1, 1]


def test_optional_columns(read):
    network = read(
        offers="facility,service,capacity,max_expansion,load,status\nNA,Law,100,5,,Keep\n007,Law,50,,7,\nNA,Art,30,0,2\n",
        facilities="facility,benefit,name,status\nNA,9,Napoli,\n007,2.5,Bond,CLOSE\n",
        zones="zone,name,group\nSouth,Sud,rural\nNorth,Nord,urban\n",
        services="service,min_providers\nlaw,2\n",
    )
    assert network.max_expansion.tolist() == [0, np.inf, 5]
    np.testing.assert_equal(network.observed_load, [2, 7, np.nan])
    assert network.status.tolist() == ["", "", "keep"]
    assert network.facility_status.tolist() == ["close", ""]
    assert network.facility_benefit.tolist() == [2.5, 9]
    assert network.facility_name.tolist() == ["Bond", "Napoli"]
    assert network.zone_group.tolist() == ["urban", "rural"]
    assert network.min_providers.tolist() == [0, 2]


@pytest.mark.parametrize(
    "tables",
    [
        {"offers": OFFERS.encode("utf-8-sig")},
        {"offers": OFFERS.encode("utf-16")},
        {"offers": OFFERS.encode("utf-16-be")},
        {"offers": OFFERS.replace("\n", "\r")},
        {"offers": OFFERS.replace(",", "\t").replace("\n", "\r\n")},
        {"offers": "sep=:\n" + OFFERS.replace(",", ":")},
        {"offers": "Offers, 2024\nDraft, do not share\n\n" + OFFERS.replace(",", ";") + ";;\n"},
        {
            "offers": None,
            " OFFERS .CSV": OFFERS.replace("facility,service,capacity", " Site ID , SERVICE,Capacity (n)"),
        },
        {"offers": ',facility,,service,capacity,note\n0,NA,,Law,100,\n\n1,007,,Law,50,"a,\nb"\n2,NA,,Art,30,\n'},
        {"offers": "facility,service,capacity\nNA,Law,100,\n007,Law,50,\nNA,Art,30,\n"},
        {"demand": "zone,Law,Art\nNorth,60,20\nSouth,45,0\n"},
        {"demand": "zone,name,lat,lon,Law,Art,Dance\nNorth,N,1,2,60,20,0\nSouth,S,3,4,45,0,0\n"},
        {"demand": ",North,South\nLaw,60,45\nArt,20,0\n"},
        {"demand": "zone,service,demand\nNorth, law ,60\nSouth,LAW,45\nnorth,Art,20\nSouth,Dance,0\n"},
        {"travel": "Minutes by car\n,na,007\nnorth,1,2\nSOUTH,4,3\n"},
        {"travel": "zone,North,South\nNA,1,4\n007,2,3\n"},
        {"travel": "Unnamed: 0,sector,NA,007\n0,North,1,2\n1,South,4,3\n"},
        {"travel": "origin,destination,minutes\nNorth,NA,1\nNorth,007,2\nSouth,NA,4\nSouth,007,3\n"},
    ],
)
def test_other_forms_give_the_same_network(read, clean, tables):
    warnings.filterwarnings("ignore", ".*columns? not used")
    assert read(**tables).fingerprint == clean.fingerprint


def test_groups_match_as_ids_do(read):
    assert read(zones="zone,group\nNorth,Urban\nSouth,urban \nEast,Urban\n").zone_group.tolist() == ["Urban"] * 3


def test_windows_1252_is_read_and_says_so(read):
    with pytest.warns(DataWarning, match="row 2: not UTF-8.*'King’s'"):
        network = read(facilities="facility,name\nNA,King’s\n007,Città\n".encode("cp1252"))
    assert network.facility_name.tolist() == ["Città", "King’s"]


def test_one_service_needs_no_column(read):
    offers = "facility,capacity\nNA,100\n007,50\n"
    assert read(offers=offers, demand="zone,demand\nNorth,60\nSouth,45\n").demand.tolist() == [[60], [45]]
    assert read(offers=offers, demand="zone,service,demand\nNorth,Law,60\nSouth,Law,45\n").services == ("Law",)


def test_flows_give_the_demand(read):
    network = read(demand=None, travel=None, flows=FLOWS + "South,007,Art,0\n")
    assert network.demand.tolist() == [[20, 60], [0, 45]]
    assert network.flow.tolist() == [20, 20, 45, 40]


def test_coordinates(read):
    network = read(
        travel=None,
        zones="Zone;Latitude;Lng\nNorth;51,507;-1,125\nSouth;50,001;-1,250\n",
        facilities="id,x,y,lat,lon\nNA,1,1,51,-1\n007,2,2,50,-2\n",
    )
    assert network.geographic
    assert network.zone_xy.tolist() == [[-1.125, 51.507], [-1.25, 50.001]]
    assert network.facility_xy.tolist() == [[-2, 50], [-1, 51]]


def test_the_corner_settles_a_matrix_with_the_same_ids_on_both_sides(read, refusal):
    tables = {"offers": "facility,capacity\n1,9\n2,9\n", "demand": "zone,demand\n1,5\n2,6\n"}
    assert read(**tables, travel="zone,1,2\n1,0,7\n2,8,0\n").travel.tolist() == [[0, 7], [8, 0]]
    assert read(**tables, travel="facility,1,2\n1,0,7\n2,8,0\n").travel.tolist() == [[0, 8], [7, 0]]
    assert read(**tables, travel=",1,2\n1,0,7\n2,7,0\n").travel.tolist() == [[0, 7], [7, 0]]
    assert "could be the rows or the columns" in refusal(**tables, travel=",1,2\n1,0,7\n2,8,0\n")


def test_ids_that_look_like_column_names(read):
    network = read(
        offers="facility,capacity\nSite,9\nKM,9\n",
        demand="service,X,Y\nLaw,5,6\n",
        travel="zone,Site,KM\nX,1,2\nY,3,4\n",
    )
    assert (network.zones, network.travel.tolist()) == (("X", "Y"), [[2, 1], [4, 3]])


@pytest.mark.parametrize(
    "travel", ["zone,NA,007\nNorth,1,\nSouth,,3\n", "zone,facility,travel\nNorth,NA,1\nSouth,007,3\n"]
)
def test_missing_pairs_are_unreachable(read, travel):
    with pytest.warns(DataWarning, match="no travel for 2 pairs") as caught:
        assert read(travel=travel).travel.tolist() == [[np.inf, 1], [3, np.inf]]
    assert len(caught) == 1


def test_missing_capacity_on_request(read):
    assert np.isnan(read(missing_capacity=True, offers="facility,service\nNA,Law\n007,Law\nNA,Art\n").capacity).all()
    np.testing.assert_equal(read(missing_capacity=True, offers=OFFERS.replace("50", "")).capacity, [30, np.nan, 100])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"travel": "zone,NA,007,Old\nNorth,1,2,5\nSouth,4,3,5\n"}, "1 facility that no offer uses: 'Old'"),
        ({"travel": "zone,NA,007\nNorth,1,2\nSouth,4,3\nEast,1,1\n"}, "ignored 1 zone not in .*demand.csv: 'East'"),
        ({"facilities": "facility\nNA\n007\nIdle\n"}, r"no offers at 1 facility \('Idle'\)"),
        (
            {"travel": "zone,NA,007\nNorth,,2\nSouth,4,3\n"},
            r"\('North'\) can reach no facility for 1 service \('Art'\)",
        ),
        ({"facilities": "facility,benfit\nNA,1\n007,2\n"}, "did you mean 'benefit' for 'benfit'"),
        ({"facilities": "facility,benefit,\nNA,1,500\n007,2,\n"}, "column not used: C .no heading"),
        ({"facilities": "facility,x,y\nNA,1,2\n007,,\n"}, "row 3: no coordinates"),
        ({"facilities": "facility,lat,lon\nNA,1,2\n007,0,0\n"}, "row 3: lat and lon are both 0"),
        ({"facilities": "facility,benefit\n"}, "no rows under the header"),
        ({"facilities (1).csv": "facility\nNA\n"}, "not read: .*; if .* is the facilities table"),
        ({"demand": "zone,Law,Art\nNorth,6000,20\nSouth,45,0\n"}, "6,045 against a capacity of 150; .* same unit"),
        ({"demand": "zone,Law\nNorth,60\nSouth,45\n"}, r"no demand for 1 service \('Art'\)"),
        ({"flows": FLOWS.replace("South,007,Law,45\n", "")}, r"1 zone \('South'\) has no flows"),
        (
            {"travel": None, "demand": None, "offers": "facility,capacity\nA,30\n"}
            | {"flows": "zone,facility,flow\na,A,1\nb,A,2\nc,A,3\nd,A,4\nEngland,A,10\n"},
            "'England' is the sum of all the others",
        ),
    ],
)
def test_suspicious_data_warns(read, tables, expected):
    with pytest.warns(DataWarning) as caught:
        read(**tables)
    assert any(re.search(expected, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"offers": None}, "no offers table"),
        ({"demand": None}, "no demand table and no flows table"),
        ({"travel": None}, "demand needs a travel table, or coordinates"),
        ({"offers": ""}, "offers.csv: empty"),
        ({"offer.tsv": OFFERS}, "offer.tsv, offers.csv could each be the offers table"),
        ({"offers": OFFERS.replace("facility", "place")}, "row 1: no column 'facility' among 'place', 'service'"),
        ({"offers": OFFERS.replace("capacity", "size")}, "'size'; give capacities, or set headroom=20%"),
        ({"offers": OFFERS.replace("50", "")}, "row 3, column capacity: the cell is empty; give capacities, or set h"),
        ({"offers": OFFERS.replace("50", "-1")}, "offers.csv, row 3, column capacity: '-1' is negative"),
        ({"offers": OFFERS.replace("50", "1,500")}, "row 3: 4 cells under a header of 3, ending '1,500'"),
        ({"offers": OFFERS.replace("007", '"007')}, "row 3: a quotation mark is not closed"),
        ({"offers": OFFERS + "na,LAW,5\n"}, "row 5, column facility: 'na' repeats the facility and service of row 2"),
        ({"offers": OFFERS + "Total,Law,180\n"}, "row 5, column facility: 'Total' looks like a total"),
        ({"offers": OFFERS + ",Law,180\n"}, "row 5, column facility: the cell is empty"),
        ({"offers": "facility,capacity,Capacity\nNA,1,2\n"}, "'capacity' (B), 'Capacity' (C) could each be capacity"),
        ({"offers": "facility,capacity\nNA,1\n007,2\n"}, "several services ('Law', 'Art')"),
        ({"facilities": "facility,status\nNA,shut\n007,\n"}, "row 2, column status: 'shut' is not keep, close"),
        ({"facilities": "facility\nNA\n7\n"}, "row 3, column facility: '007' is not a facility in"),
        ({"facilities": "facility,lat,lon\nNA,91,0\n007,1,1\n"}, "row 2, column lat: '91' is out of range"),
        ({"facilities": "facility,lat\nNA,9\n007,1\n"}, "no column 'lon'"),
        ({"facilities": "facility,name\nNA,Città\n".encode() + b"007,Citt\xe0\n"}, "row 3: damaged text, two enc"),
        ({"facilities": b"PK\x03\x04"}, "this is a workbook"),
        ({"services": "service,min_providers\nLaw,1.5\n"}, "row 2, column min_providers: '1.5' is not a whole"),
        ({"demand": "zone,demand\nNorth,1\n"}, "no column 'service'"),
        ({"demand": "zone,service,count\nNorth,Law,1\n"}, "no column 'demand'"),
        ({"demand": "zone,service,demand\nNorth,Lwa,1\n"}, "'Lwa' has demand, but no facility offers it; did you me"),
        ({"demand": "zone,Law,Art,Total\nNorth,1,1,2\n"}, "row 1, column D: 'Total' looks like a total"),
        ({"demand": "zone,Law,Art\nNorth,<5,1\n"}, "row 2, column Law: '<5' looks like a suppressed"),
        ({"demand": "zone,Law,Art\nNorth,1,\n"}, "row 2, column Art: the cell is empty; write 0"),
        ({"travel": "zone,NA,7\nNorth,1,2\nSouth,4,3\n"}, "did you mean '007'?"),
        ({"travel": "zone,NA,007\nNorth,1,2\n"}, "no travel at all for 1 zone: 'South'"),
        ({"travel": "zone,NA,007\nNorth,1\nSouth,4,3\n"}, "row 2: fewer cells than the header"),
        ({"travel": "zone,NA,007,na\nNorth,1,2,1\nSouth,4,3,1\n"}, "'na' repeats the facility of row 1, column B"),
        (
            {"travel": "zone,facility,travel\nNorth,NA,1\nNorth,007,2\nSouth,NA,4\nSuoth,007,3\n"},
            "row 5, column zone: 'Suoth' is not a zone",
        ),
        ({"flows": FLOWS + "North,007,Art,2\n"}, "row 6, column facility: '007' does not offer 'Art'"),
        ({"flows": FLOWS + "North,NA,Art,2\n"}, "repeats the zone and offer of row 5"),
        (
            {"travel": None, "zones": "zone,x,y\nNorth,0,0\nSouth,1,1\n"}
            | {"facilities": "facility,lat,lon\nNA,1,1\n007,2,2\n"},
            "one has x and y, the other lat and lon",
        ),
        (
            {
                "travel": None,
                "demand": None,
                "flows": FLOWS.split("North")[0] + "a,NA,Law,1\nb,NA,Law,2\nAll,NA,Law,3\n",
            },
            "'All' is the sum of all the others",
        ),
    ],
)
def test_faults_are_named(refusal, tables, expected):
    assert expected in refusal(**tables)


def test_all_tables_are_reported_at_once_and_capped(refusal):
    rows = "".join(f"Z{i},<{i},-1.{i}1\n" for i in range(200))
    message = refusal(offers=OFFERS.replace("50", "x1"), demand="zone,Law,Art\n" + rows, travel=None, flows="")
    lines = message.splitlines()
    assert lines[0].endswith("has 402 problems:")
    assert all(f"{name}.csv" in message for name in ("offers", "demand", "flows"))
    assert len(lines) <= 23
    assert lines[-2] == f"  and {402 - (len(lines) - 3)} more"


def test_the_only_facility_may_look_like_a_column_name(read):
    network = read(offers="facility,capacity\nSite,9\n", demand="zone,demand\na,5\n", travel="zone,Site\na,3\n")
    assert network.travel.tolist() == [[3]]
