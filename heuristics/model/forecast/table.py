"""The tables `forecast` and `scenarios`, as a network holds them."""

import hashlib
import json
import re
from typing import Any, NamedTuple, Protocol

import numpy as np

from heuristics.model.arrays import Bools, Floats, Ints

EVERYONE = ("everyone", "")
EVERY_SERVICE = ""
PLACE_KINDS = ("zone", "group", "facility")
_YEAR = re.compile(r"(?<!\d)(?:19|20|21)\d\d(?!\d)")


class ForecastSource(Protocol):
    """Where a network's forecast comes from. It may be a file that is not opened until it is needed."""

    @property
    def where(self) -> str:
        """How messages name it."""

    def read(self, network: Any) -> "Forecast":
        """The tables, for the `Network` that holds this source. Their faults and warnings surface here."""


class Forecast(NamedTuple):
    """Each row gives a demand, or a factor on today's, for one case, place and service.

    `case`, `place` and `service` (rows) are positions in `cases`, `places` and `services`. A case is a scenario and a
    year, of which the one that the table lacks is None. A place is one of the `PLACE_KINDS` with an id, or `EVERYONE`.
    Ids keep the table valid in a network whose order differs. `weights` has an entry for each scenario, or none.
    """

    where: str
    cases: tuple[tuple[str | None, str | None], ...]
    places: tuple[tuple[str, str], ...]
    services: tuple[str, ...]
    case: Ints
    place: Ints
    service: Ints
    value: Floats
    is_factor: Bools
    weights: dict[str, float]
    preparation: tuple[str, ...] = ()

    def read(self, network: Any) -> "Forecast":
        """A table is its own source."""
        return self

    @property
    def scenarios(self) -> list[str]:
        """In order of name."""
        return sorted({scenario for scenario, _ in self.cases if scenario}, key=str.casefold)

    @property
    def years(self) -> list[str]:
        """From the earliest."""
        return sorted({year for _, year in self.cases if year}, key=lambda year: (start_year(year) or 0, year))

    def rows_of_kind(self, kind: str) -> Bools:
        """(rows): those for a place of this kind."""
        return np.array([each == kind for each, _ in self.places])[self.place]

    @property
    def fingerprint(self) -> str:
        """A hash of the content, whatever the order of the rows."""
        digest = hashlib.sha256(json.dumps(sorted(self.weights.items())).encode())
        keys = []
        for names, positions in (self.cases, self.case), (self.places, self.place), (self.services, self.service):
            texts, rank = np.unique([json.dumps(name) for name in names], return_inverse=True)
            digest.update("".join(texts).encode())
            keys.append(rank[positions])
        rows = np.column_stack([*keys, self.value, self.is_factor])[np.lexsort(keys)]
        digest.update(np.ascontiguousarray(rows, dtype="<f8").data)
        return digest.hexdigest()


def start_year(label: str | None) -> int | None:
    """2030 for `2030`, `2030-31` or `mid-2030`, and None for a label without a year."""
    return int(found[0]) if (found := _YEAR.search(label or "")) else None


def case_name(scenario: str | None, year: str | None) -> str:
    """A case as messages call it, such as `high 2035`."""
    return " ".join(filter(None, (scenario, year)))
