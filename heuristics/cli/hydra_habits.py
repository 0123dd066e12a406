"""What users of Hydra's own command line type. Each habit works here, or is told its equivalent."""

import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from heuristics.errors import InputError
from heuristics.model.rules.rule import built_in_rules

_MULTIRUN = ("-m", "--multirun")
_SWEEPS = ("sweep", "tune")
_OWN_FOLDER = "use --config-dir DIR, for a folder laid out like conf/"
_EXPERIMENT = "put the settings in experiment/NAME.yaml, and run `rationalize sweep experiment=NAME --config-dir DIR`"
_EQUIVALENTS = {
    r"(--config-name|-cn)(=.*)?": f"there is one primary config; {_EXPERIMENT}",
    r"(--config-path|-cp)(=.*)?": _OWN_FOLDER,
    r"--(info|hydra-help|package)(=.*)?": "--cfg prints the config, and --help lists the config groups",
    r"\+{0,2}hydra[/.]launcher\b.*": "`rationalize sweep` runs on joblib; set jobs=N, or cluster=ADDRESS for Dask",
    r"\+{0,2}hydra[/.]sweeper\b.*": "`rationalize sweep` runs a grid, and `rationalize tune` runs Optuna",
    r"\+{0,2}hydra\.(run|sweep)\.(sub)?dir=.*": "use --out DIR",
    r"\+{0,2}hydra\.mode=.*": "use `rationalize solve` for one run, and `rationalize sweep` for many",
    r"[+~]{0,2}hydra[/.][\w/.]+(=.*)?": "Hydra only composes the settings here, so its own play no part; leave it out",
}


def translate(command: str | None, words: Sequence[str]) -> list[str]:
    """The words that follow a command, with what needs no more than dropping dropped. Else raise InputError."""
    kept: list[str] = []
    for word in words:
        if kept and kept[-1] == "--cfg" and word in ("job", "all") and not Path(word).exists():
            continue
        if word in ("--cfg", "-c") and command is None:
            raise InputError(f"{word}: name a command first, as in `rationalize solve --cfg`")
        if kept and kept[-1] == "--cfg" and word == "hydra":
            raise InputError("--cfg hydra: Hydra's own settings play no part here; --cfg prints the job's")
        if word == "--resolve" or (word in _MULTIRUN and command in _SWEEPS):
            continue
        if not (len(word) < 256 and Path(word).exists()) and (advice := _advice(word)):
            raise InputError(f"{word}: {advice}")
        kept.append({"-cd": "--config-dir", "-c": "--cfg", "--cfg=job": "--cfg", "--cfg=all": "--cfg"}.get(word, word))
    return kept


def _advice(word: str) -> str | None:
    if word in _MULTIRUN:
        return "use `rationalize sweep`, which takes the same key=a,b,c words, and --out DIR"
    for pattern, advice in _EQUIVALENTS.items():
        if re.fullmatch(pattern, word):
            return advice
    if key := re.fullmatch(r"~([A-Za-z_][\w.]*)", word):
        return f"keys cannot be removed; write {key[1]}=null to unset one such as a limit, or give its default"
    return None


def config_groups(groups: Sequence[str]) -> str:
    """For `--help`: the shipped choices of these groups."""
    lines = []
    for group in groups:
        folder = files("heuristics.conf").joinpath(group)
        names = built_in_rules() if group == "rule" else [file.name.removesuffix(".yaml") for file in folder.iterdir()]
        lines.append(f"  {group}: {', '.join(sorted(names))}")
    return "\n".join(["config groups, chosen as group=name; --config-dir adds your own:", *lines])
