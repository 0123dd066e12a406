"""`min_providers`: each service keeps at least so many offers, and always one."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.checks import require_number
from heuristics.model.constraints.base import Baseline, BuiltIn
from heuristics.model.constraints.declared import Column, Setting
from heuristics.model.constraints.forms import Rows
from heuristics.model.network import open_per_service


class MinProviders(BuiltIn):
    """A row for each service counts its closures. The column of `services` overrides the setting."""

    is_standard = False
    report_order = 20
    settings = (Setting("min_providers", partial(require_number, least=1, whole=True), default=1),)
    table_columns = (
        Column(
            "services",
            "min_providers",
            "Providers",
            is_whole=True,
            is_read_unasked=True,
            synonyms=("minimum_providers",),
            unset=0,
            known_as="min_providers",
        ),
    )
    plain_names: ClassVar = {"min_providers": "the least number of providers"}

    def forms(self, baseline: Baseline) -> Iterator[Rows]:
        network = baseline.network
        counts = (1.0, (network.offer_service, np.arange(network.offer_count)))
        yield Rows(counts, upper=np.diff(network.service_start) - _needed(baseline), key="min_providers")

    def describe(self, baseline: Baseline, form: Rows, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        services, left, needed = (
            baseline.network.services,
            open_per_service(baseline.network, closed),
            _needed(baseline),
        )
        return [f"{services[each]} is left with {left[each]} open and needs {needed[each]}" for each in parts]

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str:
        network, left = baseline.network, open_per_service(baseline.network, closed)
        if not network.min_providers.any():
            return f"min_providers={left.min()}"
        short = np.flatnonzero(left < _needed(baseline))
        return "a min_providers of " + ", ".join(f"{left[each]} for {network.services[each]}" for each in short)

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        left = open_per_service(baseline.network, closed)
        fewest = left[left < _needed(baseline)].min()
        if not fewest:
            return []
        return [
            f"the largest min_providers that would work is {fewest}; a `services` table can set it for each service"
        ]

    def assumptions(self, baseline: Baseline, forms: Sequence[Rows]) -> list[str]:
        needed = _needed(baseline)
        least = " to ".join(map(str, dict.fromkeys((needed.min(), needed.max()))))
        return [f"Each service keeps at least {least} open {'offer' if least == '1' else 'offers'}."]


def _needed(baseline: Baseline) -> Ints:
    by_service = baseline.network.min_providers
    return np.where(by_service > 0, by_service, baseline.settings.min_providers)


CONSTRAINT = MinProviders
