"""A user's own rule, constraint or cost in a setting: the object itself, or a mapping with its import path."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from functools import partial
from typing import Any

from heuristics.errors import InputError

_BAD_TARGET = (ImportError, AttributeError, TypeError, ValueError)


def instantiated(key: str, given: Mapping[str, Any]) -> Any:
    """What the `_target_` of the setting `key` returns when it is called with the mapping's other entries."""
    arguments = dict(given)
    target = arguments.pop("_target_")
    try:
        return pkgutil.resolve_name(target)(**arguments)
    except _BAD_TARGET as error:
        raise InputError(f"{key}._target_ {target}: {error}") from None


def resolved_function(key: str, given: Any) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function that the setting `key` stands for, and the keyword arguments that it is to be given."""
    arguments: dict[str, Any] = {}
    if isinstance(given, Mapping) and "_target_" in given:
        arguments = dict(given)
        target = arguments.pop("_target_")
        try:
            given = pkgutil.resolve_name(target)
            given, arguments = (given(**arguments), {}) if isinstance(given, type) else (given, arguments)
        except _BAD_TARGET as error:
            raise InputError(f"{key}._target_ {target}: {error}") from None
    if isinstance(given, partial) and not given.args:
        given, arguments = given.func, given.keywords | arguments
    if not callable(given):
        raise InputError(f"{key}={given} is not valid; give a function, or its import path as {key}._target_")
    return getattr(given, "py_func", given), arguments


def plain_function(key: str, given: Any) -> Any:
    """A setting that is a function, as JSON can hold it."""
    if given is None or isinstance(given, Mapping):
        return given
    function, arguments = resolved_function(key, given)
    return _as_target(function if hasattr(function, "__qualname__") else type(function), arguments)


def plain_instance(given: Any) -> dict[str, Any]:
    """An instance as JSON can hold it: its class and its attributes."""
    is_record = is_dataclass(given) and not isinstance(given, type)
    return _as_target(type(given), asdict(given) if is_record else vars(given))


def _as_target(named: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: each if isinstance(each, str | int | float | None) else repr(each) for key, each in arguments.items()}
    return {"_target_": f"{named.__module__}.{named.__qualname__}", **plain}
