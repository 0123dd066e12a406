"""`max_expansion` and `max_growth`: the most capacity that an offer may gain, as an amount and as a share."""

from collections.abc import Iterator, Sequence

import numpy as np

from heuristics.errors import counted
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import read_share
from heuristics.model.constraints.base import Baseline, BuiltIn, rounded_up
from heuristics.model.constraints.declared import Column, Setting
from heuristics.model.constraints.forms import LoadRange
from heuristics.model.tolerances import ROUNDING


class MaxGrowth(BuiltIn):
    """Each is a limit on the load of an open offer. Where both are broken, only the tighter one is named."""

    is_standard = False
    report_order = 30
    settings = (Setting("max_growth", read_share),)
    table_columns = (
        Column(
            "offers",
            "max_expansion",
            "May gain",
            is_additive=True,
            is_read_unasked=True,
            synonyms=("maximum_expansion",),
            unset=np.inf,
        ),
    )
    plain_names = dict.fromkeys(("max_expansion", "max_growth"), "the limit on growth")
    reason = "It would need to grow beyond its limit"

    def forms(self, baseline: Baseline) -> Iterator[LoadRange]:
        for key, most_added in _most_added(baseline).items():
            if np.isfinite(most_added).any():
                yield LoadRange(most=baseline.capacity + most_added, key=key)

    def describe(self, baseline: Baseline, form: LoadRange, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        limits, need = _most_added(baseline), load - baseline.capacity
        return [
            f"{baseline.network.describe_offer(offer)} needs {need[offer]:,.6g} more capacity, and its limit is "
            f"{limits[form.key][offer]:,.6g}"
            for offer in parts
            if form.key == min(limits, key=lambda key: limits[key][offer])
        ]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str | None:
        need = np.maximum(load - baseline.capacity, 0)
        if key == "max_expansion":
            return f"a max_expansion of at least {rounded_up(need[need > baseline.network.max_expansion].max())}"
        if need[baseline.stated_capacity == 0].any():
            return None
        return f"max_growth={rounded_up(100 * (need[need > 0] / baseline.stated_capacity[need > 0]).max(), 4)}%"

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        limit = (baseline.capacity + np.minimum.reduce(list(_most_added(baseline).values()))) * (1 + ROUNDING)
        if (baseline.load_today > limit).any():
            return ["some offers are over their limit today; overload=tolerate counts only new overload"]
        return []

    def assumptions(self, baseline: Baseline, forms: Sequence[LoadRange]) -> list[str]:
        lines = []
        if (growth := baseline.settings.share_of("max_growth")) is not None:
            lines.append(f"No offer gains more than {growth * 100:g}% of its capacity.")
        if limited := int(np.isfinite(baseline.network.max_expansion).sum()):
            lines.append(f"{counted(limited, 'offer')} can grow only to a limit.")
        return lines


def _most_added(baseline: Baseline) -> dict[str, Floats]:
    """(N) by key: the most capacity that each offer may gain."""
    limits = {"max_expansion": baseline.network.max_expansion}
    if (share := baseline.settings.share_of("max_growth")) is not None:
        limits["max_growth"] = share * baseline.stated_capacity
    return limits


CONSTRAINT = MaxGrowth
