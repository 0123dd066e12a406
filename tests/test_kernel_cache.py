"""The kernel cache never runs the wrong code. The kernels here are tiny, and spread over files as the real ones are."""

import importlib
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import heuristics
from heuristics.compiled import cache, fingerprint, loading
from heuristics.compiled.jit import kernel
from heuristics.compiled.record import record_at

SOURCES = {
    "numbers": """
from enum import IntEnum
import numpy as np
BASE = 1
STEP = 2
TABLE = np.array([3, 4])
UNUSED = 5
class Column(IntEnum):
    LAST = 1
""",
    "generic": """
def weigh(record):
    raise NotImplementedError
""",
    "callee": """
from heuristics.compiled.jit import inner, trailing_zeros
from tiny import numbers
from tiny.numbers import BASE, TABLE, Column
DERIVED = BASE * 10
@inner
def helper(word, extra=0):
    return trailing_zeros(word) + DERIVED + numbers.STEP + TABLE[Column.LAST.value] + extra
def report():
    return "a report"
""",
    "family": """
from heuristics.compiled.jit import implements
from heuristics.compiled.record import Record
from tiny.generic import weigh
class Light(Record):
    weight: int
class Heavy(Record):
    weight: int
class Holder(Record):
    held: Record
@implements(weigh, Light)
def light(record):
    return record.weight * 100
@implements(weigh, Heavy)
def heavy(record):
    return record.weight * 1000
""",
    "top": """
from heuristics.compiled.jit import kernel
from tiny.callee import helper
from tiny.generic import weigh
@kernel
def total(holder):
    return helper(40) + weigh(holder.held)
""",
}
LIGHT, HEAVY = 119, 1019  # what `total` gives for each kind of record


class Tiny:
    """The package of SOURCES on disk, with a cache of its own."""

    def __init__(self, home):
        self.source, self.folder = home / "tiny", home / "cache" / "rationalize"
        self.source.mkdir()
        for name, text in SOURCES.items():
            (self.source / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        file = self.source / f"{name}.py"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self, kind="Light"):
        """The kernel and an argument for it, imported afresh."""
        self.forget()
        family = importlib.import_module("tiny.family")
        return importlib.import_module("tiny.top").total, family.Holder(getattr(family, kind)(1))

    def run(self, kind="Light"):
        """The kernel's result, and whether it came from the cache."""
        total, holder = self.load(kind)
        return total(holder), bool(total.stats.cache_hits)

    def fingerprint(self):
        total, holder = self.load()
        return fingerprint.fingerprint(total, [numba.typeof(holder)])

    def files(self):
        return set(self.folder.glob("*"))


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    package = Tiny(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache misses two edits in one second
    monkeypatch.setattr(cache, "_folder", lambda: package.folder)
    yield package
    package.forget()


@pytest.mark.parametrize(
    "edit",
    [
        ("top", "helper(40)", "helper(48)"),
        ("callee", "+ extra", "- extra"),
        ("callee", "extra=0", "extra=1"),
        ("callee", "import inner,", "import inlined as inner,"),
        ("numbers", "BASE = 1", "BASE = 2"),
        ("numbers", "STEP = 2", "STEP = 2.0"),
        ("numbers", "[3, 4]", "[3, 5]"),
        ("numbers", "LAST = 1", "LAST = 0"),
        ("family", "* 100\n", "* 200\n"),
        ("family", "class Light(Record):\n    weight: int", "class Light(Record):\n    weight: float"),
    ],
    ids=lambda edit: edit[2],
)
def test_the_fingerprint_covers_all_that_ends_up_in_a_kernel(tiny, edit):
    before = tiny.fingerprint()
    tiny.edit(*edit)
    assert tiny.fingerprint() != before


def test_the_fingerprint_covers_the_extensions_and_numba(tiny, monkeypatch):
    found = {tiny.fingerprint()}
    for owner, name, value in (
        (fingerprint, "_EXTENSIONS", ["other"]),
        (numba, "__version__", "0"),
        (numba.config, "BOUNDSCHECK", 2),
    ):
        monkeypatch.setattr(owner, name, value)
        found.add(tiny.fingerprint())
    assert len(found) == 4


def test_a_kernel_that_finds_records_by_their_addresses_can_be_cached():
    first, second = numba.njit(lambda like: record_at(like, 8)), numba.njit(lambda like: record_at(like, 16))
    assert fingerprint.fingerprint(first, ()) != fingerprint.fingerprint(second, ())


def test_the_fingerprint_leaves_out_the_rest(tiny):
    before = tiny.fingerprint()
    tiny.edit("numbers", "UNUSED = 5", "UNUSED = 6")
    tiny.edit("callee", "a report", "another report")
    tiny.edit("top", "@kernel", "# A comment moves the lines.\n@kernel")
    tiny.edit("family", "* 1000", "* 2000")
    assert tiny.fingerprint() == before


def test_another_process_loads_the_kernel_until_a_constant_in_another_file_changes(tiny):
    def in_another_process():
        code = (
            "from tiny.family import *; from tiny.top import total;"
            "print(total(Holder(Light(1))), len(total.stats.cache_hits))"
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tiny.folder.parent)}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tiny.source.parent, env=environment, text=True)

    assert tiny.run() == (LIGHT, False)
    assert in_another_process() == f"{LIGHT} 1\n"
    tiny.edit("numbers", "BASE = 1", "BASE = 2")
    assert tiny.run() == (LIGHT + 10, False)


def test_a_file_that_is_damaged_or_holds_another_kernel_is_not_run(tiny):
    tiny.run()
    (light,) = tiny.files()
    assert tiny.run("Heavy") == (HEAVY, False)
    (heavy,) = tiny.files() - {light}
    whole = light.read_bytes()
    for content in heavy.read_bytes(), whole[:600] + bytes(512) + whole[1112:], b"":
        light.write_bytes(content)
        assert tiny.run() == (LIGHT, False)
    assert tiny.run() == (LIGHT, True)


def test_a_failed_write_leaves_nothing_to_load(tiny, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    tiny.run()
    before = tiny.files()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert (tiny.run("Heavy"), tiny.files()) == ((HEAVY, False), before)
    assert tiny.run("Heavy") == (HEAVY, False)


def test_an_edit_after_the_import_does_not_file_old_code_as_new(tiny):
    total, holder = tiny.load()
    tiny.edit("callee", "BASE * 10", "BASE * 20")
    assert (total(holder), tiny.run()) == (LIGHT, (LIGHT + 10, False))


def test_a_constant_that_changes_while_the_program_runs_ends_the_caching(tiny, caplog):
    total, holder = tiny.load()
    total(holder)
    sys.modules["tiny.numbers"].STEP = 3  # `helper` is compiled already, and keeps the old value
    total(type(holder)(sys.modules["tiny.family"].Heavy(1)))
    assert (len(tiny.files()), "total is not cached" in caplog.text) == (1, True)


def test_a_value_that_cannot_be_described_gives_no_fingerprint(tiny):
    tiny.edit("numbers", "STEP = 2", "STEP = object()")
    with pytest.raises(fingerprint.NoFingerprintError, match="of type object"):
        tiny.fingerprint()


def test_the_files_that_have_gone_unused_for_longest_are_deleted(tiny, monkeypatch):
    tiny.run()
    (used,) = tiny.files()
    size = used.stat().st_size
    stale, draft, recent, foreign = (tiny.folder / name for name in ("a.kernel", ".b.tmp", "c.kernel", "notes.txt"))
    for moment, file in enumerate([used, foreign, stale, draft, recent]):
        if file != used:
            file.write_bytes(bytes(size))
        os.utime(file, (moment, moment))
    monkeypatch.setattr(cache, "_MOST_BYTES", 3.5 * size)
    tiny.run()
    tiny.run("Heavy")
    assert tiny.files() & {used, stale, draft, recent, foreign} == {used, recent, foreign}


def test_a_kernel_that_is_passed_as_an_argument_counts_too():
    def adding(amount):
        return numba.njit(lambda: amount)

    caller = kernel(lambda callee: callee())
    callees = [adding(amount) for amount in (1, 1, 2)]
    found = [fingerprint.fingerprint(caller, [numba.typeof(callee)]) for callee in callees]
    assert found[0] == found[1] != found[2]


def test_every_real_kernel_has_a_fingerprint_and_numba_is_extended_in_one_folder():
    home, kernels = Path(heuristics.__file__).parent, set()
    for module in pkgutil.walk_packages([str(home)], "heuristics."):
        source = Path(importlib.util.find_spec(module.name).origin).read_text(encoding="utf-8")
        if not module.name.startswith("heuristics.compiled"):
            assert not re.search(r"numba\.extending|from numba|llvmlite|cache=True", source), module.name
        if "heuristics.compiled.jit" in source:
            members = vars(importlib.import_module(module.name)).values()
            kernels |= {each for each in members if isinstance(each, fingerprint.Dispatcher)}
    assert len({fingerprint.fingerprint(each, []) for each in kernels}) == len(kernels) > 20
    for_records = [numba.njit(each) for listed in fingerprint._implementations.values() for _, each in listed]
    assert len({fingerprint.fingerprint(each, []) for each in for_records}) > 15


def test_with_no_home_and_read_only_sources_the_cache_is_private_or_absent(tmp_path, monkeypatch):
    def probe(folder):
        if not folder.name.startswith("rationalize-kernels"):
            raise PermissionError

    monkeypatch.setattr(cache, "probe", probe)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    folder = cache._folder.__wrapped__()
    assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path, 0o700)
    folder.chmod(0o777)
    assert cache._folder.__wrapped__() is None


def test_the_notice_says_what_is_compiled_and_is_not_given_for_a_cached_kernel(tiny, monkeypatch, caplog):
    def notices():
        monkeypatch.setattr(loading._Notice, "given", set())
        caplog.clear()
        problem = heuristics.Problem(heuristics.read_network("campania"), target=1)
        with loading.loading(heuristics.Run(problem, heuristics.Stop())):
            tiny.run()
        return [message.partition(";")[0] for message in caplog.messages]

    assert notices() == ["compiling the computation of loads for rule=probabilistic"]
    assert notices() == []
