"""Check the arguments of `Network`, and put them in its order. An `order` lists the caller's positions as sorted."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import InputError, some
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.constraints.declared import Column
from heuristics.model.geography.travel import ListedTravel, stays_listed

STATUSES = ("", "keep", "close", "candidate")
UNITS = ("demand", "travel", "cost", "benefit")
RECEIVERS = ("sender_offer", "receiver_offer", "receiver_share")


class CoverageStandard(NamedTuple):
    """A standard of access: at least `share` of demand, from 0 to 1, has an open offer no farther than `within`.

    It holds for `service`, or for each service if that is None. It counts the demand of `group`, or everyone's.
    """

    within: float
    share: float
    service: str | None = None
    group: str | None = None


def sorted_ids(name: str, given: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    ids = [str(each) for each in given]
    if not ids:
        raise InputError(f"a network needs at least one of its {name}")
    folded = [each.casefold() for each in ids]
    if twice := [repr(each) for each, count in Counter(folded).items() if count > 1]:
        raise InputError(f"{name} listed twice: {some(twice)}")
    order = sorted(range(len(ids)), key=folded.__getitem__)
    return tuple(ids[i] for i in order), np.array(order)


def shaped(name: str, given: ArrayLike, dtype: type, *orders: Ints) -> Array:
    shape = tuple(map(len, orders))
    try:
        values: Array = np.asarray(given, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None
    if values.ndim and values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}; expected {shape}")
    values = np.broadcast_to(values, shape)
    for axis, order in enumerate(orders):
        values = values.take(order, axis=axis)
    return values


def as_numbers(name: str, given: ArrayLike, *orders: Ints, blank: bool = False, endless: bool = False) -> Floats:
    values = shaped(name, given, float, *orders)
    good = (values >= 0) & (endless | np.isfinite(values))
    if blank:
        good |= np.isnan(values)
    if not good.all():
        spot = np.argwhere(~good)[0]
        given_at = [int(order[i]) for order, i in zip(orders, spot, strict=True)]
        raise InputError(f"{name}{given_at} is {values[tuple(spot)]}; expected a finite number, 0 or more")
    return values


def as_travel(given: Any, by_zone: Ints, by_facility: Ints) -> Floats | ListedTravel | None:
    if given is None:
        return None
    if not (isinstance(given, ListedTravel) or _is_sparse(given)):
        return as_numbers("travel", given, by_zone, by_facility, endless=True)
    shape = len(by_zone), len(by_facility)
    if given.shape != shape:
        raise InputError(f"travel has shape {given.shape}; expected {shape}")
    zone, facility, travel = _stored_pairs(given)
    if (bad := np.flatnonzero(~(travel >= 0))).size:
        pair = bad[0]
        raise InputError(f"travel[{zone[pair]}, {facility[pair]}] is {travel[pair]}; expected a number, 0 or more")
    keys = np.sort(zone * shape[1] + facility)
    if (twice := keys[1:][keys[1:] == keys[:-1]]).size:
        raise InputError(f"travel{list(divmod(int(twice[0]), shape[1]))} is stored twice; keep one value for a pair")
    listed = ListedTravel.from_pairs(np.argsort(by_zone)[zone], np.argsort(by_facility)[facility], travel, shape)
    return listed if stays_listed(len(listed.travel), shape) else listed.dense()


def _is_sparse(given: Any) -> bool:
    # Whoever holds a sparse array has imported SciPy, and nobody else should wait for it.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(given))


def _stored_pairs(given: Any) -> tuple[Ints, Ints, Floats]:
    """The zone, facility and value of every stored entry, zeros and repeats included."""
    if isinstance(given, ListedTravel):
        return given.pair_zones(), given.facility.astype(np.int64), given.travel
    if given.format == "dia":
        # This format alone drops its zeros on conversion, so the entries' numbers are converted in their place.
        numbers = np.arange(1, given.data.size + 1).reshape(given.data.shape)
        entries = type(given)((numbers, given.offsets), shape=given.shape).tocoo()
        values = given.data.ravel()[entries.data - 1]
    else:
        entries = given.tocoo()
        values = entries.data
    return entries.row.astype(np.int64), entries.col.astype(np.int64), np.asarray(values, dtype=float)


def as_positions(name: str, given: ArrayLike | None, order: Ints, count: int) -> Ints:
    """Translate positions in the caller's order to positions in the sorted order."""
    values = np.asarray(given)
    if values.shape != (count,) or (count and values.dtype.kind not in "iu"):
        raise InputError(f"{name} must be {count} whole numbers; got shape {values.shape} of {values.dtype}")
    if (outside := values[(values < 0) | (values >= len(order))]).size:
        raise InputError(f"{name} holds {outside[0]}; expected a position from 0 to {len(order) - 1}")
    return np.argsort(order)[values.astype(np.int64)]


def statuses(name: str, given: ArrayLike, order: Ints) -> Array:
    values = shaped(name, given, str, order)
    if unknown := set(values.tolist()) - set(STATUSES):
        raise InputError(f"{name} holds {some(map(repr, sorted(unknown)))}; expected keep, close, candidate or nothing")
    return values


def candidate_offers(status: Array, facility_status: Array, offer_facility: Ints) -> Bools:
    """(N): the offers that are marked as candidates, or whose facility is."""
    return np.asarray((status == "candidate") | (facility_status == "candidate")[offer_facility])


def as_opening_cost(given: ArrayLike | None, by_offer: Ints) -> Floats | None:
    """(N), or None if every opening is free."""
    values = None if given is None else np.abs(as_numbers("opening_cost", given, by_offer))
    return values if values is not None and values.any() else None


def as_points(name: str, given: ArrayLike | None, order: Ints, geographic: bool) -> Floats | None:
    if given is None:
        return None
    points = shaped(name, given, float, order, np.arange(2))
    bad = ~np.isfinite(points) | (geographic & (np.abs(points) > (180, 90)))
    if bad.any():
        row = np.argwhere(bad)[0][0]
        raise InputError(f"{name}[{order[row]}] is {points[row].tolist()}, which is out of range")
    return points


def as_flows(
    zone: ArrayLike | None, offer: ArrayLike | None, flow: ArrayLike | None, by_zone: Ints, by_offer: Ints
) -> dict[str, Array | None]:
    if flow is None:
        return dict.fromkeys(("flow_zone", "flow_offer", "flow"))
    zones = as_positions("flow_zone", zone, by_zone, np.size(flow))
    offers = as_positions("flow_offer", offer, by_offer, np.size(flow))
    order = np.lexsort((zones, offers))
    if (twice := np.flatnonzero((np.diff(zones[order]) == 0) & (np.diff(offers[order]) == 0))).size:
        raise InputError(f"flows {order[twice[0]]} and {order[twice[0] + 1]} are for the same zone and offer")
    amounts = as_numbers("flow", flow, order)
    used = amounts > 0
    return {"flow_zone": zones[order][used], "flow_offer": offers[order][used], "flow": amounts[used]}


def as_receivers(
    sender: ArrayLike | None, receiver: ArrayLike | None, share: ArrayLike | None, by_offer: Ints
) -> dict[str, Array | None]:
    count = max(0 if each is None else np.size(each) for each in (sender, receiver))
    if not count:
        return dict.fromkeys(RECEIVERS)
    senders = as_positions("sender_offer", sender, by_offer, count)
    receivers = as_positions("receiver_offer", receiver, by_offer, count)
    order = np.lexsort((receivers, senders))
    shares = as_numbers("receiver_share", 1.0 if share is None else share, order)
    return dict(zip(RECEIVERS, (senders[order], receivers[order], shares), strict=True))


def as_column(column: Column, given: ArrayLike | None, order: Ints) -> Floats | None:
    """A constraint's column, with NaN for the values that are not set, or None if none is set."""
    if given is None or (isinstance(given, Sequence | np.ndarray) and np.shape(np.array(given, object)) == (0,)):
        return None
    values = as_numbers(column.attribute, given, order, blank=True)
    if column.is_whole and (fractions := values[np.floor(values) < values]).size:
        raise InputError(f"{column.attribute} holds {fractions[0]}; expected whole numbers")
    unset = np.isnan(values)
    # NaN and 0 each have several bit patterns, which would give equal networks different fingerprints.
    return None if unset.all() else np.where(unset, np.nan, np.abs(values))


def as_requirements(
    given: Iterable[Sequence[str]] | None, services: Sequence[str]
) -> tuple[tuple[str, str], ...] | None:
    """The distinct pairs of a service and one that it requires, in the order of `services`, or None."""
    pairs = set()
    for at, row in enumerate(_rows("requires", given, "(service, required service)", range(2, 3))):
        service, required = (_known(f"requires[{at}]", "service", each, services) for each in row)
        if service == required:
            raise InputError(f"requires[{at}]: {service!r} requires itself")
        pairs.add((service, required))
    return tuple(sorted(pairs, key=lambda pair: (pair[0].casefold(), pair[1].casefold()))) or None


def as_groups(given: Mapping[str, ArrayLike] | None, by_zone: Ints, zone_group: Array) -> dict[str, Floats] | None:
    """Each group's shares (Z) in order of name, or None. A group that `zone_group` has too is spelled as there."""
    if given is None:
        return None
    if not hasattr(given, "items"):
        raise InputError(f"groups is a {type(given).__name__}; expected a mapping from a name to a share for each zone")
    in_column = column_groups(zone_group)
    groups: dict[str, Floats] = {}
    taken = set()
    for key, values in given.items():
        name = str(key).strip()
        if not name:
            raise InputError("groups has a group without a name")
        name = spelling(name, in_column) or name
        identity = name if name in in_column else name.casefold()
        if identity in taken:
            raise InputError(f"groups listed twice: {name!r}")
        taken.add(identity)
        shares = shaped(f"groups[{key!r}]", values, float, by_zone)
        if (bad := np.flatnonzero(~((shares >= 0) & (shares <= 1)))).size:
            raise InputError(f"groups[{key!r}][{by_zone[bad[0]]}] is {shares[bad[0]]}; expected a share from 0 to 1")
        if name in in_column and not shares.any():
            continue  # it lists no zone, so the column already says all that there is to say
        groups[name] = np.abs(shares)
        groups[name].flags.writeable = False
    return dict(sorted(groups.items())) or None


def column_groups(zone_group: Array) -> list[str]:
    """The names of the groups that a `zone_group` column (Z) has, in order."""
    return sorted(set(zone_group.tolist()) - {""})


def as_coverage(
    given: Iterable[Sequence[Any]] | None, services: Sequence[str], groups: Sequence[str]
) -> tuple[CoverageStandard, ...] | None:
    """The distinct standards in order of limit, service, group and share, or None."""
    standards = set()
    for at, row in enumerate(_rows("coverage", given, "(within, share, [service], [group])", range(2, 5))):
        where = f"coverage[{at}]"
        within, share, service, group = CoverageStandard(*row)
        standards.add(
            CoverageStandard(
                _number(f"{where}: within", within, sys.float_info.max, "a finite number, 0 or more"),
                _number(f"{where}: share", share, 1, "a share from 0 to 1, such as 0.95"),
                None if service in (None, "") else _known(where, "service", service, services),
                None if group in (None, "") else _known(where, "group", group, groups),
            )
        )

    def order(standard: CoverageStandard) -> tuple[float, str, str, float]:
        return standard.within, (standard.service or "").casefold(), standard.group or "", standard.share

    return tuple(sorted(standards, key=order)) or None


def spelling(name: str, known: Sequence[str]) -> str | None:
    """The one of `known` that `name` means: itself, or else the only one that differs from it just in case."""
    if name in known:
        return name
    alike = [each for each in known if each.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def _known(where: str, kind: str, given: object, known: Sequence[str]) -> str:
    found = spelling(str(given), known)
    if found is None:
        has = f"has {some(map(repr, known))}" if known else f"has no {kind}s"
        raise InputError(f"{where}: unknown {kind} {str(given)!r}; the network {has}")
    return found


def _number(name: str, given: Any, most: float, expected: str) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r}; expected {expected}") from None
    if not 0 <= number <= most:
        raise InputError(f"{name} is {number}; expected {expected}")
    return abs(number)


def _rows(name: str, given: Any, form: str, lengths: range) -> list[tuple[Any, ...]]:
    """The entries of an argument that lists tuples of one form."""
    if given is None:
        return []
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{name} is a {type(given).__name__}; expected a list of {form}")
    rows = list(given)
    for at, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) not in lengths:
            raise InputError(f"{name}[{at}] is {row!r}; expected {form}")
    return [tuple(row) for row in rows]


def units(given: Mapping[str, str]) -> dict[str, str]:
    if unknown := set(given) - set(UNITS):
        raise InputError(f"units has {some(map(repr, sorted(unknown)))}; expected some of {', '.join(UNITS)}")
    return {kind: str(name) for kind, name in given.items()}
