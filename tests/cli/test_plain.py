import pytest

from heuristics.cli.inputs import configure
from heuristics.cli.plain import plain_config
from heuristics.config import load_config, solve_arguments


@pytest.mark.parametrize(
    "words",
    [
        "",
        "target=14 exactly=true rule=closest seed=0 jobs=2 max_travel=null",
        "target=12.5% decay=2.0 headroom=20% stop.seconds=0.5 stop.evaluations=100",
        "min_load=600 within=30.5 min_coverage=95% uncovered_weight=2 max_moved=0.1 constraints=null extra_cost=null",
    ],
)
def test_plain_overrides_mean_what_they_mean_to_hydra(words):
    expected = load_config(words.split())
    assert plain_config(words.split()) is not None
    assert repr(configure(words.split(), None)) == repr((expected, solve_arguments(expected)))  # 2 is not 2.0


@pytest.mark.parametrize(
    "words",
    [
        "targt=1",
        "stop=1",
        "stop.second=1",
        "solver=best",
        "solver=ga",
        "solver.bounding=0.1",
        "rule=near",
        "target=1,2",
        "target=007",
        "target=inf",
        "target=1e3",
        "+extra=1",
        "seed=1 seed=2",
        "within=[30,45]",
        "constraints=cap",
        "constraints.most=2",
        "extra_cost._target_=mine.cost",
    ],
)
def test_anything_else_is_left_to_hydra(words):
    assert plain_config(words.split()) is None
