"""How much a run got to do, in generations and in processor time, and warnings where that was too little."""

from collections.abc import Collection, Sequence
from statistics import median

from heuristics.errors import counted, some
from heuristics.study.task import Record

_GENETIC = ("ga", "ga_textbook", "nsga2", "nsga2_textbook")
_ACT_ON_FIRST_POPULATION = ("start", "repair", "local_search", "sweeps", "archive", "chains", "annealing")
FEW_GENERATIONS = 5
_TOLERATED_SHARE = 0.1  # of the runs may breed less than that without a warning
_LEAST_CORE = 0.75  # the share of a core below which a run was held up
_LEAST_SECONDS = 0.2  # in a shorter run, one turn of the scheduler is a large share


def generations_of(record: Record) -> int | None:
    """The generations that a run bred after its first population, or None if its solver counts none."""
    result, solver = record.get("result"), record["config"]["solver"]
    if result is None:
        return None
    if solver.get("name") not in _GENETIC or "_target_" in solver:
        return result.get("generations") or None
    if "generations" in result:
        return int(result["generations"])
    # Fronts and runs up to 0.2.0 have only the solver's own count, in which `ga` includes its first population.
    details = result.get("details", {})
    return int(max(details.get("generations", 0) - ("logbook" in details), 0))


def too_few_generations(records: Sequence[Record], varied: Collection[str]) -> str:
    """A warning if one solver's runs bred too little for its `varied` parameters to matter, and else nothing.

    A run that ended in a proof or at `stop.cost` needed no more.
    """
    keys = [key for key in varied if key not in _ACT_ON_FIRST_POPULATION]
    counts = [
        count
        for record in records
        if (count := generations_of(record)) is not None and record["result"]["stopped"] not in ("proved", "cost")
    ]
    few = [count for count in counts if count < FEW_GENERATIONS]
    if not keys or len(few) <= _TOLERATED_SHARE * len(counts):
        return ""
    name = some(dict.fromkeys(record["solver"] for record in records))
    none = f", and {few.count(0):,} bred none" if 0 in few else ""
    return (
        f"{len(few):,} of {counted(len(counts), 'run')} of {name} bred fewer than {FEW_GENERATIONS} generations{none}. "
        f"That is too little for {some(keys)} to matter, so a small effect shows nothing. "
        "Raise the budget, or set stop.generations."
    )


def short_of_a_core(records: Sequence[Record]) -> str:
    """A warning if some runs had much less than a core to themselves, and else nothing."""
    timed = [each for each in records if "cpu_seconds" in each and each["result"]["seconds"] >= _LEAST_SECONDS]
    shares = [record["cpu_seconds"] / record["result"]["seconds"] for record in timed]
    short = [share for share in shares if share < _LEAST_CORE]
    if not short:
        return ""
    return (
        f"{len(short):,} of {counted(len(records), 'run')} got less than {_LEAST_CORE:.0%} of a core (their median is "
        f"{median(short):.0%}). Their times are too long, and a time limit bought them less work. Repeat them in a new "
        "folder, with fewer jobs or on an idle machine."
    )
