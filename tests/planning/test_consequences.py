"""The reasons for openings and the uptake of new offers, on random problems."""

import re

import numpy as np
import pytest

from heuristics import effects, explain
from heuristics.cli.main import main
from tests.conftest import FIXTURES
from tests.planning.cases import candidate_case

SEEDS = range(40)


def feasible_plans(problem, truth):
    """By brute force, with their costs, from the cheapest."""
    rows = np.flatnonzero(problem.meets_target(truth.benefit) & np.isfinite(truth.cost))
    rows = rows[np.argsort(truth.cost[rows], kind="stable")]
    return truth.plans[rows], truth.cost[rows]


def test_each_change_is_priced_as_by_brute_force():
    openings = runners_up = 0
    for seed in SEEDS:
        problem, truth, _ = candidate_case(seed)
        network, (plans, costs) = problem.network, feasible_plans(problem, truth)
        for reason in explain(problem, plans[0], seconds=3600, jobs=1) if len(plans) else ():
            offer = network.offers.index((reason.facility, reason.service))
            without = costs[plans[:, offer] == network.today_plan[offer]] - costs[0]
            expected = ("proved", pytest.approx(without[0], abs=1e-5)) if without.size else ("forced", None)
            assert (reason.status, reason.extra_cost) == expected, seed
            if reason.change == "opens":
                rivals = network.today_plan & plans[0] & (network.offer_service == network.offer_service[offer])
                differ = plans != plans[0]
                is_swap = (differ.sum(axis=1) == 2) & differ[:, offer] & differ[:, rivals].any(axis=1)
                found = [each.extra_cost for each in reason.runners_up]
                assert found == pytest.approx((costs[is_swap] - costs[0])[:5].tolist(), abs=1e-5), seed
                openings, runners_up = openings + 1, runners_up + len(found)
    assert openings > 10
    assert runners_up > 2


def test_the_sources_of_a_new_offer_add_up_to_its_load_and_agree_with_the_moves():
    checked = 0
    for seed in SEEDS:
        problem, truth, _ = candidate_case(seed)
        network = problem.network
        for plan in feasible_plans(problem, truth)[0][:3]:
            found, load = effects(problem, plan), problem.outcome(plan).load
            assert len(found.moves) == (plan & ~network.today_plan).sum()
            for new in found.uptake:
                assert new.demand == pytest.approx(load[network.offers.index((new.facility, new.service))], abs=1e-6)
                assert sum(new.sources.values()) + new.elsewhere == pytest.approx(new.demand, abs=1e-6), seed
                for move in (each for each in found.moves if each.service == new.service):
                    assert new.sources.get(move.facility, 0) == pytest.approx(move.to.get(new.facility, 0), abs=1e-6)
                checked += 1
    assert checked > 30


def test_check_names_a_target_that_a_plan_of_openings_meets(tmp_path, capsys):
    (plan := tmp_path / "plan.csv").write_text("facility,service,action\nF5,S0,open\n")
    words = ["check", str(FIXTURES / "planning" / "sites-1"), str(plan), "jobs=1"]
    assert main(words) == 1
    assert main([*words, re.findall(r"(target=\S+) checks the other", capsys.readouterr().out)[0]]) == 0
