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
_ACTION_HEADINGS = ("action", "change", "decision", "state")
_VERDICT = re.compile(r"(to |is |will )?(clos|shut|keep|kept|open|retain|stay|remain|status|action|decision|proposal)")


def read_plan(path: str | os.PathLike[str], network: Network) -> Bools:
    """(N): the offers that a CSV file or a workbook closes, in the network's order.

    It has `facility`, `service` and `closed`, or is a bare list of what changes: the offers that close, and the
    candidates that open. An offer that is not listed stays as it is today, so such a candidate counts as closed. Where
    no service is given, a facility stands for all the offers that it has today, or if it is new for all its candidates.
    It may go by its name.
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
    closed = network.today_plan.copy()
    with Problems(str(file)) as problems, problems.catching(str(file)):
        grid = file_grid(file, "plan", mapping, problems)
        table = Table("plan", replace(grid, rows=_with_header(grid, offers)), mapping, problems, is_known=is_known)
        if "facility" not in table.named and "name" in table.named:
            table.named["facility"] = table.named.pop("name")
        _refuse_assignment(table, network)
        is_list = "closed" not in table.named
        if is_list and network.today_plan.any():
            _name_actions(table)
        if table.require("facility", advice=_header_advice(table, offers)):
            rows, offer = offers.spread(table, offers.facilities.read(table.named["facility"]))
            is_meant = _has_service(table)[rows] | ~_is_addition(network)[offer]
            rows, offer = rows[is_meant], offer[is_meant]
            refuse_repeats(table, table.named["facility"], offer, "offer", rows)
            if "closed" in table.named:
                closed[offer] = (choice_column(table, "closed", _DECISIONS, "1 (closed) or 0 (open)") == "closed")[rows]
            else:
                _check_list(table, offers)
                closed[offer] = ~network.today_plan[offer]
            unlisted = np.setdiff1d(np.flatnonzero(~network.today_plan), offer)
            if not is_list and unlisted.size and not problems:
                names = some(map(network.describe_offer, unlisted))
                problems.warn(f"{table.where}: {counted(unlisted.size, 'offer')} not listed, and left open: {names}")
    return closed


def _refuse_assignment(table: Table, network: Network) -> None:
    """A list that names each offer once may say in which district it lies, if that is no zone of the network."""
    if "facility" not in table.named or "closed" in table.named:
        return
    offers = list(zip(*(table.named[key] for key in ("facility", "service") if key in table.named), strict=True))
    zones = set(map(id_key, [*network.zones, *network.zone_labels]))
    for column in table.unused:
        is_of_zones = spellings("demand").get(heading_key(column.heading)) == "zone"
        if is_of_zones and (len(set(offers)) < len(offers) or zones.intersection(map(id_key, column))):
            raise InputError(
                f"{table.where}: with {table.label(column)} beside the facility, this is an assignment, which says who "
                "goes where. Read as a plan, it would close every facility that it sends users to; give a list of "
                "only the facilities that close"
            )


def _name_actions(table: Table) -> None:
    """A list of openings and closures may say which each row is."""
    for column in table.unused:
        if heading_key(column.heading) in _ACTION_HEADINGS and set(map(id_key, column)) <= {"open", "close", "closed"}:
            table.named["closed"] = column
            return


def _has_service(table: Table) -> Bools:
    """(rows): whether each names a service."""
    if "service" not in table.named:
        return np.zeros(len(table), dtype=bool)
    return table.named["service"].marked(lambda cell: bool(cell.strip()))


def _is_addition(network: Network) -> Bools:
    """(N): the candidates at facilities that exist today."""
    return np.asarray(network.today_plan & ~network.shut(network.today_plan)[network.offer_facility])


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


def _check_list(table: Table, offers: Offers) -> None:
    """A list changes all its rows, so a table whose decisions go by another name must not pass for one."""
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
