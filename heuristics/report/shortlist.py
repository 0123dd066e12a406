"""The few plans of a front that are put before a board, and how they were chosen."""

from typing import NamedTuple

import numpy as np

from heuristics.errors import counted
from heuristics.model.consequences.changes import changed
from heuristics.objectives.definitions import signs
from heuristics.objectives.dominance import well_spread
from heuristics.objectives.front import Front
from heuristics.review.cautions import is_drastic

MOST_WEIGHED = 250  # plans of a front, well spread; each of these gets a table of its own
_DRASTIC = "a caution for large growth at a site or for leaving few providers"


class Shortlist(NamedTuple):
    """The `places` of the plans in their front, and the `method` in plain words."""

    places: list[int]
    method: str


def adoptable(front: Front, count: int) -> Shortlist:
    """Up to `count` well-spread plans that change something and are not drastic.

    If there are too few, the drastic plans that change the fewest offers make up the number.
    """
    problem, weighed = front.problem, front.shortlist(MOST_WEIGHED).tolist()
    changes = changed(problem.network, front.plans).sum(axis=1)
    if not (active := [place for place in weighed if changes[place]]):
        return Shortlist(weighed, "The only plan on the front closes and opens nothing.")
    drastic = [at for at in active if is_drastic(problem, problem.outcome(front.plans[at], with_travel=False))]
    moderate = [place for place in active if place not in drastic]
    if len(moderate) >= count or not drastic:
        spread = well_spread(front.values[moderate] * signs(front.objectives), count)
        method = f"These differ the most among the {counted(len(moderate), 'plan')} with some change and without"
        return Shortlist(np.array(moderate)[spread].tolist(), f"{method} {_DRASTIC}.")
    mildest = sorted(drastic, key=lambda place: changes[place])[: count - len(moderate)]
    method = (
        f"Of the {counted(len(active), 'plan')} with some change, {len(drastic):,} "
        f"{'has' if len(drastic) == 1 else 'have'} {_DRASTIC}. "
        f"The list has {'every plan without one, and then ' * bool(moderate)}the plans with one that change the least."
    )
    return Shortlist(sorted(moderate + mildest), method)
