"""What we assume of libraries beyond their public interfaces. The tests of the kernel cache hold Numba's part.

pyproject.toml bounds these libraries. Raise a bound once the tests pass on the new version. We rely on:

- Numba's extension API for records, its compiler events, a function's cache object, and how it serialises code;
- joblib's copy of loky, with the message about a dead worker, and its Dask backend's `submit`;
- Hydra's override parser, its search path, and loading one file by name;
- python-calamine giving a sheet's rows from the first, but its columns from the first that is used.
"""

import inspect
import os
import subprocess
import sys
import time

import numpy as np
import openpyxl
import psutil
import pytest
from python_calamine import CalamineWorkbook

from heuristics.config import read_named, with_hydra
from heuristics.study.statistics import compare_scores


def test_calamine_gives_the_empty_rows_above_but_not_the_columns_to_the_left(tmp_path):
    book = openpyxl.Workbook()
    book.active["C3"], book.active["D5"] = "a", "b"
    book.save(tmp_path / "book.xlsx")
    sheet = CalamineWorkbook.from_path(str(tmp_path / "book.xlsx")).get_sheet_by_index(0)
    assert sheet.start == (2, 2)
    assert list(sheet.iter_rows()) == [["", ""], ["", ""], ["a", ""], ["", ""], ["", "b"]]


def test_hydra_takes_a_folder_on_its_search_path_and_loads_a_file_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "space").mkdir()
    (tmp_path / "space/mine.yaml").write_text("a: 1")
    with with_hydra(tmp_path):
        assert read_named("space", "mine") == {"a": 1}


def test_joblibs_dask_backend_is_called_through_submit_with_a_batch():
    from joblib._dask import DaskDistributedBackend
    from joblib.parallel import BatchedCalls

    assert list(inspect.signature(DaskDistributedBackend.submit).parameters) == ["self", "func", "callback"]
    assert BatchedCalls([(abs, (1,), {})], (None, None)).items == [(abs, (1,), {})]


def test_loky_names_the_exit_code_of_a_dead_worker():
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    with ProcessPoolExecutor(1, env={"SET_BY_LOKY": "1"}) as pool:
        assert pool.submit(os.getenv, "SET_BY_LOKY").result() == "1"
        death = pool.submit(os._exit, 7)
        with pytest.raises(BrokenProcessPool, match=r"exit codes of the workers are \{EXIT\(7\)\}"):
            death.result()


def test_a_busy_worker_ends_with_its_parent(tmp_path):
    (tmp_path / "endless.py").write_text(
        "import os, time\ndef run(problem, run):\n    open(f'{os.getpid()}.pid', 'w').close()\n    time.sleep(3600)\n"
    )
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/endless.yaml").write_text("_target_: endless.run\n")
    words = ["sweep", "campania", "solver=endless", "jobs=2", "seed=0,1", "--config-dir", ".", "--out", "runs"]
    with subprocess.Popen(
        [sys.executable, "-m", "heuristics", *words], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as sweep:
        while len(files := list(tmp_path.glob("*.pid"))) < 2 and sweep.poll() is None:
            time.sleep(0.05)
        workers = [psutil.Process(int(file.stem)) for file in files]
        sweep.kill()
    assert len(workers) == 2
    while any(map(_is_alive, workers)):  # one that lived on would sleep past pytest's limit
        time.sleep(0.05)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_scipy_gives_wilcoxons_exact_p_with_ties():
    """Of the 2^7 ways to sign these ranks, four have a sum of at most 2, on each side."""
    differences = np.array([-1.0, 1, 1, 2, 2, 3, 3])
    assert compare_scores("ab", np.column_stack([0 * differences, differences])).pairs[0].p == 8 / 128
