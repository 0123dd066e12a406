"""A user's own solvers and operators: noticing that their code changed, and sending it to workers."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from heuristics.config import ConfigDir
from heuristics.errors import InputError


def code_hash(node: Mapping[str, Any]) -> str | None:
    """A hash of the files that a solver's or rule's `_target_`s name, or None if it uses no code of the user's."""
    files = [file for target in _targets(node) if (file := _file_of(target)) and not target.startswith("heuristics.")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8] if files else None


def _targets(node: Any) -> Iterator[str]:
    if isinstance(node, Mapping):
        if "_target_" in node:
            yield str(node["_target_"])
        node = [node[key] for key in sorted(node)]
    if isinstance(node, list):
        for each in node:
            yield from _targets(each)


def _file_of(target: str) -> Path | None:
    while target and target not in sys.modules:
        target = target.rpartition(".")[0]
    file = getattr(sys.modules.get(target), "__file__", None)
    return Path(file) if file and Path(file).is_file() else None


def pack(solver: Any, config_dir: ConfigDir) -> bytes:
    """Pickle a solver or a rule. Modules in or beside a config folder go with it, for workers that lack those files."""
    modules = [] if config_dir is None else list(_modules_near(Path(config_dir).resolve()))
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:
        raise InputError(f"your code cannot be sent to a worker: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _modules_near(folder: Path) -> Iterator[ModuleType]:
    places = str(folder), str(folder.parent)
    for name, module in list(sys.modules.items()):
        if "." in name or name == "heuristics" or getattr(module, "__name__", None) != name:
            continue
        homes = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        if any(home.startswith(places) and str(Path(home).parent) in places for home in homes):
            yield module
