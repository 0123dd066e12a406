"""Tables for people to read, on the terminal and in the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from heuristics.errors import some
from heuristics.model.arrays import Array, Floats, Ints
from heuristics.model.consequences.changes import (
    capacity_today,
    closes,
    in_use,
    mean_load,
    opens,
    unbuilt,
)
from heuristics.model.consequences.effects import MAIN_SHARE, Effects, Impact, Travel
from heuristics.model.consequences.forecasts import has_forecast, highest_load, is_averaged, load_now
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, amount, exact, facility_names, number, people, percent, share, titled, trip
from heuristics.report.gains import counts_closures, gain_name
from heuristics.review.costs import cost_form, cost_title, counts_places, if_unchanged, named_unit, net_of, no_cost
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


def after_title(problem: Problem) -> str:
    """The heading of a plan's loads."""
    return "Highest forecast load" if has_forecast(problem) else "Modelled load after"


def offers_title(network: Network) -> str:
    """What a count of offers is headed. With one service, each is a facility."""
    return "Facilities" if len(network.services) == 1 else "Offers"


def utilisation_today(problem: Problem) -> float:
    """Today's load over today's capacity."""
    capacity = capacity_today(problem).sum()
    return float(problem.load_today.sum() / capacity) if capacity else np.nan


def utilisation_as_built(problem: Problem, outcome: Outcome) -> float:
    """All load over the capacity that is open, without what would be added. Above 1, it does not fit.

    Under a forecast, the load is the mean demand of its cases.
    """
    capacity = problem.stated_capacity[~outcome.closed].sum()
    load = problem.rule.demand.sum() if has_forecast(problem) else outcome.load.sum()
    return float(load / capacity) if capacity else np.nan


def opened_offers(problem: Problem, outcome: Outcome, effects: Effects, sources: int = 3) -> Table:
    """What opens and where its users come from, the most used first."""
    network, names = problem.network, facility_names(problem.network)
    users = np.array([each.demand for each in effects.uptake])
    order = np.argsort(-users, kind="stable")
    offers, columns = np.flatnonzero(opens(network, outcome.closed))[order], {}
    if not counts_closures(problem):
        columns[titled(network, "benefit", "Cost to run")] = _numbers(problem.offer_benefit[offers])
    if network.opening_cost is not None and network.opening_cost.any():
        columns[titled(network, "cost", "Cost to open")] = _numbers(network.opening_cost[offers])
    columns[titled(network, "demand", "Capacity")] = _people(problem, problem.stated_capacity[offers])
    columns["Load with today's users" if has_forecast(problem) else "Modelled load"] = _people(problem, users[order])
    if has_forecast(problem):
        columns[after_title(problem)] = _people(problem, highest_load(problem, outcome)[offers])
    uptake = (effects.uptake[each] for each in order)
    columns["Comes mainly from"] = [_main_places(each.sources, each.demand, names, sources) for each in uptake]
    return by_offer(problem, offers, columns, words=True)


def closed_offers(problem: Problem, outcome: Outcome, effects: Effects, destinations: int = 3) -> Table:
    """What closes and where its users go, the most used first."""
    network, offers = problem.network, np.flatnonzero(closes(problem.network, outcome.closed))
    order, names = np.argsort(-problem.load_today[offers], kind="stable"), facility_names(network)
    moves = (effects.moves[each] for each in order)
    columns = {
        titled(network, "benefit", "Benefit"): _numbers(problem.offer_benefit[offers[order]]),
        titled(network, "demand", load_title(problem)): _people(problem, problem.load_today[offers[order]]),
        "Goes mainly to": [_main_places(move.to, move.demand, names, destinations) for move in moves],
    }
    if counts_closures(problem):
        del columns[titled(network, "benefit", "Benefit")]
    return by_offer(problem, offers[order], columns, words=True)


def closures_by_name(problem: Problem, outcome: Outcome) -> list[tuple[str, str]]:
    """Each facility with a closure, in alphabetical order, and the services that close if it keeps any."""
    network, shut = problem.network, problem.network.shut(outcome.closed)
    services: dict[int, list[str]] = {}
    for offer in np.flatnonzero(closes(network, outcome.closed)):
        services.setdefault(network.offer_facility[offer], []).append(network.offers[offer][1])
    found = [(network.facility_labels[site], "" if shut[site] else some(own)) for site, own in services.items()]
    return sorted(found, key=lambda each: each[0].casefold())


def receiving(problem: Problem, outcome: Outcome) -> Ints:
    """The offers that take in some of today's users, those that take the most first."""
    before = problem.load_today
    intake = load_now(problem, outcome) - before
    offers = np.flatnonzero((intake > LEAST_INTAKE * before) & (intake > PROOF * mean_load(problem)))
    return offers[np.argsort(-intake[offers], kind="stable")]


def receivers(problem: Problem, outcome: Outcome) -> Table:
    """Those of them that exist today. Utilisation leaves out added capacity."""
    before, after, capacity = problem.load_today, highest_load(problem, outcome), problem.stated_capacity
    offers = receiving(problem, outcome)
    offers = offers[~problem.network.today_plan[offers]]
    columns = {
        titled(problem.network, "demand", "Capacity"): _people(problem, capacity[offers]),
        load_title(problem): _people(problem, before[offers]),
    }
    if has_forecast(problem):
        columns["After, with today's users"] = _people(problem, load_now(problem, outcome)[offers])
    when = "at its highest" if has_forecast(problem) else "after"
    columns |= {
        after_title(problem): _people(problem, after[offers]),
        "Utilisation today": [share(before[offer], capacity[offer]) for offer in offers],
        f"Utilisation {when}": [share(after[offer], capacity[offer]) for offer in offers],
    }
    return by_offer(problem, offers, columns)


def _main_places(places: Mapping[str, float], total: float, names: Mapping[str, str], most: int) -> str:
    main = [(name, demand) for name, demand in places.items() if demand >= MAIN_SHARE * total][:most]
    if places and not main:
        return f"no one place: none takes {percent(MAIN_SHARE)}"
    return ", ".join(f"{names[name]} {share(demand, total)}" for name, demand in main) or NOTHING


def added_capacity(problem: Problem, outcome: Outcome, *, with_loads: bool = True) -> Table:
    """Where capacity must be added: first where the closures call for most, then the dearest."""
    costs, offers = problem.capacity_costs(outcome.added), np.flatnonzero(outcome.added)
    for_closures = costs - problem.capacity_costs(problem.unchanged.added)
    offers, network = offers[np.lexsort((-costs[offers], -for_closures[offers].round(6)))], problem.network
    amounts = {titled(network, "demand", "Capacity"): problem.stated_capacity}
    if with_loads:
        amounts |= {load_title(problem): problem.load_today, after_title(problem): highest_load(problem, outcome)}
    if (tolerated := problem.capacity - problem.stated_capacity)[offers].any():
        amounts["Overload tolerated"] = tolerated
    amounts["Add, on average" if is_averaged(problem) else "Add"] = outcome.added
    if problem.unchanged.added[offers].any():
        amounts[f"Lacking {if_unchanged(problem)}"] = problem.unchanged.added
    columns = {title: _people(problem, values[offers]) for title, values in amounts.items()}
    if not counts_places(problem):
        columns[titled(network, "cost", "Cost") if named_unit(problem) else "Cost"] = _numbers(costs[offers])
    return by_offer(problem, offers, columns)


def _utilisation(problem: Problem, outcome: Outcome, labels: Ints, count: int) -> list[tuple[str, str]]:
    """Before and after, without added capacity, for the offers with each label. Both are empty if there are none."""
    amounts = (
        1.0 * in_use(problem.network, outcome.closed),
        1.0 * ~outcome.closed,
        problem.load_today,
        capacity_today(problem),
        highest_load(problem, outcome),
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
    shown = np.append(~unbuilt(network, outcome.closed), True)
    rows = zip(
        [*network.services, "All"], cells.reshape(height, width, 2)[:, shown].reshape(height, -1).tolist(), strict=True
    )
    return Table(list(compress([*network.facility_labels, "All"], shown)), [(name, *row) for name, row in rows])


def utilisation_totals(problem: Problem, outcome: Outcome, by: str) -> Table:
    """Utilisation before and after by `Facility` or by `Service`, those that lose the most demand first."""
    network = problem.network
    names, labels = {
        "Facility": (list(facility_names(network).values()), network.offer_facility),
        "Service": (list(network.services), network.offer_service),
    }[by]

    def total(values: Array) -> Floats:
        return np.bincount(labels, values, len(names)).astype(float)

    offers, existing = total(1.0 * in_use(network, outcome.closed)), total(1.0 * ~network.today_plan)
    closed, opened = total(1.0 * closes(network, outcome.closed)), total(1.0 * opens(network, outcome.closed))
    before, after = zip(*_utilisation(problem, outcome, labels, len(names)), strict=True)
    columns: dict[str, Sequence[str]] = {
        by: names,
        "Offers closed": [f"{some:,.0f} of {every:,.0f}" for some, every in zip(closed, existing, strict=True)],
        titled(network, "demand", "Capacity"): _people(problem, total(capacity_today(problem))),
        "Capacity that opens": _people(problem, total(problem.stated_capacity * opens(network, outcome.closed))),
        "To add": _people(problem, total(outcome.added)),
        load_title(problem): _people(problem, total(problem.load_today)),
        after_title(problem): _people(problem, total(highest_load(problem, outcome))),
        "Utilisation today": before,
        "Utilisation after": after,
    }
    if offers.max() == 1:
        del columns["Offers closed"]
    if not opened.any():
        del columns["Capacity that opens"]
    rows = list(zip(*columns.values(), strict=True))
    order = np.lexsort((total(problem.load_today - outcome.load).round(6), -total(problem.load_today * outcome.closed)))
    return Table(list(columns), [rows[each] for each in order if offers[each]])


def utilisation_by_offer(problem: Problem, outcome: Outcome) -> Table:
    """Utilisation before and after of every offer that exists or opens."""
    count, offers = problem.network.offer_count, np.flatnonzero(in_use(problem.network, outcome.closed))
    cells = _utilisation(problem, outcome, np.arange(count), count)
    before, after = zip(*(cells[offer] for offer in offers), strict=True)
    capacity = _people(problem, problem.stated_capacity[offers])
    return by_offer(problem, offers, {"Capacity": capacity, "Today": before, "After": after})


def travel_cells(travel: Travel | None) -> list[str]:
    """The mean, the 90th percentile and the worst."""
    return [NOTHING] * 3 if travel is None else [trip(each) for each in (travel.mean, travel.p90, travel.worst)]


def beside_the_rest(effects: Effects, groups: Sequence[str]) -> list[tuple[str, Impact]]:
    """These groups by name. Where groups share zones, each is followed by everyone who is not in it.

    The zones in no group are then left out, since they would be taken for everyone else.
    """
    if not effects.outside_group:
        return [(name or "no group", effects.by_group[name]) for name in groups]
    found = []
    for name in filter(None, groups):
        found.append((name, effects.by_group[name]))
        if effects.outside_group[name].demand:
            found.append((f"not {name}", effects.outside_group[name]))
    return found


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


def shown_points(curve: Frontier, most: float = np.inf) -> list[Point]:
    """The points whose target is within `most` of 0, less the negative ones that only repeat the cheapest plan."""
    least = max(min(curve.points[0].benefit, 0.0), -most) - curve.step / 2
    return [point for point in curve.points if least <= point.target <= most] or list(curve.points)


def frontier_points(curve: Frontier, most: float = np.inf) -> Table:
    """The frontier up to a target, thinned to a readable number of rows. The last free point is always among them."""
    network, points = curve.problem.network, shown_points(curve, most)
    strides = (each * 10**power for power in range(9) for each in (1, 2, 5))
    stride = next(each for each in strides if len(points) <= each * _FRONTIER_ROWS)
    shown = {point.target: point for point in (*points[::stride], points[-1], curve.free) if point}
    savings = {target: net_of(curve.problem, point.benefit, point.cost) for target, point in shown.items()}
    net = {target: [] if saving is None else [number(saving)] for target, saving in savings.items()}
    cost = cost_form(curve.problem)
    rows = [
        (
            exact(target),
            exact(point.benefit),
            cost(point.cost),
            *net[target],
            percent(point.utilisation, 1),
            "yes" if point.status == "optimal" else _within(point),
            f"the most {'' if curve.free_is_most else 'found '}at {no_cost(curve.problem)}"
            if point == curve.free
            else "",
        )
        for target, point in sorted(shown.items())
    ]
    target_title = "Target" if counts_closures(curve.problem) else titled(network, "benefit", "Target")
    titles = [target_title, gain_name(curve.problem).capitalize(), cost_title(curve.problem)]
    titles += ["Net saving"] * any(net.values()) + ["Utilisation once expanded"]
    return Table([*titles, "Proved", ""], rows, (len(titles), len(titles) + 1))
