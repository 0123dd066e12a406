"""A plan under a forecast, in sentences and tables, for the terminal and the report alike."""

from heuristics.errors import some
from heuristics.model.result import Result
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, number, people, percent, share, titled
from heuristics.report.decisions import in_brief, kind_of_changes
from heuristics.report.tables import Table
from heuristics.review.advice import Advised, plain_names
from heuristics.review.costs import cost_amount, cost_form, cost_title
from heuristics.review.outlook import Outlook

_LONGER = "--forecast-seconds sets the time to find the best plans for today and for each scenario."


def scenario_table(found: Outlook) -> Table:
    """The plan's cost in each scenario, beside that scenario's own best. It is empty if there is only one."""
    problem, rows = found.result.problem, []
    has_bests = any(each.best for each in found.scenarios)
    cost = cost_form(problem)
    for each in found.scenarios if len(found.scenarios) > 1 else ():
        row = [each.name or "", percent(each.weight), people(problem.network, each.outcome.added.sum())]
        row.append(cost(each.outcome.cost))
        if each.best:
            which = "This plan" if _is_same(each.best, found.result) else in_brief(problem.network, each.best.plan)
            row += [cost(each.best.cost), cost(each.regret or 0.0), _how_sure(each.best)]
            row.append(which[0].upper() + which[1:])
        elif has_bests:
            row += [NOTHING, NOTHING, NOTHING, "Not worked out in time"]
        rows.append(row)
    header = ["Scenario", "Weight", titled(problem.network, "demand", "Capacity to add")]
    header.append(cost_title(problem, "This plan's cost"))
    header += ["Its own best", "Difference", "How sure", "That best plan"] * has_bests
    return Table(header, rows, (0, 6, 7))


def findings(found: Outlook) -> list[Advised]:
    """What the plan for today's demand would have cost, and what the scenarios' best plans share."""
    lines = [_for_today(found)]
    if len(found.scenarios) > 1:
        if any(each.best for each in found.scenarios):
            lines.append(_shared(found))
        if found.result.problem.settings.robust:
            lines.append(Advised("Each scenario's figures count only the capacity that it needs by itself."))
    return lines


def _is_same(one: Result, other: Result) -> bool:
    return bool((one.plan == other.plan).all())


def _how_sure(result: Result) -> str:
    return "proved" if result.status == "optimal" else "not proved"


def _for_today(found: Outlook) -> Advised:
    result, best, ahead = found.result, found.for_today, found.today_in_forecast
    if found.none_for_today:
        return Advised("With today's demand, no plan meets the target and the constraints.")
    if best is None or ahead is None:
        return Advised("The best plan for today's demand was not worked out.", _LONGER)
    problem, advice = result.problem, "" if best.status == "optimal" else _LONGER
    subject = f"best plan {'' if best.status == 'optimal' else 'found '}for today's demand ({_how_sure(best)})"
    if _is_same(best, result):
        return Advised(f"This plan is also the {subject}.", advice)
    text = f"The {subject} {in_brief(problem.network, best.plan)}, and costs {cost_amount(problem, best.cost)} today."
    if ahead.violations:
        first = ahead.violations[0].partition(": ")[2]
        keys = plain_names(each.partition(": ")[0] for each in ahead.violations)
        return Advised(f"{text} Under the forecast it breaks {keys} ({first}).", advice)
    more = ahead.cost - result.cost
    against = "the same as this plan"
    if abs(more) > PROOF * result.cost:
        relative = f" ({share(abs(more), result.cost, 1)})" * bool(result.cost)
        against = f"{number(abs(more))}{relative} {'more' if more > 0 else 'less'} than this plan"
    return Advised(f"{text} Under the forecast it would cost {cost_amount(problem, ahead.cost)}, {against}.", advice)


def _shared(found: Outlook) -> Advised:
    network, shared = found.result.problem.network, found.shared
    if shared is None:
        lacking = [each.name or "" for each in found.scenarios if each.best is None]
        return Advised(f"No best plan of its own was worked out for {some(lacking)}.", _LONGER)
    is_proved = all(each.best and each.best.status == "optimal" for each in found.scenarios)
    sure = "All those plans are proved best, though others may tie." if is_proved else "Not all are proved best."
    text = f"The scenarios' own best plans have no {kind_of_changes(network)} in common."
    if (shared != network.today_plan).any():
        text = f"Every scenario's own best plan {in_brief(network, shared)}."
    return Advised(f"{text} {sure}", "" if is_proved else _LONGER)
