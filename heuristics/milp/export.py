"""Write the paper's MILP for other solvers, or refuse if the file would have another optimum than the problem."""

import os
import tempfile
from pathlib import Path

from heuristics.data.atomic import write_atomic
from heuristics.errors import InputError
from heuristics.milp.paper import PaperModel
from heuristics.model.problem import Problem
from heuristics.model.tolerances import HIGHS

_LEAST_DEMAND = 0.1  # of the largest service; solvers let a load be 1e-6 over its capacity, whatever its unit
_WIDEST_COSTS = 1e4  # the dearest unit cost over the cheapest; they let a share be as far out, which it multiplies
_FINEST_BENEFIT = 1e-6  # of the largest; they take a closure bit that is this far from 0 or 1 as whole


def export_milp(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the model as MPS or LP, by the path's suffix. It never overwrites a file.

    `closed_7` and `added_7` belong to offer 7, and `shut_2` to facility 2, counting from 0 in the network's order.
    Raises InputError if the network's numbers are beyond what a MILP solver reads faithfully.
    """
    path = Path(path)
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is exported as .mps or .lp")
    if path.exists():
        raise InputError(f"{path} exists already; choose another name")
    model = PaperModel(problem)
    if reason := _unfaithful(problem, model):
        raise InputError(f"{path} was not written, since a MILP solver could find another optimum in it: {reason}")
    groups = {"closed": model.closed, "shut": model.shut, "added": model.added}
    names = {column: f"{name}_{n}" for name, columns in groups.items() for n, column in enumerate(columns.tolist())}
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model" + path.suffix.lower())
        model.write(draft, names)
        write_atomic(path, draft.read_bytes())


def _unfaithful(problem: Problem, model: PaperModel) -> str | None:
    network = problem.network
    demand, costs = network.demand.sum(axis=0).max(), network.expansion_cost[network.expansion_cost > 0]
    if 0 < demand < _LEAST_DEMAND:
        return f"no service's demand is above {demand:.3g}, which it would blur; use a smaller unit of demand"
    if costs.size and costs.max() > _WIDEST_COSTS * costs.min() and problem.rule.splits_zones:
        return (
            f"expansion costs range from {costs.min():.3g} to {costs.max():.3g}, over {_WIDEST_COSTS:,.0f} times, "
            "which would multiply its tolerance on shares; state a prohibitive cost as max_expansion=0"
        )
    largest = max(network.benefit.max(), network.facility_benefit.max())
    if problem.settings.exactly and problem.grain < _FINEST_BENEFIT * largest:
        return (
            f"with benefits of up to {largest:,.12g}, it cannot tell an exact target from one that is "
            f"{_FINEST_BENEFIT * largest:.2g} off; round the benefits, or drop exactly=true"
        )
    if model.loosened > HIGHS:
        return "many demands or benefits are too small beside the others for it to read; round them, or leave them out"
    return None
