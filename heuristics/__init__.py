"""Choose which services to close at which public facilities, at the least cost of extra capacity."""

from heuristics.checking import Verdict, check
from heuristics.data.generator import generate_network
from heuristics.data.plans import read_plan
from heuristics.data.read import network_from_frames, read_network
from heuristics.data.write import write_network
from heuristics.errors import DataWarning, InfeasibleError, InputError
from heuristics.exact.milp import export_milp
from heuristics.model.effects import effects
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.result import Interrupted, Result
from heuristics.model.run import Run, Stop
from heuristics.solving import solve
from heuristics.tradeoff import Frontier, frontier
from heuristics.version import __version__

__all__ = [
    "DataWarning",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Network",
    "Problem",
    "Result",
    "Run",
    "Stop",
    "Verdict",
    "__version__",
    "check",
    "effects",
    "export_milp",
    "frontier",
    "generate_network",
    "network_from_frames",
    "read_network",
    "read_plan",
    "solve",
    "write_network",
]
