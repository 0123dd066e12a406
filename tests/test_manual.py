"""The manual's examples run as printed, and its links lead somewhere."""

import ast
import fnmatch
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from heuristics import suite
from heuristics.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
KEPT = ast.Import, ast.ImportFrom, ast.ClassDef, ast.FunctionDef
BRIEF = ["seed=0", "stop.evaluations=20", "reference_seconds=0", "jobs=1"]
SHORTER = {"sweep": [*BRIEF, "report=false"], "tune": [*BRIEF, "trials=1"], "solve": ["stop.evaluations=2000"]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})


def is_definition(node):
    """Whether a statement is an import, a class, a function or a constant."""
    is_constant = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper()
    return is_constant or isinstance(node, KEPT)


def commands(page):
    """The words of each `rationalize` line in a page's shell blocks."""
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rationalize")]


def test_the_readme_works_from_the_wheel(wheel_python, tmp_path):
    """The wheel has no compiled kernels yet, so its sweep is left to the next test."""
    typed = [words for words in commands("README.md") if words[0] != "sweep"]
    assert typed
    for words in typed:
        done = subprocess.run(
            [wheel_python.with_name("rationalize"), *words], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, (words, done.stderr)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) and page.name != "tutorial.md"], ids=lambda page: page.name
)
def test_commands(page, tmp_path, monkeypatch):
    """They run in a copy of the example folder, with the page's definitions as `my_rules.py` and `my_methods.py`.

    A YAML block is saved if the sentence before it names a file in `conf/`.
    Sweeps are cut short, unless RATIONALIZE_AS_TYPED is set. The tutorial has a test of its own.
    """
    shutil.copytree(ROOT / "experiments" / "own_operator", tmp_path, dirs_exist_ok=True)
    classes = [node for block in blocks(page, "python") for node in ast.parse(block).body if is_definition(node)]
    for module in ("my_rules.py", "my_methods.py"):
        (tmp_path / module).write_text("\n".join(map(ast.unparse, classes)))
    for name, content in re.findall(r"`(conf/[\w/]+.yaml)`:\s+```yaml\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        (tmp_path / name).write_text(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("heuristics.report.study.page._figures", lambda *_: ())  # slow, and tested elsewhere
    monkeypatch.setattr("sys.path", list(sys.path))
    for words in commands(page):
        if any(word.startswith("cluster=") for word in words):
            continue  # it needs the page's scheduler; tests/study/test_cluster.py runs it on one of its own
        assert main(words if os.environ.get("RATIONALIZE_AS_TYPED") else cut_short(words)) == 0, words


def cut_short(words):
    """A command with a tiny budget, and with one small instance in place of the families that it names."""
    patterns = [word for word in words if word.endswith("-*")]
    assert all(fnmatch.filter(suite(), pattern) for pattern in patterns)
    if words[0] in ("sweep", "tune"):  # their workers go by the real clock, so only the evaluations may end a run
        words = [re.sub(r"^stop\.seconds=[\d.]+$", "stop.seconds=3600", word) for word in words]
    small = ["paper-8x5"] if patterns or "experiment=claim" in words else []
    return [words[0], *small, *(word for word in words[1:] if word not in patterns), *SHORTER.get(words[0], [])]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
