"""A user's own solvers, operators and settings: noticing that their code changed, and sending it to workers.

The file that a `_target_` names is part of a run's hash, and so are the user's files that it imports, from beside it or
from the config folder. A report shows two versions as `code=HASH`, or for a rule, a constraint or a cost as
`rule_code=HASH`. A stored run that has no hash of its imports is taken to have been made with those that it is first
resumed with.
"""

import ast
import atexit
import hashlib
import importlib
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from heuristics.config import ConfigDir
from heuristics.errors import InputError

Sources = dict[str, bytes]  # by their paths from a folder on `sys.path`


def code_hash(node: Any) -> str | None:
    """A hash of the files that a config node's `_target_`s name, or None if it uses no code of the user's."""
    return _hash([file for _, file in _named_files(node)])


def helpers_hash(node: Any, config_dir: ConfigDir) -> str | None:
    """The same for the user's other files that those import, directly or not."""
    named = {file for _, file in _named_files(node)}
    return _hash(sorted(_own_files(node, config_dir).keys() - named))


def sources(node: Any, config_dir: ConfigDir) -> Sources:
    """All those files, unless they are installed, for workers that lack them."""
    files = _own_files(node, config_dir).items()
    return {file.relative_to(root).as_posix(): file.read_bytes() for file, root in files if not _is_installed(root)}


def pack(solver: Any) -> bytes:
    """Pickle a solver."""
    try:
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:
        raise InputError(f"your code cannot be sent to a worker: {error}") from None


class Inbox:
    """In a worker: makes the sources of the task in hand importable, in place of those of the one before."""

    def __init__(self) -> None:
        self._sources: Sources = {}
        self._folder = ""

    def receive(self, files: Sources) -> None:
        """Write the files to a folder at the front of `sys.path`, unless they are there already."""
        if not files or files == self._sources:
            return
        if self._folder:
            sys.path.remove(self._folder)
            shutil.rmtree(self._folder, ignore_errors=True)
        tops = {Path(name).parts[0].removesuffix(".py") for name in (*files, *self._sources)}
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            del sys.modules[name]
        self._sources, self._folder = files, tempfile.mkdtemp(prefix="rationalize-")
        atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        for name, content in files.items():
            (path := Path(self._folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        sys.path.insert(0, self._folder)
        importlib.invalidate_caches()


def _hash(files: list[Path]) -> str | None:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8] if files else None


def _targets(node: Any) -> Iterator[str]:
    if isinstance(node, Mapping):
        if "_target_" in node:
            yield str(node["_target_"])
        node = [node[key] for key in sorted(node)]
    if isinstance(node, list):
        for each in node:
            yield from _targets(each)


def _named_files(node: Any) -> Iterator[tuple[str, Path]]:
    """The module and the file of each target that is the user's. They have been imported."""
    for target in _targets(node):
        module = "" if target.startswith("heuristics.") else target.partition(":")[0]
        while module and module not in sys.modules:
            module = module.rpartition(".")[0]
        if (file := getattr(sys.modules.get(module), "__file__", None)) and Path(file).is_file():
            yield module, Path(file)


def _own_files(node: Any, config_dir: ConfigDir) -> dict[Path, Path]:
    """The named files and what they import from beside them or from the config folder, each with its root folder."""
    near = [] if config_dir is None else [Path(config_dir).resolve(), Path(config_dir).resolve().parent]
    found: dict[Path, Path] = {}
    for target, named in _named_files(node):
        home = named.parents[target.count(".") + (named.stem == "__init__")]
        waiting = list(_with_parents(target))
        while waiting:
            module = waiting.pop()
            top = module.partition(".")[0]
            # Of what is installed, only the target's own package counts as the user's.
            roots = near if _is_installed(home) and top != target.partition(".")[0] else [home, *near]
            for root, file in list(_files_of(module, roots))[:1] if top != "heuristics" else ():
                if file not in found:
                    found[file] = root
                    waiting += _imports(file, module)
    return found


def _is_installed(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages") or folder == Path(sysconfig.get_path("stdlib"))


def _files_of(module: str, roots: list[Path]) -> Iterator[tuple[Path, Path]]:
    for root in roots:
        path = root.joinpath(*module.split("."))
        yield from ((root, file) for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file())


def _with_parents(module: str) -> Iterator[str]:
    while module:
        yield module
        module = module.rpartition(".")[0]


def _imports(file: Path, module: str) -> Iterator[str]:
    """Every module that a file may import, within its functions too."""
    package = module.split(".") if file.stem == "__init__" else module.split(".")[:-1]
    with suppress(SyntaxError):  # the run that imports the file says so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = [*package[: len(package) + 1 - node.level]] if node.level else []
                names = [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
            else:
                continue
            yield from (each for name in names for each in _with_parents(name))
