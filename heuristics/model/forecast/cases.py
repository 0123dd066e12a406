"""A network for each year and scenario of a forecast."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from heuristics.errors import DataWarning, InputError, counted, some
from heuristics.model.forecast.projection import FlowsToday, Projected, Projection
from heuristics.model.forecast.selection import select
from heuristics.model.forecast.table import Forecast, case_name, start_year
from heuristics.model.network import Network

_UNIT_MISMATCH = 1.9  # demand that doubles or halves in every case is more likely another unit, or counted twice
_COVERED = 0.98  # published shares of a zone may fall this far short of 1


@dataclass(frozen=True)
class Case:
    """One year of one scenario. `weight` is the scenario's, and those of the scenarios that are kept sum to 1.

    `network` has this case's demand and flows, and no forecast. All else is today's, `observed_load` included.
    """

    year: str | None
    start_year: int | None
    scenario: str | None
    weight: float
    network: Network

    @property
    def name(self) -> str:
        """Such as `high 2035`."""
        return case_name(self.scenario, self.year)


def forecast_of(network: Network) -> Forecast:
    """A network's forecast, which is read now if it has not been yet."""
    if network.forecast is None:
        raise InputError(f"forecast needs a forecast table, such as forecast.csv, and {network.name} has none")
    return network.forecast.read(network)


def cases(network: Network, selection: Any, flows_today: FlowsToday) -> list[Case]:
    """The cases that a value of the setting `forecast` keeps, by scenario and then by year.

    `flows_today(service)` gives the zone, the offer and the amount of today's use, with offers counted from the
    service's first. It is called only for rows by facility.
    """
    forecast = forecast_of(network)
    weights = select(forecast, selection)
    projection = Projection(network, forecast, flows_today)
    found, doubts = [], _Doubts(network, forecast)
    for position, weight in weights.items():
        scenario, year = forecast.cases[position]
        projected = projection.project(position)
        found.append(
            Case(year, start_year(year), scenario, weight, network.with_demand(projected.demand, projected.flows))
        )
        doubts.note(found[-1], projected)
    for message in (*doubts.gaps(), *doubts.units(), *_uneven_years(found)):
        warnings.warn(f"{forecast.where}: {message}", DataWarning, stacklevel=2)
    return found


class _Doubts:
    """What the cases leave out, and how far their demand is from today's."""

    def __init__(self, network: Network, forecast: Forecast) -> None:
        self._network, self._forecast = network, forecast
        self._incomplete: list[str] = []
        self._left_out = np.zeros(network.demand.shape)
        self._growth: list[float] = []

    def note(self, case: Case, projected: Projected) -> None:
        today = self._network.demand
        left_out = np.where(projected.cover < _COVERED, today * (1 - projected.cover), 0.0)
        if left_out.any():
            self._incomplete.append(case.name)
            self._left_out = np.maximum(self._left_out, left_out)
        if (covered := today.sum() - left_out.sum()) > 0:
            self._growth.append((projected.demand.sum() - left_out.sum()) / covered)

    def gaps(self) -> list[str]:
        if not self._incomplete:
            return []
        network, is_left = self._network, self._left_out > 0
        is_whole = is_left.any(axis=0) & (is_left == (network.demand > 0)).all(axis=0)
        if len(network.services) > 1 and is_whole[is_left.any(axis=0)].all() and not is_whole.all():
            names, noun = [network.services[each] for each in np.flatnonzero(is_whole)], "service"
        else:
            names, noun = [network.zones[each] for each in np.flatnonzero(is_left.any(axis=1))], "zone"
        what = f"{counted(len(names), noun)} ({some(map(repr, names))})"
        if self._forecast.rows_of_kind("facility").any():
            listed = {name for _, name in self._forecast.places}
            existing = np.flatnonzero(~network.shut(network.today_plan))
            if absent := [network.facilities[each] for each in existing if network.facilities[each] not in listed]:
                what = f"the users of {some(map(repr, absent))}"
        return [
            f"no forecast for {self._left_out.sum() / network.total_demand:.1%} of demand, that of {what}, in "
            f"{counted(len(self._incomplete), 'case')} ({some(self._incomplete, 3)}); it stays as it is today"
        ]

    def units(self) -> list[str]:
        growth = self._growth
        if not growth or not (min(growth) > _UNIT_MISMATCH or max(growth) < 1 / _UNIT_MISMATCH):
            return []
        span = " to ".join(dict.fromkeys(f"{each:.3g}" for each in (min(growth), max(growth))))
        if self._forecast.is_factor.all():
            cause = "is `factor` in per cent, or a rate of growth? 1.05 is 5% more than today"
        else:
            cause = (
                "is it in another unit, or does it count a total beside its parts? In network.yaml, `base_year` takes "
                "only its growth since that year, and `values: factor` reads its columns as factors"
            )
        return [f"the forecast is {span} times today's demand; {cause}"]


def _uneven_years(found: list[Case]) -> list[str]:
    present = {(case.scenario, case.year) for case in found}
    scenarios, years = dict.fromkeys(case.scenario for case in found), dict.fromkeys(case.year for case in found)
    absent = [case_name(scenario, year) for scenario in scenarios for year in years if (scenario, year) not in present]
    return [f"no rows for {some(absent)}, so the scenarios do not cover the same years"] if absent else []
