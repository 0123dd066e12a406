"""What the library raises and warns with."""

from collections.abc import Iterable


class InputError(ValueError):
    """A table, a plan or a setting cannot be used. The message names the cause."""


class InfeasibleError(Exception):
    """No plan meets the target and the constraints. `reachable` is the most benefit found, if any plan exists."""

    def __init__(self, message: str, reachable: float | None = None) -> None:
        super().__init__(message)
        self.reachable = reachable


class DataWarning(UserWarning):
    """The data is usable but suspicious."""


def some(names: Iterable[str], most: int = 5) -> str:
    """List names for a message, cut to a readable number."""
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more
