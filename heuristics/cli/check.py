"""`rationalize check`: score anyone's plans, name each constraint that they break, and compare them."""

import argparse
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from heuristics.checking import Verdict, check, with_shared_bests
from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.folder import Saving, add_out, reserved
from heuristics.cli.inputs import add_json, configure, load_problem, top_key, with_network_sizes
from heuristics.cli.printing import IN_JSON, as_json, caution_lines, detail_lines, show, show_json, table_lines
from heuristics.cli.progress import progress
from heuristics.cli.stopping import uninterrupted
from heuristics.data.atomic import write_atomic
from heuristics.data.plans import read_plan
from heuristics.data.problems import printable
from heuristics.data.suite import find_instance
from heuristics.data.write import write_csv
from heuristics.errors import InputError, some
from heuristics.model.consequences.changes import (
    change_records,
    changed,
)
from heuristics.model.problem import Problem
from heuristics.model.result import FORMAT
from heuristics.model.running.workers import one_blas_thread
from heuristics.model.settings import Settings
from heuristics.report import catchments, comparison, sentences, standards
from heuristics.report.decisions import changes_made, relocations
from heuristics.report.gains import against_target
from heuristics.report.routes import geojson, has_geojson
from heuristics.report.sheets import plan_sheet

_MOST_VIOLATIONS = 50
_MOST_STANDARDS = 30
_FILES = ("check.json", "report.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "NETWORK PLAN.csv key=value",
        "a network, one or more plans (lists of facilities or offers to close or open), and settings as for solve",
    )
    add_out(parser, "check.json, report.html, and each plan's table")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    paths, overrides = split_words(args.words)
    if len(paths) < 2:
        raise InputError(f"expected NETWORK and PLAN.csv, but got {some(map(repr, paths)) or 'neither'}")
    files = dict(zip(_names(paths[1:]), paths[1:], strict=True))
    tables = [f"{kind}-{name}.{form}" for name in files for kind in ("plan", "best") for form in ("csv", "geojson")]
    if args.out and (
        own := [path for path in paths if Path(path).resolve() in {(args.out / t).resolve() for t in tables}]
    ):
        raise InputError(f"--out {args.out} would replace {some(own)}; choose another folder")
    with reserved(args.out, [*_FILES, *tables], args.overwrite) as destination:
        config, arguments = configure(with_network_sizes(paths[0], overrides), args.config_dir)
        problem, given = load_problem(paths[0], overrides, config), set(map(top_key, overrides))
        plans, found = [read_plan(path, problem.network) for path in files.values()], []
        for path, plan in zip(files.values(), plans, strict=True):
            _warn_of_other_settings(Path(path), problem, given)
            with progress("Looking for a better plan") as callback:
                found.append(check(problem, plan, callback=callback, **arguments))
        verdicts = dict(zip(files, with_shared_bests(found), strict=True))
        record = _record(verdicts, files)
        saving, default_target = Saving(destination), "target" not in given and not find_instance(paths[0])
        if destination:
            _save(saving, verdicts, record, default_target)
        if args.json:
            show_json(record)
        else:
            show(_summary(verdicts, files, default_target) + saving.closing_lines())
        saving.raise_failure()
    return 0 if all(verdict.feasible for verdict in found) else 1


def _names(paths: Sequence[str]) -> list[str]:
    """What to call each plan, in a file name too: its file's name, with its folder's or a number if others share it."""
    files = [Path(path).absolute() for path in paths]
    for names in ([file.stem for file in files], [f"{file.parent.name}-{file.stem}" for file in files]):
        if len({_safe(name).casefold() for name in names}) == len(files):
            return list(map(_safe, names))
    return [_safe(f"{file.stem}-{number}") for number, file in enumerate(files, 1)]


def _safe(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", printable(name))[:100]


def _warn_of_other_settings(plan: Path, problem: Problem, given: set[str]) -> None:
    """A plan that `solve` wrote scores differently if its settings are not repeated, and they are easy to forget."""
    record = plan.with_name("result.json")
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if plan.stem != "plan" or not record.is_file():
            return
        made = asdict(Settings()) | json.loads(record.read_bytes())["settings"]  # older results lack later settings
        now = problem.plain_settings()
        if other := [_as_typed(key, made[key]) for key in now if key not in given and made[key] != now[key]]:
            warnings.warn(f"{record} was made with {' '.join(other)}, which this check does not use", stacklevel=2)


def _as_typed(key: str, value: object) -> str:
    if isinstance(value, dict):
        return " ".join(_as_typed(f"{key}.{name}", each) for name, each in value.items())
    return f"{key}={value if isinstance(value, str) else json.dumps(value)}"


def _record(verdicts: Mapping[str, Verdict], files: Mapping[str, str]) -> dict[str, Any]:
    """One plan's verdict as it is, or several in a list with the changes that each two share."""
    first = next(iter(verdicts.values()))
    if len(verdicts) == 1:
        return first.to_dict()
    network, shared = first.problem.network, []
    for pair in combinations(verdicts, 2):
        one, other = (changed(network, verdicts[name].outcome.closed) for name in pair)
        shared.append({"plans": pair, **change_records(network, network.today_plan ^ (one & other))})
    plans = [{"name": name, "path": files[name], **verdict.to_dict()} for name, verdict in verdicts.items()]
    return {"format": FORMAT, "feasible": all(plan["feasible"] for plan in plans), "plans": plans, "shared": shared}


def _save(saving: Saving, verdicts: Mapping[str, Verdict], record: dict[str, Any], default_target: bool) -> None:
    problem, plans = next(iter(verdicts.values())).problem, {}
    for name, verdict in verdicts.items():
        plans[f"plan-{name}"] = verdict.outcome, verdict.effects
        if verdict.best and verdict.best_effects:
            plans[f"best-{name}"] = verdict.best.outcome, verdict.best_effects
    forms = ("csv", "geojson")[: 1 + has_geojson(problem.network)]
    misses = default_target and any(map(_misses_target, verdicts.values()))

    def write_results(folder: Path) -> None:
        for stem, (outcome, on_users) in plans.items():
            write_csv(folder / f"{stem}.csv", *plan_sheet(problem, outcome))
            if "geojson" in forms:
                write_atomic(folder / f"{stem}.geojson", as_json(geojson(problem, outcome, on_users)) + "\n")
        write_atomic(folder / "check.json", as_json(record) + "\n")

    with progress("Writing the report"), uninterrupted(), one_blas_thread():
        from heuristics.report.pages import check_page

        saving.save_results([*_FILES, *(f"{stem}.{form}" for stem in plans for form in forms)], write_results)
        saving.save_report(lambda folder: write_atomic(folder / "report.html", check_page(verdicts, misses)))


def _misses_target(verdict: Verdict) -> bool:
    return not verdict.problem.meets_target(np.asarray(verdict.benefit))


def _summary(verdicts: Mapping[str, Verdict], files: Mapping[str, str], default_target: bool) -> list[str]:
    first, lines = next(iter(verdicts.values())), []
    for name, verdict in verdicts.items():
        lines += [*_findings(verdict, files[name], default_target), ""]
    plans = comparison.sides(verdicts if len(verdicts) > 1 else {"This plan": first})
    lines += [*sentences.calibration(first.problem), *table_lines(comparison.measures(first.problem, plans)), ""]
    if first.problem.rule.guarantees.least_cost:
        lines += [catchments.AS_SCORED, ""]
    lines += _standards(first.problem, plans, len(verdicts))
    if len(verdicts) == 1:
        return [*lines, *comparison.standing(first, "The other plan")]
    lines += [*table_lines(comparison.shared_counts(first.problem, plans)), ""]
    return lines + [f"{name}: {' '.join(comparison.standing(verdict))}" for name, verdict in verdicts.items()]


def _standards(problem: Problem, plans: Sequence[comparison.Side], given: int) -> list[str]:
    """The standards under all the plans, and by service and group under the first `given`, which are the user's."""
    against = comparison.against_standards(problem, plans)
    if not against[0][1]:
        return []
    lines = table_lines(standards.overview(against), _MOST_STANDARDS, IN_JSON)
    lines += standards.faults(problem, against[0][1], after=False)  # each plan's own faults are listed above
    for title, found in against[:given]:
        lines += detail_lines(found, f"Today → {title if given > 1 else 'this plan'}")
    return [*lines, ""]


def _findings(verdict: Verdict, name: str, default_target: bool) -> list[str]:
    problem, outcome, broken = verdict.problem, verdict.outcome, verdict.violations
    lines = [f"{name} meets the target and every constraint." if verdict.feasible else f"{name} is not feasible:"]
    lines += [f"  {sentence}" for sentence in broken[:_MOST_VIOLATIONS]]
    if len(broken) > _MOST_VIOLATIONS:
        lines.append(f"  and {len(broken) - _MOST_VIOLATIONS:,} more; --json lists them all")
    if default_target and _misses_target(verdict):
        lines.append(sentences.default_target(problem))
    return [
        *lines,
        " ".join([f"It {changes_made(problem, outcome, 'opens', 'closes')}.", *relocations(problem, outcome)]),
        against_target(problem, outcome),
        sentences.cost(problem, outcome),
        *sentences.net_saving(problem, outcome),
        *caution_lines(verdict.cautions),
    ]
