"""Tables for people to read, on the terminal and in the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heuristics.errors import some
from heuristics.model.arrays import Array, Floats, Ints
from heuristics.model.consequences.effects import MAIN_SHARE, Effects, Impact, Move, Travel
from heuristics.model.constraints.base import built_in_constraints
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Offer, is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, amount, exact, facility_names, number, people, percent, share, titled, trip
from heuristics.review.advice import plain_names
from heuristics.review.costs import cost_title, net_of, no_cost
from heuristics.review.reasons import Reason
from heuristics.tradeoff import Frontier, Point

_FRONTIER_ROWS = 28
LEAST_INTAKE = 0.01  # of an offer's load today; one that gains less is not listed as a receiver


@dataclass(frozen=True)
class Table:
    """Formatted cells. The columns in `text` hold words, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: tuple[int, ...] = (0,)


def by_offer(problem: Problem, offers: Ints, columns: Mapping[str, Sequence[str]], *, words: bool = False) -> Table:
    """Rows that open with the facility, and the service if there are several. With `words` the last column is text."""
    network, names = problem.network, facility_names(problem.network)
    lead = 2 if len(network.services) > 1 else 1
    labels = [(names[network.offers[offer][0]], network.offers[offer][1])[:lead] for offer in offers]
    rows = [(*label, *cells) for label, *cells in zip(labels, *columns.values(), strict=True)]
    header = [*("Facility", "Service")[:lead], *columns]
    return Table(header, rows, (*range(lead), *[len(header) - 1] * words))


def _numbers(values: Floats) -> list[str]:
    return list(map(number, values.tolist()))


def _people(problem: Problem, values: Floats) -> list[str]:
    return [people(problem.network, value) for value in values.tolist()]


def load_title(problem: Problem) -> str:
    """The heading of today's loads, which says if they are not observed."""
    return "Load today" if problem.rule.is_observed else "Modelled load today"


def counts_closures(problem: Problem) -> bool:
    """Whether the benefit of a plan is just the number of its closures."""
    network = problem.network
    return bool((network.benefit == 1).all() and not network.facility_benefit.any() and "cost" not in network.units)


def utilisation_as_built(problem: Problem, outcome: Outcome) -> float:
    """All load over the capacity that stays open, without what would be added. Above 1, it does not fit."""
    capacity = problem.stated_capacity[~outcome.closed].sum()
    return float(outcome.load.sum() / capacity) if capacity else np.nan


def closed_offers(problem: Problem, outcome: Outcome, effects: Effects, destinations: int = 3) -> Table:
    """What closes and where its users go, the most used first."""
    network, offers = problem.network, np.flatnonzero(outcome.closed)
    order, names = np.argsort(-problem.load_today[offers], kind="stable"), facility_names(network)
    columns = {
        titled(network, "benefit", "Benefit"): _numbers(problem.offer_benefit[offers[order]]),
        titled(network, "demand", load_title(problem)): _people(problem, problem.load_today[offers[order]]),
        "Goes mainly to": [_destinations(effects.moves[each], names, destinations) for each in order],
    }
    if counts_closures(problem):
        del columns[titled(network, "benefit", "Benefit")]
    return by_offer(problem, offers[order], columns, words=True)


def closures_by_name(problem: Problem, outcome: Outcome) -> list[tuple[str, str]]:
    """Each facility with a closure, in alphabetical order, and the services that close if it keeps any."""
    network, shut = problem.network, problem.network.shut(outcome.closed)
    services: dict[int, list[str]] = {}
    for offer in np.flatnonzero(outcome.closed):
        services.setdefault(network.offer_facility[offer], []).append(network.offers[offer][1])
    found = [(network.facility_labels[site], "" if shut[site] else some(own)) for site, own in services.items()]
    return sorted(found, key=lambda each: each[0].casefold())


def receivers(problem: Problem, outcome: Outcome) -> Table:
    """The offers that take in users, those that take the most first. Utilisation leaves out added capacity."""
    before, capacity = problem.load_today, problem.stated_capacity
    intake = outcome.load - before
    offers = np.flatnonzero((intake > LEAST_INTAKE * before) & (intake > PROOF * before.mean()))
    offers = offers[np.argsort(-intake[offers], kind="stable")]
    columns = {
        titled(problem.network, "demand", "Capacity"): _people(problem, capacity[offers]),
        load_title(problem): _people(problem, before[offers]),
        "Modelled load after": _people(problem, outcome.load[offers]),
        "Utilisation today": [share(before[offer], capacity[offer]) for offer in offers],
        "Utilisation after": [share(outcome.load[offer], capacity[offer]) for offer in offers],
    }
    return by_offer(problem, offers, columns)


def _destinations(move: Move, names: Mapping[str, str], most: int) -> str:
    main = [(name, demand) for name, demand in move.to.items() if demand >= MAIN_SHARE * move.demand][:most]
    if move.to and not main:
        return f"no one place: none takes {percent(MAIN_SHARE)}"
    return ", ".join(f"{names[name]} {share(demand, move.demand)}" for name, demand in main) or NOTHING


def added_capacity(problem: Problem, outcome: Outcome) -> Table:
    """Where capacity must be added: first where the closures call for most, then the dearest."""
    costs, offers = problem.capacity_costs(outcome.added), np.flatnonzero(outcome.added)
    for_closures = costs - problem.capacity_costs(problem.today.added)
    offers, network = offers[np.lexsort((-costs[offers], -for_closures[offers].round(6)))], problem.network
    amounts = {
        titled(network, "demand", "Capacity"): problem.stated_capacity,
        load_title(problem): problem.load_today,
        "Modelled load after": outcome.load,
    }
    if (tolerated := problem.capacity - problem.stated_capacity)[offers].any():
        amounts["Overload tolerated"] = tolerated
    amounts["Add"] = outcome.added
    if problem.today.added[offers].any():
        amounts["Lacking today"] = problem.today.added
    columns = {title: _people(problem, values[offers]) for title, values in amounts.items()}
    return by_offer(problem, offers, columns | {titled(network, "cost", "Cost"): _numbers(costs[offers])})


def reasons(problem: Problem, found: Sequence[Reason]) -> Table:
    """What keeping each closure would take, from the nearest tie to the firmest closure."""
    network = problem.network
    position = {offer: place for place, offer in enumerate(network.offers)}

    def named(offers: Sequence[Offer]) -> str:
        return some((network.describe_offer(position[offer]) for offer in offers), 2)

    def instead(reason: Reason) -> str:
        if reason.extra_cost is None:
            return _no_way(problem, reason.constraint)
        closes = f"Close {named(reason.closes_instead)}" if reason.closes_instead else "Nothing else need close"
        return closes + (f". Also keep {named(reason.also_keeps)}" if reason.also_keeps else "")

    ordered = sorted(found, key=lambda each: (each.extra_cost is None, each.extra_cost or 0.0, each.status))
    sure = {"proved": "proved", "found": "not proved", "forced": "forced", "unknown": NOTHING}
    columns = {
        cost_title(problem, "Keeping it adds"): [
            NOTHING if each.extra_cost is None else number(each.extra_cost) for each in ordered
        ],
        "How sure": [sure[each.status] for each in ordered],
        "Instead": list(map(instead, ordered)),
    }
    offers = np.array([position[each.facility, each.service] for each in ordered], dtype=np.int64)
    return by_offer(problem, offers, columns, words=True)


def _no_way(problem: Problem, constraint: str | None) -> str:
    """Why a closure has no alternative. `constraint` is what forces it, or None if time ran out."""
    if constraint is None:
        return "No way was found in time"
    if constraint == "target" and not problem.target and not problem.settings.exactly:
        return "No plan that keeps it meets the constraints"
    reasons = {key: each.reason for each in built_in_constraints() for key in each.plain_names if each.reason}
    reasons["target"] = "Without it, no plan meets the target and the constraints"
    return reasons.get(constraint, f"It is ruled out by {plain_names([constraint])}")


def _utilisation(problem: Problem, outcome: Outcome, labels: Ints, count: int) -> list[tuple[str, str]]:
    """Before and after, without added capacity, for the offers with each label. Both are empty if there are none."""
    amounts = (
        np.ones(len(labels)),
        1.0 * ~outcome.closed,
        problem.load_today,
        problem.stated_capacity,
        outcome.load,
        problem.stated_capacity * ~outcome.closed,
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
        titled(network, "demand", "Capacity"): _people(problem, total(problem.stated_capacity)),
        "To add": _people(problem, total(outcome.added)),
        load_title(problem): _people(problem, total(problem.load_today)),
        "Modelled load after": _people(problem, total(outcome.load)),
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
    capacity = _people(problem, problem.stated_capacity)
    return by_offer(problem, offers, {"Capacity": capacity, "Today": before, "After": after})


def travel_cells(travel: Travel | None) -> list[str]:
    """The mean, the 90th percentile and the worst."""
    return [NOTHING] * 3 if travel is None else [trip(each) for each in (travel.mean, travel.p90, travel.worst)]


def impacts(network: Network, title: str, named: Sequence[tuple[str, Impact]], *, spread: bool = True) -> Table:
    """Demand displaced and, where it is known, travel before and after. Without `spread`, only the mean trip."""
    titles = [titled(network, "travel", "Mean trip"), *["Nine in ten at most", "Worst"] * spread] * any(
        impact.before for _, impact in named
    )
    rows = []
    for name, impact in named:
        changes = zip(travel_cells(impact.before), travel_cells(impact.after), strict=True)
        amounts = (
            *(people(network, each) for each in (impact.demand, impact.displaced)),
            share(impact.displaced, impact.demand),
        )
        rows.append((name, *amounts, *[f"{before} → {after}" for before, after in changes][: len(titles)]))
    return Table([title, titled(network, "demand", "Demand"), "Has to move", "Share", *titles], rows)


def within_limits(network: Network, effects: Effects) -> Table:
    """The share of demand within each of a few round limits on travel. Only everyone reads as 100%."""

    def reached(part: float) -> str:
        return ">99.9%" if 0.999 < part < 1 - PROOF else percent(part, 1)

    rows = [
        (amount(network, "travel", each.limit), reached(each.before), reached(each.after)) for each in effects.within
    ]
    return Table(["Trip of at most", "Today", "After"], rows)


def _within(point: Point) -> str:
    return (
        f"at most {percent(point.cost / point.bound - 1, 2)} above"
        if is_useful(point.bound, point.cost)
        else "no useful bound"
    )


def frontier_points(curve: Frontier, most: float = np.inf) -> Table:
    """The frontier up to a target, thinned to a readable number of rows. The last free point is always among them."""
    network, points = curve.problem.network, [point for point in curve.points if point.target <= most] or curve.points
    strides = (each * 10**power for power in range(9) for each in (1, 2, 5))
    stride = next(each for each in strides if len(points) <= each * _FRONTIER_ROWS)
    shown = {point.target: point for point in (*points[::stride], points[-1], curve.free) if point}
    savings = {target: net_of(curve.problem, point.benefit, point.cost) for target, point in shown.items()}
    net = {target: [] if saving is None else [number(saving)] for target, saving in savings.items()}
    rows = [
        (
            exact(target),
            exact(point.benefit),
            number(point.cost),
            *net[target],
            percent(point.utilisation, 1),
            "yes" if point.status == "optimal" else _within(point),
            f"the most {'' if curve.free_is_most else 'found '}at {no_cost(curve.problem)}"
            if point == curve.free
            else "",
        )
        for target, point in sorted(shown.items())
    ]
    titles = [titled(network, "benefit", "Target"), "Benefit", cost_title(curve.problem)]
    titles += ["Net saving"] * any(net.values()) + ["Utilisation once expanded"]
    return Table([*titles, "Proved", ""], rows, (len(titles), len(titles) + 1))
