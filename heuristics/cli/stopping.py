"""Ctrl-C, and SIGTERM, with which batch queues and containers stop a job. Both save what there is."""

import signal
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
