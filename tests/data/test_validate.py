import argparse

import pytest

from heuristics.cli import validate
from heuristics.cli.main import main
from heuristics.errors import InputError


def run(source):
    parser = argparse.ArgumentParser()
    validate.add_arguments(parser)
    return validate.run(parser.parse_args([str(source)]))


def test_summary(capsys):
    assert run("campania") == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "campania is a valid network."
    assert {"Demand 3,410", "Offers 29, at most 5 of one service", "Travel not given"} <= set(lines)


def test_no_capacities_is_a_note_and_markup_is_text(folder, capsys):
    assert (
        run(folder(offers="facility,service\nNA,[red]a\n007,[red]a\n", demand="zone,demand\nNorth,1\nSouth,2\n")) == 0
    )
    out = capsys.readouterr().out
    assert "headroom=20%" in out
    assert "1: [red]a" in out
    assert "1 to 4, from the travel table" in out


def test_a_gap_in_the_capacities_is_an_error(folder):
    with pytest.raises(InputError, match="row 3, column capacity"):
        run(folder(offers="facility,service,capacity\nNA,Law,100\n007,Law,\nNA,Art,30\n"))


def test_settings_are_checked_as_solve_would(capsys):
    assert main(["validate", "campania", "target=14"]) == 0
    assert "a plan exists that meets the target of 14" in capsys.readouterr().out
    assert main(["validate", "campania", "target=21"]) == 3
    assert main(["validate", "campania", "rule=closest"]) == main(["validate", "campania", "solver=none"]) == 2
