"""Choose which services to close at which public facilities, at the least cost of extra capacity."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heuristics.checking import Verdict, check
    from heuristics.data.generator import generate_network
    from heuristics.data.plans import read_plan
    from heuristics.data.read import network_from_frames, read_network
    from heuristics.data.suite import suite
    from heuristics.data.write import write_network
    from heuristics.decomposition.pool import PatternPool
    from heuristics.errors import DataWarning, InfeasibleError, InputError
    from heuristics.milp.export import export_milp
    from heuristics.model.consequences.effects import effects
    from heuristics.model.constraints.base import Constraint
    from heuristics.model.constraints.forms import Cover, Fixed, LoadRange, Rows
    from heuristics.model.constraints.measure import Measure
    from heuristics.model.network import Network
    from heuristics.model.problem import Problem
    from heuristics.model.result import Interrupted, Result
    from heuristics.model.rules.rule import Pairs
    from heuristics.model.run import Run, Stop
    from heuristics.objectives.computing import pareto
    from heuristics.objectives.front import Front
    from heuristics.reallocation.ranked.rule import RankedRule
    from heuristics.reallocation.weighted.rule import WeightedRule
    from heuristics.review.cautions import cautions
    from heuristics.review.reasons import explain
    from heuristics.scheduling.computing import schedule
    from heuristics.scheduling.result import Schedule
    from heuristics.search.descent import local_search
    from heuristics.search.first_plan.construction import construct
    from heuristics.search.first_plan.repair import repair
    from heuristics.search.state import State
    from heuristics.solving import solve
    from heuristics.tradeoff import Frontier, frontier
    from heuristics.version import __version__

# The module of each exported name, which is imported on first use. So the command can take care of Ctrl-C before
# anything slow is imported, and a small solve does without Numba.
_MODULES = {
    "Constraint": "model.constraints.base",
    "Cover": "model.constraints.forms",
    "DataWarning": "errors",
    "Fixed": "model.constraints.forms",
    "Front": "objectives.front",
    "Frontier": "tradeoff",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Interrupted": "model.result",
    "LoadRange": "model.constraints.forms",
    "Measure": "model.constraints.measure",
    "Network": "model.network",
    "Pairs": "model.rules.rule",
    "PatternPool": "decomposition.pool",
    "Problem": "model.problem",
    "RankedRule": "reallocation.ranked.rule",
    "Result": "model.result",
    "Rows": "model.constraints.forms",
    "Run": "model.run",
    "Schedule": "scheduling.result",
    "State": "search.state",
    "Stop": "model.run",
    "Verdict": "checking",
    "WeightedRule": "reallocation.weighted.rule",
    "__version__": "version",
    "cautions": "review.cautions",
    "check": "checking",
    "construct": "search.first_plan.construction",
    "effects": "model.consequences.effects",
    "explain": "review.reasons",
    "export_milp": "milp.export",
    "frontier": "tradeoff",
    "generate_network": "data.generator",
    "local_search": "search.descent",
    "network_from_frames": "data.read",
    "pareto": "objectives.computing",
    "read_network": "data.read",
    "read_plan": "data.plans",
    "repair": "search.first_plan.repair",
    "schedule": "scheduling.computing",
    "solve": "solving",
    "suite": "data.suite",
    "write_network": "data.write",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


__all__ = [
    "Constraint",
    "Cover",
    "DataWarning",
    "Fixed",
    "Front",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "LoadRange",
    "Measure",
    "Network",
    "Pairs",
    "PatternPool",
    "Problem",
    "RankedRule",
    "Result",
    "Rows",
    "Run",
    "Schedule",
    "State",
    "Stop",
    "Verdict",
    "WeightedRule",
    "__version__",
    "cautions",
    "check",
    "construct",
    "effects",
    "explain",
    "export_milp",
    "frontier",
    "generate_network",
    "local_search",
    "network_from_frames",
    "pareto",
    "read_network",
    "read_plan",
    "repair",
    "schedule",
    "solve",
    "suite",
    "write_network",
]
