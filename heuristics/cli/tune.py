"""`rationalize tune`: search for a solver's best parameters, and test them on held-out networks."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.inputs import top_key
from heuristics.cli.report import require_measure, show_notices, show_report
from heuristics.cli.sweep import add_folder, list_failures, previewed, progress, resumable, say, warn_of_versions
from heuristics.data.atomic import write_atomic
from heuristics.data.problems import printable
from heuristics.errors import InputError, counted, some
from heuristics.model.settings import require_flag, require_number
from heuristics.study.grid import Grid
from heuristics.study.integral import PRIMAL_GAP, in_words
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
# Each child of `ga` gets a local search of a few proposals for each offer, so a fixed budget ends before it breeds.
# These runs are long, so they get one seed.
_MEMETIC_BUDGET = {"stop": "stop.evaluations=${times:2500,${network.offers}}", "seed": "seed=0"}
_OPTIONS = OPTIONS | {"trials": 50, "space": None, "holdout": None, "race": True, "measure": PRIMAL_GAP}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(parser, "NETWORK|key=value", "two or more networks (by default 18 of the suite), a solver, and settings")
    add_folder(parser, "the folder of the search; it resumes from there")
    parser.epilog = (
        "Its own keys: trials=50, space=NAME, holdout='[NETWORK,...]', race=false, jobs=N, cluster=tcp://HOST:PORT, "
        "measure=primal_integral, reference_seconds=10, hard_seconds=S. "
        "Example: rationalize tune solver=sa trials=30 --out runs/tuned"
    )


def run(args: argparse.Namespace) -> int:
    paths, words = split_words(args.words)
    grid = _grid(paths, words, args)
    if any(objectives_of(task.spec) for task in grid.tasks):
        raise InputError("tune takes one objective, the cost; `rationalize sweep` compares solvers for several")
    count, folder = grid.options["trials"], args.out
    require_number("trials", count, least=1, whole=True)
    require_flag("race", grid.options["race"])
    require_measure(measure := grid.options["measure"])
    fixed = [word.partition("=")[0].lstrip("+") for word in words]
    tuning = Tuning(grid, grid.options["space"], args.config_dir, fixed, grid.options["holdout"], measure)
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
        cautions = [*tuning.cautions(), *_write_figures(folder, trials, tuning)]
        holdout = Store(folder / "holdout", create=True)
        tasks = tuning.held_out + tuning.tasks(tuning.held_out, best.values, name)
        with progress("held-out runs") as advance:
            records = runner.run(tasks, holdout, advance)
        runner.find_references(grid, tasks, holdout)
    print(printable(_verdict(trials, best, in_words(measure))))
    show_notices([f"In the search: {sentence}" for sentence in cautions], [])
    print("On the held-out networks:")
    show_report(holdout, only={record["key"] for record in records}, measure=measure)
    if tasks[0].spec["code"]:
        print(
            printable(f"To use it, copy {folder / 'conf' / 'solver' / name}.yaml to {args.config_dir or 'conf'}/solver")
        )
    else:
        print(printable(f"To use it: --config-dir {shlex.quote(str(folder / 'conf'))} solver={name}"))
    return max(list_failures(failures, training), list_failures(records, holdout))


def _grid(paths: Sequence[str], words: Sequence[str], args: argparse.Namespace) -> Grid:
    """The runs at the solver's defaults, with a budget that suits it unless the command sets one."""
    typed = set(map(top_key, words))
    uses_suite = not paths and not {"network", "experiment"} & typed
    grid = Grid(paths, words, args.config_dir, _OPTIONS, _FALLBACKS | (_SUITE_BUDGET if uses_suite else {}), NETWORKS)
    node = grid.tasks[0].spec["config"]["solver"]
    if "stop" in typed or "_target_" in node or node.get("local_search") != "descent":
        return grid
    training = args.out and args.out / "training"
    if training and (training / "sweep.json").is_file() and any(map(Store(training).has, grid.tasks)):
        return grid  # a stored search goes on under the budget that it began with
    return Grid(paths, words, args.config_dir, _OPTIONS, _FALLBACKS | _MEMETIC_BUDGET, NETWORKS)


def _names(tasks: Sequence[Task]) -> list[str]:
    networks = dict.fromkeys((task.spec["network"]["fingerprint"], task.spec["network"]["name"]) for task in tasks)
    return [name for _, name in networks]


def _write_figures(folder: Path, trials: Sequence[Trial], tuning: Tuning) -> list[str]:
    """Write the figures and the importances, and return any warning about those."""
    from heuristics.report.study.tuning import write_tuning_figures

    importances, caution = tuning.importances(), tuning.importance_caution()
    write_tuning_figures(folder, trials, importances, caution, tuning.measure)
    return [caution] if importances and caution else []


def _write_config(path: Path, node: dict[str, Any]) -> None:
    # The values are resolved already, so `${` in one is text.
    write_atomic(path, yaml.safe_dump(node, sort_keys=False).replace("${", r"\${"))


def _verdict(trials: Sequence[Trial], best: Trial, measure: str) -> str:
    if best is trials[0]:
        advice = "try measure=primal_integral, a smaller budget, harder networks, or more reference_seconds"
        easy = f" They have the best known cost in every run: {advice}." * (best.score == 0)
        return f"No trial beat the defaults, whose mean {measure} is {best.score:.3%}.{easy}"
    dropped = sum(trial.dropped for trial in trials)
    raced = f". Racing dropped {dropped} of {len(trials) - 1} trials early." * bool(dropped)
    values = " ".join(f"solver.{key}={show(value)}" for key, value in best.values.items())
    scores = f"mean {measure} {best.score:.3%}, against {trials[0].score:.3%} for the defaults"
    return f"Best trial: {scores}, with {values}{raced}"
