"""Search a solver's parameters with Optuna, and try the winner on networks that the search never saw.

The sampler is seeded and every run is stored, so repeating a search replays its trials without solving. That is how it
resumes, and why Optuna needs no storage of its own.
"""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import optuna

from heuristics.config import ConfigDir, require_key, with_values
from heuristics.errors import InputError, counted
from heuristics.study.effort import generations_of, short_of_a_core, too_few_generations
from heuristics.study.grid import Grid
from heuristics.study.holdout import split
from heuristics.study.integral import PRIMAL_GAP, PRIMAL_INTEGRAL, horizon_of, primal_integral
from heuristics.study.limits import cost_within_limits, trace_within_limits
from heuristics.study.results import grouped, references
from heuristics.study.runner import Runner
from heuristics.study.signed_ranks import one_sided_p
from heuristics.study.space import read_space, space_for, suggest
from heuristics.study.store import Store
from heuristics.study.task import LATER_SOLVER_DEFAULTS, Record, Task, digest, problem_key

_FIRST_TEST, _EACH_TEST = 4, 2  # instances that a trial runs before its first test, and between two tests
_P_THRESHOLD = 0.1  # one-sided; 4 instances that are all worse give 0.0625
_TRIALS_PER_PARAMETER = 10  # the usual rule of thumb for computer experiments


@dataclass(frozen=True)
class Trial:
    """`score` is the mean of the measure, or None if the solver refused the values or a run failed, as `error` says.

    A trial that lost the race was `dropped` after some of the `instances`. Its score is then the leader's, plus how
    much worse it was on those.
    """

    values: dict[str, Any]
    score: float | None
    error: str = ""
    failures: Sequence[Record] = ()
    instances: int = 0
    dropped: bool = False


class Tuning:
    """The grid's one solver, its search space, and its tasks split in two. `holdout` names networks, or is None."""

    def __init__(
        self,
        grid: Grid,
        space: str | None,
        config_dir: ConfigDir,
        fixed: Sequence[str],
        holdout: Any = None,
        measure: str = PRIMAL_GAP,
    ) -> None:
        specs = [task.spec for task in grid.tasks]
        if len({digest([spec["solver"], spec["config"]["solver"]]) for spec in specs}) > 1:
            raise InputError(
                "tune takes one solver with one value for each parameter, the same on every network; "
                "ranges belong in its space"
            )
        self._grid, self.name, self._node = grid, specs[0]["solver"], specs[0]["config"]["solver"]
        self.measure, chosen = measure, space or space_for(self.name, self._node, config_dir)
        kept = {key.split(".")[1] for key in fixed if key.startswith("solver.")}
        if space is None and chosen != self.name:  # an inherited space knows nothing of the user's own operators
            kept |= {key for key, value in self._node.items() if isinstance(value, dict)}
        self.space = {key: each for key, each in read_space(chosen, config_dir).items() if key not in kept}
        if not self.space:
            raise InputError(f"space/{chosen}.yaml leaves no parameter to tune")
        # A built-in solver has these parameters even if its file is older than they are.
        implied = {} if "_target_" in self._node else dict(LATER_SOLVER_DEFAULTS)
        for key in (*self.space, *(other for each in self.space.values() for other in each.when)):
            if key not in implied:
                require_key({"solver": self._node}, f"solver.{key}")
        self.training, self.held_out = split(grid.tasks, holdout)
        self._instances = list(grouped(self.training, lambda task: problem_key(task.spec)).values())
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            # In one group, TPE models jointly only the parameters that every trial has, and the defaults' has none.
            sampler = optuna.samplers.TPESampler(seed=0, multivariate=True, group=True)
        self._study = optuna.create_study(sampler=sampler)
        self._runs: dict[str, Record] = {}  # of the search so far, without their traces and plans

    def node(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The solver's config with these parameters."""
        changes = {f"solver.{key}": value for key, value in values.items()}
        return dict(with_values({"solver": self._node}, changes)["solver"])

    def tasks(self, among: Sequence[Task], values: Mapping[str, Any], name: str) -> list[Task]:
        """The same runs with other parameters."""
        node = self.node(values)
        return [self._grid.varied(task, name, solver=node) for task in among]

    def search(self, trials: int, runner: Runner, store: Store, *, race: bool = True) -> Iterator[Trial]:
        """The defaults, and then each of Optuna's trials."""
        defaults = runner.run(self.training, store)
        if failures := [record for record in defaults if "result" not in record]:
            yield Trial({}, None, failures[0]["error"], failures)
            return
        # Fixed before the search, so that a score never changes. A trial that beats the best known scores below 0.
        self._known = references(defaults + store.records("references"))
        self._horizons = {problem: horizon_of(own) for problem, own in grouped(defaults, problem_key).items()}
        for number in range(trials + 1):
            asked = self._study.ask()  # the defaults are a trial with no parameters, which the others must beat
            values = suggest(asked, self.space, self._fixed()) if number else {}
            try:
                trial = self._race(asked, values, runner, store, race and number > 0)
            except InputError as error:
                trial = Trial(values, None, str(error))
            self._study.tell(asked, 2.0 if trial.score is None else trial.score)  # worse than any, to steer away
            yield trial

    def _fixed(self) -> dict[str, Any]:
        return {key: value for key, value in self._node.items() if key not in self.space}

    def _race(self, asked: optuna.Trial, values: dict[str, Any], runner: Runner, store: Store, race: bool) -> Trial:
        """Run instances in a random order, until Wilcoxon's test shows the trial to be worse than the leader."""
        order = np.random.default_rng(asked.number).permutation(len(self._instances))
        scores: dict[int, float] = {}
        for batch in np.split(order, range(_FIRST_TEST, len(order), _EACH_TEST)) if race else [order]:
            tasks = self.tasks([task for place in batch for task in self._instances[place]], values, self.name)
            records = runner.run(tasks, store)
            if failures := [record for record in records if "result" not in record]:
                return Trial(values, None, failures[0]["error"], failures)
            self._runs |= {record["key"]: _effort(record) for record in records}
            for place, own in zip(batch.tolist(), grouped(records, problem_key).values(), strict=True):
                scores[place] = fmean(map(self._score, own))
                asked.report(scores[place], place)
            if len(scores) < len(order) and (score := self._losing_score(scores)) is not None:
                return Trial(values, score, instances=len(scores), dropped=True)
        return Trial(values, fmean(scores[place] for place in sorted(scores)), instances=len(scores))

    def _losing_score(self, scores: Mapping[int, float]) -> float | None:
        """The score to drop a trial with, after these scores on some instances, or None if it stays in the race.

        The test is of ranks, but the score is a mean. A trial whose mean is ahead stays in, so a dropped one scores
        worse than the leader and can never take its place.
        """
        leader = self._study.best_trial
        differences = [score - leader.intermediate_values[place] for place, score in scores.items()]
        is_behind = fmean(differences) > 0 and fmean(scores.values()) > leader.values[0]
        if is_behind and one_sided_p(np.array(differences)) < _P_THRESHOLD:
            return float(leader.values[0] + fmean(differences))
        return None

    def _score(self, record: Record) -> float:
        problem, cost = problem_key(record), cost_within_limits(record)
        primal_gap = self._known[problem].primal_gap
        if self.measure == PRIMAL_INTEGRAL:
            return primal_integral(trace_within_limits(record), primal_gap, self._horizons[problem])
        return 1.0 if math.isinf(cost) else primal_gap(cost)

    def cautions(self) -> list[str]:
        """What a reader must know of the search's runs before trusting its winner."""
        runs = list(self._runs.values())
        return [sentence for sentence in (too_few_generations(runs, self.space), short_of_a_core(runs)) if sentence]

    def importance_caution(self) -> str:
        """A warning if there were too few trials to rank the parameters, and else nothing."""
        trials, needed = len(self._study.trials) - 1, _TRIALS_PER_PARAMETER * len(self.space)
        if trials >= needed or len(self.space) < 2:
            return ""
        return (
            f"With {counted(trials, 'trial')} for {len(self.space)} parameters, the order of their importances may be "
            f"chance. A ranking takes about {needed} trials; a sweep of the leading parameters tests their effects."
        )

    def importances(self) -> dict[str, float]:
        """Each parameter's share in what sets the best trials apart, by PED-ANOVA. Empty if the trials cannot say."""
        tried = [trial for trial in self._study.trials if trial.params and trial.state.is_finished()]
        if len({trial.value for trial in tried}) < 3:
            return {}
        found = {}
        with warnings.catch_warnings(action="ignore"):
            for key in self.space:  # one by one, since a conditional one is judged on the trials that have it
                own = [trial for trial in tried if key in trial.params]
                if len({trial.params[key] for trial in own}) > 1 and len(own) > 2:
                    (study := optuna.create_study()).add_trials(own)
                    evaluator = optuna.importance.PedAnovaImportanceEvaluator()
                    shares = optuna.importance.get_param_importances(
                        study, evaluator=evaluator, params=[key], normalize=False
                    )
                    found[key] = shares[key] * len(own) / len(tried)
        total = sum(found.values())
        return {key: found[key] / total for key in sorted(found, key=found.__getitem__, reverse=True)} if total else {}


def _effort(record: Record) -> Record:
    """A finished run's record, cut to what the cautions read. A search makes thousands of runs."""
    result = {key: value for key, value in record["result"].items() if key in ("seconds", "stopped")}
    kept = {key: record[key] for key in ("solver", "config", "cpu_seconds") if key in record}
    return kept | {"result": result | {"generations": generations_of(record)}}
