"""The parameters of the genetic algorithm and of annealing, and the operators on batches."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from deap import tools

from heuristics import InputError, Problem, construct, generate_network, read_network, solve, suite
from heuristics.search.evolution.operators import MUTATIONS
from heuristics.search.evolution.population import Population
from heuristics.study.grid import Grid
from heuristics.study.results import as_entries
from heuristics.study.task import execute, run_key

NETWORK = generate_network(zones=40, facilities=16, services=3, density=0.7, tight=True, uneven=True)


class Watched(Problem):
    """It keeps each batch of plans that is scored."""

    def evaluate(self, plans):
        self.batches = [*getattr(self, "batches", []), np.array(plans)]
        return super().evaluate(plans)


@pytest.fixture(scope="module")
def problem():
    return suite()["shutdown-40x20"].problem()


def test_mutations_change_what_they_say_in_each_plan_of_a_batch(problem):
    rng, at = np.random.default_rng(0), problem.network.offer_facility
    plans = rng.random((300, len(at))) < 0.6
    for rate, flips in (None, 2), (0.1, 0.1 * len(at)), (1, len(at)), (0, 0):
        assert (MUTATIONS["flip"](problem, plans, rng, rate) != plans).sum(axis=1).mean() == pytest.approx(flips, 0.1)
    swapped = MUTATIONS["swap"](problem, plans, rng)
    assert ((swapped & ~plans).sum(axis=1) == 1).all() and ((plans & ~swapped).sum(axis=1) == 1).all()
    for before, after in zip(plans, MUTATIONS["facility"](problem, plans, rng), strict=True):
        (site,) = set(at[before != after])
        assert (after[at == site] != before[at == site].all()).all()
    for after in MUTATIONS["service"](problem, np.zeros_like(plans), rng):
        (collapsed,) = set(problem.network.offer_service[after])
        assert (~after[problem.spans[collapsed]]).sum() == 1


def test_the_elite_is_the_cheapest_feasible_member_and_then_the_fittest_distinct_ones():
    plans, cost = np.eye(4, dtype=bool)[[0, 1, 1, 2, 3]], np.array([9.0, 1, 1, 2, 7])
    members = Population(plans, cost, np.zeros(5), np.zeros(5), cost > 5)
    assert members.elite(cost, 3).cost.tolist() == [7, 1, 2]


def test_the_bit_rate_reaches_the_mutation():
    def diversity(rate):
        solver = {"name": "ga_textbook", "mutation": "flip", "bit_rate": rate, "remove_duplicates": False}
        return solve(NETWORK, target="40%", solver=solver, stop={"evaluations": 3000}).series["diversity"]["value"][-1]

    assert diversity(0) < 0.1 < 0.3 < diversity(0.5)


def test_an_operator_of_deap_s_follows_the_run_s_seed():
    def children(seed):
        def mutation(_, plan, rng):
            made.append(tools.mutFlipBit(plan.tolist(), 0.1)[0])
            return made[-1]

        made, solver = [], {"name": "ga_textbook", "mutation": mutation}
        solve(NETWORK, target="40%", solver=solver, seed=seed, stop={"evaluations": 300})
        return made

    assert children(0) == children(0) != children(1)


@pytest.mark.parametrize("removes", [False, True])
def test_duplicates_are_scored_only_if_they_are_kept(removes):
    problem = Watched(NETWORK, target="40%", extra_cost=lambda plans, _: np.ones(len(plans)))
    solver = {"name": "ga_textbook", "population": 30, "remove_duplicates": removes}
    solve(problem, solver=solver, stop={"evaluations": 1500})
    repeats = sum(len(batch) - len(np.unique(batch, axis=0)) for batch in problem.batches[2:])
    assert repeats == 0 if removes else repeats > 20


@pytest.mark.parametrize(
    "settings",
    [
        {"target": "40%"},
        {"target": 60, "exactly": True},
        {"target": "25%", "max_growth": "60%"},
        {"target": 0, "rule": "closest", "min_load": 700, "travel_weight": 1},
        {"target": "30%", "max_moved": "15%"},
    ],
    ids=str,
)
def test_the_penalised_ga_finds_the_optimum_that_its_start_misses(settings):
    problem = Problem(NETWORK, **settings)
    best = solve(problem, solver="exact").cost
    result = solve(problem, solver="ga_textbook", stop={"evaluations": 40_000, "cost": best})
    assert result.trace[0].cost > result.cost == pytest.approx(best)


def test_and_does_under_an_extra_cost():
    network = generate_network(zones=30, facilities=7, services=2, density=1, tight=True, uneven=True)
    problem = Problem(network, target="40%", extra_cost=lambda plans, loads: 3 * loads.max(axis=1))
    every = (np.arange(1 << 14)[:, None] >> np.arange(14) & 1).astype(bool)
    scores = problem.evaluate(every)
    result = solve(problem, solver="ga_textbook", stop={"evaluations": 3000})
    assert result.trace[0].cost > result.cost == pytest.approx(scores.cost[scores.feasible].min())


def schedule(problem, **keys):
    solver = {"name": "sa_textbook", "restarts": 0, "temperature": 2, "sweeps": 24, "chains": 1} | keys
    result = solve(problem, solver=solver)
    return result.series["temperature"]["value"], sum(each["tries"] for each in result.operators.values())


def test_a_cooling_factor_runs_down_to_the_final_temperature_with_a_sweep_at_each(problem):
    offers = problem.network.offer_count
    assert schedule(problem, cooling_factor=0.5, final_temperature=0.25) == ([2, 1, 0.5, 0.25], 4 * offers)
    assert schedule(problem, cooling_factor=0.9)[1] == 39 * offers  # 0.9 ** 38 is the first power below 2%
    for cooling in ("geometric", "linear", "hyperbolic"):
        temperatures, _ = schedule(problem, cooling=cooling, final_temperature=0.5)
        assert (len(temperatures), temperatures[0], temperatures[-1]) == (24, 2, pytest.approx(0.5))


@pytest.mark.parametrize("name", ["ga", "ga_textbook", "sa", "sa_textbook"])
def test_each_start_is_the_plan_that_it_names(problem, name, tmp_path):
    def costs(start, evaluations=1):
        result = solve(problem, solver={"name": name, "start": start}, stop={"evaluations": evaluations})
        return [point.cost for point in result.trace]

    best, greedy = suite()["shutdown-40x20"], solve(problem, solver="greedy")
    closures = [",".join(problem.network.offers[offer]) for offer in np.flatnonzero(best.plan)]
    (tmp_path / "plan.csv").write_text("\n".join(["facility,service", *closures]))
    assert costs(tmp_path / "plan.csv") == [pytest.approx(best.cost)]
    assert costs("constructed") == costs(None) == [problem.outcome(construct(problem)).cost]
    assert costs("random") == [solve(problem, solver="random", stop={"evaluations": 1}).cost] != costs(None)
    assert costs("greedy", greedy.evaluations + 100)[1] == pytest.approx(greedy.cost)


def test_a_sweep_carries_a_start_s_file_and_tells_its_versions_apart(tmp_path):
    path, network, records = tmp_path / "plan.csv", read_network("campania"), []
    for offer in (0, 1, 0):
        path.write_text(f"facility,service\n{','.join(network.offers[offer])}\n")
        words = ["solver=sa", f"solver.start='{path}'", "target=1", "stop.evaluations=1"]
        (task,) = Grid(["campania"], words, None, {}).tasks
        path.unlink()  # a worker may be on another machine
        records.append(execute(task))
        assert records[-1]["result"]["options"]["start"] == [offer]
        assert run_key(records[-1]) == task.key
    assert records[0]["key"] == records[2]["key"] != records[1]["key"]
    assert len({entry.variant for entry in as_entries(records, {})}) == 2
    with pytest.raises(InputError, match="no such file; choose from constructed"):
        Grid(["campania"], words, None, {})


def test_a_worker_imports_state_before_a_run_s_clock_starts():
    (task,) = Grid(["campania"], ["solver=random", "target=1", "stop.evaluations=1"], None, {}).tasks
    worker = """
import pickle, sys
from heuristics.study import task
task.solve = lambda *_, **__: print("heuristics.search.state" in sys.modules)
task.execute(pickle.load(sys.stdin.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", worker], input=pickle.dumps(task)).strip() == b"True"


def test_stored_runs_keep_their_keys_and_those_with_former_defaults_are_not_reused():
    def key(*words):
        return Grid(["campania"], [*words, "target=14", "stop.evaluations=500"], None, {}).tasks[0].key

    former = "mutation=flip crossover_rate=0.9 mutation_rate=0.8 tournament=3 repair=greedy remove_duplicates=false"
    former_ga = "population=16 crossover=facility sweeps=5 replacement=null"
    assert key("solver=ga", *(f"solver.{word}" for word in former_ga.split())) == "82ca2151ce96e292df387769"
    assert key("solver=ga") != "82ca2151ce96e292df387769"
    assert key("solver=ga_textbook", *(f"solver.{word}" for word in former.split())) == "3af61daf6838ce10a1b53f55"
    assert key("solver=ga_textbook") != "3af61daf6838ce10a1b53f55"


@pytest.mark.parametrize("name", ["ga", "sa"])
def test_a_run_that_was_stored_before_the_new_keys_is_of_today_s_variant(name):
    (task,) = Grid(["campania"], [f"solver={name}"], None, {}).tasks
    new_keys = {"bit_rate", "remove_duplicates", "start", "cooling_factor", "final_temperature"}
    former = {key: value for key, value in task.spec["config"]["solver"].items() if key not in new_keys}
    stored = task.spec | {"key": "stored", "config": task.spec["config"] | {"solver": former}}
    assert [entry.variant for entry in as_entries([stored, task.spec | {"key": "new"}], {})] == [name, name]


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ({"name": "ga", "bit_rate": 2}, "solver.bit_rate=2 is not valid"),
        ({"name": "ga", "remove_duplicates": "yes"}, "choose from true, false"),
        ({"name": "ga", "start": 3}, "solver.start=3 is not valid"),
        ({"name": "sa", "start": "gredy"}, "no such file; choose from constructed, greedy, random"),
        ({"name": "sa", "final_temperature": 1}, "above solver.temperature"),
        ({"name": "sa", "cooling_factor": 1}, "too near 1"),
        ({"name": "sa", "cooling_factor": 0.9, "cooling": "linear"}, "needs solver.cooling=geometric"),
        ({"name": "sa", "final_temperature": 0.01, "cooling": abs}, "needs a built-in"),
    ],
)
def test_bad_values_are_named(solver, words):
    with pytest.raises(InputError, match=words):
        solve(NETWORK, solver=solver)
