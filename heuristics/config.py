"""Turn Hydra overrides into plain settings, and those into the arguments of `solve`."""

import copy
import json
import math
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.utils import get_object, instantiate
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from heuristics.errors import InputError
from heuristics.model.constraints.declared import declared_settings
from heuristics.model.settings import Settings, require_choice

Config = dict[str, Any]
ConfigDir = str | os.PathLike[str] | None
OWN_SETTINGS = ("rule", "capacity_cost", "constraints", "extra_cost")  # those that can name a user's code
# The parameters of built-in solvers that can be a user's function.
_SOLVER_PARTS = ("crossover", "mutation", "selection", "replacement", "cooling", "acceptance", "move")


def quoted(word: str) -> str:
    """Hydra's grammar takes an interpolation within another only in quotes."""
    key, _, value = word.partition("=")
    return f"{key}='{value}'" if re.fullmatch(r"\$\{\w+:[^'\"]*\$\{[^'\"]*\}", value) else word


def load_config(
    overrides: Sequence[str], config_dir: ConfigDir = None, extra: Mapping[str, Any] | None = None
) -> Config:
    """Compose `conf/` with `key=value` overrides into plain data. `extra` holds a command's own keys, with defaults."""
    own = [f"+{key}={'null' if value is None else value}" for key, value in (extra or {}).items()]
    with with_hydra(config_dir):
        parsed = OverridesParser.create().parse_overrides(list(map(quoted, overrides)))
        for override in parsed:
            if override.is_sweep_override():
                raise _several_values(override)
        # These are plain values or nodes with a `_target_`, and Hydra cannot turn the one into the other.
        own_settings = {each.key_or_group: unquoted(each.value()) for each in parsed if _sets_own(each)}
        added = {each.key_or_group for each in parsed if each.is_add() or each.is_force_add()}
        parsed = [each for each in parsed if not _sets_own(each)]
        choices = [each for each in parsed if group_options(each.key_or_group)]
        for choice in choices:
            if not choice.is_delete():
                require_choice(choice.key_or_group, choice.value(), group_options(choice.key_or_group))
        try:
            config = _compose([*own, *(str(each.input_line) for each in parsed)])
        except HydraException:
            known = _compose([*own, *(str(choice.input_line) for choice in choices)])
            for override in parsed:
                if not (override.is_add() or override.is_force_add()):
                    require_key(known, override.key_or_group)
            raise
        for key in own_settings:
            if key.startswith("solver.") and key not in added:
                require_key(config, ".".join(key.split(".")[:2]))
        config = with_values(config, own_settings)
    for key in config.keys() - {
        *(each.name for each in fields(Settings)),
        "solver",
        "network",
        "capacity",
        "seed",
        "jobs",
        "stop",
        *(extra or {}),
    }:
        if any(each.key_or_group.split(".")[0] == key for each in parsed if each not in choices):
            require_key({name: None for name in config if name != key}, key)
    return config


def _several_values(override: Override) -> InputError:
    message = f"{override.input_line} lists several values; only `rationalize sweep` takes those"
    key, _, values = str(override.input_line).partition("=")
    if key in ("within", "constraints", "objectives", "targets", "years"):
        message += f". For all of them in one problem, write '{key}=[{values}]'"
    return InputError(message)


@contextmanager
def with_hydra(config_dir: ConfigDir = None) -> Iterator[None]:
    """Hydra on the shipped configs and a user's folder, with its errors as InputError."""
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"{config_dir}: no such config folder")
        use_code_in(config_dir)
    ConfigStore.instance().store("declared_settings", {each.name: each.default for each in declared_settings()})
    try:
        with initialize_config_module("heuristics.conf", version_base="1.3"):
            if config_dir is not None:  # on the search path itself, so that the path never meets Hydra's grammar
                loader = GlobalHydra.instance().config_loader()
                loader.get_search_path().append("user", f"file://{Path(config_dir).resolve()}", SearchPathQuery("main"))
                cast(Any, loader).repository.initialize_sources(loader.get_search_path())
            yield
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"settings: {str(error).splitlines()[0]}") from None


def group_options(group: str) -> list[str]:
    """The choices of a config group such as `solver`, within a `with_hydra`."""
    return _options(group) if group.isidentifier() and group not in ("hydra", *OWN_SETTINGS) else []


def _options(group: str) -> list[str]:
    hydra = GlobalHydra.instance()
    return list(hydra.config_loader().get_group_options(group)) if hydra.is_initialized() else []


def _compose(overrides: list[str]) -> Config:
    return cast(Config, OmegaConf.to_container(compose("config", overrides)))


def _sets_own(override: Override) -> bool:
    top, *path = override.key_or_group.split(".")
    is_part = top == "solver" and bool(path) and path[0] in _SOLVER_PARTS
    return (top in OWN_SETTINGS or is_part) and not override.is_delete()


def unquoted(value: Any) -> Any:
    """A parsed value as plain data."""
    if isinstance(value, dict):
        return {key: unquoted(each) for key, each in value.items()}
    if isinstance(value, list):
        return [unquoted(each) for each in value]
    return value.text if isinstance(value, QuotedString) else value


def read_named(group: str, name: str) -> dict[str, Any]:
    """The file `<group>/<name>.yaml` of the shipped configs or the user's, within a `with_hydra`."""
    content = _read_file(group, name)
    if not isinstance(content, dict):
        raise InputError(f"{group}/{name}.yaml must hold `key: value` lines")
    return {str(key): value for key, value in content.items()}


def inherited_files(group: str, name: str) -> list[str]:
    """A choice of a config group and those that it inherits from, the nearest first, within a `with_hydra`."""
    loader = cast(Any, GlobalHydra.instance().config_loader())
    merged = loader.compute_defaults_list("config", [f"{group}={name}"], RunMode.RUN).defaults
    paths = [each.config_path for each in reversed(merged) if each.config_path.startswith(f"{group}/")]
    return list(dict.fromkeys([name, *(Path(path).name.removesuffix(".yaml") for path in paths)]))


def _read_file(group: str, name: str) -> Any:
    require_choice(group, name, _options(group))
    repository = cast(Any, GlobalHydra.instance().config_loader()).repository
    return OmegaConf.to_container(repository.load_config(f"{group}/{name}.yaml").config)


def with_values(base: Config, values: Mapping[str, Any], *, resolve: bool = True) -> Config:
    """A copy of a config with dotted keys set, and then unless told not to its interpolations resolved.

    Within a `with_hydra`, each of `OWN_SETTINGS` may name a file in the user's folder of the same name.
    """
    config: Config = json.loads(json.dumps(base))  # several times faster than deepcopy
    for key, value in sorted(values.items(), key=lambda item: item[0].count(".") - (item[0] in OWN_SETTINGS)):
        if key == "constraints":
            config[key] = _constraints(value)
            continue
        if key in OWN_SETTINGS and _names_a_file(key, value):
            config[key] = read_named(key, value)
            continue
        _name_targets(config)  # before a later key gives one its arguments
        node, (*path, last) = _holder(config, key)
        for name in path:
            if not isinstance(node.get(name), dict):
                node[name] = {}
            node = node[name]
        merges = isinstance(value, dict) and isinstance(node.get(last), dict) and "_target_" not in value
        node[last] = node[last] | value if merges else copy.deepcopy(value)
    _name_targets(config)
    return resolved(config) if resolve else config


def _name_targets(config: Config) -> None:
    """In a built-in solver, a part such as `crossover: my_ops.halfplane` is short for one with that `_target_`."""
    solver = config.get("solver")
    if isinstance(solver, dict) and "_target_" not in solver:
        for key in _SOLVER_PARTS:
            if isinstance(solver.get(key), str) and re.fullmatch(r"[^\W\d]\w*(\.\w+)+", solver[key]):
                solver[key] = {"_target_": solver[key]}


def _names_a_file(key: str, value: Any) -> bool:
    """Whether the value of one of `OWN_SETTINGS` is meant as a file's name. Only rules have built-in names too."""
    if not isinstance(value, str) or "${" in value:
        return False
    return value in _options(key) if key == "rule" else bool(_options(key))


def _constraints(value: Any) -> Any:
    """The setting with its files read: None, one constraint, or a list of several.

    So a problem has one form and one hash, however it was typed.
    """
    found = []
    for each in value if isinstance(value, list) else [value]:
        content = _read_file("constraints", each) if _names_a_file("constraints", each) else copy.deepcopy(each)
        found += content if isinstance(content, list) else [content]
    return found if len(found) > 1 else next(iter(found), None)


def _holder(config: Config, key: str) -> tuple[Config, list[str]]:
    """The mapping in which a dotted key is set, and its path there. `constraints.1.most` is in the second one."""
    top, *path = key.split(".")
    if top != "constraints":
        return config, [top, *path]
    given = config[top]
    if not (isinstance(given, list) or path[0].isdecimal()):
        return config, [top, *path]
    listed = given if isinstance(given, list) else [given]
    mappings = {str(place): each for place, each in enumerate(listed) if isinstance(each, dict)}
    if not mappings:
        raise InputError(f"{key} needs a list of constraints, such as 'constraints=[{{_target_: my_rules.Cap}}]'")
    if path[0] not in mappings or len(path) == 1:
        argument = ".".join(path[1:] if path[0].isdecimal() else path) or "KEY"
        valid = " or ".join(f"constraints.{place}.{argument}" for place in mappings)
        raise InputError(f"{key} must name one of the constraints by its position, and then its key: {valid}")
    return mappings[path[0]], path[1:]


def resolved(config: Config) -> Config:
    """With its interpolations filled in, such as `${network.services}` or `${times:100,${network.services}}`."""
    if "${" not in json.dumps(config):
        return config
    if not OmegaConf.has_resolver("times"):
        OmegaConf.register_new_resolver("times", lambda *factors: math.prod(factors))
    try:
        return cast(Config, OmegaConf.to_container(OmegaConf.create(config), resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"settings: {str(error).splitlines()[0]}") from None


def require_key(config: Mapping[str, Any], key: str) -> None:
    """Raise InputError, listing the valid keys, unless the dotted key is in the config."""
    node: Any = config
    path = key.split(".")
    for depth, name in enumerate(path):
        if not isinstance(node, Mapping) or name == "_target_":
            return
        if name not in node:
            valid = ", ".join(".".join([*path[:depth], each]) for each in node if each != "name")
            raise InputError(f"unknown setting {key}; valid ones: {valid or 'none'}")
        node = node[name]


def use_code_in(config_dir: str | os.PathLike[str]) -> None:
    """Let `_target_` name a module that lies in the user's config folder or beside it."""
    folder = Path(config_dir).resolve()
    sys.path.extend(path for path in (str(folder), str(folder.parent)) if path not in sys.path)


def solve_arguments(config: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `solve` other than the problem's settings, with every `_target_` built."""
    return {"solver": _solver(config["solver"]), **{key: config[key] for key in ("seed", "stop", "jobs")}}


def _solver(node: Mapping[str, Any]) -> Any:
    if "_target_" not in node:
        return {key: _built(value) if isinstance(value, Mapping) else value for key, value in node.items()}
    solver = _built({key: value for key, value in node.items() if key != "name"})
    if "name" in node and callable(solver):
        object.__setattr__(solver, "name", node["name"])
    elif isinstance(solver, partial):
        object.__setattr__(solver, "name", str(node["_target_"]).rpartition(".")[2])
    return solver


def _built(node: Mapping[str, Any]) -> Any:
    """A class is instantiated with the node's other keys; a function gets them as keyword arguments when called."""
    if "_target_" not in node:
        return node
    try:
        is_class = isinstance(get_object(node["_target_"]), type)
        return instantiate({"_partial_": not is_class, **node}, _convert_="all")
    except (HydraException, ImportError, ValueError) as error:
        raise InputError(f"_target_ {node['_target_']}: {error.__cause__ or error}") from None
