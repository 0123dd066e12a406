"""Service standards before and after, as sentences and tables. Nothing here knows any particular constraint."""

from collections.abc import Iterable, Sequence

import numpy as np

from heuristics.errors import some
from heuristics.model.arrays import Floats
from heuristics.model.consequences.forecasts import has_forecast
from heuristics.model.consequences.standing import Standing, constraint_columns
from heuristics.model.constraints.measure import Measure
from heuristics.model.problem import Outcome, Problem
from heuristics.model.tolerances import PROOF
from heuristics.model.words import NOTHING, number, people, percent, titled
from heuristics.report.tables import Table, by_offer, load_title
from heuristics.review.advice import plain_names
from heuristics.review.cautions import LIMITS_ON_GROWTH

MET, MISSED = "met", "missed"
_DETAIL_COLUMNS = 4  # as many as fit across a printed page
_MOST_DECIMALS = 6
_NAMED = 3  # faults in a sentence


def verdict(problem: Problem, found: Sequence[Standing]) -> str:
    """Which standards today's network and the plan miss, and whether today's loads pass the limit on growth.

    It is empty if no figure has a standard.
    """
    if all(each.after.met is None for each in found):
        return ""

    def fares(measures: Iterable[Measure]) -> str:
        keys = [measure.key for measure in measures if _is_missed(measure)]
        return f"does not meet {plain_names(keys)}" if keys else "meets every standard"

    today, after = zip(*found, strict=True)
    broken = {each.partition(": ")[0] for each in problem.today.violations}
    overfull = ""
    if broken & LIMITS_ON_GROWTH:
        overfull = f", {'and' if any(map(_is_missed, today)) else 'but'} is overfull beyond the limit on growth"
    return f"Today's network {fares(today)}{overfull}. The plan {fares(after)}."


def overview(plans: Sequence[tuple[str, Sequence[Standing]]]) -> Table:
    """A row for each main figure, with its standard, today's value, and that of each plan under the plan's title.

    The figures that any of them misses come first, so that a table that is cut short still has them.
    """
    titles, columns = zip(*plans, strict=True)
    lines = [(row[0].today, *(each.after for each in row)) for row in zip(*columns, strict=True)]
    lines = [line for line in lines if not line[0].is_detail]
    lines.sort(key=lambda line: (not any(map(_is_missed, line[1:])), not _is_missed(line[0]), line[0].met is None))
    if all(line[0].met is None for line in lines):
        return Table(["", "Today", *titles], [(_label(line[0]), *map(_value, line)) for line in lines])
    rows = [(_label(line[0]), _standard(line[0]), *map(_judged, line)) for line in lines]
    return Table(["", "Standard", "Today", *titles], rows)


def details(found: Sequence[Standing]) -> list[Table]:
    """Tables by service and by group, with a column for each figure. Those that miss it or change most come first."""
    tables = []
    for title in ("Service", "Group"):
        by_part: dict[str, dict[str, Standing]] = {}
        for each in found:
            if each.after.is_detail and (each.after.group is None) == (title == "Service"):
                by_part.setdefault(_whose(each.after), {})[each.after.name] = each
        parts = sorted(by_part, key=lambda part: max(map(_gravity, by_part[part].values())), reverse=True)
        names = list(dict.fromkeys(name for own in by_part.values() for name in own))
        for first in range(0, len(names), _DETAIL_COLUMNS):
            shown = names[first : first + _DETAIL_COLUMNS]
            rows = [(part, *(_change(by_part[part].get(name)) for name in shown)) for part in parts]
            tables.append(Table([title, *shown], rows))
    return tables


def faults(problem: Problem, found: Sequence[Standing], *, after: bool = True) -> list[str]:
    """A sentence that names the first few faults of each figure: today's, and with `after` the plan's too."""
    lines = []
    for each in found:
        for when, measure in [("today", each.today), *[("under the plan", each.after)] * after]:
            if named := [*map(problem.network.describe_offer, measure.offers), *measure.notes]:
                lines.append(f"{_label(measure)}, {when}: {some(named, _NAMED)}.")
    return lines


def fault_tables(problem: Problem, outcome: Outcome, found: Sequence[Standing]) -> list[tuple[str, Table]]:
    """Every fault of each figure, today and under the plan, in a table with its title."""
    tables = []
    for each in found:
        if len(each.today.offers) or len(each.after.offers):
            tables.append((f"{_label(each.after)}, today or after", _offers_at_fault(problem, outcome, each)))
        notes = [("Today", note) for note in each.today.notes] + [("After", note) for note in each.after.notes]
        if notes:
            tables.append((_label(each.after), Table(["When", "What is wrong"], notes, (0, 1))))
    return tables


def _offers_at_fault(problem: Problem, outcome: Outcome, standing: Standing) -> Table:
    network, today, after = problem.network, set(standing.today.offers), set(standing.after.offers)
    offers = np.array(list(dict.fromkeys([*standing.after.offers, *standing.today.offers])), dtype=np.int64)
    columns = {}
    if (own := constraint_columns(problem).get(standing.after.key)) is not None:
        columns[plain_names([standing.after.key]).removeprefix("the ").capitalize()] = [
            number(value) for value in own[offers].tolist()
        ]

    def load(loads: Floats, offer: int) -> str:
        """Rounding must not make a load read as the limit that it misses."""
        text = people(network, loads[offer])
        return number(loads[offer]) if own is not None and text == number(own[offer]) else text

    columns |= {
        titled(network, "demand", load_title(problem)): [load(problem.load_today, offer) for offer in offers],
        "Load in the forecast" if has_forecast(problem) else "Modelled load after": [
            NOTHING if outcome.closed[o] else load(outcome.load, o) for o in offers
        ],
        "Today": [MISSED if offer in today else NOTHING if network.today_plan[offer] else MET for offer in offers],
        "After": [MISSED if offer in after else "closed" if outcome.closed[offer] else MET for offer in offers],
    }
    return by_offer(problem, offers, columns)


def _is_missed(measure: Measure) -> bool:
    return measure.met is not None and not measure.met


def _gravity(standing: Standing) -> tuple[bool, float]:
    return _is_missed(standing.after), abs(standing.after.value - standing.today.value)


def _whose(measure: Measure) -> str:
    return ", ".join(name for name in (measure.service, measure.group) if name)


def _label(measure: Measure) -> str:
    return f"{measure.name} ({whose})" if (whose := _whose(measure)) else measure.name


def _standard(measure: Measure) -> str:
    def limit(value: float) -> str:
        return f"{100 * value:.6g}%" if measure.is_share else f"{value:,.6g}"

    if measure.most == 0 and not measure.is_share:
        return "none allowed"
    ends = {"at least": measure.least, "at most": measure.most}
    return " and ".join(f"{words} {limit(value)}" for words, value in ends.items() if value is not None)


def _value(measure: Measure) -> str:
    """A share gets as many decimals as it takes not to read as everyone, or as the standard that it misses."""
    if not measure.is_share:
        return number(measure.value)
    unlike = [limit for limit in (measure.least, measure.most) if limit is not None and _is_missed(measure)]
    if not unlike and 0.999 < measure.value < 1 - PROOF:
        return ">99.9%"
    decimals = 1
    while decimals < _MOST_DECIMALS and any(abs(measure.value - limit) < 10.0 ** -(decimals + 2) for limit in unlike):
        decimals += 1
    return percent(measure.value, decimals)


def _judged(measure: Measure) -> str:
    if measure.met is None:
        return _value(measure)
    return f"{_value(measure)} ({MET if measure.met else MISSED})"


def _change(standing: Standing | None) -> str:
    if standing is None:
        return NOTHING
    return " → ".join(_judged(each) if _is_missed(each) else _value(each) for each in standing)
