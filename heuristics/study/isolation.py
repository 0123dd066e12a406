"""Run tasks in worker processes that each have a pool to themselves.

A shared pool breaks as a whole when one process dies, and cannot say whose run it was. Here a death costs one run.
"""

import multiprocessing
import os
import re
import signal
import tempfile
import threading
import uuid
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from heuristics.study.task import Record, Task, execute, failure

_IDLE_SECONDS = 300
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """Starts a process for each thread that calls at the same time, and reuses them."""

    def __init__(self) -> None:
        self._idle: list[ProcessPoolExecutor] = []
        self._all: list[ProcessPoolExecutor] = []
        self._lock = threading.Lock()
        self._closed = False
        # Nothing is ever sent. Workers hold the first end, which breaks when this process ends, on any system.
        self._lifeline = multiprocessing.Pipe(duplex=False)

    def __call__(self, task: Task) -> Record:
        log = Path(tempfile.gettempdir(), f"rationalize-{uuid.uuid4().hex}.log")
        try:
            return self._execute(task, log)
        finally:
            log.unlink(missing_ok=True)

    def _execute(self, task: Task, log: Path) -> Record:
        with self._lock:
            if self._closed:
                raise RuntimeError("the sweep has ended")
            if not self._idle:
                start = {"initializer": _serve, "initargs": self._lifeline[:1], "env": _ONE_THREAD}
                self._all.append(ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, **start))
                self._idle.append(self._all[-1])
            pool = self._idle.pop()
            try:
                future = pool.submit(execute, task, log)
            except BrokenProcessPool:  # it died while idle, which is no fault of this run
                future = None
        if future is None:
            return self._execute(task, log)
        try:
            record: Record = future.result()
        except BrokenProcessPool as error:
            if log.exists() and (where := log.read_text(errors="replace")):
                cause = f"ended at the hard limit of {task.hard_seconds:g} s, since the solver had not returned"
                return failure(task, cause, where)
            how = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            cause = f"the worker died with {how[1]}" if how else "the worker died"
            return failure(task, cause + (", perhaps for lack of memory" if "SIGKILL" in cause else ""), str(error))
        self._idle.append(pool)
        return record

    def close(self) -> None:
        """End every process, busy or not."""
        with self._lock:
            self._closed = True
        for pool in self._all:
            pool.shutdown(kill_workers=pool not in self._idle)
        # A pool's feeder thread frees its semaphores as it ends. Cut off by exit, it leaves loky warning of a leak.
        for thread in threading.enumerate() if self._all else ():
            if thread.name == "QueueFeederThread":
                thread.join(1)


def _serve(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


_OF_CLUSTER_WORKER = Processes()


def on_cluster_worker(task: Task) -> Record:
    """Run a task in a child of a Dask worker, whose threads would otherwise share the GIL and the global generators."""
    # A daemon may have no children, lest they be orphaned; these watch their parent.
    multiprocessing.current_process().daemon = False
    return _OF_CLUSTER_WORKER(task)
