import pickle

import numpy as np
import pytest

from heuristics import solve
from heuristics.cli.main import main
from heuristics.data.generator import generate_network
from heuristics.data.read import network_from_frames, read_network
from heuristics.data.write import write_network
from heuristics.errors import DataWarning, InputError
from heuristics.model.forecast.cases import cases, forecast_of
from heuristics.study.grid import Grid

BASE = {
    "offers": "facility,capacity\nA,100\nB,100\n",
    "demand": "zone,demand\nz1,10\nz2,30\nz3,60\n",
    "travel": "zone,A,B\nz1,1,5\nz2,2,3\nz3,6,1\n",
    "zones": "zone,group\nz1,West\nz2,West\nz3,East\n",
}
LONG = "scenario,year,factor\nlow,2030-31,0.9\nlow,2035-36,0.8\nhigh,2030-31,1.1\nhigh,2035-36,1.2\n"


def flows_today(service):
    return np.array([0, 1, 1, 2]), np.array([0, 0, 1, 1]), np.array([10.0, 20, 10, 60])


@pytest.fixture
def demands(read):
    def by_case(forecast, yaml=None, selection="all", **tables):
        network = read(**BASE | {"forecast": forecast, "network.yaml": yaml} | tables)
        return {c.name: c.network.demand.ravel().round(9).tolist() for c in cases(network, selection, flows_today)}

    return by_case


@pytest.mark.parametrize(
    ("forecast", "yaml"),
    [
        ("year,zone,demand\n2030,z1,15\n2030,z2,45\n2030,z3,54\n", None),
        ("zone,2030\nz3,54\nz1,15\nz2,45\n", None),
        ("Projections\n\ngroup,2030\nwest,60\nEast,54\n", None),
        ("year,group,zone,factor,demand\n2030,,,1.5,\n2030,,z3,,54\n", None),
        ("year,group,zone,factor\n2030,West,,1.5\n2030,East,,7\n2030,,z3,0.9\n", None),
        ("group,2030\nWest,1.5\nEast,0.9\n", "forecast: {values: factor}"),
        (
            "geo,sex,TIME_PERIOD,OBS_VALUE\nWest,F,2030,31\nWest,M,2030,29\nEast,F,2030,30\nEast,M,2030,24\n",
            "forecast: {columns: {group: geo, demand: OBS_VALUE}, duplicates: sum}",
        ),
    ],
)
def test_layouts(demands, forecast, yaml):
    assert demands(forecast, yaml) == {"2030": [15, 45, 54]}


def test_scenarios_as_columns(demands):
    assert demands("year,low,high\n2030,90,110\n") == {"high 2030": [11, 33, 66], "low 2030": [9, 27, 54]}


def test_a_change_between_years_is_no_year(demands):
    with pytest.warns(DataWarning, match="Change 2030-35"):
        assert list(demands("2030,2035,Change 2030-35\n100,110,10\n")) == ["2030", "2035"]


def projection(growth):
    rows = [
        f"{area},x,persons,{age},{people},{people * rate:g}"
        for area, rate in (("West", growth), ("East", 1), ("Far", 3))
        for age, people in (("4", 1000), ("5", 2000), ("6", 4000), ("All ages", 7000))
    ]
    return "\n".join(["AREA_CODE,AREA_NAME,SEX,AGE_GROUP,2025,2030", *rows])


def test_a_published_projection(demands):
    files = {"p": projection(1.1), "h": projection(1.5)}
    yaml = "forecast:\n files: {main: p.csv, high: h.csv}\n columns: {group: AREA_CODE}\n"
    yaml += " unknown: drop\n duplicates: sum\n"
    with pytest.raises(InputError, match="'All ages' are totals of the others"):
        demands(None, yaml, **files)
    yaml += " where: {AGE_GROUP: [5, 6]}\n"
    with pytest.warns(DataWarning, match="times today's demand; is it in another unit.*base_year"):
        demands(None, yaml, **files)
    found = demands(None, yaml + " base_year: 2025\n", 2030, **files)
    assert found == {"high 2030": [15, 45, 60], "main 2030": [11, 33, 60]}


def test_a_facility_scales_its_users(read):
    (case,) = cases(read(**BASE, forecast="facility,2030\nA,45\nB,35\n"), "all", flows_today)
    assert case.network.demand.ravel().tolist() == [15, 35, 30]
    assert np.bincount(case.network.flow_offer, case.network.flow).tolist() == [45, 35]


def test_flows_follow_demand_and_the_rest_is_shared(read):
    flows = "zone,facility,flow\nz1,A,10\nz2,A,20\nz2,B,10\nz3,B,60\n"
    network = read(**BASE, flows=flows, forecast="zone,2030\nz1,0\nz2,60\nz3,30\n")
    assert network.total_demand == 100
    (case,) = cases(network, 2030, None)
    assert (case.network.flow.tolist(), case.network.total_demand) == ([40, 20, 30], 90)
    assert case.network.stored_travel is network.stored_travel


def test_a_row_without_a_service_is_spread_over_them(read):
    (case,) = cases(read(forecast="zone,service,2030\nNorth,,120\nSouth,Law,40\nSouth,Art,5\n"), "all", None)
    assert case.network.demand.tolist() == [[30, 90], [5, 40]]


def test_selection_and_weights(read):
    network = read(**BASE, forecast=LONG, scenarios="scenario,weight\nLow,1\nhigh,3\n")

    def kept(selection):
        return [(c.scenario, c.start_year, c.weight) for c in cases(network, selection, None)]

    assert kept(2035) == [("high", 2035, 0.75), ("low", 2035, 0.25)]
    assert kept(["LOW", "2030-31"]) == [("low", 2030, 1)]
    with pytest.raises(InputError, match=r"names '2040'.*years 2030-31, 2035-36 and the scenarios high, low"):
        kept(2040)


def test_what_is_left_out_stays(demands):
    with pytest.warns(DataWarning, match=r"no forecast for 60.0% of demand, that of 1 zone \('z3'\)"):
        assert demands("group,2030\nWest,60\n") == {"2030": [15, 45, 60]}


@pytest.mark.parametrize(
    ("forecast", "tables", "expected"),
    [
        ("zone,2030\nz1,10\nz2,30\nz3,60\nEngland,100\n", {}, "'England' is the sum of the others: a total beside"),
        ("zone,2030\nz1,10\n,100\n", {}, "everyone.*total beside its parts"),
        ("zone,group,2030\nz1,,10\n,West,40\n", {}, "zone 'z1' is a total beside its parts"),
        ("group,2030\nWest,40\nLand,100\n", {"groups": "zone,group\nz1,Land\nz3,Land\n"}, "overlap in the zone 'z1'"),
        ("zone,2030\nWest,40\nEast,60\n", {}, "the column holds groups"),
        ("area,2030\nWest,40\nEast,60\n", {}, "columns: {group: 'area'}"),
        ("zone,facility,2030\nz1,,10\n,A,40\n", {}, "count the same users"),
        ("zone,age,2030\nz1,5,4\nz1,6,6\n", {}, "differ in 'age'"),
        ("scenario,2030\nlow,90\nhigh,110\nTotal,200\n", {}, "'Total' looks like a total"),
        ("zone,Men 2030,Women 2030\nz1,5,6\n", {}, "two series of years"),
        ("zone,demand\nz1,4\n", {}, "no column 'year'"),
        ("year,demand,factor\n2030,4,1\n", {}, "one or the other"),
        (LONG, {"scenarios": "scenario,weight\nlow,1\n"}, "no weight for the scenario 'high'"),
        (LONG, {"network.yaml": "forecast: {base_year: 2020}"}, "must be one of its years"),
        (None, {}, "needs a forecast table"),
    ],
)
def test_faults_are_named(demands, forecast, tables, expected, recwarn):
    with pytest.raises(InputError, match=expected):
        demands(forecast, **tables)


def test_a_file_of_that_name_changes_nothing_unasked(read, tmp_path):
    network = read(**BASE, forecast=b"\xff\x00garbage", scenarios="?")
    assert network.fingerprint == read(**BASE).fingerprint
    with pytest.warns(DataWarning, match="forecast.csv.*set forecast=all"):
        assert solve(network, target=1).cost == solve(read(**BASE), target=1).cost
    with pytest.warns(DataWarning, match="forecast is not written"):
        write_network(network, tmp_path / "copy")
    with pytest.warns(DataWarning, match="not UTF-8"), pytest.raises(InputError, match=r"forecast\.csv"):
        cases(pickle.loads(pickle.dumps(network)), "all", None)


def test_a_sweep_hashes_the_forecast_only_if_it_is_used(folder, recwarn):
    def keys(*words):
        paths = [folder(**BASE, forecast=text) for text in (LONG, LONG.replace("1.2", "1.3"), None)]
        return [Grid([str(path)], ["solver=greedy", *words], None, {}).tasks[0].key for path in paths[: 3 - len(words)]]

    assert len(set(keys())) == 1
    assert len(set(keys("forecast=all"))) == 2


def test_frames_and_written_tables_give_the_same_forecast(folder, tmp_path):
    pandas = pytest.importorskip("pandas")
    mixed = "scenario,group,zone,factor,demand\nlow,,,0.9,\nlow,,z3,,54\nhigh,West,,1.5,\n"
    path = folder(**BASE, forecast=mixed, scenarios="scenario,weight\nlow,1\nhigh,3\n")
    write_network(read_network(path), tmp_path / "copy")
    framed = network_from_frames(**{file.stem: pandas.read_csv(file) for file in path.iterdir()})
    networks = read_network(path), read_network(tmp_path / "copy"), framed
    assert len({forecast_of(network).fingerprint for network in networks}) == 1


def test_validate_describes_it(folder, capsys):
    assert main(["validate", str(folder(**BASE, forecast=LONG))]) == 0
    said = capsys.readouterr().out
    assert "4 cases, for everyone" in said
    assert "demand of 80 to 120" in said
    assert main(["validate", str(folder(**BASE, forecast=LONG)), "forecast=2040"]) != 0


def test_the_generator_draws_scenarios():
    network = generate_network(zones=30, services=2, scenarios=5)
    assert network.fingerprint == generate_network(zones=30, services=2).fingerprint
    found = cases(network, "all", None)
    assert [case.weight for case in found] == [0.2] * 5
    assert [np.abs(case.network.demand / network.demand - 1).max() for case in found] == pytest.approx([0.35] * 5)
