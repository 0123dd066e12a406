"""The search over which services collapse, for networks with facility benefits.

At a high target, good plans leave many services with a single offer, and keep the others at nearly every facility that
stays open. Which facilities are worth keeping depends on which services use them. So a kick collapses or restores a few
whole services at once, and a short chain then adjusts the facilities to that.

The best plan is kept for each set of collapsed services, as in MAP-Elites (Mouret and Clune, 2015). A set that looks
poor at first can so be improved, and be kicked in its turn. Every few steps, the chains' patterns are recombined.
"""

from dataclasses import dataclass, replace

import numpy as np

from heuristics.model.arrays import Bools
from heuristics.model.problem import Problem
from heuristics.model.tolerances import SEARCH
from heuristics.search.annealing.chains import Chain, log_uniform, surplus_goal, typical_benefit
from heuristics.search.annealing.levels import LevelSearch
from heuristics.search.annealing.recombination import Recombination
from heuristics.search.annealing.rounds import Round
from heuristics.search.kernels.records import Mix
from heuristics.search.kicks import Kicks


@dataclass(frozen=True)
class CollapseParameters:
    """Tuned on generated networks. The unit of energy is the worth of a typical offer's benefit at the price."""

    chains: int = 8
    """In one step."""
    steps: float = 10.0
    """In a round of annealing, for each unit of the round's length."""
    sweeps: float = 30.0
    temperature: tuple[float, float] = (0.15, 1.5)
    """The range of a chain's first temperature."""
    ruggedness: float = 2.5
    """The factor on it if zones do not split, so that a closure's load lands on a few neighbours."""
    surplus: tuple[float, float] = (0.003, 0.03)
    """The range of the surplus, as a share of the target, at which the quadratic penalty cancels the price."""
    steering: float = 0.3
    """Multiplier updates per sweep."""
    swap: float = 0.45
    facility: float = 0.2
    """The shares of moves."""
    kick_sizes: tuple[float, ...] = (0.2, 0.25, 0.35, 0.1, 0.1)
    """The chances that a kick changes the state of no service, of one, two or three, and of up to all."""
    exchanges: float = 0.25
    """The share of kicks that instead reopen a facility, and mostly shut another."""
    selection: float = 0.003
    """A plan that costs this share more is e times less likely to be kicked."""
    doubt: float = 0.02
    """A service is kicked half as often if the best plan with it in the other state costs this share more."""
    candidates: int = 12
    """A chain may open only so many offers of a collapsed service, the cheapest alone, and"""
    others: float = 0.05
    """this share of the rest. Each such flip moves much of the service's demand, so it is slow to score."""
    recombined: int = 3
    """The steps from one recombination of the chains' patterns to the next."""
    promising: float = 0.003
    """A new elite within this share of the incumbent's cost goes to the pool, which finds its best levels."""


TUNED = CollapseParameters()
_COOLING = np.append(np.geomspace(1, 0.1, 5), 0.0)
_MOST_ELITES = 300
_HIGH_TARGET = 0.45  # of all benefit; below it few services collapse, and the pool sees to those


def may_collapse(problem: Problem) -> bool:
    """Whether this search is worth its time."""
    is_high = problem.target >= _HIGH_TARGET * problem.total_benefit
    return problem.has_shared_benefits and (is_high or problem.has_fixed_costs)


@dataclass
class _Elite:
    """The best plan with one set of `collapsed` services (S), and how often it has been kicked."""

    collapsed: Bools
    plan: Bools
    cost: float
    kicks: int = 0


class CollapseSearch:
    """Its elites last from one call of `improve` to the next."""

    def __init__(self, levels: LevelSearch, mix: Mix) -> None:
        self._levels, self._chains = levels, levels.chains
        self._problem, self._run = levels.chains.problem, levels.chains.run
        self._mix = replace(mix, swap=TUNED.swap, facility=TUNED.facility)
        self._kicks, self._typical = Kicks(self._problem), typical_benefit(self._problem.offer_benefit)
        free_alone = np.where(self._problem.constraints.free, self._kicks.alone, np.inf)
        self._rank = np.concatenate([free_alone[span].argsort().argsort() for span in self._problem.spans])
        self._elites: dict[bytes, _Elite] = {}
        self._recombination, self._steps = Recombination(self._problem, self._run), 0
        self._latest: list[tuple[float, Bools]] = []  # the chains' plans since the last recombination, with their costs
        self._lowest = np.full((2, len(self._problem.spans)), np.inf)  # with each service restored, and collapsed

    def improve(self, this_round: Round) -> None:
        """Take the steps for this round's length, and offer the run what they find."""
        for _ in range(round(TUNED.steps * this_round.length)):
            if not self._run.done:
                self._step()

    def _step(self) -> None:
        run = self._run
        self._keep(run.plan, run.cost)
        starts = [
            self._exchanged(elite) if run.rng.random() < TUNED.exchanges else self._kicked(elite)
            for elite in self._select()
        ]
        endings = self._chains.whole(list(map(self._chain, starts)), self._mix)
        self._chains.offer_best(endings)
        new = [ending for ending in endings if self._keep(ending.best, ending.best_cost)]
        best = min(new, key=lambda ending: ending.best_cost, default=None)
        if best and best.best_cost < run.cost * (1 + TUNED.promising):
            self._levels.follow(best.best)
        self._latest += [(ending.best_cost, ending.best) for ending in endings if ending.best_cost < np.inf]
        self._steps += 1
        if self._steps % TUNED.recombined == 0:
            self._recombine()

    def _recombine(self) -> None:
        """Descend among the merges from the incumbent, and from the best of the latest plans that is not as cheap."""
        run, latest = self._run, sorted(self._latest, key=lambda each: each[0])
        self._recombination.add([run.plan, self._levels.plan, *(plan for _, plan in latest)])
        self._latest = []
        others = [each for each in latest if each[0] > run.cost * (1 + SEARCH)]
        for cost, start in [(run.cost, run.plan), *others[:1]]:
            plan = self._recombination.descend(start, cost, self._levels.plan_price)
            if plan is start or run.spent:
                continue
            outcome = run.offer(plan)
            if outcome.feasible and self._keep(plan, outcome.cost) and outcome is run.best:
                self._levels.follow(plan)

    def _keep(self, plan: Bools, cost: float) -> bool:
        """Make a plan the elite of its set, if it is better than that. Return whether it was."""
        collapsed = self._kicks.collapsed(plan)
        known = self._elites.get(collapsed.tobytes())
        if not cost < (known.cost * (1 - SEARCH) if known else np.inf):
            return False
        self._elites[collapsed.tobytes()] = _Elite(collapsed, plan, cost, known.kicks // 2 if known else 0)
        np.minimum.at(self._lowest, (collapsed.astype(np.int64), np.arange(len(collapsed))), cost)
        if len(self._elites) > 2 * _MOST_ELITES:
            self._elites = dict(sorted(self._elites.items(), key=lambda item: item[1].cost)[:_MOST_ELITES])
        return True

    def _select(self) -> list[_Elite]:
        """The plans to kick: as a rule cheap ones, and seldom those that have been kicked often."""
        elites, run = list(self._elites.values()), self._run
        gaps = np.array([elite.cost for elite in elites]) / run.cost - 1
        chances = np.exp((gaps.min() - gaps) / TUNED.selection) / np.array([1 + elite.kicks for elite in elites]) ** 2
        chosen = [elites[number] for number in run.rng.choice(len(elites), TUNED.chains, p=chances / chances.sum())]
        for elite in chosen:
            elite.kicks += 1
        return chosen

    def _kicked(self, elite: _Elite) -> Bools:
        """An elite's plan with some services collapsed, and some restored at every facility that is not shut."""
        rng, services = self._run.rng, len(self._problem.spans)
        count = int(rng.choice(len(TUNED.kick_sizes), p=TUNED.kick_sizes))
        count = int(rng.integers(services)) + 1 if count == len(TUNED.kick_sizes) - 1 else min(count, services)
        other_state = self._lowest[(~elite.collapsed).astype(np.int64), np.arange(services)]
        gaps = np.where(np.isfinite(other_state), other_state / self._run.cost - 1, 0.0)
        chances = 1 / (1 + (gaps / TUNED.doubt) ** 2)
        changes = np.isin(np.arange(services), rng.choice(services, count, replace=False, p=chances / chances.sum()))
        return self._kicks.toggled(elite.plan, changes, self._levels.plan_price, rng)

    def _exchanged(self, elite: _Elite) -> Bools:
        return self._kicks.exchanged(elite.plan, self._run.cost, self._levels.plan_price, self._run.rng)

    def _chain(self, start: Bools) -> Chain:
        problem, rng, price = self._problem, self._run.rng, self._levels.plan_price
        surplus = max(problem.needed, self._typical) * float(log_uniform(rng, TUNED.surplus))
        is_candidate = (self._rank < TUNED.candidates) | (rng.random(len(start)) < TUNED.others) | ~start
        is_collapsed = self._kicks.collapsed(start)[problem.network.offer_service]
        scope = self._chains.scope(problem.constraints.free & (is_candidate | ~is_collapsed))
        goal = surplus_goal(problem, price, surplus, steering=TUNED.steering / max(len(scope.offers), 1))
        worth = price + problem.settings.benefit_weight
        unit = worth * self._typical * (1.0 if problem.rule.splits_zones else TUNED.ruggedness)
        return Chain(start, goal, unit * log_uniform(rng, TUNED.temperature) * _COOLING, TUNED.sweeps, scope)
