"""Settings without Hydra, for the plain overrides that planners type.

Importing Hydra and composing take about as long as all the rest of a small solve. Anything that is not plain, every
mistake included, is left to Hydra, and the tests hold the two against each other.
"""

import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import yaml

from heuristics.model.constraints.declared import declared_settings
from heuristics.model.rules.rule import built_in_rules

_OVERRIDE = re.compile(r"(?:(stop)\.)?([a-z_]+)=(?:(0|[1-9]\d{0,14})|(\d+\.\d+)|(\d+(?:\.\d+)?%|[a-z_]+))", re.ASCII)
_WORDS = {"true": True, "false": False, "null": None} | {
    name: name for name in (*built_in_rules(), "charge", "tolerate", "refuse", "no_worse", "all")
}
# What Hydra reads differently from plain YAML: interpolation, objects, packages, missing values and numbers like 1e-6.
_NOT_PLAIN = re.compile(r"\$\{|_target_|@package|\?\?\?|: *[\d.]+[eE]\d|: *\d+[eE]")


def plain_config(overrides: Sequence[str]) -> dict[str, Any] | None:
    """What `load_config` would return, or None if that takes Hydra."""
    config = _read("config")
    matches = [match for each in overrides if (match := _OVERRIDE.fullmatch(each))]
    if config is None or len({match.group(1, 2) for match in matches}) < len(overrides):
        return None
    entries = [entry for entry in config.pop("defaults") if isinstance(entry, dict)]
    groups = {group: name for entry in entries for group, name in entry.items()}
    config |= {each.name: each.default for each in declared_settings()}
    for section, key, whole, decimal, word in (match.groups() for match in matches):
        node = config[section] if section else config
        if key not in node or isinstance(node[key], dict) or (word and word not in _WORDS and "%" not in word):
            return None
        node[key] = int(whole) if whole else float(decimal) if decimal else _WORDS.get(word, word)
    chosen = {group: _read(f"{group}/{name}") for group, name in groups.items()}
    if any(node is None or "defaults" in node or group in config for group, node in chosen.items()):
        return None
    return chosen | config


def _read(name: str) -> dict[str, Any] | None:
    file = files("heuristics.conf").joinpath(f"{name}.yaml")
    if not file.is_file() or _NOT_PLAIN.search(text := file.read_text(encoding="utf-8")):
        return None
    node: dict[str, Any] | None = yaml.safe_load(text)
    return node
