"""A problem's side constraints in the form that the kernels need. `kernels/side.py` defines the terms."""

from collections.abc import Sequence

import numpy as np

from heuristics.model.arrays import Array, Floats, Ints
from heuristics.model.constraints.combined import LINKING
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.problem import Problem
from heuristics.model.tolerances import TIE
from heuristics.search.kernels.side import Penalties, SideTables, Violations

_FIRST_WEIGHT = 10.0  # of each class, in the cost of a typical flip
_FIRM_WEIGHT = 1e3  # of a class that compound moves always keep


def side_tables(problem: Problem, floor: Floats, limit: Floats) -> SideTables:
    """The tables, with this range (N) for each open offer's load. Each row is divided by its mean coefficient."""
    network, constraints, rows = problem.network, problem.constraints, problem.constraints.rows
    offers, services = network.offer_count, len(problem.spans)
    mean_load = network.demand.sum(axis=0) / np.diff(network.service_start)
    per_load = np.divide(1, mean_load, out=np.ones(services), where=mean_load > 0)
    scale = np.diff(rows.start) / rows.sum_by_row(np.abs(rows.value))
    tolerance = TIE / 10 * np.diff(rows.start)  # of a scaled row, for the drift of its running sum
    lower, upper = [rows.lower * scale - tolerance], [rows.upper * scale + tolerance]
    row_service, entries = [constraints.row_service], [(rows.row, rows.offer, rows.value * scale[rows.row])]

    sets, set_cost, row_count, set_count = [], [], len(rows), 0
    for service, covers in enumerate(constraints.partial_covers):
        joined, first_of = OfferSets.empty(len(constraints.keep[problem.spans[service]])), {}
        for cover in covers:  # covers at the same limit on travel have the same sets
            if id(cover.sets) not in first_of:
                first_of[id(cover.sets)], joined = len(joined), joined + cover.sets
        cost = np.zeros(len(joined))
        for cover in covers:
            own = first_of[id(cover.sets)] + np.arange(len(cover.sets))
            cost[own] += cover.weight * cover.demand
            if cover.most < np.inf:
                per_demand = cover.sets.offers / cover.demand.sum()
                entries.append((np.full(len(own), row_count), offers + set_count + own, cover.demand * per_demand))
                lower.append(np.array([-np.inf]))
                upper.append(np.array([cover.most * per_demand + TIE / 10 * cover.sets.offers]))
                row_service.append(np.array([service]))
                row_count += 1
        sets.append(joined)
        set_cost.append(cost)
        set_count += len(joined)

    row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
    by_column = np.flatnonzero(value)[np.argsort(column[value != 0], kind="stable")]
    service_of_row = np.concatenate(row_service)
    row_class = services + service_of_row
    linking_forms, form = np.unique(constraints.row_form[constraints.row_service == LINKING], return_inverse=True)
    row_class[service_of_row == LINKING] = 2 * services + form
    row_start = np.append(rows.start, np.full(row_count - len(rows), rows.start[-1]))
    classes = 2 * services + len(linking_forms)
    has_other_rows = np.bincount(row_class, np.diff(row_start) != 2, classes) > 0
    set_start, member_start, member_of = memberships(sets, problem.spans)
    return SideTables(
        floor=floor,
        limit=limit,
        per_load=per_load,
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        row_service=service_of_row,
        row_class=row_class,
        column_start=np.searchsorted(column[by_column], np.arange(offers + set_count + 1)),
        column_row=row[by_column].astype(np.uint32),
        column_value=value[by_column],
        row_start=row_start,
        row_offer=rows.offer,
        row_value=entries[0][2],
        member_start=member_start,
        member_of=member_of,
        set_start=set_start,
        set_size=np.concatenate([np.diff(each.start) for each in sets]).astype(np.int32),
        set_cost=np.concatenate(set_cost),
        is_firm=(np.bincount(row_class, minlength=classes) > 0) & ~has_other_rows,
    )


def make_penalties(tables: SideTables, unit: float, *, counts_costs: bool, is_strict: bool) -> Penalties:
    """A lane's first weights, given the cost of a typical flip."""
    weight = unit * np.where(tables.is_firm, _FIRM_WEIGHT, _FIRST_WEIGHT)
    reads_loads = bool((tables.floor > 0).any() or np.isfinite(tables.limit).any())
    return Penalties(tables, weight, unit, counts_costs, reads_loads, is_strict)


def make_violations(penalties: Penalties, longest_move: int, counts_links: bool) -> Violations:
    """The state for a walk, which `load` fills."""
    tables = penalties.tables
    return Violations(
        penalties=penalties,
        counts_links=counts_links,
        activity=np.zeros(len(tables.lower)),
        open_in_set=np.zeros(len(tables.set_size), dtype=np.int32),
        cover_cost=np.zeros(len(tables.per_load)),
        amount=np.zeros(len(penalties.weight)),
        broken_in=np.zeros(len(penalties.weight), dtype=np.int64),
        loads=np.zeros(len(tables.floor)),
        amount_before=np.empty(longest_move),
    )


def memberships(by_service: Sequence[OfferSets], spans: Sequence[slice]) -> tuple[Ints, Ints, Array]:
    """Number all services' sets, or none. Return each service's first set (S + 1), and the sets that hold each offer.

    Those are given by where each offer's begin (N + 1), and then their list.
    """
    set_start, counts = np.zeros(len(spans) + 1, dtype=np.int64), np.zeros(spans[-1].stop, dtype=np.int64)
    holding: list[Array] = [np.zeros(0, dtype=np.uint32)]
    for service, sets in enumerate(by_service):
        start, own = sets.by_offer
        counts[spans[service]], set_start[service + 1] = np.diff(start), set_start[service] + len(sets)
        holding.append(own.astype(np.uint32) + np.uint32(set_start[service]))
    return set_start, np.append(0, np.cumsum(counts)), np.concatenate(holding)
