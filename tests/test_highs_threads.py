"""HiGHS keeps to the threads that `jobs` allows."""

import highspy

from heuristics import Problem, read_network, solve


def test_highs_gets_no_more_threads_than_jobs(monkeypatch):
    run, threads = highspy.Highs.run, []

    def noting(highs):
        threads.append(highs.getOptions().threads)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", noting)
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    problem = Problem(read_network("campania"), target=14)
    for jobs in 1, 2, 1:  # HiGHS fails if the number changes under a pool that it has started
        threads.clear()
        assert solve(problem, solver="milp", jobs=jobs).status == "optimal"
        assert set(threads) == {jobs}
