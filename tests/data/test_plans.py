import pytest

from heuristics.data.plans import read_plan
from heuristics.errors import DataWarning, InputError


@pytest.fixture
def plan(tmp_path, clean):
    def bits(text, network=clean):
        (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        return read_plan(tmp_path / "plan.csv", network).tolist()

    return bits


@pytest.mark.parametrize(
    "text",
    [
        "facility,service,closed,load\nNA,Law,0,-\n007,Law,1,x\nNA,Art,0,\n",
        "My plan\nClosed;Service;Facility\nFALSE;law;na\n1,00;LAW;007\nno;Art;NA\n",
    ],
)
def test_bits_are_in_the_order_of_the_network(plan, text):
    assert plan(text) == [False, True, False]


def test_unlisted_offers_stay_open(plan):
    with pytest.warns(DataWarning, match="2 offers not listed, and left open: Art at NA, Law at 007"):
        assert plan("facility,service,closed\nNA,Law,1\n") == [False, False, True]


@pytest.mark.parametrize("text", ["facility\nNA\n", "na\n", "NA,Art\nNA,Law\n", "facility,service\nNA,\n"])
def test_a_bare_list_closes_what_it_names(plan, text):
    assert plan(text) == [True, False, True]


def test_one_service_needs_no_column(plan, read):
    network = read(offers="facility,capacity\nNA,100\n007,50\n", demand="zone,demand\nNorth,60\nSouth,45\n")
    assert plan("facility,closed\nNA,1\n007,0\n", network) == [False, True]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("facility,service,shut\nNA,Law,1\nNA,Art,0\n", "no column 'closed', so every row would close"),
        ("facility,service\nNA,\nNA,Law\n", "row 3, column facility: 'NA' repeats the offer of row 2"),
        ("facility,then\nNA,close\n007,retain\n", "every row would close"),
        ("facility,status\nNA,Going\n007,Safe\n", "every row would close"),
        ("facility,Specialty\nNA,Law\n", "'Specialty' holds services"),
        ("school\nNA\n", "no column 'facility'"),
        ("facility,service,closed\n7,Law,1\n", "row 2, column facility: '7' is not a facility .* did you mean '007'"),
        ("facility,service,closed\n007,Art,0\n", "'007' does not offer 'Art'"),
        ("facility,service,closed\nNA,Law,2\n", "row 2, column closed: '2' is not 1"),
        ("facility,service,closed\nNA,Law,\n", "row 2, column closed: the cell is not 1"),
        ("facility,service,closed\nNA,Law,1\nNA,Law,0\n", "row 3, column facility: 'NA' repeats the offer of row 2"),
    ],
)
def test_faults_are_named(plan, text, expected):
    with pytest.raises(InputError, match=expected):
        plan(text)


def test_a_missing_file(tmp_path, clean):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_plan(tmp_path / "absent.csv", clean)


@pytest.mark.parametrize("other", ["St Mary's", "ST MARY’S"])
@pytest.mark.parametrize("header", ["", "facility\n"])
def test_a_name_that_two_facilities_have_is_refused(plan, read, other, header):
    network = read(facilities=f"facility,name\nNA,St Mary's\n007,{other}\n")
    with pytest.raises(InputError, match="several have that name, so give its id: '007', 'NA'"):
        plan(f"{header}{other}\n", network)
    assert plan(f"{header}007\n", network) == [False, True, False]
