"""The four forms to which every constraint reduces itself. N is all offers, n those of one service, and P plans.

A form has parts, such as rows or offers, each of which a plan may break.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.network import Network
from heuristics.model.tolerances import ROUNDING


class Form(ABC):
    """`key` names the form in messages. It is as a rule a setting's name, and by default that of its constraint."""

    key: str
    case = 0  # under a forecast, the case that it was stated for, if it depends on the demand

    @abstractmethod
    def fitted(self, network: Network) -> Self:
        """This form with its numbers checked against a network, and spread over its offers. Raises InputError."""

    @abstractmethod
    def broken(self, closed: Bools, load: Floats) -> Ints:
        """The parts that a plan (N) with these loads (N) breaks."""

    def beyond_repair(self, closed: Bools, load: Floats, free: Bools) -> Ints:
        """Those of them that stay broken, whichever of the `free` offers (N) close as well.

        `load` (N) is the least that each offer has in any such plan.
        """
        return self.broken(closed, load)

    @abstractmethod
    def describe(self, network: Network, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        """Sentences on these broken parts."""

    @abstractmethod
    def eased(self, network: Network, share: float) -> Self:
        """A looser form. At a share of 0 it is this one, and at 1 it allows every plan."""

    def _changed(self, **values: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(values)
        return other


class Fixed(Form):
    """Offers that must stay open, `keep` (N), and offers that must `close` (N). Both are boolean arrays."""

    def __init__(self, *, keep: ArrayLike = False, close: ArrayLike = False, key: str = "") -> None:
        self.keep: Bools = _flags("Fixed", "keep", keep)
        self.close: Bools = _flags("Fixed", "close", close)
        self.key = key

    def fitted(self, network: Network) -> Self:
        count = network.offer_count
        return self._changed(keep=_spread("keep", self.keep, count), close=_spread("close", self.close, count))

    def broken(self, closed: Bools, load: Floats) -> Ints:
        return np.flatnonzero((self.keep & closed) | (self.close & ~closed))

    def describe(self, network: Network, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        faults = "is open, but marked close", "is closed, but marked keep"
        return [f"{network.describe_offer(offer)} {faults[int(closed[offer])]}" for offer in parts]

    def eased(self, network: Network, share: float) -> Self:
        return self._changed(keep=self.keep & (share < 1), close=self.close & (share < 1))


class Rows(Form):
    """Linear rows on the closures: `lower` ≤ `matrix` @ closed ≤ `upper`, where a closed offer counts 1.

    `matrix` is (K, N), or (N) for one row. It may be dense, a SciPy sparse array, or `(values, (rows, offers))`.
    `names` (K) says what each row counts, for messages.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        names: Sequence[str] | None = None,
        key: str = "",
    ) -> None:
        row, offer, value, count, self._width = _entries(matrix)
        if self._width is None:  # the last rows may have no entries
            count = max(
                count,
                0 if names is None else len(names),
                *(np.size(limit) for limit in (lower, upper) if np.ndim(limit)),
            )
        order = np.lexsort((offer, row))
        self.row: Ints = row[order]
        self.offer: Ints = offer[order]
        self.value: Floats = value[order]
        self.lower = _spread("lower", _numbers("Rows", "lower", lower), count)
        self.upper = _spread("upper", _numbers("Rows", "upper", upper), count)
        if (self.lower == np.inf).any() or (self.upper == -np.inf).any():
            raise InputError("Rows takes a `lower` below inf, and an `upper` above -inf")
        self.names, self.key = None if names is None else [str(name) for name in names], key
        if self.names is not None and len(self.names) != count:
            raise InputError(f"Rows has {count} rows, but {len(self.names)} names")
        self.start: Ints = np.searchsorted(self.row, np.arange(count + 1))
        self.tolerance: Floats = ROUNDING * self.sum_by_row(np.abs(self.value))

    def __len__(self) -> int:
        return len(self.lower)

    def sum_by_row(self, values: Floats) -> Floats:
        """(..., K): the sum over each row of some values (..., entries)."""
        sums, filled = np.zeros((*values.shape[:-1], len(self.start) - 1)), np.diff(self.start) > 0
        sums[..., filled] = np.add.reduceat(values, self.start[:-1][filled], axis=-1)
        return sums

    def activity(self, closed: Bools) -> Floats:
        """(..., K): `matrix` @ closed, for plans (..., N)."""
        return self.sum_by_row(closed[..., self.offer] * self.value)

    def holds(self, closed: Bools) -> Bools:
        """(..., K): whether each row holds."""
        activity = self.activity(closed)
        return np.asarray((activity >= self.lower - self.tolerance) & (activity <= self.upper + self.tolerance))

    def extremes(self, closed: Bools, free: Bools) -> tuple[Floats, Floats]:
        """(K): the least and the most activity of the plans that close these offers, and any of the `free` ones."""
        activity, values = self.activity(closed), self.value * free[self.offer]
        return activity + self.sum_by_row(np.minimum(values, 0)), activity + self.sum_by_row(np.maximum(values, 0))

    def select(self, chosen: Bools, first_offer: int = 0) -> "Rows":
        """Those of the rows that are chosen, with their offers counted from another first one."""
        kept, number = chosen[self.row], np.cumsum(chosen) - 1
        entries = self.value[kept], (number[self.row[kept]], self.offer[kept] - first_offer)
        return Rows(entries, lower=self.lower[chosen], upper=self.upper[chosen], key=self.key)

    def fitted(self, network: Network) -> Self:
        if self._width not in (None, network.offer_count) or (self.offer >= network.offer_count).any():
            width = self._width or self.offer.max() + 1
            raise InputError(f"Rows has {width} columns; expected one for each of the {network.offer_count} offers")
        return self._changed()

    def broken(self, closed: Bools, load: Floats) -> Ints:
        return np.flatnonzero(~self.holds(closed))

    def beyond_repair(self, closed: Bools, load: Floats, free: Bools) -> Ints:
        least, most = self.extremes(closed, free)
        return np.flatnonzero((least > self.upper + self.tolerance) | (most < self.lower - self.tolerance))

    def describe(self, network: Network, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        activity, sentences = self.activity(closed), []
        for row in parts.tolist():
            is_over = activity[row] > self.upper[row]
            limit = f"the most allowed is {self.upper[row]:,.6g}" if is_over else f"it needs {self.lower[row]:,.6g}"
            sentences.append(f"{self.names[row] if self.names else f'row {row}'}: {activity[row]:,.6g}, and {limit}")
        return sentences

    def eased(self, network: Network, share: float) -> Self:
        every = np.ones(network.offer_count, dtype=bool)
        least, most = self.extremes(~every, every)
        lower = self.lower - share * np.maximum(self.lower - least, 0)
        return self._changed(lower=lower, upper=self.upper + share * np.maximum(most - self.upper, 0))


class LoadRange(Form):
    """An offer that stays open has a load from `least` to `most`. Each is a number, or one for each offer (N)."""

    def __init__(self, *, least: ArrayLike = 0.0, most: ArrayLike = np.inf, key: str = "") -> None:
        self.least, self.most = _numbers("LoadRange", "least", least), _numbers("LoadRange", "most", most)
        self.key = key
        if (self.least < 0).any() or np.isinf(self.least).any() or (self.most < 0).any():
            raise InputError("LoadRange takes loads of 0 or more, and a finite `least`")

    def fitted(self, network: Network) -> Self:
        count = network.offer_count
        return self._changed(least=_spread("least", self.least, count), most=_spread("most", self.most, count))

    def broken(self, closed: Bools, load: Floats) -> Ints:
        return np.flatnonzero(~closed & ((load < self.least * (1 - ROUNDING)) | (load > self.most * (1 + ROUNDING))))

    def beyond_repair(self, closed: Bools, load: Floats, free: Bools) -> Ints:
        return np.flatnonzero(~closed & ~free & (load > self.most * (1 + ROUNDING)))

    def describe(self, network: Network, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        sentences = []
        for offer in parts.tolist():
            least, most = self.least[offer], self.most[offer]
            limit = f"its limit is {most:,.6g}" if load[offer] > most else f"needs {least:,.6g}"
            sentences.append(f"{network.describe_offer(offer)} has a load of {load[offer]:,.6g}, and {limit}")
        return sentences

    def eased(self, network: Network, share: float) -> Self:
        if share >= 1:
            return self._changed(least=np.zeros(len(self.least)), most=np.full(len(self.most), np.inf))
        return self._changed(least=self.least * (1 - share), most=self.most / (1 - share))


class Cover(Form):
    """Weighted cover within one `service`, which is given by its position.

    `sets` (K, n) is a boolean matrix, each row of which lists some of the service's offers. A set's `demand` (K) is
    uncovered if all of its offers close. At most `most` demand may be uncovered, and each unit of it costs `weight`.
    If `most` is left out it is 0, or with a `weight` there is no limit.
    """

    def __init__(
        self,
        service: int,
        sets: ArrayLike | OfferSets,
        demand: ArrayLike = 1.0,
        *,
        most: float | None = None,
        weight: float = 0.0,
        key: str = "",
    ) -> None:
        if not isinstance(sets, OfferSets):
            matrix = np.atleast_2d(_flags("Cover", "sets", sets))
            if matrix.ndim != 2:
                raise InputError(f"Cover takes a matrix of sets by offers; got shape {matrix.shape}")
            sets = OfferSets(matrix.shape[1], np.append(0, np.cumsum(matrix.sum(axis=1))), matrix.nonzero()[1])
        self.service, self.sets, self.key = service, sets, key
        self.weight = _number("Cover", "weight", weight)
        if most is None:
            most = np.inf if self.weight else 0.0
        self.most = _number("Cover", "most", most)
        self.demand = _spread("demand", _numbers("Cover", "demand", demand), len(sets))
        if not (self.most >= 0 and 0 <= self.weight < np.inf and ((self.demand >= 0) & (self.demand < np.inf)).all()):
            raise InputError(
                "Cover takes a `demand`, a `most` and a `weight` of 0 or more; only `most` may be infinite"
            )
        self.span = slice(0)  # of the service's offers, once it is fitted

    @property
    def limit(self) -> float:
        """`most`, with room for rounding."""
        return self.most + ROUNDING * float(self.demand.sum()) if self.most else 0.0

    def uncovered(self, closed: Bools) -> Floats:
        """(P): the demand that each of the service's patterns (P, n) leaves uncovered."""
        return np.asarray(self.sets.uncovered(closed) @ self.demand)

    def fitted(self, network: Network) -> Self:
        if not isinstance(self.service, Integral) or self.service not in range(len(network.services)):
            raise InputError(f"Cover has the service {self.service!r}; expected a position in network.services")
        first, last = network.service_start[self.service : self.service + 2].tolist()
        if self.sets.offers != last - first:
            raise InputError(
                f"Cover's sets have {self.sets.offers} columns; expected one for each of the {last - first} offers "
                f"of {network.services[self.service]}"
            )
        return self._changed(span=slice(first, last))

    def broken(self, closed: Bools, load: Floats) -> Ints:
        if self.most == np.inf:
            return np.zeros(0, dtype=np.int64)
        lost = self.sets.uncovered(closed[None, self.span])[0] * self.demand
        return np.flatnonzero(lost * (lost.sum() > self.limit))

    def describe(self, network: Network, parts: Ints, closed: Bools, load: Floats) -> list[str]:
        lost, service = self.demand[parts].sum(), network.services[self.service]
        return [f"demand of {lost:,.6g} for {service} is uncovered, and the most allowed is {self.most:,.6g}"]

    def eased(self, network: Network, share: float) -> Self:
        most = self.most + share * max(float(self.demand.sum()) - self.most, 0.0)
        return self._changed(most=most if share < 1 else np.inf)


def _numbers(form: str, name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{form} takes numbers for `{name}`: {error}") from None
    if np.isnan(values).any():
        raise InputError(f"{form} takes numbers for `{name}`, and it holds NaN")
    return values


def _number(form: str, name: str, given: ArrayLike) -> float:
    if (values := _numbers(form, name, given)).ndim:
        raise InputError(f"{form} takes one number for `{name}`; got shape {values.shape}")
    return float(values)


def _flags(form: str, name: str, given: ArrayLike) -> Bools:
    try:
        values = np.asarray(given)
    except ValueError as error:
        raise InputError(f"{form} takes true or false for each offer in `{name}`: {error}") from None
    if values.dtype != bool:
        raise InputError(f"{form} takes true or false for each offer in `{name}`; got {values.dtype}")
    return values


def _spread(name: str, values: Any, count: int) -> Any:
    if values.shape not in ((), (count,)):
        raise InputError(f"`{name}` has shape {values.shape}; expected one value, or {count} of them")
    return np.array(np.broadcast_to(values, count))


def _entries(matrix: Any) -> tuple[Ints, Ints, Floats, int, int | None]:
    """The row, offer and value of each entry that is not 0, with the number of rows, and of columns if it is known."""
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocoo()
        listed = listed.reshape((1, -1)) if len(listed.shape) == 1 else listed
        row, offer, value, (count, width) = listed.row, listed.col, listed.data, listed.shape
    elif isinstance(matrix, tuple) and len(matrix) == 2 and isinstance(matrix[1], tuple):
        try:
            value, row, offer = (np.ravel(each) for each in np.broadcast_arrays(matrix[0], *matrix[1]))
        except ValueError:
            raise InputError("Rows takes `(values, (rows, offers))` as three arrays of one length") from None
        if any((_numbers("Rows", "matrix", positions) % 1).any() for positions in (row, offer)):
            raise InputError("Rows takes whole numbers for the positions in `(values, (rows, offers))`")
        count, width = int(row.max(initial=-1)) + 1, None
    else:
        dense = np.atleast_2d(_numbers("Rows", "matrix", matrix))
        if dense.ndim != 2:
            raise InputError(f"Rows takes a matrix of rows by offers; got shape {dense.shape}")
        row, offer = dense.nonzero()
        value, (count, width) = dense[row, offer], dense.shape
    row, offer, value = row.astype(np.int64), offer.astype(np.int64), _numbers("Rows", "matrix", value)
    if not np.isfinite(value).all() or (row < 0).any() or (offer < 0).any():
        raise InputError("Rows takes finite values, at positions of 0 or more")
    stride = int(offer.max(initial=0)) + 1
    cells, cell = np.unique(row * stride + offer, return_inverse=True)  # entries in the same place add up
    value = np.bincount(cell, value, len(cells)).astype(float)
    row, offer = np.divmod(cells[value != 0], stride)
    return row, offer, value[value != 0], count, width
