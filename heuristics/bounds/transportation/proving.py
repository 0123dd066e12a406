"""The two ways to a proof where users are directed.

The trees are far the quicker where every zone may go to many offers. Where it has only a few nearby, the network falls
into districts that hardly interact. A tree's work is then the product of theirs, but HiGHS's cuts close each one's gap.
"""

import numpy as np

from heuristics.bounds.trees.lagrangian import LagrangianBound
from heuristics.bounds.trees.proving import TreeProof
from heuristics.milp.paper import milp_entries
from heuristics.milp.proving import prove_by_milp, whole_model
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.problem import Problem
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.search.annealing.chains import has_wide_service

_MOST_MILP_ENTRIES = 150_000
_MILP_SHARE = 0.75  # of the budget that is left
_WARM_UP_EVALUATIONS, _WARM_UP_SHARE = 5000, 0.1  # the search goes on until either is reached
_EVALUATIONS_PER_NODE = 100  # of HiGHS's tree
# HiGHS starts from the search's plan, so its own heuristics would take most of its time and find little. They do pay
# where closures pay for themselves, since the best plan then packs the open offers more tightly than a short search.
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


def suits_milp(problem: Problem) -> bool:
    """Whether users are directed, and the whole model is small enough for HiGHS."""
    return problem.rule.guarantees.least_cost and milp_entries(problem) <= _MOST_MILP_ENTRIES


def is_warmed_up(problem: Problem, run: Run, effort: Effort) -> bool:
    """Whether the search has had long enough to give HiGHS a good plan, or a round of it would take too long."""
    if has_wide_service(problem, run) or isinstance(problem.rule, Forecasted):
        return True
    return run.evaluations >= _WARM_UP_EVALUATIONS or effort.fraction >= _WARM_UP_SHARE


def bound_by_milp(problem: Problem, run: Run) -> None:
    """Give HiGHS the run's plan, and most of the budget that is left."""
    with run.delegate(problem, run.share(_MILP_SHARE)) as part:
        part.offer(run.plan)
        model = whole_model(problem, part)
        model.suggest(model.closed, run.plan)
        most_nodes = min(part.evaluations_left // _EVALUATIONS_PER_NODE + 1, np.iinfo(np.int32).max)
        options = {} if problem.has_fixed_costs else _NO_HEURISTICS
        try:
            prove_by_milp(model, part, mip_max_nodes=most_nodes, **options)
        finally:  # after Ctrl-C too
            run.offer(part.plan)
        run.prove(part.bound or 0.0)


class TransportationProof(TreeProof):
    """These trees find good patterns sooner than the search does, so they hand them to it."""

    def _price(self) -> float:
        """A sole service's tree has the target as a constraint, so it needs no price."""
        return super()._price() if len(self._problem.spans) > 1 else 0.0

    def _expand(self, trees: LagrangianBound) -> None:
        lowest = trees.lowest
        super()._expand(trees)
        if trees.lowest < lowest and all(len(best) for best in trees.best_patterns(1)):
            plan = np.concatenate([best[0] for best in trees.best_patterns(1)])
            self._run.offer(plan)
            self._levels.add([plan])
