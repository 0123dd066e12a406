"""The archive of patterns, against brute force."""

import numpy as np

from heuristics import Run, Stop
from heuristics.search.archive import PatternArchive
from tests.reference import feasible_cases


def test_a_descent_takes_the_best_merge_under_its_set_and_goes_on_to_other_sets():
    cases = changed = reached = 0
    for seed, problem, truth, optimum in feasible_cases(range(200)):
        if not problem.has_shared_benefits or problem.settings.exactly:
            continue
        meeting = np.flatnonzero(truth.meeting(problem.target))
        dearest = meeting[truth.cost[meeting].argmax()]
        start, archive = truth.plans[dearest], PatternArchive(problem, Run(problem, Stop()))
        archive.add(truth.plans[::2])
        archive.add(truth.plans)
        price = truth.cost[dearest] / max(truth.benefit[dearest], 1)
        found = problem.outcome(archive.descend(start, truth.cost[dearest], price))
        shut = problem.network.shut(start) & (problem.shared_benefit > 0)
        keeps_shut = truth.plans[meeting][:, shut[problem.network.offer_facility]].all(axis=1)
        under_start = truth.cost[meeting][keeps_shut].min()
        assert found.feasible, seed
        assert optimum - 1e-6 <= found.cost <= under_start * (1 + 1e-5) + 1e-9, seed
        cases += 1
        if under_start > optimum + 1e-6:
            changed += 1
            reached += found.cost <= optimum + 1e-6
    assert cases > changed >= 10
    assert reached >= 0.75 * changed
