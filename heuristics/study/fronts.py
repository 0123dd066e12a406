"""The runs of a sweep with several objectives, scored by hypervolume."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heuristics.model.arrays import Floats
from heuristics.objectives.definitions import signs
from heuristics.objectives.dominance import relative_hypervolumes
from heuristics.study.limits import limits_of
from heuristics.study.results import Entry, as_entries, grouped, references
from heuristics.study.store import Store
from heuristics.study.task import Record, objectives_of, problem_key


@dataclass(frozen=True)
class FrontEntry(Entry):
    """A run with the `points` (K, M) that it found within its limits, as values to minimise.

    Its `hypervolume` is a share of that of the `known` points, which are those of all runs on its problem. What it
    lacks of 1 stands in for the primal gap, so that variants are ranked and tested as for one objective.
    """

    points: Floats = field(compare=False)
    known: Floats = field(compare=False)
    hypervolume: float

    @property
    def failed(self) -> bool:
        return not len(self.points)

    @property
    def primal_gap(self) -> float:
        return 1 - self.hypervolume

    def hypervolumes_at(self, clock: str, moments: Floats) -> Floats:
        """The hypervolume at some moments in `seconds` or `evaluations`.

        A run stores its front only each time that its age has doubled, so in between this can be a little low.
        """
        rows = _within_limits(self.record, ("history", "front"))
        found = rows[:, ("seconds", "evaluations").index(clock)]
        volumes = relative_hypervolumes([rows[found <= moment, 2:] for moment in moments], self.known)
        return np.minimum(volumes, self.hypervolume)  # a full archive is thinned, and its history is not


def read_front_entries(store: Store, only: Container[str] | None = None) -> list[FrontEntry]:
    """As `read_entries`, for a store whose runs have several objectives."""
    failures = store.records("failures")
    latest = {record["key"]: record for record in failures + store.records("runs") if objectives_of(record)}
    scores: dict[str, dict[str, Any]] = {}
    for group in grouped(latest.values(), problem_key).values():
        fronts = [_within_limits(record, ("front",))[:, 2:] for record in group]
        known = np.vstack(fronts)
        volumes = relative_hypervolumes(fronts, known) if len(known) else [0.0] * len(group)
        for record, points, volume in zip(group, fronts, volumes, strict=True):
            scores[record["key"]] = {"points": points, "known": known, "hypervolume": volume}
    records = [record for key, record in latest.items() if only is None or key in only]
    return [
        FrontEntry(**vars(each), **scores[each.record["key"]]) for each in as_entries(records, references(failures))
    ]


def _within_limits(record: Record, keys: Sequence[str]) -> Floats:
    """(K, 2 + M): when each plan under these keys was found, in seconds and evaluations, and its values to minimise."""
    names, limits = objectives_of(record), limits_of(record)
    rows = np.reshape([row for key in keys for row in record.get(key, ())], (-1, 2 + len(names)))
    in_time = (rows[:, :2] <= [limits.get(key, math.inf) for key in ("seconds", "evaluations")]).all(axis=1)
    return np.asarray(rows[in_time] * np.append([1, 1], signs(names)))
