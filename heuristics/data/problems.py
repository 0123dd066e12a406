"""Collecting what is wrong with a set of tables, so that one run reports all of it."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import DataWarning, InputError, counted, some
from heuristics.model.constraints.declared import unread_advice

GIS_ADVICE = 'GIS files and geometries need pyogrio, pyproj and shapely; pip install "rationalize[gis]"'

_MOST_SHOWN = 20
_REMEDIES = {
    "unknown": "`replace` maps other spellings to known ids, and `unknown: drop` leaves out the remaining rows",
    "duplicates": "`duplicates: sum` adds up repeated rows, and `where` picks some, such as one year's",
    "apart": "`where` picks some rows, such as one year's, and a list under `columns` joins an id from several columns",
    "no_routes": "`no_routes: drop` leaves out the zones that can reach no facility, and reports their demand",
    "replace": "`replace` puts a number in place of a mark such as <5, and `where` leaves rows out",
    "columns": "`columns` gives your own headings, or the letter of a column that has none, and `constants` a column "
    "that the file lacks",
}


class Problems:
    """Errors and warnings. As a context manager it issues the warnings on exit, then raises one `InputError`.

    `notes` say what `network.yaml` did to the rows. If the subject `has_yaml`, or could, errors name its keys.
    """

    def __init__(self, subject: str, *, has_yaml: bool = False) -> None:
        self.subject, self._has_yaml = subject, has_yaml
        self.notes: list[str] = []
        self._remedies: dict[str, None] = {}
        self._messages: defaultdict[str, list[str]] = defaultdict(list)
        self._counts: Counter[str] = Counter()
        self._warnings: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._counts)

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self.add(self.subject, str(error))
        elif error is not None:
            return
        self.issue(stacklevel=4)

    def issue(self, stacklevel: int) -> None:
        """Give the warnings, as from the caller at `stacklevel`, and then raise the errors."""
        if len(self._warnings) > _MOST_SHOWN:
            self._warnings[_MOST_SHOWN:] = [f"{self.subject}: {len(self._warnings) - _MOST_SHOWN:,} more warnings"]
        for message in self._warnings:
            warnings.warn(printable(message), DataWarning, stacklevel=stacklevel)
        if self:
            raise InputError(self._report()) from None

    def add(self, table: str, message: str) -> None:
        """Record an error in `table`."""
        self._counts[table] += 1
        if self.has_room(table):
            self._messages[table].append(message)

    def suggest_key(self, key: str) -> None:
        """Name the key of `network.yaml` that would settle an error."""
        if self._has_yaml:
            self._remedies[f"Under the table's name in network.yaml, {_REMEDIES[key]}."] = None

    @contextmanager
    def suggesting_unread(self, name: str) -> Iterator[None]:
        """If the block finds errors in this table or column, say how to leave it unread."""
        before = self._counts.total()
        yield
        if self._has_yaml and self._counts.total() > before:
            self._remedies[f"Note: {unread_advice(name)}."] = None

    def count(self, table: str, more: int) -> None:
        """Record errors that will not be listed."""
        self._counts[table] += more

    def has_room(self, table: str) -> bool:
        """Whether another error in `table` could still be listed."""
        return len(self._messages[table]) < _MOST_SHOWN

    def warn(self, message: str) -> None:
        """Record something suspicious but usable."""
        if message not in self._warnings[:_MOST_SHOWN]:
            self._warnings.append(message)

    def forget_warnings(self) -> None:
        """Drop the warnings so far."""
        self._warnings.clear()

    @contextmanager
    def catching(self, table: str) -> Iterator[None]:
        """Record an error that ends the reading of one table, and carry on with the others."""
        try:
            yield
        except InputError as error:
            self.add(table, str(error))
        except OSError as error:
            self.add(table, f"{error.filename or table}: cannot be read ({os.strerror(error.errno or 0)})")

    @contextmanager
    def set_aside(self) -> Iterator[list[str]]:
        """Keep the errors of a block apart from the others. If it has any, the list ends up with their report.

        The block's warnings and notes are then dropped, since they are about a table that is not used.
        """
        others = self._messages, self._counts, self._remedies
        self._messages, self._counts, self._remedies = defaultdict(list), Counter(), {}
        warned, noted = len(self._warnings), len(self.notes)
        reports: list[str] = []
        try:
            yield reports
            if self:
                reports.append(self._report())
                del self._warnings[warned:], self.notes[noted:]
        finally:
            self._messages, self._counts, self._remedies = others

    def _report(self) -> str:
        # An equal share for each table, so that one bad matrix does not hide the rest.
        share = max(2, _MOST_SHOWN // len(self._counts))
        lines = [printable(message) for messages in self._messages.values() for message in messages[:share]]
        total = self._counts.total()
        if total == 1:
            return "\n".join([lines[0], *self._remedies])
        if total > len(lines):
            lines.append(f"and {total - len(lines):,} more")
        listed = "\n  ".join([f"{printable(self.subject)} has {total:,} problems:", *lines])
        return "\n".join([listed, *self._remedies])


def printable(text: str) -> str:
    """Spell out the characters that a terminal would hide or obey."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def one_line(report: str) -> str:
    """A report of several errors as one line."""
    return "; ".join(line.strip().rstrip(":") for line in report.splitlines() if line.strip())


def quote(cell: str) -> str:
    """A cell as a message shows it."""
    text = cell.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_ids(ids: Sequence[str], chosen: ArrayLike, noun: str) -> str:
    """Some ids as a message shows them: `2 zones ('North', 'South')`."""
    names = [quote(ids[i]) for i in np.flatnonzero(chosen).tolist()]
    return f"{counted(len(names), noun)} ({some(names)})"
