"""The frontier: the least cost for every target."""

from heuristics.tradeoff.computing import frontier
from heuristics.tradeoff.curve import Frontier, Point

__all__ = ["Frontier", "Point", "frontier"]
