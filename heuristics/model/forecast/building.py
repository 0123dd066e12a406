"""From today's rule to the rule over the cases that the setting `forecast` keeps."""

import warnings

from heuristics.errors import DataWarning
from heuristics.model.forecast.cases import Case, cases
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.geography.reach import reach_of
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.rules.rule import find_rule
from heuristics.model.settings import Settings


def forecasted(now: Reallocation, settings: Settings) -> Forecasted:
    """This reads the network's forecast."""
    kept = cases(now.network, settings.forecast, now.flows_today)
    rules = [_rule_of(case, now, settings) for case in kept]
    return Forecasted(now, kept, rules, robust=settings.robust, nearest=settings.nearest)


def _rule_of(case: Case, now: Reallocation, settings: Settings) -> Reallocation:
    """It shares today's tables if only the demand differs, and else it is built afresh."""
    if case.network.flow is None and (rule := now.for_demand(case.network)):
        return rule
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # today's rule has given them
        rule = find_rule(settings.rule).apply_to(reach_of(case.network, settings.nearest), settings)
    if settings.calibrate and case.network.flow is None:
        rule.set_attractiveness(now.attractiveness())
    return rule
