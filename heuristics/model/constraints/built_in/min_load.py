"""`min_load`: an offer that stays open has at least this load."""

from collections.abc import Iterator

import numpy as np

from heuristics.errors import some
from heuristics.model.arrays import Bools, Floats
from heuristics.model.constraints.base import Baseline, Constraint, rounded_down
from heuristics.model.constraints.forms import LoadRange


class MinLoad(Constraint):
    """The column of `offers` overrides that of `services`, which overrides the setting."""

    def forms(self, baseline: Baseline) -> Iterator[LoadRange]:
        if (least := least_loads(baseline)).any():
            yield LoadRange(least=least, key="min_load")

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str:
        network = baseline.network
        if network.min_load is None and network.service_min_load is None:
            return f"min_load={rounded_down(load[~closed].min(), 4)}"
        short = ~closed & (load < least_loads(baseline))
        values = (
            f"{rounded_down(load[short & (network.offer_service == service)].min(), 4)} for {network.services[service]}"
            for service in np.unique(network.offer_service[short])
        )
        return f"a min_load of at most {some(values, len(network.services))}"


def least_loads(baseline: Baseline) -> Floats:
    """(N): each offer's `min_load`, from the most specific source that gives one."""
    network = baseline.network
    least = np.full(network.offer_count, float(baseline.settings.min_load or 0))
    by_service = None if network.service_min_load is None else network.service_min_load[network.offer_service]
    for column in (by_service, network.min_load):
        if column is not None:
            least = np.where(np.isnan(column), least, column)
    return least


CONSTRAINT = MinLoad
