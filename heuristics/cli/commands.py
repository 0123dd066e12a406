"""Parse the command line, run a command, and turn errors into messages and exit codes."""

import argparse
import io
import logging
import os
import sys
import textwrap
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module

from heuristics.cli.hydra_habits import config_groups, translate
from heuristics.cli.printing import forgiving_streams
from heuristics.cli.stopping import is_interruption, postponed, report_interruption
from heuristics.errors import DataWarning, InfeasibleError, InputError
from heuristics.milp.highs import THREAD_NAME
from heuristics.version import __version__

# Each command is a module here with `add_arguments(parser)` and `run(args) -> exit code`, imported only when chosen.
COMMANDS = {
    "solve": "find the cheapest plan that meets a target",
    "check": "score plans, and compare them with each other and with the best",
    "frontier": "the least cost for every target",
    "pareto": "the trade-offs between several objectives, such as cost and travel",
    "schedule": "what to close or open in each of several periods",
    "validate": "check a network's tables and summarise them",
    "init": "write a small network to edit",
    "generate": "write a random network by the paper's recipe",
    "suite": "list the benchmark instances, with their best known costs",
    "sweep": "run a grid of settings in parallel; resumes where it stopped",
    "tune": "search for a solver's best parameters",
    "report": "figures, tables and statistics for a sweep",
}


def _run(name: str, words: Sequence[str], groups: str) -> int:
    with postponed():
        command = import_module(f"heuristics.cli.{name}")
    parser = argparse.ArgumentParser(
        prog=f"rationalize {name}", description=COMMANDS[name], formatter_class=argparse.RawDescriptionHelpFormatter
    )
    command.add_arguments(parser)
    takes_settings = parser.get_default("cfg") is not None
    if takes_settings:
        parser.epilog = textwrap.fill(parser.epilog or "", break_on_hyphens=False) + groups
    args = parser.parse_intermixed_args(words)
    if takes_settings and args.cfg and not hasattr(args, "dry_run"):  # a command with a grid prints its own
        from heuristics.cli.preview import show_config

        show_config(name, args)
        return 0
    return int(command.run(args))


def run_command(argv: Sequence[str] | None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id that the console cannot show must not end in a traceback
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    with forgiving_streams():
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
    if argv is None and any(thread.name == THREAD_NAME for thread in threading.enumerate()):
        os._exit(code)  # all is saved, and HiGHS can take many seconds to notice that it should stop
    return code


def _dispatch(words: list[str]) -> int:
    groups = (
        "\n\n" + config_groups(["solver", "network", "rule", "experiment", "space"])
        if not words or {"-h", "--help"} & set(words)
        else ""
    )
    top = argparse.ArgumentParser(
        prog="rationalize",
        description="Choose which services to close at which facilities, at the least cost of extra capacity.",
        epilog="commands:\n" + "\n".join(f"  {name:10}{text}" for name, text in COMMANDS.items()) + groups,
        usage="%(prog)s COMMAND [arguments] [key=value ...]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="add --help for its arguments")
    top.add_argument("--version", action="version", version=f"rationalize {__version__}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            if words and words[0] not in COMMANDS:
                translate(None, words)  # Hydra's users begin with an option, and are told which command to use
            name = top.parse_args(words[:1] or ["--help"]).command
            return _run(name, translate(name, words[1:]), groups)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"error: {cause}", file=sys.stderr)
        return 2
    except InfeasibleError as error:
        print(f"error: {error}", file=sys.stderr)
        return 3
    except MemoryError:
        print("error: out of memory; use fewer zones or a machine with more", file=sys.stderr)
        return 2
    except BaseException as error:
        if not is_interruption(error):
            raise
        return report_interruption()
