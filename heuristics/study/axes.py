"""Read Hydra's sweep grammar and named experiments, and expand them into resolved configs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from math import prod
from typing import Any, cast

from hydra import compose
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import OmegaConf

from heuristics.config import (
    OWN_SETTINGS,
    Config,
    group_options,
    quoted,
    read_named,
    require_key,
    unquoted,
    with_values,
)
from heuristics.errors import InputError
from heuristics.model.settings import require_choice

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Axis:
    """The values that one key takes. `adds` is Hydra's `+`, for a key that the config does not have."""

    values: tuple[Any, ...]
    adds: bool = False


Axes = dict[str, Axis]


def parse(word: str) -> Override:
    """One `key=values` in Hydra's grammar."""
    try:
        return OverridesParser.create().parse_overrides([quoted(word)])[0]
    except HydraException as error:
        raise InputError(f"{word} is not valid: {str(error).splitlines()[0]}") from None


def read_axes(words: Sequence[str]) -> Axes:
    """The axes of `key=a,b,c` words, within a `with_hydra`. Of two for the same key the later counts."""
    axes = {}
    for word in words:
        override = parse(word)
        key = override.key_or_group
        if override.is_delete() or override.package:
            raise InputError(f"{word}: a sweep takes key=values and +key=values only; key=null unsets a limit")
        if override.is_interval_sweep():
            raise InputError(f"{word} has no end of values; list them, use range(), or use `rationalize tune`")
        listed = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
        values = tuple(map(unquoted, islice(listed, MOST_RUNS + 1)))
        if not values:
            raise InputError(f"{word} gives no values")
        if options := group_options(key):
            for value in values:
                require_choice(key, value, options)
        axes[key] = Axis(values, override.is_add() or override.is_force_add())
    return axes


def take_options(axes: Axes, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Remove the keys that steer a command, and return their values."""
    options = dict(defaults)
    for key in defaults.keys() & axes.keys():
        values = axes.pop(key).values
        if len(values) > 1:
            raise InputError(f"{key} takes one value; it applies to the whole sweep")
        options[key] = values[0]
    return options


def read_experiment(name: str, *, generated: bool = False) -> tuple[list[str], Axes, list[Axes]]:
    """An experiment's network paths, its axes, and its parts, each of which adds or replaces axes.

    If the command asks for `generated` networks and the file has a grid under that key, that grid is the experiment.
    """
    content = read_named("experiment", name)
    if (other := content.pop("generated", None)) is not None:
        if not isinstance(other, dict):
            raise InputError(f"experiment/{name}.yaml: generated must hold `key: values` lines")
        if generated:
            content = other
    paths, parts = content.pop("networks", []), content.pop("parts", [{}])
    for key, value, kind, noun in ("networks", paths, str, "paths"), ("parts", parts, dict, "`key: values` mappings"):
        if not isinstance(value, list) or not all(isinstance(each, kind) for each in value):
            raise InputError(f"experiment/{name}.yaml: {key} must be a list of {noun}")
    return paths, _written_axes(content), [_written_axes(part) for part in parts or [{}]]


def _written_axes(content: Mapping[str, Any]) -> Axes:
    """In a file, text is Hydra's grammar, a list gives the values, and anything else is the one value."""
    axes: Axes = {}
    for key, value in content.items():
        if isinstance(value, str):
            axes |= read_axes([f"{key}={value}"])
        elif value == []:
            raise InputError(f"{key}: [] gives no values")
        else:
            axes[key.lstrip("+")] = Axis(tuple(value) if isinstance(value, list) else (value,), key.startswith("+"))
    return axes


def expand(parts: Sequence[Axes]) -> Iterator[tuple[str, Config, Axes]]:
    """Each combination as the chosen solver's name, an unresolved config and its part, within a `with_hydra`.

    Composing is slow, so it is done once per choice of config groups and the other values are set on copies. A solver
    parameter applies to the solvers that have it.
    """
    if sum(prod(len(axis.values) for axis in axes.values()) for axes in parts) > MOST_RUNS:
        raise InputError(f"that grid has more than {MOST_RUNS:,} runs, which is the limit")
    bases = [(axes, *base) for axes in parts for base in _bases(axes)]
    depths: dict[str, int | None] = {}  # how much of a key a config must have for the key to apply
    for key in dict.fromkeys(key for axes in parts for key in axes):
        having = [base for axes, _, base in bases if key in axes]
        depths[key] = None if key.startswith("solver.") else 0
        if key.partition(".")[0] in OWN_SETTINGS or any(axes[key].adds for axes in parts if key in axes):
            require_key(having[0], key.split(".")[0])
            depths[key] = 0
        elif not any(_has(base, key) for base in having):
            solvers = {name: value for base in having for name, value in base["solver"].items()}
            require_key({**having[0], "solver": solvers}, key)
            depths[key] = 2 * key.startswith("solver.")  # such as solver.crossover._target_, in place of a name
    for axes, solver, base in bases:
        keys = [key for key in axes if not group_options(key) and _has(base, key, depths[key])]
        for values in product(*(axes[key].values for key in keys)):
            chosen = _without_idle_arguments(dict(zip(keys, values, strict=True)), axes)
            yield solver, with_values(base, chosen, resolve=False), axes


def _without_idle_arguments(chosen: dict[str, Any], axes: Axes) -> dict[str, Any]:
    """In `constraints=null,cap constraints.most=1,2`, the runs that have no constraint take no `most`."""
    unset = [key for key in OWN_SETTINGS if key in chosen and chosen[key] is None and len(axes[key].values) > 1]
    prefixes = tuple(f"{key}." for key in unset)
    return {key: value for key, value in chosen.items() if not key.startswith(prefixes)}


def _bases(axes: Axes) -> Iterator[tuple[str, Config]]:
    groups = [key for key in axes if group_options(key)]
    for values in product(*(axes[group].values for group in groups)):
        words = [f"{group}={value}" for group, value in zip(groups, values, strict=True)]
        base = cast(Config, OmegaConf.to_container(compose("config", words)))
        base["objectives"] = None  # a key of `pareto`, which a sweep takes too
        yield str(dict(zip(groups, values, strict=True)).get("solver") or base["solver"]["name"]), base


def _has(config: Config, key: str, depth: int | None = None) -> bool:
    node: Any = config
    for name in key.split(".")[:depth]:
        if not isinstance(node, dict) or name not in node:
            return False
        node = node[name]
    return True
