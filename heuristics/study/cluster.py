"""joblib's Dask backend, adjusted so that a sweep neither stalls nor falls back to this machine."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from distributed import Client
from joblib._dask import DaskDistributedBackend

from heuristics.errors import InputError
from heuristics.study.task import Record, failure


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    def __init__(self, client: Client) -> None:
        super().__init__(client=client)
        self._unanswered: dict[object, Callable[[BaseException], None]] = {}

    def watch(self, finished: threading.Event) -> None:
        """Fail every task in hand once the scheduler is gone: one that was being sent just then gets no answer."""
        while not finished.wait(0.5):
            for fail in list(self._unanswered.values()) if self.client.status != "running" else ():
                fail(OSError("lost the scheduler"))

    def effective_n_jobs(self, n_jobs: int) -> int:
        """joblib takes 1 to mean the calling process, and gives up on 0, which is a batch queue's usual start."""
        self.require_scheduler()
        return max(sum(self.client.nthreads().values()), 2)

    def require_scheduler(self) -> None:
        """Raise OSError if the scheduler is gone, after which every run would seem to fail."""
        if self.client.status != "running":
            raise OSError("lost the Dask scheduler. Stored runs are safe; the same command will run the rest")

    def submit(self, func: Any, callback: Callable[[list[Record]], None]) -> Any:
        """Call back for a task that Dask gives up on, too: joblib would wait for it for ever."""
        ticket = object()

        def answer(records: list[Record]) -> None:
            if self._unanswered.pop(ticket, None):
                callback(records)

        def fail(error: BaseException) -> None:
            cause = f"the cluster gave up on the run: {type(error).__name__}: {error}"
            answer([failure(arguments[0], cause) for _, arguments, _ in func.items])

        def on_error(done: Future[Any]) -> None:
            if error := done.exception():
                fail(error)

        self._unanswered[ticket] = fail
        future = super().submit(func, lambda out: answer(out) if isinstance(out, list) else fail(_as_error(out)))
        future.add_done_callback(on_error)
        return future


def _as_error(out: Any) -> BaseException:
    """A cancelled task gives an exception, and one that raised gives joblib's wrapper of it."""
    return out if isinstance(out, BaseException) else RuntimeError(out)


@contextmanager
def connected(address: str, say: Callable[[str], None]) -> Iterator[Any]:
    """A joblib backend on the scheduler at `address`."""
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cluster={address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            say(f"{address} has no workers yet; waiting for them")
        backend, finished = _Backend(client), threading.Event()
        threading.Thread(target=backend.watch, args=(finished,), daemon=True).start()
        try:
            yield backend
        finally:
            finished.set()
