"""Bounds for a searched frontier. The trees at one price give a line, which serves every target."""

from collections.abc import Callable
from itertools import chain

from heuristics.bounds.neighbourhoods.bound import NeighbourhoodBound
from heuristics.bounds.pricing.branch_and_price import BranchAndPrice
from heuristics.bounds.trees.lagrangian import LagrangianBound, Relaxed
from heuristics.bounds.warm_start import promising
from heuristics.decomposition.knapsack import relax
from heuristics.decomposition.patterns import score_patterns
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.search.annealing.levels import Pools
from heuristics.solvers.sa import Annealing
from heuristics.tradeoff.anchors import spread_out
from heuristics.tradeoff.curve import Draft
from heuristics.tradeoff.store import PatternStore

_BOUNDED = 2  # the least number of targets that the neighbourhood bound is tried on in a pass
_CONVEXITY = 2.0  # a first guess at the price is this many times the mean cost of a unit of benefit
_PAYING_SHARE = 0.25  # the highest targets are proved on any network, which alone is not worth the time
_BRANCHED = 2  # the least number of targets that branch and price is tried on in a pass


def prove_some(draft: Draft, run: Run, store: PatternStore, anchors: int) -> bool:
    """Where only the target ties services together. Return whether that paid."""
    return _in_turn(draft, run, anchors, lambda part: _grow_trees(draft, part, store))


def branch_some(draft: Draft, run: Run, pools: Pools) -> bool:
    """The same with facility benefits."""
    return _in_turn(draft, run, _BRANCHED, lambda part: _branch(draft, part, pools))


def bound_some(draft: Draft, run: Run, bound: NeighbourhoodBound, entries: int) -> None:
    """The same by neighbourhoods, whose tables have this many entries for each offer."""
    problem, at = draft.problem, draft.problem.network.offer_facility
    benefit = problem.offer_benefit + problem.shared_benefit[at] / problem.offers_at[at]

    def make_pass(part: Run) -> None:
        price = _CONVEXITY * part.cost / max(part.problem.needed, 1.0)
        for nodes in chain(bound.set_up(), bound.make_pass(part, benefit, price, entries * len(benefit))):
            part.spend(nodes)
            if part.spent:
                break
        draft.floors.add_line(*bound.line)

    _in_turn(draft, run, _BOUNDED, make_pass)


def _in_turn(draft: Draft, run: Run, anchors: int, prove: Callable[[Run], None]) -> bool:
    """Work on one open target after another, none of which gets more than an anchor's share of the run.

    Return whether that paid: whether it proved a fair share of the targets that it tried.
    """
    targets, tried, proved = draft.open_targets(), 0, 0
    limits = run.share(1 / max(min(anchors, len(targets)), 1))
    for target in spread_out(targets).tolist():
        if run.spent:
            break
        if draft.is_open(target):
            with run.delegate(draft.problem.with_target(target), limits, least=1) as part:
                if any(part.offer(plan).feasible for plan in draft.envelope.plans_for(target)):
                    prove(part)
            tried += 1
            proved += not draft.is_open(target)
    return proved > _PAYING_SHARE * tried


def _branch(draft: Draft, run: Run, pools: Pools) -> None:
    problem = run.problem
    levels = next(Annealing().rounds(problem, run, pools=pools), None)
    if levels is None:
        return
    branching = BranchAndPrice(problem, run, Effort(run), levels)
    for _ in branching.steps():
        if run.done:
            break
    draft.envelope.add_plan(draft.problem.outcome(run.plan))
    draft.floors.add_bound(problem.target, run.bound or 0.0)
    draft.floors.add_line(*branching.line)


def _grow_trees(draft: Draft, run: Run, store: PatternStore) -> None:
    problem, needed, cost = draft.problem, run.problem.needed, run.cost
    for service, span in enumerate(problem.spans):  # so that each tree starts from an allowed pattern
        if not len(store.fronts[service].cost):
            store.add_scored(service, score_patterns(problem, service, run.plan[None, span]))
    hull = relax(store.fronts, needed, problem.tolerance)
    price = hull.price if hull else 0.0
    relaxed = Relaxed(price, problem.offer_benefit, problem.constraints.base, 0.0, problem.total_benefit)
    trees = LagrangianBound(run.problem, run, relaxed, [promising(front, price) for front in store.fronts])
    while not trees.exhausted and not run.spent:
        trees.expand(trees.window(needed, cost))
    draft.floors.add_line(trees.intercept, price)
    if trees.beyond > 0 or trees.outdated:
        for service, patterns in enumerate(trees.listed()):
            store.add_scored(service, patterns)
        if store.merge_into(draft.envelope):
            draft.floors.add_unlisted_line(trees.intercept + trees.beyond, price)
        elif not run.spent:
            draft.floors.add_bound(run.problem.target, trees.close_gap(needed))
            draft.envelope.add_plan(problem.outcome(run.plan))
