"""What the library raises and warns with."""

from collections.abc import Iterable


class InputError(ValueError):
    """A table, a plan or a setting cannot be used. The message names the cause."""


class InfeasibleError(Exception):
    """No plan was found that meets the target and the constraints. `reachable` is the most benefit found, if any.

    `proved` says whether none exists. It is false if the search for a plan only ran out of time.
    """

    def __init__(self, message: str, reachable: float | None = None, proved: bool = True) -> None:
        super().__init__(message)
        self.reachable, self.proved = reachable, proved


class DataWarning(UserWarning):
    """The data is usable but suspicious."""


def some(names: Iterable[str], most: int = 5) -> str:
    """List names for a message, cut to a readable number."""
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ("; " if any(", " in name for name in listed[:most]) else ", ").join(listed[:most]) + more


def counted(count: int, noun: str) -> str:
    """`1 zone`, `2,000 zones`, `3 facilities`."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"
