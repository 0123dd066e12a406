"""A constraint whose forms depend on the demand, stated once for each case of a forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.base import Baseline, Constraint
from heuristics.model.constraints.forms import Cover, Form
from heuristics.model.constraints.measure import Measure
from heuristics.model.forecast.rule import Forecasted


class InEveryCase(Constraint):
    """It must hold in every case, and what it costs is the mean over the cases. Each form notes its `case`."""

    def __init__(self, constraint: Constraint, baseline: Baseline, rule: Forecasted) -> None:
        self.inner, self._rule = constraint, rule
        self.is_standard, self.report_order = constraint.is_standard, constraint.report_order
        self._today = replace(baseline, rule=rule.now)
        self._cases = [replace(baseline, network=each.network, rule=each) for each in rule.rules]

    def forms(self, baseline: Baseline) -> Iterator[Form]:
        """A cover that allows no loss is as a rule the same in all cases, and is then stated once."""
        seen = set()
        for case, own in enumerate(self._cases):
            for form in self.inner.forms(own):
                form.case = case
                if isinstance(form, Cover):
                    form.weight *= self._rule.case_weights[case]
                    sets = form.sets.select(form.demand > 0)
                    identity = form.key, form.service, sets.start.tobytes(), sets.offer.tobytes()
                    if form.most == 0 and not self.is_standard and identity in seen:
                        continue
                    seen.add(identity)
                yield form

    def describe(self, baseline: Baseline, form: Any, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        sentences = self.inner.describe(self._cases[form.case], form, parts, closed, load)
        return [f"{sentence}, in the case {self._rule.cases[form.case].name}" for sentence in sentences]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str | None:
        """The value of a case that the plan breaks, if that is the same for all such cases."""
        values = {
            self.inner.value_met(own, key, closed, load)
            for own in self._cases
            if any(form.key == key and form.broken(closed, load).size for form in self._fitted(own))
        }
        return values.pop() if len(values) == 1 else None

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        return list(dict.fromkeys(line for own in self._cases for line in self.inner.advice(own, closed)))

    def measures(self, baseline: Baseline, forms: Sequence[Any], closed: Bools, load: Floats) -> list[Measure]:
        """Today's figures for today's use, and else each figure in the case in which it is worst."""
        today = self.inner.measures(self._today, self._fitted(self._today), closed, load)
        if np.array_equal(closed, baseline.network.today_plan) and np.array_equal(load, baseline.load_today):
            return today
        by_case = [self.inner.measures(own, self._fitted(own), closed, load) for own in self._cases]
        by_label = [{_label(each): each for each in measures} for measures in by_case]
        return [max((own.get(_label(each), each) for own in by_label), key=_badness) for each in today]

    def assumptions(self, baseline: Baseline, forms: Sequence[Any]) -> list[str]:
        return self.inner.assumptions(self._today, self._fitted(self._today))

    def _fitted(self, baseline: Baseline) -> list[Form]:
        return [form.fitted(baseline.network) for form in self.inner.forms(baseline)]


def _label(measure: Measure) -> tuple[object, ...]:
    return measure.key, measure.name, measure.service, measure.group, measure.within, measure.least, measure.most


def _badness(measure: Measure) -> float:
    """A figure with an upper limit is worse the higher it is. The others are shares that are covered."""
    return measure.value if measure.most is not None else -measure.value
