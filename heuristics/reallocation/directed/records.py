"""What the directed family's kernels work on: the transportation problems of S services, laid end to end.

N is their offers, G their groups and A their arcs. `Transportation` defines the terms.
"""

from collections.abc import Sequence

import numpy as np

from heuristics.compiled.record import Record
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.model.tolerances import CANCELLATION
from heuristics.reallocation.directed.transportation import Transportation

NONE = -1  # in place of an arc or an offer
_JOURNAL_ENTRIES = 4  # for each group; a move that changes more flows than that is not taken back, but solved again


class Routes(Record):
    """The problems themselves. They never change."""

    offer_start: Ints  # (S + 1)
    group_start: Ints  # (S + 1)
    demand: Floats  # (G)
    home: Ints  # (G) or NONE
    start: Ints  # (G + 1)
    group: Array  # (A)
    offer: Array  # (A)
    cost: Floats  # (A)
    travel: Floats  # (A)
    into_start: Ints  # (N + 1) into `into`
    into: Array  # (A) the arcs in order of offer, or none
    least: Floats  # (N)
    capacity: Floats  # (N)
    most: Floats  # (N)
    unit_cost: Floats  # (N)
    total: Floats  # (S) demand
    dust: Floats  # (S) an amount that is only rounding
    penalty: Floats  # (S)
    stay: bool


class Flow(Record):
    """An assignment, with a price on each open offer. Threads may share it if they keep to different services.

    Users only take arcs of least cost plus price. Each offer has `accepted` a load at which its price is its marginal
    cost. The assignment is optimal once each offer's `load` is the one that it has accepted.
    """

    routes: Routes
    amount: Floats  # (A)
    head: Ints  # (N) the first arc of a list of those that bring an offer users who may be moved, and
    following: Array  # (A) the next, and
    preceding: Array  # (A) the one before
    main: Ints  # (G) an arc that the group uses, or NONE if it can reach no open offer
    is_open: Bools  # (N)
    load: Floats  # (N)
    accepted: Floats  # (N)
    price: Floats  # (N)
    sums: Floats  # (S, 3) over all arcs: their cost, their travel, and the users who are not at home
    # Scratch for shortest paths, and for the groups that an opening offer attracts.
    opened: Ints  # (N) each service's open offers
    frontier: Ints  # (N)
    distance: Floats  # (N)
    leaving: Ints  # (N) the arc that the path to an offer takes users from, and
    joining: Ints  # (N) the arc that it moves them to
    gain: Floats  # (G)
    weight: Floats  # (G)
    # The changes of amount since the last `mark`, with the group's main arc before each.
    journal_start: Ints  # (S + 1)
    journal_end: Ints  # (S) beyond the service's stretch if that has run out
    journal_arc: Ints
    journal_main: Ints
    journal_amount: Floats


def make_routes(problems: Sequence[Transportation], *, by_offer: bool) -> Routes:
    """The arcs are listed `by_offer` too only if that is asked for, which opening an offer needs."""

    def starts(key: str) -> Ints:
        return np.cumsum([0, *(len(getattr(each, key)) for each in problems)])

    def joined(key: str, shifts: Ints | None = None) -> Array:
        parts = [getattr(each, key) for each in problems]
        if len(parts) > 1 and shifts is not None:
            parts = [part + shift for part, shift in zip(parts, shifts.tolist(), strict=False)]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    offer_start, group_start, arc_start = starts("capacity"), starts("demand"), starts("offer")
    offer, total = joined("offer", offer_start), np.array([each.demand.sum() for each in problems])
    has_home = np.concatenate([each.home < len(each.capacity) for each in problems])
    listed = offer if by_offer else offer[:0]
    return Routes(
        offer_start=offer_start,
        group_start=group_start,
        demand=joined("demand"),
        home=np.where(has_home, joined("home", offer_start), NONE),
        start=np.concatenate(
            [[0], *(each.start[1:] + shift for each, shift in zip(problems, arc_start, strict=False))]
        ),
        group=joined("group", group_start),
        offer=offer,
        cost=joined("cost"),
        travel=joined("travel"),
        into_start=np.append(0, np.cumsum(np.bincount(offer, minlength=offer_start[-1]))),
        into=np.argsort(listed.astype(np.min_scalar_type(offer_start[-1])), kind="stable").astype(np.int32),
        least=joined("least"),
        capacity=joined("capacity"),
        most=joined("most"),
        unit_cost=joined("unit_cost"),
        total=total,
        dust=CANCELLATION * total,
        penalty=np.array([each.penalty for each in problems]),
        stay=problems[0].stay,
    )


def make_flow(routes: Routes, *, with_journal: bool) -> Flow:
    """Room for an assignment, which `assign_all` fills."""
    arcs, offers, groups, services = len(routes.offer), len(routes.most), len(routes.demand), len(routes.total)
    following, preceding = np.empty((2, arcs), dtype=np.int32)
    head, opened, frontier, leaving, joining = np.zeros((5, offers), dtype=np.int64)
    load, accepted, price, distance = np.zeros((4, offers))
    gain, weight = np.empty((2, groups))
    journal_start = routes.group_start * (_JOURNAL_ENTRIES if with_journal else 0)
    journal_arc, journal_main = np.empty((2, journal_start[-1]), dtype=np.int64)
    return Flow(
        routes=routes,
        amount=np.zeros(arcs),
        head=head,
        following=following,
        preceding=preceding,
        main=np.empty(groups, dtype=np.int64),
        is_open=np.zeros(offers, dtype=bool),
        load=load,
        accepted=accepted,
        price=price,
        sums=np.zeros((services, 3)),
        opened=opened,
        frontier=frontier,
        distance=distance,
        leaving=leaving,
        joining=joining,
        gain=gain,
        weight=weight,
        journal_start=journal_start,
        journal_end=journal_start[:-1].copy(),
        journal_arc=journal_arc,
        journal_main=journal_main,
        journal_amount=np.empty(journal_start[-1]),
    )
