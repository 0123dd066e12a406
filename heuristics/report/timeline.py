"""A schedule in sentences and tables, for the terminal and the report."""

from collections.abc import Iterator

import numpy as np

from heuristics.data.write import Content
from heuristics.errors import counted, some
from heuristics.model.arrays import Floats, Ints
from heuristics.model.result import is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, amount, exact, joined, number, people, percent, share, titled, trip
from heuristics.report.gains import counts_closures, gain, gain_title
from heuristics.report.tables import Table, by_offer, load_title
from heuristics.review.costs import cost_amount, cost_title
from heuristics.scheduling.result import PlannedPeriod, Schedule

_LEAST_SHARE = 1e-3  # of all who move twice; a place with fewer is not listed


def title(period: PlannedPeriod) -> str:
    """`2030`, or `Period 2`."""
    return period.name.capitalize()


def changed(period: PlannedPeriod) -> Ints:
    """The offers that close or open in a period."""
    return np.flatnonzero(period.plan != period.before)


def _actions(found: Schedule, closures: int, openings: int) -> str:
    noun = "facility" if len(found.problem.spans) == 1 else "offer"
    counts = {"close": closures, "open": openings}
    return joined([f"{verb} {counted(count, noun)}" for verb, count in counts.items() if count]) or "change nothing"


def decision(found: Schedule) -> str:
    """What to do, over all the periods."""
    closures, openings = (sum(len(getattr(each, key)) for each in found.periods) for key in ("closes", "opens"))
    steps = sum(len(changed(period)) > 0 for period in found.periods)
    in_steps = f", in {counted(steps, 'step')}" if steps else ""
    return f"By {found.periods[-1].name}, {_actions(found, closures, openings)}{in_steps}."


def step(found: Schedule, period: PlannedPeriod) -> str:
    """What to do in one period, and what that reaches."""
    reached, target = (gain(found.problem, each) for each in (period.outcome.benefit, period.problem.target))
    actions = _actions(found, len(period.closes), len(period.opens)).capitalize()
    total = f"That makes {reached} in all" if counts_closures(found.problem) else f"The benefit is then {reached}"
    return f"{actions}. {total}, against a target of {target}."


def _opens_any(found: Schedule) -> bool:
    """If so, some of those who move may only take up what opens."""
    return any(period.opens for period in found.periods)


def overview(found: Schedule) -> Table:
    """A row for each period."""
    network, periods = found.problem.network, found.periods
    columns = {
        "When": list(map(title, periods)),
        "Close": [f"{len(each.closes):,}" for each in periods],
        "Open": [f"{len(each.opens):,}" for each in periods],
        "Target": [exact(each.problem.target) for each in periods],
        gain_title(found.problem): [exact(each.outcome.benefit) for each in periods],
        titled(network, "demand", "Extra capacity"): [people(network, each.outcome.added.sum()) for each in periods],
        "Move" if _opens_any(found) else "Have to move": [
            people(network, each) for each in found.movers.moved.tolist()
        ],
    }
    if not network.today_plan.any():
        del columns["Open"]
    if network.has_travel:
        trips = [(each.outcome.travel or 0.0) / (each.problem.rule.demand.sum() or 1.0) for each in periods]
        columns[titled(network, "travel", "Mean trip")] = list(map(trip, trips))
    columns[cost_title(found.problem)] = [number(each.cost) for each in periods]
    if found.discount:
        columns["Discounted"] = [number(each.weight * each.cost) for each in periods]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def changes(found: Schedule) -> Table:
    """What closes or opens, in order of time."""
    problem, network = found.problem, found.problem.network
    offers = np.concatenate([changed(period) for period in found.periods])
    columns = {
        titled(network, "benefit", "Benefit"): list(map(number, _benefits(found)[offers].tolist())),
        titled(network, "demand", load_title(problem)): _people(found, problem.load_today[offers]),
        "Change": [
            f"{'opens' if network.today_plan[offer] else 'closes'} in {period.name}"
            for period in found.periods
            for offer in changed(period)
        ],
    }
    if counts_closures(problem):
        del columns[titled(network, "benefit", "Benefit")]
    return by_offer(problem, offers, columns, words=True)


def _benefits(found: Schedule) -> Floats:
    """(N): what each offer's change adds to the benefit."""
    return np.where(found.problem.network.today_plan, -1, 1) * found.problem.offer_benefit + 0.0


def _people(found: Schedule, values: Floats) -> list[str]:
    return [people(found.problem.network, value) if value else NOTHING for value in values.tolist()]


def changes_sheet(found: Schedule) -> Content:
    """A row for each closure and opening, in order of time."""
    network = found.problem.network

    def rows() -> Iterator[tuple[object, ...]]:
        for period in found.periods:
            for offer in changed(period):
                change = "open" if network.today_plan[offer] else "close"
                name = network.facility_labels[network.offer_facility[offer]]
                yield period.number, period.year or "", *network.offers[offer], change, name

    return ["period", "year", "facility", "service", "change", "name"], rows()


def added(found: Schedule) -> Floats:
    """(T, N): the capacity beyond today's that each period needs."""
    return np.array([period.outcome.added for period in found.periods])


def building(found: Schedule) -> str:
    """When capacity is first needed, and how much is built in all."""
    network, needs = found.problem.network, added(found)
    if not needs.any():
        return "No capacity has to be added."
    first = found.periods[int(needs.any(axis=1).argmax())]
    places = counted(int(needs.any(axis=0).sum()), "facility" if len(found.problem.spans) == 1 else "offer")
    total = amount(network, "demand", needs.max(axis=0).sum())
    is_mean = any(len(period.problem.rule.horizons) > 1 for period in found.periods)
    mean = " These are means over the scenarios." * is_mean
    text = f"Extra capacity of {total} is needed in all, at {places}, and the first of it by {first.name}.{mean}"
    if lacking := found.problem.today.added.sum():
        text += f" Today's network already lacks {amount(network, 'demand', lacking)}."
    return text


def built(found: Schedule) -> Table:
    """The extra capacity that each offer needs by each period: the earliest first, and then the largest."""
    problem, needs = found.problem, added(found)
    offers = np.flatnonzero(needs.any(axis=0))
    offers = offers[np.lexsort((-needs.max(axis=0)[offers], (needs > 0).argmax(axis=0)[offers]))]
    columns = {titled(problem.network, "demand", "Capacity"): _people(found, problem.stated_capacity[offers])}
    for period, need in zip(found.periods, needs, strict=True):
        is_closed = (period.plan & ~problem.network.today_plan)[offers]
        columns[f"By {period.name}"] = np.where(is_closed, "closed", _people(found, need[offers])).tolist()
    return by_offer(problem, offers, columns)


def short_lived(found: Schedule) -> list[str]:
    """A caution if capacity is added to an offer that closes later."""
    network, most = found.problem.network, added(found).max(axis=0)
    offers = np.flatnonzero((most > 0) & found.plans[-1])
    if not offers.size:
        return []
    names = some(map(network.describe_offer, offers[np.argsort(-most[offers], kind="stable")]), 3)
    return [
        f"Of the extra capacity, {amount(network, 'demand', most[offers].sum())} would be added where the service "
        f"closes later: {names}. It is costed only for the periods in which it is used."
    ]


def moving_twice(found: Schedule) -> str:
    """How many of today's users would have to move twice."""
    network, twice = found.problem.network, float(found.movers.twice_from.sum())
    if twice <= PROOF * network.total_demand:
        return "Nobody has to move twice."
    return (
        f"Of today's demand, {amount(network, 'demand', twice)} ({share(twice, network.total_demand, 1)}) would "
        f"{'' if _opens_any(found) else 'have to '}move twice or more."
    )


def _largest(values: Floats) -> tuple[Ints, Ints]:
    """The period and the place of those values (T, places) that are worth listing, from the largest."""
    period, place = np.nonzero(values > _LEAST_SHARE * values.sum())
    order = np.argsort(-values[period, place], kind="stable")
    return period[order], place[order]


def twice_by_offer(found: Schedule) -> Table:
    """The offers that people move to, and then have to leave."""
    twice = found.movers.twice_from
    periods, offers = _largest(twice)
    columns = {
        titled(found.problem.network, "demand", "Move there, and on again"): _people(found, twice[periods, offers]),
        "Second move": [title(found.periods[each]) for each in periods],
    }
    return by_offer(found.problem, offers, columns, words=True)


def twice_by_zone(found: Schedule) -> Table:
    """Where those people live."""
    network, twice = found.problem.network, found.movers.twice_in.sum(axis=0)
    zones, demand = _largest(twice[None])[1], network.demand.sum(axis=1)
    rows = [(network.zone_labels[z], people(network, twice[z]), share(twice[z], demand[z])) for z in zones]
    return Table(["Zone", titled(network, "demand", "Move twice"), "Share of the zone"], rows)


def cost(found: Schedule) -> str:
    """The whole cost, and how it is counted."""
    unit = "period" if found.periods[0].year is None else "year"
    rate = f", discounted by {100 * found.discount:.6g}% a {unit}" if found.discount else ""
    total = cost_amount(found.problem, found.cost)
    rent = " Extra capacity is paid for in every period that needs it." * bool(added(found).any())
    return f"The cost is {total} over {counted(len(found.periods), 'period')}{rate}.{rent}"


def proof(found: Schedule) -> str:
    """Whether a cheaper schedule can exist, and by how much."""
    if found.status == "optimal":
        return "No schedule costs less: this is proved."
    if found.bound is None or not is_useful(found.bound, found.cost):
        return "This is the best schedule found. It is not known how much cheaper another could be."
    bound = cost_amount(found.problem, found.bound)
    return (
        f"This is the best schedule found. None costs less than {bound}, so it is at most "
        f"{percent(found.proved_gap or 0.0, 1)} above the best."
    )
