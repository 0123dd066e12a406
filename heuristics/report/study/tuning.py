"""The figures of a tuning: how the search went, and which parameters mattered."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from heuristics.data.write import write_csv
from heuristics.report.figures import BLUE, GREY, VERMILION, literal, new_figure, style
from heuristics.report.study.looks import Picture
from heuristics.study.integral import in_words
from heuristics.study.tuning import Trial


def write_tuning_figures(
    folder: Path, trials: Sequence[Trial], importances: Mapping[str, float], caution: str, measure: str
) -> None:
    """`figures/history` and, where the trials differ enough to tell, `figures/importance` and `importance.csv`."""
    with style():
        history(trials, measure).write(folder / "figures" / "history")
        if importances:
            importance(importances, caution).write(folder / "figures" / "importance")
    write_csv(folder / "importance.csv", ["parameter", "importance"], importances.items())


def history(trials: Sequence[Trial], measure: str) -> Picture:
    """Each trial's score, and the best so far."""
    scores = np.array([np.nan if trial.score is None else 100 * trial.score for trial in trials])
    dropped, numbers = np.array([trial.dropped for trial in trials]), np.arange(len(trials))
    figure = new_figure()
    ax = figure.add_subplot()
    ax.axhline(scores[0], color=GREY, linestyle=":", label="Defaults")
    ax.plot(numbers[~dropped], scores[~dropped], "o", color=BLUE, markersize=4.5, label="Ran on every instance")
    if dropped.any():
        ax.plot(numbers[dropped], scores[dropped], "x", color=GREY, markersize=4.5, label="Dropped by the race")
    ax.step(
        numbers,
        np.fmin.accumulate(np.where(dropped, np.nan, scores)),
        where="post",
        color=VERMILION,
        label="Best so far",
    )
    ax.set(xlabel="Trial", ylabel=f"Mean {in_words(measure)} (%)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=4)
    caption = (
        "Scores on the training networks. A dropped trial's is the leader's, plus how much worse it did where it ran."
    )
    return Picture(figure, caption)


def importance(importances: Mapping[str, float], caution: str) -> Picture:
    """A bar for each parameter. Under a `caution` the figure itself says that the order is in doubt."""
    figure = new_figure(7.0, 0.8 + 0.28 * len(importances))
    ax = figure.add_subplot()
    bars = ax.barh([literal(key, 40) for key in importances], [100 * each for each in importances.values()], color=BLUE)
    ax.bar_label(bars, fmt="%.0f", padding=3)
    ax.invert_yaxis()
    ax.set(xlabel="Importance (%)")
    ax.grid(False, axis="y")
    if caution:
        ax.set_title("Too few trials: this order may be chance", fontsize=9)
    caption = "How far each parameter sets the best trials apart from the rest, by Optuna's PED-ANOVA."
    return Picture(figure, f"{caption} {caution}".strip())
