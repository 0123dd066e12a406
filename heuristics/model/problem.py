"""A network with its settings, and the reference evaluator that every plan is scored by."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from heuristics.errors import DataWarning, InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.base import Baseline, plain_constraints
from heuristics.model.constraints.combined import Constraints, Stated, stated_forms
from heuristics.model.constraints.declared import declared_settings
from heuristics.model.costs.extra_cost import ExtraCost
from heuristics.model.costs.own_cost import OwnCost
from heuristics.model.forecast.building import forecasted
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.geography.reach import reach_of
from heuristics.model.network import Network
from heuristics.model.own_parts import plain_function
from heuristics.model.rules.calibration import calibrate
from heuristics.model.rules.reallocation import Reallocation, Use
from heuristics.model.rules.rule import find_rule, plain_rule
from heuristics.model.scores import Outcome as Outcome
from heuristics.model.scores import PatternScores as PatternScores
from heuristics.model.scores import Scores as Scores
from heuristics.model.settings import Settings, from_keys
from heuristics.model.tolerances import ROUNDING

Derived = TypeVar("Derived")
_MOST_WHOLE_BENEFIT = 1e11  # beyond it, the tolerance on benefit nears a whole unit
_MOST_DECIMALS = 6
_SAMPLED_PLANS = 16  # on which a subclass's objective is compared with the standard one
# The methods that define the objective.
_OBJECTIVE = ("evaluate", "outcome", "service_cost", "added_capacity", "capacity_costs", "benefit", "meets_target")


class Problem:
    """Minimise the cost of extra capacity over plans, which are boolean arrays that are true for closed offers.

    Keyword arguments are the fields of `Settings`, such as `target` and `rule`. `stated_capacity` (N) is the
    network's, with gaps filled by `headroom`. Load beyond `capacity` (N) costs; `overload=tolerate` raises it.

    Each open offer costs its `fixed_cost` (N) besides: `benefit_weight` × its benefit, plus a `surcharge` (N) such as
    its opening cost. A facility that is not shut costs its `facility_cost` (F), which like its `shared_benefit` (F)
    belongs to no one service, and so is no part of a pattern's cost.

    Benefit is counted from today's plan, so opening a candidate lowers it. Solvers get the problem `from_all_open`.

    A subclass that changes the objective is accepted only by `random`, `ga_textbook` and solvers that call `evaluate`.
    It is refused once its `evaluate` and its `outcome` differ on a run's best plan, or if it rules out the first plan
    that is built.
    """

    def __init__(self, network: Network, **settings: Any) -> None:
        if not isinstance(network, Network):
            raise InputError(f"expected a Network, such as read_network returns; got {network!r}")
        self.network = network
        self.settings: Settings = from_keys(Settings, settings)
        for key in ("travel_weight", "nearest", *(each.name for each in declared_settings() if each.needs_travel)):
            if not network.has_travel and np.any(getattr(self.settings, key) != getattr(Settings, key)):
                raise InputError(f"{key} needs a travel table or coordinates, and {network.name} has neither")
        self.rule = find_rule(self.settings.rule).apply_to(reach_of(network, self.settings.nearest), self.settings)
        if self.settings.move_weight and not self.rule.guarantees.least_cost:
            raise InputError("move_weight needs rule=directed; under other rules, max_moved limits how many move")
        self.spans = self.rule.spans
        self.own_cost = None if self.settings.capacity_cost is None else OwnCost(self.settings.capacity_cost)
        self.extra_cost = None if self.settings.extra_cost is None else ExtraCost(self.settings.extra_cost)
        self.calibration = calibrate(self.rule) if self.settings.calibrate else None
        self.capacity = self.stated_capacity = self._stated_capacity()
        if self.settings.overload == "tolerate":
            self.capacity = np.maximum(self.stated_capacity, self.load_today)
        self.offers_at: Ints = np.bincount(network.offer_facility, minlength=len(network.facilities))
        all_benefit = float(network.benefit.sum() + network.facility_benefit[self.offers_at > 0].sum())
        self.tolerance: float = ROUNDING * all_benefit
        self.candidate_benefit = float(_closed_benefit(network, network.today_plan))
        self._origin = self.candidate_benefit  # the benefit from which this problem counts
        self.total_benefit = all_benefit - self._origin
        self.target: float = self.settings.absolute_target(self.total_benefit)
        if self.target < 0 and not network.today_plan.any():
            raise InputError(
                f"target={self.settings.target} is not valid; expected a number or a percentage such as 20%, 0 or "
                "more. Only a network with candidates to open can have a negative target"
            )

        # A facility's benefit ties services together only if it has several offers and all of them may close.
        alone = (self.offers_at == 1) * network.facility_benefit
        self.offer_benefit: Floats = network.benefit + alone[network.offer_facility]
        self.surcharge: Floats = np.zeros(network.offer_count) if network.opening_cost is None else network.opening_cost
        self._follow(self.rule if self.settings.forecast is None else forecasted(self.rule, self.settings))
        self._warn_of_idle_inputs()

    def _follow(self, rule: Reallocation, own: Sequence[Stated] | None = None) -> None:
        baseline = Baseline(self.network, self.settings, rule, self.capacity, self.stated_capacity)
        self._constrain(Constraints(baseline, stated_forms(baseline, own)))

    def _constrain(self, constraints: Constraints) -> None:
        self.constraints, self.rule = constraints, constraints.rule
        self.shared_benefit: Floats = (self.offers_at > 1) * self.network.facility_benefit
        self.shared_benefit[self.network.offer_facility[constraints.keep]] = 0
        self.facility_cost: Floats = self.settings.benefit_weight * self.shared_benefit
        self.fixed_cost: Floats = self.settings.benefit_weight * (self.offer_benefit + self._unreachable_benefit())
        self.fixed_cost = np.maximum(self.fixed_cost + self.surcharge, 0.0)  # which only rounding takes below 0
        self._derived: dict[type, Any] = {}

    def _unreachable_benefit(self) -> Floats:
        """(N): the benefit of each facility of several offers that cannot shut, put on its first kept offer."""
        kept, benefit = np.flatnonzero(self.constraints.keep), np.zeros(self.network.offer_count)
        sites, first = np.unique(self.network.offer_facility[kept], return_index=True)
        benefit[kept[first]] = (self.offers_at[sites] > 1) * self.network.facility_benefit[sites]
        return benefit

    @property
    def has_shared_benefits(self) -> bool:
        """Whether any facility's benefit ties services together."""
        return bool(self.shared_benefit.any())

    coupled = has_shared_benefits  # its name in the first releases

    @property
    def has_fixed_costs(self) -> bool:
        """Whether a closure can pay for itself, so that the best plan may pass the target by far."""
        return bool(self.fixed_cost.any() or self.facility_cost.any())

    def spread_cost(self, benefit: Floats) -> Floats:
        """(N): each offer's part of its facility's cost, if facility benefits are spread as in `benefit` (N).

        A facility that is not shut costs at least the parts of its open offers, so a bound may charge those.
        """
        return self.settings.benefit_weight * (benefit - self.offer_benefit)

    @property
    def is_separable(self) -> bool:
        """Whether nothing but the target ties services together."""
        return not (self.has_shared_benefits or self.constraints.links_services)

    def is_tied(self, service: int) -> bool:
        """Whether other services depend on which of this one's offers close, and not only on their total benefit."""
        span, linked = self.spans[service], self.constraints.linking_rows.offer
        is_linked = ((span.start <= linked) & (linked < span.stop)).any()
        return bool(is_linked or self.shared_benefit[self.network.offer_facility[span]].any())

    def _warn_of_idle_inputs(self) -> None:
        if self.settings.robust and self.settings.forecast is None:
            warnings.warn("robust plays no part without forecast", DataWarning, stacklevel=3)
        if self.settings.redirect != Settings.redirect and not self.rule.guarantees.least_cost:
            warnings.warn("redirect plays no part without rule=directed", DataWarning, stacklevel=3)
        if self.network.sender_offer is not None and not self.rule.uses_receivers:
            message = f"{self.network.name} has a receivers table, which only rule=transfer uses"
            warnings.warn(message, DataWarning, stacklevel=3)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_derived": {}}

    def derived(self, kind: type[Derived]) -> Derived:
        """`kind(self)`, built once, for tables that do not depend on the target."""
        if kind not in self._derived:
            self._derived[kind] = cast(Any, kind)(self)
        return cast(Derived, self._derived[kind])

    def plain_settings(self) -> dict[str, Any]:
        """The settings as JSON can hold them."""
        settings = self.settings
        plain = {
            "rule": plain_rule(settings.rule),
            "capacity_cost": plain_function("capacity_cost", settings.capacity_cost),
            "extra_cost": plain_function("extra_cost", settings.extra_cost),
            "constraints": plain_constraints(settings.constraints),
            "within": np.asarray(settings.within).tolist(),
        }
        return asdict(replace(settings, **plain))

    @cached_property
    def overrides(self) -> list[str]:
        """The methods of the objective that a subclass has replaced, unless it only watches calls of `evaluate`.

        Kernels and bounds have their own copy of the objective, and cannot follow an override. But `outcome` is what
        judges a plan, so a subclass that replaces `evaluate` alone, and gives a sample of plans the same scores, can be
        solved and proved like any other problem.
        """
        if self._replaced() != ["evaluate"]:
            return self._replaced()
        rng = np.random.default_rng(0)
        sample = rng.random((_SAMPLED_PLANS, self.network.offer_count)) < np.linspace(0, 0.8, _SAMPLED_PLANS)[:, None]
        return [] if self._scores_agree(sample) else ["evaluate"]

    def _replaced(self) -> list[str]:
        return [key for key in _OBJECTIVE if key in vars(self) or getattr(type(self), key) is not vars(Problem)[key]]

    def _scores_agree(self, plans: Bools) -> bool:
        """Whether `evaluate` and `outcome` give these plans (P, N) the same scores."""
        outcomes = [self.outcome(plan, with_travel=False) for plan in plans]
        judged = Scores(
            *(np.array([getattr(each, key) for each in outcomes]) for key in ("cost", "benefit", "feasible"))
        )
        return judged.agrees_with(self.evaluate(plans))

    def require_standard_objective(self, user: str) -> None:
        """Raise InputError if there is an `extra_cost` or a subclass's own objective, which `user` would ignore."""
        if self.overrides:
            raise self.override_error(f"which {user} would ignore")
        if self.extra_cost:
            raise InputError(f"{user} cannot follow extra_cost; solver=auto, solver=sa and solver=ga can")

    def require_one_objective(self, plan: Bools) -> None:
        """Raise InputError if a subclass's `evaluate` scores this plan (N) otherwise than its `outcome` does."""
        if self._replaced() and not self._scores_agree(plan[None]):
            raise self.override_error("so that evaluate and outcome score a plan differently")

    def override_error(self, consequence: str) -> InputError:
        """The refusal of a subclass's own objective, with the settings that can state it."""
        return InputError(
            f"{type(self).__name__} overrides {', '.join(self._replaced())}, {consequence}. State a cost of your own "
            "with the setting extra_cost or capacity_cost, and a constraint of your own with the setting constraints"
        )

    def require_linear_cost(self, user: str) -> None:
        """Raise InputError if there is a `capacity_cost`, which `user` cannot follow."""
        if self.own_cost:
            raise InputError(
                f"{user} needs a linear cost of capacity, so it cannot follow capacity_cost; use solver=auto"
            )

    def with_target(self, target: float, *, exactly: bool | None = None) -> "Problem":
        """The same problem with another absolute target, and perhaps `exactly`. It shares this one's arrays."""
        other = copy.copy(self)
        exactly = self.settings.exactly if exactly is None else exactly
        other.settings, other.target = replace(self.settings, target=target, exactly=exactly), target
        other._derived = self._derived
        for stale in ("needed", "today", "unchanged"):
            vars(other).pop(stale, None)
        return other

    def from_all_open(self) -> "Problem":
        """The same problem with benefit counted from the plan that opens every candidate, so that none is negative.

        Each plan's benefit, and the target, are then higher by `candidate_benefit`. This is what solvers work on.
        """
        if not self._origin:
            return self
        target = self.target + self._origin
        other = self.with_target(target if self.settings.exactly else max(target, 0.0))
        other.settings, other._origin, other.total_benefit = self.settings, 0.0, self.total_benefit + self._origin
        return other

    def from_today(self, benefit: float) -> float:
        """A benefit or a target of this problem as users state it, which is from today's plan."""
        return benefit + self._origin - self.candidate_benefit

    def for_cases(self, positions: Sequence[int]) -> "Problem":
        """The same problem for only some of the cases of its forecast, or with none for today's demand.

        Its capacities stay as they are, and in the cases so do the constraints that are not built in. With one case,
        its network is that case's, and it has no forecast.
        """
        rule, other = self.rule, self.with_target(self.target)
        assert isinstance(rule, Forecasted)
        kept, rules = [rule.cases[each] for each in positions], [rule.rules[each] for each in positions]
        other.settings = self.settings if len(kept) > 1 else replace(self.settings, forecast=None, robust=False)
        other.network = kept[0].network if len(kept) == 1 else self.network
        if len(kept) > 1:
            rules = [Forecasted(rule.now, kept, rules, robust=self.settings.robust, nearest=self.settings.nearest)]
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # this problem has given them
            other._follow(rules[0] if rules else rule.now, self.constraints.own if rules else None)
        for stale in ("unit", "grain"):
            vars(other).pop(stale, None)
        return other

    def with_surcharge(self, surcharge: Floats, benefit_weight: float) -> "Problem":
        """The same problem with more on the fixed cost of each open offer (N), and more on the `benefit_weight`."""
        other = copy.copy(self)
        other.settings = replace(self.settings, benefit_weight=self.settings.benefit_weight + benefit_weight)
        other.surcharge = self.surcharge + surcharge
        return other.under(self.constraints)

    def keeping(self, offer: int) -> "Problem":
        """The same problem with one more offer, which must be free, marked `keep`."""
        return self.under(self.constraints.keeping(offer))

    def under(self, constraints: Constraints) -> "Problem":
        """The same problem under other constraints."""
        other = self.with_target(self.target)
        other.settings = self.settings
        other._constrain(constraints)
        for stale in ("unit", "grain"):
            vars(other).pop(stale, None)
        return other

    def without_extra_cost(self) -> "Problem":
        """The same problem less its `extra_cost`, which kernels and bounds can follow."""
        if not self.extra_cost:
            return self
        other = self.with_target(self.target)
        other.settings, other.extra_cost = replace(self.settings, extra_cost=None), None
        # Its tables are kept apart. Found among this problem's own, they would let `State` ignore the extra cost.
        other._derived = self._derived.setdefault(Problem, {})
        return other

    def _stated_capacity(self) -> Floats:
        missing, headroom = np.isnan(self.network.capacity), self.settings.headroom_share()
        if not missing.any():
            return self.network.capacity
        if (lacking := np.flatnonzero(missing & self.network.today_plan)).size:
            offers = some(map(self.network.describe_offer, lacking))
            raise InputError(f"no capacity for {offers}; headroom needs a load, and a candidate has none")
        if headroom is None:
            offers = some(map(self.network.describe_offer, np.flatnonzero(missing)))
            raise InputError(f"no capacity for {offers}; give it, or fill it from today's loads with headroom=20%")
        return np.where(missing, self.load_today * (1 + headroom), self.network.capacity)

    @property
    def load_today(self) -> Floats:
        """(N): the loads of today's plan."""
        return self.rule.load_today

    @cached_property
    def today(self) -> Outcome:
        """The outcome of today's plan, `network.today_plan`, with everyone where they are today."""
        if isinstance(self.rule, Forecasted):
            return self.for_cases([]).today
        if self.rule.guarantees.least_cost:  # under which even today's plan may redirect them
            load, travel = self.rule.as_today(True)
            return self._outcome(self.network.today_plan.copy(), Use(load, np.asarray(travel)), True, moved=0.0)
        return self.outcome(self.network.today_plan)

    @cached_property
    def unchanged(self) -> Outcome:
        """What changing nothing comes to: `today`, or under a forecast today's plan in its cases."""
        return self.outcome(self.network.today_plan) if isinstance(self.rule, Forecasted) else self.today

    @cached_property
    def unit(self) -> float | None:
        """The largest whole number that divides every benefit, or None if benefits have fractions."""
        benefits = np.concatenate([self.offer_benefit, self.shared_benefit])
        if (benefits != np.round(benefits)).any() or self.total_benefit > _MOST_WHOLE_BENEFIT:
            return None
        return float(np.gcd.reduce(benefits.astype(np.int64))) or 1.0

    @cached_property
    def grain(self) -> float:
        """The largest amount that divides every benefit, such as a cent, or 0 if none is well above the tolerance."""
        benefits = np.concatenate([self.offer_benefit, self.shared_benefit])
        for scale in 10.0 ** np.arange(_MOST_DECIMALS + 1):
            whole = np.round(benefits * scale)
            if whole.sum() <= _MOST_WHOLE_BENEFIT and np.abs(whole / scale - benefits).sum() <= self.tolerance / 8:
                return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
        return 0.0

    @cached_property
    def needed(self) -> float:
        """The least benefit that meets the target: a target of 5.8 closures needs 6."""
        if self.unit is None or self.settings.exactly:
            return self.target
        return float(max(self.unit * np.ceil((self.target - self.tolerance) / self.unit), 0.0 - self._origin))

    def benefit(self, plans: Bools) -> Floats:
        """(...): the benefit of plans (..., N)."""
        return np.asarray(_closed_benefit(self.network, plans) - self._origin)

    def meets_target(self, benefit: Floats) -> Bools:
        """Whether each benefit is enough, and with `exactly` not too much."""
        enough: Bools = benefit >= self.target - self.tolerance
        return enough & (benefit <= self.target + self.tolerance) if self.settings.exactly else enough

    def allows(self, plan: Bools) -> bool:
        """Whether a plan (N) meets every constraint, whatever its benefit."""
        return not self.constraints.broken_count(plan)

    def added_capacity(self, loads: Floats, span: slice = slice(None)) -> Floats:
        """Capacity to add at the offers of `span` for their loads (..., n)."""
        excess = loads - self.capacity[span]
        excess *= excess > ROUNDING * self.capacity[span]
        return np.abs(excess, out=excess)

    def total_capacity(self, closed: Bools, added: Floats, span: slice = slice(None)) -> Floats:
        """(..., n): stated capacity that stays open, and what is added to it. Utilisation is load over this."""
        return np.asarray(self.stated_capacity[span] * ~closed + added)

    room = total_capacity  # its name in the second release

    def capacity_costs(self, added: Floats, span: slice = slice(None)) -> Floats:
        """What this added capacity (..., n) costs at each offer of `span`."""
        unit_cost = self.network.expansion_cost[span]
        return self.own_cost(added, unit_cost, self.capacity[span]) if self.own_cost else added * unit_cost

    def _total_cost(self, added: Floats, span: slice = slice(None)) -> Floats:
        if self.own_cost:
            return np.asarray(self.capacity_costs(added, span).sum(axis=-1))
        return added @ self.network.expansion_cost[span]

    def service_cost(self, service: int, loads: Floats, travel: Floats) -> Floats:
        """(P): one service's cost of capacity and travel, from its loads (P, n) and total travel (P)."""
        span = self.spans[service]
        return self._total_cost(self.added_capacity(loads, span), span) + self.settings.travel_weight * travel

    def pattern_cost(self, service: int, closed: Bools, loads: Floats, travel: Floats) -> Floats:
        """(P): the same for its patterns (P, n), with the costs of uncovered demand, of movers and of open offers."""
        cost = self.service_cost(service, loads, travel) + self.constraints.cover_cost(service, closed)
        if self.settings.move_weight:
            cost = cost + self.settings.move_weight * self.rule.moved(service, ~closed)
        fixed = self.fixed_cost[self.spans[service]]
        return cost + ~closed @ fixed if fixed.any() else cost

    def score_patterns(
        self, service: int, closed: Bools, *, with_travel: bool = False, known: tuple[Floats, Floats] | None = None
    ) -> PatternScores:
        """Score one service's patterns (P, n). Whatever needs the cost of a pattern gets it here.

        Their loads and travel may be `known` already, from the family's shortcut for enumeration.
        """
        with_travel = self.settings.travel_weight > 0 or (with_travel and self.network.has_travel)
        loads, travel, peaks = Use(*known) if known else self.rule.use(service, ~closed, with_travel)
        if peaks is None:
            cost = self.pattern_cost(service, closed, loads, travel)
        else:
            cost = self.rule.horizon_weights @ self.pattern_cost(service, closed, peaks, travel)
        return PatternScores(cost, self.constraints.allows(service, closed, loads), loads, travel, peaks)

    def mean_added(self, scores: PatternScores, span: slice) -> Floats:
        """(P, n): the capacity that some patterns add. Under a forecast it is the weighted mean over the scenarios."""
        if scores.peaks is None:
            return self.added_capacity(scores.loads, span)
        return np.tensordot(self.rule.horizon_weights, self.added_capacity(scores.peaks, span), 1)

    def overloaded(self, service: int, closed: Bools) -> Bools:
        """(P, n): the offers that each of one service's patterns (P, n) loads beyond their limits."""
        loads = self.rule.batch(service, ~closed, False)[0]
        return np.asarray(loads > self.constraints.limit[self.spans[service]])

    def cost_of_facilities(self, shut: Bools) -> Floats:
        """(...): what a plan costs beyond its patterns, given the facilities that it shuts (..., F)."""
        return np.asarray(~shut @ self.facility_cost)

    def evaluate(self, plans: ArrayLike) -> Scores:
        """Score a batch of plans (P, N)."""
        closed = self.as_plans(plans, dimensions=2)
        benefit, all_loads = self.benefit(closed), []
        cost, feasible = np.zeros(len(closed)), self.meets_target(benefit)
        for service, span in enumerate(self.spans):
            scores = self.score_patterns(service, closed[:, span])
            cost += scores.cost
            feasible &= scores.allowed
            all_loads += [scores.loads] if self.extra_cost else []
        if self.facility_cost.any():
            cost += self.cost_of_facilities(self.network.shut(closed))
        if self.constraints.links_services:
            feasible &= self.constraints.linking_rows.holds(closed).all(axis=1)
        if self.extra_cost:
            cost += self.extra_cost(closed, np.hstack(all_loads))
        return Scores(cost, benefit, feasible)

    def outcome(self, plan: ArrayLike, *, with_travel: bool = True) -> Outcome:
        """Score one plan (N) and name each constraint that it breaks."""
        closed = self.as_plans(plan, dimensions=1).copy()
        with_travel = self.settings.travel_weight > 0 or (with_travel and self.network.has_travel)
        moved = 0.0
        if self.settings.move_weight:
            moved = sum(self.rule.moved(service, ~closed[None, span])[0] for service, span in enumerate(self.spans))
        return self._outcome(closed, self.rule.use_of_plan(~closed, with_travel), with_travel, float(moved))

    def _outcome(self, closed: Bools, use: Use, with_travel: bool, moved: float) -> Outcome:
        load, travel = use.loads, float(use.travel) if with_travel else None
        added = self.added_capacity(load if use.peaks is None else use.peaks)
        expansion_cost = self._total_cost(added)
        if use.peaks is not None:
            added, expansion_cost = self.rule.horizon_weights @ added, self.rule.horizon_weights @ expansion_cost
        benefit = self.benefit(closed)
        violations = self.constraints.violations(closed, load)
        if not self.meets_target(benefit):
            relation = "is not exactly" if self.settings.exactly else "is below"
            stated, target = self.from_today(float(benefit)), self.from_today(self.target)
            violations.insert(0, f"target: a benefit of {stated:,.12g} {relation} the target of {target:,.12g}")
        total_capacity = float(self.total_capacity(closed, added).sum())
        demand = float(load.sum() if use.peaks is None else self.rule.demand.sum())
        uncovered_cost = self.constraints.plan_cover_cost(closed)
        extra_cost = float(self.extra_cost(closed[None], load[None])[0]) if self.extra_cost else 0.0
        fixed_cost = float(~closed @ self.fixed_cost)
        if self.facility_cost.any():
            fixed_cost += float(self.cost_of_facilities(self.network.shut(closed)))
        travel_cost, move_cost = self.settings.travel_weight * (travel or 0.0), self.settings.move_weight * moved
        return Outcome(
            closed=closed,
            load=load,
            added=added,
            cost=float(expansion_cost) + travel_cost + uncovered_cost + extra_cost + fixed_cost + move_cost,
            expansion_cost=float(expansion_cost),
            travel=travel,
            benefit=float(benefit),
            utilisation=demand / total_capacity if total_capacity else 0.0,
            violations=tuple(violations),
            uncovered_cost=uncovered_cost,
            extra_cost=extra_cost,
            fixed_cost=fixed_cost,
            move_cost=move_cost,
        )

    def as_plans(self, given: ArrayLike, dimensions: int) -> Bools:
        """Check that an array holds plans of this problem."""
        plans = np.asarray(given)
        if plans.ndim != dimensions or plans.shape[-1] != self.network.offer_count:
            raise InputError(
                f"expected {dimensions} dimension(s), the last with a bit for each of the "
                f"{self.network.offer_count} offers; got shape {plans.shape}"
            )
        if plans.dtype != bool and not np.isin(plans, (0, 1)).all():
            raise InputError("a plan holds only 0 (open) and 1 (closed)")
        return plans.astype(bool, copy=False)


def _closed_benefit(network: Network, plans: Bools) -> Floats:
    """(...): the benefit of all that plans (..., N) leave closed or shut, candidates included."""
    total = plans @ network.benefit
    if network.facility_benefit.any():
        total += network.shut(plans) @ network.facility_benefit
    return np.asarray(total)
