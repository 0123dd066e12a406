import re
import shlex
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_every_command_runs_and_prints_what_the_page_shows(rationalize):
    page, shown = TUTORIAL.read_text(encoding="utf-8"), 0
    for block in re.finditer(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        kind, content = block.groups()
        if kind == "csv":  # saved under the last name that the text before it gives
            Path(re.findall(r"`(\w+\.csv)`", page[: block.start()])[-1]).write_text(content)
        elif kind == "sh":
            program, *words = shlex.split(content)
            ran = rationalize(*words)
            assert (program, ran.code) == ("rationalize", 0), ran.err
        else:
            assert set(content.splitlines()) <= set(ran.out.splitlines()), ran.out
            shown += 1
    assert shown == 4
    assert "11.84 → 15.2" in Path("plan/report.html").read_text(encoding="utf-8")
    assert Path("plan/plan.xlsx").is_file()
