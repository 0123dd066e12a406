"""How `auto` shares its work: the longer the search goes without a gain, the more goes to the bound."""

from collections.abc import Iterator
from contextlib import contextmanager

from heuristics.bounds.choice import Bound, ByNeighbourhoods
from heuristics.model.run import Run
from heuristics.model.running.effort import Effort
from heuristics.search.annealing.chains import has_wide_service

# The bound's share of the work.
_LEAST_SHARE = 0.1
_WIDE_SHARE = 0.15  # the most where a service is wide, since no proof is to be had there
_NEIGHBOURHOOD_SHARE = 0.4  # the most there for the neighbourhood bound, once the search has long been idle
_PRICING_LEAST_SHARE = 0.33  # with facility benefits, where a first bound takes column generation
_PATIENCE = 6  # where the search never quite ends, its share of idle work counts to this power
_REAL_GAIN = 1e-4  # a better plan by less than this share does not show that the search is still at work
_LATE = 0.03  # once this share of the budget has gone, the first round of annealing may take the rest
_RESTARTS_DUE, _WIDE_RESTARTS_DUE = 0.7, 0.35  # of the budget; a wide search's round may take most of the rest


class Schedule:
    """Work counts as the bound's within `bounding`, and else as the search's. The bound gets up to `most_share`."""

    def __init__(self, run: Run, effort: Effort, bound: Bound, most_share: float, insist: bool) -> None:
        self._run, self._effort, self._bound, self._most_share = run, effort, bound, most_share
        self._is_wide = has_wide_service(run.problem, run)
        self._is_pricing = run.problem.has_shared_benefits and not insist
        self._rounds = 0
        self._bound_work = self._bound_allowance = 0.0
        self._cost, self._work_at_gain = run.cost, 0.0  # at the search's last real gain

    def end_round(self) -> None:
        """Note what a round of the search has gained, and allow the bound its share of the work so far."""
        self._rounds += 1
        search_work = self._effort.work - self._bound_work
        if self._run.cost < self._cost * (1 - _REAL_GAIN):
            self._cost, self._work_at_gain = self._run.cost, search_work
        if self._rounds == 1 and self._effort.fraction <= _LATE:
            return
        idle = 1 - self._work_at_gain / search_work if search_work else 0.0
        share = min(max(self._share(idle), self._bound.least_share), self._most_share)
        self._bound_allowance = search_work * share / (1 - share)

    def bound_is_due(self) -> bool:
        """Whether the bound has had less than its share."""
        is_due = self._bound_work < self._bound_allowance or self._effort.fraction < self._bound.head_start
        return is_due and not self._run.done

    def restarts_are_due(self) -> bool:
        """Whether it is so late that a bound which is still useless will stay so."""
        due = _WIDE_RESTARTS_DUE if self._is_wide else _RESTARTS_DUE
        return self._effort.fraction > due and not self._run.done

    @contextmanager
    def bounding(self) -> Iterator[None]:
        """The work within this counts as the bound's."""
        before = self._effort.work
        yield
        self._bound_work += self._effort.work - before

    def _share(self, idle: float) -> float:
        """The bound's share of the work, given the share of the search's that has come since its last gain."""
        long_idle = idle**_PATIENCE
        share = max(long_idle, _PRICING_LEAST_SHARE) if self._is_pricing else max(idle, _LEAST_SHARE)
        if not self._is_wide:
            return share
        if isinstance(self._bound, ByNeighbourhoods):
            return min(share, max(long_idle, _WIDE_SHARE), _NEIGHBOURHOOD_SHARE)
        return min(share, _WIDE_SHARE)
