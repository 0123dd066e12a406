"""Layouts that offices and spreadsheets produce, and the keys of network.yaml that describe them."""

import io
import zipfile

import pytest

from heuristics import read_plan
from tests.data.conftest import CLEAN, TOWNS, TRAVEL, heard

FLOWS = "zone,facility,flow\nz1,A,50\nz2,B,60\nz3,C,70\nz4,A,30\nz4,B,10\n"
DEMAND = [[50], [60], [70], [40]]


@pytest.mark.parametrize(
    ("matrix", "yaml"),
    [
        ("zone,A,B,C\nz1,50,0,0\nz2,0,60,0\nz3,0,0,70\nz4,30,10,0\n", None),
        ("Pupils by home\n,A,B,C,Shut\nz1,50,,,0\nz2,,60,,0\nz3,,,70,0\nz4,30,10,,0\n", None),
        ("School,z1,z2,z3,z4\nA,50,0,0,30\nB,0,60,0,10\nC,0,0,70,0\n", None),
        ("facility,z1,z2,z3,z4\nA,50,0,0,30\nB,0,60,0,10\nC,0,0,70,0\n", None),
        (
            "Area,Ash,B,C,Private,Total\nz1,50,0,0,3,53\nz2,0,60,0,0,60\nz3,0,0,70,0,70\nz4,30,<20,0,0,40\n",
            "flows: {replace: {facility: {Ash: A}, flow: {<20: 10}}, unknown: drop}",
        ),
    ],
)
def test_flows_as_a_matrix(towns, matrix, yaml):
    assert towns(yaml, demand=None, flows=matrix)[0].fingerprint == towns(demand=None, flows=FLOWS)[0].fingerprint


def test_a_matrix_of_flows_with_services_and_with_faults(read, refusal):
    matrix = "zone,service,NA,007\nNorth,Law,40,20\nSouth,Law,0,45\nNorth,Art,20,0\n"
    assert read(demand=None, flows=matrix).flow.tolist() == [20, 20, 45, 40]
    assert "row 3, column 007: '<5' looks like" in refusal(flows=matrix.replace("45", "<5"))
    assert "row 4, column 007: '007' does not offer 'Art'" in refusal(flows=matrix.replace("20,0", "20,1"))
    assert "no column 'flow'" in refusal(flows="zone,facility,service,pupils\nNorth,NA,Law,4\n")


def test_a_column_without_a_heading(towns, towns_refusal):
    rows = "".join(f"z{z};Kreis {z};1;{demand}\n" for z, (demand,) in enumerate(DEMAND, 1))
    table = f"Tabelle: 0000\n;;Stichtag;Stichtag\n;;31.12.2022;31.12.2023\n{rows}__________\nErfundene Zahlen.\n"
    network, said = towns("demand: {columns: {demand: 31.12.2023}}", demand=table)
    assert network.demand.tolist() == DEMAND and "column A has no heading, and is read as the zone" in said
    network, _ = towns("demand: {columns: {zone: B, demand: N}, where: {A: x}}", demand=",,N\nx,z1,5\ny,z2,6\n")
    assert (network.zones, network.demand.tolist()) == (("z1",), [[5]])
    assert "no column 'zone'" in towns_refusal(demand=",demand\n0,5\n1,6\n")


def test_joined_ids(towns, towns_refusal):
    tables = {"demand": "a,b,Law\n1.0,11,5\n11,1,6\n", "travel": "zone,A,B,C\n1-11,1,2,3\n11-1,3,1,2\n"}
    network, _ = towns("demand: {columns: {zone: [a, b]}, separator: '-'}", **tables)
    assert (network.zones, network.services, network.demand.tolist()) == (("1-11", "11-1"), ("Law",), [[5], [6]])
    assert towns("demand: {columns: {zone: [a, b]}, separator: '-', where: {a: 11}}", **tables)[0].zones == ("11-1",)
    assert "'111' is also joined from other parts" in towns_refusal("demand: {columns: {zone: [a, b]}}", **tables)
    assert "the cell is empty" in towns_refusal("demand: {columns: {zone: [a, b]}}", demand="a,b,Law\nz1,,5\n")
    assert "only an id" in towns_refusal("travel: {columns: {travel: [a, b]}}")


@pytest.mark.parametrize(
    ("entry", "aliases"),
    [
        ("names.csv", "old;new\nAsh Primary;A\nBirch;B\nElm;E\n"),
        ("names.csv", "new,since,old\nA,1,Ash Primary\nB,2,Birch\n"),
        ("Names.CSV", "Ash Primary,A\nbirch,B\n"),
        ("[names.csv, Was, Is]", "Crosswalk\nIs,Since,Was\nA,2020,Ash Primary\nB,2021,Birch\n"),
    ],
)
def test_replace_from_a_file(towns, entry, aliases):
    flows = FLOWS.replace(",A,", ",Ash Primary,").replace("z2,B", "z2,Birch")
    network, said = towns(f"flows:\n  replace:\n    facility: {entry}", flows=flows, **{"names.csv": aliases})
    assert (network.fingerprint, said) == (towns(flows=FLOWS)[0].fingerprint, "")
    assert network.preparation == ("In flows, `replace` changed the facility in 3 rows, with demand of 140.",)


@pytest.mark.parametrize(
    ("yaml", "aliases", "message"),
    [
        ("replace: {zone: names.csv}", "a,z1\nA,z2\n", "'A' is an alias of both 'z1' and 'z2'"),
        ("replace: {zone: names.csv}", "a,b,c\n", "expected two columns of aliases"),
        ("replace: {zone: [names.csv, x, y]}", "a,b\n", "no row has the headings 'x' and 'y'"),
        ("replace: {zone: absent.csv}", None, "absent.csv: no such file"),
        ("replace: {zone: ../names.csv}", None, "leads outside"),
        ("where: {zone: {not: [z1, z2, z3, z4]}}", None, "leaves out every row"),
        ("where: {zone: {but: z1}}", None, "unknown key 'but'"),
        ("no_routes: drop", None, "unknown key 'no_routes'"),
    ],
)
def test_faulty_steps(towns_refusal, yaml, aliases, message):
    assert message in towns_refusal(f"demand: {{{yaml}}}", **{"names.csv": aliases})


def test_where_excludes(towns):
    network, said = towns("demand: {where: {zone: {not: [z2, z9]}}}")
    assert network.zones == ("z1", "z3", "z4") and "no row has zone 'z9', which `where` leaves out" in said


def test_each_dropped_id_is_listed_once(towns):
    yaml = "flows: {columns: {zone: School, facility: School}, unknown: drop}"
    tables = {"zones": "zone\nA\nB\n", "flows": "School,flow\nA,9\nB,8\nX,1\nY,1\n", "demand": None, "travel": None}
    assert "unknown ids ('X', 'Y')" in towns(yaml, **tables)[0].preparation[0]


@pytest.mark.parametrize("offers", [TOWNS["offers"], "facility,service,capacity\nA,s,100\nB,s,110\nC,s,100\n"])
def test_years_are_not_services(towns, towns_refusal, offers):
    demand = "zone,2023,2024\nz1,1,50\nz2,1,60\nz3,1,70\nz4,1,40\n"
    message = towns_refusal(demand=demand, offers=offers)
    assert "look like years" in message
    assert towns(message.split("`")[1], demand=demand, offers=offers)[0].demand.tolist() == DEMAND


@pytest.mark.parametrize(
    "offers",
    [
        '"facility;""capacity"""\n"A;""100"""\n"B;""110"""\n"C;""100"""\n',
        '"facility,capacity"\r\n"A,100"\r\n"B,110"\r\n"C,100"\r\n',
        'facility,note,capacity\n"A,""a, b"",100"\nB,,110\nC,,100\n',
        "facility,note,capacity\nA,Città,100\nB,è,110\n".encode() + b"C,Citt\xc3,100\n",
        f"facility,note,capacity\nA,{'x' * 200_000},100\nB,,110\nC,,100\n",
        "```csv\nfacility,capacity\nA,１００\nB,110\nC,100\n```\n",
    ],
    ids=[
        "quoted twice",
        "quoted lines",
        "one quoted line",
        "damage in an unused column",
        "a long unused cell",
        "pasted",
    ],
)
def test_text_that_is_awkward_but_clear(towns, offers):
    assert towns(offers=offers)[0].capacity.tolist() == [100, 110, 100]


def test_row_numbers_called_x(towns):
    for table in (
        '"",X,facility,lon,lat\n1,1,A,1,2\n2,2,B,1.1,2\n3,3,C,1,2.1\n',
        "X,facility,x,y\n1,A,1,2\n2,B,1.1,2\n3,C,1,2.1\n",
    ):
        network, said = towns(facilities=table)
        assert network.facility_xy[1].tolist() == [1.1, 2] and "not used: 'X'" in said
    travel = "X,area,A,B,C\n" + "".join(f"{z},z{z},{a},{b},{c}\n" for z, (a, b, c) in enumerate(TRAVEL, 1))
    assert towns(travel=travel)[0].travel.tolist() == TRAVEL


@pytest.mark.parametrize("name", ["travel.json", "travel.txt"])
def test_json_is_named(towns_refusal, name):
    assert "JSON" in towns_refusal(f"travel: {name}", **{name: '{"code": "Ok", "durations": [[1, 2]]}'})


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
def test_a_damaged_archive(refusal, method):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        archive.writestr("travel.csv", CLEAN["travel"] * 9)
    damaged = content.getvalue()[:52] + b"\xff" * 12 + content.getvalue()[64:]
    assert "travel.zip: cannot be unpacked" in refusal(travel=None, **{"travel.zip": damaged})


@pytest.mark.parametrize("title", ["Closure proposal\n\n", "Closure proposal, draft\n"])
def test_a_title_above_a_list(towns, tmp_path, title):
    (tmp_path / "plan.csv").write_text(f"{title}facility\nA\nC\n")
    assert heard(lambda: read_plan(tmp_path / "plan.csv", towns()[0]))[0].tolist() == [True, False, True]
