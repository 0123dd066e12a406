"""Which release stored a run, and what to say of a folder that holds the runs of several."""

import warnings
from collections import Counter
from collections.abc import Iterable

from heuristics.errors import DataWarning, counted
from heuristics.study.store import Store
from heuristics.study.task import Record
from heuristics.version import __version__

_SHARED_VERSION = "0.1.0"  # two releases call themselves this
_DOUBT = "Solvers change between versions, so a difference may be due to the version. A new folder repeats every run."


def is_early(record: Record) -> bool:
    """Whether a finished run is of the first of the two releases called 0.1.0, which did not count whole plans."""
    if "result" not in record:
        return False
    return record["versions"]["rationalize"] == _SHARED_VERSION and "whole_plans" not in record["result"]


def mixed_versions(records: Iterable[Record]) -> str:
    """A warning if the finished runs among these come from more than one release, and else nothing."""
    counts = _versions(records)
    if len(counts) < 2:
        return ""
    return f"The runs come from different versions of rationalize: {_listed(counts)}. {_DOUBT}"


def joined_versions(store: Store) -> str:
    """A warning if new runs would join those of another release in a store, and else nothing."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # a damaged run is named when it is needed
        counts = _versions(store.records("runs"))
    if counts.keys() <= {__version__}:
        return ""
    return (
        f"This is rationalize {__version__}, and any new runs will join {_listed(counts)} in {store.folder}. {_DOUBT}"
    )


def _versions(records: Iterable[Record]) -> Counter[str]:
    return Counter(
        f"early {_SHARED_VERSION}" if is_early(record) else record["versions"]["rationalize"]
        for record in records
        if "result" in record
    )


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{counted(counts[version], 'run')} of {version}" for version in sorted(counts))
