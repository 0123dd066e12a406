"""`min_load`: an offer that stays open has at least this load, or this share of its stated capacity."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from heuristics.errors import counted, some
from heuristics.model.arrays import Bools, Floats
from heuristics.model.checks import read_share, require_number
from heuristics.model.constraints.base import Baseline, BuiltIn, rounded_down
from heuristics.model.constraints.declared import Column, Setting, unread_advice
from heuristics.model.constraints.forms import LoadRange
from heuristics.model.constraints.measure import Measure
from heuristics.model.words import amount, number


def _is_share(value: object) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def _require_load_or_share(name: str, value: float | str) -> None:
    check = read_share if _is_share(value) else require_number
    check(name, value)


class MinLoad(BuiltIn):
    """The column of `offers` overrides that of `services`, which overrides the setting."""

    report_order = 50
    settings = (Setting("min_load", _require_load_or_share),)
    table_columns = tuple(
        Column(table, "min_load", "Least load", is_read_unasked=True, synonyms=("minimum_load",))
        for table in ("offers", "services")
    )
    plain_names: ClassVar = {"min_load": "the minimum load"}

    def forms(self, baseline: Baseline) -> Iterator[LoadRange]:
        if (least := least_loads(baseline)).any():
            yield LoadRange(least=least, key="min_load")

    def value_met(self, baseline: Baseline, key: str, closed: Bools, load: Floats) -> str:
        network = baseline.network
        if network.min_load is None and network.service_min_load is None:
            if _is_share(baseline.settings.min_load):
                bound = ~closed & (baseline.stated_capacity > 0)
                return f"min_load={rounded_down(100 * (load[bound] / baseline.stated_capacity[bound]).min(), 4)}%"
            return f"min_load={rounded_down(load[~closed].min(), 4)}"
        short = ~closed & (load < least_loads(baseline))
        values = (
            f"{rounded_down(load[short & (network.offer_service == service)].min(), 4)} for {network.services[service]}"
            for service in np.unique(network.offer_service[short])
        )
        return f"a min_load of at most {some(values, len(network.services))}"

    def advice(self, baseline: Baseline, closed: Bools) -> list[str]:
        given = [column for column in self.table_columns if column.of(baseline.network) is not None]
        return [unread_advice(f"{column.table}.{column.name}") for column in given]

    def measures(self, baseline: Baseline, forms: Sequence[LoadRange], closed: Bools, load: Floats) -> list[Measure]:
        """The open offers that are below their minimum, from the farthest below, and their number by service."""
        if not forms:
            return []
        network, least = baseline.network, forms[0].least
        noun = "Facilities" if len(network.services) == 1 else "Offers"
        name = f"{noun} below their minimum load"
        if least.min() == least.max():
            name = f"{noun} with a load below {least[0]:,.6g}"
        short = forms[0].broken(closed, load)
        short = short[np.argsort(load[short] / least[short], kind="stable")]
        found = [Measure("min_load", name, len(short), most=0, met=not short.size, offers=short.tolist())]
        if len(network.services) > 1:
            counts = np.bincount(network.offer_service[short], minlength=len(network.services)).tolist()
            for service in np.unique(network.offer_service[least > 0]):
                found.append(
                    Measure("min_load", name, counts[service], service=network.services[service], is_detail=True)
                )
        return found

    def assumptions(self, baseline: Baseline, forms: Sequence[LoadRange]) -> list[str]:
        if not forms:
            return []
        network, least = baseline.network, forms[0].least[forms[0].least > 0]
        limit = amount(network, "demand", least.max())
        if least.min() < least.max():
            limit = f"its own minimum, which is from {number(least.min())} to {limit}"
        if _is_share(baseline.settings.min_load) and network.min_load is None and network.service_min_load is None:
            limit = f"{baseline.settings.min_load} of its capacity"
        exempt = network.offer_count - len(least)
        others = f" There is no minimum for {counted(exempt, 'offer')}." if exempt else ""
        return [f"An offer that stays open has a load of at least {limit}.{others}"]

    def columns(self, baseline: Baseline, forms: Sequence[LoadRange]) -> dict[str, Floats]:
        return {"min_load": forms[0].least} if forms else {}


def least_loads(baseline: Baseline) -> Floats:
    """(N): each offer's `min_load`, from the most specific source that gives one."""
    network, setting = baseline.network, baseline.settings.min_load
    if _is_share(setting):
        least = read_share("min_load", setting) * baseline.stated_capacity
    else:
        least = np.full(network.offer_count, float(setting or 0))
    by_service = None if network.service_min_load is None else network.service_min_load[network.offer_service]
    for column in (by_service, network.min_load):
        if column is not None:
            least = np.where(np.isnan(column), least, column)
    return least


CONSTRAINT = MinLoad
