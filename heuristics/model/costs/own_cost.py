"""A user's own cost of added capacity, as a C function that the evaluator and the search's kernels both call."""

import ctypes
import time
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from inspect import isfunction, signature
from typing import Any

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Floats
from heuristics.model.own_parts import resolved_function
from heuristics.model.tolerances import ROUNDING

_C_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)
_SIGNATURE = "float64(float64, float64, float64)"


class OwnCost:
    """`function(added, unit_cost, capacity)` is the cost at one offer, and is asked only where `added` is above 0.

    `given` is that function, or a mapping of its import path, `_target_`, and further arguments. `address` is that of
    the C function.
    """

    def __init__(self, given: Any) -> None:
        self._given, (function, arguments) = given, resolved_function("capacity_cost", given)
        function = getattr(function, "py_func", function)  # one that the user has compiled is compiled again here
        self._function = partial(function, **arguments)
        try:
            signature(self._function).bind(1.0, 1.0, 1.0)
        except (TypeError, ValueError) as error:
            raise InputError(f"capacity_cost must take (added, unit_cost, capacity): {error}") from None
        self._checked(1.0, 1.0, 1.0)
        began = time.perf_counter()
        compiled = _compiled(function, tuple(arguments.items())) if _is_plain(function, arguments) else None
        self.compile_seconds = time.perf_counter() - began
        if compiled is None:
            advice = "a plain function of numbers, which uses `math`, runs about a hundred times faster"
            warnings.warn(f"Numba cannot compile this capacity_cost, so it runs in Python; {advice}", stacklevel=2)
        self._callback: Any
        self._many: Callable[..., Floats]
        self._callback, self._many = compiled or (
            _C_FUNCTION(self._or_infinite),
            np.vectorize(self._checked, otypes=[float]),
        )
        self.address: int = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCost, (self._given,)

    def __call__(self, added: Floats, unit_cost: Floats, capacity: Floats) -> Floats:
        """(..., n): the cost at each offer. A sum that rounding has put just above a step counts as on it."""
        where = added > 0
        unit_cost, capacity = (np.broadcast_to(each, added.shape)[where] for each in (unit_cost, capacity))
        arguments = (
            np.maximum(added[where] - ROUNDING * capacity, added[where] / 2) * (1 - ROUNDING),
            unit_cost,
            capacity,
        )
        costs = np.zeros(added.shape)
        costs[where] = found = self._many(*arguments)
        for place in np.flatnonzero(~(np.isfinite(found) & (found >= 0)))[:1]:
            self._checked(*(float(each[place]) for each in arguments))
            raise InputError(f"capacity_cost gave {found[place]} once compiled; expected a finite number, 0 or more")
        return costs

    def _checked(self, added: float, unit_cost: float, capacity: float) -> float:
        call = f"capacity_cost({added:g}, {unit_cost:g}, {capacity:g})"
        try:
            cost = float(self._function(added, unit_cost, capacity))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from None
        if not 0 <= cost < np.inf:
            raise InputError(
                f"{call} gave {cost}; expected a finite number, 0 or more. To forbid growth, use max_expansion"
            )
        return cost

    def _or_infinite(self, *arguments: float) -> float:
        """A kernel cannot take an exception. It avoids the plan, and the evaluator raises if it meets one like it."""
        try:
            return self._checked(*arguments)
        except Exception:
            return np.inf


def _is_plain(function: Any, arguments: Mapping[str, Any]) -> bool:
    return isfunction(function) and all(isinstance(each, int | float) for each in arguments.values())


def _compiled(function: Any, arguments: tuple[tuple[str, float], ...]) -> tuple[Any, Any] | None:
    """The C function and a ufunc, or None. Numba freezes the numbers that a function reads, so they are in the key."""
    outer = [cell.cell_contents for cell in function.__closure__ or ()]
    outer += [function.__globals__.get(name) for name in function.__code__.co_names]
    frozen = tuple(each.tobytes() if isinstance(each, np.ndarray) else repr(each) for each in outer)
    return _compile(function, arguments, frozen)


@lru_cache(maxsize=64)
def _compile(function: Any, arguments: tuple[tuple[str, float], ...], _: object) -> tuple[Any, Any] | None:
    import numba

    bound = signature(function).bind(0.0, 0.0, 0.0, **dict(arguments))
    bound.apply_defaults()
    inner, rest = numba.njit(error_model="numpy")(function), tuple(bound.arguments.values())[3:]

    def cost(added: float, unit_cost: float, capacity: float) -> Any:
        return inner(added, unit_cost, capacity, *rest)

    try:
        compiled = numba.cfunc(_SIGNATURE)(cost)
        callback = compiled.ctypes
        callback.owner = compiled  # the machine code lives as long as this does
        return callback, numba.vectorize([_SIGNATURE])(cost)
    except (numba.core.errors.NumbaError, numba.core.errors.UnsupportedBytecodeError, TypeError):
        return None
