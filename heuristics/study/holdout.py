"""Which networks tuning keeps aside."""

import json
from collections.abc import Sequence
from typing import Any

from heuristics.errors import InputError, some
from heuristics.study.results import grouped
from heuristics.study.task import Record, Task

_ONE_IN = 3


def split(tasks: Sequence[Task], named: Any) -> tuple[list[Task], list[Task]]:
    """The tasks to tune on and those held out: the networks that are `named`, or else one in three of each kind."""
    networks = list(grouped(tasks, lambda task: task.spec["network"]["fingerprint"]).values())
    if len(networks) < 2:
        raise InputError("tune needs at least 2 different networks: one to tune on and one to hold out")
    summaries = [own[0].spec["network"] for own in networks]
    held = _stratified(summaries) if named is None else _named(summaries, named if isinstance(named, list) else [named])
    training = [task for place, own in enumerate(networks) if place not in held for task in own]
    return training, [task for place in sorted(held) for task in networks[place]]


def _stratified(networks: Sequence[Record]) -> set[int]:
    """A systematic sample of the networks in order of kind and size, so that each stretch of them gives its share."""

    def stratum(place: int) -> tuple[Any, ...]:
        network, recipe = networks[place], networks[place].get("recipe", {})
        kind = {key: value for key, value in recipe.items() if key not in ("seed", "services", "facilities", "zones")}
        return json.dumps(kind, sort_keys=True), network["services"], network["facilities"], network["zones"]

    order = sorted(range(len(networks)), key=stratum)
    return set(order[min(_ONE_IN, len(order)) - 1 :: _ONE_IN])


def _named(networks: Sequence[Record], names: Sequence[Any]) -> set[int]:
    """A network goes by its name or its path, and a generated one by its seed too."""
    held: set[int] = set()
    for name in names:
        known = [(each["name"], each.get("path"), each.get("recipe", {}).get("seed")) for each in networks]
        if not (places := {place for place, own in enumerate(known) if name in own}):
            raise InputError(
                f"holdout: {name} is none of the networks, which are {some((each[0] for each in known), 8)}"
            )
        held |= places
    if not 0 < len(held) < len(networks):
        raise InputError("holdout must name at least one network, and leave one to tune on")
    return held
