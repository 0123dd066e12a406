"""How kernels are compiled: cached on disk, and free of the GIL so that threads run them side by side."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDER = {"reassoc", "contract", "nsz"}  # lets sums vectorise, and still honours inf and NaN


def _compiler(**options: Any) -> Callable[[Function], Function]:
    # Without Numba's runtime (_nrt) a kernel cannot allocate, and skips an atomic reference count per array passed.
    fixed = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Callable[[Function], Function], numba.njit(**fixed | options))


def kernel(function: Function) -> Function:
    """A kernel that Python calls."""
    return _compiler()(function)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return _compiler(no_cpython_wrapper=True, fastmath=_REORDER)(function)


def calls_blas(function: Function) -> Function:
    """An inner kernel that uses `np.dot`, which needs the runtime."""
    return _compiler(no_cpython_wrapper=True, _nrt=True)(function)


def inlined(function: Function) -> Function:
    """A few lines that are compiled into their callers."""
    return _compiler(inline="always")(function)


def constant(number: int) -> Any:
    """An integer to pass between kernels. For a plain one, Numba compiles the callee again for that very value."""
    return np.int64(number)
