"""Which parameters matter: the tables, the verdict and the figure of a sweep's effects."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from heuristics.errors import counted, some
from heuristics.report.figures import GREY, literal, new_figure
from heuristics.report.study.looks import Looks, Picture, wrapped
from heuristics.report.study.table import Column, Table, number, percent
from heuristics.study.effects import Effect, swept_parameters
from heuristics.study.results import Entry, grouped
from heuristics.study.statistics import ALPHA, NETWORK, SEED, holm

GAP, SHORTFALL = "primal gap", "hypervolume shortfall"  # the response, with one objective and with several
# The columns of the effects that fit side by side on paper and in a terminal.
_PRINTED = ("solver", "parameter", "effect", "effect_low", "effect_high", "holm")
_PANELS = 3  # in a row
_MOST_TICKS = 12  # values that are named on an axis


def _points(share: float) -> str:
    """A difference of gaps, in percentage points."""
    return number(100 * share)


_NAMES = Column("solver", "Solver"), Column("parameter", "Parameter")
_ESTIMATE = (
    Column("effect", "Effect (points)", _points),
    Column("effect_low", "95% from", _points),
    Column("effect_high", "to", _points),
)


def effects_table(effects: Sequence[Effect], response: str) -> Table:
    """A row for each parameter, and for each pair of a solver's parameters."""
    columns = [
        *_NAMES,
        Column("contrast", "Between"),
        *_ESTIMATE,
        Column("networks", "Networks", "{:,}".format),
        Column("agreeing", "Agreeing", "{:,}".format),
        Column("f", "F", number),
        Column("p", "p", "{:.2g}".format),
        Column("holm", "p (Holm)", "{:.2g}".format),
        Column("seeds", "Seeds tested", "{:,}".format, optional=True),
    ]
    rows = []
    for each in effects:
        networks, seeds = (1, each.count) if each.unit == SEED else (each.count, None)
        test = each.agreeing, each.f, each.p, each.holm
        rows.append([each.solver, each.name, _contrast(each), *each.size, networks, *test, seeds])
    units = _units(effects)
    note = (
        f"A parameter's effect is the rise in the mean {response} from its best value to its worst, in percentage "
        "points. An interaction, a × b, is the most by which a change of b alters the effect of a change of a. "
        f"Agreeing {units} are those on which it has the same direction. "
        f"Intervals are Student's over {units}, with Bonferroni's correction for picking the largest contrast. F and p "
        "are from a repeated-measures analysis of variance of all the values, with the Greenhouse-Geisser correction. "
        f"No p is below the chance that one value is the worst on all the {units}."
    )
    table = Table("effects", "Effects of parameters", note, columns, rows, 2)
    return replace(table, printed=table.shown(_PRINTED))


def _units(effects: Sequence[Effect]) -> str:
    return " or ".join(sorted({f"{each.unit}s" for each in effects})) or f"{NETWORK}s"


def _contrast(effect: Effect) -> str:
    pairs = [f"{start} and {end}" for start, end in effect.ends]
    return pairs[0] if len(pairs) == 1 else " × ".join(f"({pair})" for pair in pairs)


def levels_table(effects: Sequence[Effect], response: str) -> Table:
    """A row for each value of each parameter."""
    mean = Column(f"mean_{response.replace(' ', '_')}", f"Mean {response}", percent)
    columns = [*_NAMES, Column("value", "Value"), mean, *_ESTIMATE]
    rows = [
        [each.solver, each.name, level.value, level.mean_gap, *level.effect]
        for each in effects
        for level in each.levels
    ]
    note = (
        f"A value's effect is its mean {response} less the mean of all that parameter's values, in percentage points, "
        f"so below 0 is better. Intervals are Student's over {_units(effects)}."
    )
    return Table("levels", "Effects of each value", note, columns, rows, 3)


def verdicts(entries: Sequence[Entry], effects: Sequence[Effect]) -> list[str]:
    """For each solver with swept parameters, the effects that are shown and those that are not."""
    found = []
    for solver, runs in grouped(entries, lambda entry: entry.solver).items():
        own = [each for each in effects if each.solver == solver]
        measured = {each.keys[0] for each in own if each.levels}
        unmatched = [key.removeprefix("solver.") for key in swept_parameters(runs) if key not in measured]
        tested = [each for each in own if each.holm is not None]
        best_cases = holm([each.least_p for each in tested])
        groups = {
            f"The effect is significant (p < {ALPHA} after Holm's correction) for {{}}.": [
                each.name for each in own if each.holm is not None and each.holm < ALPHA
            ],
            "No significant effect was found for {}, but the intervals show how large one could be.": [
                each.name for each in own if each.holm is not None and each.holm >= ALPHA
            ],
            f"There are too few {_units(own)} for any effect of {{}} to be significant.": [
                each.name for each, best in zip(tested, best_cases, strict=True) if best >= ALPHA
            ],
            "The test of {} is across the seeds of one network, and holds for it alone.": [
                each.name for each in tested if each.unit == SEED
            ],
            "One network gives no interval or test for {}.": [each.name for each in own if each.holm is None],
            "There is no estimate for {}: no instance ran all the values with the other parameters fixed.": unmatched,
        }
        if sentences := [sentence.format(some(names, 10)) for sentence, names in groups.items() if names]:
            found.append(f"{solver}: {' '.join(sentences)}")
    return found


def main_effects(effects: Sequence[Effect], looks: Looks, response: str = GAP) -> Iterator[tuple[str, Picture]]:
    """For each solver, a panel for each parameter with the effect of each of its values, all on one scale."""
    for solver, own in grouped((each for each in effects if each.levels), lambda each: each.solver).items():
        rows = -(-len(own) // _PANELS)
        columns, colour = -(-len(own) // rows), looks.solver_colours[solver]
        figure = new_figure(7.0, 0.4 + 2.5 * rows)
        for place, effect in enumerate(own):
            ax = figure.add_subplot(rows, columns, place + 1, sharey=figure.axes[0] if place else None)
            ax.axhline(0, color=GREY, linewidth=0.8)
            ax.plot([100 * level.effect.mean for level in effect.levels], "o-", color=colour, linewidth=0.8)
            for x, (_, _, (_, low, high)) in enumerate(effect.levels):
                if low is not None and high is not None:
                    ax.plot([x, x], [100 * low, 100 * high], "_-", color=colour)
            ticks = range(0, len(effect.levels), -(-len(effect.levels) // _MOST_TICKS))
            labels = [wrapped(effect.levels[tick].value, 24) for tick in ticks]
            is_crowded = len(labels) * max(map(len, labels)) > 66 // columns
            ax.set_xticks(ticks, labels, rotation=90 * is_crowded)
            ax.set(xlabel=literal(effect.name, 100 // columns), xlim=(-0.5, len(effect.levels) - 0.5))
            ax.set_ylabel(f"Effect on the {response.split()[-1]} (points)" if place % columns == 0 else "")
            ax.grid(False, axis="x")
        count, unit = max(each.count for each in own), own[0].unit
        note = (
            f"Main effects for {solver}, on {counted(count, unit)}: each value's mean {response} less the mean "
            "of all that parameter's values, in percentage points. Lower is better."
            + f" Bars are 95% intervals over {unit}s."
            * (count > 1)
        )
        yield solver, Picture(figure, note)
