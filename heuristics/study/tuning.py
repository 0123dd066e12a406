"""Search a solver's parameters with Optuna, and try the winner on networks that the search never saw.

The sampler is seeded and every run is stored, so repeating a search replays its trials without solving. That is how it
resumes, and why Optuna needs no storage of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, cast

import optuna
from hydra.core.override_parser.types import IntervalSweep, RangeSweep
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from heuristics.config import ConfigDir, read_named, require_key, with_hydra, with_values
from heuristics.errors import InputError
from heuristics.study.axes import parse, read_axes
from heuristics.study.grid import Grid
from heuristics.study.results import grouped, references
from heuristics.study.runner import Runner
from heuristics.study.store import Store
from heuristics.study.task import Record, Task, digest, problem_key


@dataclass(frozen=True)
class Trial:
    """`score` is the mean primal gap, or None if the solver refused the values or a run failed, as `error` says."""

    values: dict[str, Any]
    score: float | None
    error: str = ""
    failures: Sequence[Record] = ()


class Tuning:
    """The grid's one solver, its search space, and its networks split in two: every third is held out."""

    def __init__(self, grid: Grid, space: str | None, config_dir: ConfigDir, fixed: Sequence[str]) -> None:
        specs = [task.spec for task in grid.tasks]
        if len({digest([spec["solver"], spec["config"]["solver"]]) for spec in specs}) > 1:
            raise InputError("tune takes one solver with one value for each parameter; ranges belong in its space")
        self._grid, self.name, self._node = grid, specs[0]["solver"], specs[0]["config"]["solver"]
        whole = _read_space(space or self.name, config_dir)
        self.space = {key: each for key, each in whole.items() if f"solver.{key}" not in fixed}
        if not self.space:
            raise InputError(f"space/{space or self.name}.yaml leaves no parameter to tune")
        for key in self.space:
            require_key({"solver": self._node}, f"solver.{key}")
        networks = list(grouped(grid.tasks, lambda task: task.spec["network"]["fingerprint"]).values())
        if len(networks) < 2:
            raise InputError("tune needs at least 2 different networks: one to tune on and one to hold out")
        held = range(min(2, len(networks) - 1), len(networks), 3)
        self.training = [task for place, tasks in enumerate(networks) if place not in held for task in tasks]
        self.held_out = [task for place in held for task in networks[place]]

    def node(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The solver's config with these parameters."""
        return with_values(self._node, values)

    def tasks(self, among: Sequence[Task], values: Mapping[str, Any], name: str) -> list[Task]:
        """The same runs with other parameters."""
        node = self.node(values)
        return [self._grid.varied(task, name, solver=node) for task in among]

    def search(self, trials: int, runner: Runner, store: Store) -> Iterator[Trial]:
        """The defaults, and then each of Optuna's trials."""
        defaults = runner.run(self.training, store)
        # Fixed before the search, so that a score never changes. A trial that beats the best known scores below 0.
        known = references(defaults + store.records("references"))

        def scored(values: dict[str, Any], records: Sequence[Record]) -> Trial:
            if failures := [record for record in records if "result" not in record]:
                return Trial(values, None, failures[0]["error"], failures)
            gaps = (known[problem_key(record)].primal_gap(record["result"]["cost"]) for record in records)
            return Trial(values, fmean(gaps))

        first = scored({}, defaults)
        yield first
        if first.score is None:
            return
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
        for _ in range(trials):
            asked = study.ask(self.space)
            values = {key: _rounded(value, self.space[key]) for key, value in asked.params.items()}
            try:
                tasks = self.tasks(self.training, values, self.name)
            except InputError as error:
                trial = Trial(values, None, str(error))
            else:
                trial = scored(values, runner.run(tasks, store))
            study.tell(asked, 1.0 if trial.score is None else trial.score)  # the worst score steers the sampler away
            yield trial


def _rounded(value: Any, distribution: BaseDistribution) -> Any:
    """Four digits are easier to quote in a paper, and are the values that were run."""
    if not isinstance(distribution, FloatDistribution):
        return value
    return min(max(float(f"{value:.4g}"), distribution.low), distribution.high)


def _read_space(name: str, config_dir: ConfigDir) -> dict[str, BaseDistribution]:
    with with_hydra(config_dir):
        return {key: _distribution(key, value) for key, value in read_named("space", name).items()}


def _distribution(key: str, given: Any) -> BaseDistribution:
    choices = given if isinstance(given, list) else [given]
    if isinstance(given, str):
        word = f"solver.{key}={given}"
        sweep = parse(word).value()
        if isinstance(sweep, IntervalSweep):
            kind: Any = IntDistribution if isinstance(sweep.start, int) else FloatDistribution
            try:
                return cast(BaseDistribution, kind(sweep.start, sweep.end, log="log" in sweep.tags))
            except ValueError as error:
                raise InputError(f"{key}: {given} is not valid in a space: {error}") from None
        choices = list(read_axes([word])[f"solver.{key}"].values)
        if isinstance(sweep, RangeSweep) and all(isinstance(each, int) for each in choices):
            return IntDistribution(min(choices), max(choices), step=abs(int(sweep.step)))
    if not choices or any(isinstance(each, dict | list) for each in choices):
        raise InputError(f"{key}: {given} is not valid in a space; expected interval(), range() or plain values")
    return CategoricalDistribution(choices)
