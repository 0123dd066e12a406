"""`max_moved`: over all services, at most this share of each group's demand uses an offer today that closes.

It keeps a share for every group and zone, so 5,000 groups on 32,000 zones take 2.5 GB.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import require_share
from heuristics.model.constraints.base import Baseline, BuiltIn, rounded_up
from heuristics.model.constraints.declared import Setting
from heuristics.model.constraints.forms import Rows
from heuristics.model.constraints.measure import Measure

EVERYONE = "everyone"  # the one group of a network that has none


class MaxMoved(BuiltIn):
    """A row for each group, with the share of its demand that each offer serves today."""

    report_order = 80
    follows_demand = True
    settings = (Setting("max_moved", require_share),)
    plain_names: ClassVar = {"max_moved": "the limit on how many move"}

    def forms(self, baseline: Baseline) -> Iterator[Rows]:
        if (most := baseline.settings.share_of("max_moved")) is not None:
            names, shares = shares_by_offer(baseline)
            yield Rows(shares, upper=most, names=names, key="max_moved")

    def describe(self, baseline: Baseline, form: Rows, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        assert form.names
        moved = form.activity(closed)
        return [
            f"{100 * moved[row]:.4g}% of the demand of {form.names[row]} {_verb(baseline)}, and the limit is "
            f"{100 * form.upper[row]:.6g}%"
            for row in parts
        ]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str:
        return f"max_moved={_most_moved(baseline, closed)}"

    def measures(self, baseline: Baseline, forms: Sequence[Rows], closed: Bools, load: Floats) -> list[Measure]:
        """The largest share that moves in any group, and then each group's."""
        if not forms:
            return []
        groups, moved, holds = forms[0].names or [], forms[0].activity(closed), forms[0].holds(closed)
        share = partial(Measure, "max_moved", most=float(forms[0].upper[0]), is_share=True)
        name = _verb(baseline).capitalize()
        if groups == [EVERYONE]:
            return [share(name, float(moved[0]), met=bool(holds[0]))]
        found = [share(f"{name}, in the group hit hardest", float(moved.max()), met=bool(holds.all()))]
        for group, value, met in zip(groups, moved.tolist(), holds.tolist(), strict=True):
            found.append(share(name, value, met=met, group=group, is_detail=True))
        return found

    def assumptions(self, baseline: Baseline, forms: Sequence[Rows]) -> list[str]:
        if not forms:
            return []
        whose = "all" if forms[0].names == [EVERYONE] else "each group's"
        return [f"At most {100 * forms[0].upper[0]:g}% of {whose} demand uses an offer today that closes."]


def shares_by_offer(baseline: Baseline) -> tuple[list[str], Floats]:
    """The G groups, and (G, N) the share of each one's demand that uses each offer today."""
    network, groups = baseline.network, baseline.network.group_shares
    if groups:
        zone_shares = np.array(list(groups.values()))
        loads = np.hstack([baseline.rule.loads_today(service, zone_shares) for service in range(len(network.services))])
    else:
        loads = baseline.load_today[None]
    totals = loads.sum(axis=1, keepdims=True)
    return list(groups) or [EVERYONE], np.divide(loads, totals, out=np.zeros_like(loads), where=totals > 0)


def _verb(baseline: Baseline) -> str:
    """Under `redirect=all` others have to move too, and this limit does not count them."""
    moves_others = baseline.rule.guarantees.least_cost and baseline.settings.redirect == "all"
    return "loses its offer" if moves_others else "has to move"


def _most_moved(baseline: Baseline, closed: Bools) -> str:
    return f"{rounded_up(min(100 * (shares_by_offer(baseline)[1] @ closed).max(), 100), 4)}%"


CONSTRAINT = MaxMoved
