"""A subclass of `Problem` either works, or is refused with the settings that can state what it does."""

from dataclasses import replace

import numpy as np
import pytest

from heuristics import InputError, Problem, construct, export_milp, frontier, read_network, solve

CAMPANIA = read_network("campania")


class Counting(Problem):
    calls = 0

    def evaluate(self, plans):
        self.calls += 1
        return super().evaluate(plans)


@pytest.mark.parametrize("solver", ["auto", "milp", "sa", "ga", "ga_textbook"])
def test_one_that_only_counts_calls_works(solver):
    problem = Counting(CAMPANIA, target=14)
    result = solve(problem, solver=solver, stop={"evaluations": 3000})
    assert result.cost == solve(CAMPANIA, target=14, solver=solver, stop={"evaluations": 3000}).cost
    assert problem.calls > 0


def test_and_has_a_frontier_and_an_export(tmp_path):
    assert frontier(Counting(CAMPANIA)).points == frontier(CAMPANIA).points
    export_milp(Counting(CAMPANIA), tmp_path / "m.lp")
    assert (tmp_path / "m.lp").stat().st_size


@pytest.mark.parametrize("solver", ["auto", "ga_textbook", "random"])
def test_a_cost_in_evaluate_alone_is_refused(solver):
    class Dearer(Problem):
        def evaluate(self, plans):
            scores = super().evaluate(plans)
            return replace(scores, cost=scores.cost + 1000 * scores.benefit)

    with pytest.raises(InputError, match=r"Dearer overrides evaluate.*extra_cost"):
        solve(Dearer(CAMPANIA, target=17), solver=solver, stop={"evaluations": 300})


def test_so_is_one_that_only_the_best_plan_shows():
    best = solve(CAMPANIA, target=17).plan

    class Rare(Problem):
        def evaluate(self, plans):
            scores = super().evaluate(plans)
            return replace(scores, cost=scores.cost + (plans == best).all(axis=1))

    with pytest.raises(InputError, match="score a plan differently"):
        solve(Rare(CAMPANIA, target=17))


def test_a_constraint_that_the_first_plan_breaks_is_refused():
    offer = np.flatnonzero(construct(Problem(CAMPANIA, target=5)))[0]

    class Keeping(Problem):
        def evaluate(self, plans):
            scores = super().evaluate(plans)
            return replace(scores, feasible=scores.feasible & ~np.asarray(plans)[:, offer])

        def outcome(self, plan, **options):
            outcome = super().outcome(plan, **options)
            return replace(outcome, violations=outcome.violations + ("kept",) * int(plan[offer]))

    with pytest.raises(InputError, match="the setting constraints"):
        solve(Keeping(CAMPANIA, target=5), solver="ga_textbook", stop={"evaluations": 500})


def test_an_override_that_only_makes_other_plans_feasible_is_refused_too():
    class Slack(Problem):
        def meets_target(self, benefit):
            return np.asarray(benefit) >= self.target - 1

    with pytest.raises(InputError, match="Slack overrides meets_target"):
        solve(Slack(CAMPANIA, target=15))
