"""The tables of a report."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heuristics.model.tolerances import PROOF, ROUNDING
from heuristics.report.study.inside import operator_counts
from heuristics.report.study.table import Column, Table, number, percent
from heuristics.study.fairness import barely_searched, budget, seeds
from heuristics.study.limits import evaluation_kind
from heuristics.study.results import Entry, by_size, grouped, natural, parameters, reference_note, show
from heuristics.study.statistics import Comparison, summarise

_COUNT = "{:,}".format
_VARIANT = Column("variant", "Solver")
_STATISTICS = (
    Column("runs", "Runs", _COUNT),
    Column("mean_gap", "Mean gap", percent),
    Column("mean_gap_low", "95% from", percent),
    Column("mean_gap_high", "to", percent),
    Column("median_gap", "Median gap", percent),
    Column("best_gap", "Best gap", percent),
    Column("success_rate", "Success", percent),
    Column("success_rate_low", "95% from", percent),
    Column("success_rate_high", "to", percent),
    Column("median_seconds", "Median time (s)", number),
    Column("above_zero", "Above a zero reference", _COUNT, optional=True),
    Column("above_zero_mean_cost", "by (mean cost)", number, optional=True),
    Column("failed", "Failed", _COUNT, optional=True),
    Column("mean_primal_integral", "Mean primal integral", percent),
    Column("worst_gap", "Worst gap", percent),
)


def summary(entries: Sequence[Entry]) -> Table:
    """Each variant over all its runs."""
    rows = _by_variant(entries)
    return Table("summary", "Summary", reference_note(entries), [_VARIANT, *_STATISTICS], rows)


def summary_by_size(entries: Sequence[Entry]) -> Table:
    """Each variant on each size of network."""
    rows = [[size, *row] for size, group in by_size(entries).items() for row in _by_variant(group)]
    columns = [Column("size", "Zones × facilities × services"), _VARIANT, *_STATISTICS]
    printed = _side_by_side("by_size", "Gaps by size", columns[0], by_size(entries))
    return Table("by_size", "By size", reference_note(entries), columns, rows, printed=printed)


def summary_by_instance(entries: Sequence[Entry]) -> Table:
    """Each variant on each instance, over its seeds."""
    instances = _by_instance(entries)
    rows = [
        [instance, reference.cost if reference.cost < float("inf") else None, reference.proved, *row]
        for instance, group in instances.items()
        for reference in [group[0].reference]
        for row in _by_variant(group)
    ]
    yes_no: Callable[[bool], str] = {True: "yes", False: "no"}.__getitem__
    head = Column("instance", "Instance"), Column("reference", "Reference", number), Column("proved", "Proved", yes_no)
    columns = [*head, _VARIANT, *_STATISTICS]
    return Table("by_instance", "By instance", reference_note(entries), columns, rows, printed=gaps(entries))


def gaps(entries: Sequence[Entry]) -> Table:
    """Instances in rows and variants in columns."""
    return _side_by_side("gaps", "Gaps by instance", Column("instance", "Instance"), _by_instance(entries))


def _by_instance(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    return grouped(sorted(entries, key=lambda entry: natural(entry.instance)), lambda entry: entry.instance)


def _side_by_side(name: str, title: str, first: Column, groups: Mapping[str, Sequence[Entry]]) -> Table:
    entries = [entry for group in groups.values() for entry in group]
    names = sorted({entry.variant for entry in entries}, key=natural)
    rows, best = [], set()
    for row, (label, group) in enumerate(groups.items()):
        runs = grouped(group, lambda entry: entry.variant)
        rows.append([label, *(_spread(runs[variant]) if variant in runs else "not run" for variant in names)])
        scores = {
            variant: round(float(np.mean([entry.cost if not entry.reference.cost else entry.gap for entry in own])), 9)
            for variant, own in runs.items()
        }
        least = min(scores.values())
        best |= {(row, 1 + names.index(variant)) for variant, score in scores.items() if score == least < math.inf}
    note = (
        f"Mean gap ± standard deviation over runs, in per cent; the best of each row is bold. {reference_note(entries)}"
    )
    if any("*" in cell for row in rows for cell in row[1:]):
        note += " *: some runs failed, or cost more than a reference of 0, and are left out."
    return Table(name, title, note, [first, *(Column(each, each, str) for each in names)], rows, best=frozenset(best))


def _spread(entries: Sequence[Entry]) -> str:
    defined = [100 * entry.gap for entry in entries if math.isfinite(entry.gap)]
    if not defined:
        return "*"
    deviation = f"±{_short(float(np.std(defined, ddof=1)))}" if max(defined) > min(defined) + PROOF else ""
    return f"{_short(float(np.mean(defined)))}{deviation}{'*' * (len(defined) < len(entries))}"


def _short(percentage: float) -> str:
    """Only 0 is shown as 0."""
    if percentage < 0.005:
        return "<0.01" if percentage > ROUNDING else "0"
    return f"{percentage:.{2 if percentage < 1 else 1 if percentage < 10 else 0}f}"


def variants(entries: Sequence[Entry]) -> Table:
    """What each variant was given."""
    rows = []
    for variant, runs in grouped(entries, lambda entry: entry.variant).items():
        values = " ".join(f"{key}={show(value)}" for key, value in parameters(runs[0].record).items())
        kind = evaluation_kind([entry.record for entry in runs])
        rows.append([variant, budget(runs), seeds(runs), kind, values or None])
    columns = [_VARIANT, *(Column(key, key.capitalize()) for key in ("limits", "seeds", "evaluations", "parameters"))]
    return Table("variants", "Budgets and parameters", "Nothing that a run found past a limit counts.", columns, rows)


def operators(entries: Sequence[Entry]) -> Table:
    """Each operator's tries and successes."""
    counts = [
        Column("tries", "Tries", _COUNT),
        Column("successes", "Successes", _COUNT),
        Column("rate", "Rate", percent),
    ]
    rows = [[*row, row[3] / row[2]] for row in operator_counts(entries)]
    return Table(
        "operators", "Operators", "Totals over all runs.", [_VARIANT, Column("operator", "Operator"), *counts], rows, 2
    )


def few_evaluations(entries: Sequence[Entry]) -> Table:
    """The runs that made almost no evaluations."""
    columns = [
        _VARIANT,
        Column("instance", "Instance"),
        Column("seed", "Seed", str),
        Column("evaluations", "Evaluations", _COUNT),
    ]
    rows = [
        [entry.variant, entry.instance, entry.record["config"]["seed"], entry.record["result"]["evaluations"]]
        for entry in filter(barely_searched, entries)
    ]
    note = "These runs count in every other table and figure."
    return Table("few_evaluations", "Runs with almost no evaluations", note, columns, rows)


def _by_variant(entries: Sequence[Entry]) -> list[list[object]]:
    rows: list[list[object]] = []
    for variant, group in grouped(entries, lambda entry: entry.variant).items():
        of = summarise(group)
        gaps = [of.mean, *(of.interval or (None, None)), of.median, of.best]
        success = [of.success, *of.success_interval]
        integral = float(np.mean([entry.primal_integral for entry in group]))
        others = [of.seconds, of.above_zero, of.excess, of.failed, integral, of.worst]
        rows.append([variant, of.runs, *gaps, *success, *others])
    return rows


def ranks(comparison: Comparison) -> Table:
    """Each variant's mean rank."""
    columns = [_VARIANT, Column("mean_rank", "Mean rank", "{:.2f}".format)]
    return Table("ranks", "Mean ranks", comparison.note, columns, sorted(comparison.ranks.items(), key=lambda x: x[1]))


def pairs(comparison: Comparison) -> Table:
    """Wilcoxon's test of each pair of variants."""
    columns = [
        Column("first", "First"),
        Column("second", "Second"),
        *(Column(key, key.title(), _COUNT) for key in ("wins", "ties", "losses")),
        Column("effect", "Effect size", "{:+.2f}".format),
        Column("p", "p", "{:.2g}".format),
        Column("holm", "p (Holm)", "{:.2g}".format),
    ]
    unit = comparison.unit
    note = (
        f"Two-sided Wilcoxon signed-rank tests, paired by {unit}. Wins are {unit}s where the first is better. "
        f"The effect size is the rank-biserial correlation over untied {unit}s, +1 if the first wins them all."
    )
    rows = [[getattr(pair, column.key) for column in columns] for pair in comparison.pairs]
    return Table("pairs", "Pairwise tests", note, columns, rows, 2)
