"""One run of a sweep: what identifies it, and how a worker turns it into a record."""

import hashlib
import json
import os
import pickle
import platform
import random
import time
import traceback
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.errors import InfeasibleError
from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import Settings, problem_settings
from heuristics.objectives.computing import pareto
from heuristics.objectives.front import Front
from heuristics.search.first_plan.start import names_a_file, read_start
from heuristics.solving import SOLVERS, solve
from heuristics.study.own_code import Inbox, Sources
from heuristics.study.watchdog import hard_limit
from heuristics.version import __version__

FORMAT = 1
Record = dict[str, Any]
HELPERS = ("helpers", "rule_helpers")
# Nothing counts past the time limit, so every solver is told to stop early enough to hand in its last plan.
_HAND_IN_SHARE, _HAND_IN_SECONDS = 0.05, 0.25  # of the limit, and at most
_INBOX = Inbox()
_DEFAULTS = asdict(Settings())
# Parameters that the solvers of format 1 lacked. At these values they stay out of a run's key, so stored runs match.
LATER_SOLVER_DEFAULTS = [
    ("move_share", None),
    ("bit_rate", None),
    ("remove_duplicates", False),
    ("cooling_factor", None),
    ("final_temperature", None),
    ("start", None),
    ("acceptance", None),
    ("replacement", None),
]


@dataclass(frozen=True, slots=True)
class Task:
    """All that a worker needs, so that it reads no file. `spec` is plain data, and the start of the run's record.

    The network and the solver travel pickled, so that each run gets copies that no other run has touched. `sources`
    is the user's code, for a cluster. `seconds` is the time limit, the solver's default included.

    Where `solver.start` names a file, a new task reads it. `start` is then its plan, and a hash of the file joins its
    name in the record and in the `key`. So an edited file gives other runs, which a report keeps apart.
    """

    key: str
    spec: Record
    network: bytes
    solver: bytes
    sources: Sources
    seconds: float | None
    hard_seconds: float | None
    start: Bools | None = field(init=False, default=None, compare=False)
    start_name: str | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        solver = self.spec["config"].get("solver", {})
        if solver.get("name") in SOLVERS and "_target_" not in solver and names_a_file(path := solver.get("start")):
            content = hashlib.sha256(Path(path).read_bytes()).hexdigest() if os.path.isfile(path) else ""
            object.__setattr__(self, "start", _start_plan(path, content, self.network))
            object.__setattr__(self, "start_name", f"{path} ({content[:8]})")
            object.__setattr__(self, "key", run_key(self.recorded_spec()))

    def recorded_spec(self) -> Record:
        """The spec as the run's record has it."""
        if self.start_name is None:
            return self.spec
        config = self.spec["config"]
        return self.spec | {"config": config | {"solver": config["solver"] | {"start": self.start_name}}}

    def describe(self) -> str:
        """The run in words, for messages."""
        return describe(self.spec)


@lru_cache(maxsize=64)
def _start_plan(path: str, content: str, network: bytes) -> Bools:
    """A start's file is read once for each hash of its `content` and each pickled network."""
    return read_start(path, pickle.loads(network))


def describe(spec: Record) -> str:
    """A run's solver, network and seed."""
    return f"{spec['solver']} on {spec['network']['name']}, seed {spec['config']['seed']}"


def digest(value: Any) -> str:
    """A hash of plain data in which the order of keys, and 1 against 1.0, make no difference."""
    whole = json.loads(json.dumps(value), parse_float=lambda text: int(x) if (x := float(text)).is_integer() else x)
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:24]


def receivers_of(spec: Record) -> str | None:
    """A hash of the network's receivers, if the run uses them."""
    return spec["network"].get("with_receivers") if spec["config"]["settings"].get("rule") == "transfer" else None


def forecast_mark(spec: Record) -> str | None:
    """A hash of the network's forecast, if the run uses it."""
    return None if spec["config"]["settings"].get("forecast") is None else spec["network"].get("with_forecast")


def objectives_of(spec: Record) -> list[str]:
    """A run's objectives if it has several, and else nothing."""
    return list(spec["config"]["settings"].get("objectives", ()))


def problem_key(spec: Record) -> str:
    """What runs share if their costs can be compared. Defaults are left out, so a new setting changes no key."""
    settings = spec["config"]["settings"]
    changed = {key: value for key, value in settings.items() if key not in _DEFAULTS or value != _DEFAULTS[key]}
    code = filter(None, [spec.get("rule_code"), spec.get("rule_helpers"), receivers_of(spec), forecast_mark(spec)])
    return digest([spec["network"]["fingerprint"], changed, *code])


def run_key(spec: Record) -> str:
    """A run's name in the store. Its `helpers` count only if it has any."""
    config = spec["config"]
    stop = {key: value for key, value in config["stop"].items() if value is not None}
    solver = {key: value for key, value in config["solver"].items() if (key, value) not in LATER_SOLVER_DEFAULTS}
    helpers = [spec["helpers"]] if spec.get("helpers") else []
    return digest([problem_key(spec), spec["solver"], solver, spec["code"], stop, config["seed"], *helpers])


def former_key(spec: Record) -> str:
    """The name that a run had in folders whose keys left out the files that a user's code imports."""
    return run_key({key: value for key, value in spec.items() if key not in HELPERS})


def execute(task: Task, log: Path | None = None) -> Record:
    """Solve, and return the record of the result or of the failure. At the hard limit, the `log` says where it was."""
    config = task.spec["config"]
    try:
        # A user's solver may first name `heuristics.State` on the clock. This also imports Numba, so that `solve` sees
        # any compiling by a user's code, and takes it off the clock.
        import_module("heuristics.search.state")
        # For a user's code that draws from the global generators.
        random.seed(config["seed"])
        np.random.seed(config["seed"] % 2**32)
        _INBOX.receive(task.sources)
        solver, limit = pickle.loads(task.solver), task.seconds
        stop = config["stop"] | {"seconds": limit and limit - min(_HAND_IN_SHARE * limit, _HAND_IN_SECONDS)}
        with one_blas_thread():
            problem = Problem(pickle.loads(task.network), **problem_settings(config["settings"]))
            arguments = {"solver": solver, "seed": config["seed"], "stop": stop, "jobs": 1}
            began, cpu_began = time.perf_counter(), _processor_seconds()
            with hard_limit(task.hard_seconds, log):
                if objectives := objectives_of(task.spec):
                    outcome = _front_outcome(pareto(problem, objectives, **arguments))
                else:
                    result = solve(problem, start=task.start, **arguments)
                    outcome = {"result": result.to_dict(), "trace": result.trace}
            # The run's clock stops for compiling and importing, so its part of the processor time is taken pro rata.
            share_of_core = (_processor_seconds() - cpu_began) / (time.perf_counter() - began)
            outcome["cpu_seconds"] = share_of_core * outcome["result"]["seconds"]
            outcome["result"]["options"]["stop"]["seconds"] = task.seconds
        return _record(task, json.loads(json.dumps(outcome, default=_plain)))
    except BaseException as error:  # even SystemExit: a user's solver ends its run and nothing else
        record = failure(task, f"{type(error).__name__}: {error}", traceback.format_exc())
        return record | {"none_exists": True} if isinstance(error, InfeasibleError) and error.proved else record


def _processor_seconds() -> float:
    """The processor time of this process, and of any that it started and that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _front_outcome(front: Front) -> Record:
    """`front` and `history` have rows of seconds, evaluations and values. `closed` has each plan's bits in hex."""
    return {
        "result": {key: value for key, value in front.to_dict().items() if key != "plans"},
        "front": np.hstack([front.found, front.values]),
        "closed": [bits.tobytes().hex() for bits in np.packbits(front.plans, axis=1)],
        "history": front.history,
    }


def failure(task: Task, cause: str, detail: str = "") -> Record:
    """The record of a run that gave no result."""
    return _record(task, {"error": cause, "traceback": detail})


def _record(task: Task, outcome: Record) -> Record:
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    return {
        "format": FORMAT,
        "key": task.key,
        **task.recorded_spec(),
        **outcome,
        "finished": finished,
        **_environment(),
    }


def _plain(value: Any) -> Any:
    """What a solver left in `run.details`, as JSON can hold it."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


@cache
def _environment() -> Record:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "deap", "highspy")}
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "versions": {"rationalize": __version__, "python": platform.python_version(), **versions},
        "hardware": {
            "processor": next(models, None) or platform.processor() or platform.machine(),
            "cores": os.cpu_count(),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
