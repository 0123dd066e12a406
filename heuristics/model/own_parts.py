"""A user's own rule, constraint or cost in a setting: the object itself, or a mapping with its import path.

A result records such a part by its import path and its arguments, with arrays of up to 100,000 entries as lists.
"""

import math
import os
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from heuristics.errors import InputError

_BAD_TARGET = (ImportError, AttributeError, TypeError, ValueError)
_MOST_RECORDED = 100_000  # entries of an array among the arguments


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
    return given, arguments


def plain_function(key: str, given: Any) -> Any:
    """A setting that is a function, as JSON can hold it."""
    if given is None or isinstance(given, Mapping):
        return given
    function, arguments = resolved_function(key, given)
    if hasattr(function, "__qualname__"):
        return _as_target(function, arguments)
    return _as_target(type(function), _constructor_arguments(function) | arguments)


def plain_instance(given: Any) -> dict[str, Any]:
    """An instance as JSON can hold it: its class, and the arguments that would make it again."""
    return _as_target(type(given), _constructor_arguments(given))


def _constructor_arguments(given: Any) -> dict[str, Any]:
    """An instance's attributes that are named after its constructor's parameters, or if one is missing all of them."""
    try:
        parameters = signature(type(given)).parameters
    except ValueError:  # a class that is not written in Python
        return {}
    if not all(hasattr(given, name) for name in parameters):
        return dict(getattr(given, "__dict__", {}))
    arguments = {name: getattr(given, name) for name in parameters}
    # JSON has no infinity, so a limit that is infinite by default is left to that default.
    return {name: each for name, each in arguments.items() if not _both_infinite(each, parameters[name].default)}


def _both_infinite(value: Any, default: Any) -> bool:
    return isinstance(value, float) and isinstance(default, float) and math.isinf(value) and value == default


def _as_target(named: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: _plain(each) for key, each in arguments.items()}
    return {"_target_": f"{named.__module__}.{named.__qualname__}", **plain}


def _plain(value: Any) -> Any:
    """An argument as JSON can hold it. An array becomes a list, and what JSON has no form for becomes its `repr`."""
    if isinstance(value, np.ndarray | np.generic) and value.size <= _MOST_RECORDED:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, str | int | float | None) else repr(value)
