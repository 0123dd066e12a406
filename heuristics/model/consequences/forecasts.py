"""A plan's loads under a forecast, and with today's demand. Without a forecast they are one and the same."""

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.model.forecast.cases import forecast_of
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Outcome, Problem


def has_forecast(problem: Problem) -> bool:
    """Whether plans are scored on the cases of a forecast."""
    return isinstance(problem.rule, Forecasted)


def preparation(problem: Problem) -> tuple[str, ...]:
    """What the steps of `network.yaml` left out or changed, in the network and in a forecast that is planned for."""
    network = problem.network
    return network.preparation + (forecast_of(network).preparation if has_forecast(problem) else ())


def is_averaged(problem: Problem) -> bool:
    """Whether the capacity to add is a mean over several scenarios."""
    return isinstance(problem.rule, Forecasted) and len(problem.rule.horizons) > 1


def for_today(problem: Problem, outcome: Outcome) -> tuple[Problem, Outcome]:
    """The problem for today's demand, and the same plan's outcome in it."""
    if not has_forecast(problem):
        return problem, outcome
    now = problem.for_cases([])
    return now, now.outcome(outcome.closed)


def load_now(problem: Problem, outcome: Outcome) -> Floats:
    """(N): the plan's loads with today's users."""
    return problem.rule.now.single(~outcome.closed, False)[0] if has_forecast(problem) else outcome.load


def highest_load(problem: Problem, outcome: Outcome) -> Floats:
    """(N): its highest loads in any case. They differ from the outcome's only where a least load is missed."""
    if isinstance(problem.rule, Forecasted) and (outcome.load < problem.constraints.floor)[~outcome.closed].any():
        return np.asarray(problem.rule.loads_by_case(~outcome.closed, False)[0].max(axis=0))
    return outcome.load
