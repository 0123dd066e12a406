"""`status`: offers and facilities that the planner has marked `keep` or `close`."""

from collections.abc import Iterator

import numpy as np

from heuristics.errors import InputError, some
from heuristics.model.constraints.base import Baseline, Constraint
from heuristics.model.constraints.forms import Fixed


class Status(Constraint):
    """A facility's status applies to all its offers, except that an offer marked `close` may close at a kept one."""

    def forms(self, baseline: Baseline) -> Iterator[Fixed]:
        network = baseline.network
        at_facility = network.facility_status[network.offer_facility]
        close = (network.status == "close") | (at_facility == "close")
        keep = (network.status == "keep") | ((at_facility == "keep") & ~close)
        if (clash := np.flatnonzero(keep & close)).size:
            raise InputError(f"status: keep for {some(map(network.describe_offer, clash))}, but close for the facility")
        if (keep | close).any():
            yield Fixed(keep=keep, close=close, key="status")


CONSTRAINT = Status
