"""Findings for anyone, kept apart from the advice that is only for whoever runs the program."""

from collections.abc import Iterable

from heuristics.model.words import joined

_PLAIN_NAMES = {
    "coverage": "the standard of access",
    "max_added_travel": "the limit on added travel",
    "max_expansion": "the limit on growth",
    "max_growth": "the limit on growth",
    "max_moved": "the limit on how many move",
    "max_travel": "the limit on travel",
    "min_coverage": "the standard of access",
    "min_load": "the minimum load",
    "min_providers": "the least number of providers",
    "requires": "the rule on services that need each other",
    "status": "what was fixed beforehand",
    "target": "the target",
}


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
    return joined(list(dict.fromkeys(_PLAIN_NAMES.get(key, key) for key in keys)))
