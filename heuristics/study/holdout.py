"""Which networks tuning keeps aside.

The networks are sorted by recipe, rule and size, and every third is held out. So each kind of three or more gives its
share.
"""

import json
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from heuristics.data.suite import suite
from heuristics.errors import InputError, some
from heuristics.study.results import grouped
from heuristics.study.task import Record, Task

_ONE_IN = 3
_SIZE_ORDER = ("services", "facilities", "zones")


def split(tasks: Sequence[Task], named: Any) -> tuple[list[Task], list[Task]]:
    """The tasks to tune on and those held out: the networks that are `named`, or else one in three of each kind."""
    networks = list(grouped(tasks, lambda task: task.spec["network"]["fingerprint"]).values())
    if len(networks) < 2:
        raise InputError("tune needs at least 2 different networks: one to tune on and one to hold out")
    held = _stratified(networks) if named is None else _named(networks, named)
    training = [task for place, own in enumerate(networks) if place not in held for task in own]
    return training, [task for place in sorted(held) for task in networks[place]]


def _stratified(networks: Sequence[Sequence[Task]]) -> set[int]:
    """A systematic sample in order of recipe, rule and size, so that each stretch of the networks gives its share."""

    def stratum(place: int) -> tuple[Any, ...]:
        network = networks[place][0].spec["network"]
        kind = {key: value for key, value in _recipe(network).items() if key not in ("seed", *_SIZE_ORDER)}
        rules = sorted({str(task.spec["config"]["settings"].get("rule")) for task in networks[place]})
        return json.dumps(kind, sort_keys=True), rules, *(network[size] for size in _SIZE_ORDER)

    order = sorted(range(len(networks)), key=stratum)
    return set(order[min(_ONE_IN, len(order)) - 1 :: _ONE_IN])


def _recipe(network: Record) -> Mapping[str, Any]:
    """How a network was generated, for this sweep or for the suite. A user's own has no recipe."""
    shipped = (each.recipe for each in suite().values() if each.fingerprint == network["fingerprint"])
    return network.get("recipe") or next(shipped, {})


def _named(networks: Sequence[Sequence[Task]], named: Any) -> set[int]:
    """A network goes by the name or path of any of its tasks or a pattern of names, and a generated one by its seed."""
    summaries = [(place, task.spec["network"]) for place, own in enumerate(networks) for task in own]
    held: set[int] = set()
    for name in named if isinstance(named, list) else [named]:
        places = {
            place
            for place, each in summaries
            if name in (each["name"], each.get("path"), each.get("recipe", {}).get("seed"))
            or fnmatchcase(each["name"], str(name))
        }
        if not places:
            known = dict.fromkeys(each["name"] for _, each in summaries)
            raise InputError(f"holdout: {name} is none of the networks, which are {some(known, 8)}")
        held |= places
    if not 0 < len(held) < len(networks):
        raise InputError("holdout must name at least one network, and leave one to tune on")
    return held
