"""Look up a solver's parts, which are given by name or as a user's own callable."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from heuristics.model.settings import require_choice

Part = TypeVar("Part", bound=Callable[..., Any])


def part(key: str, given: str | Part, built_in: Mapping[str, Part]) -> Part:
    """The callable that the setting `solver.<key>` stands for."""
    if callable(given):
        return given
    require_choice(f"solver.{key}", given, built_in)
    return built_in[given]
