"""The layers of docs/architecture.md, held against the imports."""

import ast
import graphlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "heuristics"
LAYERS = (
    "version errors model data compiled reallocation milp decomposition search bounds solvers solving tradeoff "
    "objectives scheduling review checking config study report cli __init__ __main__"
)


def imports():
    """Each module's imports from the package, those within functions too."""
    modules = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    found = {}
    for module, path in modules.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
        found[module] = {name.removeprefix("heuristics.") for name in names if name.startswith("heuristics.")}
    return {module: names & modules.keys() for module, names in found.items()}


def test_each_layer_imports_only_from_those_above_it():
    layer = {name: number for number, name in enumerate(LAYERS.split())}
    pairs = [(module, other) for module, others in imports().items() for other in others]
    assert len(pairs) > 500
    assert [pair for pair in pairs if layer[pair[0].split(".")[0]] < layer[pair[1].split(".")[0]]] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
