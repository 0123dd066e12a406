"""The work that a run has done, and what it has left."""

from heuristics.model.run import Run

_EVALUATIONS_PER_NODE = 100  # about what a node costs


class Effort:
    """A measure of a run's work, by which a solver shares its budget between the search and the bound.

    Work is counted in seconds. If the budget is a number of evaluations or generations, it is counted in evaluations
    instead, so that the run can be repeated.
    """

    def __init__(self, run: Run) -> None:
        self._run, stop = run, run.stop
        self._counted = bool(stop.evaluations or stop.stagnation or (stop.generations and not stop.seconds))
        self.nodes = 0  # of the run's evaluations, those that were a node or another step of a bound

    @property
    def work(self) -> float:
        """The work done so far."""
        run = self._run
        return run.evaluations + self.nodes * (_EVALUATIONS_PER_NODE - 1) if self._counted else run.seconds

    @property
    def fraction(self) -> float:
        """The share of the budget that has gone, which stays near 0 if there is no budget."""
        run = self._run
        used, left = (run.evaluations, run.evaluations_left) if self._counted else (run.seconds, run.seconds_left)
        return used / (used + left) if used else 0.0
