"""The setting `forecast`: which cases of the table count, and how much."""

import warnings
from collections.abc import Sequence
from typing import Any

from heuristics.errors import DataWarning, InputError, some
from heuristics.model.forecast.table import Forecast, ForecastSource, start_year

ALL = "all"


def selected_names(selection: Any) -> list[str]:
    """The years and scenarios that a value of the setting names, which are none for `all`."""
    given = list(selection) if isinstance(selection, Sequence) and not isinstance(selection, str) else [selection]
    if not given or any(isinstance(each, bool) or not isinstance(each, str | int) for each in given):
        raise InputError(f"forecast is {selection!r}; expected all, or years and scenarios such as 2030 or [high,2035]")
    return [name for each in given if (name := str(each).strip()).casefold() != ALL]


def select(forecast: Forecast, selection: Any) -> dict[int, float]:
    """The position of each case that is kept, by scenario and then by year, with the weight of its scenario."""
    scenarios: set[str | None] = set()
    years: set[str | None] = set()
    for name in selected_names(selection):
        as_scenario = [each for each in forecast.scenarios if each.casefold() == name.casefold()]
        as_year = [each for each in forecast.years if name.casefold() in (each.casefold(), str(start_year(each)))]
        if not (as_scenario or as_year):
            known = {"years": forecast.years, "scenarios": forecast.scenarios}
            listed = " and ".join(f"the {noun} {some(names, 12)}" for noun, names in known.items() if names)
            raise InputError(f"forecast names {name!r}, but {forecast.where} has only {listed}")
        scenarios.update(as_scenario)
        years.update(() if as_scenario else as_year)
    position = {case: at for at, case in enumerate(forecast.cases)}
    kept = [
        (scenario, year)
        for scenario in (*forecast.scenarios, None)
        for year in (*forecast.years, None)
        if (scenario, year) in position and scenario in (scenarios or {scenario}) and year in (years or {year})
    ]
    if lacking := scenarios - {scenario for scenario, _ in kept}:
        names, asked = some(sorted(map(str, lacking))), some(sorted(map(str, years)))
        raise InputError(f"{forecast.where}: the scenario {names} has no rows for {asked}")
    weights = {scenario: forecast.weights.get(scenario or "", 1.0) for scenario, _ in kept}
    if not (total := sum(weights.values())):
        raise InputError(f"forecast={selection} keeps only scenarios whose weight is 0")
    return {position[case]: weights[case[0]] / total for case in kept}


def warn_if_unused(source: ForecastSource | None, selection: Any) -> None:
    """Tell the user of a forecast that no setting asks for."""
    if source is not None and selection is None:
        message = f"{source.where}: the forecast table is not read; to plan for it, set forecast=all"
        warnings.warn(message, DataWarning, stacklevel=4)
