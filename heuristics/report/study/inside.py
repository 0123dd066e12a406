"""Inside a run: the series that solvers record, and what their operators achieve."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from heuristics.report.figures import GREY, literal, new_figure
from heuristics.report.study.looks import Looks, Picture, most_lines, selection_note, wrapped
from heuristics.study.results import Entry, grouped

_MOST_SERIES, _MOST_SEEDS, _COLUMNS = 12, 5, 2
_LOG_RATIO = 50  # a positive series that spans more than this gets a logarithmic axis


def series(entries: Sequence[Entry], looks: Looks) -> Iterator[tuple[str, Picture]]:
    """For each variant that recorded any: its series on the instance where it recorded most, a line for each seed."""
    for variant, runs in looks.in_detail([entry for entry in entries if _series(entry)]).items():
        instances = grouped(runs, lambda entry: entry.instance)
        instance = max(instances, key=lambda name: np.median([_length(entry) for entry in instances[name]]))
        shown = instances[instance][:_MOST_SEEDS]
        names = list(dict.fromkeys(name for entry in shown for name in _series(entry)))[:_MOST_SERIES]
        rows = -(-len(names) // _COLUMNS)
        figure = new_figure(7.0, 0.3 + 1.9 * rows)
        for place, name in enumerate(names, 1):
            ax = figure.add_subplot(rows, min(_COLUMNS, len(names)), place)
            lines = [_series(entry)[name] for entry in shown if name in _series(entry)]
            for number, line in reversed(list(enumerate(lines))):
                colour, marker = GREY if number else looks.colours[variant], "." * (len(line["step"]) < 30)
                ax.plot(line["step"], line["value"], color=colour, linewidth=0.6 if number else 1.3, marker=marker)
            values = np.concatenate([line["value"] for line in lines])
            ax.set(title=literal(name.replace("_", " "), 40), xlabel="Step")
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            ax.set_yscale("log" if 0 < _LOG_RATIO * values.min() < values.max() else "linear")
        caption = (
            f"What {variant} recorded on {instance}; the first seed is in colour, and others are grey. A step is one "
            "record: in a GA a generation, and in annealing a stage of restart 0, 1, 2, 4, 8 and so on."
        )
        yield variant, Picture(figure, caption)


def _series(entry: Entry) -> dict[str, dict[str, list[float]]]:
    return dict(entry.record.get("result", {}).get("series", {}))


def _length(entry: Entry) -> int:
    return sum(len(line["step"]) for line in _series(entry).values())


def operator_counts(entries: Sequence[Entry]) -> list[tuple[str, str, int, int]]:
    """Each variant and operator, with its tries and successes over all runs."""
    totals: dict[tuple[str, str], tuple[int, int]] = {}
    for entry in entries:
        for operator, counts in entry.record.get("result", {}).get("operators", {}).items():
            tries, successes = totals.get((entry.variant, operator), (0, 0))
            totals[entry.variant, operator] = tries + counts["tries"], successes + counts["successes"]
    return [(*key, *totals[key]) for key in sorted(totals) if totals[key][0]]


def operators(entries: Sequence[Entry], looks: Looks) -> Picture | None:
    """How often each operator was tried, and the share of its tries that succeeded."""
    counted = [entry for entry in entries if entry.record.get("result", {}).get("operators")]
    variants = looks.in_detail(counted)
    counts = operator_counts([entry for runs in variants.values() for entry in runs])
    if not counts:
        return None
    labels = [wrapped(f"{variant} · {operator}", 64) for variant, operator, _, _ in counts]
    figure = new_figure(7.0, 0.8 + (0.07 + 0.13 * most_lines(labels)) * len(counts))
    left, right = figure.subplots(1, 2, sharey=True)
    for place, (variant, _, tries, successes) in enumerate(counts):
        left.plot(tries, place, "o", color=looks.colours[variant])
        bar = right.barh(place, 100 * successes / tries, color=looks.colours[variant])
        right.bar_label(bar, [f"{100 * successes / tries:.2g}" if successes < tries else "100"], padding=3, fontsize=8)
    left.set_yticks(range(len(counts)), labels, fontsize=7)
    most = max(tries for _, _, tries, _ in counts)
    left.set(xscale="log", xlim=(0.5, 10 * most), xlabel="Tries", ylim=(len(counts) - 0.5, -0.5))
    right.set(xlabel="Successes (% of tries)")
    right.margins(x=0.15)
    caption = (
        "Operators over all runs. A move succeeds if it lowers its chain's energy. A crossover or mutation succeeds if "
        "its child, once repaired and improved, is fitter than both parents."
    )
    return Picture(figure, f"{caption} {selection_note(len(variants), counted)}".strip())
