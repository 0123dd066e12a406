import os

import pytest
import yaml


@pytest.mark.parametrize("option", [["--cfg"], ["--cfg", "job", "--resolve"]])
def test_cfg_prints_the_resolved_config(rationalize, option):
    ran = rationalize("solve", *option, "solver=ga", "network.services=7", "stop.evaluations=${network.services}")
    config = yaml.safe_load(ran.out)
    assert (config["solver"]["population"], config["stop"]["evaluations"]) == (12, 7)
    assert yaml.safe_load(rationalize("frontier", "closest-60x20", *option).out)["rule"] == "closest"
    sized = rationalize("solve", "campania", "stop.evaluations=${times:10,${network.offers}}", *option)
    assert yaml.safe_load(sized.out)["stop"]["evaluations"] == 290
    swept = yaml.safe_load_all(rationalize("sweep", "campania", "seed=3,4", *option).out)
    assert [(each["network"], each["seed"]) for each in swept] == [("campania", 3), ("campania", 4)]


def test_a_dry_run_shows_the_grid_and_writes_nothing(rationalize):
    words = (
        "campania",
        "paper-8x5",
        "solver=ga,sa",
        "solver.population=8,9",
        "seed=range(5)",
        "stop.seconds=12",
        "jobs=2",
    )
    ran = rationalize("sweep", "-m", *words, "--dry-run", "--out", "runs")
    assert "30 runs: 0 stored, 30 to run. Their time limits add up to 3.0 minutes on 2 cores." in ran.out
    assert "ga population=9 seconds=12 0-4 10" in " ".join(ran.out.split())
    assert not os.listdir()
    assert "--out DIR is required" in rationalize("sweep", *words).err


@pytest.mark.parametrize("command", [[], ["solve"], ["sweep"]])
def test_help_lists_the_config_groups(rationalize, capfd, command):
    with pytest.raises(SystemExit):
        rationalize(*command, "--help")
    shown = capfd.readouterr().out
    assert "  solver: auto, exact, ga," in shown and "  experiment: hard, paper, quick" in shown


@pytest.mark.parametrize(
    ("words", "equivalent"),
    [
        ("-m solver=ga,sa", "rationalize sweep"),
        ("--cfg job", "rationalize solve --cfg"),
        ("solve --multirun solver=ga,sa", "rationalize sweep"),
        ("solve --config-name mine", "experiment=NAME"),
        ("sweep -cp conf", "--config-dir"),
        ("solve campania ~stop.seconds", "stop.seconds=null"),
        ("sweep hydra/launcher=joblib", "jobs=N"),
        ("sweep hydra.launcher.n_jobs=4", "jobs=N"),
        ("solve hydra.run.dir=out", "--out DIR"),
        ("sweep hydra/sweeper=optuna", "rationalize tune"),
    ],
)
def test_other_habits_are_told_their_equivalent(rationalize, words, equivalent):
    ran = rationalize(*words.split())
    assert (ran.code, equivalent in ran.err) == (2, True), ran.err
