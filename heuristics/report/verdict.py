"""The one verdict on a plan, which weighs what the model says for it against its cautions."""

from collections.abc import Sequence
from typing import NamedTuple

from heuristics.model.words import joined
from heuristics.review.cautions import Caution

CONCERNS = {
    "closes_overfull": "closures where demand is already above capacity",
    "closes_unused": "closures that may rest on missing data",
    "forced_closure": "closures that a limit forces",
    "large_growth": "large growth at a site",
    "few_providers": "the few providers left",
    "long_trips": "much longer trips",
    "scattered": "users who are scattered widely",
    "load_mismatch": "modelled loads that differ from the records",
    "unequal_burden": "an unequal burden",
    "shorter_trips": "moves to sites that users pass over today",
    "spare_unused": "new capacity that spare places could replace",
}


class Judgement(NamedTuple):
    """A sentence, and whether the plan `is_clear`: nothing at all speaks against it. Only then is it shown in green."""

    text: str
    is_clear: bool


def on_solved(is_proved: bool, is_beaten: bool, cautions: Sequence[Caution]) -> Judgement:
    """The verdict on a solver's plan."""
    if is_beaten:
        return Judgement("Do not decide on this plan yet, since a cheaper one was found.", False)
    merit = "This plan is the cheapest under the model" if is_proved else "This plan is the cheapest found"
    return Judgement(_weighed(merit, cautions), is_proved and not cautions)


def on_feasible(cautions: Sequence[Caution]) -> Judgement:
    """The verdict on a checked plan that breaks nothing. It follows the plan's name."""
    return Judgement(_weighed("meets the target and every constraint", cautions), not cautions)


def _weighed(merit: str, cautions: Sequence[Caution]) -> str:
    if not cautions:
        return f"{merit}, and raises no caution."
    return f"{merit}, but before deciding, weigh {joined([CONCERNS[each.code] for each in cautions])}."
