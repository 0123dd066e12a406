"""The tables of a report."""

from collections.abc import Callable, Sequence

from heuristics.report.study.table import Column, Table, number, percent
from heuristics.study.results import Entry, by_size, grouped, natural, reference_note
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
)


def summary(entries: Sequence[Entry]) -> Table:
    """Each variant over all its runs."""
    rows = _by_variant(entries)
    return Table("summary", "Summary", reference_note(entries), [_VARIANT, *_STATISTICS], rows)


def summary_by_size(entries: Sequence[Entry]) -> Table:
    """Each variant on each size of network."""
    rows = [[size, *row] for size, group in by_size(entries).items() for row in _by_variant(group)]
    columns = [Column("size", "Zones × facilities × services"), _VARIANT, *_STATISTICS]
    return Table("by_size", "By size", reference_note(entries), columns, rows)


def summary_by_instance(entries: Sequence[Entry]) -> Table:
    """Each variant on each instance, over its seeds."""
    instances = grouped(sorted(entries, key=lambda entry: natural(entry.instance)), lambda entry: entry.instance)
    rows = [
        [instance, reference.cost if reference.cost < float("inf") else None, reference.proved, *row]
        for instance, group in instances.items()
        for reference in [group[0].reference]
        for row in _by_variant(group)
    ]
    yes_no: Callable[[bool], str] = {True: "yes", False: "no"}.__getitem__
    head = Column("instance", "Instance"), Column("reference", "Reference", number), Column("proved", "Proved", yes_no)
    return Table("by_instance", "By instance", reference_note(entries), [*head, _VARIANT, *_STATISTICS], rows)


def _by_variant(entries: Sequence[Entry]) -> list[list[object]]:
    rows: list[list[object]] = []
    for variant, group in grouped(entries, lambda entry: entry.variant).items():
        of = summarise(group)
        gaps = [of.mean, *(of.interval or (None, None)), of.median, of.best]
        success = [of.success, *(of.success_interval or (None, None))]
        rows.append([variant, of.runs, *gaps, *success, of.seconds, of.above_zero, of.excess, of.failed])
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
    note = (
        "Two-sided Wilcoxon signed-rank tests, paired by network. Wins are networks where the first is better. "
        "The effect size is the rank-biserial correlation over untied networks, +1 if the first wins them all."
    )
    rows = [[getattr(pair, column.key) for column in columns] for pair in comparison.pairs]
    return Table("pairs", "Pairwise tests", note, columns, rows)
