"""From the words of a command line to a problem."""

import argparse
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from heuristics.cli.plain import plain_config
from heuristics.data.generator import generate_network
from heuristics.data.read import read_network
from heuristics.data.suite import find_instance
from heuristics.errors import InputError, some
from heuristics.model.forecast.selection import warn_if_unused
from heuristics.model.network import SIZES
from heuristics.model.problem import Problem
from heuristics.model.rules.rule import find_rule
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import Settings, problem_settings


def add_json(parser: argparse.ArgumentParser) -> None:
    """The `--json` option."""
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the summary")


def top_key(override: str) -> str:
    """`stop` for `+stop.seconds=5`."""
    return override.lstrip("+~").partition("=")[0].partition(".")[0]


def one_network(paths: Sequence[str]) -> str | None:
    """The NETWORK argument, if one was given."""
    if len(paths) > 1:
        raise InputError(
            f"expected one NETWORK, but got {some(map(repr, paths))}; "
            "write settings as key=value with no spaces, and quote a path that has spaces"
        )
    return paths[0] if paths else None


def with_network_sizes(source: str | None, overrides: Sequence[str]) -> list[str]:
    """Fill in `${network.services}` and the like from the network at `source`; the config has only a generator's."""
    if source is None or not any("${network." in word for word in overrides):
        return list(overrides)
    with warnings.catch_warnings(action="ignore"):  # it is read again, and warned of then
        network = read_network(source, missing_capacity=True)
    size = re.compile(rf"\$\{{network\.({'|'.join(SIZES)})\}}")
    return [size.sub(lambda found: str(len(getattr(network, found[1]))), word) for word in overrides]


def configure(overrides: Sequence[str], config_dir: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The config, and the arguments that it gives `solve` beside the problem."""
    if config_dir is None and (config := plain_config(overrides)):
        return config, {key: config[key] for key in ("solver", "seed", "stop", "jobs")}
    from heuristics.config import load_config, solve_arguments

    config = load_config(overrides, config_dir)
    return config, solve_arguments(config)


def with_instance_settings(source: str | None, overrides: Sequence[str], config: Mapping[str, Any]) -> dict[str, Any]:
    """A config with the settings of the suite's instance that `source` names, if any, unless they were typed."""
    instance, typed = find_instance(source), set(map(top_key, overrides))
    return {
        **config,
        **{key: value for key, value in (instance.settings if instance else {}).items() if key not in typed},
    }


def load_problem(source: str | None, overrides: Sequence[str], config: Mapping[str, Any]) -> Problem:
    """The problem on the network at `source`, or without one on the network that the config generates."""
    settings = problem_settings(with_instance_settings(source, overrides, config))
    find_rule(Settings(**settings).rule)  # a slip in a setting should not wait for a large network to load
    if source is None:
        if config.get("capacity") is not None:
            raise InputError("capacity is only for a file in OR-Library's format, and no NETWORK is given")
        network = generate_network(**recipe(config))
    elif stray := [each for each in overrides if top_key(each) == "network"]:
        raise InputError(f"{some(stray)} would describe a generated network, but {source} is given; drop one of them")
    else:
        has_headroom = settings.get("headroom") is not None
        network = read_network(source, missing_capacity=has_headroom, capacity=config.get("capacity"))
    warn_if_unused(network.forecast, settings.get("forecast"))
    with one_blas_thread():
        return Problem(network, **settings)


def recipe(config: Mapping[str, Any]) -> Mapping[str, Any]:
    """The generator's arguments."""
    node = config.get("network")
    if not isinstance(node, Mapping):
        raise InputError("there is no network; give a NETWORK, or choose one to generate such as network=paper")
    return node
