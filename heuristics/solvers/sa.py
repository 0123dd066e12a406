"""`solver=sa`: restarted simulated annealing, into a pattern pool or in the textbook way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import ClassVar

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.settings import require_flag, require_number
from heuristics.model.tolerances import ROUNDING
from heuristics.search.annealing.chains import Chain, Chains, log_uniform, plan_goal
from heuristics.search.annealing.collapse import CollapseSearch
from heuristics.search.annealing.cooling import COOLING, FINAL, Cooling
from heuristics.search.annealing.extra_cost import ExtraCostSearch, start_from_standard
from heuristics.search.annealing.levels import LevelSearch, Pools
from heuristics.search.annealing.own_move import OwnMove, anneal_with_own_move
from heuristics.search.annealing.ties import break_ties
from heuristics.search.annealing.whole_plans import WholePlanSearch, needs_whole_plans
from heuristics.search.first_plan.greedy_repair import paying_closures
from heuristics.search.first_plan.repair import repair
from heuristics.search.first_plan.start import Start, begin_at, require_start
from heuristics.search.kernels.records import TALLIED_STAGES, Mix
from heuristics.search.parts import part


@dataclass(frozen=True)
class RestartParameters:
    """Tuned on generated networks. Lengths are multiples of `sweeps`."""

    stages: int = 24
    """Temperatures in a chain, unless there is a cooling factor."""
    most_stages: int = 10_000
    longest: float = 18.0
    """The most that a chain on one service grows to."""
    wide_lengths: tuple[float, float] = (10.0, 120.0)
    """The first and the longest chain on wide services."""
    wide_growth: float = 1.5
    """Chains on wide services grow by `growth` to this power."""
    longest_textbook: float = 10_000.0
    hottest: tuple[float, float] = (2.3, 8.0)
    """The range of the factor on the temperature, at full diversification."""
    variant_starts: float = 0.6
    """At full diversification, the share of whole-plan chains that start from other levels than the incumbent's."""
    plan_temperature: tuple[float, float] = (0.75, 5.5)
    """The range of a whole-plan chain's unit of temperature, in the worth of a typical offer's benefit."""
    plan_surplus: tuple[float, float] = (0.01, 0.2)
    """The range of the surplus, as a share of the target, at which its quadratic penalty cancels the price."""
    service_length: float = 0.2
    """With facility benefits, the length of the chains on services, against that of the chains on whole plans."""
    penalty_steps: tuple[float, float] = (0.8, 2.0)
    """The textbook's penalty is multiplied by the first after a chain that ends on target, and else by the second."""
    penalty_range: tuple[float, float] = (0.01, 1e6)
    """In first guesses of the price."""


TUNED = RestartParameters()


@dataclass(frozen=True)
class Annealing:
    """`conf/solver/sa.yaml` describes each parameter.

    No schedule depends on the time limit, so a longer run is a shorter one continued.
    """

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
    move: OwnMove | None = None
    move_trials: int = 24
    move_share: float | None = None
    cooling_factor: float | None = None
    final_temperature: float | None = None
    start: Start = None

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
            if self.cooling_factor == 1 or self._stages() > TUNED.most_stages:
                raise InputError(
                    f"solver.cooling_factor={self.cooling_factor} is too near 1: it would not reach the final "
                    f"temperature in {TUNED.most_stages:,} stages"
                )

    def __call__(self, problem: Problem, run: Run) -> None:
        begin_at(self.start, problem, run)
        if problem.extra_cost:
            if self.archive:
                start_from_standard(problem, run, self)
            self.anneal_with_extra_cost(problem, run)
            return
        if not self.archive:
            self._textbook(problem, run)
            return
        for _ in self.rounds(problem, run):
            pass
        break_ties(problem, run)

    def anneal_with_extra_cost(self, problem: Problem, run: Run) -> None:
        """Chains over whole plans, each from the best plan so far. An extra cost does not split by service."""
        if self.move:
            raise InputError("solver.move cannot be used together with extra_cost; solver=ga takes your own mutation")
        search, temperatures = ExtraCostSearch(problem, run), np.append(self._temperatures(), 0.0)
        for length in self._lengths(run):
            search.anneal(run.plan, temperatures, self._first_sweeps() * min(length, TUNED.wide_lengths[1]))

    def rounds(
        self, problem: Problem, run: Run, *, all_levels: bool = False, pools: Pools | None = None
    ) -> Iterator[LevelSearch]:
        """Improve the run's plan. Yield the level search when its pool is first filled, and after each restart.

        With `all_levels`, the pool is filled for every target, even if this one is proved already. `pools` are those
        of earlier runs, and get this one's.
        """
        if run.spent or (run.proved and not all_levels):
            return
        is_wide, first_plan = needs_whole_plans(problem, run), run.plan
        chains = Chains(problem, run, self.chains if problem.has_shared_benefits or is_wide else 1)
        if not chains.prepare():
            return
        levels = LevelSearch(chains, self._mix(), all_levels=all_levels, pools=pools)
        levels.follow(run.plan)
        yield levels
        wide = WholePlanSearch(chains, self._mix(), levels.price) if is_wide else None
        collapse = CollapseSearch(levels, self._mix())
        for number, length in enumerate(self._lengths(run)):
            sweeps = self._first_sweeps() * min(length, TUNED.longest)
            temperatures = self._temperatures() * float(log_uniform(run.rng, TUNED.hottest)) ** levels.diversification
            if self.move_share is None:
                if wide:
                    self._anneal_wide(run, wide, levels, length, None if number else first_plan)
                elif problem.has_shared_benefits:
                    self._choose_facilities(chains, levels, temperatures, sweeps)
                levels.refine(temperatures, sweeps * (TUNED.service_length if problem.has_shared_benefits else 1.0))
                collapse.improve(min(length, TUNED.longest))
            if self.move:
                chain = self._plan_chain(problem, run, levels, temperatures, sweeps)
                levels.follow(self._with_own_move(chains, chain, levels))
            _record(chains, number, self._temperatures() if wide else temperatures)
            levels.end_round()
            yield levels

    def _anneal_wide(
        self, run: Run, wide: WholePlanSearch, levels: LevelSearch, length: float, other: Bools | None
    ) -> None:
        """Several services may sit at the wrong levels, so one chain then starts from the `other` plan or a variant."""
        starts = [run.plan] * self.chains
        if len(run.problem.spans) > 1:
            starts[-1] = levels.variant() if other is None else other
        first, longest = TUNED.wide_lengths
        sweeps = self._first_sweeps() * min(first * length**TUNED.wide_growth, longest)
        plans = wide.improve(starts, np.append(self._temperatures(), 0.0), sweeps)
        levels.follow(run.plan, plans)

    def _choose_facilities(self, chains: Chains, levels: LevelSearch, temperatures: Floats, sweeps: float) -> None:
        chain = self._plan_chain(chains.problem, chains.run, levels, temperatures, sweeps)
        endings = chains.whole([chain] * self.chains, self._mix())
        chains.offer_best(endings)
        levels.follow(min(endings, key=lambda ending: ending.energy).plan)

    def _plan_chain(
        self, problem: Problem, run: Run, levels: LevelSearch, temperatures: Floats, sweeps: float
    ) -> Chain:
        """A chain over whole plans at the merge's price, which can change the facilities that shut."""
        start = levels.variant() if run.rng.random() < TUNED.variant_starts * levels.diversification else run.plan
        surplus = max(problem.needed, levels.typical_benefit) * float(log_uniform(run.rng, TUNED.plan_surplus))
        scale = levels.worth * levels.typical_benefit * log_uniform(run.rng, TUNED.plan_temperature)
        goal = plan_goal(problem, price=levels.price, stiffness=levels.price / (2 * surplus))
        return Chain(start, goal, scale * temperatures, sweeps)

    def _textbook(self, problem: Problem, run: Run) -> None:
        """Chains over whole plans, with a penalty for missing the target that adapts between restarts."""
        if run.done or not (chains := Chains(problem, run, self.chains)).prepare():
            return
        price = paying_closures(problem)[0] + problem.settings.benefit_weight
        penalty, temperatures = 2 * price, self._temperatures() * price * problem.total_benefit / len(run.plan)
        for number, length in enumerate(self._lengths(run)):
            chain = Chain(run.plan, plan_goal(problem, penalty=penalty), temperatures, self._first_sweeps() * length)
            plans = []
            if self.move_share is None:
                endings = chains.whole([chain] * self.chains, self._mix())
                chains.offer_best(endings)
                plans = [ending.plan for ending in endings]
            if self.move:
                plans.append(self._with_own_move(chains, replace(chain, start=run.plan), None))
            for plan in plans:
                run.offer(repair(problem, plan, run))
            _record(chains, number, self._temperatures())
            penalty *= TUNED.penalty_steps[not problem.meets_target(problem.benefit(plans[0]))]
            penalty = price * float(np.clip(penalty / price, *TUNED.penalty_range))

    def _with_own_move(self, chains: Chains, chain: Chain, levels: LevelSearch | None) -> Bools:
        """Without a `move_share`, the chain is a short one of the user's move alone."""
        assert self.move
        if self.move_share is None:
            stages = np.linspace(0, len(chain.temperatures) - 1, self.move_trials).astype(np.int64)
            chain = replace(chain, temperatures=chain.temperatures[stages], sweeps=0.0)
        share = 1.0 if self.move_share is None else self.move_share
        return anneal_with_own_move(chains, chain, self._mix(), self.move, share, levels.pool if levels else None)

    def _lengths(self, run: Run) -> Iterator[float]:
        """Each restart's length, as a multiple of the first."""
        length = 1.0
        for _ in count() if self.restarts is None else range(self.restarts + 1):
            if run.done:
                return
            yield length
            length = min(length * self.growth, TUNED.longest_textbook)

    def _mix(self) -> Mix:
        total = self.flip + self.swap + self.facility
        screening = np.inf if self.screening is None else self.screening
        return Mix(swap=self.swap / total, facility=self.facility / total, screening=screening)

    def _final_share(self) -> float:
        """A temperature of 0 makes the search a descent, on which a final temperature has no effect."""
        return self.final_temperature / self.temperature if self.final_temperature and self.temperature else FINAL

    def _stages(self) -> int:
        """With a cooling factor, a chain ends at the first temperature that is not above the final one."""
        if self.cooling_factor is None:
            return TUNED.stages
        return 1 + math.ceil(math.log(self._final_share(), self.cooling_factor) - ROUNDING)

    def _first_sweeps(self) -> float:
        """The length of the first chain. A stage is as long whatever their number, so slower cooling takes longer."""
        return self.sweeps * (self._stages() / TUNED.stages)

    def _temperatures(self) -> Floats:
        if self.cooling_factor is not None:
            return np.asarray(self.temperature * self.cooling_factor ** np.arange(self._stages(), dtype=float))
        cooling = part("cooling", self.cooling, COOLING)
        if self.final_temperature is not None:
            cooling = partial(cooling, final=self._final_share())  # type: ignore[call-arg]
        shares = np.array([cooling(float(progress)) for progress in np.linspace(0, 1, TUNED.stages)], dtype=float)
        if not (np.isfinite(shares) & (shares >= 0)).all():
            raise InputError(f"solver.cooling must give finite numbers, 0 or more; it gave {shares.tolist()}")
        return np.asarray(self.temperature * shares)


def _record(chains: Chains, restart: int, temperatures: Floats) -> None:
    """Each stage of restarts 0, 1, 2, 4, 8 and so on: there can be thousands, and most are alike."""
    rates = chains.tally.take_acceptance(min(len(temperatures), TALLIED_STAGES))
    if len(temperatures) > TALLIED_STAGES:
        # The last count covers all later stages, so it gets their middle temperature.
        temperatures = np.append(temperatures[: TALLIED_STAGES - 1], np.median(temperatures[TALLIED_STAGES - 1 :]))
    for temperature, rate in zip(temperatures, rates, strict=True) if restart.bit_count() <= 1 else ():
        if not np.isnan(rate):
            chains.run.record(temperature=temperature, acceptance_rate=rate)


SOLVER = Annealing
