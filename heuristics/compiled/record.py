"""Records: dataclasses that kernels take by reference.

Numba copies a named tuple of forty arrays at every call, and counts references to its own classes with atomic
operations. Either costs more than a move does. A record is one pointer to a block of words, which holds its numbers and
the address and shape of each of its arrays. Python owns that memory, so a kernel must not return a view of it.
"""

import hashlib
import struct
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import accumulate
from typing import Any, ClassVar, cast, dataclass_transform

import numba
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

_NUMBERS = {int: types.int64, bool: types.int64, float: types.float64}
_WORD = ir.IntType(64)


class RecordType(types.Type):  # type: ignore[misc]
    """Numba's view of a record: the type of each member, and the word at which it starts."""

    def __init__(self, label: str, members: dict[str, Any]) -> None:
        self.label, self.members = label, members
        codes = ["d" if kind == types.float64 else "q" * (1 + getattr(kind, "ndim", 0)) for kind in members.values()]
        self.format = "".join(codes)  # of the block, for `struct`
        self.offsets = dict(zip(members, accumulate(map(len, codes), initial=0), strict=False))
        # The name tells types apart, in the cache too. It is short since it is part of every kernel's symbol.
        digest = hashlib.sha256(repr([(name, str(kind)) for name, kind in members.items()]).encode()).hexdigest()
        super().__init__(f"{label}_{digest[:12]}")


@dataclass_transform(eq_default=False)
class Record:
    """Subclasses declare fields, as dataclasses do. Only the numbers may be assigned to, in Python or in a kernel.

    A field may hold None. A kernel that is given it as an argument is compiled without its branches for other values.
    """

    _declared: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(cls, eq=False, repr=False)
        cls._declared = {each.name: each.type for each in fields(cast(Any, cls))}
        for name, declared in cls._declared.items():
            if declared in _NUMBERS:
                setattr(cls, name, _Number(name))

    def __post_init__(self) -> None:
        own, words = vars(self), []
        variety: list[Any] = []
        for name, declared in self._declared.items():
            value = own[name]
            if declared in _NUMBERS:
                words.append(declared(own.pop(name)))
            elif value is None:
                words.append(0)
                variety.append(types.none)
            elif isinstance(value, Record):
                words.append(value._address)
                variety.append(value._numba_type_)
            else:
                assert value.flags.c_contiguous, "kernels take their arrays in C order"
                words += value.ctypes.data, *value.shape
                variety.append((value.dtype, value.ndim))
        self._numba_type_: RecordType = _record_type(cast(Any, type(self)), tuple(variety))
        self._block = array("q", struct.pack(self._numba_type_.format, *words))
        self._address: int = self._block.buffer_info()[0]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has other addresses, so it is built afresh."""
        return type(self), tuple(getattr(self, name) for name in self._declared)


def are_alike(records: Sequence[Record]) -> bool:
    """Whether kernels see them all as one type."""
    return len({record._numba_type_ for record in records}) == 1


def address_of(record: Record, *, like: Record) -> int:
    """For `record_at`, by which a kernel gets any number of records from an array. The caller keeps them alive."""
    assert are_alike([record, like])
    return record._address


@extending.intrinsic  # type: ignore[untyped-decorator]
def record_at(typing_context: Any, like: Any, address: Any) -> Any:
    """In a kernel, the record at an address, which is of the type of another."""

    def cast_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A kernel's fingerprint covers this function, and could not describe `_WORD`.
        return builder.inttoptr(arguments[1], context.get_value_type(signature.return_type))

    return like(like, types.int64), cast_address


class _Number:
    """A field that lives in the record's block, once there is one."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, record: Record | None, _: type) -> Any:
        if record is None:
            return self
        at = record._numba_type_.offsets[self._name]
        return struct.unpack_from(record._numba_type_.format[at], record._block, 8 * at)[0]

    def __set__(self, record: Record, value: Any) -> None:
        if "_block" in vars(record):
            at = record._numba_type_.offsets[self._name]
            struct.pack_into(record._numba_type_.format[at], record._block, 8 * at, value)
        else:
            vars(record)[self._name] = value


@cache
def _record_type(kind: type[Record], variety: tuple[Any, ...]) -> RecordType:
    """`variety` has an entry for each field that is no number: its Numba type, or an array's dtype and dimensions."""
    others = (
        each if isinstance(each, types.Type) else types.Array(numba.from_dtype(each[0]), each[1], "C")
        for each in variety
    )
    members = {
        name: _NUMBERS[declared] if declared in _NUMBERS else next(others) for name, declared in kind._declared.items()
    }
    return RecordType(kind.__name__, members)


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
    if member == types.none:
        return context.get_dummy_value()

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
