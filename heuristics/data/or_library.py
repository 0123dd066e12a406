"""OR-Library's format for capacitated and uncapacitated warehouse location.

A file is a run of numbers, in which line breaks mean nothing: the numbers of sites and of customers; each site's
capacity and fixed cost; then each customer's demand, and the cost of serving all of it from each site.
"""

import re
from contextlib import closing
from pathlib import Path

import numpy as np

from heuristics.data.formats.packed import chunks
from heuristics.data.problems import Problems, quote
from heuristics.data.sources.opening import WORKBOOKS, check_file, suffix_of
from heuristics.errors import InputError, counted
from heuristics.model.arrays import Floats
from heuristics.model.checks import require_number
from heuristics.model.network import Network

AMPLE = "ample"
_SIZES = re.compile(rb"(?:\xef\xbb\xbf)?\s*(\d{1,9})\s+(\d{1,9})(?!\S)")
_PLACEHOLDER = b"capacity"
_ADVICE = f"give each site's, as in capacity=8000, or capacity={AMPLE} for the uncapacitated problem"


def is_or_library(path: Path) -> bool:
    """Whether a file begins with two whole numbers."""
    if not path.is_file() or suffix_of(path) in WORKBOOKS:
        return False
    with closing(chunks(check_file(path), "network", Problems(str(path)))) as parts:
        return bool(_SIZES.match(next(parts, b"")))


def read_or_library(path: Path, capacity: float | str | None, missing_capacity: bool) -> Network:
    """A network of one service, in which travel is cost over demand and a site's benefit is its fixed cost."""
    if isinstance(capacity, str) and capacity != AMPLE:
        raise InputError(f"capacity is {capacity!r}; expected a number or {AMPLE}")
    if capacity not in (None, AMPLE):
        require_number("capacity", capacity, above=0)
    with Problems(str(path)) as problems:
        sites, customers = _rows(path, b"".join(chunks(path, "network", problems)))
        demand, cost = customers[:, 0], customers[:, 1:]
        if (is_idle := (demand == 0) & cost.any(axis=1)).any():
            # These problems charge for serving a customer even if it has no demand.
            idle = f"{path}: {counted(int(is_idle.sum()), 'customer')} with costs but no demand"
            if capacity == AMPLE:
                demand = np.where(is_idle, 1.0, demand)
                problems.warn(f"{idle}; each gets a demand of 1, so that its cost counts")
            else:
                problems.warn(f"{idle}; those costs are left out, though a published optimum may count them")
        capacities = sites[:, 0]
        if capacity is not None:
            capacities = np.full(len(sites), demand.sum() if capacity == AMPLE else capacity)
        elif np.isnan(capacities).any() or not capacities.any():
            message = f"{path}: the capacities are only placeholders; {_ADVICE}"
            if not missing_capacity:
                raise InputError(message)
            problems.warn(message)
            capacities = np.where(capacities > 0, capacities, np.nan)
    name = Path(path.name.removesuffix(".gz")).stem
    return Network(
        name=name if capacity is None else f"{name}-{capacity}",
        zones=_ids("C", len(customers)),
        facilities=_ids("W", len(sites)),
        services=["service"],
        offer_facility=np.arange(len(sites)),
        offer_service=np.zeros(len(sites), dtype=np.int64),
        capacity=capacities,
        benefit=sites[:, 1],
        demand=demand[:, None],
        travel=cost / np.where(demand > 0, demand, 1.0)[:, None],
    )


def _rows(path: Path, content: bytes) -> tuple[Floats, Floats]:
    """A row (2) for each site, with NaN for the word `capacity`, and a row (1 + sites) for each customer."""
    sizes = _SIZES.match(content)
    assert sizes is not None, "`is_or_library` has seen them"
    sites, customers = int(sizes[1]), int(sizes[2])
    words = content[sizes.end() :].split()
    expected = 2 * sites + customers * (1 + sites)
    stated = f"{counted(sites, 'site')} and {counted(customers, 'customer')}"

    def place(index: int) -> str:
        return f"site {index // 2 + 1}" if index < 2 * sites else f"customer {(index - 2 * sites) // (1 + sites) + 1}"

    if not sites or not customers:
        raise InputError(f"{path}: it begins by stating {stated}; a network needs at least one of each")
    if len(words) != expected:
        cause = f"it is cut short at {place(len(words))}" if len(words) < expected else "it may be in another format"
        raise InputError(
            f"{path}: in OR-Library's format for warehouse location, {stated} need {expected:,} more numbers, "
            f"but there are {len(words):,}; {cause}"
        )
    values = np.fromiter(map(_number, words), float, len(words))
    for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0))).tolist():
        is_capacity = index < 2 * sites and index % 2 == 0
        if not (is_capacity and words[index].lower() == _PLACEHOLDER):
            word = quote(words[index].decode(errors="replace"))
            raise InputError(f"{path}: {place(index)} has {word}; expected a number, 0 or more")
    return values[: 2 * sites].reshape(sites, 2), values[2 * sites :].reshape(customers, 1 + sites)


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]
