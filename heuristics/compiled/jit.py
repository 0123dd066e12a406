"""How kernels are compiled: cached on disk, and free of the GIL so that threads run them side by side."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload

from heuristics.compiled.cache import keep_on_disk
from heuristics.compiled.fingerprint import note_implementation
from heuristics.compiled.record import Record

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,  # without Numba's runtime a kernel cannot allocate, and skips an atomic count per array passed
    "no_cfunc_wrapper": True,
    "fastmath": {"reassoc", "contract", "nsz"},  # lets sums vectorise, and still honours inf and NaN
    "forceinline": False,  # or it would be inherited from the first caller
}


def _compiler(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Function], Function], numba.njit(**_OPTIONS | options))


def kernel(function: Function) -> Function:
    """A kernel that Python calls. The cache holds it with all that it calls."""
    compiled = _compiler()(function)
    keep_on_disk(compiled)
    return compiled


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return _compiler(no_cpython_wrapper=True)(function)


def calls_blas(function: Function) -> Function:
    """An inner kernel that uses `np.dot`, which needs the runtime."""
    return _compiler(no_cpython_wrapper=True, _nrt=True)(function)


def inlined(function: Function) -> Function:
    """A few lines that are compiled into their callers."""
    return _compiler(no_cpython_wrapper=True, forceinline=True)(function)


def pasted(function: Function) -> Function:
    """Source that is pasted into its callers: for one that returns a slice, or that only links larger kernels."""
    return _compiler(inline="always")(function)


def _marker(*attributes: str) -> Callable[[], None]:
    """A call that gives the kernel it stands in these attributes of LLVM's."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for attribute in attributes:
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return cast(Callable[[], None], intrinsic(lambda typing_context: (numba.types.none(), mark)))


compact = _marker("noinline", "optsize")
"""Call this in a kernel with no loop worth vectorising. It is not unrolled or copied, and compiles much sooner."""


@intrinsic  # type: ignore[untyped-decorator]
def call_c(typing_context: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    """In a kernel, call the C function at an address, which takes three doubles and returns one."""

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.float64(numba.int64, numba.float64, numba.float64, numba.float64), call


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """In a kernel, the place of an integer's lowest bit that is set."""

    def count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return word(word), count


def implements(generic: Callable[..., Any], kind: type[Record]) -> Callable[[Function], Function]:
    """In a kernel, a call of `generic` whose first argument is a record of this kind runs the decorated function."""

    def register(function: Function) -> Function:
        def choose(*arguments: Any) -> Function | None:
            return function if arguments[0].label == kind.__name__ else None

        overload(generic, jit_options=_OPTIONS, strict=False)(choose)
        note_implementation(generic, kind.__name__, function)
        return function

    return register


def compiled_for(function: Function, *examples: Any) -> Function:
    """Compile or load a kernel for arguments of these types.

    What is returned skips Numba's look-up of types, and so must be given the very same ones.
    """
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


def constant(number: int) -> Any:
    """An integer to pass between kernels. For a plain one, Numba compiles the callee again for that very value."""
    return np.int64(number)
