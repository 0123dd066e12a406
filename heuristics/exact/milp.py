"""The paper's own formulation, on HiGHS. It shares no search code with the other solvers, so it can check them.

    minimise    sum of c[o] * added[o]                                                    (1)
    subject to  x[z, o] + closed[o] <= 1                                                  (2)
                sum over the offers o of a service of x[z, o] = 1                         (3)
                sum over z of demand[z] * x[z, o] - added[o] <= capacity[o]               (5)
                x[z, o] <= share[z, o] / share[z, t] * x[z, t] + closed[t]                (13), probabilistic
                sum over t of rank[z, t] * x[z, t] <= rank[z, o] + (n - rank[z, o]) * closed[o]   (10), closest

with (6) to (9) from `ClosureModel`. Ranks stand in for the distances and the big F of (10), and settle ties.
"""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from heuristics.data.atomic import write_atomic
from heuristics.errors import InputError
from heuristics.exact.closures import ClosureModel
from heuristics.exact.reach import any_plan
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run

_MOST_ENTRIES = 10_000_000
_WIDEST_RATIO = 1e4  # of two shares in one row of (13); HiGHS is not reliable far beyond it
_TYPICAL = 100.0  # a typical unit cost in the scaled model, where the largest demand is 1,000
_BLUR = 1e-6  # how far HiGHS may overstate a bound


@dataclass(frozen=True)
class Milp:
    """Stops at the time limit with its best plan and bound. `evaluations` counts the plans that HiGHS found."""

    name: ClassVar[str] = "milp"
    default_seconds: ClassVar[None] = None

    def __call__(self, problem: Problem, run: Run) -> None:
        costs = problem.network.expansion_cost
        model = PaperModel(problem, float(np.median(costs[costs > 0])) if costs.any() else 1.0)
        run.prove(0.0)
        if run.start is not None and run.offer(run.start).feasible:
            model.highs.setSolution(len(run.start), model.closed.astype(np.int32), run.start.astype(float))
        elif not (problem.constraints.has_limits or problem.settings.exactly):
            run.offer(any_plan(problem, run, problem.constraints.base))  # to have one if stopped early

        def found(values: Floats) -> None:
            run.spend(1)
            run.offer(model.plan(values))

        while not run.done:
            answer = model.solve(run, found=found)
            if answer.values is not None:
                run.offer(model.plan(answer.values))
            if run.best is None and answer.bound == np.inf:
                break
            bound = (answer.bound - _BLUR) * model.cost_scale
            near = run.cost * (1 - 1e-7)
            run.prove(run.cost if answer.finished and bound >= near else min(bound, near))
            if answer.values is None or not answer.finished or run.done:
                break
            if run.cost < _TYPICAL / 10 * model.cost_scale:
                model = PaperModel(problem, run.cost / model.load_scale)  # the scale was set by costs that play no part
            else:  # the model priced its optimum below the evaluator; that plan is on record, so look at the others
                model.correct(model.plan(answer.values), run.cost)
        if run.best is None:
            run.offer(any_plan(problem, run, problem.constraints.base))


class PaperModel(ClosureModel):
    """Given a typical `unit_cost`, the model is scaled to suit HiGHS, and what will not fit its range is loosened:
    rows of (13) whose shares differ greatly, and prohibitive costs. `correct` makes up for that.

    Without one it is as printed, in the user's units.
    """

    def __init__(self, problem: Problem, unit_cost: float = 0.0) -> None:
        _refuse_if_too_large(problem)
        super().__init__(problem, mip_feasibility_tolerance=1e-7)
        network, widest_ratio = problem.network, _WIDEST_RATIO if unit_cost else np.inf
        self.aim(problem.target, problem.settings.exactly)
        load_scale = (float(network.demand.sum(axis=0).max()) / 1000 or 1.0) if unit_cost else 1.0
        self.load_scale, self.cost_scale = load_scale, load_scale * unit_cost / _TYPICAL or 1.0
        prices = np.minimum(network.expansion_cost * load_scale / self.cost_scale, _TYPICAL * widest_ratio)
        self.added = self.columns(network.offer_count, 0, network.max_expansion / load_scale)
        self.minimise(self.added, prices)
        self._cost_terms: list[tuple[Ints, Floats]] = []
        for service, span in enumerate(problem.spans):
            zones, sites = np.flatnonzero(network.demand[:, service]), network.offer_facility[span]
            travel = network.distance[sites][:, zones] if network.has_travel else np.zeros((len(sites), len(zones)))
            x = self.columns(travel.size, 0, np.isfinite(travel).ravel()).reshape(travel.shape)
            closed, demand = np.broadcast_to(self.closed[span, None], x.shape), network.demand[zones, service]
            self.rows(np.column_stack([x.ravel(), closed.ravel()]), 1, upper=1)
            self.rows(x.T, 1, 1, 1)
            self.rows(
                np.column_stack([x, self.added[span]]),
                [*demand / load_scale, -1],
                upper=problem.capacity[span] / load_scale,
            )
            trips = problem.settings.travel_weight * demand * np.where(np.isfinite(travel), travel, 0) / self.cost_scale
            self.minimise(x.ravel(), trips.ravel())
            self._cost_terms.append((np.append(x, self.added[span]), np.append(trips, prices[span])))
            if problem.settings.rule == "closest":
                self._closest(x, closed, travel)
            else:
                shares = problem.rule.shares(service, np.ones(len(sites), dtype=bool))[:, zones]
                self._proportional(x, closed, shares, widest_ratio)

    def _closest(self, x: Ints, closed: Ints, travel: Floats) -> None:
        """(10). With whole closure bits it leaves each zone one choice, so x need not be declared binary."""
        rank = np.argsort(np.argsort(travel, axis=0, kind="stable"), axis=0)
        for own_rank, own_closed in zip(rank, closed, strict=True):
            self.rows(
                np.column_stack([x.T, own_closed]), np.column_stack([rank.T, own_rank - len(rank)]), upper=own_rank
            )

    def _proportional(self, x: Ints, closed: Ints, shares: Floats, widest_ratio: float) -> None:
        """(13), for every ordered pair of offers and every zone that can reach both."""
        offer, other, zone = np.nonzero(~np.eye(len(x), dtype=bool)[:, :, None] & (shares > 0) & (shares[:, None] > 0))
        ratio = np.maximum(shares[offer, zone] / shares[other, zone], 1 / widest_ratio)
        columns = np.column_stack([x[offer, zone], x[other, zone], closed[other, zone]])
        values = np.column_stack([np.ones_like(ratio), -ratio, -np.ones_like(ratio)])
        self.rows(columns[ratio <= widest_ratio], values[ratio <= widest_ratio], upper=0)

    def correct(self, plan: Bools, best: float) -> None:
        """Rule out this plan, and charge each of its patterns its true cost, or rule it out if that is over `best`."""
        problem = self.problem
        self.forbid(plan)
        for service, (span, (columns, costs)) in enumerate(zip(problem.spans, self._cost_terms, strict=True)):
            loads, travel = problem.rule.batch(service, ~plan[None, span], problem.settings.travel_weight > 0)
            cost = problem.service_cost(service, loads, travel)[0] / self.cost_scale * (1 - 1e-9)
            if cost * self.cost_scale > best or not problem.constraints.allows(service, plan[None, span], loads)[0]:
                self.forbid(plan, span)
            elif cost > 1e-6:
                signs = np.where(plan[span], -cost, cost)
                self.rows(
                    np.append(columns, self.closed[span]), np.append(costs, signs), lower=cost * (1 - plan[span].sum())
                )


def milp_entries(problem: Problem) -> int:
    """About how many coefficients the model has."""
    offers = np.diff(problem.network.service_start)
    return int(np.count_nonzero(problem.network.demand, axis=0) @ (3 * offers**2))


def _refuse_if_too_large(problem: Problem) -> None:
    if milp_entries(problem) > _MOST_ENTRIES:
        raise InputError(
            f"the paper's MILP would have about {milp_entries(problem):,} coefficients, and the limit that keeps it in "
            f"memory is {_MOST_ENTRIES:,}; solver=auto gives a plan and a bound"
        )


def export_milp(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the model as MPS or LP, by the path's suffix. It never overwrites a file.

    `closed_7` and `added_7` belong to offer 7, and `shut_2` to facility 2, counting from 0 in the network's order.
    """
    path = Path(path)
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is exported as .mps or .lp")
    if path.exists():
        raise InputError(f"{path} exists already; choose another name")
    model = PaperModel(problem)
    names = [f"x_{number}" for number in range(model.highs.getNumCol())]
    for prefix, columns in (("closed", model.closed), ("shut", model.shut), ("added", model.added)):
        for number, column in enumerate(columns.tolist()):
            names[column] = f"{prefix}_{number}"
    for column, name in enumerate(names):
        model.highs.passColName(column, name)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model" + path.suffix.lower())
        model.highs.writeModel(str(draft))
        write_atomic(path, draft.read_bytes())
