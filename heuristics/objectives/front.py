"""What `pareto` returns."""

from dataclasses import dataclass, field
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.consequences.changes import (
    change_records,
)
from heuristics.model.problem import Problem
from heuristics.model.result import FORMAT
from heuristics.model.settings import require_number
from heuristics.objectives.definitions import signs
from heuristics.objectives.dominance import well_spread
from heuristics.version import __version__


@dataclass(frozen=True, eq=False)
class Front:
    """Feasible `plans` (K, N), none of which dominates another, with their `values` (K, M) of the `objectives`.

    They are sorted from the best value of the first objective. `status` is `optimal` if this is proved to be the whole
    true front, and else `feasible`. `today` (M) has the values with nothing changed. `found` (K, 2) has the seconds and
    evaluations at which each plan was found, and `history` has both and the values for plans of earlier fronts. The
    other attributes are those of `Result`.
    """

    objectives: tuple[str, ...]
    status: str
    seconds: float
    evaluations: int
    solver: str
    seed: int
    stopped: str
    plans: Bools = field(repr=False)
    values: Floats = field(repr=False)
    today: Floats = field(repr=False)
    found: Floats = field(repr=False)
    history: Floats = field(repr=False)
    problem: Problem = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    details: dict[str, Any] = field(repr=False)
    whole_plans: int = field(repr=False)

    def shortlist(self, count: int) -> Ints:
        """The positions of up to `count` well-spread plans. The best of each objective is preferred."""
        require_number("shortlist", count, least=1, whole=True)
        return well_spread(self.values * signs(self.objectives), count)

    def hypervolume(self, reference: ArrayLike) -> float:
        """The volume that the plans dominate, up to a `reference` point (M) that is worse than those of interest."""
        point, sign = np.asarray(reference, dtype=float), signs(self.objectives)
        if point.shape != sign.shape:
            raise InputError(f"a reference point has a value for each of {', '.join(self.objectives)}; got {point}")
        return float(moocore.hypervolume(self.values * sign, ref=point * sign))

    def to_dict(self) -> dict[str, Any]:
        """The front as plain data, in the form of `pareto.json`."""
        network = self.problem.network
        plans: list[dict[str, Any]] = [dict(zip(self.objectives, row, strict=True)) for row in self.values.tolist()]
        for plan, closed in zip(plans, self.plans, strict=True):
            plan |= change_records(network, closed)
        return {
            "format": FORMAT,
            "status": self.status,
            "objectives": list(self.objectives),
            "plans": plans,
            "today": dict(zip(self.objectives, self.today.tolist(), strict=True)),
            "target": self.problem.target,
            **{
                key: getattr(self, key)
                for key in ("seconds", "evaluations", "whole_plans", "stopped", "solver", "seed")
            },
            "settings": self.problem.plain_settings(),
            "options": self.options,
            "network": {"name": network.name, "fingerprint": network.fingerprint},
            "details": self.details,
            "version": __version__,
        }
