"""Plans side by side, for the terminal and the report alike."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from heuristics.checking import Verdict
from heuristics.errors import some
from heuristics.model.consequences.catchments import redraws_freely
from heuristics.model.consequences.changes import (
    capacity_today,
    changed,
    closes,
    has_candidates,
    opens,
)
from heuristics.model.consequences.effects import Effects
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.consequences.standing import Standing, standings
from heuristics.model.problem import Outcome, Problem
from heuristics.model.result import Result, is_useful
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, amount, exact, number, people, percent, share, titled, zone_names
from heuristics.report import sentences
from heuristics.report.decisions import kind_of_changes
from heuristics.report.gains import counts_closures, gain_title, gaining, of_equal_gain
from heuristics.report.tables import (
    Table,
    beside_the_rest,
    load_title,
    offers_title,
    travel_cells,
    utilisation_as_built,
)
from heuristics.review import costs
from heuristics.review.advice import Advised, plain_names
from heuristics.review.cautions import Caution

_MOST_GROUPS = 10
_TRAVEL_KEY = re.compile(r"\bmax_(added_)?travel\b")  # which the sentence on users who cannot be placed names
_DISAGREEMENT = Advised("THE SOLVERS DISAGREE: a second one beat a plan that was called optimal. Please report this.")


class Side(NamedTuple):
    """One plan of a comparison."""

    title: str
    outcome: Outcome
    effects: Effects
    cautions: tuple[Caution, ...]


def sides(verdicts: Mapping[str, Verdict]) -> list[Side]:
    """The plans under their names, and then the best of each one's benefit, once each."""
    found = [Side(name, each.outcome, each.effects, each.cautions) for name, each in verdicts.items()]
    rivals: dict[bytes, list[str]] = {}
    for name, verdict in verdicts.items():
        if verdict.best:
            rivals.setdefault(verdict.best.plan.tobytes(), []).append(name)
    for names in rivals.values():
        verdict = verdicts[names[0]]
        assert verdict.best and verdict.best_effects
        is_proved = all(best and best.status == "optimal" for best in (verdicts[name].best for name in names))
        has_more = verdict.best.benefit > verdict.outcome.benefit + verdict.problem.tolerance
        which = of_equal_gain(verdict.problem, or_more=has_more)
        if len(verdicts) > 1:
            which = f"for {' and '.join(names)}"
        title = f"Best {'' if is_proved else 'found '}{which}"
        found.append(Side(title, verdict.best.outcome, verdict.best_effects, verdict.best_cautions))
    return found


def measures(problem: Problem, plans: Sequence[Side]) -> Table:
    """A row for each measure, and a column for each plan."""
    groups = _shown_groups(plans)
    # A plan that breaks a ban on growth has a part that the problem's unit of cost does not allow for.
    is_score = not costs.named_unit(problem) and any(len(costs.parts(problem, p.outcome)) > 1 for p in plans)
    columns = [_measures(problem, plan, groups, is_score) for plan in plans]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [(label, *(column.get(label, NOTHING) for column in columns)) for label in labels]
    return Table(["", *(plan.title for plan in plans)], rows)


def against_standards(problem: Problem, plans: Sequence[Side]) -> list[tuple[str, Sequence[Standing]]]:
    """Each plan's title, with how it stands against the standards."""
    return [(plan.title, standings(problem, plan.outcome)) for plan in plans]


def _shown_groups(plans: Sequence[Side]) -> list[str]:
    """By size. Of many, those in which any of the plans moves the largest share."""
    groups = plans[0].effects.by_group

    def most_moved(group: str) -> float:
        return max(plan.effects.by_group[group].displaced for plan in plans) / (groups[group].demand or 1.0)

    by_size = sorted(groups, key=lambda group: -groups[group].demand)
    hardest_hit = sorted(by_size, key=most_moved, reverse=True)[:_MOST_GROUPS]
    return [group for group in by_size if group in hardest_hit]


def _measures(problem: Problem, plan: Side, shown: Sequence[str], is_score: bool) -> dict[str, str]:
    network, outcome, effects = problem.network, plan.outcome, plan.effects
    overall, moved, lacking = effects.overall, effects.moved, costs.lacking_anyway(problem, outcome)
    whose = "Today's demand" if has_forecast(problem) else "Demand"
    places = offers_title(network)
    found = {
        **({f"{places} opened": f"{opens(network, outcome.closed).sum():,}"} if has_candidates(network) else {}),
        f"{places} closed": f"{closes(network, outcome.closed).sum():,}",
        **({} if counts_closures(problem) else {gain_title(problem): exact(outcome.benefit)}),
        "Cost" if is_score else costs.cost_title(problem): costs.cost_form(problem)(outcome.cost),
        **_cost_parts(problem, outcome, is_score),
        **_net_saving(problem, outcome),
        titled(network, "demand", "Capacity to add"): people(network, outcome.added.sum()),
        **(
            {f"Of that, lacking {costs.if_unchanged(problem)}": people(network, lacking)}
            if problem.unchanged.added.any()
            else {}
        ),
        "Utilisation without added capacity": percent(utilisation_as_built(problem, outcome), 1),
        titled(network, "demand", f"{whose} that has to move"): people(network, overall.displaced),
    }
    if redraws_freely(problem):
        found["Of that, from sites that stay open"] = people(network, effects.moved_from_open)
    if has_candidates(network):
        found[f"{whose} that takes up what opens"] = people(network, sum(each.demand for each in effects.uptake))
    if effects.unserved:
        found["Demand left with no offer"] = people(network, effects.unserved)
    if overall.before:
        change = (travel_cells(each)[0] for each in (moved.before, moved.after))
        found[titled(network, "travel", "Mean trip of those who move")] = " → ".join(change) if moved.after else NOTHING
        titles = "Everyone's mean trip", "Nine in ten travel at most", "Worst trip"
        for title, before, after in zip(titles, astuple(overall.before), travel_cells(overall.after), strict=True):
            found[f"{title} (today {amount(network, 'travel', before)})"] = after
    groups = beside_the_rest(effects, shown)
    for group, impact in groups:
        found[f"Has to move, {group}"] = share(impact.displaced, impact.demand, 1)
    for group, impact in groups:
        if impact.before:
            label = f"Mean trip, {group} (today {amount(network, 'travel', impact.before.mean)})"
            found[label] = travel_cells(impact.after)[0]
    if others := len(effects.by_group) - len(shown):
        found["Groups not shown, of which fewer move"] = f"{others:,}"
    if effects.hardest_hit and len(network.zones) > 1:
        found["Zone hit hardest"] = zone_names(network)[next(iter(effects.hardest_hit))]
    return found | {"Cautions": str(len(plan.cautions))}


def _cost_parts(problem: Problem, outcome: Outcome, is_score: bool) -> dict[str, str]:
    """A row for each part of the cost, unless its title says what it is."""
    parts = costs.parts(problem, outcome)
    is_in_own_unit = costs.cost_unit(problem) and not costs.named_unit(problem) and not is_score
    if list(parts) == [costs.CAPACITY] or (len(parts) == 1 and is_in_own_unit):
        return {}
    found = {f"Of that, for {name}": number(part.cost) for name, part in parts.items()}
    if costs.TRAVEL in parts:
        length = costs.travel_unit(problem.network)
        found["Total travel" + f" ({length})" * bool(length)] = number(outcome.travel or 0.0)
    return found


def _net_saving(problem: Problem, outcome: Outcome) -> dict[str, str]:
    saving = costs.net_saving(problem, outcome)
    return {} if saving is None else {costs.cost_title(problem, "Net saving"): number(saving)}


def shared_counts(problem: Problem, plans: Sequence[Side]) -> Table:
    """How many closures and openings each two plans have in common."""
    changes = [changed(problem.network, plan.outcome.closed) for plan in plans]
    rows = [
        (plan.title, *(f"{(own & other).sum():,}" for other in changes))
        for plan, own in zip(plans, changes, strict=True)
    ]
    return Table([f"{kind_of_changes(problem.network).capitalize()} in common", *(plan.title for plan in plans)], rows)


def closures(problem: Problem, plans: Sequence[Side]) -> Table:
    """Every offer that any plan closes or opens, those that most plans change first."""
    network = problem.network
    closed, capacity = changed(network, np.array([plan.outcome.closed for plan in plans])), capacity_today(problem)
    verbs = np.where(network.today_plan, "opened", "closed").tolist()
    order = np.lexsort((-problem.load_today, *~closed[::-1], -closed.sum(axis=0)))
    rows = [
        (
            network.describe_offer(offer),
            people(network, problem.load_today[offer]),
            share(problem.load_today[offer], capacity[offer]),
            *(verbs[offer] if each else "" for each in closed[:, offer]),
        )
        for offer in order[: closed.any(axis=0).sum()]
    ]
    return Table(
        ["", titled(network, "demand", load_title(problem)), "Utilisation today", *(plan.title for plan in plans)], rows
    )


def plain_violations(verdict: Verdict) -> list[str]:
    """What a plan breaks, with each constraint's plain name in place of its key."""
    parts = (each.partition(": ") for each in verdict.violations)
    plain = ((key, _TRAVEL_KEY.sub(lambda found: plain_names([found[0]]), text)) for key, _, text in parts)
    return [f"{plain_names([key])} ({text})" for key, text in plain]


def standing(verdict: Verdict, rival: str = "") -> list[Advised]:
    """How a plan compares with the optimum, and how sure that is."""
    best, problem = verdict.best, verdict.problem
    equal = of_equal_gain(problem)
    rival = rival or f"The best plan found {equal}"
    if verdict.none_exists:
        return [Advised(f"No plan {equal} meets the constraints, so there is nothing to compare it with.")]
    if best is None:
        text = f"No plan {equal} and within the constraints was found in time, so there is nothing to compare it"
        return [Advised(f"{text} with. One may exist.", "stop.seconds gives the search longer.")]
    lines: list[Advised] = []
    if best.cost < verdict.cost * (1 - PROOF) or not verdict.feasible:
        network = problem.network
        only_theirs, only_ours = verdict.outcome.closed & ~best.plan, best.plan & ~verdict.outcome.closed
        changes = {
            "keeps": only_theirs & ~network.today_plan,
            "closes": only_ours & ~network.today_plan,
            "opens": only_theirs & network.today_plan,
            "does not open": only_ours & network.today_plan,
        }
        for verb, offers in changes.items():
            if offers.any():
                names = some(map(problem.network.describe_offer, np.flatnonzero(offers)))
                lines.append(Advised(f"{'It' if lines else rival} {verb} {names}."))
        if codes := [each.code for each in verdict.best_cautions]:
            lines.append(Advised("", f"{rival} has cautions of its own: {', '.join(codes)}."))
    if not verdict.feasible:
        return [*lines, Advised("", "An infeasible plan has no gap to the optimum.")]
    return [*lines, _against_optimum(verdict, best), *[_DISAGREEMENT] * (verdict.milp == "disagrees")]


def _against_optimum(verdict: Verdict, best: Result) -> Advised:
    problem, optimum = verdict.problem, verdict.optimum
    if optimum is None:
        text, advice = "The optimum was not proved in the time allowed.", "stop.seconds gives the search longer."
        if best.bound and is_useful(best.bound, best.cost):
            least = costs.cost_amount(problem, best.bound)
            return Advised(f"{text} No plan {of_equal_gain(problem)} costs less than {least}.", advice)
        return Advised(f"{text} There is no useful bound on it.", f"{sentences.evidence(best)} {advice}")
    if verdict.cost <= optimum.cost * (1 + PROOF):
        return Advised("This plan is optimal for the target.")
    relative = "" if verdict.gap is None else f" ({percent(verdict.gap, 2)})"
    text = (
        f"The optimum for the target costs {costs.cost_amount(problem, optimum.cost)}; "
        f"this plan costs {costs.cost_amount(problem, verdict.cost - optimum.cost)}{relative} more."
    )
    if optimum.benefit < verdict.benefit - problem.tolerance:
        text += f" That optimum does less than this plan: it {gaining(problem, optimum.benefit)}."
    return Advised(text)
