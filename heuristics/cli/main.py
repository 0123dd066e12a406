"""The entry point of the `rationalize` command. It imports next to nothing until Ctrl-C is taken care of."""

from collections.abc import Sequence

from heuristics.cli.stopping import postponed, report_interruption, sigterm_as_ctrl_c


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        with sigterm_as_ctrl_c():
            with postponed():
                from heuristics.cli.commands import run_command
            return run_command(argv)
    except KeyboardInterrupt:
        return report_interruption()
