"""`unread` in network.yaml, for tables and columns that have one of our names but are about something else."""

import shutil
from pathlib import Path

import pytest

from heuristics import InfeasibleError, InputError, read_network, solve
from heuristics.data.write import write_workbook
from tests.data.conftest import CLEAN, heard

OLD = Path(__file__).resolve().parents[1] / "fixtures" / "old-folders"
UNREAD = {
    "requires": "requires",
    "coverage-observed": "coverage",
    "groups-wider": "groups",
    "min_load-text": "offers.min_load",
}


def cost(folder):
    return heard(lambda: solve(read_network(folder), target=400).cost)[0]


@pytest.mark.parametrize("name", UNREAD)
def test_an_old_folder_gives_its_old_result_with_one_key(name, tmp_path):
    folder, key = shutil.copytree(OLD / name, tmp_path / name), f"unread: [{UNREAD[name]}]"
    if name == "requires":
        assert cost(folder) == pytest.approx(179.8, abs=0.05)
    else:
        with pytest.raises((InputError, InfeasibleError)) as refusal:
            cost(folder)
        assert f"`{key}`" in str(refusal.value)
    with (folder / "network.yaml").open("a") as file:
        file.write(f"\n{key}\n")
    assert cost(folder) == pytest.approx(150.6, abs=0.05)


def test_an_unread_file_or_sheet_is_passed_over_in_silence(read, clean, tmp_path):
    requires = "service,requires\nLaw,Art\n"
    assert read(requires=requires, **{"network.yaml": "unread: requires"}).fingerprint == clean.fingerprint
    rows = {name: [line.split(",") for line in text.split()] for name, text in (CLEAN | {"requires": requires}).items()}
    write_workbook(tmp_path / "net.xlsx", {name: (header, body) for name, (header, *body) in rows.items()})
    assert read_network(tmp_path / "net.xlsx").requires
    (tmp_path / "network.yaml").write_text("unread: [requires]")
    assert read_network(tmp_path / "net.xlsx").fingerprint == clean.fingerprint


def test_an_unread_column_may_have_several_of_its_names(read, clean):
    services = "service,min_load,Minimum load\nLaw,x,y\n"
    network, said = heard(lambda: read(services=services, **{"network.yaml": "unread: [services.min_load]"}))
    assert network.fingerprint == clean.fingerprint and "did you mean" not in "".join(said)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unread: [min_load]", "expected a table or table.column"),
        ("unread: [offers.beds]", "expected a column among"),
        ("unread: [offers.load]\noffers: {columns: {load: capacity}}", "says how to read it"),
    ],
)
def test_a_slip_in_unread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(**{"network.yaml": text})
