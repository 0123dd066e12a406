"""Turn a command's words into checked tasks, before anything runs."""

import json
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from heuristics.config import Config, ConfigDir, solve_arguments, with_hydra
from heuristics.data.generator import generate_network
from heuristics.data.read import read_network
from heuristics.errors import InputError
from heuristics.model.network import Network
from heuristics.model.problem import Problem
from heuristics.model.rule import find_rule
from heuristics.model.settings import problem_settings, require_number
from heuristics.solving import make_solver, make_stop
from heuristics.study.axes import Axes, expand, read_axes, read_experiment, take_options
from heuristics.study.own_code import code_hash, pack
from heuristics.study.task import Record, Task, run_key


class Grid:
    """The runs that a command asks for. `options` holds the values of the command's own keys.

    `fallbacks` maps a top-level key to words that apply unless something under that key is set.
    """

    def __init__(
        self,
        paths: Sequence[str],
        words: Sequence[str],
        config_dir: ConfigDir,
        options: Mapping[str, Any],
        fallbacks: Mapping[str, str] | None = None,
    ) -> None:
        self._config_dir = config_dir
        self._solvers: dict[str, tuple[bytes, str | None]] = {}
        self._rules: dict[str, bytes] = {}
        self._networks: dict[str, tuple[Record, bytes]] = {}
        self._checked: set[str] = set()
        try:
            with with_hydra(config_dir):
                paths, parts = self._read(paths, read_axes(words), options)
                for key, word in (fallbacks or {}).items():
                    unset = [axes for axes in parts if not any(f"{each}.".startswith(f"{key}.") for each in axes)]
                    for axes in unset:
                        axes.update(read_axes([word]))
                configs = list(expand(parts))
        except yaml.YAMLError as error:
            raise InputError(f"a config file is not valid YAML: {error}") from None
        sources: Sequence[str | None] = paths or (None,)
        tasks = (self._task(solver, config, path) for solver, config in configs for path in sources)
        self.tasks = list({task.key: task for task in tasks}.values())

    def _read(self, paths: Sequence[str], typed: Axes, options: Mapping[str, Any]) -> tuple[Sequence[str], list[Axes]]:
        """What is typed replaces what the experiment says, and networks by path replace generated ones."""
        name = take_options(typed, {"experiment": None})["experiment"]
        listed, shared, parts = ([], {}, [{}]) if name is None else read_experiment(name)
        self.options = take_options(typed, take_options(shared, options))
        paths = paths or listed
        merged = [shared | part | typed for part in parts]
        if not paths:
            return paths, merged
        if generated := [key for key in typed if _is_generator_key(key)]:
            raise InputError(f"{generated[0]} is for generated networks; it cannot apply to {paths[0]}")
        return paths, [{key: axis for key, axis in axes.items() if not _is_generator_key(key)} for axes in merged]

    def _task(self, solver: str, config: Config, path: str | None) -> Task:
        require_number("seed", config["seed"], whole=True)
        settings = problem_settings(config)
        network, pickled = self._network(path, config["network"])
        if (problem := json.dumps([network["fingerprint"], settings])) not in self._checked:
            Problem(pickle.loads(pickled), **settings)
            self._checked.add(problem)
        stop = asdict(make_stop(config["stop"]))
        resolved = {"solver": config["solver"], "settings": settings, "stop": stop, "seed": config["seed"]}
        spec: Record = {"solver": solver, "config": resolved, "network": network}
        if isinstance(settings["rule"], dict):
            spec["rule_code"] = code_hash(settings["rule"])
        return self._assemble(spec, pickled)

    def varied(self, task: Task, name: str, **changes: Any) -> Task:
        """A task under another solver name, with its config's `solver`, `stop` or `seed` replaced."""
        return self._assemble({**task.spec, "solver": name, "config": task.spec["config"] | changes}, task.network)

    def _assemble(self, spec: Record, network: bytes) -> Task:
        node = spec["config"]["solver"]
        if (text := json.dumps(node)) not in self._solvers:
            solver = solve_arguments({"solver": node, "seed": 0, "stop": None, "jobs": 1})["solver"]
            if "_target_" in node and not callable(solver):
                raise InputError(
                    f"_target_ {node['_target_']} is not a solver: it cannot be called with (problem, run)"
                )
            make_solver(solver)
            # Workers on this machine import the user's files, so that tracebacks name them.
            self._solvers[text] = pack(solver, self.options.get("cluster") and self._config_dir), code_hash(node)
        packed, code = self._solvers[text]
        spec = {**spec, "code": code}
        return Task(run_key(spec), spec, network, packed, self._rule(spec["config"]["settings"]["rule"]))

    def _rule(self, given: Any) -> bytes:
        if (text := json.dumps(given)) not in self._rules:
            rule = given if isinstance(given, str) else find_rule(given)
            self._rules[text] = pack(rule, self.options.get("cluster") and self._config_dir)
        return self._rules[text]

    def _network(self, path: str | None, recipe: Config) -> tuple[Record, bytes]:
        source = json.dumps(path or recipe)
        if source not in self._networks:
            network = generate_network(**recipe) if path is None else read_network(path, missing_capacity=True)
            origin = {"recipe": recipe} if path is None else {"path": Path(path).as_posix()}
            self._networks[source] = _summary(network) | origin, pickle.dumps(network, protocol=5)
        return self._networks[source]


def _is_generator_key(key: str) -> bool:
    return key.split(".")[0] == "network"


def _summary(network: Network) -> Record:
    sizes = {key: len(getattr(network, key)) for key in ("zones", "facilities", "services")}
    return {"name": network.name, "fingerprint": network.fingerprint, **sizes, "offers": network.offer_count}
