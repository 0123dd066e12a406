"""Parse the command line, run a command, and turn errors into messages and exit codes."""

import argparse
import io
import logging
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from heuristics.errors import DataWarning, InfeasibleError, InputError
from heuristics.version import __version__

# Each command is a module here with `add_arguments(parser)` and `run(args) -> exit code`, imported only when chosen.
COMMANDS = {
    "solve": "find the cheapest plan that meets a target",
    "check": "score a plan and name each constraint that it breaks",
    "frontier": "the least cost for every target",
    "validate": "check a network's tables and summarise them",
    "init": "write a small network to edit",
    "generate": "write a random network by the paper's recipe",
    "sweep": "run a grid of settings in parallel; resumes where it stopped",
    "tune": "search for a solver's best parameters",
    "report": "figures, tables and statistics for a sweep",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    top = argparse.ArgumentParser(
        prog="rationalize",
        description="Choose which services to close at which facilities, at the least cost of extra capacity.",
        epilog="commands:\n" + "\n".join(f"  {name:10}{text}" for name, text in COMMANDS.items()),
        usage="%(prog)s COMMAND [arguments] [key=value ...]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="add --help for its arguments")
    top.add_argument("--version", action="version", version=f"rationalize {__version__}")
    name = top.parse_args(words[:1] or ["--help"]).command
    logging.basicConfig(format="%(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id that the console cannot show must not end in a traceback
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            command = import_module(f"heuristics.cli.{name}")
            parser = argparse.ArgumentParser(prog=f"rationalize {name}", description=COMMANDS[name])
            command.add_arguments(parser)
            return int(command.run(parser.parse_intermixed_args(words[1:])))
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except InfeasibleError as error:
        print(f"error: {error}", file=sys.stderr)
        return 3
    except MemoryError:
        print("error: out of memory; use fewer zones or a machine with more", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
