"""The neighbourhood bound, with scopes smaller than the network, against brute force."""

import pytest

from heuristics import Problem, Run, Stop, generate_network, solve
from heuristics.bounds.neighbourhoods import catchments
from heuristics.bounds.neighbourhoods.bound import NeighbourhoodBound
from tests.bounds.test_agreement import MORE
from tests.reference import feasible_cases


def bound_from(problem, plan, entries_per_offer):
    """One pass, whose incumbent may be poor. Each facility's benefit is spread evenly."""
    run, at = Run(problem, Stop()), problem.network.offer_facility
    assert run.offer(plan).feasible
    bound = NeighbourhoodBound(problem)
    list(bound.set_up())
    benefit = problem.offer_benefit + problem.shared_benefit[at] / problem.offers_at[at]
    list(bound.make_pass(run, benefit, 1.0, entries_per_offer * len(plan)))
    return bound


@pytest.mark.parametrize("variant", [None, "nearest", "own", "transfer", "limits", "net", "shortlisted", "standards"])
def test_its_line_is_under_every_plan(variant, request, monkeypatch):
    """Scopes have five offers of about eight. Lists and candidates are cut short too, as on a wide network."""
    monkeypatch.setattr(catchments, "_DEPTH", 4)
    monkeypatch.setattr(catchments, "_CANDIDATES", 6)
    size = {"facilities": 10, "services": 1, "zones": 12, "constrained": True}
    if variant == "shortlisted":
        request.getfixturevalue("as_if_wide")
        size["zones"] = 13  # so that the problems are built afresh
    else:
        size |= {"standards": True} if variant == "standards" else {"variant": variant}
    cases = [case for case in feasible_cases(range(24 * MORE), **size) if not case[1].rule.splits_zones]
    ratios = []
    for seed, problem, truth, optimum in cases:
        meeting = truth.meeting(problem.target)
        bound = bound_from(problem, truth.plans[meeting][truth.cost[meeting].argmax()], 32)
        assert (bound.line.intercept + bound.line.price * truth.benefit <= truth.cost + 1e-9).all(), seed
        ratios += [bound.value / optimum] if optimum else []
    assert len(ratios) >= 3
    assert max(ratios) > 0.9


@pytest.mark.parametrize(
    "settings", [{}, {"travel_weight": 0.02}, {"min_load": 2500, "within": 20, "uncovered_weight": 1}], ids=str
)
def test_it_nears_the_enumerated_optimum_of_several_services(settings):
    network = generate_network(zones=120, facilities=15, services=3, density=1, tight=True, uneven=True)
    problem = Problem(network, rule="closest", target="40%", **settings)
    best = solve(problem, solver="exact")
    assert best.details["method"] == "enumeration"
    poor = solve(problem, solver="random", stop={"evaluations": 1})
    small, large = (bound_from(problem, poor.plan, entries).value for entries in (32, 1024))
    assert small < large <= best.cost * (1 + 1e-9)
    assert large > 0.9 * best.cost
