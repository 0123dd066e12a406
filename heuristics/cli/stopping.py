"""Ctrl-C, and SIGTERM, with which batch queues and containers stop a job. Both save what there is."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


@contextmanager
def _handling(signals: Iterable[signal.Signals], handler: Any) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in (signals if is_main else ())}
    try:
        yield
    finally:
        for number, former in before.items():
            signal.signal(number, former)


def sigterm_as_ctrl_c() -> AbstractContextManager[None]:
    """In the block, SIGTERM raises KeyboardInterrupt."""
    return _handling([signal.SIGTERM], signal.default_int_handler)


def uninterrupted() -> AbstractContextManager[None]:
    """Ignore both in the block, so that an impatient second one cannot lose a plan that is being saved."""
    return _handling([signal.SIGINT, signal.SIGTERM], signal.SIG_IGN)


@contextmanager
def postponed() -> Iterator[None]:
    """Hold both back until the block ends. An import that is interrupted can swallow the signal, or fail obscurely."""
    received: list[int] = []
    with _handling([signal.SIGINT, signal.SIGTERM], lambda number, _: received.append(number)):
        yield
    for number in received:
        signal.raise_signal(number)


def is_interruption(error: BaseException | None) -> bool:
    """Whether an error is Ctrl-C, or was caused by it, as when it interrupts the loading of a library."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def report_interruption() -> int:
    """Say that the command was stopped, and return the exit code for that."""
    print("interrupted", file=sys.stderr)
    return 130
