"""Simulated annealing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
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
from heuristics.search.tune import P

if TYPE_CHECKING:
    from heuristics.search.archive import Archive
    from heuristics.search.chains import Chains

Move = Callable[[Problem, Bools, np.random.Generator], Bools]
_STAGES = 24


@dataclass(frozen=True)
class Annealing:
    """Restarted chains of flips, swaps and facility moves. `conf/solver/sa.yaml` describes each parameter."""

    name: ClassVar[str] = "sa"

    archive: bool = True
    temperature: float = 0.1
    cooling: str | Cooling = "geometric"
    sweeps: int = 20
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
        if self.archive:
            for _ in self.rounds(problem, run, repair):
                pass
        else:
            self._textbook(problem, run, repair)

    def rounds(self, problem: Problem, run: Run, repair: Repair) -> Iterator["Archive"]:
        """Anneal into an archive, and yield it when first filled and after each restart."""
        chains = self._chains(problem, run)
        with run.paused():
            from heuristics.search.archive import Archive

        archive, temperatures = Archive(chains, run.plan, repair.price), self._temperatures()
        yield archive
        failures = 0
        for sweeps in self._lengths(run, P.most):
            # Restarts that find nothing better make later ones bolder: hotter, and from further afield.
            cost, boldness = run.cost, min(failures / P.fail, 1.0)
            warm = temperatures * P.warm ** (boldness * run.rng.uniform(0.4, 1))
            if problem.coupled:
                start = archive.variant() if run.rng.random() < P.pv * boldness else run.plan
                archive.follow(self._choose_facilities(chains, archive, start, warm, sweeps * P.wsweeps))
            archive.refine(warm, sweeps * (P.rs if problem.coupled else 1), P.count, boldness)
            failures += run.cost > cost * (1 - 1e-5)
            if self.move:
                heat = archive.price * archive.typical_benefit
                archive.add([self._own_moves(run, repair, run.plan, heat * temperatures)])
            yield archive

    def _chains(self, problem: Problem, run: Run) -> "Chains":
        with run.paused():
            from heuristics.kernels.chains import Mix
            from heuristics.search.chains import Chains

        total = self.flip + self.swap + self.facility
        mix = Mix(self.swap / total, self.facility / total, np.inf if self.screening is None else float(self.screening), P.near)
        return Chains(problem, run, mix, self.chains if problem.coupled or not self.archive else 1)

    def _temperatures(self) -> Floats:
        cooling = part("cooling", self.cooling, COOLING)
        shares = np.array([cooling(float(progress)) for progress in np.linspace(0, 1, _STAGES)], dtype=float)
        if not (np.isfinite(shares) & (shares >= 0)).all():
            raise InputError(f"solver.cooling must give finite numbers, 0 or more; it gave {shares.tolist()}")
        return self.temperature * shares

    def _lengths(self, run: Run, most: float) -> Iterator[float]:
        """Each restart's sweeps. They grow, up to `most` times the first, so no schedule depends on the time limit."""
        factor = 1.0
        for _ in count() if self.restarts is None else range(self.restarts + 1):
            if run.done:
                return
            yield self.sweeps * factor
            factor = min(factor * self.growth, most)

    def _choose_facilities(self, chains: "Chains", archive: "Archive", start: Bools, temperatures: Floats, sweeps: float) -> Bools:
        """Anneal whole plans at the archive's price of benefit, for the sake of the facilities that they shut."""
        from heuristics.search.chains import Chain, plan_goal

        problem, run = chains.problem, chains.run
        width = max(problem.needed, archive.typical_benefit) * np.exp(run.rng.uniform(np.log(P.w0), np.log(P.w1)))
        heat = P.site * archive.price * archive.typical_benefit * np.exp(run.rng.uniform(-P.ws, P.ws))
        chain = Chain(start, plan_goal(problem, price=archive.price, width=width), heat * temperatures, sweeps)
        endings = chains.whole([chain] * self.chains)
        cheapest = min(endings, key=lambda ending: ending.best_cost)
        if cheapest.best is not None and cheapest.best_cost < run.cost:
            run.offer(cheapest.best)
        return min(endings, key=lambda ending: ending.energy).plan

    def _textbook(self, problem: Problem, run: Run, repair: Repair) -> None:
        """Chains over the whole bitstring, with a penalty for missing the target that adapts between restarts."""
        chains = self._chains(problem, run)
        from heuristics.search.chains import Chain, plan_goal

        penalty, typical = 2 * repair.price, problem.total_benefit / problem.network.offer_count
        temperatures = self._temperatures() * repair.price * typical
        for sweeps in self._lengths(run, 4096):
            chain = Chain(run.plan, plan_goal(problem, penalty=penalty), temperatures, sweeps)
            endings = chains.whole([chain] * self.chains)
            for ending in endings:
                run.offer(repair(ending.plan) if ending.best is None else ending.best)
            on_target = problem.meets_target(problem.benefit(endings[0].plan))
            penalty = float(np.clip(penalty * (0.8 if on_target else 2), repair.price / 100, repair.price * 1e6))
            if self.move:
                self._own_moves(run, repair, run.plan, temperatures)

    def _own_moves(self, run: Run, repair: Repair, plan: Bools, temperatures: Floats) -> Bools:
        """A short chain of the user's move, which cannot be compiled and so is scored by the reference evaluator."""
        assert self.move
        cost = run.cost
        for trial in range(self.move_trials):
            if run.done:
                break
            moved = repair(run.problem.as_plans(self.move(run.problem, plan.copy(), run.rng), dimensions=1))
            new_cost = float(run.evaluate(moved[None]).cost[0])
            if new_cost - cost <= temperatures[trial * _STAGES // self.move_trials] * run.rng.exponential():
                plan, cost = moved, new_cost
        return plan
