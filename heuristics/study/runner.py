"""Run the tasks that a store lacks, here or on a cluster, and store each as it finishes."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from joblib import Parallel, delayed

from heuristics.data.generator import generate_network
from heuristics.errors import InputError
from heuristics.model.settings import require_number
from heuristics.solving import job_count
from heuristics.study.grid import Grid
from heuristics.study.isolation import Processes, on_cluster_worker
from heuristics.study.results import grouped, proves, proves_none_exists, reference_solver, suite_references
from heuristics.study.store import Store
from heuristics.study.task import Record, Task, problem_key

OPTIONS: dict[str, Any] = {"jobs": -1, "cluster": None, "reference_seconds": 10, "hard_seconds": None}
_COMPILED = ("ga", "sa", "greedy", "ga_textbook", "sa_textbook", "nsga2")
_CLUSTER_BACKLOG = 256  # tasks on offer beyond the workers' threads, for workers that join later

Advance = Callable[[int, int], None]


class Runner(ExitStack):
    """Holds the workers of a command, from their first task until the end of the `with` block."""

    def __init__(self, options: Mapping[str, Any], say: Callable[[str], None]) -> None:
        super().__init__()
        self._jobs, self._cluster = job_count(options["jobs"]), options["cluster"]
        self._reference_seconds, self._say = options["reference_seconds"], say
        require_number("reference_seconds", self._reference_seconds)
        if self._cluster is not None and not isinstance(self._cluster, str):
            raise InputError(f"cluster={self._cluster} is not valid; expected an address such as tcp://host:8786")
        if self._cluster is not None and not find_spec("distributed"):
            raise InputError('cluster= needs Dask; pip install "rationalize[dask]"')
        self._backend: Any = None
        self._processes, self._warm = Processes(), False
        self.callback(self._processes.close)

    def run(self, tasks: Sequence[Task], store: Store, advance: Advance | None = None) -> list[Record]:
        """The record of every task, in order. `advance` is told how many missing runs are done, of how many."""
        records = {task.key: record for task in tasks if (record := store.find(task))}
        missing = _in_turns([task for task in tasks if task.key not in records])
        with ThreadPoolExecutor(1) as writer:  # the next run need not wait for the disk, nor can Ctrl-C stop a write
            saving = writer.submit(lambda: None)
            for record in self._results(missing, advance):
                saving.result()
                saving = writer.submit(store.save, record)
                records[record["key"]] = record
            saving.result()
        return [records[task.key] for task in tasks]

    def find_references(self, grid: Grid, tasks: Sequence[Task], store: Store, advance: Advance | None = None) -> None:
        """Give the reference solver its time on each problem that is not settled, unless it has had as much already."""
        references, seconds = store.records("references"), self._reference_seconds
        settled = {problem_key(record) for record in store.records("runs") + references if proves(record)}
        settled |= {problem_key(each) for each in store.records("failures") + references if proves_none_exists(each)}
        settled |= {problem_key(record) for record in references if record["config"]["stop"]["seconds"] >= seconds}
        settled |= suite_references().keys()
        problems = {problem_key(task.spec): task for task in tasks} if seconds else {}
        wanted = [_reference_task(grid, task, seconds) for key, task in problems.items() if key not in settled]
        for record in self._results(wanted, advance):
            # A refusal, or a search that found no plan, is remembered. A lost worker says nothing about the problem.
            if "result" in record or record["error"].startswith(("InputError", "InfeasibleError")):
                store.save(record, reference=True)

    def _results(self, tasks: Sequence[Task], advance: Advance | None) -> Iterator[Record]:
        if not tasks:
            return
        if self._cluster is None:
            self._warm_up(tasks)
            # The threads only wait for their processes.
            work: Callable[[Task], Record] = self._processes
            where = {"backend": "threading", "n_jobs": self._jobs}
        else:
            from heuristics.study.cluster import connected

            self._backend = self._backend or self.enter_context(connected(self._cluster, self._say))
            work = on_cluster_worker
            where = {"backend": self._backend, "n_jobs": -1, "pre_dispatch": f"2 * n_jobs + {_CLUSTER_BACKLOG}"}
        tell = advance or (lambda done, total: None)
        tell(0, len(tasks))
        results = Parallel(return_as="generator_unordered", batch_size=1, **where)(map(delayed(work), tasks))
        with warnings.catch_warnings(), closing(results):
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")  # of tasks dropped on Ctrl-C
            for done, record in enumerate(results, 1):
                if self._backend and "error" in record:
                    self._backend.require_scheduler()
                yield record
                tell(done, len(tasks))

    def _warm_up(self, tasks: Sequence[Task]) -> None:
        """Compile the kernels in one worker, so that the others find them on disk."""
        if self._warm or not any(task.spec["config"]["solver"].get("name") in _COMPILED for task in tasks):
            return
        network = generate_network(zones=20, facilities=8, services=3, density=0.9, tight=True, facility_benefits=True)
        spec = tasks[0].spec | {"config": {"settings": {"target": "50%"}, "stop": {"evaluations": 5000}, "seed": 0}}
        self._processes(
            replace(
                tasks[0],
                spec=spec,
                network=pickle.dumps(network),
                solver=pickle.dumps("sa"),
                seconds=None,
                hard_seconds=None,
            )
        )
        self._warm = True


def _reference_task(grid: Grid, task: Task, seconds: float) -> Task:
    name = reference_solver(task.spec)
    return grid.varied(task, name, solver={"name": name}, stop={"seconds": seconds}, seed=0)


def _in_turns(tasks: Sequence[Task]) -> list[Task]:
    """Every variant on one problem and seed, then the next, so that a drift in the machine's speed hits all alike."""
    blocks = grouped(tasks, lambda task: (problem_key(task.spec), task.spec["config"]["seed"]))
    return [task for block in blocks.values() for task in block]
