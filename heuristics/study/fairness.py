"""Each variant's budget in words, and warnings where a comparison is not a fair one."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from heuristics.errors import counted, some
from heuristics.study.effort import short_of_a_core, too_few_generations
from heuristics.study.integral import PRIMAL_INTEGRAL, gained_only_late
from heuristics.study.limits import evaluation_kind, limits_of, overran
from heuristics.study.releases import is_early, mixed_versions
from heuristics.study.results import Entry, grouped, parameters, show

_FEW_EVALUATIONS = 100  # about one generation of a GA
_FEW_OF_LIMIT = 0.1  # under a limit on evaluations, a run has made few only if it also used less than this share
_UNEQUAL_WORK = 1.5  # the ratio of two variants' evaluations that is pointed out
_NOT_SEARCHES = ("exact", "milp", "greedy")  # their work is not measured in evaluations


def budget(entries: Sequence[Entry]) -> str:
    """The limits of some runs, as typed. One that follows from the instance is shown as it was written."""
    budgets = dict.fromkeys(
        " ".join(
            f"{key}={show(entry.record.get('written', {}).get(f'stop.{key}', value))}"
            for key, value in limits_of(entry.record).items()
        )
        for entry in entries
    )
    return "; ".join(each or "none" for each in budgets)


def seeds(entries: Iterable[Entry]) -> str:
    """Such as `0-4` or `1, 7`."""
    used = sorted({entry.record["config"]["seed"] for entry in entries})
    return f"{used[0]}-{used[-1]}" if len(used) == used[-1] - used[0] + 1 > 2 else ", ".join(map(str, used))


def kinds_differ(entries: Sequence[Entry]) -> str:
    """A sentence if the variants' evaluations are not the same amount of work."""
    variants = grouped((entry for entry in entries if "result" in entry.record), lambda entry: entry.variant)
    kinds = grouped(variants, lambda variant: evaluation_kind([entry.record for entry in variants[variant]]))
    if len(kinds) < 2:
        return ""
    return (
        "Evaluations differ in kind: " + "; ".join(f"{kind} for {some(names)}" for kind, names in kinds.items()) + "."
    )


def barely_searched(entry: Entry) -> bool:
    """Whether a search made almost no evaluations, though it reached no proof, `stop.cost` or `stop.generations`."""
    result, solver = entry.record.get("result"), entry.record["config"]["solver"]
    if result is None or result["status"] == "optimal" or result["stopped"] in ("cost", "generations"):
        return False
    if solver.get("name") in _NOT_SEARCHES and "_target_" not in solver:
        return False
    limits = limits_of(entry.record)
    shares = [_FEW_OF_LIMIT * limits[key] for key in ("evaluations", "stagnation") if key in limits]
    return bool(result["evaluations"] < min([_FEW_EVALUATIONS, *shares]))


def _unequal_generations(entries: Sequence[Entry]) -> str:
    """A sentence if, under `stop.generations`, one variant made far more evaluations than another on some instance."""
    ratios = []
    for runs in grouped(entries, lambda entry: (entry.problem, limits_of(entry.record)["generations"])).values():
        variants = grouped(runs, lambda entry: entry.variant).values()
        means = [fmean(entry.record["result"]["evaluations"] for entry in own) for own in variants]
        ratios.append(max(means) / max(min(means), 1))
    if max(ratios, default=1) < _UNEQUAL_WORK:
        return ""
    return (
        f"Equal generations were not equal work: one variant made {max(ratios):,.1f} times the evaluations of another. "
        "To ask which is better for the same effort, use stop.evaluations or stop.seconds."
    )


def _late_gains(entries: Sequence[Entry]) -> str:
    """A warning of the variants in most of whose runs the primal integral sees only the first plan."""
    by_variant = grouped((entry for entry in entries if entry.measure == PRIMAL_INTEGRAL), lambda entry: entry.variant)
    late = [
        variant
        for variant, runs in by_variant.items()
        if fmean(gained_only_late(run.trace, run.horizon) for run in runs) > 0.5
    ]
    if not late:
        return ""
    return (
        f"Most runs of {some(late)} bettered their first plan only at the very end, as when the budget ends within the "
        "first chain. The primal integral then measures the start and not the search. Raise the budget, or go by "
        "primal_gap."
    )


def _breeding_cautions(entries: Sequence[Entry]) -> Iterator[str]:
    """Variants of one algorithm are judged together, whether they come of a swept key or of two files."""
    algorithms = grouped(entries, lambda entry: entry.record["config"]["solver"].get("name", entry.solver))
    for runs in algorithms.values():
        variants = [parameters(own[0].record) for own in grouped(runs, lambda entry: entry.variant).values()]
        keys = sorted({key for variant in variants for key in variant} - {"code"})
        varied = [key for key in keys if len({variant.get(key) for variant in variants}) > 1]
        yield too_few_generations([entry.record for entry in runs], varied)


def cautions(entries: Sequence[Entry]) -> list[str]:
    """What a reader must know before trusting a comparison of these runs."""
    found = []
    by_problem = grouped(entries, lambda entry: entry.problem).values()
    if any(len({tuple(sorted(limits_of(entry.record).items())) for entry in group}) > 1 for group in by_problem):
        variants = grouped(entries, lambda entry: entry.variant)
        budgets = grouped(variants, lambda variant: budget(variants[variant]))
        listed = "; ".join(f"{limits} for {some(names)}" for limits, names in list(budgets.items())[:6])
        found.append(f"The limits differ, so a difference may be due to the budget and not to the solver: {listed}.")
    counted_runs = [entry for entry in entries if limits_of(entry.record).keys() & {"evaluations", "stagnation"}]
    if sentence := kinds_differ(counted_runs):
        found.append(f"{sentence} Equal evaluations are then not equal work; compare these solvers by stop.seconds.")
    by_generations = [entry for entry in entries if entry.record.get("result", {}).get("stopped") == "generations"]
    if sentence := _unequal_generations(by_generations):
        found.append(sentence)
    overruns = grouped((entry for entry in entries if overran(entry.record)), lambda entry: is_early(entry.record))
    for early, late in overruns.items():
        names = some(dict.fromkeys(entry.variant for entry in late))
        rule = (
            "Early 0.1.0 counted all that they found, and that stands." if early else "Nothing found after it counts."
        )
        found.append(f"{counted(len(late), 'run')} of {names} went on past a limit. {rule}")
    if idle := [entry for entry in entries if barely_searched(entry)]:
        most = max(entry.record["result"]["evaluations"] for entry in idle)
        cases = some(dict.fromkeys(f"{entry.variant} on {entry.instance}" for entry in idle))
        found.append(
            f"{counted(len(idle), 'run')} made almost no evaluations (at most {most}): {cases}. Such a run shows the "
            "solver's start and not its search, unless the solver does not count its work."
        )
    records = [entry.record for entry in entries]
    found += [*_breeding_cautions(entries), _late_gains(entries), short_of_a_core(records), mixed_versions(records)]
    return [sentence for sentence in found if sentence]
