"""`rationalize tune`: search for a solver's best parameters, and test them on held-out networks."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.inputs import top_key
from heuristics.cli.report import show_report
from heuristics.cli.sweep import add_folder, list_failures, previewed, progress, resumable, say, warn_of_versions
from heuristics.data.atomic import write_atomic
from heuristics.data.problems import printable
from heuristics.errors import InputError, counted, some
from heuristics.model.settings import require_flag, require_number
from heuristics.study.grid import Grid
from heuristics.study.results import show
from heuristics.study.runner import OPTIONS, Runner
from heuristics.study.store import Store
from heuristics.study.task import Task, objectives_of
from heuristics.study.trials import TrialLog, require_resumable
from heuristics.study.tuning import Trial, Tuning

_FALLBACKS = {
    "solver": "solver=ga",
    "seed": "seed=range(3)",
    "stop": "stop.evaluations=20000",
    "network.seed": "network.seed=range(1,19)",
}
# The suite's smaller instances of many services, on which a search of that budget has room to gain.
# No two share a network, so that the six held out are enough for a test of significance.
NETWORKS = [
    "gravity-60x20",
    "gravity-80x30",
    "gravity-60x50",
    "gravity-50x100",
    "logit-70x20",
    "closest-60x20",
    "closest-80x30",
    "closest-60x50",
    "shutdown-40x20",
    "shutdown-70x30",
    "shutdown-closest-50x20",
    "shutdown-closest-60x50",
    "capped-70x20",
    "capped-70x30",
    "near-80x20",
    "providers-70x20",
    "region-closest",
    "region-shutdown",
]
_SUITE_BUDGET = {"stop": "stop.evaluations=100000"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(parser, "NETWORK|key=value", "two or more networks (by default 18 of the suite), a solver, and settings")
    add_folder(parser, "the folder of the search; it resumes from there")
    parser.epilog = (
        "Its own keys: trials=50, space=NAME, holdout='[NETWORK,...]', race=false, jobs=N, cluster=tcp://HOST:PORT, "
        "reference_seconds=10, hard_seconds=S. "
        "Example: rationalize tune solver=sa trials=30 --out runs/tuned"
    )


def run(args: argparse.Namespace) -> int:
    paths, words = split_words(args.words)
    options = OPTIONS | {"trials": 50, "space": None, "holdout": None, "race": True}
    uses_suite = not paths and not {"network", "experiment"} & set(map(top_key, words))
    grid = Grid(paths, words, args.config_dir, options, _FALLBACKS | (_SUITE_BUDGET if uses_suite else {}), NETWORKS)
    if any(objectives_of(task.spec) for task in grid.tasks):
        raise InputError("tune takes one objective, the cost; `rationalize sweep` compares solvers for several")
    count, folder = grid.options["trials"], args.out
    require_number("trials", count, least=1, whole=True)
    require_flag("race", grid.options["race"])
    fixed = [word.partition("=")[0] for word in words]
    tuning = Tuning(grid, grid.options["space"], args.config_dir, fixed, grid.options["holdout"])
    if folder and not args.cfg:
        require_resumable(folder)
    if previewed(args, grid, tuning.training, folder and folder / "training"):
        say(f"Those are the runs of one trial of {count}. Held out: {some(_names(tuning.held_out), 20)}")
        return 0
    name = f"{tuning.name}_tuned"
    with Runner(grid.options, say) as runner, resumable():
        training = Store(folder / "training", create=True)
        networks = counted(len(_names(tuning.training)), "network")
        say(f"Tuning {tuning.name} on {networks}; held out: {some(_names(tuning.held_out))}")
        warn_of_versions(training)
        with progress("reference optima") as advance:
            runner.find_references(grid, tuning.training, training, advance)
        log = TrialLog(folder, say)
        with progress("trials") as advance:
            for trial in tuning.search(count, runner, training, race=grid.options["race"]):
                advance(len(log.trials), count)
                log.add(trial)
        trials = log.trials
        failures = [record for trial in trials for record in trial.failures]
        if trials[0].score is None:
            return list_failures(failures, training)
        if not failures and all(trial.score is None for trial in trials[1:]):
            raise InputError(f"{tuning.name} refused the values of every trial: {trials[1].error}")
        best = min(
            (trial for trial in trials if trial.score is not None and not trial.dropped),
            key=lambda trial: trial.score or 0.0,
        )
        _write_config(folder / "conf" / "solver" / f"{name}.yaml", tuning.node(best.values))
        _write_figures(folder, trials, tuning)
        holdout = Store(folder / "holdout", create=True)
        tasks = tuning.held_out + tuning.tasks(tuning.held_out, best.values, name)
        with progress("held-out runs") as advance:
            records = runner.run(tasks, holdout, advance)
        runner.find_references(grid, tasks, holdout)
    print(printable(_verdict(trials, best)))
    print("On the held-out networks:")
    show_report(holdout, only={record["key"] for record in records})
    if tasks[0].spec["code"]:
        print(
            printable(f"To use it, copy {folder / 'conf' / 'solver' / name}.yaml to {args.config_dir or 'conf'}/solver")
        )
    else:
        print(printable(f"To use it: --config-dir {shlex.quote(str(folder / 'conf'))} solver={name}"))
    return max(list_failures(failures, training), list_failures(records, holdout))


def _names(tasks: Sequence[Task]) -> list[str]:
    networks = dict.fromkeys((task.spec["network"]["fingerprint"], task.spec["network"]["name"]) for task in tasks)
    return [name for _, name in networks]


def _write_figures(folder: Path, trials: Sequence[Trial], tuning: Tuning) -> None:
    from heuristics.report.study.tuning import write_tuning_figures

    write_tuning_figures(folder, trials, tuning.importances())


def _write_config(path: Path, node: dict[str, Any]) -> None:
    # The values are resolved already, so `${` in one is text.
    write_atomic(path, yaml.safe_dump(node, sort_keys=False).replace("${", r"\${"))


def _verdict(trials: Sequence[Trial], best: Trial) -> str:
    if best is trials[0]:
        advice = "try a smaller budget, harder networks, or more reference_seconds"
        easy = f" They have the best known cost in every run: {advice}." * (best.score == 0)
        return f"No trial beat the defaults, whose mean primal gap is {best.score:.3%}.{easy}"
    dropped = sum(trial.dropped for trial in trials)
    raced = f". Racing dropped {dropped} of {len(trials) - 1} trials early." * bool(dropped)
    values = " ".join(f"solver.{key}={show(value)}" for key, value in best.values.items())
    scores = f"mean primal gap {best.score:.3%}, against {trials[0].score:.3%} for the defaults"
    return f"Best trial: {scores}, with {values}{raced}"
