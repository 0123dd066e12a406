"""Findings for anyone, kept apart from the advice that is only for whoever runs the program."""

from collections.abc import Iterable

from heuristics.model.constraints.base import built_in_constraints
from heuristics.model.words import joined


class Advised(str):
    """A `finding` in plain words, followed by `advice` that may name settings.

    As a string it is both, which is what the terminal prints. A page shows the finding, and moves the advice to its
    assumptions.
    """

    finding: str
    advice: str

    def __new__(cls, finding: str, advice: str = "") -> "Advised":
        text = super().__new__(cls, f"{finding} {advice}".strip())
        text.finding, text.advice = finding, advice
        return text


def plain_names(keys: Iterable[str]) -> str:
    """Constraints as a board would call them. One of the user's own keeps its name."""
    names = {"target": "the target"}
    for constraint in built_in_constraints():
        names |= constraint.plain_names
    return joined(list(dict.fromkeys(names.get(key, key) for key in keys)))
