"""Who breeds, and who lives on: the selection of parents, and replacement."""

from typing import NamedTuple

import numpy as np
from deap import tools

from heuristics.model.arrays import Floats, Ints
from heuristics.model.problem import Problem
from heuristics.search.evolution.breeding import Children
from heuristics.search.evolution.diversity import most_diverse
from heuristics.search.evolution.members import as_members, chosen_places
from heuristics.search.evolution.parameters import GeneticParameters
from heuristics.search.evolution.population import Population, is_first


class Individual(NamedTuple):
    """A light `Member` for the built-in selections: its place, and its `fitness`, of which more is better."""

    place: int
    fitness: float


def select_parents(population: Population, fitness: Floats, parameters: GeneticParameters) -> Ints:
    """The places of the next generation's parents."""
    count = parameters.population - parameters.elitism
    if callable(parameters.selection):
        places = chosen_places("selection", parameters.selection, as_members(population.plans, fitness), count)
        return np.resize(places, count)  # too few take turns
    members = [Individual(place, -each) for place, each in enumerate(fitness.tolist())]
    if parameters.selection == "tournament":
        parents = tools.selTournament(members, count, parameters.tournament)
    elif parameters.selection == "truncation":
        parents = tools.selRandom(tools.selBest(members, (len(members) + 1) // 2), count)
    else:
        parents = tools.selRandom(members, count)
    return np.array([parent.place for parent in parents])


def cull(
    problem: Problem, population: Population, fitness: Floats, children: int, parameters: GeneticParameters
) -> Population:
    """Those that the replacement keeps, of a population whose last members are so many `children`."""
    if not callable(parameters.replacement):
        return most_diverse(problem, population, fitness, parameters.population, parameters.elitism)
    members = as_members(population.plans, fitness, children)
    return population[chosen_places("replacement", parameters.replacement, members, parameters.population)]


def replace_generation(
    population: Population, fitness: Floats, parents: Ints, children: Children, parameters: GeneticParameters
) -> tuple[Population, Children]:
    """The members that live on with their scores, and the children that are new and so need scoring.

    The elite lives on, and so does each parent that no operator changed, unless duplicates are removed. Under a
    `replacement` all members do, until `cull` chooses among them and the scored children. With a local search even an
    unchanged copy is new, so that the rates of the operators do not change how much of that there is.
    """
    if parameters.remove_duplicates:
        is_new = is_first(np.concatenate([population.plans, children.plans]))[len(population) :]
    elif parameters.searches_locally:
        is_new = np.ones(len(children.plans), dtype=bool)
    else:
        is_new = np.any(list(children.made_by.values()), axis=0)
    if not is_new.any():  # every generation scores a plan, so that a budget ends the run
        is_new[0] = True
    if parameters.replacement:
        return population, children.select(is_new)
    survivors = population.elite(fitness, parameters.elitism)
    if not parameters.remove_duplicates:
        survivors += population[parents[~is_new]]
    return survivors, children.select(is_new)
