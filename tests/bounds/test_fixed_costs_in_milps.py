"""The MILPs follow `benefit_weight`: the fixed costs of open offers, and of facilities that are not shut."""

import pytest

from heuristics import Run, Stop
from heuristics.decomposition.enumeration import enumerate_patterns
from heuristics.decomposition.master import Master
from tests.bounds.test_agreement import MORE, assert_agrees
from tests.reference import feasible_cases


@pytest.mark.parametrize("standards", [False, True])
def test_the_papers_milp(standards):
    for seed in range(30 * MORE):
        assert_agrees("milp", seed, variant="net", standards=standards)


@pytest.mark.parametrize("standards", [False, True])
def test_the_master(standards):
    cases = feasible_cases(range(30 * MORE), variant="net", standards=standards)
    assert any(problem.facility_cost.any() for _, problem, _, _ in cases)
    for seed, problem, _, optimum in cases:
        run = Run(problem, Stop())
        plan, bound = Master(problem, enumerate_patterns(problem, run)).best(run, problem.needed)
        assert (problem.outcome(plan).cost, bound) == pytest.approx((optimum, optimum), rel=1e-7, abs=1e-9), seed
