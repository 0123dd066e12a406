"""Tables that could be misread in silence. Each is read rightly, or gets a message that names the cause."""

import numpy as np
import pytest

from tests.data.conftest import TOWNS, TRAVEL

SUM = "demand: {duplicates: sum}"
ZONES = "zone,lon,lat\nz1,14.25,40.84\nz2,14.7,40.7\nz3,14.62,41.05\nz4,14.4,40.8\n"
SITES = "facility,lon,lat\nA,14.27,40.85\nB,14.77,40.68\nC,{}\n"


def by_age(total=None, heading="zone,age,demand"):
    """Each town's demand in three ages, and with a label for it, their total."""
    rows = []
    for zone, demand in (("z1", 50), ("z2", 60), ("z3", 70), ("z4", 40)):
        rows += [f"{zone},0,11", f"{zone},1,16", f"{zone},2,{demand - 27}", *[f"{zone},{total},{demand}"] * bool(total)]
    return "\n".join([heading, *rows])


def long_travel(changes=(), heading="zone,facility,travel"):
    cells = {(f"z{z + 1}", "ABC"[f]): TRAVEL[z][f] for z in range(4) for f in range(3)} | dict(changes)
    return heading + "\n" + "".join(f"{z},{f},{cell}\n" for (z, f), cell in cells.items() if cell is not None)


@pytest.mark.parametrize("total", ["999", "Total"])
def test_totals_are_not_added_to_their_parts(towns, towns_refusal, total):
    assert f"`where: {{age: {{not: '{total}'}}}}`" in towns_refusal(SUM, demand=by_age(total))
    network, said = towns(f"demand: {{duplicates: sum, where: {{age: {{not: '{total}'}}}}}}", demand=by_age(total))
    assert (network.demand.ravel().tolist(), "twice" in said) == ([50, 60, 70, 40], False)
    assert "added 8 of 12 rows to earlier ones that differ in 'age'" in network.preparation[1]


def test_totals_are_found_in_a_matrix_without_a_label_and_when_crossed(towns, towns_refusal):
    matrix = by_age("tutte", "zone,age,Law").replace(",0,", ",young,").replace(",1,", ",adult,").replace(",2,", ",old,")
    assert "age 'tutte' look like totals" in towns(SUM, demand=matrix)[1]
    unlabelled = "\n".join(",".join(line.split(",")[::2]) for line in by_age("999").split("\n"))
    assert "one is the total of the others (rows 5, 9, 13, 17)" in towns(SUM, demand=unlabelled)[1]
    heading, *rows = by_age("999").split("\n")
    crossed = "\n".join([f"{heading},sex", *(f"{row},{sex}" for row in rows for sex in "MF")])
    assert "age '999' are totals" in towns_refusal(SUM, demand=crossed)
    assert "age 'All ages' look like totals" in towns(SUM, demand=by_age() + "\nz1,All ages,45")[1]


def test_a_part_that_is_half_of_every_whole_is_still_added(towns):
    rows = (f"z{z},car,{5 * z}\nz{z},bus,{3 * z}\nz{z},foot,{2 * z}\n" for z in range(1, 5))
    network, said = towns(SUM, demand="zone,mode,demand\n" + "".join(rows))
    assert network.demand.ravel().tolist() == [10, 20, 30, 40] and "mode 'car' look like totals" in said


def test_subtotals_are_named(towns):
    bands = {"a": 4, "b": 7, "ab": 11, "c": 3, "d": 8, "cd": 11, "abcd": 22}
    rows = (f"z{z},{band},{z * count}\n" for z in range(1, 5) for band, count in bands.items())
    assert "'abcd' look like totals, and some others" in towns(SUM, demand="zone,band,demand\n" + "".join(rows))[1]


@pytest.mark.parametrize(
    ("capacities", "is_doubted"), [("100000 100000 90", False), ("9999 9999 9999", False), ("36500 36500 36500", True)]
)
def test_a_capacity_that_stands_for_no_limit_is_not_another_unit(towns, capacities, is_doubted):
    said = towns(offers="facility,capacity\nA,{}\nB,{}\nC,{}\n".format(*capacities.split()))[1]
    assert ("same unit" in said) == is_doubted


def test_parts_add_up_without_a_word(towns):
    halves = "zone,sex,demand\n" + "".join(f"z{z},{sex},{20 + z}\n" for z in range(1, 5) for sex in "MF")
    for demand in (by_age(), halves):
        assert "sum" not in towns(SUM, demand=demand)[1]


COMMUNES = {
    "demand": "Dép;Nom;Commune;demand\n22;Ville W;001;50\n22;Ville X;002;60\n29;Ville Y;001;70\n29;Ville Z;002;40\n",
    "travel": TOWNS["travel"]
    .replace("z1", "22001")
    .replace("z2", "22002")
    .replace("z3", "29001")
    .replace("z4", "29002"),
}


def test_an_id_in_two_columns_is_joined_and_never_summed_in_silence(towns, towns_refusal):
    network, _ = towns("demand: {columns: {zone: [Dép, Commune]}}", **COMMUNES)
    assert (network.zones[2], network.demand[2, 0], network.travel.tolist()) == ("29001", 70, TRAVEL)
    message = towns_refusal("demand: {columns: {zone: Commune}}", **COMMUNES)
    assert "differ in 'Dép', 'Nom'" in message and "duplicates: sum" not in message
    assert "duplicates: sum" in towns_refusal(demand=TOWNS["demand"] + "z1,5\n")
    travel = "zone,A,B,C\n001,1,2,3\n002,3,2,1\n"
    unnamed = "Dép;Commune;demand\n22;001;50\n22;002;60\n29;001;70\n29;002;40\n"
    for demand in (COMMUNES["demand"], unnamed):
        said = towns("demand: {columns: {zone: Commune}, duplicates: sum}", demand=demand, travel=travel)[1]
        assert "may be different places" in said and "[Dép, Commune]" in said


@pytest.mark.parametrize(
    ("heading", "rows", "is_doubted"),
    [
        ("Dép", "001,22 002,22 001,29 002,29", True),
        ("Okres", "1,Brno 2,Brno 3,Brno 1,Zlín 2,Zlín", True),
        ("State", "Salem,OR Dover,OR Salem,MA Dover,MA", True),
        ("age_band", "1,22 2,22 1,29 2,29", False),
        ("mode", "1,car 2,car 1,bus 2,bus", False),
        ("Età", "22001,0 22002,0 22001,1 22002,1", False),
    ],
)
def test_a_district_after_the_id_is_told_from_a_part(towns, heading, rows, is_doubted):
    layouts = {"facility,flow": "A,9"}
    if not rows[-1].isdigit():  # in a matrix, a column of numbers would be a facility
        layouts["A,B"] = "4,5"
    for columns, cells in layouts.items():
        flows = f"zone,{heading},{columns}\n" + "".join(f"{row},{cells}\n" for row in rows.split())
        said = towns("flows: {duplicates: sum}", flows=flows, demand=None, travel=None)[1]
        assert (f"[{heading}, zone]" in said) == is_doubted


def test_totals_are_not_added_in_a_matrix_of_flows(towns, towns_refusal):
    rows = (f"z{z},young,{z},2\nz{z},old,7,1\nz{z},Total,{z + 7},3\n" for z in range(1, 5))
    tables = {"flows": "zone,age,A,B\n" + "".join(rows), "demand": None}
    assert "age 'Total' are totals" in towns_refusal("flows: {duplicates: sum}", **tables)
    network, _ = towns("flows: {duplicates: sum, where: {age: {not: Total}}}", **tables)
    assert network.demand.ravel().tolist() == [11, 12, 13, 14]


@pytest.mark.parametrize(("metres", "is_shared"), [(0.03, True), (2, True), (200, False)])
def test_facilities_that_are_nearly_at_one_point(towns, monkeypatch, metres, is_shared):
    degrees = {"zones": ZONES, "facilities": SITES.format(f"14.27,{40.85 + metres / 111_000}")}
    grid = {
        "zones": "zone,x,y\nz1,0,0\nz2,9000,0\nz3,0,9000\nz4,9000,9000\n",
        "facilities": f"facility,x,y\nA,1000,2000\nB,2000,1000\nC,{1000 - metres},2000\n",
    }
    kilometres = long_travel({(f"z{z + 1}", "C"): TRAVEL[z][0] + (-1) ** z * metres / 1000 for z in range(4)})
    for tables in (degrees, grid, {"travel": kilometres}):
        assert ("('A' = 'C')" in towns(**{"travel": None} | tables)[1]) == is_shared
    monkeypatch.setattr("heuristics.model.geography.travel.LISTED_ABOVE_CELLS", 0)
    monkeypatch.setattr("heuristics.model.geography.travel.LISTED_MOST_SHARE", 1)
    assert ("('A' = 'C')" in towns(travel=kilometres)[1]) == is_shared


def test_facilities_that_travel_cannot_tell_apart(towns):
    tables = {"travel": None, "zones": ZONES, "facilities": SITES.format("14.27,40.85")}
    assert "are at about the same point ('A' = 'C')" in towns(**tables)[1]
    apart = "facility,service,capacity\nA,x,100\nB,x,100\nC,y,100\n"
    assert towns(**tables, offers=apart, demand="zone,x,y\nz1,1,5\nz2,2,5\nz3,4,5\nz4,5,5\n")[1] == ""
    twins = {(f"z{z + 1}", "C"): TRAVEL[z][0] for z in range(4)}
    assert "the same travel from every zone ('A' = 'C')" in towns(travel=long_travel(twins))[1]


@pytest.mark.parametrize(
    ("point", "is_stray"),
    [
        ("41.07,14.63", True),
        ("-14.63,41.07", True),
        ("1.463,41.07", True),
        ("14.63,41.07", False),
        ("15.8,40.6", False),
    ],
)
def test_a_stray_point_is_named(towns, point, is_stray):
    said = towns(travel=None, zones=ZONES, facilities=SITES.format(point))[1]
    assert "put 1 facility ('C') far from all other places" in said if is_stray else said == ""


def test_two_grids_in_plain_tables_are_noticed(towns):
    points = np.random.default_rng(0).uniform(0, 300_000, (24, 2)).round()

    def tables(shift):
        return {
            "travel": None,
            "demand": "zone,demand\n" + "".join(f"z{i},9\n" for i in range(12)),
            "offers": "facility,capacity\n" + "".join(f"F{i},9\n" for i in range(12)),
            "zones": "zone,x,y\n" + "".join(f"z{i},{x},{y}\n" for i, (x, y) in enumerate(points[:12])),
            "facilities": "facility,x,y\n" + "".join(f"F{i},{x + shift},{y}\n" for i, (x, y) in enumerate(points[12:])),
        }

    assert "on another grid" in towns(**tables(500_000))[1]
    assert towns(**tables(0))[1] == ""


@pytest.mark.parametrize(
    "mark", ["", "NA", "NULL", "<Null>", "nan", "Inf", "2147483647", "4294967295", "3.4028235e38", "1.797693e308"]
)
def test_marks_for_no_route(towns, mark):
    for travel in (long_travel({("z3", "B"): mark}), TOWNS["travel"].replace("18", mark)):
        network, said = towns(travel=travel)
        assert network.travel[2].tolist() == [28, np.inf, 4]
        assert "no travel for 1 pair" in said


@pytest.mark.parametrize("mark", ["999", "1000", "9999.9", "1000000"])
def test_a_huge_trip_is_named_with_a_remedy_that_works(towns, mark):
    travel = long_travel({("z3", "B"): mark})
    remedy = towns(travel=travel)[1].split("`")[1]
    assert towns(remedy, travel=travel)[0].travel[2].tolist() == [28, np.inf, 4]
    assert towns(travel=long_travel({("z3", "B"): 1200}))[1] == ""


def test_the_largest_number_of_16_bits_is_named(towns):
    assert "travel of 65535 counts as a trip" in towns(travel=long_travel({("z3", "B"): 65535, ("z1", "C"): 7200}))[1]


def test_zeros(towns):
    said = towns(travel=long_travel({(f"z{z}", "C"): 0 for z in range(1, 5)}))[1]
    assert "travel is 0 to 1 facility ('C') from most zones" in said
    assert "from 1 zone ('z2') to most" in towns(travel=TOWNS["travel"].replace("15,6,25", "0,0,0"))[1]
    assert towns(travel=long_travel({("z1", "A"): 0, ("z4", "A"): 0}))[1] == ""
    for name in ("expansion_cost", "benefit", "attractiveness", "load"):
        assert f"`{name}` is 0 in every row" in towns(offers=f"facility,capacity,{name}\nA,99,0\nB,90,0\nC,70,0\n")[1]


@pytest.mark.parametrize(
    ("cells", "quoted"),
    [("950 860 1.470 740", "1.470"), ("950 860 1.473 740", "1.473"), ("9 8 1.473 7", None), ("95 86.5 1.470 74", None)],
)
def test_a_point_that_may_separate_thousands(towns, cells, quoted):
    demand = "zone,demand\n" + "".join(f"z{z},{cell}\n" for z, cell in enumerate(cells.split(), 1))
    said = towns(demand=demand, offers=TOWNS["offers"].replace("110", "1100"))[1]
    assert f"'{quoted}' is read as" in said if quoted else said == ""
    assert towns('decimal: ","', demand=demand.replace("86.5", "86"))[0].demand[2, 0] >= 1470


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("from_id,to_id,travel_time_p50", "{z},{f},{t}"),
        ("from_id,to_id,travel_time_p25,travel_time_p50,travel_time_p75", "{z},{f},1,{t},99"),
        ("from_id,to_id,travel_time_p5,travel_time_p99", "{z},{f},{t},99"),
        ("from_id,to_id,travel_time_p025,travel_time_p090", "{z},{f},{t},99"),
        ("origin_id,origin_name,destination_id,total_km,time", "{z},z1,{f},7,{t}"),
        ("Name,OriginID,DestinationID,Total_Kilometers,Total_TruckTravelTime", "{z} - {f},1,2,7,{t}"),
        ("Name,OriginID,DestinationID,Total_Minutes,Total_TravelTime,Total_Miles", "{z} - {f},1,2,<Null>,,{t}"),
        ("from_id,to_id,travel_time,total_cost", "{z},{f},{t},2"),
        ("origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost", "{z},{f},1,2,1,{t}"),
        ("origin_id,destination_id,network_cost", "{z},{f},{t}"),
        ("OriginOID,DestinationOID,Total_Other,OriginName,DestinationName", "1,2,{t},{z},{f}"),
        ("Name,OriginID,Destinatio,Destinat_1,Total_Trav,Total_Kilo,Total_Walk", "{z} - {f},1,2,1,0.000,7,{t}"),
        ("InputID,TargetID,Distance", "{z},{f},{t}"),
        (
            "ObjectID,Name,OriginID,DestinationID,DestinationRank,Total_Miles,Total_TravelTime",
            "1,{z} - {f},1,2,1,7,{t}",
        ),
        ("OriginOID,DestinationOID,Total_Time,Total_Distance,OriginName,DestinationName", "1,2,{t},7,{z},{f}"),
        ("Name,OriginID,Destinatio,Destinat_1,Total_Trav", "{z} - {f},1,2,1,{t}"),
    ],
)
def test_travel_as_routers_write_it(towns, heading, row):
    rows = [row.format(z=f"z{z + 1}", f="ABC"[f], t=TRAVEL[z][f]) for z in range(4) for f in range(3)]
    assert towns(travel="\n".join([heading, *rows]))[0].travel.tolist() == TRAVEL


def test_trips_from_the_facilities_get_a_remedy_that_works(towns, towns_refusal):
    travel = long_travel(heading="to_id,from_id,travel_time")
    remedy = towns_refusal(travel=travel).split("`")[1]
    assert towns(remedy, travel=travel)[0].travel.tolist() == TRAVEL


@pytest.mark.parametrize(
    "aliases",
    [
        "New code,Old code\nz2,z1\nz3,z2\nz1,z3",
        "Wards\nto,note,from\nz2,,z1\nz3,,z2\nz1,,z3",
        "from,to,old,new\n2001,2011,z1,z2\n2001,2011,z2,z3\n2001,2011,z3,z1",
    ],
)
def test_aliases_go_by_their_headings_and_not_their_order(towns, aliases):
    network, _ = towns("demand: {replace: {zone: aliases.csv}}", aliases=aliases)
    assert network.demand.ravel().tolist() == [70, 50, 60, 40]


def test_zeros_under_our_own_heading_are_not_passed_over_for_an_arcgis_total(towns):
    tables = {"offers": "facility,capacity\nA,9\nB,9\n", "demand": "zone,demand\nz1,5\n"}
    lines = "OriginID,DestinationID,{},Total_Miles\nz1,A,0,2\nz1,B,0,3\n"
    for heading, travel in (("travel", [0, 0]), ("Total_Time", [2, 3])):
        assert towns(**tables, travel=lines.format(heading))[0].travel.tolist() == [travel]


def test_arcgis_row_numbers_are_not_taken_for_ids(towns):
    tables = {"offers": "facility,capacity\n1,9\n2,9\n", "demand": "zone,demand\n1,5\n2,6\n"}
    lines = "Name,OriginID,DestinationID,Total_Time\n2 - 1,1,1,7\n2 - 2,1,2,8\n1 - 1,2,1,3\n1 - 2,2,2,4\n"
    network, said = towns(**tables, travel=lines)
    assert (network.travel.tolist(), said) == ([[3, 4], [7, 8]], "")
    assert towns("travel: {columns: {zone: OriginID}}", **tables, travel=lines)[0].travel[0].tolist() == [7, 8]
    unnamed = lines.replace("\n1 - ", "\nLocation 1 - Location ").replace("\n2 - ", "\nLocation 2 - Location ")
    assert "in the order in which they were loaded" in towns(**tables, travel=unnamed)[1]
    dashed = lines.replace("2 - ", "Hill - North - ")
    assert towns(**tables | {"demand": "zone,demand\n1,5\nHill - North,6\n"}, travel=dashed)[0].travel[1, 0] == 7


@pytest.mark.parametrize("mark", [None, "NA"])
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_zone_with_no_routes_can_be_left_out(towns, towns_refusal, monkeypatch, mark, is_listed):
    if is_listed:
        monkeypatch.setattr("heuristics.model.geography.travel.LISTED_ABOVE_CELLS", 0)
        monkeypatch.setattr("heuristics.model.geography.travel.LISTED_MOST_SHARE", 1)
    tables = {
        "travel": long_travel({("z2", site): mark for site in "ABC"}),
        "zones": ZONES,
        "flows": "zone,facility,flow\nz1,A,5\nz2,B,6\nz3,C,7\nz4,A,4\n",
        "groups": "zone,group\nz2,rural\nz3,rural\n",
    }
    assert "no_routes: drop" in (towns(**tables)[1] if mark else towns_refusal(**tables))
    network, said = towns("travel: {no_routes: drop}", **tables)
    without = {
        name: "".join(r for r in text.splitlines(True) if "z2" not in r) for name, text in (TOWNS | tables).items()
    }
    assert (network.fingerprint, said) == (towns(**without)[0].fingerprint, "")
    assert "1 zone that can reach no facility ('z2'), with demand of 60 (27.3% of all)" in network.preparation[0]
