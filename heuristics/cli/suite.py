"""`rationalize suite`: list the benchmark instances, or write one's best known plan."""

import argparse
from pathlib import Path
from typing import Any

from heuristics.cli.inputs import add_json
from heuristics.cli.printing import show, show_json, table_lines
from heuristics.data.suite import Instance, suite
from heuristics.data.write import write_csv
from heuristics.errors import InputError
from heuristics.model.result import FORMAT, is_useful
from heuristics.model.settings import require_choice
from heuristics.model.words import percent
from heuristics.report.sheets import plan_sheet
from heuristics.report.tables import Table

_HEADER = ["Name", "Zones×facilities×services", "Best known", "Proved", "Greedy", "Settings"]
_KEYS = (
    *("name", "recipe", "settings", "expansion_limit", "least_load", "linked"),
    *("fingerprint", "offers", "cost", "bound", "proved", "greedy"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="the instances to show; by default all")
    parser.add_argument("--plan", metavar="PLAN.csv", type=Path, help="write one instance's best known plan")
    add_json(parser)
    parser.epilog = "A name works wherever a NETWORK does, and brings its settings: rationalize solve gravity-60x20"


def run(args: argparse.Namespace) -> int:
    for name in args.names:
        require_choice("NAME", name, suite())
    instances = [suite()[name] for name in args.names or suite()]
    if args.plan:
        _write_plan(instances, args.plan)
    if args.json:
        show_json({"format": FORMAT, "instances": [_record(instance) for instance in instances]})
    else:
        note = "Greedy is how far solver=greedy ends above the best known cost."
        show([*table_lines(Table(_HEADER, list(map(_row, instances)), (0, 1, 3, 5))), "", note])
    return 0


def _write_plan(instances: list[Instance], path: Path) -> None:
    if len(instances) > 1:
        raise InputError("--plan needs one NAME")
    if path.exists():
        raise InputError(f"{path} exists already; choose another name")
    problem = instances[0].problem()
    write_csv(path, *plan_sheet(problem, problem.outcome(instances[0].plan, with_travel=False)))


def _record(instance: Instance) -> dict[str, Any]:
    return {key: getattr(instance, key) for key in _KEYS}


def _row(instance: Instance) -> tuple[str, ...]:
    recipe, proof = instance.recipe, "no useful bound"
    if is_useful(instance.bound, instance.cost):
        proof = "optimal" if instance.proved else f"gap {percent(instance.cost / instance.bound - 1, 1)}"
    notes = [f"{key}={value}" for key, value in instance.settings.items()]
    notes += ["(facility benefits)"] * recipe.get("facility_benefits", False)
    notes += [] if instance.expansion_limit is None else [f"(growth up to {instance.expansion_limit:.0%})"]
    notes += [] if instance.least_load is None else [f"(loads of {instance.least_load:.0%} of the mean or more)"]
    notes += [] if instance.linked is None else [f"(services linked by {instance.linked})"]
    size = "×".join(str(recipe[key]) for key in ("zones", "facilities", "services"))
    return (
        instance.name,
        size,
        f"{instance.cost:,.2f}",
        proof,
        f"{instance.greedy / instance.cost - 1:+.1%}",
        " ".join(notes),
    )
