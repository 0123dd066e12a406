"""`benefit_weight`: closures that pay for themselves. The brute-force tests of each part also have a variant for it."""

import numpy as np
import pytest

from heuristics import InputError, Network, Problem, Run, State, Stop, frontier, solve
from heuristics.cli.main import main
from heuristics.data.write import write_network
from heuristics.review.costs import net_saving
from heuristics.search.first_plan.repair import begin
from heuristics.solvers.auto import search_and_bound
from tests.reference import feasible_cases


def two_clinics():
    """Closing A's surgery moves 10 users to B, which has room for 6. Closing its dentist too moves 5, with no room."""
    return Network(
        zones=["a", "b"], facilities=["A", "B"], services=["surgery", "dentist"], offer_facility=[0, 1, 0, 1],
        offer_service=[0, 0, 1, 1], capacity=[10, 26, 5, 8], benefit=[6, 1, 2, 1], facility_benefit=[4, 0],
        demand=[[10, 5], [20, 8]], travel=[[0, 1], [1, 0]], units={"cost": "euros", "benefit": "euros"},
    )  # fmt: skip


@pytest.mark.parametrize(("weight", "closed", "cost"), [(0.5, 0, 7), (0.75, 1, 4 + 6), (1, 2, 9 + 2)])
def test_by_hand(weight, closed, cost):
    """All benefit is 14. The surgery gains 6 for a cost of 4, and the dentist then 2 + 4 for a cost of 5."""
    result = solve(two_clinics(), rule="closest", target=0, benefit_weight=weight)
    assert (result.status, len(result.closed), result.cost) == ("optimal", closed, pytest.approx(cost))
    assert result.to_dict()["fixed_cost"] == pytest.approx(weight * (14 - result.benefit))


def test_the_net_saving_counts_the_benefit_once(tmp_path, capsys):
    result = solve(two_clinics(), rule="closest", target=0, benefit_weight=1)
    assert net_saving(result.problem, result.outcome) == pytest.approx(12 - 9)
    write_network(two_clinics(), tmp_path / "net")
    assert main(["solve", str(tmp_path / "net"), "rule=closest", "target=1", "benefit_weight=1"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "2 euros for benefit forgone" in said and "net saving is 3 euros" in said and "pay for themselves" in said


def test_a_plan_whose_benefit_pays_for_its_capacity_is_not_said_to_have_no_extra_cost(tmp_path, capsys):
    """Shutting A gains 12, and needs capacity for 9."""
    write_network(two_clinics(), tmp_path / "net")
    assert main(["frontier", str(tmp_path / "net"), "rule=closest", "benefit_weight=1"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "up to 12 euros comes at no net cost" in said and "extra cost" not in said


def test_a_rival_of_more_benefit_is_not_called_equal(tmp_path, capsys):
    write_network(two_clinics(), tmp_path / "net")
    (plan := tmp_path / "plan.csv").write_text("facility,service\nA,surgery\n")
    assert main(["check", str(tmp_path / "net"), str(plan), "rule=closest", "target=0", "benefit_weight=1"]) == 0
    assert "Best of equal or more benefit" in capsys.readouterr().out


def test_a_negative_weight_is_refused():
    with pytest.raises(InputError, match="benefit_weight=-1 is not valid"):
        Problem(two_clinics(), benefit_weight=-1)


@pytest.mark.parametrize("solver", ["sa", "ga", "sa_textbook", "ga_textbook", "random"])
def test_every_search_finds_the_optimum_of_most_tiny_networks(solver):
    cases = feasible_cases(range(24), variant="net", constrained=False, services=2)
    costs = [solve(problem, solver=solver, jobs=1, stop={"evaluations": 1500}).cost for _, problem, _, _ in cases]
    assert np.isclose(costs, [optimum for *_, optimum in cases]).mean() >= 0.9


def test_search_and_bound_prove_the_optimum_where_facilities_cost_too():
    cases = [case for case in feasible_cases(range(40), variant="net") if case[1].facility_cost.any()]
    assert len(cases) > 5
    for seed, problem, _, optimum in cases:
        begin(problem, run := Run(problem, Stop(evaluations=300_000)))
        search_and_bound(problem, run, 0.9, insist=True)
        assert (run.proved, run.cost) == (True, pytest.approx(optimum)), seed


def test_the_frontier_is_that_of_brute_force():
    for seed, problem, truth, _ in feasible_cases(range(40), variant="net"):
        for point in frontier(problem, jobs=1, stop={"evaluations": 10**9}).points:
            assert (point.status, point.cost) == ("optimal", pytest.approx(truth.optimum(point.target), abs=1e-8)), seed


def test_a_state_counts_the_cost_of_a_facility():
    problem = Problem(two_clinics(), rule="closest", target=0, benefit_weight=1)
    state = State(problem, problem.network.today_plan)
    dentist, surgery = (problem.network.offers.index(("A", name)) for name in ("dentist", "surgery"))
    assert (state.cost, state.apply(surgery), state.apply(dentist), state.cost) == (14, (-2, 6), (-1, 6), 11)
