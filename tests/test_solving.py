import json
import signal
from dataclasses import asdict

import numpy as np
import pytest

from heuristics import InputError, Interrupted, Problem, generate_network, solve
from heuristics.config import load_config, solve_arguments
from heuristics.data.generator import Recipe
from heuristics.model.settings import Settings, problem_settings
from heuristics.solving import SOLVERS, make_solver


@pytest.fixture(scope="module")
def problem():
    return Problem(generate_network(zones=30, facilities=10, services=6, density=0.6, tight=True), target="40%")


@pytest.mark.parametrize("solver", ["ga", "sa", "random"])
@pytest.mark.usefixtures("fast_clock")
def test_each_stopping_rule(problem, solver):
    def run(**stop):
        return solve(problem, solver=solver, stop=stop)

    budget = run(evaluations=777)
    assert (budget.stopped, budget.evaluations, budget.status, budget.bound) == ("evaluations", 777, "feasible", None)
    stagnant = run(stagnation=500)
    assert (stagnant.stopped, stagnant.evaluations) == ("stagnation", stagnant.trace[-1].evaluations + 500)
    assert run(cost=1e12).stopped == "cost"
    assert run(seconds=0.05).stopped == "seconds"


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_time_at_all_still_gives_a_feasible_plan(problem, solver):
    result = solve(problem, solver=solver, stop={"seconds": 1e-6})
    assert problem.evaluate([result.plan]).feasible.all()
    assert result.status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.usefixtures("fast_clock")
def test_a_starting_plan_is_never_lost(problem, solver):
    best = solve(problem)
    assert solve(
        problem, solver=solver, start=best.plan, stop={"evaluations": 3, "seconds": 0.3}
    ).cost == pytest.approx(best.cost)


def test_the_callback_sees_each_better_plan_and_can_stop(problem):
    seen = []
    result = solve(
        problem, solver="random", callback=lambda now: seen.append(now) or len({each.cost for each in seen}) == 2
    )
    assert result.stopped == "callback"
    assert sorted({now.cost for now in seen}, reverse=True) == [point.cost for point in result.trace]
    assert (seen[-1].plan == result.plan).all()


@pytest.mark.parametrize("solver", ["sa", "ga", "milp"])
@pytest.mark.usefixtures("fast_clock", "slow_highs")
def test_ctrl_c_keeps_the_best_plan(problem, solver):
    with pytest.raises(Interrupted) as raised:
        solve(problem, solver=solver, callback=lambda now: now.seconds > 0.1 and signal.raise_signal(signal.SIGINT))
    result = raised.value.result
    assert result.stopped == "interrupted"
    assert problem.evaluate([result.plan]).cost[0] == pytest.approx(result.cost)


def test_a_users_solver_cannot_return_an_infeasible_plan(problem):
    def lazy(problem, run):
        run.offer(np.zeros(problem.network.offer_count, dtype=bool))

    with pytest.raises(RuntimeError, match="lazy offered no feasible plan"):
        solve(problem, solver=lazy)


def test_a_result_holds_what_repeats_it(problem):
    first = solve(problem, solver={"name": "ga", "population": 6}, seed=3, stop={"evaluations": 200})
    stored = json.loads(json.dumps(first.to_dict(), allow_nan=False))
    solver = {"name": stored["solver"], **stored["options"]["solver"]}
    again = solve(
        problem.network, solver=solver, seed=stored["seed"], stop=stored["options"]["stop"], **stored["settings"]
    )
    assert again.closed == first.closed


@pytest.mark.parametrize("arguments", [{"seed": -1}, {"jobs": 0}, {"stop": 3}, {"stop": {"seconds": 0}}, {"target": 1}])
def test_bad_arguments_are_named(problem, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        solve(problem, **arguments)


@pytest.mark.parametrize("name", SOLVERS)
def test_the_configs_hold_the_librarys_defaults(name):
    config = load_config([f"solver={name}"])
    assert make_solver(solve_arguments(config)["solver"]) == make_solver(name)
    assert config["solver"].keys() == {"name", *asdict(make_solver(name)[1])}
    assert problem_settings(config) == asdict(Settings())
    assert config["network"] == asdict(Recipe())


def test_released_solver_parameters_stay():
    released = {
        "auto": "bounding",
        "ga": "population selection tournament crossover crossover_rate mutation mutation_rate repair elitism "
        "local_search sweeps archive chains",
        "sa": "archive temperature cooling sweeps growth restarts flip swap facility screening chains move move_trials "
        "move_share",
    }
    for name, keys in released.items():
        assert set(keys.split()) <= asdict(make_solver(name)[1]).keys()
    assert {"auto", "exact", "milp", "ga", "sa", "greedy", "random", "ga_textbook", "sa_textbook"} <= set(SOLVERS)


def test_a_rule_is_a_name_a_target_or_a_file(tmp_path):
    (tmp_path / "rule").mkdir()
    (tmp_path / "rule" / "mine.yaml").write_text("_target_: my.Rule\nwidth: 1\n")
    own = {"_target_": "my.Rule", "width": 2}
    for words, rule in {
        "rule=logit": "logit",
        "rule=mine rule.width=2": own,
        "rule._target_=my.Rule +rule.width=2": own,
        "rule={_target_:my.Rule,width:2}": own,
    }.items():
        assert load_config(words.split(), tmp_path)["rule"] == rule
