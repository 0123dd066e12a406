"""`rationalize tune`: search for a solver's best parameters, and test them on held-out networks."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.report import show_report
from heuristics.cli.sweep import list_failures, progress, resumable, say
from heuristics.data.atomic import write_atomic
from heuristics.data.problems import counted, printable
from heuristics.data.write import write_csv
from heuristics.errors import InputError
from heuristics.model.settings import require_number
from heuristics.study.grid import Grid
from heuristics.study.results import show
from heuristics.study.runner import OPTIONS, Runner
from heuristics.study.store import Store
from heuristics.study.task import Task
from heuristics.study.tuning import Trial, Tuning

_FALLBACKS = {"solver": "solver=ga", "seed": "seed=range(3)", "stop": "stop.evaluations=20000"}
_GENERATED = {"network.seed": "network.seed=range(1,19)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(parser, "NETWORK|key=value", "two or more networks (generated if none), a solver, and settings")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder of the search; it resumes from there")
    parser.epilog = (
        "Its own keys: trials=50, space=NAME, jobs=N, cluster=tcp://HOST:PORT, reference_seconds=10. "
        "Example: rationalize tune solver=sa trials=30 network=regional --out runs/tuned"
    )


def run(args: argparse.Namespace) -> int:
    paths, words = split_words(args.words)
    options = OPTIONS | {"trials": 50, "space": None}
    grid = Grid(paths, words, args.config_dir, options, _FALLBACKS | ({} if paths else _GENERATED))
    count, folder = grid.options["trials"], Path(args.out)
    require_number("trials", count, least=1, whole=True)
    tuning = Tuning(grid, grid.options["space"], args.config_dir, [word.partition("=")[0] for word in words])
    name = f"{tuning.name}_tuned"
    with Runner(grid.options, say) as runner, resumable():
        training = Store(folder / "training", create=True)
        say(f"Tuning {tuning.name} on {_networks(tuning.training)}; {_networks(tuning.held_out)} held out")
        with progress("reference optima") as advance:
            runner.find_references(grid, tuning.training, training, advance)
        trials: list[Trial] = []
        with progress("trials") as advance:
            for trial in tuning.search(count, runner, training):
                advance(len(trials), count)
                trials.append(trial)
                _write_trials(folder / "trials.csv", trials)
        failures = [record for trial in trials for record in trial.failures]
        if trials[0].score is None:
            return list_failures(failures, training)
        if not failures and all(trial.score is None for trial in trials[1:]):
            raise InputError(f"{tuning.name} refused the values of every trial: {trials[1].error}")
        best = min((trial for trial in trials if trial.score is not None), key=lambda trial: trial.score or 0.0)
        _write_config(folder / "conf" / "solver" / f"{name}.yaml", tuning.node(best.values))
        holdout = Store(folder / "holdout", create=True)
        tasks = tuning.held_out + tuning.tasks(tuning.held_out, best.values, name)
        with progress("held-out runs") as advance:
            records = runner.run(tasks, holdout, advance)
        runner.find_references(grid, tasks, holdout)
    print(printable(_verdict(trials, best)))
    print("On the held-out networks:")
    show_report(holdout, only={task.key for task in tasks})
    if tasks[0].spec["code"]:
        print(
            printable(f"To use it, copy {folder / 'conf' / 'solver' / name}.yaml to {args.config_dir or 'conf'}/solver")
        )
    else:
        print(printable(f"To use it: --config-dir {shlex.quote(str(folder / 'conf'))} solver={name}"))
    return max(list_failures(failures, training), list_failures(records, holdout))


def _networks(tasks: Sequence[Task]) -> str:
    return counted(len({task.spec["network"]["fingerprint"] for task in tasks}), "network")


def _write_trials(path: Path, trials: Sequence[Trial]) -> None:
    keys = list(trials[-1].values)
    rows = [[number, trial.score, *map(trial.values.get, keys), trial.error] for number, trial in enumerate(trials)]
    write_csv(path, ["trial", "score", *(f"solver.{key}" for key in keys), "error"], rows)


def _write_config(path: Path, node: dict[str, Any]) -> None:
    # The values are resolved already, so `${` in one is text.
    write_atomic(path, yaml.safe_dump(node, sort_keys=False).replace("${", r"\${"))


def _verdict(trials: Sequence[Trial], best: Trial) -> str:
    if best is trials[0]:
        easy = " They reach the reference in every run: try a smaller budget or harder networks." * (best.score == 0)
        return f"No trial beat the defaults, whose mean primal gap is {best.score:.3%}.{easy}"
    values = " ".join(f"solver.{key}={show(value)}" for key, value in best.values.items())
    return (
        f"Best trial: mean primal gap {best.score:.3%}, against {trials[0].score:.3%} for the defaults, with {values}"
    )
