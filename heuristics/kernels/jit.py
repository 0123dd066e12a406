"""How kernels are compiled: cached on disk, and free of the GIL so that threads run them side by side."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDER = {"reassoc", "contract", "nsz"}  # lets sums vectorise, and still honours inf and NaN


def _compiler(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Function], Function], numba.njit(cache=True, nogil=True, error_model="numpy", **options))


# Without Numba's runtime (_nrt) a kernel cannot allocate, and skips an atomic reference count on each array passed.
def kernel(function: Function) -> Function:
    """A kernel that Python calls."""
    return _compiler(_nrt=False)(function)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return _compiler(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=_REORDER)(function)


def inlined(function: Function) -> Function:
    """A few lines that are compiled into their callers."""
    return _compiler(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)(function)


def allocating(function: Function) -> Function:
    """A kernel that makes arrays of its own."""
    return _compiler(fastmath=_REORDER)(function)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if anything has to be compiled."""

    class Notice(event.Listener):  # type: ignore[misc]
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                message = "compiling kernels; this is done once, takes up to 30 s and is outside the time limit"
                logging.getLogger("heuristics").warning(message)
            self.given = True

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
