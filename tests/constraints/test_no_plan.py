"""What is said where the standards leave no plan, and the first plan where it is hard to find."""

import dataclasses

import numpy as np
import pytest

from heuristics import (
    Constraint,
    InfeasibleError,
    InputError,
    Network,
    Problem,
    Rows,
    generate_network,
    read_network,
    solve,
)
from heuristics.cli.main import main
from heuristics.model.constraints.base import rounded_down, rounded_up
from tests.conftest import FIXTURES

# Three clinics on a line, 10 apart, each with its own zone of 100, 60 and 40 users.
LINE = Network(
    zones=list("abc"), facilities=list("ABC"), services=["care"], offer_facility=range(3), offer_service=[0] * 3,
    capacity=500, demand=[[100], [60], [40]], travel=10 * np.abs(np.arange(3) - np.arange(3)[:, None]),
)  # fmt: skip


@pytest.mark.parametrize("share", ["90%", "100%"])
def test_the_message_names_the_clash_and_the_value_of_each_that_works(share):
    """C has to close for its load, which leaves its 40 users uncovered."""
    with pytest.raises(InfeasibleError) as raised:
        solve(LINE, rule="closest", target=0, min_load=50, within=5, min_coverage=share)
    lines = str(raised.value).splitlines()
    assert raised.value.proved
    assert lines[1] == "These constraints clash: min_load, min_coverage. Any one of these changes would work:"
    assert lines[2:4] == ["  min_load=40", "  min_coverage=80%"]


def test_full_coverage_alone_gets_a_value_too():
    with pytest.raises(InfeasibleError, match="min_coverage=80%"):
        solve(LINE, rule="closest", target=1, within=5, min_coverage="100%")


def test_validate_gives_the_diagnosis(capsys):
    assert main(["validate", "campania", "target=2", "min_load=99999"]) == 3
    assert "min_load is in the way" in capsys.readouterr().err


def test_a_row_without_entries_that_no_plan_meets_leaves_none():
    class Empty(Constraint):
        def forms(self, baseline):
            yield Rows(([1.0], ([0], [0])), lower=[0, 1])

    problem = Problem(LINE, rule="closest", target=0, constraints=[Empty()])
    assert not problem.evaluate(np.eye(3, dtype=bool)).feasible.any()
    with pytest.raises(InfeasibleError, match="Empty: row 1"):
        solve(problem)


def test_an_exact_amount_of_money_is_refused_under_rows_that_link_services():
    network = generate_network(zones=10, facilities=10, services=4, density=0.9)
    cents = np.random.default_rng(0).uniform(1e3, 9e4, network.offer_count).round(2)
    with pytest.raises(InputError, match=r"exactly=true .* cannot be combined with max_moved"):
        solve(dataclasses.replace(network, benefit=cents), target=548927.17, exactly=True, max_moved="50%")


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_a_first_plan_is_found_where_a_service_must_close_all_but_one_offer():
    result = solve(read_network(FIXTURES / "no-first-plan"), target=109, decay=1.0, overload="tolerate")
    assert (result.status, result.cost) == ("optimal", pytest.approx(7.05274, abs=1e-5))


def test_a_suggested_limit_is_rounded_to_the_safe_side_and_has_no_exponent():
    assert (rounded_down(19497.3, 4), rounded_up(19491.0, 4), rounded_up(0.123411, 4)) == ("19490", "19500", "0.1235")


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
@pytest.mark.parametrize("limit", [{"max_travel": 30}, {"max_added_travel": 30}, {}], ids=str)
def test_no_remedy_strands_a_zone(limit):
    with pytest.raises(InfeasibleError, match="island can reach only A") as raised:
        solve(read_network(FIXTURES / "remedy-strands-a-zone"), target=2, rule="closest", min_load=5, **limit)
    assert "would work" not in str(raised.value)
