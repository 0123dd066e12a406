"""Files that invite a wrong guess. Each is read rightly, or gets a message whose advice is then followed."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import yaml

from heuristics import InputError, network_from_frames, read_network
from tests.data.conftest import TRAVEL, heard

FILES = Path(__file__).parents[1] / "fixtures" / "files"


def reading(path):
    """The network or None, and all that is said of it but for unused columns."""

    def attempt():
        try:
            return read_network(path), ""
        except InputError as error:
            return None, str(error)

    (network, error), said = heard(attempt)
    return network, "\n".join([*(each for each in said if " not used" not in each), error]).strip()


def travel(network):
    if network.has_travel_table:
        return network.travel
    assert network.geographic
    zones, sites = np.broadcast_arrays(network.zone_xy[:, None], network.facility_xy[None])
    return pyproj.Geod(ellps="sphere").inv(*zones.T, *sites.T)[2].T / 1000


def cheapest_closure(network):
    """The facility that is cheapest to close when everyone goes to the closest, and the cost, worked out by hand."""
    costs = {}
    for closed in network.offer_facility:
        nearest = np.where(np.arange(len(network.facilities)) == closed, np.inf, travel(network)).argmin(axis=1)
        load = np.bincount(nearest, network.demand[:, 0], len(network.facilities))[network.offer_facility]
        costs[network.facilities[closed]] = np.maximum(load - network.capacity, 0) @ network.expansion_cost
    return min(costs.items(), key=lambda item: item[1])


def merged(old, new):
    if isinstance(old, str) and "." in old and isinstance(new, dict):
        old = {"file": old}
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return new


@pytest.fixture
def amended(tmp_path):
    """Reads a copy of an input with more in its network.yaml."""

    def read(name, *additions):
        folder = shutil.copytree(FILES / name, tmp_path / name, dirs_exist_ok=True)
        file = folder / "network.yaml"
        mapping = yaml.safe_load((FILES / name / file.name).read_text()) if (FILES / name / file.name).exists() else {}
        for addition in additions:
            mapping = merged(mapping, yaml.safe_load(addition))
        file.write_text(yaml.safe_dump(mapping))
        return reading(folder)

    return read


@pytest.mark.parametrize(
    ("name", "closed"),
    [
        ("arcgis-closest-facility", "3"),
        ("geojson-ids-as-dates", "12-01-02"),
        *((name, "B") for name in ("years-as-rows", "self-crossing-polygon", "shapefile-cut-letter", "dbf-table")),
        *((name, "B") for name in ("zone-in-two-features", "zip-with-a-csv", "zipped-layer", "other-gis-format")),
        *((name, "B") for name in ("longitude-over-180", "demand-in-several-columns", "shapefile-without-cpg")),
    ],
)
def test_read_rightly_and_with_no_doubt(name, closed):
    network, said = reading(FILES / name)
    assert (cheapest_closure(network), network.demand.sum(), said) == ((closed, 20), 235, "")


@pytest.mark.parametrize("name", ["gpkg-stale-count", "geometry-cut", "null-bool", "null-int64", "unclosed-ring"])
def test_no_zone_is_lost(name):
    network = reading(FILES / name)[0]
    assert network.demand.ravel().tolist() == [50, 60, 70, 40]
    assert np.allclose(network.zone_xy[0], (14.25, 40.84), atol=1e-3)


def test_values_are_as_the_file_has_them():
    def read(name):
        return reading(FILES / name)[0]

    offers = read("replace-leaks")
    assert (offers.expansion_cost.tolist(), offers.benefit.tolist()) == ([0, 1], [0, 271])
    routes = read("arcgis-shapefile")
    assert (routes.facilities, routes.travel[0].tolist()) == (("1", "2", "3"), [22.5, 33.75, 5.625])
    assert read("encoding-beats-cpg").zone_name[0] == "Kraków"
    assert read("geojson-encoding-advice").zone_name[0] == "Città"
    assert read("shapefile-without-cpg").facility_name[1] == "Café Süd"
    assert any(name.endswith("Δημοτικ") for name in read("shapefile-cut-letter").facility_name)
    assert read("null-int64").zones[:2] == ("617700169958293503", "617700169958293505")
    assert len(read("zone-in-two-features").zone_outlines[3]) == 2
    pacific = read("longitude-over-180")
    assert np.allclose(pacific.zone_outlines[0][0][:4].mean(axis=0), pacific.zone_xy[0], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "sign", "form"),
    [
        ("heading-punctuation", "'5-9'", "demand: {{columns: {{{}}}}}"),
        ("fields-contradict-points", "'C'", "{}"),
        ("sum-adds-forecasts", "Variant", "demand: {{{}}}"),
        ("within-in-miles", "km", "{}"),
    ],
)
def test_advice_that_is_pasted_works(amended, name, sign, form):
    said = reading(FILES / name)[1]
    assert sign in said
    network, said = amended(name, form.format(re.findall("`([^`]+)`", said)[-1]))
    assert (cheapest_closure(network), said) == (("B", 20), "")
    assert [round(each.within, 3) for each in network.coverage or ()] == [9.656] * (name == "within-in-miles")


@pytest.mark.parametrize(
    ("name", "sign", "addition"),
    [
        ("cut-heading-wrong-year", "'populati_1'", "demand: {columns: {demand: populati_1}}"),
        ("cut-heading-guessed", "'expansion_'", "unread: [offers.expansion_cost]"),
        ("fields-change-unit", "is in feet", "{zones: {crs: 'EPSG:2264'}, facilities: {crs: 'EPSG:2264'}}"),
        ("unread-layer", "layer not read: 'coverage'", "coverage: city.gpkg"),
    ],
)
def test_advice_in_words_works(amended, name, sign, addition):
    assert sign in reading(FILES / name)[1]
    network, said = amended(name, addition)
    assert (cheapest_closure(network), said) == (("B", 20), "")
    assert len(network.coverage or ()) == (name == "unread-layer") and travel(network).min(axis=1).max() < 12


def test_geojson_that_is_not_in_utf8(tmp_path):
    folder = shutil.copytree(FILES / "geojson-encoding-advice", tmp_path / "net")
    (folder / "network.yaml").unlink()
    encoding = re.search(r"set `encoding` in network.yaml, such as (\w+)", reading(folder)[1])[1]
    (folder / "network.yaml").write_text(f"encoding: {encoding}")
    assert reading(folder)[0].zone_name[0] == "Città"


def test_a_cut_heading_is_confirmed(amended):
    network, said = amended("cut-heading-guessed", "offers: {columns: {expansion_cost: expansion_}}")
    assert (network.expansion_cost.tolist(), said) == ([1998, 2004, 2011], "")


def test_a_northing_that_comes_first(amended):
    said = reading(FILES / "northing-first")[1]
    advice = [f"{table}: {{{text}}}" for text, table in re.findall(r"swapped.*`(.+)` under (\w+)", said)]
    network, said = amended("northing-first", *advice)
    mean_trip = np.average(travel(network).min(axis=1), weights=network.demand[:, 0])
    assert (mean_trip, said) == (pytest.approx(2.04, abs=0.02), "")
    assert "outside the area of" in amended("northing-first", "zones: {crs: 'EPSG:27700'}")[1]


def test_percentages_under_a_heading_that_says_so(amended, towns):
    advice = re.search("if it means 0.9%, put `(.+)`", reading(FILES / "percent-in-heading")[1])[1]
    network, said = amended("percent-in-heading", advice)
    assert said == "" and network.groups["no car"][:4] == pytest.approx([0.008, 0.004, 0.009, 0.005])
    for steps in (None, "groups: {duplicates: sum}"):
        network, said = towns(steps, groups="zone,group,Share (%)\nz1,old,0.5\nz2,old,92.7\nz3,old,4%\n")
        assert (network.groups["old"].tolist(), said) == ([0.005, 0.927, 0.04, 0], "")


def test_two_degrees_in_one_cell(tmp_path):
    advice = re.search("put `(.+?)` under `columns`", reading(FILES / "lat-lon-in-one-cell")[1])[1]
    folder = shutil.copytree(FILES / "lat-lon-in-one-cell", tmp_path / "net")
    (folder / "network.yaml").write_text(f"facilities: {{file: sites.csv, columns: {{{advice}}}}}")
    network, said = reading(folder)
    assert (cheapest_closure(network), said) == (("B", 20), "")
    (folder / "network.yaml").write_text("facilities: {file: sites.csv, columns: {lon_lat: At}}")
    (folder / "sites.csv").write_text(
        'facility,At\nA,"1 High St (9.2136, 48.60899)"\nB,9.33599 48.60899\nC,9.47198;48.6'
    )
    assert np.array_equal(reading(folder)[0].facility_xy, network.facility_xy)
    (folder / "sites.csv").write_text("facility,At\nA,9.2\n")
    assert "'9.2' is not two numbers" in reading(folder)[1]


def test_native_geoparquet_is_read_once_it_is_written_as_advised(tmp_path):
    import geopandas

    assert 'geometry_encoding="WKB"' in reading(FILES / "geoparquet-native")[1]
    file = shutil.copytree(FILES / "geoparquet-native", tmp_path / "net") / "facilities.parquet"
    geopandas.read_parquet(file).to_parquet(file, geometry_encoding="WKB")
    assert cheapest_closure(reading(file.parent)[0]) == ("B", 20)


def test_a_download_that_was_cut_short(tmp_path):
    assert "exceededTransferLimit" in reading(FILES / "download-cut-short")[1]
    file = shutil.copytree(FILES / "download-cut-short", tmp_path / "net") / "query.geojson"
    text = file.read_text()
    for matched in (5, 6):
        file.write_text(text.replace('"exceededTransferLimit": true', f'"numberMatched":{matched},"numberReturned":5'))
        assert ("incomplete" in reading(file.parent)[1]) == (matched == 6)


def test_a_feature_that_gdal_passes_over_is_named(tmp_path):
    file = shutil.copytree(FILES / "geojson-ids-as-dates", tmp_path / "net") / "sites.geojson"
    file.write_text(file.read_text().replace('"Feature"', '"feature"', 1))
    network, said = reading(file.parent)
    assert len(network.facilities) == 2 and "is not read (number 1)" in said


def test_dask_frames():
    dask = pytest.importorskip("dask.dataframe")
    frames = {
        "offers": pd.DataFrame({"facility": ["A", "B"], "capacity": [9, 8]}),
        "demand": pd.DataFrame({"zone": ["z"], "demand": [5]}).set_index("zone"),
        "travel": pd.DataFrame({"zone": ["z"], "A": [1], "B": [2]}),
    }
    lazy = {name: dask.from_pandas(frame, npartitions=1) for name, frame in frames.items()}
    assert network_from_frames(**lazy).fingerprint == network_from_frames(**frames).fingerprint


def demand_under(heading):
    return f'zone,"{heading}"\nz1,50\nz2,60\nz3,70\nz4,40\n'


@pytest.mark.parametrize(
    ("asked", "heading", "warns"),
    [
        ("age 5 - 9", "Age 5-9", False),
        ("Age 5-9", "Age 5–9", True),
        ("all_people", "All people", True),
        ("5", "5.0", False),
        ("Élèves", "E\u0301le\u0300ves", False),
    ],
)
def test_a_heading_that_differs_in_punctuation_gets_a_warning(towns, asked, heading, warns):
    network, said = towns(f"demand: {{columns: {{demand: '{asked}'}}}}", demand=demand_under(heading))
    assert network.demand.sum() == 220 and (f"{heading!r} is taken for {asked!r}" in said) == warns


@pytest.mark.parametrize(
    ("asked", "heading"), [("5 9", "59"), ("65+", "65"), ("<5", ">5"), ("1.5", "15"), ("n", "n %")]
)
def test_a_heading_with_other_numbers_or_signs_is_another(towns_refusal, asked, heading):
    assert "no column" in towns_refusal(f"demand: {{columns: {{demand: '{asked}'}}}}", demand=demand_under(heading))


def test_two_headings_that_fit_are_refused(towns_refusal):
    assert "could each be" in towns_refusal("demand: {columns: {demand: a b}}", demand="zone,a_b,a.b\nz1,1,2\n")


def test_years_as_rows_need_one_to_be_picked(towns, towns_refusal):
    tables = {"zones": "zone\nz1\nz2\nz3\nz4\n", "demand": "Year,z1,z2,z3,z4\n2025,1,2,3,4\n2030,50,60,70,40\n"}
    advice = re.search("`(.+)`", towns_refusal(**tables))[1]
    assert towns(advice, **tables)[0].demand.ravel().tolist() == [50, 60, 70, 40]
    both = towns("demand: {where: {Year: [2025, 2030]}, duplicates: sum}", **tables)[0]
    assert both.demand.ravel().tolist() == [51, 62, 73, 44]


def test_years_are_added_up_in_silence_only_if_they_are_listed(towns):
    demand = "zone,Period,demand\n" + "".join(
        f"z{i},{year},25\n" for i in range(1, 5) for year in ("2021/22", "2022/23")
    )
    assert "look like years" in towns("demand: {duplicates: sum}", demand=demand)[1]
    network, said = towns("demand: {duplicates: sum, where: {Period: [2021/22, 2022/23]}}", demand=demand)
    assert (network.demand.sum(), said) == (200, "")


def test_adding_up_is_not_advised_where_it_would_be_refused(towns_refusal):
    said = towns_refusal(zones="zone,name\nz1,a\nz1,b\nz2,c\nz3,d\nz4,e\n")
    assert "differ in 'name'" in said and "duplicates: sum" not in said


def test_routes_from_the_facilities_to_the_incidents(towns):
    rows = (f"{f + 1},1,{'ABC'[f]} - z{z + 1},{z + 1},{TRAVEL[z][f]}\n" for z in range(4) for f in range(3))
    network = towns(travel="FacilityID,FacilityRank,Name,IncidentID,Total_Minutes\n" + "".join(rows))[0]
    assert network.travel.tolist() == TRAVEL


def test_columns_are_replaced_and_multiplied_and_then_added_up(towns, towns_refusal):
    demand = "zone,age 08,age 09,age 10,rate\nz1,<5,40,58,0.5\nz2,10,20,30,1\nz3,5,10,20,2\nz4,100,100,200,0.1\n"
    steps = "demand: {columns: {demand: {from: age 08, to: age 10}}, multiply: {demand: rate}%s}"
    assert "`replace` puts a number" in towns_refusal(steps % "", demand=demand)
    network, said = towns(steps % ", replace: {demand: {'<5': 2}}", demand=demand)
    assert (network.demand.ravel().tolist(), said) == ([50, 60, 70, 40], "")


def test_a_matrix_is_multiplied_but_for_its_marks(towns):
    matrix = "zone,A,B,C\nz1,5,unreachable,30\nz2,15,6,2147483647\nz3,28,,4\nz4,9,11,40\n"
    network = towns("travel: {multiply: {travel: 0.5}}", travel=matrix)[0]
    assert network.travel.tolist() == [[2.5, np.inf, 15], [7.5, 3, np.inf], [14, np.inf, 2], [4.5, 5.5, 20]]


def test_travel_in_another_unit_than_its_label(towns):
    rows = (f"z{z + 1},{'ABC'[f]},{60 * TRAVEL[z][f]}\n" for z in range(4) for f in range(3))
    table, label = "zone,facility,Duration (s)\n" + "".join(rows), "units: {travel: minutes}\n"
    advice = re.search("put `(.+)`", towns(label, travel=table)[1])[1]
    network, said = towns(label + advice, travel=table)
    assert said == "" and np.allclose(network.travel, TRAVEL)


def test_ids_are_padded_with_zeros(towns):
    network, said = towns(
        "demand: {columns: {zone: [county, tract]}, pad: {zone: [2, 3]}}\ntravel: {pad: {zone: 5, facility: 2}}",
        offers="facility,capacity\n01,100\n02,110\n10,100\n",
        demand="county,tract,demand\n1,11,50\n11,1,60\n1,1.0,70\n12,345,40\n",
        travel="zone,1,2,10\n1011,5,20,30\n11001,15,6,25\n1001,28,18,4\n12345,9,11,40\n",
    )
    rows = [network.zones.index(zone) for zone in ("01011", "11001", "01001", "12345")]
    assert (network.travel[rows].tolist(), network.demand[rows, 0].tolist(), said) == (TRAVEL, [50, 60, 70, 40], "")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("demand: {columns: {demand: [demand, demand]}}", "counted twice"),
        ("demand: {columns: {demand: {from: 9, to: 5}}}", "a rising number"),
        ("demand: {pad: {zone: [2, 3]}}", "expected a number of digits"),
        ("demand: {multiply: {demand: -1}}", "a number above 0"),
        ("demand: {multiply: {zone: 2}}", "unknown key 'zone'"),
        ("demand: {multiply: {demand: rate}}", "`multiply` needs one column 'rate'"),
        ("offers: {multiply: {benefit: 2}}", "`multiply` is for benefit, but there is no such column"),
        ("travel: {multiply: {travel: A}}", "and not a matrix"),
    ],
)
def test_faults_in_the_steps(towns_refusal, steps, expected):
    assert expected in towns_refusal(steps)


def demand_of(reading):
    network, said = reading
    return pytest.approx(network.demand.ravel().tolist()), said


def with_rates(heading, rates):
    return f'zone,people,"{heading}"\n' + "".join(f"z{i},1000,{rate}\n" for i, rate in enumerate(rates, 1))


@pytest.mark.parametrize(
    ("heading", "unit"), [("Rate (%)", 1), ("pct_ill", 1), ("Births per 1,000", 10), ("cases_per_100k", 1000)]
)
def test_the_heading_of_a_rate_is_heeded(towns, heading, unit):
    demand = with_rates(heading, [unit * each for each in (5, 6, 7, 4)])
    steps = "demand: {columns: {demand: people}, %s}"
    said = towns(steps % f"multiply: {{demand: '{heading}'}}", demand=demand)[1]
    assert demand_of(towns(steps % re.search("put `(.+)`", said)[1], demand=demand)) == ([50, 60, 70, 40], "")


@pytest.mark.parametrize(
    ("factor", "heading", "rates"),
    [
        ("Rate (%)", "Rate (%)", ["5%", "6 %", "7.0%", "4%"]),
        ("'2022'", "2022", [0.05, 0.06, 0.07, 0.04]),
        ("[rate, 50%]", "rate", [0.1, 0.12, 0.14, 0.08]),
    ],
)
def test_ways_to_give_a_rate(towns, factor, heading, rates):
    steps = f"demand: {{columns: {{demand: people}}, multiply: {{demand: {factor}}}}}"
    assert demand_of(towns(steps, demand=with_rates(heading, rates))) == ([50, 60, 70, 40], "")


@pytest.mark.parametrize("factors", ["capacity: 10, benefit: capacity", "benefit: capacity, capacity: 10"])
def test_a_rate_that_is_one_of_our_columns_has_had_its_own_steps(towns, factors):
    offers = "facility,capacity,benefit\nA,10,1\nB,11,2\nC,10,3\n"
    assert towns(f"offers: {{multiply: {{{factors}}}}}", offers=offers)[0].benefit.tolist() == [100, 220, 300]


def test_times_are_multiplied_as_minutes(towns):
    matrix = "zone,A,B,C\n" + "".join(f"z{i},0:{a:02},0:{b:02},0:{c:02}\n" for i, (a, b, c) in enumerate(TRAVEL, 1))
    network = towns("travel: {multiply: {travel: 2}}", travel=matrix)[0]
    assert ((network.travel / 2).tolist(), network.units["travel"]) == (TRAVEL, "minutes")


def test_a_percentage_is_not_taken_for_a_count_in_silence(towns):
    offers = "facility,Places,Capacity %\nA,100,95\nB,110,80\nC,100,90\n"
    assert "looks like a percentage" in towns(offers=offers)[1]
    network, said = towns("offers: {columns: {capacity: Places}}", offers=offers)
    assert network.capacity.tolist() == [100, 110, 100] and "looks like" not in said


@pytest.mark.parametrize(
    ("heading", "label", "rate"),
    [("Distance (m)", "km", 0.001), ("DriveHours", "minutes", 60), ("Hours on foot", "minutes", 60)],
)
def test_the_unit_is_found_in_other_headings(towns, heading, label, rate):
    rows = "".join(f"z{z + 1},{'ABC'[f]},{TRAVEL[z][f]}\n" for z in range(4) for f in range(3))
    steps = f"units: {{travel: {label}}}\ntravel: {{columns: {{travel: {heading}}}}}"
    assert f"{{travel: {rate}}}" in towns(steps, travel=f"zone,facility,{heading}\n{rows}")[1]


def test_columns_that_would_count_twice(towns, towns_refusal):
    demand = "zone,Boys,Girls,Pupils\nz1,20,30,50\nz2,25,35,60\nz3,30,40,70\nz4,15,25,40\n"
    steps = "demand: {columns: {demand: [%s]}}"
    assert "counted twice" in towns_refusal(steps % "Boys, boys", demand=demand)
    assert "'Pupils' looks like the total" in towns(steps % "Boys, Girls, Pupils", demand=demand)[1]
    assert "'Total' looks like" in towns(steps % "Boys, Total", demand=demand.replace("Pupils", "Total"))[1]
    assert "total" not in towns(steps % "Boys, Girls", demand=demand)[1]


def test_a_run_of_headings_with_several_numbers(towns, towns_refusal):
    rows = "z1,20,20,10\nz2,25,25,10\nz3,30,30,10\nz4,15,15,10\n"
    steps = "demand: {columns: {demand: {from: B01001_009E, to: B01001_011E}}}"
    assert demand_of(towns(steps, demand="zone,B01001_009E,B01001_010E,B01001_011E\n" + rows)) == ([50, 60, 70, 40], "")
    demand = "zone,age 5,age 6,age 7\n" + rows
    advice = re.search("write `(.+)`", towns_refusal("demand: {columns: {demand: age 5-7}}", demand=demand))[1]
    assert demand_of(towns(f"demand: {{columns: {{{advice}}}}}", demand=demand)) == ([50, 60, 70, 40], "")


@pytest.mark.parametrize(
    ("heading", "labels", "warns"),
    [
        ("When", ("FY21", "FY22"), True),
        ("When", ("mid-2021", "mid-2022"), True),
        ("When", ("31.12.2021", "31.12.2022"), True),
        ("When", ("2021.0", "2022.0"), True),
        ("School year", ("21/22", "22/23"), True),
        ("Age", ("10-14", "15-19"), False),
    ],
)
def test_years_in_other_spellings(towns, heading, labels, warns):
    demand = f"zone,{heading},demand\n" + "".join(f"z{i},{label},25\n" for i in range(1, 5) for label in labels)
    assert ("look like years" in towns("demand: {duplicates: sum}", demand=demand)[1]) == warns


def test_years_as_rows_without_a_table_of_zones(towns, towns_refusal):
    demand = "Year,z1,z2,z3,z4\n2025,1,2,3,4\n2030,50,60,70,40\n"
    advice = re.search("`(.+)`", towns_refusal(demand=demand))[1]
    assert demand_of(towns(advice, demand=demand)) == ([50, 60, 70, 40], "")


def test_a_cell_of_two_degrees_is_not_misread(towns, towns_refusal):
    def tables(cell):
        zones = "zone,Place\n" + "".join(f'z{i},"{cell % i}"\n' for i in range(1, 5))
        return {"zones": zones, "facilities": "facility,lat,lon\nA,48.6,9.1\nB,48.7,9.2\nC,48.5,9.4\n", "travel": None}

    steps = "zones: {columns: {%s: Place}}"
    assert "put `lon_lat`" in towns(steps % "lat_lon", **tables("POINT (9.%d 48.6)"))[1]
    network, said = towns(steps % "lon_lat", **tables("POINT (9.%d 48.6)"))
    assert (network.zone_xy[0].tolist(), said) == ([9.1, 48.6], "")
    assert "is not two numbers" in towns_refusal(steps % "lat_lon", **tables("48,6%d"))
    assert "both given" in towns_refusal(steps % "lat: Place, lat_lon", **tables("48.6, 9.%d"))


def test_two_headings_of_aliases_that_fit_are_refused(towns_refusal):
    steps, names = "demand: {replace: {zone: [names.csv, old, Code]}}", "Old,OLD,Code\na,b,z1\n"
    assert "could each be 'old'" in towns_refusal(steps, names=names)


def test_a_mark_for_no_route_is_not_hidden_by_multiply(towns):
    matrix = "zone,A,B,C\nz1,300,1200,9999\nz2,900,360,1500\nz3,1680,1080,240\nz4,540,660,2400\n"
    steps = "travel: {multiply: {travel: 0.01666667}%s}"
    advice = re.search("`travel: {(.+)}`", towns(steps % "", travel=matrix)[1])[1]
    assert towns(steps % f", {advice}", travel=matrix)[0].travel[0].round(3).tolist() == [5, 20, np.inf]
