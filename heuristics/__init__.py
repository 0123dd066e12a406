"""Choose which services to close at which public facilities, at the least cost of extra capacity."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from heuristics.checking import Verdict, check
from heuristics.data.generator import generate_network
from heuristics.data.plans import read_plan
from heuristics.data.read import network_from_frames, read_network
from heuristics.data.suite import suite
from heuristics.data.write import write_network
from heuristics.errors import DataWarning, InfeasibleError, InputError
from heuristics.milp.export import export_milp
from heuristics.model.effects import effects
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted, Result
from heuristics.model.rule import Pairs
from heuristics.model.run import Run, Stop
from heuristics.reallocation.ranked.rule import RankedRule
from heuristics.reallocation.weighted.rule import WeightedRule
from heuristics.review.cautions import cautions
from heuristics.review.reasons import explain
from heuristics.search.construction import construct
from heuristics.search.repair import repair
from heuristics.solving import solve
from heuristics.tradeoff import Frontier, frontier
from heuristics.version import __version__

if TYPE_CHECKING:
    from heuristics.search.descent import local_search
    from heuristics.search.pool import PatternPool
    from heuristics.search.state import State

# These need Numba, which takes longer to import than a small solve does, so they are imported on first use.
_COMPILED = {"PatternPool": "pool", "State": "state", "local_search": "descent"}


def __getattr__(name: str) -> Any:
    if name not in _COMPILED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.search.{_COMPILED[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


__all__ = [
    "DataWarning",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Network",
    "Pairs",
    "PatternPool",
    "Problem",
    "RankedRule",
    "Result",
    "Run",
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
    "read_network",
    "read_plan",
    "repair",
    "solve",
    "suite",
    "write_network",
]
