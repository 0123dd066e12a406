"""The keys of network.yaml that prepare rows, the errors that name them, and the receivers table."""

import shutil
import warnings

import pytest

from heuristics import DataWarning, InputError, Problem, read_network, write_network
from heuristics.data.columns.ids import near_key
from tests.conftest import FIXTURES


@pytest.fixture
def pupils(tmp_path):
    def read(steps):
        folder = shutil.copytree(FIXTURES / "raw-needs-filter-and-sum", tmp_path / "net", dirs_exist_ok=True)
        text = (folder / "network.yaml").read_text()
        (folder / "network.yaml").write_text(text.replace("flow: Pupils}", f"flow: Pupils}}, {steps}"))
        return read_network(folder)

    return read


def test_raw_data_needs_no_script(pupils):
    network = pupils("where: {Year: 2022}, replace: {facility: {private: Ash}}, unknown: drop, duplicates: sum")
    assert network.flow.tolist() == [190, 15, 160]
    assert network.preparation == (
        "In flows, `where` on Year left out 3 of 8 rows, with demand of 350.",
        "In flows, `replace` changed the facility in 2 rows, with demand of 15.",
        "In flows, `unknown: drop` left out 1 of 5 rows for unknown ids (''), with demand of 4.",
        "In flows, `duplicates: sum` added 1 of 4 rows to earlier ones, with demand of 3.",
    )


def test_several_years_and_a_suppressed_count(pupils):
    network = pupils("where: {year: [2021, 2022.0]}, replace: {flow: {-1: 2.5}}, unknown: drop, duplicates: sum")
    assert network.flow.tolist() == [390, 2.5, 310]
    assert "changed the flow in 1 row, to 2.5 in all" in network.preparation[1]


def test_errors_are_grouped_and_name_the_keys(pupils):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError) as raised:
        pupils("unknown: refuse")
    message = str(raised.value)
    assert (message.count("'Private'"), "(2 rows in all)" in message) == (1, True)
    assert all(key in message for key in ("`unknown: drop`", "`where` picks", "`replace` puts a number"))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("where: {Year: 2030}", "no row has Year '2030', which `where` asks for; it has '2021', '2022'"),
        ("where: {Term: 1}", "`where` needs one column 'Term'"),
        ("where: 2022", "line 2: expected `key: value` pairs"),
        ("constants: {flow: 1}", "the table has that column"),
        ("replace: {School: {a: b}}", "unknown key 'School'; expected one of zone, facility"),
        ("replace: {service: {a: b}}", "there is no such column"),
        ("duplicates: first", 'expected "refuse" or "sum"'),
    ],
)
def test_bad_steps(pupils, steps, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError) as raised:
        pupils(steps)
    assert message in str(raised.value)


def test_a_step_that_finds_nothing_is_named(pupils):
    with pytest.warns(DataWarning, match="`replace` finds no facility 'Elm'"):
        pupils("where: {Year: 2022}, replace: {facility: {Elm: Ash}}, unknown: drop")


def test_a_dropped_id_that_may_be_a_slip_is_named(read, refusal):
    flows, yaml = (
        "zone,facility,service,flow\nNorth,NA,Law,5\nNorth,7,Law,500\n",
        {"network.yaml": "flows: {unknown: drop}"},
    )
    with pytest.warns(DataWarning) as caught:
        read(demand=None, flows=flows, **yaml)
    assert "leaves out the facility '7'; did you mean '007'?" in str(caught[0].message)
    assert "would leave out every row" in refusal(demand=None, flows=flows.replace("NA", "X"), **yaml)


def test_equal_columns_of_a_csv_file_add_up(read):
    demand = "zone,Law,Art,Art\nNorth,60,5,5\nSouth,45,7,7\n"
    assert read(demand=demand, **{"network.yaml": "demand: {duplicates: sum}"}).demand[:, 0].tolist() == [10, 14]


def test_counting_rows_and_dropping_offers_that_do_not_exist(read):
    flows = "zone,facility,service\nNorth,NA,Law\nNorth,NA,Law\nSouth,007,Art\nSouth,007,Law\nNorth,NA,Art\n"
    yaml = "flows: {constants: {flow: 1}, duplicates: sum, unknown: drop}"
    assert read(demand=None, flows=flows, **{"network.yaml": yaml}).demand.tolist() == [[1, 2], [0, 1]]


def test_wards_add_up_to_an_offer_but_their_prices_must_agree(read, refusal, clean):
    offers = "facility,service,capacity,expansion_cost\nNA,Law,60,1\n007,Law,50,1\nNA,Art,30,1\nna,Law,40,{}\n"
    yaml = {"network.yaml": "offers: {duplicates: sum, constants: {benefit: 1}}"}
    assert read(offers=offers.format("1.0"), **yaml).fingerprint == clean.fingerprint
    assert "row 5, column expansion_cost: '2' differs" in refusal(offers=offers.format(2), **yaml)


def test_steps_on_matrices(read, clean):
    demand = (
        "zone,Year,Jura,Art,Music\nNorth,1,9,9,9\nNorth,2,50,<5,1\nSouth,2,45,0,1\nNorth,2,10,18,1\nTotal,2,105,20,3\n"
    )
    yaml = (
        "demand: {where: {Year: 2}, replace: {service: {Jura: Law}, demand: {<5: 2}}, unknown: drop, duplicates: sum}\n"
        "travel: {replace: {facility: {Naples: NA, Bond: '007'}}}"
    )
    network = read(demand=demand, travel="zone,Naples,Bond\nNorth,1,2\nSouth,4,3\n", **{"network.yaml": yaml})
    assert network.fingerprint == clean.fingerprint
    assert "In demand, `unknown: drop` left out 1 unknown service ('Music'), with demand of 3." in network.preparation


@pytest.mark.parametrize(
    ("key", "known", "near"),
    [
        ("1045", ["105", "1046"], None),
        ("7", ["70", "007"], "007"),
        ("z13", ["z12"], None),
        ("lwa", ["law"], "law"),
        ("private", ["pirate bay", "ash"], None),
        ("ash primary", ["ash", "birch"], "ash"),
        ("brich 2", ["birch 1", "birch 2"], "birch 2"),
    ],
)
def test_only_plausible_ids_are_suggested(key, known, near):
    assert near_key(key, known) == near


def test_receivers_are_read_and_written(read, tmp_path):
    network = read(
        receivers="From,To,service,share\n007,na,,100%\nNA,007,Law,\n", **{"network.yaml": "units: {cost: €}"}
    )
    assert (network.sender_offer.tolist(), network.receiver_offer.tolist()) == ([1, 2], [2, 1])
    write_network(network, tmp_path / "copy")
    again = read_network(tmp_path / "copy")
    assert (again.fingerprint, again.units) == (network.fingerprint, {"cost": "€"})
    assert again.fingerprint != read().fingerprint


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("007,Mars,,", "column receiver: 'Mars' is not a facility"),
        ("007,007,,", "is the facility itself"),
        ("NA,007,,", "'007' does not offer 'Art'"),
        ("007,NA,Art,", "column facility: '007' does not offer 'Art'"),
        ("007,NA,,0", "a sum of 0"),
        ("007,NA,,60%\n007,X,,40", "'40' is no percentage"),
        ("007,NA,,-1", "is negative"),
        ("007,NA,,1\n007,NA,Law,1", "repeats the facility and receiver of row 2"),
    ],
)
def test_bad_receivers(read, refusal, rows, message):
    table = f"facility,receiver,service,share\n{rows}\n"
    assert message in refusal(receivers=table, **{"network.yaml": "receivers: receivers.csv"})
    with pytest.warns(DataWarning, match="rule=transfer will be refused"):
        network = read(receivers=table)
    with pytest.raises(InputError) as caught:
        Problem(network, rule="transfer")
    assert message in str(caught.value)


@pytest.mark.parametrize("content", ["name,email\nAda,ada@example.org\n", "from,to\nAda,Bo\n", "", b"\0\1\2"])
def test_an_unrelated_receivers_file_stops_only_the_rule_that_needs_it(read, clean, content):
    with pytest.warns(DataWarning, match="the receivers table is not used") as said:
        network = read(receivers=content)
    assert (network.fingerprint, len(said)) == (clean.fingerprint, 1)
    assert Problem(network, rule="closest", target=0).today.cost == Problem(clean, rule="closest", target=0).today.cost
    with pytest.raises(InputError, match=r"(?s)rule=transfer needs the receivers table.*receivers\.csv"):
        Problem(network, rule="transfer")


SITES = {"offers": None, "demand": None, "travel": None, "flows": "zone,facility,flow\nZ,A,10\nZ,B,10\n"}


def test_a_benefit_counts_once_where_offers_and_facilities_share_a_file(read):
    files = {"sites.csv": "facility,capacity,benefit\nA,50,100\nB,50,70\n"}
    with pytest.warns(DataWarning) as said:
        network = read(**SITES, **files, **{"network.yaml": "{offers: sites.csv, facilities: sites.csv}"})
    assert (network.benefit.tolist(), network.facility_benefit.tolist()) == ([100, 70], [0, 0])
    text = " ".join(str(each.message) for each in said)
    assert "its benefits count once" in text
    assert "column not used for facilities: 'capacity'" in text


def test_a_register_is_filtered_by_its_own_status_and_flows_to_the_rest_are_dropped(read):
    tables = SITES | {
        "offers": "facility,capacity,Status\nA,50,Open\nB,50,Open\nC,50,Closed\n",
        "facilities": "facility\nA\nB\nC\n",
        "flows": SITES["flows"] + "Z,C,5\n",
        "network.yaml": "{offers: {where: {Status: Open}}, flows: {unknown: drop}}",
    }
    with pytest.warns(DataWarning, match="no offers at 1 facility"):
        network = read(**tables)
    assert (network.status.tolist(), network.flow.tolist()) == (["", ""], [10, 10])
    assert "1 of 3 rows for offers that do not exist, with demand of 5" in network.preparation[1]


def test_a_filter_on_our_status_keeps_it(read):
    offers, steps = "facility,capacity,status\nA,50,keep\nB,50,\nC,50,close\n", 'offers: {where: {status: [keep, ""]}}'
    assert read(**SITES | {"offers": offers, "network.yaml": steps}).status.tolist() == ["keep", ""]


def test_travel_between_latitudes_cannot_be_called_miles(read, refusal):
    tables = {
        "travel": None,
        "zones": "zone,lat,lon\nNorth,51.1,0.1\nSouth,51,0.1\n",
        "facilities": "facility,lat,lon\nNA,51.1,0\n007,51,0\n",
    }
    assert "is in km, but `units` has 'miles'" in refusal(**tables, **{"network.yaml": "units: {travel: miles}"})
    assert read(**tables, **{"network.yaml": "units: {travel: Kilometres}"}).geographic
