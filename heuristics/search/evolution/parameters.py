"""The parameters of `ga`, and their checks."""

from dataclasses import dataclass

from heuristics.errors import InputError
from heuristics.model.settings import require_choice, require_flag, require_number
from heuristics.search.evolution.members import Choice
from heuristics.search.evolution.operators import CROSSOVERS, GRAFT, MUTATIONS, Crossover, Mutation
from heuristics.search.first_plan.start import Start, require_start
from heuristics.search.parts import part


@dataclass(frozen=True)
class GeneticParameters:
    """`conf/solver/ga.yaml` describes each."""

    population: int = 12
    selection: str | Choice = "tournament"
    tournament: int = 2
    crossover: str | Crossover = GRAFT
    crossover_rate: float = 0.9
    mutation: str | Mutation = "mixed"
    mutation_rate: float = 0.8
    repair: str = "greedy"
    elitism: int = 2
    local_search: str = "descent"
    sweeps: int = 20
    archive: bool = True
    chains: int = 2
    bit_rate: float | None = None
    remove_duplicates: bool = False
    start: Start = None
    replacement: str | Choice | None = "diverse"

    def __post_init__(self) -> None:
        require_number("solver.population", self.population, least=2, whole=True)
        require_number("solver.elitism", self.elitism, whole=True)
        if self.elitism >= self.population:
            raise InputError(f"solver.elitism={self.elitism} must be below solver.population={self.population}")
        for key in ("tournament", "sweeps", "chains"):
            require_number(f"solver.{key}", getattr(self, key), least=1, whole=True)
        for key in ("crossover_rate", "mutation_rate"):
            require_number(f"solver.{key}", getattr(self, key), most=1)
        if not callable(self.selection):
            require_choice("solver.selection", self.selection, ("tournament", "truncation", "random"))
        if self.replacement not in (None, "diverse") and not callable(self.replacement):
            raise InputError(
                f"solver.replacement={self.replacement} is not valid; expected diverse, null or your own function"
            )
        require_choice("solver.repair", self.repair, ("greedy", "random", "penalty"))
        require_choice("solver.local_search", self.local_search, ("descent", "none"))
        if self.bit_rate is not None:
            require_number("solver.bit_rate", self.bit_rate, most=1)
        for key in ("archive", "remove_duplicates"):
            require_flag(f"solver.{key}", getattr(self, key))
        require_start(self.start)
        if not callable(self.crossover):
            require_choice("solver.crossover", self.crossover, (*CROSSOVERS, GRAFT))
        part("mutation", self.mutation, MUTATIONS)

    @property
    def searches_locally(self) -> bool:
        """Whether each child is improved before it is scored."""
        return self.local_search != "none"

    @property
    def grafts(self) -> bool:
        """Whether crossover is by grafts, which needs the local search."""
        return self.searches_locally and self.crossover == GRAFT
