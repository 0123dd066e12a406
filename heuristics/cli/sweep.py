"""`rationalize sweep`: run a grid of settings in parallel, keep every run, and report."""

import argparse
import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import require_unreserved
from heuristics.cli.preview import show_configs, show_grid
from heuristics.cli.report import require_measure, show_notices, show_report
from heuristics.data.problems import printable
from heuristics.errors import InputError, counted
from heuristics.model.settings import require_flag
from heuristics.report.study.new_bests import announce_new_bests
from heuristics.report.study.runs import write_runs
from heuristics.solving import job_count
from heuristics.study.fairness import cautions
from heuristics.study.fronts import read_front_entries
from heuristics.study.grid import Grid
from heuristics.study.integral import PRIMAL_GAP
from heuristics.study.limits import cost_within_limits
from heuristics.study.releases import joined_versions
from heuristics.study.results import Entry, as_entries, read_entries, references, without_plan
from heuristics.study.runner import OPTIONS, Advance, Runner
from heuristics.study.store import Store
from heuristics.study.task import Record, Task, objectives_of

_LOG_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK|key=a,b,c",
        "networks or patterns such as 'gravity-*' (generated if none), and settings with the values to try",
    )
    add_folder(parser, "the sweep's folder; runs stored there are reused")
    parser.epilog = (
        "Its own keys: experiment=NAME, jobs=N, cluster=tcp://HOST:PORT, reference_seconds=10, hard_seconds=S, "
        "report=false, measure=primal_integral, and 'objectives=[cost,benefit]' as for pareto. "
        "Example: rationalize sweep solver=ga,sa seed='range(10)' stop.seconds=1 --out runs/first"
    )


def add_folder(parser: argparse.ArgumentParser, text: str) -> None:
    """`--out`, and the option that does without it."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=text)
    parser.add_argument("--dry-run", action="store_true", help="check the grid and show its runs; run nothing")


def previewed(args: argparse.Namespace, grid: Grid, tasks: Sequence[Task], folder: Path | None) -> bool:
    """Show what `--cfg` or `--dry-run` asks for, and return whether either did."""
    if args.cfg:
        show_configs(grid)
    elif args.dry_run:
        show_grid(tasks, folder, job_count(grid.options["jobs"]))
        if folder and (folder / "sweep.json").is_file():
            warn_of_versions(Store(folder), tasks)
    elif folder is None:
        raise InputError("--out DIR is required; --dry-run shows the grid without it")
    return bool(args.cfg or args.dry_run)


def run(args: argparse.Namespace) -> int:
    grid = Grid(*split_words(args.words), args.config_dir, OPTIONS | {"report": True, "measure": PRIMAL_GAP})
    require_flag("report", grid.options["report"])
    has_fronts = _has_fronts(grid, args.out)
    require_measure(grid.options["measure"], has_fronts=has_fronts)
    if previewed(args, grid, grid.tasks, args.out):
        return 0
    with Runner(grid.options, say) as runner, resumable():
        require_unreserved(args.out)
        store = Store(args.out, create=True)
        stored = sum(store.has(task) for task in grid.tasks)
        say(f"{counted(len(grid.tasks), 'run')}: {stored:,} stored, {len(grid.tasks) - stored:,} to run")
        warn_of_versions(store, grid.tasks)
        with progress("runs") as advance:
            records = runner.run(grid.tasks, store, advance)
        if has_fronts:  # they are measured against each other, and only a run without one has failed
            records = [record for record in records if "result" not in record]
        else:
            with progress("reference optima") as advance:
                runner.find_references(grid, grid.tasks, store, advance)
    try:
        if grid.options["report"]:
            show_report(store, measure=grid.options["measure"])
        elif has_fronts:
            from heuristics.report.study.fronts import write_front_runs

            show_notices(cautions(fronts := read_front_entries(store)), [])
            print(f"Runs: {printable(str(write_front_runs(fronts, store.folder)))}")
        else:
            entries = read_entries(store)
            show_notices(cautions(entries), announce_new_bests(entries, store.folder))
            print(f"Runs: {printable(str(write_runs(entries, store.folder)))}")
    finally:
        code = list_failures(records, store)
    return code


def _has_fronts(grid: Grid, folder: Path | None) -> bool:
    """Whether the runs have several objectives. All of a folder's runs must agree in that."""
    kinds = {bool(objectives_of(task.spec)) for task in grid.tasks}
    if folder and (folder / "sweep.json").is_file() and (stored := Store(folder).holds_fronts()) is not None:
        kinds.add(stored)
    if len(kinds) > 1:
        raise InputError("runs with and without `objectives` cannot be compared; give each kind its own --out")
    return True in kinds


def say(text: str) -> None:
    """A line on standard error, with no markup."""
    print(printable(text), file=sys.stderr, flush=True)


def warn_of_versions(store: Store, tasks: Sequence[Task] | None = None) -> None:
    """Say so if new runs would join those of another version. None will if all of these `tasks` are stored."""
    if tasks is not None and all(map(store.has, tasks)):
        return
    if sentence := joined_versions(store):
        say(f"warning: {sentence}")


def list_failures(records: Sequence[Record], store: Store) -> int:
    """List every instance that has no plan and every other failed run, and return the exit code."""
    if not any(math.isinf(cost_within_limits(record)) for record in records):
        return 0
    entries = as_entries(records, references([*records, *store.records("references")]))
    for instance, reason in without_plan(entries).items():
        _say_indented(f"No plan exists for {instance}: {reason}")
    failed = [entry for entry in entries if entry.failed and not entry.none_exists]
    failures = [entry for entry in failed if "error" in entry.record]
    if late := [entry for entry in failed if "error" not in entry.record]:
        say(f"{counted(len(late), 'run')} found no plan within the limits, and will not be repeated under them:")
    for entry in late:
        say(_run_line(entry))
    if failures:
        say(
            f"{counted(len(failures), 'run')} failed, and the same command will retry. See {store.folder / 'failures'}:"
        )
    for entry in failures:
        _say_indented(f"{_run_line(entry)}: {entry.error}")
    return 1


def _run_line(entry: Entry) -> str:
    return f"  {entry.record['key']}  {entry.solver} on {entry.instance}, seed {entry.record['config']['seed']}"


def _say_indented(text: str) -> None:
    """A message of several lines, such as a diagnosis, with the later ones set in."""
    first, *rest = text.split("\n")
    say(first)
    for line in rest:
        say(f"    {line}")


@contextmanager
def resumable() -> Iterator[None]:
    """On Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        say("Finished runs are stored; the same command runs the rest.")
        raise


@contextmanager
def progress(what: str) -> Iterator[Advance]:
    """A bar with the time left on a terminal, and elsewhere a line now and then."""
    console = Console(stderr=True)
    bar = Progress(BarColumn(), TextColumn("{task.description}"), console=console, transient=True)
    task = bar.add_task("")
    began = logged = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal began, logged
        now = time.monotonic()
        began = began if done > 1 else now  # the first result also waits for the workers to start
        left = timedelta(seconds=round((now - began) * (total - done) / max(done - 1, 1)))
        text = f"{done:,}/{total:,} {what}" + (f", about {left} left" if 1 < done < total else "")
        if console.is_terminal:
            bar.update(task, completed=done, total=total, description=text)
            bar.start()
        elif done and (now - logged >= _LOG_SECONDS or done == total):
            logged = now
            say(text)

    try:
        yield advance
    finally:
        if console.is_terminal:
            bar.stop()
