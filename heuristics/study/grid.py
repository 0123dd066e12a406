"""Turn a command's words into checked tasks, before anything runs."""

import glob
import json
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from heuristics.config import OWN_SETTINGS, Config, ConfigDir, resolved, solve_arguments, with_hydra
from heuristics.data.generator import generate_network
from heuristics.data.read import read_network
from heuristics.data.suite import find_instance, suite
from heuristics.errors import InputError, some
from heuristics.model.arguments import RECEIVERS
from heuristics.model.forecast.cases import forecast_of
from heuristics.model.forecast.selection import warn_if_unused
from heuristics.model.network import SIZES, Network
from heuristics.model.problem import Problem
from heuristics.model.settings import problem_settings, require_number
from heuristics.objectives.computing import front_stop
from heuristics.objectives.definitions import objective_names
from heuristics.objectives.scoring import Scorer
from heuristics.objectives.solvers import make_front_solver
from heuristics.solving import limits_for, make_solver, make_stop
from heuristics.study.axes import Axes, expand, read_axes, read_experiment, take_options
from heuristics.study.own_code import Sources, code_hash, helpers_hash, pack, sources
from heuristics.study.task import Record, Task, objectives_of, run_key
from heuristics.study.watchdog import default_hard_seconds


class Grid:
    """The runs that a command asks for. `options` holds the values of the command's own keys.

    `fallbacks` maps a top-level key to words that apply unless something under that key is set. `networks` are used if
    nothing else names or describes any.
    """

    def __init__(
        self,
        paths: Sequence[str],
        words: Sequence[str],
        config_dir: ConfigDir,
        options: Mapping[str, Any],
        fallbacks: Mapping[str, str] | None = None,
        networks: Sequence[str] = (),
    ) -> None:
        self._config_dir = config_dir
        self._solvers: dict[str, tuple[bytes, Any]] = {}
        self._code: dict[str, tuple[str | None, str | None, Sources]] = {}
        self._networks: dict[str, tuple[Record, bytes]] = {}
        self._checked: set[str] = set()
        try:
            with with_hydra(config_dir):
                paths, parts = self._read(paths, read_axes(words), options)
                if not (paths or any(_is_generator_key(key) for axes in parts for key in axes)):
                    paths = networks
                for key, word in (fallbacks or {}).items():
                    if paths and _is_generator_key(key):
                        continue
                    unset = [axes for axes in parts if not any(f"{each}.".startswith(f"{key}.") for each in axes)]
                    for axes in unset:
                        axes.update(read_axes([word]))
                configs = list(expand(parts))
        except yaml.YAMLError as error:
            raise InputError(f"a config file is not valid YAML: {error}") from None
        if self.options.get("hard_seconds") is not None:
            require_number("hard_seconds", self.options["hard_seconds"])
        origins: Sequence[str | None] = [match for path in paths for match in _matches(path)] or (None,)
        tasks = (self._task(solver, config, axes, path) for solver, config, axes in configs for path in origins)
        self.tasks = list({task.key: task for task in tasks}.values())

    def _read(self, paths: Sequence[str], typed: Axes, options: Mapping[str, Any]) -> tuple[Sequence[str], list[Axes]]:
        """What is typed replaces what the experiment says, and networks by path replace generated ones."""
        name = take_options(typed, {"experiment": None})["experiment"]
        generated = [key for key in typed if _is_generator_key(key)]
        listed, shared, parts = ([], {}, [{}]) if name is None else read_experiment(name, generated=bool(generated))
        self.options = take_options(typed, take_options(shared, options))
        paths = paths or listed
        merged = [shared | part | typed for part in parts]
        if not paths:
            return paths, merged
        if generated:
            raise InputError(f"{generated[0]} is for generated networks; it cannot apply to {paths[0]}")
        return paths, [{key: axis for key, axis in axes.items() if not _is_generator_key(key)} for axes in merged]

    def _task(self, solver: str, written: Config, axes: Axes, path: str | None) -> Task:
        recipe = None if path else resolved({**written, "solver": {}, "stop": {}})["network"]
        network, pickled = self._network(path, recipe, written.get("capacity"), written.get("forecast"))
        if instance := find_instance(path):
            typed = {key.partition(".")[0] for key in axes}
            written = written | {key: value for key, value in instance.settings.items() if key not in typed}
        config = resolved(written | {"network": (recipe or {}) | {key: network[key] for key in SIZES}})
        require_number("seed", config["seed"], whole=True)
        settings = problem_settings(config)
        if config.get("objectives") is not None:  # they are part of what is asked, so they count as a setting
            settings["objectives"] = list(objective_names(config["objectives"]))
            if "benefit" in settings["objectives"] and "target" not in axes:
                settings["target"] = 0
        if (
            problem := json.dumps([network["fingerprint"], network.get("with_forecast"), settings])
        ) not in self._checked:
            _check_problem(pickle.loads(pickled), settings)
            self._checked.add(problem)
        stop = asdict((front_stop if "objectives" in settings else make_stop)(config["stop"]))
        own = {"solver": config["solver"], "settings": settings, "stop": stop, "seed": config["seed"]}
        spec: Record = {"solver": solver, "config": own, "network": network, "written": _interpolated(written)}
        code, helpers, _ = self._own_code([settings[key] for key in OWN_SETTINGS])
        if code:
            spec |= {"rule_code": code, "rule_helpers": helpers}
        if instance:
            spec["instance_settings"] = dict(instance.settings)
        return self._assemble(spec, pickled)

    def varied(self, task: Task, name: str, **changes: Any) -> Task:
        """A task under another solver name, with its config's `solver`, `stop` or `seed` replaced."""
        return self._assemble({**task.spec, "solver": name, "config": task.spec["config"] | changes}, task.network)

    def _assemble(self, spec: Record, network: bytes) -> Task:
        config, node = spec["config"], spec["config"]["solver"]
        make = make_front_solver if objectives_of(spec) else make_solver
        if (text := json.dumps([node, make.__name__])) not in self._solvers:
            solver = solve_arguments({"solver": node, "seed": 0, "stop": None, "jobs": 1})["solver"]
            if "_target_" in node and not callable(solver):
                raise InputError(
                    f"_target_ {node['_target_']} is not a solver: it cannot be called with (problem, run)"
                )
            self._solvers[text] = pack(solver), make(solver)[1]
        (packed, method), (code, helpers, files) = self._solvers[text], self._own_code(node)
        spec = {**spec, "code": code, "helpers": helpers}
        files = files | self._own_code([config["settings"][key] for key in OWN_SETTINGS])[2]
        seconds, hard = limits_for(method, make_stop(config["stop"])).seconds, self.options.get("hard_seconds")
        return Task(
            run_key(spec),
            spec,
            network,
            packed,
            files,
            seconds,
            default_hard_seconds(seconds) if hard is None else hard,
        )

    def _own_code(self, node: Any) -> tuple[str | None, str | None, Sources]:
        """The hashes of a node's files and their helpers. Only a cluster is sent them, so that tracebacks name them."""
        if (text := json.dumps(node)) not in self._code:
            files = sources(node, self._config_dir) if self.options.get("cluster") else {}
            self._code[text] = code_hash(node), helpers_hash(node, self._config_dir), files
        return self._code[text]

    def _network(self, path: str | None, recipe: Any, capacity: Any, forecast: Any) -> tuple[Record, bytes]:
        source = json.dumps([path or recipe, capacity, forecast is None])
        if source not in self._networks:
            if path is not None:
                network = read_network(path, missing_capacity=True, capacity=capacity)
            elif capacity is None:
                network = generate_network(**recipe)
            else:
                raise InputError("capacity is only for a file in OR-Library's format, and no NETWORK is given")
            origin = {"recipe": recipe} if path is None else {"path": Path(path).as_posix()}
            warn_if_unused(network.forecast, forecast)
            if forecast is not None:  # it is read now, so that no worker needs its file
                origin["with_forecast"] = forecast_of(network).fingerprint
            self._networks[source] = _summary(network) | origin, pickle.dumps(network, protocol=5)
        return self._networks[source]


def _matches(source: str) -> list[str]:
    """The instances of the suite that a pattern such as `gravity-*` matches, or if there are none, the paths."""
    if not set(source) & set("*?[") or Path(source).exists():
        return [source]
    found = [name for name in suite() if fnmatchcase(name, source.lower())] or sorted(glob.glob(source))
    if not found:
        raise InputError(f"{source} matches no path and no instance of the suite, which has {some(suite(), 8)}")
    return found


def _check_problem(network: Network, settings: Mapping[str, Any]) -> None:
    """Raise InputError for a bad setting. What an `extra_cost` returns shows only when a plan is scored."""
    problem = Problem(network, **problem_settings(settings))
    if "objectives" in settings:
        Scorer(problem, settings["objectives"])
    if problem.extra_cost:
        _ = problem.today


def _is_generator_key(key: str) -> bool:
    return key.split(".")[0] == "network"


def _interpolated(written: Config) -> dict[str, str]:
    """The limits and parameters that follow from other keys, such as the network's size, as they were written."""
    values = {f"{group}.{key}": value for group in ("solver", "stop") for key, value in (written[group] or {}).items()}
    texts = {key: value if isinstance(value, str) else json.dumps(value) for key, value in values.items()}
    return {key: text for key, text in texts.items() if "${" in text}


def _summary(network: Network) -> Record:
    sizes = {key: len(getattr(network, key)) for key in SIZES}
    if network.sender_offer is None:
        return {"name": network.name, "fingerprint": network.fingerprint, **sizes}
    # Only `rule=transfer` reads the receivers, so runs under other rules keep their keys when those change.
    marks = {"fingerprint": network.fingerprint_without(RECEIVERS), "with_receivers": network.fingerprint}
    return {"name": network.name, **marks, **sizes}
