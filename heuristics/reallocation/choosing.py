"""Which kernels serve a rule."""

from heuristics.compiled.record import are_alike
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.rules.reallocation import Reallocation
from heuristics.reallocation.cases import CaseKernels
from heuristics.reallocation.kernels import Kernels
from heuristics.reallocation.uncompiled import Uncompiled


def kernels_of(rule: Reallocation) -> Kernels:
    """The family's own, or under a forecast those of each case. Failing that, kernels that call its evaluator."""
    if not isinstance(rule, Forecasted):
        return rule.kernels() or Uncompiled(rule)
    if any(rule.now.ties_cases(len(horizon)) for horizon in rule.horizons):
        return Uncompiled(rule)
    families = [each.kernels() for each in rule.rules]
    if None in families or not are_alike([family.make_sums(False) for family in families]):
        return Uncompiled(rule)
    return CaseKernels(rule, families)
