"""Tables for people to read, on the terminal and in the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.model.arrays import Array, Floats, Ints
from heuristics.model.effects import Effects, Impact, Travel
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import is_useful
from heuristics.report.words import NOTHING, exact, facility_names, number, percent, share
from heuristics.tradeoff import Frontier, Point

_FRONTIER_ROWS = 28


@dataclass(frozen=True)
class Table:
    """Formatted cells. The columns in `text` hold words, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: tuple[int, ...] = (0,)


def _by_offer(problem: Problem, offers: Ints, columns: Mapping[str, Sequence[str]], *, words: bool = False) -> Table:
    """Rows that open with the facility, and the service if there are several. With `words` the last column is text."""
    network, names = problem.network, facility_names(problem.network)
    lead = 2 if len(network.services) > 1 else 1
    labels = [(names[network.offers[offer][0]], network.offers[offer][1])[:lead] for offer in offers]
    rows = [(*label, *cells) for label, *cells in zip(labels, *columns.values(), strict=True)]
    header = [*("Facility", "Service")[:lead], *columns]
    return Table(header, rows, (*range(lead), *[len(header) - 1] * words))


def _numbers(values: Floats) -> list[str]:
    return list(map(number, values.tolist()))


def closed_offers(problem: Problem, outcome: Outcome, effects: Effects, destinations: int = 3) -> Table:
    """What closes and where its users go, the most used first."""
    names, offers = facility_names(problem.network), np.flatnonzero(outcome.closed)
    order = np.argsort(-problem.load_today[offers], kind="stable")
    going = []
    for move in (effects.moves[each] for each in order):
        main = [(name, demand) for name, demand in move.to.items() if demand >= 0.005 * move.demand][:destinations]
        going.append(", ".join(f"{names[name]} {share(demand, move.demand)}" for name, demand in main) or NOTHING)
    columns = {
        "Benefit": _numbers(problem.offer_benefit[offers[order]]),
        "Demand": _numbers(problem.load_today[offers[order]]),
        "Goes mainly to": going,
    }
    return _by_offer(problem, offers[order], columns, words=True)


def added_capacity(problem: Problem, outcome: Outcome) -> Table:
    """Where capacity must be added, the dearest first."""
    costs, offers = problem.capacity_costs(outcome.added), np.flatnonzero(outcome.added)
    offers = offers[np.argsort(-costs[offers], kind="stable")]
    columns = {
        "Capacity": problem.capacity,
        "Load today": problem.load_today,
        "Load after": outcome.load,
        "Add": outcome.added,
        "Cost": costs,
    }
    return _by_offer(problem, offers, {title: _numbers(values[offers]) for title, values in columns.items()})


def _utilisation(problem: Problem, outcome: Outcome, labels: Ints, count: int) -> list[tuple[str, str]]:
    """Before and after, for the offers with each label. Both are empty for a label with no offer."""
    amounts = (
        np.ones(len(labels)),
        1.0 * ~outcome.closed,
        problem.load_today,
        problem.capacity,
        outcome.load,
        problem.capacity * ~outcome.closed + outcome.added,
    )
    sums = zip(*(np.bincount(labels, each, count).tolist() for each in amounts), strict=True)
    return [
        (share(load, capacity), share(new_load, room) if left else "closed") if offers else ("", "")
        for offers, left, load, capacity, new_load, room in sums
    ]


def utilisation_grid(problem: Problem, outcome: Outcome) -> Table:
    """The paper's Table 5: a row per service and a total, and two columns per facility and for all together."""
    network = problem.network
    at, of = network.offer_facility, network.offer_service
    width, height = len(network.facilities) + 1, len(network.services) + 1
    cells = np.full((height * width, 2), "", dtype=object)
    for row in (of, np.full_like(of, height - 1)):
        for column in (at, np.full_like(at, width - 1)):
            labels = row * width + column
            cells[labels] = np.array(_utilisation(problem, outcome, labels, len(cells)), dtype=object)[labels]
    rows = zip([*network.services, "All"], cells.reshape(height, -1).tolist(), strict=True)
    return Table([*facility_names(network).values(), "All"], [(name, *row) for name, row in rows])


def utilisation_totals(problem: Problem, outcome: Outcome, by: str) -> Table:
    """Utilisation before and after by `Facility` or by `Service`, those that lose the most demand first."""
    network = problem.network
    names, labels = {
        "Facility": (list(facility_names(network).values()), network.offer_facility),
        "Service": (list(network.services), network.offer_service),
    }[by]

    def total(values: Array) -> Floats:
        return np.bincount(labels, values, len(names)).astype(float)

    offers, closed = total(np.ones(len(labels))), total(1.0 * outcome.closed)
    before, after = zip(*_utilisation(problem, outcome, labels, len(names)), strict=True)
    columns: dict[str, Sequence[str]] = {
        by: names,
        "Offers closed": [f"{some:,.0f} of {every:,.0f}" for some, every in zip(closed, offers, strict=True)],
        "Capacity": _numbers(total(problem.capacity)),
        "Added": _numbers(total(outcome.added)),
        "Load today": _numbers(total(problem.load_today)),
        "Load after": _numbers(total(outcome.load)),
        "Utilisation today": before,
        "Utilisation after": after,
    }
    if offers.max() == 1:
        del columns["Offers closed"]
    rows = list(zip(*columns.values(), strict=True))
    order = np.lexsort((total(problem.load_today - outcome.load).round(6), -total(problem.load_today * outcome.closed)))
    return Table(list(columns), [rows[each] for each in order if offers[each]])


def utilisation_by_offer(problem: Problem, outcome: Outcome) -> Table:
    """Utilisation before and after of every offer."""
    offers = np.arange(problem.network.offer_count)
    before, after = zip(*_utilisation(problem, outcome, offers, len(offers)), strict=True)
    return _by_offer(problem, offers, {"Capacity": _numbers(problem.capacity), "Today": before, "After": after})


def travel_cells(travel: Travel | None) -> list[str]:
    """The mean, the 90th percentile and the worst."""
    return [NOTHING] * 3 if travel is None else [number(each) for each in (travel.mean, travel.p90, travel.worst)]


def impacts(title: str, named: Sequence[tuple[str, Impact]], *, spread: bool = True) -> Table:
    """Demand displaced and, where it is known, travel before and after. Without `spread`, only the mean trip."""
    titles = ["Mean trip", *["90th percentile", "Worst"] * spread] * any(impact.before for _, impact in named)
    rows = []
    for name, impact in named:
        changes = zip(travel_cells(impact.before), travel_cells(impact.after), strict=True)
        amounts = number(impact.demand), number(impact.displaced), share(impact.displaced, impact.demand)
        rows.append((name, *amounts, *[f"{before} → {after}" for before, after in changes][: len(titles)]))
    return Table([title, "Demand", "Has to move", "Share", *titles], rows)


def _within(point: Point) -> str:
    return (
        f"at most {percent(point.cost / point.bound - 1, 2)} above"
        if is_useful(point.bound, point.cost)
        else "no useful bound"
    )


def frontier_points(curve: Frontier) -> Table:
    """The frontier, thinned to a readable number of rows. The last free point is always among them."""
    strides = (each * 10**power for power in range(9) for each in (1, 2, 5))
    stride = next(each for each in strides if len(curve.points) <= each * _FRONTIER_ROWS)
    shown = {point.target: point for point in (*curve.points[::stride], curve.points[-1], curve.free) if point}
    rows = [
        (
            exact(target),
            exact(point.benefit),
            number(point.cost),
            percent(point.utilisation, 1),
            "yes" if point.status == "optimal" else _within(point),
            f"the most {'' if curve.free_is_most else 'found '}at no extra cost" if point == curve.free else "",
        )
        for target, point in sorted(shown.items())
    ]
    return Table(["Target", "Benefit", "Cost", "Utilisation", "Proved", ""], rows, (4, 5))
