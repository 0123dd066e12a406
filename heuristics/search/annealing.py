"""Simulated annealing's parameters. `restarts` runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_flag, require_number
from heuristics.search.cooling import COOLING, Cooling
from heuristics.search.parts import part
from heuristics.search.repair import Repair, begin

if TYPE_CHECKING:
    from heuristics.search.restarts import Restarts

Move = Callable[[Problem, Bools, np.random.Generator], Bools]
_STAGES = 24


@dataclass(frozen=True)
class Annealing:
    """Restarted chains of flips, swaps and facility moves. `conf/solver/sa.yaml` describes each parameter."""

    name: ClassVar[str] = "sa"

    archive: bool = True
    temperature: float = 0.1
    cooling: str | Cooling = "geometric"
    sweeps: int = 6
    growth: float = 1.5
    restarts: int | None = None
    flip: float = 0.3
    swap: float = 0.6
    facility: float = 0.3
    screening: float | None = 0.08
    chains: int = 2
    move: Move | None = None
    move_trials: int = 24

    def __post_init__(self) -> None:
        require_flag("solver.archive", self.archive)
        for key in ("temperature", "flip", "swap", "facility"):
            require_number(f"solver.{key}", getattr(self, key))
        for key in ("sweeps", "chains", "move_trials"):
            require_number(f"solver.{key}", getattr(self, key), least=1, whole=True)
        require_number("solver.growth", self.growth, least=1)
        if self.restarts is not None:
            require_number("solver.restarts", self.restarts, whole=True)
        if self.screening is not None:
            require_number("solver.screening", self.screening)
        if not self.flip + self.swap:
            raise InputError("solver.flip and solver.swap are both 0; at least one must be above 0")
        if self.move is not None and not callable(self.move):
            raise InputError(f"solver.move={self.move} is not valid; expected a callable of your own, or null")
        part("cooling", self.cooling, COOLING)

    def __call__(self, problem: Problem, run: Run) -> None:
        repair = begin(problem, run)
        if run.done:
            return
        restarts = self.restarts_for(problem, run, repair)
        if self.archive:
            for _ in restarts.into_archive():
                pass
        else:
            restarts.textbook()

    def restarts_for(self, problem: Problem, run: Run, repair: Repair) -> "Restarts":
        """The compiled search, loaded outside the time limit."""
        with run.paused():
            from heuristics.search.restarts import Restarts

        return Restarts(self, problem, run, repair)

    def temperatures(self) -> Floats:
        """The stages of one chain."""
        cooling = part("cooling", self.cooling, COOLING)
        shares = np.array([cooling(float(progress)) for progress in np.linspace(0, 1, _STAGES)], dtype=float)
        if not (np.isfinite(shares) & (shares >= 0)).all():
            raise InputError(f"solver.cooling must give finite numbers, 0 or more; it gave {shares.tolist()}")
        return np.asarray(self.temperature * shares)
