"""What the reports of all sweeps share, whether a run ends with a plan or with a front: tests, effects and a page."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar, cast

from heuristics.data.atomic import remove, write_atomic
from heuristics.errors import InputError, counted, some
from heuristics.report.figures import style
from heuristics.report.html import data_uri, environment
from heuristics.report.study import parameters, tables
from heuristics.report.study.looks import Picture
from heuristics.report.study.table import Table
from heuristics.study.effects import parameter_effects
from heuristics.study.fairness import budget, cautions, seeds
from heuristics.study.integral import PRIMAL_GAP, PRIMAL_INTEGRAL, in_words
from heuristics.study.results import Entry, grouped, without_plan
from heuristics.study.statistics import Comparison, comparable, compare

_MOST_BUDGETS = 6  # in the printed summary
_OCCASIONAL_FIGURES = (
    "attainment_*",
    "effects_*",
    "heat_map_*",
    "series_*",
    "critical_difference",
    "operators",
    "convergence_by_instance_*",
)
_Entry = TypeVar("_Entry", bound=Entry)


class Report(NamedTuple):
    """What the command prints of it."""

    summary: Table
    budgets: str
    verdict: str
    effects: Table
    effect_verdicts: list[str]
    cautions: list[str]
    new_bests: list[str]
    page: Path
    response: str


class Assembly(Generic[_Entry]):
    """A report in the making. Add its own tables and figures, and then call `finish`.

    `entries` are the runs on instances that have a plan. Of those, tests and pooled figures use the `shared` ones, so
    that no variant is judged on easier instances.
    """

    def __init__(self, every_run: Sequence[_Entry], folder: Path) -> None:
        if not every_run:
            raise InputError(f"{folder} holds no runs yet")
        self._every_run, self._folder = every_run, folder
        self._pictures: list[dict[str, str]] = []
        self.entries = [entry for entry in every_run if not entry.none_exists]
        self.shared = cast(list[_Entry], comparable(self.entries))
        self.comparison = compare(self.shared)
        self.effects = parameter_effects(self.entries)

    def add_tables(self, *added: Table) -> None:
        """Write each in all its forms."""
        for table in added:
            table.write(self._folder / "tables")

    def add_figures(self, figures: Iterable[tuple[str, str, Picture]]) -> None:
        """Write each under its name, and keep it for the page. Pass a generator, which then draws in our style."""
        written: set[Path] = set()
        with style():
            for name, title, picture in figures:
                uri = data_uri(picture.write(self._folder / "figures" / name))
                written.update(self._folder.glob(f"figures/{name}.*"))
                self._pictures.append({"name": name, "title": title, "uri": uri, "caption": picture.caption})
        remove_stale(self._folder, [f"figures/{name}.*" for name in _OCCASIONAL_FIGURES], written)

    def finish(
        self, template: str, summary: Table, response: str, new_bests: Sequence[str] = (), **findings: object
    ) -> Report:
        """Write the shared tables and the page. Effects are on the `response`, and `findings` fill the `template`."""
        every_run, entries, comparison = self._every_run, self.entries, self.comparison
        variants, tests = tables.variants(every_run), [tables.ranks(comparison), tables.pairs(comparison)]
        by_parameter = parameters.effects_table(self.effects, response)
        by_value = parameters.levels_table(self.effects, response)
        self.add_tables(variants, *tests, by_parameter, by_value)
        impossible = without_plan(every_run)
        coverage = f"{_left_out(impossible)} {_coverage_note(entries, self.shared)}".strip()
        ranking = _ranking_note(self.shared, comparison, response)
        report = Report(
            summary=summary,
            budgets=_budgets(every_run),
            verdict=" ".join(filter(None, [coverage, comparison.note, ranking])),
            effects=by_parameter,
            effect_verdicts=parameters.verdicts(entries, self.effects),
            cautions=[*cautions(entries), *filter(None, [comparison.caution])],
            new_bests=list(new_bests),
            page=self._folder / "report.html",
            response=response,
        )
        layout = environment("heuristics.report.study").get_template(template)
        page = layout.render(
            report=report,
            name=self._folder.resolve().name,
            scope=_scope(every_run),
            coverage=coverage,
            variants=variants,
            levels=by_value,
            verdict=comparison.note,
            unit=comparison.unit,
            ranking=ranking,
            tests=[table for table in tests if table.rows],
            pictures=self._pictures,
            failures=[entry for entry in entries if entry.failed],
            impossible=impossible,
            machines=Counter(map(_machine, every_run)),
            **findings,
        )
        write_atomic(report.page, page)
        return report


def remove_stale(folder: Path, patterns: Iterable[str], written: set[Path]) -> None:
    """Remove the files of these patterns that an earlier report left, since they would pass for part of this one."""
    for stale in {path for pattern in patterns for path in folder.glob(pattern)} - written:
        remove(stale)


def _budgets(entries: Sequence[Entry]) -> str:
    """A sentence on the variants' limits and seeds."""
    variants = grouped(entries, lambda entry: entry.variant)
    alike = grouped(
        variants, lambda name: f"{budget(variants[name])}, and seed={seeds(variants[name]).replace(' ', '')}"
    )
    parts = [text + f" for {some(names)}" * (len(alike) > 1) for text, names in alike.items()]
    return f"Limits: {'; '.join(parts[:_MOST_BUDGETS])}{'; and others' * (len(parts) > _MOST_BUDGETS)}."


def _scope(entries: Sequence[Entry]) -> str:
    """A sentence that counts the runs, variants and instances."""
    variants, problems = len({entry.variant for entry in entries}), len({entry.problem for entry in entries})
    return (
        f"{counted(len(entries), 'run')} of {counted(variants, 'solver variant')} on {counted(problems, 'instance')}."
    )


def _left_out(impossible: Collection[str]) -> str:
    """A sentence on the instances that have no plan, if there are any."""
    if not impossible:
        return ""
    return f"The tables, tests and figures leave out {counted(len(impossible), 'instance')} for which no plan exists."


def _coverage_note(entries: Sequence[Entry], shared: Sequence[Entry]) -> str:
    """What the tests and the pooled figures leave out, if anything."""
    if len(shared) in (0, len(entries)):
        return ""
    kept = {entry.variant for entry in shared}
    left_out = some(dict.fromkeys(entry.variant for entry in entries if entry.variant not in kept))
    return (
        f"Not every variant has results on every instance, so tests and curves cover {_scope(shared)}"
        + f" They leave out {left_out}." * bool(left_out)
    )


def _ranking_note(shared: Sequence[Entry], comparison: Comparison, response: str) -> str:
    """What the ranks go by if that is the primal integral, or else a pointer to it if most final gaps tie."""
    if response == in_words(PRIMAL_INTEGRAL) and shared:
        clocks = " or ".join(sorted({entry.horizon.clock for entry in shared}))
        return f"Ranks, tests and effects go by the primal integral over {clocks}."
    ties = sum(pair.ties for pair in comparison.pairs)
    most_tie = 2 * ties > comparison.count * len(comparison.pairs) or not comparison.pairs
    if response == in_words(PRIMAL_GAP) and comparison.ranks and most_tie:
        return "Most final gaps tie. `rationalize report DIR --measure primal_integral` ranks by how soon they fell."
    return ""


def _machine(entry: Entry) -> str:
    """A run's hardware and versions."""
    hardware, versions = entry.record["hardware"], entry.record["versions"]
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return f"{hardware['processor']}, {hardware['cores']} cores, {hardware['system']}; {software}"
