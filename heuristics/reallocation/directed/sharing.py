"""The capacity to add where several cases of a forecast share it, and each has an assignment of its own.

This is no longer a network flow, so HiGHS solves it as a linear program.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag, coo_array, csr_array, eye_array, hstack, vstack

from heuristics.model.arrays import Bools, Floats
from heuristics.reallocation.directed.transportation import Transportation

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def capacity_to_add(problems: Sequence[Transportation], shares: Floats, is_open: Bools) -> Floats | None:
    """(n): what minimises its cost plus the cases' own, weighted by their `shares`. None if any breaks a limit."""
    first, count = problems[0], len(is_open)
    unit = max(float(problem.demand.mean()) for problem in problems if len(problem.demand))
    serving, loading, costs, supplies, fixed_loads = [], [], [], [], []
    for problem, share in zip(problems, shares, strict=True):
        choices, _, fixed_load = problem.choices(problem.usable_arcs(is_open))
        arcs = np.arange(len(choices.offer))
        serving.append(coo_array((np.ones(len(arcs)), (choices.group, arcs)), shape=(len(choices.demand), len(arcs))))
        loading.append(coo_array((np.ones(len(arcs)), (choices.offer, arcs)), shape=(count, len(arcs))))
        costs.append(share * choices.cost)
        supplies.append(choices.demand)
        fixed_loads.append(fixed_load)

    # Each case's loads are at most the capacity with what is added, at most the limit, and at least the least load.
    load, added = block_diag(loading), vstack([eye_array(count)] * len(problems))
    alone, fixed = hstack([load, csr_array(added.shape)]), np.concatenate(fixed_loads)
    capacity, most, least = (
        np.tile(each, len(problems)) for each in (first.capacity, first.most, first.least * is_open)
    )
    rows = vstack([hstack([load, -added]), alone, -alone]).tocsr()
    limits = np.concatenate([capacity - fixed, most - fixed, fixed - least]) / unit
    served = block_diag(serving)
    cost = np.concatenate([*costs, first.unit_cost])
    answer = linprog(
        cost / cost.max(),
        rows[np.isfinite(limits)],
        limits[np.isfinite(limits)],
        hstack([served, csr_array((served.shape[0], count))]),
        np.concatenate(supplies) / unit,
        options=_TOLERANCES,
    )
    return None if answer.status else np.maximum(answer.x[-count:], 0.0) * unit
