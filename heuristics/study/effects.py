"""Which parameters matter: main effects, and interactions of two, by repeated-measures analysis of variance.

The subjects are the networks, or the seeds if there is one network. The response is the runs' score, averaged over all
else. With several objectives, the shortfall in hypervolume stands in for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import comb, inf, prod, sqrt
from typing import NamedTuple

import numpy as np
from scipy import stats

from heuristics.model.arrays import Floats
from heuristics.study.results import Entry, grouped, natural, show
from heuristics.study.statistics import ALPHA, holm, mean_score, subject, unit_of

_NOISE = 1e-12  # a difference of gaps below this comes of rounding


class Estimate(NamedTuple):
    """A mean over subjects, and the ends of its confidence interval. One subject gives no interval."""

    mean: float
    low: float | None = None
    high: float | None = None


class Level(NamedTuple):
    """One value of a parameter. Its `effect` is its mean gap less the mean of all the parameter's values."""

    value: str
    mean_gap: float
    effect: Estimate


@dataclass(frozen=True)
class Effect:
    """The main effect of one parameter of a solver, or the interaction of two.

    `size` is the largest contrast, and `ends` has the two values of each parameter that make it. For one parameter, it
    is the rise in the gap from the best value to the worst. For two, it is how much more the gap rises between the
    first parameter's ends when the second is at its latter end than when it is at its former. That contrast is
    above 0 on `agreeing` of the `count` subjects, which are networks or seeds as `unit` says.
    """

    solver: str
    keys: tuple[str, ...]
    unit: str
    count: int
    agreeing: int
    size: Estimate
    ends: tuple[tuple[str, str], ...]
    levels: list[Level]  # empty for an interaction
    f: float | None
    p: float | None
    least_p: float
    holm: float | None = None

    @property
    def name(self) -> str:
        """Such as `population × mutation_rate`."""
        return " × ".join(key.removeprefix("solver.") for key in self.keys)


def swept_parameters(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """The parameters and limits that vary among one solver's runs, each with its values in order.

    The hash of a user's code is one of them only if the code was edited. Else it follows from the operators.
    """
    keys = sorted({key for entry in entries for key in entry.values if key.startswith(("solver.", "stop."))})
    others = [key for key in keys if key != "solver.code"]
    alike = grouped(entries, lambda entry: tuple(value_of(entry, key) for key in others)).values()
    if all(len({value_of(entry, "solver.code") for entry in runs}) == 1 for runs in alike):
        keys = others
    values = {key: sorted({value_of(entry, key) for entry in entries}, key=natural) for key in keys}
    return {key: own for key, own in values.items() if len(own) > 1}


def value_of(entry: Entry, key: str) -> str:
    """A run's value of a varied key, as typed."""
    return show(entry.values.get(key))


def parameter_effects(entries: Sequence[Entry]) -> list[Effect]:
    """Each solver's main effects and then its interactions, the largest first. Holm's correction is per solver."""
    found = []
    for solver, runs in grouped(entries, lambda entry: entry.solver).items():
        swept, unit, own = swept_parameters(runs), unit_of(runs), []
        for keys in (*combinations(swept, 1), *combinations(swept, 2)):
            scores = _matched_scores(runs, swept, keys, unit)
            if len(scores):
                own.append(_effect(solver, {key: swept[key] for key in keys}, scores, unit))
        corrected = iter(holm([each.p for each in own if each.p is not None]))
        own = [each if each.p is None else replace(each, holm=next(corrected)) for each in own]
        found += sorted(own, key=lambda each: (len(each.keys), -each.size.mean))
    return found


def _matched_scores(runs: Sequence[Entry], swept: dict[str, list[str]], keys: Sequence[str], unit: str) -> Floats:
    """(subjects, values of each key): mean scores.

    A block is a subject's runs on an instance, with one value of each other parameter. Only blocks in which every
    combination of the keys' values ran are used, so an unfinished or uneven grid still compares like with like.
    """
    others = [key for key in swept if key not in keys]
    shape = [len(swept[key]) for key in keys]
    by_subject: dict[str | int, list[list[float]]] = {}
    blocks = grouped(runs, lambda run: (subject(run, unit), run.problem, *(value_of(run, key) for key in others)))
    for (name, *_), block in blocks.items():
        cells = grouped(block, lambda entry: tuple(value_of(entry, key) for key in keys))
        if len(cells) == prod(shape):
            gaps = [mean_score(cells[values]) for values in product(*(swept[key] for key in keys))]
            by_subject.setdefault(name, []).append(gaps)
    return np.array([np.mean(own, axis=0) for own in by_subject.values()]).reshape(-1, *shape)


def _effect(solver: str, values: dict[str, list[str]], scores: Floats, unit: str) -> Effect:
    places = _largest_contrast(scores.mean(axis=0))
    contrast = scores
    for start, end in places:
        contrast = contrast[:, end] - contrast[:, start]
    # The largest contrast was picked from all of them, so its interval has Bonferroni's correction for that many.
    size = _estimate(contrast, ALPHA / prod(comb(count, 2) for count in scores.shape[1:]))
    ends = tuple((own[start], own[end]) for own, (start, end) in zip(values.values(), places, strict=True))
    levels = []
    if len(values) == 1:
        (own,) = values.values()
        for value, gaps in zip(own, scores.T, strict=True):
            levels.append(Level(value, float(gaps.mean()), _estimate(gaps - scores.mean(axis=1), ALPHA)))
    f, p = repeated_measures_anova(scores) if len(scores) > 1 else (None, None)
    agreeing = int((contrast > _NOISE).sum())
    return Effect(solver, tuple(values), unit, len(scores), agreeing, size, ends, levels, f, p, _least_p(scores))


def _largest_contrast(means: Floats) -> list[tuple[int, int]]:
    """For each axis of a row or a table of means, the two places between which the contrast is largest."""
    if means.ndim == 1:
        order = np.argsort(means, kind="stable")
        return [(int(order[0]), int(order[-1]))]
    start, end = max(combinations(range(len(means)), 2), key=lambda rows: np.ptp(means[rows[1]] - means[rows[0]]))
    return [(start, end), *_largest_contrast(means[end] - means[start])]


def _estimate(sample: Floats, alpha: float) -> Estimate:
    """The mean, with Student's interval."""
    sample = np.where(np.abs(sample) < _NOISE, 0.0, sample)
    mean = float(sample.mean())
    if len(sample) < 2:
        return Estimate(mean)
    margin = float(stats.t.isf(alpha / 2, len(sample) - 1) * sample.std(ddof=1) / sqrt(len(sample)))
    return Estimate(mean, mean - margin, mean + margin)


def _least_p(scores: Floats) -> float:
    """The chance that the same one of k values is the worst on all n subjects, if values make no difference: k^(1 - n).

    For two values it is the sign test's p. An interaction counts as a main effect with as many degrees of freedom.
    """
    values = 1 + prod(count - 1 for count in scores.shape[1:])
    return float(values) ** (1 - len(scores))


def repeated_measures_anova(scores: Floats) -> tuple[float, float]:
    """F and p for the main effect in scores (networks, values), or the interaction in (networks, values, values).

    Gaps vary more at poor values than at good ones, so p has Greenhouse and Geisser's correction for sphericity.
    Gaps are also far from normal. An effect that is nearly the same on a few networks, as when one value always fails,
    leaves almost no variance and makes F as large as one likes. So p is never below `_least_p`.
    """
    networks, freedom = len(scores), prod(count - 1 for count in scores.shape[1:])
    for axis in range(1, scores.ndim):
        scores = scores - scores.mean(axis=axis, keepdims=True)
    effects = scores.mean(axis=0)
    residuals = (scores - effects).reshape(networks, -1)
    if np.abs(effects).max() < _NOISE:
        return 0.0, 1.0
    if np.abs(residuals).max() < _NOISE:
        return inf, _least_p(scores)
    error = np.square(residuals).sum()
    f = networks * (networks - 1) * np.square(effects).sum() / error
    epsilon = error**2 / (freedom * np.square(residuals @ residuals.T).sum())
    p = stats.f.sf(f, epsilon * freedom, epsilon * freedom * (networks - 1))
    return float(f), max(float(p), _least_p(scores))
