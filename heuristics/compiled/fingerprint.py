"""A kernel's fingerprint: a hash of everything that decides its machine code.

Numba compiles a function's bytecode, and freezes the value of each global that it reads. The fingerprint follows the
same references, from the kernel to its constants and to all the functions that it calls, in whatever file they are. It
describes the objects in memory, so a file that is edited while a program runs cannot give old code a new fingerprint.
Numba's extensions, such as records, are not reached in that way. They all lie in this folder, whose source is hashed.
"""

import dis
import hashlib
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from heuristics.compiled.record import RecordType

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}  # their versions stand for their code
_LITERALS = (NoneType, EllipsisType, int, float, complex, str, bytes, slice, np.dtype)
_EXTENSIONS = [hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(Path(__file__).parent.glob("*.py"))]

# For each generic function, the name of each kind of record that it serves, with the function that it then runs.
_implementations: dict[Callable[..., Any], list[tuple[str, Callable[..., Any]]]] = defaultdict(list)
# Every description that a function has had in this process.
_descriptions: dict[FunctionType, set[str]] = defaultdict(set)


class NoFingerprintError(Exception):
    """A kernel depends on something that cannot be described, so it must not be cached."""


def note_implementation(generic: Callable[..., Any], label: str, function: Callable[..., Any]) -> None:
    """Record that a call of `generic` runs `function` for the kind of record with this label."""
    _implementations[generic].append((label, function))


def fingerprint(kernel: Dispatcher, argument_types: Sequence[Any]) -> str:
    """The fingerprint of a kernel for arguments of these Numba types, in hexadecimal digits."""
    if not _EXTENSIONS:
        raise NoFingerprintError("the package is installed without its source")
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    switches = numba.config.OPT, numba.config.BOUNDSCHECK
    survey = _Survey()
    parts = [versions, switches, _EXTENSIONS, survey.value(kernel), survey.value(tuple(argument_types))]
    for function in survey.functions:  # the list grows as the survey finds more of them
        parts.append(survey.function(function))
        for label, implementation in _implementations.get(function, ()):
            if label in survey.labels:  # the families that this kernel is not given may not even be imported
                parts.append((label, survey.value(implementation)))
    return hashlib.sha256(repr((parts, survey.references)).encode()).hexdigest()


class _Survey:
    """Describes values as text that is the same in every process, and lists the functions that they refer to."""

    def __init__(self) -> None:
        self.functions: list[FunctionType] = []
        self.references: list[int] = []  # each mention's place in `functions`, since two functions can share a name
        self.labels: set[str] = set()  # of the records among the arguments
        self._entered: set[ModuleType] = set()  # those being described, since modules can refer to each other

    def function(self, function: FunctionType) -> str:
        """A function's code, and the values that it takes from outside."""
        code = _read_code(function.__code__)
        used = {name: function.__globals__[name] for name in code.globals if name in function.__globals__}
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        values = used, enclosed, function.__defaults__, function.__kwdefaults__
        description = code.text + self.value(values, code.names)
        # Numba keeps the callees that it has compiled, so after a change nobody knows which values they hold.
        _descriptions[function].add(description)
        if len(_descriptions[function]) > 1:
            raise NoFingerprintError(f"a value that {_name(function)} reads has changed since the program began")
        return description

    def value(self, value: Any, attributes: frozenset[str] = frozenset()) -> str:
        """Any value. Of a module, only the given attributes count."""
        if isinstance(value, Enum):
            return f"{self.value(type(value))}.{value.name}"
        if isinstance(value, np.ndarray | np.generic):
            return f"array({value.dtype}, {value.shape}, {value.strides}, {value.tobytes().hex()})"
        if isinstance(value, _LITERALS):
            return repr(value)
        if isinstance(value, tuple | list):
            return self.value(type(value)) + repr([self.value(each, attributes) for each in value])
        if isinstance(value, set | frozenset):
            return f"set({sorted(map(self.value, value))})"
        if isinstance(value, dict):
            return f"dict({[(name, self.value(value[name], attributes)) for name in sorted(value)]})"
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if isinstance(value, numba.types.Type):
            return self._numba_type(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, Dispatcher):
            return self.value((value.py_func, value.targetoptions, value.locals))
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            if value not in self.functions:
                self.functions.append(value)
            self.references.append(self.functions.index(value))
            return _name(value)
        if isinstance(value, numba.core.extending._Intrinsic):
            return self.value(value._defn)
        if isinstance(value, np.ufunc):
            return repr(value)
        if hasattr(value, "__qualname__") and _is_library(getattr(value, "__module__", None)):
            return _name(value)
        raise NoFingerprintError(f"it uses a value of type {type(value).__name__}")

    def _module(self, module: ModuleType, attributes: frozenset[str]) -> str:
        if _is_library(module.__name__) or module in self._entered:
            return module.__name__
        self._entered.add(module)
        members = vars(module)
        used = {name: members[name] for name in attributes & members.keys()}
        description = module.__name__ + self.value(used, attributes)
        self._entered.remove(module)
        return description

    def _numba_type(self, kind: Any) -> str:
        if isinstance(kind, RecordType):
            self.labels.add(kind.label)
            return kind.label + self.value(list(kind.members.items()))
        if isinstance(kind, numba.types.Dispatcher):
            return self.value(kind.dispatcher)
        members = list(kind) if isinstance(kind, numba.types.BaseTuple) else []
        return f"{kind}{self.value([getattr(kind, 'instance_class', None), *members])}"

    def _class(self, kind: type) -> str:
        """Kernels can read the members of an enumeration and the fields of a named tuple, and no more of any class."""
        if issubclass(kind, Enum):
            return _name(kind) + self.value({name: member.value for name, member in kind.__members__.items()})
        if hasattr(kind, "_fields"):
            return f"{_name(kind)}{kind._fields}{self.value(getattr(kind, '_field_defaults', None))}"
        return _name(kind)


class _Code:
    """What a code object does, as `text` without line numbers, with the `globals` and all the `names` that it uses."""

    def __init__(self, code: CodeType) -> None:
        self.globals = {each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"}
        self.names = frozenset(code.co_names)
        constants = []
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                nested = _Code(constant)
                self.globals |= nested.globals
                self.names |= nested.names
                constants.append(nested.text)
            else:
                constants.append(_Survey().value(constant))
        arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags
        variables = code.co_names, code.co_varnames, code.co_freevars
        self.text: str = repr((code.co_code, code.co_exceptiontable, arguments, variables, constants))


_read_code = cache(_Code)


def _name(value: Any) -> str:
    return f"{value.__module__}.{value.__qualname__}"


def _is_library(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] in _LIBRARIES
