"""Score anyone's plan, and hold it against the best that can be found."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InfeasibleError
from heuristics.milp.paper import milp_entries
from heuristics.model.consequences.changes import (
    change_records,
    shuts,
)
from heuristics.model.consequences.effects import Effects, effects
from heuristics.model.consequences.standing import standings
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import FORMAT, Result, gap, with_bound
from heuristics.model.run import Callback, Solver, Stop
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.tolerances import AGREEMENT, PROOF
from heuristics.review.cautions import Caution, cautions_on
from heuristics.review.costs import net_saving
from heuristics.solving import as_problem, make_stop, solve
from heuristics.version import __version__

SEARCH_SECONDS = 8.0
MILP_SECONDS = 5.0
_MOST_MILP_ENTRIES = 30_000


@dataclass(frozen=True, eq=False)
class Verdict:
    """A plan, its effects on users, and what it is compared with.

    `best` is the cheapest plan found of at least this plan's benefit, or None if none was found. `none_exists` is
    true only if it is also proved that the constraints allow none.
    `optimum` is the proved optimum for the target, or None if the plan is infeasible or no proof came in time.
    `milp` says what `solver=milp` made of the optimum: `confirmed`, `disagrees`, `unfinished` or `not run`.
    """

    problem: Problem = field(repr=False)
    outcome: Outcome = field(repr=False)
    effects: Effects = field(repr=False)
    best: Result | None
    best_effects: Effects | None = field(repr=False)
    optimum: Result | None
    milp: str
    none_exists: bool = False

    @property
    def feasible(self) -> bool:
        """Whether the plan meets the target and every constraint."""
        return self.outcome.feasible

    @property
    def violations(self) -> tuple[str, ...]:
        """A sentence for each constraint that the plan breaks."""
        return self.outcome.violations

    @property
    def cost(self) -> float:
        """The plan's cost."""
        return self.outcome.cost

    @property
    def benefit(self) -> float:
        """The plan's benefit."""
        return self.outcome.benefit

    @property
    def gap(self) -> float | None:
        """The cost above the optimum, as a share of it. None without an optimum, or above an optimum of 0."""
        return None if self.optimum is None else gap(self.cost, self.optimum.cost)

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The signs that the plan's figures are an artefact of the model."""
        return cautions_on(self.problem, self.outcome, self.effects)

    @cached_property
    def best_cautions(self) -> tuple[Caution, ...]:
        """The same for `best`."""
        return (
            cautions_on(self.problem, self.best.outcome, self.best_effects) if self.best and self.best_effects else ()
        )

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain data, in the form of `check --json`."""
        network, best = self.problem.network, None
        if self.best and self.best_effects:
            proof = {"status": self.best.status, "bound": self.best.bound}
            best = proof | self._scores(self.best.outcome, self.best_effects, self.best_cautions)
        return {
            "format": FORMAT,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "target": self.problem.target,
            "optimum": self.optimum and self.optimum.cost,
            "gap": self.gap,
            "milp": self.milp,
            **self._scores(self.outcome, self.effects, self.cautions),
            "best": best,
            "none_exists": self.none_exists,
            "settings": self.problem.plain_settings(),
            "network": {"name": network.name, "fingerprint": network.fingerprint},
            "version": __version__,
        }

    def _scores(self, outcome: Outcome, on_users: Effects, cautions: Sequence[Caution]) -> dict[str, Any]:
        network, outcome = self.problem.network, self.problem.outcome(outcome.closed)
        return {
            **{key: getattr(outcome, key) for key in ("cost", "benefit", "expansion_cost", "travel", "utilisation")},
            **{key: getattr(outcome, key) for key in ("uncovered_cost", "extra_cost", "fixed_cost", "move_cost")},
            "net_saving": net_saving(self.problem, outcome),
            **change_records(network, outcome.closed),
            "closed_facilities": [network.facilities[each] for each in np.flatnonzero(shuts(network, outcome.closed))],
            "standards": [each.to_dict(network) for each in standings(self.problem, outcome)],
            "effects": on_users.to_dict(),
            "cautions": [caution._asdict() for caution in cautions],
        }


def check(
    network: Network | Problem,
    plan: ArrayLike,
    *,
    solver: str | Mapping[str, Any] | Solver = "auto",
    seed: int = 0,
    stop: Stop | Mapping[str, Any] | None = None,
    jobs: int = -1,
    callback: Callback | None = None,
    **settings: Any,
) -> Verdict:
    """Score a plan (N), such as `read_plan` returns, and name each constraint that it breaks.

    The other arguments are those of `solve`, and govern the search for a better plan. By default that takes at most
    8 s, and on small networks the MILP gets 5 s to confirm the optimum; `stop.seconds` sets both.
    """
    limits = make_stop(stop)
    with one_blas_thread():
        problem = as_problem(network, settings)
        outcome = problem.outcome(plan)

    def search(aimed: Problem) -> Result:
        budget = limits.or_after(SEARCH_SECONDS)
        return solve(aimed, solver=solver, seed=seed, stop=budget, jobs=jobs, start=outcome.closed, callback=callback)

    best, optimum, milp, none_exists = None, None, "not run", False
    try:
        best = search(problem.with_target(outcome.benefit))
    except InfeasibleError as error:
        none_exists = error.proved
    if best and outcome.feasible:
        same_target = outcome.benefit <= problem.needed + problem.tolerance
        small = milp_entries(problem) <= _MOST_MILP_ENTRIES and not (problem.own_cost or problem.extra_cost)
        optimum = best if same_target or not best.cost else None
        if optimum is None and (small or best.status == "optimal"):
            optimum = search(problem)
        if optimum and small:
            optimum, milp = _second_opinion(problem, optimum, limits.seconds or MILP_SECONDS)
            if optimum.cost < best.cost and optimum.benefit >= outcome.benefit - problem.tolerance:
                best = optimum
    return Verdict(
        problem,
        outcome,
        effects(problem, outcome.closed),
        best,
        effects(problem, best.plan) if best else None,
        optimum if optimum and optimum.status == "optimal" else None,
        milp,
        none_exists,
    )


def with_shared_bests(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Where the search for one plan found a better rival for another, or its only one, that one gets it too.

    All the plans of one problem also share a proof of the optimum, and those of equal benefit share their best bound.
    """
    shared = []
    for verdict in verdicts:
        aimed = verdict.problem.with_target(verdict.benefit)
        for other in verdicts:
            if verdict.feasible and other.problem is verdict.problem and other.optimum and not verdict.optimum:
                verdict = replace(verdict, optimum=other.optimum, milp=other.milp)
            own, rival = verdict.best, other.best
            if rival is None or not aimed.meets_target(np.asarray(rival.benefit)):
                continue
            if own is None:
                # The rival's bound and proof hold for its own target, and not for this one.
                best = replace(rival, problem=aimed, status="feasible", bound=None, stopped="finished")
                verdict = replace(verdict, best=best, best_effects=other.best_effects)
            elif _rank(other) < _rank(verdict):
                best = replace(own, outcome=rival.outcome, cost=rival.cost)
                verdict = replace(verdict, best=best, best_effects=other.best_effects)
        shared.append(_with_best_bound(verdict, verdicts))
    return shared


def _with_best_bound(verdict: Verdict, verdicts: Sequence[Verdict]) -> Verdict:
    """Give its best plan the highest bound that was found for the same benefit, unless that plan refutes it."""
    best, problem = verdict.best, verdict.problem
    if best is None:
        return verdict
    for other in verdicts:
        is_alike = other.problem is problem and abs(other.benefit - verdict.benefit) <= problem.tolerance
        bound = other.best.bound if is_alike and other.best else None
        if bound and bound <= best.cost * (1 + PROOF):
            best = with_bound(best, bound)
    return replace(verdict, best=best)


def _rank(verdict: Verdict) -> tuple[float, float, float]:
    """Of its best plan: by cost, then travel, then the demand displaced."""
    assert verdict.best and verdict.best_effects
    overall = verdict.best_effects.overall
    return verdict.best.cost, overall.after.mean if overall.after else 0.0, overall.displaced


def _second_opinion(problem: Problem, claimed: Result, seconds: float) -> tuple[Result, str]:
    """Let the MILP try to beat a plan. Return the result to trust, and the MILP's answer."""
    second = solve(problem, solver="milp", stop=Stop(seconds), start=claimed.plan)
    if second.cost < claimed.cost * (1 - AGREEMENT) and claimed.status == "optimal":
        warnings.warn(
            f"THE SOLVERS DISAGREE: solver={claimed.solver} called a cost of {claimed.cost:,.10g} optimal, but the "
            f"MILP found a plan that costs {second.cost:,.10g}. This is a fault in rationalize; please report it.",
            RuntimeWarning,
            stacklevel=3,
        )
        return second, "disagrees"
    if second.status != "optimal":
        return claimed, "unfinished"
    return (claimed if claimed.status == "optimal" else second), "confirmed"
