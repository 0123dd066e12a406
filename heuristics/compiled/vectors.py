"""Vectors of sixteen numbers in kernels, for loops that are too short or too scattered for LLVM to vectorise itself.

LLVM splits them into as many instructions as the processor needs. No position is checked.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

WIDTH = 16
_LEAST = 1e-30  # a smaller product becomes 0, since processors are slow on numbers near the end of single precision


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@extending.register_model(_Vector)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    data = context.make_array(kind)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), context.get_value_type(_Vector(kind.dtype)).as_pointer())


@extending.intrinsic  # type: ignore[untyped-decorator]
def read(typing_context: Any, array: Any, first: Any) -> Any:
    """The vector that begins at a position of an array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _Vector(array.dtype)(array, types.int64), build


@extending.intrinsic  # type: ignore[untyped-decorator]
def write(typing_context: Any, array: Any, first: Any, vector: Any) -> Any:
    """Put a vector into an array, from a position on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _Vector(array.dtype)), build


@extending.intrinsic  # type: ignore[untyped-decorator]
def add(typing_context: Any, first: Any, second: Any) -> Any:
    """The sum of two vectors."""
    return first(first, first), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@extending.intrinsic  # type: ignore[untyped-decorator]
def multiply(typing_context: Any, first: Any, second: Any) -> Any:
    """The product of two vectors of numbers that are 0 or more."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments)
        is_kept = builder.fcmp_ordered(">", product, product.type([_LEAST] * WIDTH))
        return builder.select(is_kept, product, product.type([0.0] * WIDTH))

    return first(first, first), build


@extending.intrinsic  # type: ignore[untyped-decorator]
def minimum(typing_context: Any, first: Any, second: Any) -> Any:
    """The lesser of two vectors in each place."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return first(first, first), build
