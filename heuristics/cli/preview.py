"""`--cfg` and `--dry-run`: what a command would do. Nothing is solved or written."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from heuristics.cli.arguments import split_words
from heuristics.cli.inputs import with_instance_settings, with_network_sizes
from heuristics.cli.pareto import configure as configure_pareto
from heuristics.cli.printing import show, table_lines
from heuristics.cli.schedule import OWN_KEYS as SCHEDULE_KEYS
from heuristics.config import load_config
from heuristics.errors import counted
from heuristics.report.tables import Table
from heuristics.study.fairness import budget, cautions, seeds
from heuristics.study.grid import Grid
from heuristics.study.results import as_entries, grouped
from heuristics.study.store import Store
from heuristics.study.task import Task

_ROWS = 40


def show_config(command: str, args: argparse.Namespace) -> None:
    """The resolved config of a command that works on one problem."""
    paths, overrides = split_words(args.words)
    sized = with_network_sizes(paths[0] if paths and command != "generate" else None, overrides)
    if command == "pareto":
        overrides, config = configure_pareto(None, sized, args.config_dir)
    else:
        own_keys: dict[str, dict[str, Any]] = {"frontier": {"step": None}, "schedule": SCHEDULE_KEYS}
        config = load_config(sized, args.config_dir, own_keys.get(command))
    if paths and command != "generate":
        config = with_instance_settings(paths[0], overrides, config) | {"network": paths[0]}
    show(yaml.safe_dump(config, sort_keys=False).splitlines())


def show_configs(grid: Grid) -> None:
    """The resolved config of each run, as a stream of YAML documents."""
    configs = []
    for spec in (task.spec for task in grid.tasks):
        config, network = spec["config"], spec["network"].get("path") or spec["network"]["recipe"]
        configs.append(
            {
                "solver": config["solver"],
                "network": network,
                **config["settings"],
                "seed": config["seed"],
                "stop": config["stop"],
            }
        )
    show(yaml.safe_dump_all(configs, sort_keys=False).splitlines())


def show_grid(tasks: Sequence[Task], folder: Path | None, jobs: int) -> None:
    """The variants and instances, how many runs are stored, and the most time that the others can take."""
    store = Store(folder) if folder and (folder / "sweep.json").exists() else None
    missing = [task for task in tasks if not (store and store.has(task))]
    entries = as_entries([task.spec | {"key": task.key} for task in tasks], {})
    variants, instances = (
        grouped(entries, lambda entry: entry.variant),
        dict.fromkeys(each.instance for each in entries),
    )
    rows = [(name, budget(own), seeds(own), f"{len(own):,}") for name, own in variants.items()]
    limits, stored = [task.seconds for task in missing], len(tasks) - len(missing)
    time = (
        f" Their time limits add up to {sum(filter(None, limits)) / jobs / 60:,.1f} minutes on {counted(jobs, 'core')}"
    )
    time += "." if all(limits) else f"; {limits.count(None):,} have none."
    show(
        [
            *table_lines(Table(["Variant", "Limits", "Seeds", "Runs"], rows, (0, 1, 2)), _ROWS),
            "",
            *table_lines(Table(["Instance"], [(name,) for name in instances], (0,)), _ROWS),
            "",
            *(f"Warning: {caution}" for caution in cautions(entries)),
            f"{counted(len(tasks), 'run')}: {stored:,} stored, {len(missing):,} to run.{time * any(limits)}",
        ]
    )
