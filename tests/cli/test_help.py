"""The help of every command."""

import pytest

from heuristics.cli.commands import COMMANDS
from heuristics.cli.main import main


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_is_printed(capsys, words):
    with pytest.raises(SystemExit) as leaving:
        main([*words, "--help"])
    out, err = capsys.readouterr()
    assert (leaving.value.code, err) == (0, "")
    assert out.startswith(" ".join(["usage: rationalize", *words]))
    assert "%%" not in out and "option_strings" not in out  # a lone % can make argparse print its own fields
