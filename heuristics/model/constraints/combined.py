"""All of a problem's constraints, with their forms joined into arrays. N is offers, S services and P plans.

Four kinds are *simple*: fixed offers, a least number of open offers in a service, sets that must each keep an open
offer, and a limit on each load. They concern one service at a time, and reopening offers always repairs them, so the
search never leaves the plans that meet them. All others are *side constraints*: least loads, other rows, and covers
that may be partly missed. The search penalises those. So it does limits on loads, under a family that does not
guarantee that reopening relieves them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heuristics.errors import InfeasibleError, InputError, some
from heuristics.model.arrays import Bools, Floats, Ints
from heuristics.model.constraints.base import Baseline, Constraint, built_in_constraints, own_constraints
from heuristics.model.constraints.forms import Cover, Fixed, Form, LoadRange, Rows
from heuristics.model.constraints.in_cases import InEveryCase
from heuristics.model.constraints.sets import OfferSets
from heuristics.model.forecast.rule import Forecasted
from heuristics.model.rules.reallocation import Terms
from heuristics.model.tolerances import PROOF, ROUNDING

LINKING = -1  # in place of the service of a row that spans several
ANY_TRAVEL = float(np.finfo(float).max)  # that is finite
_MOST_LISTED = 10  # violations in an error


class Stated(NamedTuple):
    """A form, with the constraint that stated it."""

    constraint: Constraint
    form: Form


class InReach(Cover):
    """A cover that only asks for an offer that each zone can reach. Running sums notice that by themselves."""


class TravelLimit(Cover):
    """A cover that asks for an offer within each zone's `farthest` (Z). Directed users are sent no farther either."""

    def __init__(self, service: int, sets: OfferSets, farthest: Floats | float, *, key: str) -> None:
        super().__init__(service, sets, key=key)
        self.farthest = farthest


def stated_forms(baseline: Baseline, own: Sequence[Stated] | None = None) -> list[Stated]:
    """The forms of the built-in constraints, and then of the user's `own`, which may have been stated already."""
    stated = []
    constraints: list[Constraint] = list(built_in_constraints())
    if isinstance(rule := baseline.rule, Forecasted):
        constraints = [
            InEveryCase(each, baseline, rule) if each.follows_demand else each for each in built_in_constraints()
        ]
    if own is None:
        constraints += own_constraints(baseline.settings.constraints)
    for constraint in constraints:
        name, forms = type(constraint).__name__, constraint.forms(baseline)
        for form in forms if isinstance(forms, Iterable) else [forms]:
            if not isinstance(form, Form):
                raise InputError(f"constraints: {name}.forms must give Fixed, Rows, LoadRange or Cover; got {form!r}")
            try:
                fitted = form.fitted(baseline.network)
            except InputError as error:
                raise InputError(f"constraints: {name}: {error}") from None
            fitted.key = form.key or name
            stated.append(Stated(constraint, fitted))
    return [*stated, *(own or ())]


class Constraints:
    """The joined forms.

    - `rule`: the problem's rule within these constraints.
    - `keep` and `close` (N), `min_open` (S), and each service's `cover`, whose every set must keep an open offer.
    - `least` and `most` (N) load of an open offer. `floor` and `limit` are the same with room for rounding.
    - `rows`: all other rows. Each has a service or LINKING in `row_service`, and its form's place in `row_form`.
    - `partial_covers`: for each service, the covers that may be missed in part or at a cost.
    """

    def __init__(self, baseline: Baseline, stated: Sequence[Stated]) -> None:
        self.baseline, self.stated = baseline, tuple(stated)
        self._network, self._rule = baseline.network, baseline.rule
        forms = [form for _, form in stated]
        self._join_fixed([form for form in forms if isinstance(form, Fixed)])
        self._join_ranges([form for form in forms if isinstance(form, LoadRange)])
        self._join_rows([form for form in forms if isinstance(form, Rows)])
        self._join_covers([form for form in forms if isinstance(form, Cover)])
        self.rule = self._rule = baseline.rule.within(self._terms(forms))
        self.baseline = replace(baseline, rule=self.rule)
        has_hard_limits = self.has_limits and not self._rule.guarantees.reopening_relieves
        self.has_side_constraints = self.has_floors or has_hard_limits or len(self.rows) > 0 or any(self.partial_covers)

    def _terms(self, forms: list[Form]) -> Terms:
        shape = self._rule.demand.shape
        farthest = np.broadcast_to(ANY_TRAVEL, shape)
        if limits := [form for form in forms if isinstance(form, TravelLimit) and form.most == 0]:
            farthest = farthest.copy()
            for form in limits:
                np.minimum(farthest[form.service], form.farthest, out=farthest[form.service])
        return Terms(self.baseline.capacity, self.least, self.most, farthest)

    def _join_fixed(self, forms: list[Fixed]) -> None:
        self.keep: Bools = np.zeros(self._network.offer_count, dtype=bool)
        self.close: Bools = np.zeros_like(self.keep)
        for form in forms:
            self.keep |= form.keep
            self.close |= form.close
        self._has_fixed = bool((self.keep | self.close).any())

    def _join_ranges(self, forms: list[LoadRange]) -> None:
        count = self._network.offer_count
        self.least: Floats = np.max([np.zeros(count), *(form.least for form in forms)], axis=0)
        self.most: Floats = np.min([np.full(count, np.inf), *(form.most for form in forms)], axis=0)
        self.floor, self.limit = self.least * (1 - ROUNDING), self.most * (1 + ROUNDING)
        self.has_floors, self.has_limits = bool(self.least.any()), bool(np.isfinite(self.most).any())
        self.depends_on_loads = self.has_floors or self.has_limits

    def _join_rows(self, forms: list[Rows]) -> None:
        """A row that only counts a service's closures becomes its `min_open`, and one that always holds is dropped."""
        network, offers = self._network, np.diff(self._network.service_start)
        self.min_open: Ints = np.ones(len(offers), dtype=np.int64)
        can_break = [_can_break(form, network.offer_count) for form in forms]
        rows = _stacked([form.select(chosen) for form, chosen in zip(forms, can_break, strict=True)])
        row_form = np.repeat(np.arange(len(forms)), [chosen.sum() for chosen in can_break])
        if any(((np.diff(form.start) == 0) & ((form.lower > 0) | (form.upper < 0))).any() for form in forms):
            self.min_open = offers + 1  # no plan meets a row without entries whose range leaves out 0, nor this
        first, last = rows.start[:-1], rows.start[1:] - 1
        service = network.offer_service[rows.offer[first]]
        service[service != network.offer_service[rows.offer[last]]] = LINKING
        value = rows.value[first]
        is_even = rows.sum_by_row(np.abs(rows.value - value[rows.row])) == 0
        is_count = (service != LINKING) & (last - first + 1 == offers[service]) & is_even
        is_count &= (value > 0) & (rows.lower <= 0)
        most_closed = np.floor(np.maximum(rows.upper[is_count] / value[is_count], -offers.max()) + PROOF)
        np.maximum.at(self.min_open, service[is_count], offers[service[is_count]] - most_closed.astype(np.int64))
        self.rows = rows.select(~is_count)
        self.row_service: Ints = service[~is_count]
        self.row_form: Ints = row_form[~is_count]
        self.linking_rows = self.rows.select(self.row_service == LINKING)
        self._own_rows = {
            own: self.rows.select(self.row_service == own, int(network.service_start[own]))
            for own in set(self.row_service.tolist()) - {LINKING}
        }
        self.links_services = len(self.linking_rows) > 0

    def _join_covers(self, forms: list[Cover]) -> None:
        self.cover = [OfferSets.empty(count) for count in np.diff(self._network.service_start).tolist()]
        self.partial_covers: list[list[Cover]] = [[] for _ in self.cover]
        for form in forms:
            if form.most == 0:
                self.cover[form.service] += form.sets.select(form.demand > 0)
            elif form.weight or form.limit < form.demand.sum():
                self.partial_covers[form.service].append(form)
        self.has_cover = any(form.most == 0 for form in forms)
        self.limits_travel = any(form.most == 0 and not isinstance(form, InReach) for form in forms)
        self.has_cover_costs = any(form.weight for forms in self.partial_covers for form in forms)

    @property
    def own(self) -> list[Stated]:
        """The forms that no built-in constraint stated."""
        built_in = {InEveryCase, *map(type, built_in_constraints())}
        return [each for each in self.stated if type(each.constraint) not in built_in]

    @property
    def keys(self) -> list[str]:
        """The names of the constraints that can rule out a plan, beyond "every service keeps an offer"."""
        return list(dict.fromkeys(form.key for _, form in self.stated if self._can_rule_out(form)))

    @property
    def linking_keys(self) -> list[str]:
        """The names of the constraints whose rows link services."""
        keys = [form.key for _, form in self.stated if isinstance(form, Rows)]
        return list(dict.fromkeys(keys[number] for number in self.row_form[self.row_service == LINKING]))

    def _can_rule_out(self, form: Form) -> bool:
        if isinstance(form, Rows):  # a row that holds with one offer of a service open only says that one stays
            is_one_service = self._network.offer_service[form.offer] == form.row
            keeps_one = (form.value == 1).all() and is_one_service.all() and (form.lower <= 0).all()
            return not (keeps_one and np.array_equal(form.upper, np.diff(self._network.service_start) - 1))
        return not isinstance(form, Cover) or form.most < np.inf

    def limit_key(self, offer: int | np.integer) -> str:
        """The name of the constraint that sets the limit on an offer's load."""
        ranges = (form for _, form in self.stated if isinstance(form, LoadRange))
        return min(ranges, key=lambda form: form.most[offer]).key

    def closing_key(self, offer: int | np.integer) -> str:
        """The name of the constraint that closes an offer in every plan."""
        marking = (form.key for _, form in self.stated if isinstance(form, Fixed) and form.close[offer])
        return next(marking, None) or self.limit_key(offer)

    def keeping(self, offer: int) -> "Constraints":
        """These, with one more offer kept open."""
        keep = Fixed(keep=np.arange(len(self.keep)) == offer, key="status").fitted(self._network)
        return Constraints(self.baseline, [*self.stated, Stated(_Given(keep), keep)])

    def closing(self, offer: int) -> "Constraints":
        """These, with one more offer closed."""
        close = Fixed(close=np.arange(len(self.keep)) == offer, key="status").fitted(self._network)
        return Constraints(self.baseline, [*self.stated, Stated(_Given(close), close)])

    def allows(self, service: int, closed: Bools, loads: Floats | None = None) -> Bools:
        """(P): which of a service's patterns (P, n) meet its own constraints. Loads are checked if they are given."""
        span = self._rule.spans[service]
        allowed: Bools = closed.sum(axis=1) <= closed.shape[1] - self.min_open[service]
        if self._has_fixed:
            allowed &= ~closed[:, self.keep[span]].any(axis=1) & closed[:, self.close[span]].all(axis=1)
        if len(self.cover[service]):
            allowed &= ~self.cover[service].uncovered(closed).any(axis=1)
        if service in self._own_rows:
            allowed &= self._own_rows[service].holds(closed).all(axis=1)
        for cover in self.partial_covers[service]:
            if cover.most < np.inf:
                allowed &= cover.uncovered(closed) <= cover.limit
        if self.has_limits and loads is not None:
            allowed &= (loads <= self.limit[span]).all(axis=1)
        if self.has_floors and loads is not None:
            allowed &= (closed | (loads >= self.floor[span])).all(axis=1)
        return allowed

    def allowed_services(self, closed: Bools) -> Bools:
        """(S): which services' own constraints a plan (N) meets."""
        loads, spans = self._loads(closed)[None], self._rule.spans
        return np.array([self.allows(each, closed[None, span], loads[:, span])[0] for each, span in enumerate(spans)])

    def broken_count(self, closed: Bools) -> int:
        """How many parts of the forms a plan (N) breaks. A cover counts once."""
        loads = self._loads(closed)
        counts = ((form, len(form.broken(closed, loads))) for _, form in self.stated)
        return sum(min(count, 1) if isinstance(form, Cover) else count for form, count in counts)

    def _loads(self, closed: Bools) -> Floats:
        """(N): a plan's loads, if any constraint depends on them."""
        return self._rule.single(~closed, False)[0] if self.depends_on_loads else np.zeros(len(closed))

    def cover_cost(self, service: int, closed: Bools) -> Floats | float:
        """(P): the cost of the demand that each of a service's patterns (P, n) leaves uncovered."""
        return sum(cover.weight * cover.uncovered(closed) for cover in self.partial_covers[service] if cover.weight)

    def plan_cover_cost(self, closed: Bools) -> float:
        """The same for a whole plan (N)."""
        if not self.has_cover_costs:
            return 0.0
        spans = enumerate(self._rule.spans)
        return float(sum(np.sum(self.cover_cost(service, closed[None, span])) for service, span in spans))

    def violations(self, closed: Bools, load: Floats) -> list[str]:
        """A sentence for each constraint that a plan (N) breaks."""
        sentences = self._describe([(each, each.form.broken(closed, load)) for each in self.stated], closed, load)
        return sentences + self._describe_unplaced(closed, load > self.limit) if sentences else []

    def _describe_unplaced(self, closed: Bools, is_over: Bools) -> list[str]:
        """Where users are directed, an overload is also a zone for which no place is left. Only these offers count."""
        network, sentences = self._network, []
        travel_limits = " and ".join(dict.fromkeys(f.key for _, f in self.stated if isinstance(f, TravelLimit)))
        for service in np.unique(network.offer_service[is_over]).tolist():
            span = self._rule.spans[service]
            for zone, offer, amount, options in self._rule.unplaced(service, ~closed[span]):
                names = some(map(network.describe_offer, span.start + options))
                sentences.append(
                    f"{self.limit_key(span.start + offer)}: users of {network.zone_labels[zone]} cannot all be placed. "
                    f"{f'Within {travel_limits} they' if travel_limits else 'They'} can be sent only to {names}, "
                    f"where {amount:,.6g} places are lacking"
                )
        return sentences

    def _describe(self, faults: list[tuple[Stated, Ints]], closed: Bools, load: Floats) -> list[str]:
        """A constraint may leave a part unsaid that another's sentence explains, but a broken plan always gets one."""
        broken = [(constraint, form, parts) for (constraint, form), parts in faults if parts.size]
        sentences = [
            f"{form.key}: {sentence}"
            for constraint, form, parts in broken
            for sentence in constraint.describe(self.baseline, form, parts, closed, load)
        ]
        return sentences or [f"{form.key}: the plan breaks it" for _, form, _ in broken]

    @cached_property
    def forced(self) -> Bools:
        """(N): the offers that must close, since the least load that they could have is over their limit."""
        closed = self.close.copy()
        while self.has_limits and (over := (self._rule.least_loads(closed) > self.limit) & ~self.keep).any():
            closed |= over
        return closed & ~self.close

    @cached_property
    def base(self) -> Bools:
        """(N): the closures that every feasible plan makes. Raises InfeasibleError if they alone leave no plan.

        As a plan, it meets the simple constraints. It need not meet the side constraints.
        """
        closed = self.close | self.forced
        load = self._rule.least_loads(closed) if self.depends_on_loads else np.zeros(len(closed))
        faults = [(each, each.form.beyond_repair(closed, load, ~closed & ~self.keep)) for each in self.stated]
        found = self._describe(faults, closed, load)
        if not found and self._rule.guarantees.reopening_relieves:
            found = self._describe_unplaced(closed, np.isfinite(self.most))
        if found:
            broken = found[:_MOST_LISTED] + [f"and {len(found) - _MOST_LISTED} more"] * (len(found) > _MOST_LISTED)
            at_fault = [each.constraint for each, parts in faults if parts.size]
            at_fault += [constraint for constraint, form in self.stated if self._forces(form)]
            distinct = {id(constraint): constraint for constraint in at_fault}.values()
            advice = [line for constraint in distinct for line in constraint.advice(self.baseline, closed)]
            lines = self._describe_forced() + broken + advice  # forced closures cause the rest
            raise InfeasibleError("no plan meets the constraints, whatever the target:\n  " + "\n  ".join(lines))
        closed.flags.writeable = False
        return closed

    def _forces(self, form: Form) -> bool:
        return isinstance(form, LoadRange) and bool(np.isfinite(form.most).any())

    def _describe_forced(self) -> list[str]:
        if not self.forced.any():
            return []
        lines, load = [], self._rule.least_loads(self.close)
        need, first_forced = load - self.baseline.capacity, np.flatnonzero(self.forced & (load > self.limit))
        for key in dict.fromkeys(map(self.limit_key, first_forced)):
            own = (offer for offer in first_forced if self.limit_key(offer) == key)
            names = some(f"{self._network.describe_offer(offer)} (needs {need[offer]:,.6g})" for offer in own)
            lines.append(f"{key} is too low to keep {names} open")
        return lines

    @cached_property
    def free(self) -> Bools:
        """(N): the offers that a solver decides on."""
        return ~self.base & ~self.keep


class _Given(Constraint):
    """A constraint that is one given form."""

    def __init__(self, form: Form) -> None:
        self._form = form

    def forms(self, baseline: Baseline) -> Iterable[Form]:
        return [self._form]


def _can_break(rows: Rows, offers: int) -> Bools:
    """(K): the rows that some plans break, and that have an entry. Any other holds for all plans or for none."""
    least, most = rows.extremes(np.zeros(offers, dtype=bool), np.ones(offers, dtype=bool))
    is_binding = (least < rows.lower - rows.tolerance) | (most > rows.upper + rows.tolerance)
    return np.asarray(is_binding & (np.diff(rows.start) > 0))


def _stacked(parts: list[Rows]) -> Rows:
    """The rows of several forms, one below the other."""
    firsts = np.cumsum([0, *map(len, parts)])

    def joined(arrays: Iterable[Floats | Ints]) -> Floats:
        return np.concatenate([np.zeros(0), *arrays])

    row = joined(first + part.row for first, part in zip(firsts, parts, strict=False))
    entries = joined(part.value for part in parts), (row, joined(part.offer for part in parts))
    return Rows(entries, lower=joined(part.lower for part in parts), upper=joined(part.upper for part in parts))
