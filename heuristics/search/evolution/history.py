"""What a genetic algorithm records: each operator's successes, and each generation's costs."""

import numpy as np
from deap import tools

from heuristics.model.arrays import Floats
from heuristics.model.run import Run
from heuristics.model.tolerances import TIE
from heuristics.search.evolution.breeding import Children
from heuristics.search.evolution.population import Population

_MOST_LOG_ROWS = 200


def tally_operators(run: Run, children: Children, fitness: Floats) -> None:
    """An operator succeeds if its child, once repaired and improved, is fitter than its better parent."""
    count = min(len(fitness), len(children.plans))
    is_fitter = fitness[:count] < children.to_beat[:count] - TIE * np.abs(children.to_beat[:count])
    for operator, made in children.made_by.items():
        if tries := np.count_nonzero(made[:count]):
            run.tally(operator, int(tries), int(np.count_nonzero(made[:count] & is_fitter)))


def record_generation(run: Run, logbook: tools.Logbook, population: Population, fitness: Floats) -> None:
    """The best cost is that of a feasible member. The mean and the spread include penalties."""
    best, mean = float(population.feasible_cost.min()), float(fitness.mean())
    best = best if best < np.inf else run.cost
    logbook.record(generation=len(logbook), evaluations=run.evaluations, best=best, mean=mean)
    if len(logbook) == 1 or not run.spent:  # the end of the budget leaves the last generation short of members
        run.record(diversity=population.diversity, best_cost=best, mean_cost=mean, cost_spread=float(fitness.std()))


def hand_in_log(run: Run, logbook: tools.Logbook) -> None:
    """Put the logbook in the run's `details`, thinned if it is long."""
    run.details.update(generations=len(logbook), logbook=logbook[:: len(logbook) // _MOST_LOG_ROWS + 1])
