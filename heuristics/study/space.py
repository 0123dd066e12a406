"""A search space: the values that each parameter may take, and when it plays a part."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, cast

from hydra.core.override_parser.types import IntervalSweep, RangeSweep
from optuna import Trial
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from heuristics.config import ConfigDir, group_options, inherited_files, read_named, with_hydra
from heuristics.errors import InputError
from heuristics.study.axes import parse, read_axes


@dataclass(frozen=True)
class Parameter:
    """It is tuned only `when` each of those other parameters has one of the values listed."""

    values: BaseDistribution
    when: Mapping[str, list[Any]]


Space = dict[str, Parameter]


def space_for(solver: str, node: Mapping[str, Any], config_dir: ConfigDir) -> str:
    """A solver's own space, or else that of the nearest file that it inherits from, or of its algorithm."""
    with with_hydra(config_dir):
        lineage = inherited_files("solver", solver)
        if "_target_" not in node:
            lineage.append(node["name"])
        spaces = group_options("space")
    return next((name for name in lineage if name in spaces), solver)


def read_space(name: str, config_dir: ConfigDir) -> Space:
    """`space/NAME.yaml`, with each parameter after those that it depends on."""
    with with_hydra(config_dir):
        space = {key: _parameter(key, given) for key, given in read_named("space", name).items()}
    try:
        order = list(TopologicalSorter({key: each.when for key, each in space.items()}).static_order())
    except CycleError as error:
        raise InputError(f"space/{name}.yaml: the conditions of {', '.join(error.args[1][1:])} form a circle") from None
    return {key: space[key] for key in order if key in space}


def suggest(trial: Trial, space: Space, fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Values for the parameters whose conditions hold. `fixed` has the values of those that are not tuned."""
    values: dict[str, Any] = {}
    for key, parameter in space.items():
        if all(values.get(other, fixed.get(other)) in wanted for other, wanted in parameter.when.items()):
            values[key] = _suggested(trial, key, parameter.values)
    return values


def _suggested(trial: Trial, key: str, values: BaseDistribution) -> Any:
    if isinstance(values, CategoricalDistribution):
        return trial.suggest_categorical(key, values.choices)
    if isinstance(values, IntDistribution):
        return trial.suggest_int(key, values.low, values.high, step=values.step, log=values.log)
    assert isinstance(values, FloatDistribution)
    value = trial.suggest_float(key, values.low, values.high, log=values.log)
    # Four digits are easier to quote in a paper, and are the values that were run.
    return min(max(float(f"{value:.4g}"), values.low), values.high)


def _parameter(key: str, given: Any) -> Parameter:
    if not (isinstance(given, dict) and given.keys() == {"values", "when"} and isinstance(given["when"], dict)):
        return Parameter(_distribution(key, given), {})
    when = {other: _listed(other, wanted) for other, wanted in given["when"].items()}
    return Parameter(_distribution(key, given["values"]), when)


def _listed(key: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        return list(read_axes([f"solver.{key}={given}"])[f"solver.{key}"].values)
    return given if isinstance(given, list) else [given]


def _distribution(key: str, given: Any) -> BaseDistribution:
    sweep = parse(f"solver.{key}={given}").value() if isinstance(given, str) else None
    if isinstance(sweep, IntervalSweep):
        kind: Any = IntDistribution if isinstance(sweep.start, int) else FloatDistribution
        try:
            return cast(BaseDistribution, kind(sweep.start, sweep.end, log="log" in sweep.tags))
        except ValueError as error:
            raise InputError(f"{key}: {given} is not valid in a space: {error}") from None
    choices = _listed(key, given)
    if isinstance(sweep, RangeSweep) and all(isinstance(each, int) for each in choices):
        return IntDistribution(min(choices), max(choices), step=abs(int(sweep.step)))
    if not choices or any(isinstance(each, dict | list) for each in choices):
        expected = "interval(), range(), plain values, or `values` with `when`"
        raise InputError(f"{key}: {given} is not valid in a space; expected {expected}")
    return CategoricalDistribution(choices)
