"""The parameters of `sa`: their checks, and the lengths and temperatures that follow from them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_flag, require_number
from heuristics.model.tolerances import ROUNDING
from heuristics.search.annealing.acceptance import ACCEPTANCE, Acceptance, tabulated
from heuristics.search.annealing.cooling import COOLING, FINAL, Cooling
from heuristics.search.annealing.rounds import Round
from heuristics.search.first_plan.start import Start, require_start
from heuristics.search.kernels.records import Mix
from heuristics.search.parts import part

OwnMove = Callable[[Problem, Bools, np.random.Generator], Bools]
_STAGES, _MOST_STAGES = 24, 10_000  # temperatures in a chain; a cooling factor sets their number, up to the second


@dataclass(frozen=True)
class AnnealingParameters:
    """`conf/solver/sa.yaml` describes each."""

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
    move: OwnMove | None = None
    move_trials: int = 24
    move_share: float | None = None
    cooling_factor: float | None = None
    final_temperature: float | None = None
    start: Start = None
    acceptance: str | Acceptance | None = None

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
        if self.move_share is not None:
            require_number("solver.move_share", self.move_share, most=1)
            if self.move is None:
                raise InputError("solver.move_share needs a solver.move of your own")
        part("cooling", self.cooling, COOLING)
        part("acceptance", "metropolis" if self.acceptance is None else self.acceptance, ACCEPTANCE)
        self._check_schedule()
        require_start(self.start)

    def _check_schedule(self) -> None:
        if self.final_temperature is not None:
            require_number("solver.final_temperature", self.final_temperature, above=0)
            if self.final_temperature > self.temperature > 0:
                raise InputError(
                    f"solver.final_temperature={self.final_temperature} is above solver.temperature={self.temperature}"
                )
            if callable(self.cooling):
                raise InputError("solver.final_temperature needs a built-in solver.cooling; your own sets its own end")
        if self.cooling_factor is not None:
            require_number("solver.cooling_factor", self.cooling_factor, above=0, most=1)
            if self.cooling != "geometric":
                raise InputError("solver.cooling_factor needs solver.cooling=geometric")
            if self.cooling_factor == 1 or self._stages() > _MOST_STAGES:
                raise InputError(
                    f"solver.cooling_factor={self.cooling_factor} is too near 1: it would not reach the final "
                    f"temperature in {_MOST_STAGES:,} stages"
                )

    def schedule(self, run: Run, longest: float) -> Iterator[Round]:
        """The rounds until the run is done, each longer than the last, up to `longest` times the first."""
        length = 1.0
        for number in count() if self.restarts is None else range(self.restarts + 1):
            if run.done:
                return
            yield Round(number, length, self._first_sweeps(), self._temperatures())
            length = min(length * self.growth, longest)

    @property
    def mix(self) -> Mix:
        """The shares of the moves."""
        total = self.flip + self.swap + self.facility
        screening = np.inf if self.screening is None else self.screening
        return Mix(swap=self.swap / total, facility=self.facility / total, screening=screening)

    def thresholds(self, run: Run) -> Floats:
        """The table of the acceptance rule. A user's rule is slow to call, which is no part of what it earns."""
        with run.paused():
            return tabulated(part("acceptance", self.acceptance or "metropolis", ACCEPTANCE))

    def _final_share(self) -> float:
        """A temperature of 0 makes the search a descent, on which a final temperature has no effect."""
        return self.final_temperature / self.temperature if self.final_temperature and self.temperature else FINAL

    def _stages(self) -> int:
        """With a cooling factor, a chain ends at the first temperature that is not above the final one."""
        if self.cooling_factor is None:
            return _STAGES
        return 1 + math.ceil(math.log(self._final_share(), self.cooling_factor) - ROUNDING)

    def _first_sweeps(self) -> float:
        """The length of the first chain. A stage is as long whatever their number, so slower cooling takes longer."""
        return self.sweeps * (self._stages() / _STAGES)

    def _temperatures(self) -> Floats:
        if self.cooling_factor is not None:
            return np.asarray(self.temperature * self.cooling_factor ** np.arange(self._stages(), dtype=float))
        cooling = part("cooling", self.cooling, COOLING)
        if self.final_temperature is not None:
            cooling = partial(cooling, final=self._final_share())  # type: ignore[call-arg]
        shares = np.array([cooling(float(progress)) for progress in np.linspace(0, 1, _STAGES)], dtype=float)
        if not (np.isfinite(shares) & (shares >= 0)).all():
            raise InputError(f"solver.cooling must give finite numbers, 0 or more; it gave {shares.tolist()}")
        return np.asarray(self.temperature * shares)
