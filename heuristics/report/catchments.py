"""New catchments in words, tables and sheets, for the terminal and the report alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heuristics.data.write import Content
from heuristics.errors import counted, some
from heuristics.model.arrays import Floats, Ints
from heuristics.model.consequences.catchments import catchments, has_catchments, redraws_freely
from heuristics.model.consequences.changes import (
    has_candidates,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import for_today, has_forecast
from heuristics.model.network import Network
from heuristics.model.problem import Outcome, Problem
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, amount, people, titled
from heuristics.report.tables import Table
from heuristics.review.advice import plain_names
from heuristics.review.boundaries import Boundaries
from heuristics.review.costs import cost_amount, cost_form

AS_SCORED = "Each plan is scored with the cheapest catchments for its closures, and not with any that its authors drew."
_NAMED = 3  # offers in a cell


def sheets(problem: Problem, outcome: Outcome, whole: Boundaries | None) -> dict[str, Content]:
    """`assignment` and `boundaries`, as far as the rule has them."""
    network, found = problem.network, dict[str, Content]()
    if has_catchments(problem):
        header = ["zone", "service", "facility", "users_before", "users_after"]
        found["assignment"] = header, _assignment_rows(problem, outcome)
    if whole:
        rows = (_ids(network, zone, offer) for zone, offer in zip(whole.zone, whole.offer, strict=True))
        found["boundaries"] = ["zone", "service", "facility"], rows
    return found


def _assignment_rows(problem: Problem, outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    for service in range(len(problem.spans)):
        columns = (column.tolist() for column in catchments(problem, outcome.closed, service))
        for zone, offer, before, after in zip(*columns, strict=True):
            yield *_ids(problem.network, zone, offer), before, after


def _ids(network: Network, zone: int, offer: int) -> tuple[str, str, str]:
    facility, service = network.offers[offer]
    return network.zones[zone], service, facility


def moved_from_open(problem: Problem, on_users: Effects) -> list[str]:
    """How many of the movers lose no offer. It is said only where users are directed."""
    if not problem.rule.guarantees.least_cost:
        return []
    own = "site" if len(problem.spans) == 1 else "offer"
    if not on_users.moved_from_open:
        return [f"Nobody is moved whose own {own} stays open."]
    is_all = on_users.moved_from_open >= on_users.moved.demand * (1 - PROOF)
    who = "All who move" if is_all else f"Of those who move, {people(problem.network, on_users.moved_from_open)}"
    return [f"{who} are moved although their own {own} stays open."]


def redrawing_alone(problem: Problem) -> list[str]:
    """What part of a gain over today needs no closure. Empty if users stay put while nothing closes."""
    if not redraws_freely(problem):
        return []
    if has_forecast(problem):  # whose figure for no change has new catchments already
        return []
    redrawn = problem.with_target(0.0, exactly=False).outcome(problem.network.today_plan, with_travel=False)
    if not redrawn.feasible or np.isclose(redrawn.cost, problem.today.cost, rtol=PROOF, atol=0):
        return []
    nothing = "nothing opened or closed" if has_candidates(problem.network) else "nothing closed"
    return [f"Redrawing catchments with {nothing} would cost {cost_amount(problem, redrawn.cost)}."]


def whole_zones(problem: Problem, outcome: Outcome, whole: Boundaries | None) -> list[str]:
    """What it would take to split no zone."""
    if whole is None or not whole.zone.size:
        return []
    if has_forecast(problem):
        return [
            "The catchments, and the figures on them, are for today's demand.",
            *whole_zones(*for_today(problem, outcome), whole),
        ]
    who = "users" if redraws_freely(problem) else "displaced users"
    if not whole.split_zones:
        return [f"Each zone's {who} all go to one place."]
    network, split = problem.network, counted(whole.split_zones, "zone")
    text = (
        f"The plan splits the {who} of {split}. If no zone is split, the cost is "
        f"{cost_amount(problem, whole.cost)} in place of {cost_form(problem)(outcome.cost)}"
    )
    if people(network, whole.added_capacity) != people(network, outcome.added.sum()):
        text += f", and the capacity to add is {amount(network, 'demand', whole.added_capacity)}"
    if not whole.violations:
        return [f"{text}.{' Every limit is still kept.' * problem.constraints.depends_on_loads}"]
    keys = plain_names(each.partition(": ")[0] for each in whole.violations)
    return [f"{text}. That breaks {keys}: no way was found to keep within it unless some zones are split."]


def broken_limits(whole: Boundaries | None) -> Table:
    """The limits that whole zones break."""
    rows = [[each.partition(": ")[2]] for each in whole.violations] if whole else []
    return Table(["With whole zones"], rows)


def changes(problem: Problem, outcome: Outcome, on_users: Effects, whole: Boundaries | None) -> Table:
    """A row for each zone and service in which users move, those with the most movers first."""
    network, rows = problem.network, []
    one_offer = {}
    if whole and whole.split_zones:
        keys = zip(whole.zone.tolist(), network.offer_service[whole.offer].tolist(), strict=True)
        one_offer = dict(zip(keys, whole.offer.tolist(), strict=True))
    for service, movers in enumerate(on_users.movers):
        found, moved = catchments(problem, outcome.closed, service), np.bincount(movers.zone, movers.demand)
        for zone in np.flatnonzero(moved).tolist():
            own = slice(*np.searchsorted(found.zone, [zone, zone + 1]))
            offers, gain = found.offer[own], found.after[own] - found.before[own]
            cells = [network.zone_labels[zone], *[network.services[service]] * (len(problem.spans) > 1)]
            cells += [people(network, moved[zone]), _places(network, offers, -gain), _places(network, offers, gain)]
            if one_offer:
                offer = one_offer.get((zone, service))
                cells.append(NOTHING if offer is None else network.facility_labels[network.offer_facility[offer]])
            rows.append((moved[zone], cells))
    lead = ["Zone", *["Service"] * (len(problem.spans) > 1)]
    header = [*lead, titled(network, "demand", "Have to move"), "From", "To", *["If not split"] * bool(one_offer)]
    text = tuple(column for column in range(len(header)) if column != len(lead))
    return Table(header, [cells for _, cells in sorted(rows, key=lambda row: -row[0])], text)


def _places(network: Network, offers: Ints, users: Floats) -> str:
    """The facilities that have any of these users, with their numbers if there are several."""
    order = np.argsort(-users, kind="stable")[: np.count_nonzero(users > PROOF * users.max())]
    names = [network.facility_labels[site] for site in network.offer_facility[offers[order]]]
    if len(names) > 1:
        names = [f"{name} ({people(network, count)})" for name, count in zip(names, users[order], strict=True)]
    return some(names, _NAMED) or NOTHING
