"""`rationalize report`: figures, tables and statistics for the runs in a sweep's folder."""

import argparse
from collections.abc import Container

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from heuristics.data.problems import printable
from heuristics.study.store import Store

_SHOWN_COLUMNS = ("variant", "runs", "mean_gap", "median_gap", "success_rate", "median_seconds", "above_zero", "failed")
_SHOWN_ROWS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a sweep, finished or not")


def run(args: argparse.Namespace) -> int:
    show_report(Store(args.folder))
    return 0


def show_report(store: Store, only: Container[str] | None = None) -> None:
    """Write the report into the store's folder, and print its summary. `only` holds the keys of the runs to cover."""
    from heuristics.report.study.page import write_report

    summary, verdict, page = write_report(store, only)
    shown = summary.shown(_SHOWN_COLUMNS)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in shown.columns:
        table.add_column(column.heading, justify="left" if column.is_text else "right", overflow="fold")
    for row in shown.cells()[:_SHOWN_ROWS]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)
    if len(shown.rows) > _SHOWN_ROWS:
        print(f"and {len(shown.rows) - _SHOWN_ROWS:,} more")
    print(summary.note, verdict, f"Report: {printable(str(page))}", sep="\n")
