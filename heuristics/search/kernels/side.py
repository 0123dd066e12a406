"""Side constraints in the kernels: how far a walk's plan breaks each, and the penalty for that.

A violation is measured in typical offers: a load that is missed counts in the service's mean load, and a row in its
mean coefficient. Constraints are penalised in *classes*, each with a weight that adapts. With S services, class `s`
has the load ranges of service `s`, class `S + s` has its own rows, and each form that links services has one more.

A cover is a row too. Its variables are Q sets of offers, each of which counts 1 while all its offers are closed. So
the rows have N + Q columns.

Where there are no side constraints, `side` is None. Numba then drops the body of each function here.
"""

from typing import Any

import numpy as np

from heuristics.compiled.jit import compact, constant, inlined, inner
from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.constraints.combined import LINKING
from heuristics.reallocation.kernels import Costs, copy_loads

_CLOSES = constant(1)
_ADAPTING_INTERVAL = 8  # proposals between two updates of the weights
_QUENCHING = 8.0  # at a temperature of 0, weights only grow, and this many times as fast
_WEIGHT_RANGE = (1e-4, 1e5)  # in `Penalties.unit`


class SideTables(Record):
    """The side constraints of a problem. It never changes. There are K rows, Q sets and C classes."""

    floor: Floats  # (N) the least load of an open offer, and
    limit: Floats  # (N) the most; both with room for the running sums' errors
    per_load: Floats  # (S) 1 over a service's mean load
    lower: Floats  # (K)
    upper: Floats  # (K)
    row_service: Ints  # (K) or LINKING
    row_class: Ints  # (K)
    column_start: Ints  # (N + Q + 1) into the next two
    column_row: Array
    column_value: Floats
    row_start: Ints  # (K + 1) into the next two, which list only offers
    row_offer: Ints
    row_value: Floats
    member_start: Ints  # (N + 1) into `member_of`
    member_of: Array  # the sets that hold each offer
    set_start: Ints  # (S + 1) the first set of each service
    set_size: Array  # (Q)
    set_cost: Floats  # (Q) if all its offers close
    is_firm: Bools  # (C) for classes that compound moves always keep, whose weights therefore never fall


class Penalties(Record):
    """What a lane's walks share."""

    tables: SideTables
    weight: Floats  # (C)
    unit: float  # the cost of a typical flip, roughly
    counts_costs: bool  # whether uncovered demand has its cost
    reads_loads: bool  # whether each scoring puts the loads in `Violations.loads`
    is_strict: bool  # whether any violation has an infinite penalty


class Violations(Record):
    """The state of one walk's side constraints, under the move in hand."""

    penalties: Penalties
    counts_links: bool  # whether the rows that link services count
    activity: Floats  # (K)
    open_in_set: Array  # (Q)
    cover_cost: Floats  # (S)
    amount: Floats  # (C) the violation of each class
    broken_in: Ints  # (C) its rows that are broken; for load ranges, 1 or 0
    loads: Floats  # (N) of the patterns last scored
    amount_before: Floats  # (journal) the violation of the service's load ranges before each flip
    penalty: float = 0.0
    broken: int = 0  # in all classes
    countdown: int = 0  # proposals until the weights next adapt


@inlined
def penalty(side: Any) -> float:
    """What the violations add to a plan's energy."""
    if side is None:
        return 0.0
    if not side.broken:
        return 0.0
    return np.inf if side.penalties.is_strict else float(side.penalty)


@inlined
def all_hold(side: Any) -> bool:
    """Whether the plan meets every side constraint."""
    if side is None:
        return True
    return bool(side.broken == 0)


@inlined
def own_hold(side: Any, service: int) -> bool:
    """Whether a service's pattern meets the side constraints that concern it alone."""
    if side is None:
        return True
    return bool(side.broken_in[service] + side.broken_in[len(side.cover_cost) + service] == 0)


@inlined
def note_flip(side: Any, place: int, service: int, offer: int, closes: bool) -> None:
    """Count a flip, which has this place in the journal."""
    if side is not None:
        side.amount_before[place] = side.amount[service]
        _count_flip(side, service, offer, 1 if closes else -1)


@inlined
def note_undo(side: Any, place: int, service: int, offer: int, closes: bool) -> None:
    """Count the flip that takes back the one at this place in the journal."""
    if side is not None:
        _set_load_violation(side, service, side.amount_before[place])
        _count_flip(side, service, offer, 1 if closes else -1)


@inlined
def note_score(side: Any, sums: Any, costs: Costs, service: int, closed: Bools, memo: Ints, is_new: bool) -> float:
    """Count a service's loads, and return the cost of its uncovered demand.

    If the pattern `is_new`, the sums have just scored it, and its violation goes into the third word of `memo`. If not,
    the violation is read from there.
    """
    if side is None:
        return 0.0
    if side.penalties.reads_loads:
        if is_new:
            memo[2] = np.float64(_missed_load(side, sums, costs, service, closed)).view(np.int64)
        _set_load_violation(side, service, float(np.int64(memo[2]).view(np.float64)))
    return max(float(side.cover_cost[service]), 0.0) * side.penalties.counts_costs  # type: ignore[no-any-return]


@inlined
def note_plan(side: Any, costs: Costs, closed: Bools, first: int, last: int) -> None:
    """Count the rows and covers of the services from `first` up to `last` afresh. Their loads come later."""
    if side is not None:
        _count_plan(side, costs, closed, first, last)


@inlined
def adapt(side: Any, first: int, last: int, feasible_share: float, rate: float, temperature: float) -> None:
    """After a proposal: now and then, raise the weight of each class that is broken, and lower those of the others.

    The logarithm of a weight rises by `rate` for each proposal. It falls at the rate that balances this if the class
    holds for a `feasible_share` of the time.
    """
    if side is not None:
        side.countdown -= 1
        if side.countdown <= 0:
            side.countdown, rise = _ADAPTING_INTERVAL, rate * _ADAPTING_INTERVAL
            fall = rise * (1 - feasible_share) / feasible_share
            _reweigh(side, first, last, rise if temperature else _QUENCHING * rise, fall if temperature else 0.0)


@inlined
def _class_counts(side: Violations, number: int, first: int, last: int) -> bool:
    """Whether a class of constraints concerns a walk over the services from `first` up to `last`."""
    services = len(side.cover_cost)
    if number >= 2 * services:
        return side.counts_links
    return first <= number % services < last


@inner
def _reweigh(side: Violations, first: int, last: int, rise: float, fall: float) -> None:
    compact()
    penalties = side.penalties
    up, down = np.exp(min(rise, 1.0)), np.exp(-fall)
    side.penalty = 0.0
    for each in range(len(side.amount)):
        if _class_counts(side, each, first, last):
            weight = penalties.weight[each]
            if side.broken_in[each]:
                weight = min(weight * up, _WEIGHT_RANGE[1] * penalties.unit)
            elif not penalties.tables.is_firm[each]:
                weight = max(weight * down, _WEIGHT_RANGE[0] * penalties.unit)
            penalties.weight[each] = weight
            side.penalty += weight * side.amount[each]


@inner
def _add_violation(side: Violations, each: int, before: float, after: float) -> None:
    """One of a class's constraints goes from one violation to another."""
    compact()
    change = int(after > 0) - int(before > 0)
    side.broken_in[each] += change
    side.broken += change
    amount = side.amount[each] + (after - before) if side.broken_in[each] else 0.0
    side.penalty += side.penalties.weight[each] * (amount - side.amount[each])
    side.amount[each] = amount


@inlined
def _set_load_violation(side: Violations, service: int, amount: float) -> None:
    if amount != side.amount[service]:
        _add_violation(side, service, side.amount[service], 0.0)
        _add_violation(side, service, 0.0, amount)


@inner
def _missed_load(side: Violations, sums: Any, costs: Costs, service: int, closed: Bools) -> float:
    tables, loads, missed = side.penalties.tables, side.loads, 0.0
    copy_loads(sums, costs, service, loads)
    for offer in range(costs.start[service], costs.start[service + 1]):
        outside = max(tables.floor[offer] - loads[offer], loads[offer] - tables.limit[offer], 0.0)
        missed += 0.0 if closed[offer] else outside
    return float(missed * tables.per_load[service])


@inlined
def _row_violation(tables: SideTables, row: int, activity: float) -> float:
    return float(max(tables.lower[row] - activity, activity - tables.upper[row], 0.0))


@inner
def _count_column(side: Violations, column: int, step: int) -> None:
    compact()
    tables = side.penalties.tables
    for entry in range(tables.column_start[column], tables.column_start[column + 1]):
        row = tables.column_row[entry]
        if side.counts_links or tables.row_service[row] != LINKING:
            before = _row_violation(tables, row, side.activity[row])
            side.activity[row] += step * tables.column_value[entry]
            after = _row_violation(tables, row, side.activity[row])
            if before or after:
                _add_violation(side, tables.row_class[row], before, after)


@inner
def _count_flip(side: Violations, service: int, offer: int, step: int) -> None:
    """`step` is 1 if the offer closes, and -1 if it opens."""
    compact()
    tables = side.penalties.tables
    _count_column(side, offer, step)
    for each in tables.member_of[tables.member_start[offer] : tables.member_start[offer + 1]]:
        side.open_in_set[each] -= step
        if side.open_in_set[each] == (step < 0):  # it was the last open offer, or is the first
            side.cover_cost[service] += step * tables.set_cost[each]
            _count_column(side, len(side.loads) + each, step)


@inner
def _count_plan(side: Violations, costs: Costs, closed: Bools, first: int, last: int) -> None:
    compact()
    tables = side.penalties.tables
    side.penalty, side.broken = 0.0, 0
    for each in range(len(side.amount)):
        side.amount[each], side.broken_in[each] = 0.0, 0
    for row in range(len(side.activity)):
        side.activity[row] = 0.0
        if _class_counts(side, tables.row_class[row], first, last):
            _add_violation(side, tables.row_class[row], 0.0, _row_violation(tables, row, 0.0))
    for service in range(first, last):
        side.cover_cost[service] = 0.0
        for each in range(tables.set_start[service], tables.set_start[service + 1]):
            side.open_in_set[each] = tables.set_size[each]
            if not tables.set_size[each]:
                side.cover_cost[service] += tables.set_cost[each]
                _count_column(side, len(side.loads) + each, _CLOSES)
        for offer in range(costs.start[service], costs.start[service + 1]):
            if closed[offer]:
                _count_flip(side, service, offer, _CLOSES)
