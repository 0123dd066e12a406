"""A store's runs side by side: what varies between them, and each one's gap to its problem's reference."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

from heuristics.data.suite import Instance, suite
from heuristics.errors import counted
from heuristics.model.result import gap
from heuristics.model.settings import Settings
from heuristics.model.tolerances import PROOF
from heuristics.study.integral import PRIMAL_GAP, PRIMAL_INTEGRAL, Horizon, horizon_of, primal_integral
from heuristics.study.limits import Trace, cost_within_limits, trace_within_limits
from heuristics.study.store import Store
from heuristics.study.task import Record, forecast_mark, problem_key, receivers_of

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


class Reference(NamedTuple):
    """The proved optimum of a problem, or else the least cost that any run found. With no plan it is infinite."""

    cost: float
    proved: bool

    def gap(self, cost: float) -> float:
        """The gap of a cost, without rounding noise. It is infinite where it is undefined, above a reference of 0."""
        share = gap(cost, self.cost)
        if share is None:
            return math.inf
        return share if abs(share) > PROOF else 0.0

    def primal_gap(self, cost: float) -> float:
        """(cost - reference) / cost, which orders runs as the gap does but is defined for a reference of 0.

        Below the reference, as a trial of a tuning can be, it is the gap.
        """
        share = self.gap(cost)
        return 1.0 if math.isinf(share) else share / (1 + max(share, 0.0))


@dataclass(frozen=True)
class Entry:
    """One run. `variant` names its solver with the parameters and limits that tell it from the solver's other runs.

    `instance` names its network with the settings that vary. `values` has the run's value of each varied key.
    `measure` names what its `score` is.
    """

    record: Record
    variant: str
    network: str
    instance: str
    problem: str
    values: dict[str, Any]
    reference: Reference
    horizon: Horizon
    measure: str

    @property
    def solver(self) -> str:
        """The choice of the `solver` config group."""
        return str(self.record["solver"])

    @property
    def seed(self) -> int:
        """The solver's seed."""
        return int(self.record["config"]["seed"])

    @property
    def fingerprint(self) -> str:
        """The network's. Instances of the suite that differ only in their settings have two names, but one of these."""
        return str(self.record["network"]["fingerprint"])

    @property
    def failed(self) -> bool:
        """Whether the run has no plan that counts."""
        return self.cost == math.inf

    @property
    def none_exists(self) -> bool:
        """Whether the run's problem is proved to have no plan, so that its failure says nothing of the solver."""
        return self.reference.proved and self.reference.cost == math.inf

    @property
    def error(self) -> str | None:
        """Why not."""
        return str(self.record.get("error", "it found no plan within its limits")) if self.failed else None

    @cached_property
    def trace(self) -> Trace:
        """Each better plan within the run's limits."""
        return trace_within_limits(self.record)

    @cached_property
    def cost(self) -> float:
        """The run's best cost within its limits, which is infinite if it failed."""
        return cost_within_limits(self.record)

    @property
    def gap(self) -> float:
        """The gap, which is infinite if it is undefined or the run failed."""
        return math.inf if self.failed else self.reference.gap(self.cost)

    @property
    def primal_gap(self) -> float:
        """The primal gap, which is 1 if the run failed."""
        return 1.0 if self.failed else self.reference.primal_gap(self.cost)

    @cached_property
    def primal_integral(self) -> float:
        """The mean primal gap over the horizon of the run's problem."""
        return primal_integral(self.trace, self.reference.primal_gap, self.horizon)

    @property
    def score(self) -> float:
        """What variants are ranked by, from 0 to 1. Less is better."""
        return self.primal_integral if self.measure == PRIMAL_INTEGRAL else self.primal_gap

    def seconds_to(self, most_gap: float = 0.0) -> float:
        """When the run first came within a gap, which is never (infinite) if it did not."""
        return next(
            (float(seconds) for seconds, _, cost in self.trace if self.reference.gap(cost) <= most_gap), math.inf
        )


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Items by key, in order of first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def by_size(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """Runs by zones × facilities × services, in order of the possible offers, and then of zones."""

    def size(entry: Entry) -> tuple[int, int, int]:
        network = entry.record["network"]
        return network["zones"], network["facilities"], network["services"]

    sizes = grouped(entries, size)
    order = sorted(sizes, key=lambda each: (each[1] * each[2], each))
    return {"×".join(map(str, each)): sizes[each] for each in order}


def reference_solver(spec: Record) -> str:
    """The solver that is trusted to prove a run's optimum. It is `exact`, unless there is an `extra_cost`."""
    return "auto" if spec["config"]["settings"].get("extra_cost") else "exact"


def proves(record: Record) -> bool:
    """Whether a run settles its problem's optimum: the reference solver says so, or nothing could cost less."""
    result, solver = record.get("result", {}), record["config"]["solver"]
    is_trusted = solver.get("name") == reference_solver(record) and "_target_" not in solver
    return bool((is_trusted and result.get("status") == "optimal") or result.get("cost") == 0)


def proves_none_exists(record: Record) -> bool:
    """Whether a run failed with a proof that its problem has no plan. A user's own solver is not taken at its word."""
    return bool(record.get("none_exists")) and "_target_" not in record["config"]["solver"]


def instance_key(instance: Instance) -> str:
    """The `problem_key` of runs on one of the suite's instances."""
    return problem_key({"network": {"fingerprint": instance.fingerprint}, "config": {"settings": instance.settings}})


@cache
def suite_references() -> dict[str, Reference]:
    """The stored reference of each problem of the suite."""
    return {instance_key(each): Reference(each.cost, each.proved) for each in suite().values()}


def references(records: Sequence[Record]) -> dict[str, Reference]:
    """The reference of each problem that has a result, has no plan, or is of the suite. A late plan serves too."""
    known = dict(suite_references())
    for problem, group in grouped((record for record in records if "result" in record), problem_key).items():
        stored, least = (
            known.get(problem, Reference(math.inf, False)),
            min(record["result"]["cost"] for record in group),
        )
        cost = least if least < stored.cost * (1 - PROOF) else stored.cost
        known[problem] = Reference(cost, (stored.proved and cost == stored.cost) or any(map(proves, group)))
    without_plan = {problem_key(record): Reference(math.inf, True) for record in records if proves_none_exists(record)}
    return without_plan | known


def new_bests(records: Iterable[Record]) -> list[tuple[Record, float]]:
    """For each problem of the suite whose stored cost was beaten: the best run, and that cost."""
    found = []
    for problem, group in grouped((record for record in records if "result" in record), problem_key).items():
        best, stored = min(group, key=lambda record: record["result"]["cost"]), suite_references().get(problem)
        if stored and best["result"]["cost"] < stored.cost * (1 - PROOF):
            found.append((best, stored.cost))
    return found


def reference_note(entries: Iterable[Entry]) -> str:
    """What the gaps of these runs are measured against."""
    proved = list({entry.problem: entry.reference.proved for entry in entries}.values())
    if not proved:
        return "No instance has a plan."
    if all(proved) or not any(proved):
        kind = "proved optimum" if all(proved) else "best known cost"
        return f"Reference: the {kind} ({counted(len(proved), 'instance')})."
    return (
        f"Reference: the proved optimum on {counted(sum(proved), 'instance')}, "
        f"the best known cost on {len(proved) - sum(proved)}."
    )


def read_entries(store: Store, only: Container[str] | None = None, measure: str = PRIMAL_GAP) -> list[Entry]:
    """Every run in a store, or those with the given keys, finished or failed, by variant, instance and seed."""
    stored = store.records("failures") + store.records("runs")
    latest = {record["key"]: record for record in stored}
    records = [record for key, record in latest.items() if only is None or key in only]
    return as_entries(records, references(stored + store.records("references")), measure)


def as_entries(records: Sequence[Record], known: Mapping[str, Reference], measure: str = PRIMAL_GAP) -> list[Entry]:
    """Runs with their names and these references, by variant, instance and seed."""
    flat = {record["key"]: _flat(record) for record in records}
    of_solver = {
        solver: _varied([flat[record["key"]] for record in group], ("solver.", "stop."))
        for solver, group in grouped(records, lambda record: record["solver"]).items()
    }
    shared = [key for key in _varied(list(flat.values()), ("",)) if not key.startswith("solver.")]
    names = _network_names(records)
    # An instance of the suite is named for its own settings, so only those that the sweep changed are added.
    namesakes = grouped(records, lambda record: names[problem_key(record)]).values()
    compared = [
        [_flat(record, as_changed=True) for record in records],
        *([flat[record["key"]] for record in group] for group in namesakes),
    ]
    settings = sorted({key for rows in compared for key in _varied(rows, ("",)) if "." not in key})
    versions = {(record["network"]["fingerprint"], flat[record["key"]].get("receivers")) for record in records}
    if len(marks := [mark for mark, receivers in versions if receivers]) == len(set(marks)):
        settings = [key for key in settings if key != "receivers"]  # no network ran with two sets of them
    horizons = {problem: horizon_of(group) for problem, group in grouped(records, problem_key).items()}
    entries = []
    for record in records:
        values, own, problem = flat[record["key"]], of_solver[record["solver"]], problem_key(record)
        network = names[problem]
        entries.append(
            Entry(
                record,
                variant=_label(record["solver"], own, values),
                network=network,
                instance=_label(network, settings, values),
                problem=problem,
                values={key: values[key] for key in [*own, *shared] if key in values},
                reference=known.get(problem, Reference(math.inf, False)),
                horizon=horizons[problem],
                measure=measure,
            )
        )
    return sorted(
        entries, key=lambda each: (natural(each.variant), natural(each.instance), each.record["config"]["seed"])
    )


def without_plan(entries: Iterable[Entry]) -> dict[str, str]:
    """Why each instance that is proved to have no plan has none, in the fullest words that any of its runs gave."""
    reasons = {}
    for instance, runs in grouped((each for each in entries if each.none_exists), lambda each: each.instance).items():
        errors = [str(run.error) for run in runs if proves_none_exists(run.record)]
        reason = max(errors, key=len, default="the reference solve proved that none exists")
        reasons[instance] = reason.removeprefix("InfeasibleError: ")
    return {instance: reasons[instance] for instance in sorted(reasons, key=natural)}


def natural(value: Any) -> list[Any]:
    """A sort key that puts 50 before 200, in text too."""
    parts = re.split(r"(\d+(?:\.\d+)?(?:e-\d+)?)", str(value))
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _flat(record: Record, *, as_changed: bool = False) -> dict[str, Any]:
    """A run's config under the keys that a user types. `as_changed` has defaults for its instance's settings."""
    config = record["config"]
    solver = {key: value for key, value in config["solver"].items() if key != "name"} | {
        "code": _code(record, "code", "helpers")
    }
    if config["solver"].get("name") == "ga":  # runs that were stored before this key are of the same variant
        solver.setdefault("remove_duplicates", False)
    nested = {"solver": solver, "stop": config["stop"], "network": record["network"].get("recipe", {})}
    values = {f"{group}.{key}": _cell(value) for group, node in nested.items() for key, value in node.items()}
    own = record.get("instance_settings", {}) if as_changed else {}
    changed = {key: value for key, value in config["settings"].items() if key not in own or value != own[key]}
    settings = {key: _cell(value) for key, value in (asdict(Settings()) | changed).items()}
    written: dict[str, str] = record.get("written", {})
    receivers = {"receivers": (receivers_of(record) or "none")[:6]} if settings["rule"] == "transfer" else {}
    forecast = {"forecast_table": mark[:6]} if (mark := forecast_mark(record)) else {}
    tables = receivers | forecast
    return values | written | settings | tables | {"rule_code": _code(record, "rule_code", "rule_helpers")}


def parameters(record: Record) -> dict[str, Any]:
    """A run's solver parameters."""
    values = {key.removeprefix("solver."): value for key, value in _flat(record).items() if key.startswith("solver.")}
    return {key: value for key, value in values.items() if key != "code" or value}


def _code(record: Record, *keys: str) -> str | None:
    return "+".join(filter(None, map(record.get, keys))) or None


def _cell(value: Any) -> Any:
    if isinstance(value, list) and any(isinstance(each, dict) and "_target_" in each for each in value):
        return f"[{', '.join(str(_cell(each)) for each in value)}]"
    if isinstance(value, dict) and "_target_" in value:
        arguments = ", ".join(f"{key}={_cell(each)}" for key, each in sorted(value.items()) if key != "_target_")
        return value["_target_"] + (f"({arguments})" if arguments else "")
    return json.dumps(value, sort_keys=True) if isinstance(value, dict | list) else value


def _varied(rows: Sequence[Mapping[str, Any]], prefixes: tuple[str, ...]) -> list[str]:
    """The keys with more than one value. A parameter that only some runs of a solver have counts as varied."""
    keys = sorted({key for row in rows for key in row if key.startswith(prefixes)})
    return [key for key in keys if len({row.get(key) for row in rows if key in row or key.startswith("solver.")}) > 1]


def show(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value)


def _label(name: str, keys: Sequence[str], values: Mapping[str, Any]) -> str:
    shown = [key for key in keys if key in values and (key not in ("solver.code", "rule_code") or values[key])]
    return " ".join([name, *(f"{key.removeprefix('solver.')}={show(values[key])}" for key in shown)])


def _network_names(records: Sequence[Record]) -> dict[str, str]:
    """The name of each problem's network. A network has one name, unless it serves several instances of the suite.

    Networks that share a name, such as one that was edited, get the start of their fingerprint too.
    """
    latest = {record["network"]["fingerprint"]: record["network"]["name"] for record in records}
    named = {}
    for record in records:
        mark = record["network"]["fingerprint"]
        named[problem_key(record)] = record["network"]["name"] if "instance_settings" in record else latest[mark], mark
    sharing = grouped(set(named.values()), lambda pair: pair[0])
    return {key: name if len(sharing[name]) == 1 else f"{name} ({mark[:6]})" for key, (name, mark) in named.items()}
