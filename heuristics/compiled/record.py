"""Records: dataclasses that kernels take by reference.

Numba copies a named tuple of forty arrays at every call, and counts references to its own classes with atomic
operations. Either costs more than a move does. A record is one pointer to a block of words, which holds its numbers and
the address and shape of each of its arrays. Python owns that memory, so a kernel must not return a view of it.
"""

import hashlib
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, cast, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

_NUMBERS = {int: types.int64, bool: types.int64, float: types.float64}
_WORD = ir.IntType(64)


class RecordType(types.Type):  # type: ignore[misc]
    """Numba's view of a record: the type of each member, and the word at which it starts."""

    def __init__(self, label: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.label, self.members = label, dict(members)
        sizes = [1 + getattr(kind, "ndim", 0) for _, kind in members]
        self.offsets = dict(zip(self.members, np.cumsum([0, *sizes]).tolist(), strict=False))
        self.words = sum(sizes)
        # The name tells types apart, in the cache too. It is short since it is part of every kernel's symbol.
        super().__init__(f"{label}_{hashlib.sha256(repr([(n, str(k)) for n, k in members]).encode()).hexdigest()[:12]}")


_record_type = cache(RecordType)


@dataclass_transform(eq_default=False)
class Record:
    """Subclasses declare fields, as dataclasses do. Only the numbers may be assigned to, in Python or in a kernel."""

    def __init_subclass__(cls) -> None:
        dataclass(cls, eq=False, repr=False)
        for name in cls.__annotations__.keys() & vars(cls).keys():
            delattr(cls, name)  # a default would hide the number in the record's own block

    def __post_init__(self) -> None:
        values = {each.name: vars(self)[each.name] for each in fields(cast(Any, self))}
        members = tuple((each.name, _type_of(each.type, values[each.name])) for each in fields(cast(Any, self)))
        kind = _record_type(type(self).__name__, members)
        words = np.zeros(kind.words, dtype=np.int64)
        numbers: dict[str, Any] = {}
        for name, member in members:
            value, at = values[name], kind.offsets[name]
            if isinstance(value, Record):
                words[at] = value._address
            elif isinstance(member, types.Array):
                words[at : at + 1 + value.ndim] = value.ctypes.data, *value.shape
            else:
                numbers[name] = words[at : at + 1].view(member.name).data
                numbers[name][0] = vars(self).pop(name)
        vars(self).update(_numba_type_=kind, _words=words, _address=words.ctypes.data, _numbers=numbers)

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_numbers"][name][0]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        if "_numbers" in vars(self):
            self._numbers[name][0] = value
        else:
            vars(self)[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has other addresses, so it is built afresh."""
        return type(self), tuple(getattr(self, each.name) for each in fields(cast(Any, self)))


def _type_of(declared: Any, value: Any) -> Any:
    if declared in _NUMBERS:
        return _NUMBERS[declared]
    if isinstance(value, Record):
        return value._numba_type_
    assert value.flags.c_contiguous, "kernels take their arrays in C order"
    return _array_type(value.dtype, value.ndim)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


@extending.register_model(RecordType)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.unbox(RecordType)  # type: ignore[untyped-decorator]
def _unbox(kind: RecordType, record: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(record, "_address")
    pointer = c.builder.inttoptr(c.pyapi.long_as_longlong(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return kind.members.get(name)


@extending.lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    member = kind.members[name]

    def word(after: int = 0) -> Any:
        loaded = builder.load(builder.gep(record, [_WORD(kind.offsets[name] + after)]))
        if not isinstance(member, types.Number):  # it never changes, so loops need not read it again
            loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(member, types.Number):
        return builder.bitcast(word(), context.get_value_type(member))
    if isinstance(member, RecordType):
        return builder.inttoptr(word(), _WORD.as_pointer())
    array = context.make_array(member)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(member.dtype))
    shape, strides = [word(1 + axis) for axis in range(member.ndim)], [_WORD(size)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@extending.lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (record, value) = signature.args, arguments
    value = context.cast(builder, value, given, kind.members[name])
    builder.store(builder.bitcast(value, _WORD), builder.gep(record, [_WORD(kind.offsets[name])]))
