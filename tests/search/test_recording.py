"""Series and operators' tallies."""

import numpy as np
import pytest

from heuristics import InputError, read_network, solve, suite


@pytest.fixture(scope="module")
def problem():
    return suite()["shutdown-40x20"].problem()


def test_a_solver_s_own_series_is_thinned_evenly_and_its_tallies_add_up():
    def own(problem, run):
        run.offer(np.zeros(29, dtype=bool))
        for step in range(3000):
            run.spend(1)
            run.record(square=step**2)
            run.tally("kick", successes=step % 3 == 0)
        with pytest.raises(InputError, match="one number"):
            run.record(bits=[1, 2])

    record = solve(read_network("campania"), solver=own, target=0).to_dict()
    square = record["series"]["square"]
    assert square["step"] == list(range(0, 3000, 8))
    assert (square["value"], square["evaluations"]) == ([s**2 for s in square["step"]], [s + 1 for s in square["step"]])
    assert record["operators"] == {"kick": {"tries": 3000, "successes": 1000}}


def test_annealing_records_its_schedule_and_accepts_less_as_it_cools(problem):
    solver = {"name": "sa_textbook", "restarts": 0, "sweeps": 120, "cooling": "linear", "temperature": 2}
    result = solve(problem, solver=solver, jobs=2)
    heat, rate = (result.series[name]["value"] for name in ("temperature", "acceptance_rate"))
    assert heat == pytest.approx(np.linspace(2, heat[-1], 24))
    assert np.mean(rate[:4]) > 3 * np.mean(rate[-4:]) > 0
    flips, swaps = result.operators["move: flip"], result.operators["move: swap"]
    assert flips["tries"] + swaps["tries"] == 2 * 120 * problem.network.offer_count
    assert swaps["tries"] / flips["tries"] == pytest.approx(2, rel=0.05)
    assert 0 < flips["successes"] + swaps["successes"] < np.mean(rate) * (flips["tries"] + swaps["tries"])


def test_the_ga_records_a_population_that_converges_and_credits_only_operators_that_help(problem):
    def unchanged(problem, first, second, rng):
        return first, first

    repairing = {"repair": "greedy", "remove_duplicates": False}
    result = solve(
        problem,
        solver={"name": "ga_textbook", "population": 20, "crossover": unchanged, "mutation_rate": 0} | repairing,
        stop={"evaluations": 400},
    )
    diversity, spread = (result.series[name]["value"] for name in ("diversity", "cost_spread"))
    assert diversity[0] > 0.3 > 0.05 > diversity[-1] and spread[-1] < spread[0]
    assert result.operators["crossover: unchanged"]["tries"] > 300
    assert result.operators["crossover: unchanged"]["successes"] == 0
    counts = solve(problem, solver="ga", stop={"evaluations": 150_000}).operators
    assert all(
        0 < counts[f"mutation: {name}"]["successes"] < counts[f"mutation: {name}"]["tries"]
        for name in ("flip", "exchange")
    )
