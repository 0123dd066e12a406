"""`max_opened`: the most candidates that may open."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

from heuristics.errors import InputError, counted
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import require_number
from heuristics.model.constraints.base import Baseline, BuiltIn
from heuristics.model.constraints.declared import Setting
from heuristics.model.constraints.forms import Rows


class MaxOpened(BuiltIn):
    """One row counts the candidates that stay closed. Each candidate offer counts, even if they share a facility."""

    is_standard = False
    report_order = 25
    settings = (Setting("max_opened", partial(require_number, whole=True)),)
    plain_names: ClassVar = {"max_opened": "the limit on openings"}

    def forms(self, baseline: Baseline) -> Iterator[Rows]:
        if (most := baseline.settings.max_opened) is None:
            return
        is_candidate = baseline.network.today_plan
        if not is_candidate.any():
            raise InputError(f"max_opened needs offers whose status is candidate, and {baseline.network.name} has none")
        yield Rows(is_candidate, lower=is_candidate.sum() - most, key="max_opened")

    def describe(self, baseline: Baseline, form: Rows, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        opened = counted(_opened(baseline, closed), "candidate")
        return [f"the plan opens {opened}, and the limit is {baseline.settings.max_opened}"]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str:
        return f"max_opened={_opened(baseline, closed)}"

    def assumptions(self, baseline: Baseline, forms: Sequence[Rows]) -> list[str]:
        return [f"At most {counted(baseline.settings.max_opened, 'candidate')} may open." for _ in forms]


def _opened(baseline: Baseline, closed: Bools) -> int:
    return int((baseline.network.today_plan & ~closed).sum())


CONSTRAINT = MaxOpened
