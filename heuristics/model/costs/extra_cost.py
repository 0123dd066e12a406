"""A user's own further cost of a plan, for whatever fits no form of constraint."""

from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from heuristics.errors import InputError
from heuristics.model.arrays import Bools, Floats
from heuristics.model.own_parts import resolved_function


class ExtraCost:
    """`function(plans, loads)` gets a batch of plans (P, N) with their loads (P, N), and gives each a cost (P).

    `given` is that function, or a mapping of its import path, `_target_`, and further arguments.

    A plan's cost must depend on that plan alone. Loads are 0 at closed offers. Under a weighted rule the search may
    pass loads that were summed in single precision, but the cost that is reported uses exact ones.
    """

    def __init__(self, given: Any) -> None:
        function, arguments = resolved_function("extra_cost", given)
        self._function = partial(function, **arguments)
        try:
            signature(function).bind(None, None, **arguments)
        except (TypeError, ValueError) as error:
            raise InputError(f"extra_cost must take ({', '.join(['plans', 'loads', *arguments])}): {error}") from None

    def __call__(self, plans: Bools, loads: Floats) -> Floats:
        """(P): the costs, checked. The function gets copies, so it cannot change a solver's plans."""
        given = self._function(plans.copy(), loads.copy())
        try:
            costs = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"extra_cost must give a number for each plan; it gave {given!r}") from None
        if costs.shape != (len(plans),):
            raise InputError(
                f"extra_cost must give a number for each plan, in the shape ({len(plans)},); it gave "
                f"{type(given).__name__} of shape {costs.shape}"
            )
        if (bad := costs[~(np.isfinite(costs) & (costs >= 0))]).size:
            raise InputError(
                f"extra_cost gave {bad[0]}; expected a finite number, 0 or more. To rule plans out, use constraints"
            )
        return costs
