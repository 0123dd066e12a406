"""What is said where there is no useful bound."""

import pytest

from heuristics import generate_network, read_network, solve
from heuristics.report import sentences
from tests.conftest import FIXTURES


def test_independent_restarts_are_reported_and_keep_to_the_budget():
    network = generate_network(zones=100, facilities=520, services=1, density=1, tight=True, uneven=True)
    first, second = (solve(network, target="35%", jobs=jobs, stop={"evaluations": 1_200_000}) for jobs in (1, 2))
    costs = [each["cost"] for each in first.details["restarts"]]
    assert len(set(costs)) == 3
    assert first.cost <= min(costs)
    assert (first.evaluations, costs) == (1_200_000, [each["cost"] for each in second.details["restarts"]])
    text = sentences.proof(first)
    assert "no useful bound" in text
    assert f"The last gain came after {first.trace[-1].seconds:.2f} s" in text
    assert "3 independent restarts of" in text
    assert f" to {100 * (max(costs) / first.cost - 1):.2f}% above its cost" in text


@pytest.mark.filterwarnings("ignore::heuristics.DataWarning")
def test_a_bound_near_zero_gives_no_absurd_percentage():
    result = solve(read_network(FIXTURES / "absurd-gap"), target=0, stop={"evaluations": 2_000})
    assert "no useful bound" in sentences.proof(result)
    assert "at most" not in sentences.proof(result)
