"""`status`: offers and facilities that the planner has marked `keep` or `close`."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from heuristics.errors import InputError, counted, some
from heuristics.model.constraints.base import Baseline, BuiltIn
from heuristics.model.constraints.forms import Fixed


class Status(BuiltIn):
    """A facility's status applies to all its offers, except that an offer marked `close` may close at a kept one.

    Nor need a candidate open there.
    """

    is_standard = False
    report_order = 10
    plain_names: ClassVar = {"status": "what was fixed beforehand"}
    reason = "Its closure was fixed beforehand"

    def forms(self, baseline: Baseline) -> Iterator[Fixed]:
        network = baseline.network
        at_facility = network.facility_status[network.offer_facility]
        close = (network.status == "close") | (at_facility == "close")
        keep = (network.status == "keep") | ((at_facility == "keep") & ~close & ~network.today_plan)
        if (clash := np.flatnonzero(keep & close)).size:
            raise InputError(f"status: keep for {some(map(network.describe_offer, clash))}, but close for the facility")
        if (keep | close).any():
            yield Fixed(keep=keep, close=close, key="status")

    def assumptions(self, baseline: Baseline, forms: Sequence[Fixed]) -> list[str]:
        lines = []
        for form in forms:
            marked = {"must stay open": int(form.keep.sum()), "must close": int(form.close.sum())}
            lines += [f"{counted(count, 'offer')} {rule}." for rule, count in marked.items() if count]
        return lines


CONSTRAINT = Status
