"""A finished solve frees its tables at once. The collector of cycles counts objects, not bytes, so it comes late."""

import gc
import weakref

import pytest

from heuristics import Problem, frontier, generate_network, solve


@pytest.mark.parametrize(
    ("command", "facilities", "settings"),
    [
        (solve, 30, {}),
        (solve, 30, {"min_load": 1}),
        (solve, 200, {"rule": "closest"}),
        (frontier, 200, {"rule": "closest"}),
    ],
    ids=["trees", "trees under side constraints", "neighbourhoods", "frontier"],
)
def test_no_cycle_keeps_the_problem(command, facilities, settings):
    network = generate_network(zones=200, facilities=facilities, services=1, density=1, tight=True, uneven=True)
    problem = Problem(network, target="60%", **settings)
    alive = weakref.ref(problem.network)  # which every copy of the problem holds
    gc.disable()
    try:
        command(problem, jobs=1, stop={"evaluations": 50_000 if command is solve else 500})
        del problem, network
        assert alive() is None
    finally:
        gc.enable()
