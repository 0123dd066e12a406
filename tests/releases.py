"""What a release promises, as plain data: its names, commands and config keys, and the shape of what it writes.

`python tests/releases.py tests/fixtures/releases/NAME` records the installed release, with folders that it wrote.
`test_compatibility.py` holds today's code against every such record. This file must run under every release.
The folders are named for the releases' commits, since two releases call themselves 0.1.0.
"""

import argparse
import csv
import dataclasses
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np

import heuristics
from heuristics.cli.main import main

try:
    from heuristics.cli.commands import COMMANDS
except ImportError:  # the first two releases, which this file also records
    from heuristics.cli.main import COMMANDS
from heuristics.config import load_config

RELEASES = Path(__file__).resolve().parent / "fixtures" / "releases"

SIZE = "network.zones=8 network.facilities=4 network.services=3 network.density=0.8 network.tight=true"
OWN = "jobs=1 --config-dir conf"
# The commands behind each stored folder. They run beside a copy of `RELEASES / "own"`.
STORING = {
    "network": f"generate network {SIZE} network.uneven=true",
    "result": "solve network target=50% --frontier-seconds 0 --out result",
    "sweep": f"sweep network target=50% solver=exact,sa,late stop.evaluations=100 report=false {OWN} --out sweep",
    "tuning": f"tune {SIZE} network.seed=3,1,2 solver=ranked seed=0 trials=2 reference_seconds=0 {OWN} --out tuning",
}
STANDARDS = "target=25% min_load=60 within=50 min_coverage=60% uncovered_weight=0.1 max_moved=70%"
SITE_CAP = "constraints._target_=stored_constraints.SiteCap constraints.most=2"
FRONT = "target=0 objectives=[cost,benefit,moved]"
# The same for the releases from 9a657ee on. The network `standards` is `network` with `own/standards-tables`.
STORING_WITH_STANDARDS = {
    "standards-result": f"solve standards {STANDARDS} {SITE_CAP} {OWN} --frontier-seconds 0 --out standards-result",
    "standards-sweep": f"sweep standards {STANDARDS} {SITE_CAP} solver=exact,sa stop.evaluations=100 report=false "
    f"{OWN} --out standards-sweep",
    "front": f"pareto network {FRONT} --out front",
    "front-sweep": f"sweep network {FRONT} solver=exact,nsga2_textbook stop.evaluations=100 report=false jobs=1 "
    "--out front-sweep",
}
# Commands of which only the shape of the output is kept.
_WRITING = {
    "solve": "network target=50% --frontier-seconds 0",
    "check": "network result/plan.csv target=50%",
    "frontier": "network",
    "suite": "paper-8x5",
    "pareto": "network target=50%",
}
# A frontier is built from parts that are private, so no program can call its constructor.
_MADE_BY_THE_PACKAGE = ("Frontier",)
# Keys whose content is a solver's own, or is named after the data.
_FREE = ("details", "series", "operators", "to")


def parameters(function):
    """Each parameter as `name`, with `=default` if it is optional, after a `*` if it cannot be given by position."""
    found = []
    for name, each in inspect.signature(function).parameters.items():
        mark = {each.KEYWORD_ONLY: "*", each.VAR_KEYWORD: "**", each.VAR_POSITIONAL: "..."}.get(each.kind, "")
        is_plain = isinstance(each.default, bool | int | float | str | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if is_plain else "=?"
        found.append(f"{mark}{name}{default}")
    return found


def names():
    """Every exported name and every public member of an exported class, with its parameters if it can be called."""
    found = {}
    for name in heuristics.__all__:
        value = getattr(heuristics, name)
        is_class = inspect.isclass(value)
        has_signature = inspect.isfunction(value.__init__) if is_class else callable(value)
        found[name] = parameters(value) if has_signature and name not in _MADE_BY_THE_PACKAGE else None
        for base in value.__mro__ if is_class else ():
            if base.__module__.startswith("heuristics"):
                for key in (*vars(base), *inspect.get_annotations(base)):
                    member = getattr(value, key, None)
                    if not key.startswith("_"):
                        found[f"{name}.{key}"] = parameters(member) if inspect.isfunction(member) else None
    return found


def fields():
    """The keys of `dataclasses.asdict`, for each exported dataclass."""
    values = {name: getattr(heuristics, name) for name in heuristics.__all__}
    kinds = {name: value for name, value in values.items() if dataclasses.is_dataclass(value)}
    return {name: [each.name for each in dataclasses.fields(kind)] for name, kind in kinds.items()}


def returned():
    """The public attributes of the objects that exported functions hand out, whose classes are not exported."""
    seen = []
    result = heuristics.solve(heuristics.read_network("campania"), target=14, callback=seen.append)
    problem = result.problem
    objects = {
        "progress": seen[0],
        "outcome": result.outcome,
        "closed offer": result.closed[0],
        "point of a trace": result.trace[0],
        "scores": problem.evaluate(result.plan[None]),
        "settings": problem.settings,
        "effects": heuristics.effects(problem, result.plan),
        "point of a frontier": heuristics.frontier(problem.network).points[0],
    }
    return {name: [key for key in dir(each) if not key.startswith("_")] for name, each in objects.items()}


def commands():
    """The options of each command, and the keys that steer it, as its help lists them."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"heuristics.cli.{command}").add_arguments(parser)
        options = re.findall(r"--[\w-]+", parser.format_usage())
        own_keys = (parser.epilog or "").partition("Its own keys:")[2].partition("Example")[0]
        found[command] = options + re.findall(r"(\w+=)", own_keys)
    return found


def config():
    """The default of every key of the config, and the keys of every file that a config group offers."""
    defaults = load_config([])
    files = sorted(Path(import_module("heuristics.conf").__file__).parent.glob("*/*.yaml"))
    groups = {}
    for file in files:
        group = file.parent.name
        keys = list(load_config([f"{group}={file.stem}"])[group]) if group in defaults else []
        groups[f"{group}={file.stem}"] = keys
    return {"defaults": _flat(defaults), "groups": groups}


def _flat(node, prefix=""):
    found = {}
    for key, value in node.items():
        found |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return found


def shape(value, path=""):
    """Every key path in some JSON, with the type of each plain value that is not null."""
    if isinstance(value, dict) and not path.endswith((*(f".{key}" for key in _FREE), ".options.solver")):
        return {found for key, each in value.items() for found in shape(each, f"{path}.{key}")} or {path}
    if isinstance(value, list):
        return {found for each in value for found in shape(each, f"{path}[]")} or {path}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {path if value is None else f"{path}={kind}"}


def outputs(*folders):
    """The columns of each table and the shape of each JSON file in some folders, and the names of their pages."""
    found = {}
    for path in sorted(path for folder in folders for path in Path(folder).rglob("*")):
        if path.suffix == ".csv":
            with path.open(encoding="utf-8-sig", newline="") as file:
                found[path.as_posix()] = next(csv.reader(file))
        elif path.suffix == ".json" and path.parent.name not in ("runs", "references", "ioh"):
            found[path.as_posix()] = sorted(shape(json.loads(path.read_bytes())))
        elif path.suffix == ".html":
            found[path.as_posix()] = []
    return found


def gapped_networks():
    """Networks whose zones and facilities share their ids, and in which no zone can reach its namesake."""
    ids, whole = ["1", "2", "3", "4"], np.arange(10.0, 26).reshape(4, 4)
    only_namesakes = np.where(np.eye(4), np.inf, whole)
    others_too = np.where(np.eye(4)[::-1], np.inf, only_namesakes)
    offers = {"services": ["s"], "offer_facility": range(4), "offer_service": [0] * 4, "capacity": 100}
    return {
        name: heuristics.Network(zones=ids, facilities=ids, demand=[[90], [80], [70], [60]], travel=travel, **offers)
        for name, travel in {"only-namesakes": only_namesakes, "others-too": others_too}.items()
    }


def run(command):
    """Run a command that must succeed, and return what it printed."""
    with redirect_stdout(io.StringIO()) as printed:
        assert main(command.split()) == 0, command
    return printed.getvalue()


def write_shapes():
    """Fill the folder `shapes` with what each command of this release prints as JSON, and writes under `--out`."""
    run("init shapes/init")
    options = commands()
    for command in _WRITING.keys() & options.keys():
        out = f"--out shapes/{command}" if "--out" in options[command] else ""
        Path("shapes", f"{command}.json").write_text(run(f"{command} {_WRITING[command]} --json {out}"))


def record(target):
    """Write the record of the installed release into a new folder."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(RELEASES / "own", ".", dirs_exist_ok=True)
        for command in (*STORING.values(), "report sweep"):
            run(command)
        later = STORING_WITH_STANDARDS if "pareto" in COMMANDS else {}
        if later:
            for source in ("network", "standards-tables"):
                shutil.copytree(source, "standards", dirs_exist_ok=True)
        for command in later.values():
            run(command)
        write_shapes()
        for name, network in gapped_networks().items():
            heuristics.write_network(network, name)
        networks = ["network", *gapped_networks(), *(["standards"] if later else [])]
        promised = {
            "names": names(),
            "fields": fields(),
            "returned": returned(),
            "commands": commands(),
            **config(),
            "outputs": outputs("shapes", "sweep", "tuning", *later),
            "fingerprints": {name: heuristics.read_network(name).fingerprint for name in networks},
        }
        derived = shutil.ignore_patterns("*.html", "figures", "tables", "ioh", "plan-*.csv")
        for name in {*STORING, *later, *networks}:
            shutil.copytree(name, target / name, ignore=derived)
    (target / "promised.json").write_text(_as_lines(promised))


def _as_lines(promised):
    """JSON with a line for each entry of each part."""
    parts = []
    for part, entries in promised.items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        parts.append(f"{json.dumps(part)}: {{\n{lines}\n}}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
