"""Summaries of each variant's runs, and tests of whether variants differ.

The unit of evidence is the network. Where there is only one, it is the seed, and a verdict holds for that network.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from scipy import stats

from heuristics.errors import counted, some
from heuristics.model.arrays import Floats
from heuristics.study.results import Entry, grouped
from heuristics.study.signed_ranks import two_sided_p

ALPHA = 0.05
FEWEST_UNITS = 6  # with 5 pairs the least two-sided Wilcoxon p is 2 / 2^5, above ALPHA
MOST_COMPARED = 20
NETWORK, SEED = "network", "seed"  # the units of evidence


@dataclass(frozen=True)
class Summary:
    """One variant. The gap's statistics cover the runs where it is defined, and are None if there are none.

    `above_zero` counts the other finished runs, which cost more than a reference of 0, and `excess` is their mean cost.
    """

    runs: int
    failed: int
    mean: float | None
    interval: tuple[float, float] | None
    median: float | None
    best: float | None
    worst: float | None
    success: float
    success_interval: tuple[float, float]
    above_zero: int
    excess: float | None
    seconds: float | None


def summarise(entries: Sequence[Entry]) -> Summary:
    """A run succeeds if it reaches the reference."""
    finished = [entry for entry in entries if not entry.failed]
    defined = [entry for entry in finished if math.isfinite(entry.gap)]
    gaps, excess = [entry.gap for entry in defined], [entry.cost for entry in finished if math.isinf(entry.gap)]
    return Summary(
        runs=len(entries),
        failed=len(entries) - len(finished),
        mean=float(np.mean(gaps)) if gaps else None,
        interval=_interval(defined, lambda entry: entry.gap),
        median=float(np.median(gaps)) if gaps else None,
        best=min(gaps, default=None),
        worst=max(gaps, default=None),
        success=gaps.count(0) / len(entries),
        success_interval=_binomial_interval(gaps.count(0), len(entries)),
        above_zero=len(excess),
        excess=float(np.mean(excess)) if excess else None,
        seconds=float(np.median([entry.record["result"]["seconds"] for entry in finished])) if finished else None,
    )


def _binomial_interval(successes: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's. Unlike a bootstrap's, it is not empty when every run succeeds, or none."""
    low, high = stats.binomtest(successes, runs).proportion_ci(1 - ALPHA)
    return float(low), float(high)


def _interval(entries: Sequence[Entry], measure: Callable[[Entry], float]) -> tuple[float, float] | None:
    """A percentile bootstrap interval of the mean. It resamples whole networks, or the runs if there is one network."""
    groups = list(grouped(entries, lambda entry: entry.fingerprint).values())
    groups = groups if len(groups) > 1 else [[entry] for entry in entries]
    if len(groups) < 2:
        return None
    sums, counts = [float(sum(map(measure, group))) for group in groups], [len(group) for group in groups]
    low, high = stats.bootstrap(
        (sums, counts),
        lambda sums, counts, axis: sums.sum(axis) / counts.sum(axis),
        paired=True,
        n_resamples=2000,
        batch=200,
        confidence_level=1 - ALPHA,
        method="percentile",
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return float(low), float(high)


def comparable(entries: Sequence[Entry]) -> list[Entry]:
    """The runs of the largest set of variants and problems in which each variant ran each problem."""
    by_variant = grouped(entries, lambda entry: entry.variant)
    problems = {
        variant: frozenset(entry.problem for entry in group)
        for variant, group in by_variant.items()
        if not all(entry.failed for entry in group)
    }
    sets = list(dict.fromkeys(problems.values()))
    candidates = dict.fromkeys([*sets, *(first & second for first, second in combinations(sets, 2))])
    blocks = [([name for name, own in problems.items() if own >= common], common) for common in candidates if common]
    if not blocks:
        return []
    variants, common = max(blocks, key=lambda block: (len(block[0]) > 1, len(block[0]) * len(block[1])))
    return [entry for variant in variants for entry in by_variant[variant] if entry.problem in common]


def mean_score(entries: Sequence[Entry]) -> float:
    """The one number by which variants are ranked."""
    return float(np.mean([entry.score for entry in entries]))


def unit_of(entries: Sequence[Entry]) -> str:
    """What these runs are paired by: networks, or seeds if there are several of those and one network."""
    has_one_network = len({entry.fingerprint for entry in entries}) == 1
    return SEED if has_one_network and len({entry.seed for entry in entries}) > 1 else NETWORK


def subject(entry: Entry, unit: str) -> str | int:
    """A run's network or its seed."""
    return entry.seed if unit == SEED else entry.fingerprint


@dataclass(frozen=True)
class Pair:
    """Two variants, paired by unit. `effect` is the rank-biserial correlation: 1 if the first is always better."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    effect: float
    p: float
    holm: float


@dataclass(frozen=True)
class Comparison:
    """`note` gives the verdict of Friedman's test, or says why there is none.

    `decidable` counts the pairs whose test could have reached significance, and `caution` explains the others.
    """

    note: str
    count: int = 0  # of units
    ranks: dict[str, float] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)
    friedman_p: float | None = None
    decidable: int = 0
    caution: str = ""
    unit: str = NETWORK


def compare(entries: Sequence[Entry]) -> Comparison:
    """Compare the variants of `comparable` runs by their mean score on each network, or on each seed."""
    by_variant = grouped(entries, lambda entry: entry.variant)
    if len(by_variant) < 2:
        return Comparison("There is nothing to test: no two variants ran on the same instances.")
    if len(by_variant) > MOST_COMPARED:
        return Comparison(f"No tests: there are {len(by_variant)} variants. Compare at most {MOST_COMPARED}.")
    if unit_of(entries) == SEED and (comparison := _compare_seeds(entries)):
        return comparison
    cells = grouped(entries, lambda entry: (entry.fingerprint, entry.variant))
    networks = dict.fromkeys(entry.fingerprint for entry in entries)
    scores = np.array([[mean_score(cells[network, variant]) for variant in by_variant] for network in networks])
    return compare_scores(list(by_variant), scores)


def _compare_seeds(entries: Sequence[Entry]) -> Comparison | None:
    """Compare the variants that ran several seeds, on the seeds that they all ran on every instance, if they can be."""
    instances = len({entry.problem for entry in entries})
    by_seed = {}
    for variant, runs in grouped(entries, lambda entry: entry.variant).items():
        groups = grouped(runs, lambda entry: entry.seed)
        by_seed[variant] = {seed: mean_score(own) for seed, own in groups.items() if len(own) >= instances}
    names = [variant for variant, scores in by_seed.items() if len(scores) > 1]
    seeds = [seed for seed in sorted({entry.seed for entry in entries}) if all(seed in by_seed[name] for name in names)]
    if len(names) < 2 or len(seeds) < 2:
        return None
    comparison = compare_scores(names, np.array([[by_seed[name][seed] for name in names] for seed in seeds]), SEED)
    note = f"{comparison.note} There is one network, so this holds for it alone."
    if left_out := [variant for variant in by_seed if variant not in names]:
        note += f" The tests leave out {some(left_out)}, with fewer than two seeds."
    return replace(comparison, note=note)


def compare_scores(names: Sequence[str], scores: Floats, unit: str = NETWORK) -> Comparison:
    """Test scores (units, variants), of which lower is better."""
    scores = scores.round(10)  # sums in another order are not a difference
    count, variants = scores.shape
    ranks = dict(zip(names, stats.rankdata(scores, axis=1).mean(axis=0).tolist(), strict=True))
    if (scores == scores[:, :1]).all():
        note = f"All variants are tied on every {unit} ({count}), so there is nothing to test."
        return Comparison(note, count, ranks, unit=unit)
    places = list(combinations(range(variants), 2))
    differences = [(scores[:, second] - scores[:, first]).round(10) for first, second in places]
    differences = [each[each != 0] for each in differences]
    raw = [two_sided_p(each) for each in differences]
    pairs = [
        Pair(names[a], names[b], int((d > 0).sum()), count - d.size, int((d < 0).sum()), _effect(d), p, corrected)
        for (a, b), d, p, corrected in zip(places, differences, raw, holm(raw), strict=True)
    ]
    needed = _units_needed(len(pairs))
    if count < FEWEST_UNITS:
        note = (
            f"The sample is too small: {counted(count, unit)}, and no rank test can reach p < {ALPHA} with "
            f"fewer than {FEWEST_UNITS}."
        )
        if unit == NETWORK:
            note += " More seeds do not help." if count > 1 else " Several seeds would give a test for this one alone."
        if needed > FEWEST_UNITS:
            note += f" After Holm's correction, {len(pairs)} pairwise tests need {needed} {unit}s."
        return Comparison(note, count, ranks, pairs, unit=unit)
    if variants == 2:
        note, p = f"Two variants on {count} {unit}s: Wilcoxon's test decides alone, with p = {raw[0]:.2g}.", None
    else:
        statistic, p = map(float, stats.friedmanchisquare(*scores.T))
        verdict = "the variants differ" if p < ALPHA else "no difference is shown"
        note = (
            f"Friedman's test on {count} {unit}s: {verdict} (χ² = {statistic:.1f}, p = {p:.2g}, "
            f"Kendall's W = {statistic / count / (variants - 1):.2f})."
        )
    decidable = sum(best < ALPHA for best in holm([_least_p(each.size) for each in differences]))
    return Comparison(note, count, ranks, pairs, p, decidable, _undecidable(len(pairs), decidable, count, unit), unit)


def _least_p(untied: int) -> float:
    """The two-sided p of Wilcoxon's test when one variant wins on all of this many untied units."""
    return min(2 * 0.5**untied, 1.0)


def _units_needed(tests: int) -> int:
    """The fewest untied units with which one of this many tests can be significant after Holm's correction."""
    count = 1
    while tests * _least_p(count) >= ALPHA:
        count += 1
    return count


def _undecidable(tests: int, decidable: int, count: int, unit: str) -> str:
    """A warning if some pairs could not have been told apart, whichever of the two had won."""
    if decidable == tests:
        return ""
    needed = _units_needed(tests)
    if count < needed:
        cause = f"That takes {needed} {unit}s, and there are {count}. Add {unit}s, or compare fewer variants."
    else:
        cause = f"Too few {unit}s are untied. Add harder networks, or shorten the runs."
    if tests == 1:
        return f"Wilcoxon's test could not have reached p < {ALPHA}, whichever variant won. {cause}"
    which = f"Only {decidable}" if decidable else "None"
    return (
        f"{which} of the {tests} pairwise tests could have reached p < {ALPHA} after Holm's correction, whichever "
        f"variants won. {cause}"
    )


def _effect(differences: Floats) -> float:
    ranks = stats.rankdata(np.abs(differences))
    return float(ranks @ np.sign(differences) / ranks.sum()) if differences.size else 0.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which SciPy lacks."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [float(p) for p in np.minimum(stepped, 1)[np.argsort(order)]]
