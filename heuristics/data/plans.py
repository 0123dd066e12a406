"""Reading a plan."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from heuristics.data.atomic import finish_exchanges
from heuristics.data.columns.ids import Ids, id_key
from heuristics.data.columns.repeats import refuse_repeats
from heuristics.data.columns.table import Table
from heuristics.data.columns.words import choice_column
from heuristics.data.formats.grid import Grid, Row
from heuristics.data.problems import Problems
from heuristics.data.schema import heading_key, spellings
from heuristics.data.sources.mapping import TableMapping
from heuristics.data.sources.opening import file_grid
from heuristics.data.tables.offers import Offers
from heuristics.errors import InputError, counted, some
from heuristics.model.arrays import Bools
from heuristics.model.network import Network

_DECISIONS = {
    **dict.fromkeys(("1", "true", "yes", "y", "close", "closed"), "closed"),
    **dict.fromkeys(("0", "false", "no", "n", "keep", "open"), "open"),
}
_VERDICT = re.compile(r"(to |is |will )?(clos|shut|keep|kept|open|retain|stay|remain|status|action|decision|proposal)")


def read_plan(path: str | os.PathLike[str], network: Network) -> Bools:
    """(N): the offers that a CSV file or a workbook closes, in the network's order.

    It has `facility`, `service` and `closed`, or is a bare list of what closes. A facility, which may go by its name,
    stands for all its offers where no service is given. An offer that is not listed stays open.
    """
    file, mapping = Path(path), TableMapping()
    finish_exchanges(file.parent)
    offers = Offers(
        Ids("facility", network.facilities, network.name),
        Ids("service", network.services, network.name),
        network.offer_facility,
        network.offer_service,
    )
    for names in network.facility_name.tolist(), network.facility_labels:
        offers.facilities.allow_names(names)
    is_known = offers.facilities.__contains__
    closed = np.zeros(network.offer_count, dtype=bool)
    with Problems(str(file)) as problems, problems.catching(str(file)):
        grid = file_grid(file, "plan", mapping, problems)
        table = Table("plan", replace(grid, rows=_with_header(grid, offers)), mapping, problems, is_known=is_known)
        if "facility" not in table.named and "name" in table.named:
            table.named["facility"] = table.named.pop("name")
        if table.require("facility", advice=_header_advice(table, offers)):
            rows, offer = offers.spread(table, offers.facilities.read(table.named["facility"]))
            refuse_repeats(table, table.named["facility"], offer, "offer", rows)
            closed[offer[_closes(table, offers)[rows]]] = True
            unlisted = np.setdiff1d(np.arange(network.offer_count), offer)
            if "closed" in table.named and unlisted.size and not problems:
                names = some(map(network.describe_offer, unlisted))
                problems.warn(f"{table.where}: {counted(unlisted.size, 'offer')} not listed, and left open: {names}")
    return closed


def _with_header(grid: Grid, offers: Offers) -> Iterator[Row]:
    """A list that begins with a facility gets the header that it lacks."""
    for number, cells in grid.rows:
        if filled := [cell for cell in cells if cell.strip()]:
            is_offer = filled[0] in offers.facilities and all(cell in offers.services for cell in filled[1:])
            if is_offer and len(filled) <= 2 and heading_key(filled[0]) not in spellings("plan"):
                yield 0, [*[""] * cells.index(filled[0]), "facility", "service"]
            yield number, cells
            break
    yield from grid.rows


def _header_advice(table: Table, offers: Offers) -> str:
    """A list without a header may have a slip in its first line."""
    hint = offers.facilities.suggestion(table.columns[0].heading) if table.columns else ""
    return hint or "; begin the list with the line `facility`, or with a facility of the network"


def _closes(table: Table, offers: Offers) -> Bools:
    """(rows). A list closes all its rows, so a table whose decisions go by another name must not pass for one."""
    if "closed" in table.named:
        return np.asarray(choice_column(table, "closed", _DECISIONS, "1 (closed) or 0 (open)") == "closed")
    for column in table.columns:
        words = set(map(id_key, column.distinct()[0]))
        is_decision = bool(words - {""}) and words <= {*_DECISIONS, "", "x"} and bool(column.heading)
        is_decision |= any(map(_VERDICT.match, [id_key(column.heading), *words]))
        if column in table.named.values():
            continue
        if "service" not in table.named and len(offers.services) > 1 and offers.services.overlap(words):
            raise InputError(f"{table.where}: {table.label(column)} holds services; call that column service")
        if is_decision:
            raise InputError(
                f"{table.where}: no column 'closed', so every row would close. If {table.label(column)} says what "
                "closes, call it closed; if not, delete it"
            )
    table.warn_of_ignored()
    return np.ones(len(table), dtype=bool)
