"""Fill Numba's cache before the tests, two kinds of sums at a time. Otherwise every test process compiles them all."""

import logging
from concurrent.futures import ProcessPoolExecutor

from heuristics import Problem, State, generate_network, solve

SIDE, AHEAD = {"min_load": 1}, {"forecast": "all"}
KINDS = [
    [{}, {"nearest": 20}, SIDE, {"rule": "directed"} | SIDE, AHEAD],
    [
        {"rule": "closest"},
        {"rule": "logit"},
        {"rule": "closest"} | SIDE,
        {"rule": "directed"},
        {"rule": "closest"} | SIDE | AHEAD,
    ],
]


def compile_for(kinds):
    logging.disable()
    network = generate_network(zones=30, facilities=24, services=1, tight=True, scenarios=2)
    for settings in kinds:
        problem = Problem(network, target="50%", **settings)
        State(problem, solve(problem, jobs=1, stop={"evaluations": 3000}).plan)
        solve(problem, solver={"name": "sa", "move": lambda _, plan, rng: plan, "restarts": 0})
        solve(problem, solver="ga_textbook", stop={"evaluations": 10})
        if "min_load" in settings and "forecast" not in settings:
            extra = Problem(network, target="50%", extra_cost=lambda plans, _: plans.sum(axis=1), **settings)
            solve(extra, solver="sa", jobs=1, stop={"evaluations": 3000})


if __name__ == "__main__":
    with ProcessPoolExecutor(len(KINDS)) as pool:
        list(pool.map(compile_for, KINDS))
