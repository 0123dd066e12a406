import json
import re
import shlex
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_every_command_runs_and_prints_what_the_page_shows(rationalize):
    page, shown = TUTORIAL.read_text(encoding="utf-8"), 0
    for block in re.finditer(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        kind, content = block.groups()
        if kind in ("csv", "yaml"):  # saved under the last name that the text before it gives
            Path(re.findall(rf"`([\w/]+\.{kind})`", page[: block.start()])[-1]).write_text(content, "utf-8")
        elif kind == "sh":
            program, *words = shlex.split(content)
            ran = rationalize(*words)
            assert (program, ran.code) == ("rationalize", int("is not feasible" in ran.out)), ran.err
        else:
            assert set(content.splitlines()) <= set(ran.out.splitlines()), ran.out
            shown += 1
    result = json.loads(Path("plan/result.json").read_text())
    assert (shown, result["status"], result["net_saving"]) == (7, "optimal", pytest.approx(190))
    assert [each["code"] for each in result["cautions"]] == ["unequal_burden", "spare_unused"]
    assert result["why"]["closures"][0]["extra_cost"] == pytest.approx(114)
    assert Path("plan/plan.xlsx").is_file()
