"""Plans that beat the suite's best known ones."""

from collections.abc import Sequence
from pathlib import Path

from heuristics.data.suite import suite
from heuristics.data.write import write_csv
from heuristics.study.results import Entry, instance_key, new_bests
from heuristics.study.task import describe, problem_key


def announce_new_bests(entries: Sequence[Entry], folder: Path) -> list[str]:
    """Write each as a plan that `check` reads, and return a sentence for each."""
    sentences = []
    for record, stored in new_bests(entry.record for entry in entries):
        instance = next(each for each in suite().values() if instance_key(each) == problem_key(record))
        result, path = record["result"], folder / "new_best" / f"{instance.name}.csv"
        closed = {(offer["facility"], offer["service"]) for offer in result["closed"]}
        rows = ((*offer, offer in closed) for offer in instance.network().offers)
        write_csv(path, ["facility", "service", "closed"], rows)
        sentences.append(
            f"New best: {describe(record)} found a cost of {result['cost']:,.2f}, where the suite's best known is "
            f"{stored:,.2f} ({result['cost'] / stored - 1:+.3%}). The plan is in {path}"
        )
    return sentences
