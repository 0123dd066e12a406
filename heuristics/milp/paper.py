"""The paper's own formulation, on HiGHS. It shares no search code with the other solvers, so it can check them.

    minimise    sum of c[o] * added[o]                                                    (1)
    subject to  x[z, o] + closed[o] <= 1                                                  (2)
                sum over the offers o of a service of x[z, o] = 1                         (3)
                sum over z of demand[z] * x[z, o] - added[o] <= capacity[o]               (5)

with (6) to (9) from `ClosureModel`, and (13) or (10) from the rule's family.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from heuristics.data.atomic import write_atomic
from heuristics.errors import InputError
from heuristics.milp.closures import ClosureModel
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.tolerances import HIGHS, PROOF

_MOST_ENTRIES = 10_000_000
_LEAST_CHARGE = 1e-6  # in the scaled model; HiGHS would not notice a smaller one
_WIDEST_RATIO = 1e4  # of two shares in one row of (13); HiGHS is not reliable far beyond it
TYPICAL_COST = 100.0  # a typical unit cost in the scaled model, where the largest demand is 1,000


class PaperModel(ClosureModel):
    """Given a typical `unit_cost`, the model is scaled to suit HiGHS, and what will not fit its range is loosened:
    rows of (13) whose shares differ greatly, and prohibitive costs. `correct` makes up for that.

    Without one it is as printed, in the user's units. Once `run` is spent, the model is left unfinished.
    """

    def __init__(self, problem: Problem, unit_cost: float = 0.0, run: Run | None = None) -> None:
        problem.require_standard_objective("the MILP")
        _refuse_if_too_large(problem)
        super().__init__(problem, mip_feasibility_tolerance=HIGHS)
        network, widest_ratio = problem.network, _WIDEST_RATIO if unit_cost else np.inf
        self.aim(problem.target, problem.settings.exactly)
        load_scale = (float(network.demand.sum(axis=0).max()) / 1000 or 1.0) if unit_cost else 1.0
        self.load_scale, self.cost_scale = load_scale, load_scale * unit_cost / TYPICAL_COST or 1.0
        prices = np.minimum(network.expansion_cost * load_scale / self.cost_scale, TYPICAL_COST * widest_ratio)
        self.added = self.columns(network.offer_count, 0, network.max_expansion / load_scale)
        self.minimise(self.added, prices)
        self._cost_terms: list[tuple[Ints, Floats]] = []
        for service, span in enumerate(problem.spans):
            zones = np.flatnonzero(network.demand[:, service])
            travel = problem.rule.reach.matrix(service)[:, zones]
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
            for rows in problem.rule.milp_rows(service, zones, x, closed, widest_ratio):
                if run and run.spent:
                    return
                self.rows(rows.columns, rows.values, upper=rows.upper)

    def correct(self, plan: Bools, best: float) -> None:
        """Rule out this plan, and charge each of its patterns its true cost, or rule it out if that is over `best`."""
        problem = self.problem
        self.forbid(plan)
        for service, (span, (columns, costs)) in enumerate(zip(problem.spans, self._cost_terms, strict=True)):
            loads, travel = problem.rule.batch(service, ~plan[None, span], problem.settings.travel_weight > 0)
            cost = problem.service_cost(service, loads, travel)[0] / self.cost_scale * (1 - PROOF)
            if cost * self.cost_scale > best or not problem.constraints.allows(service, plan[None, span], loads)[0]:
                self.forbid(plan, span)
            elif cost > _LEAST_CHARGE:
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
            f"memory is {_MOST_ENTRIES:,}; solver=auto gives a plan"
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
