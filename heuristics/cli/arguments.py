"""Arguments that several commands share."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path

_OVERRIDE = re.compile(r"(\+{0,2}|~)[A-Za-z_][\w.@]*=")
_QUOTED = re.compile(r"([+~]*[A-Za-z_][\w.@]*=|)'([^']*)'")
_CALL_OR_LIST = re.compile(r"([\w.]+=)?((range|choice|interval|int|float|sort|shuffle|tag)\(.*\)|\[.*\])")


def add_words(parser: argparse.ArgumentParser, metavar: str, text: str) -> None:
    """Paths and `key=value` overrides, in any order, and a folder of the user's own configs."""
    parser.add_argument("words", nargs="*", metavar=metavar, help=text)
    parser.add_argument("--config-dir", metavar="DIR", help="a folder of your own configs, laid out like conf/")
    parser.add_argument("--cfg", action="store_true", help="print the resolved config, and do nothing else")


def _without_shell_quotes(word: str) -> str:
    """cmd.exe passes on the quotes of `seed='range(5)'`, which other shells remove."""
    found = _QUOTED.fullmatch(word)
    if found and (os.name == "nt" or _CALL_OR_LIST.fullmatch(found[2])) and not os.path.exists(word):
        return found[1] + found[2]
    return word


def split_words(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Paths and overrides. A word that names an existing file is a path, even with `=` in it."""
    words = [_without_shell_quotes(word) for word in words]
    overrides = [word for word in words if _OVERRIDE.match(word) and not (len(word) < 256 and Path(word).exists())]
    return [word for word in words if word not in overrides], overrides
