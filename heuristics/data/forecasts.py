"""Reading a network's forecast. That of a folder or a workbook is not opened until a setting asks for it."""

import os
from collections.abc import Mapping
from pathlib import Path

from heuristics.data.problems import Problems
from heuristics.data.sources.finding import Source, find_sources
from heuristics.data.tables.forecast import ForecastReader
from heuristics.errors import InputError
from heuristics.model.forecast.table import Forecast
from heuristics.model.network import Network


class ForecastFile:
    """The forecast of the network at a path. It is read once, and from then on travels with its network."""

    def __init__(self, path: Path, where: str) -> None:
        self.where = where
        self._path = Path(os.path.abspath(path))
        self._forecast: Forecast | None = None

    def read(self, network: Network) -> Forecast:
        """The tables. Their faults and warnings surface here."""
        if self._forecast is None:
            with Problems(self.where, has_yaml=True) as problems, problems.catching(self.where):
                sources = find_sources(self._path, problems)[0] if self._path.exists() else {}
                problems.forget_warnings()  # they were given when the network was read
                if "forecast" not in sources:
                    raise InputError(f"{self.where}: it has gone since the network was read")
                forecast = read_forecast(sources, network, problems)
            assert forecast is not None, "a forecast that was not read has problems, which are raised"
            self._forecast = forecast._replace(where=self.where)
        return self._forecast


def read_forecast(sources: Mapping[str, Source], network: Network, problems: Problems) -> Forecast | None:
    """The forecast among a network's tables, or None if there are problems."""
    return ForecastReader(network, problems).read(sources["forecast"], sources.get("scenarios"))
