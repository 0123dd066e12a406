import pytest

from heuristics import InfeasibleError, Network, Problem, check, construct, generate_network, read_network, solve
from heuristics.checking import with_shared_bests
from heuristics.milp.highs import Answer
from heuristics.report.comparison import standing


def three(**changes):
    """Loads of 50, 30 and 20. Closing A costs 20 + 15, and closing C costs 2.5, the least."""
    given = {
        "zones": ["z"],
        "facilities": ["A", "B", "C"],
        "services": ["s"],
        "offer_facility": [0, 1, 2],
        "offer_service": [0, 0, 0],
        "capacity": [60, 40, 25],
        "flow_zone": [0, 0, 0],
        "flow_offer": [0, 1, 2],
        "flow": [50, 30, 20],
    }
    return Network(**given | changes)


def test_a_poor_plan_gets_its_gap_and_the_better_plan():
    verdict = check(three(), [1, 0, 0], target=1)
    assert verdict.feasible
    assert (verdict.cost, verdict.optimum.cost, verdict.gap) == pytest.approx((35, 2.5, 13))
    assert verdict.best.closed == [("C", "s")]
    assert (verdict.effects.overall.displaced, verdict.best_effects.overall.displaced) == pytest.approx((50, 20))
    assert verdict.milp == "confirmed"


def test_a_plan_above_the_target_is_held_against_both_the_target_and_its_own_benefit():
    verdict = check(three(), [1, 1, 0], target=1)
    assert (verdict.cost, verdict.best.cost, verdict.optimum.cost) == pytest.approx((75, 40, 2.5))
    assert verdict.best.benefit == 2


def test_every_broken_constraint_is_named():
    verdict = check(three(status=["keep", "", ""], max_expansion=[99, 10, 99]), [1, 0, 0], target=2)
    assert [sentence.partition(":")[0] for sentence in verdict.violations] == ["target", "status", "max_expansion"]
    assert not verdict.feasible
    assert verdict.optimum is verdict.gap is None
    assert verdict.best.cost == pytest.approx(2.5)


def test_a_benefit_that_no_feasible_plan_has_leaves_nothing_to_compare():
    verdict = check(three(), [1, 1, 1])
    data = verdict.to_dict()
    assert data["none_exists"]
    assert standing(verdict)[0].startswith("No plan with as many closures meets the constraints")
    assert (data["feasible"], data["best"], data["effects"]["unserved"]) == (False, None, 100)


def out_of_time(problem, run):
    raise InfeasibleError("no plan was found", proved=False)


def test_a_search_that_runs_out_of_time_does_not_say_that_no_plan_exists():
    verdict = check(three(status=["keep", "", ""]), [1, 0, 0], target=1, solver=out_of_time)
    assert (verdict.best, verdict.to_dict()["none_exists"]) == (None, False)
    assert "was found in time" in standing(verdict)[0]


def test_a_bound_a_hair_below_the_target_does_not_rule_it_out(monkeypatch):
    monkeypatch.setattr("heuristics.milp.highs.Model.solve", lambda *_: Answer(None, -3 + 1e-9, False))
    with pytest.raises(InfeasibleError, match="in the time allowed") as caught:
        construct(Problem(three(), target=3))
    assert not caught.value.proved


def test_a_plan_with_no_rival_borrows_another_plan_s_but_not_its_proof():
    network = three(status=["keep", "", ""])
    alone, other = check(network, [1, 0, 0], target=1, solver=out_of_time), check(network, [0, 1, 1], target=1)
    borrowed = with_shared_bests([alone, other])[0].best
    assert (other.best.status, borrowed.status, borrowed.bound) == ("optimal", "feasible", None)
    assert borrowed.closed == other.best.closed


def test_the_gap_above_an_optimum_of_zero_is_undefined():
    network = read_network("campania")
    verdict = check(network, [offer == ("NA", "Mechanical") for offer in network.offers], target=1)
    assert verdict.cost == pytest.approx(689 - 250)
    assert (verdict.optimum.cost, verdict.gap) == (0, None)


def test_a_false_proof_is_exposed():
    def boastful(problem, run):
        run.prove(run.offer(run.start).cost)

    with pytest.warns(RuntimeWarning, match=r"DISAGREE.*35.*2\.5"):
        verdict = check(three(), [1, 0, 0], target=1, solver=boastful)
    assert verdict.milp == "disagrees"
    assert (verdict.optimum.cost, verdict.best.cost) == pytest.approx((2.5, 2.5))


def test_the_milp_proves_what_a_search_only_found():
    verdict = check(three(), [1, 0, 0], target=1, solver=lambda problem, run: run.offer(run.start))
    assert (verdict.milp, verdict.optimum.solver) == ("confirmed", "milp")
    assert verdict.optimum.cost == pytest.approx(2.5)


def test_the_milp_is_not_run_on_a_large_model():
    network = generate_network(zones=600, facilities=8, services=4, tight=True)
    result = solve(network)
    verdict = check(network, result.plan)
    assert (verdict.milp, verdict.gap) == ("not run", 0)


def test_an_unproved_search_gives_no_optimum():
    network = generate_network(zones=600, facilities=8, services=4, tight=True)
    verdict = check(network, solve(network).plan, solver=lambda problem, run: run.offer(run.start))
    assert (verdict.optimum, verdict.gap, verdict.best.status) == (None, None, "feasible")
