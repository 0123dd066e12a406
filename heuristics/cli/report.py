"""`rationalize report`: figures, tables and statistics for the runs in a sweep's folder."""

import argparse
import math
import sys
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from heuristics.data.atomic import all_or_none
from heuristics.data.problems import printable
from heuristics.errors import InputError
from heuristics.model.settings import require_choice
from heuristics.study.integral import MEASURES, PRIMAL_GAP, PRIMAL_INTEGRAL, in_words
from heuristics.study.store import Store

if TYPE_CHECKING:
    from heuristics.report.study.assembly import Report
    from heuristics.report.study.table import Table as ReportTable

_SHOWN_COLUMNS = (
    *("variant", "runs", "mean_gap", "median_gap", "success_rate", "median_seconds", "above_zero", "failed"),
    *("mean_hypervolume", "least_hypervolume", "median_plans"),
)
_SHOWN_ROWS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a sweep, finished or not")
    text = "the gap within which the performance profile counts a run as having solved an instance"
    parser.add_argument("--tolerance", metavar="GAP", default="1%", help=f"{text}; by default %(default)s")
    text = "what ranks, tests and effects go by"
    parser.add_argument("--measure", choices=MEASURES, default=PRIMAL_GAP, help=f"{text}; by default %(default)s")


def run(args: argparse.Namespace) -> int:
    try:
        tolerance = float(args.tolerance.removesuffix("%")) / (100 if args.tolerance.endswith("%") else 1)
    except ValueError:
        tolerance = -1.0
    if not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance {args.tolerance} is not valid; expected a percentage such as 0.5%")
    show_report(Store(args.folder), tolerance=tolerance, measure=args.measure)
    return 0


def require_measure(measure: str, *, has_fronts: bool = False) -> None:
    """Raise InputError unless runs of this kind can be ranked by the measure."""
    require_choice("measure", measure, MEASURES)
    if has_fronts and measure != PRIMAL_GAP:
        raise InputError(f"measure={measure} needs one objective; runs with several are ranked by hypervolume")


def show_report(
    store: Store, only: Container[str] | None = None, tolerance: float = 0.01, measure: str = PRIMAL_GAP
) -> None:
    """Write the report into the store's folder, and print its summary. `only` holds the keys of the runs to cover."""
    from heuristics.report.study.fronts import write_front_report
    from heuristics.report.study.page import write_report

    has_fronts = bool(store.holds_fronts())
    require_measure(measure, has_fronts=has_fronts)
    with all_or_none():
        report = write_front_report(store, only) if has_fronts else write_report(store, only, tolerance, measure)
        _show_summary(report)
    show_notices([], report.new_bests)  # these name files, which exist only now
    print(f"Report: {printable(str(report.page))}")


def _show_summary(report: "Report") -> None:
    ranked_by = ["mean_primal_integral"] if report.response == in_words(PRIMAL_INTEGRAL) else []
    _show_table(report.summary.shown([*_SHOWN_COLUMNS, *ranked_by]))
    print(*map(printable, (report.summary.note, report.budgets, report.verdict)), sep="\n")
    if report.effects.rows:
        print(f"\nWhich parameters matter? An effect is the largest change in the mean {report.response}.")
        _show_table(report.effects.printed or report.effects)
    for sentence in report.effect_verdicts:
        print(printable(sentence))
    show_notices(report.cautions, [])


def _show_table(shown: "ReportTable") -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in shown.columns:
        table.add_column(column.heading, justify="left" if column.is_text else "right", overflow="fold")
    for row in shown.cells()[:_SHOWN_ROWS]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)
    if len(shown.rows) > _SHOWN_ROWS:
        print(f"and {len(shown.rows) - _SHOWN_ROWS:,} more")


def show_notices(cautions: Sequence[str], new_bests: Sequence[str]) -> None:
    """Warnings go to standard error."""
    for caution in cautions:
        print(f"warning: {printable(caution)}", file=sys.stderr)
    for sentence in new_bests:
        print(printable(sentence))
