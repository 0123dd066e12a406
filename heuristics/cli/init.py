"""`rationalize init`: write a small network to edit."""

import argparse
import shlex
from pathlib import Path

from heuristics.cli.printing import show
from heuristics.data.read import read_network
from heuristics.data.write import write_network
from heuristics.model.words import size

_STARTER = Path(__file__).with_name("starter")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder to write; it must hold no tables yet")


def run(args: argparse.Namespace) -> int:
    network = read_network(_STARTER)
    write_network(network, args.folder)
    show(
        [
            f"Wrote a made-up network of {size(network)} to {args.folder}",
            "  offers.csv      each service at each facility: its capacity, and the benefit of closing it",
            "  demand.csv      how much of each service each zone needs",
            "  facilities.csv  where each facility is, and the further benefit of closing all of it",
            "  zones.csv       where each zone is, and its group",
            "",
            "Put your own data in these tables, or try them as they are:",
            f"  rationalize solve {shlex.quote(args.folder)} target=20% --out plan",
        ]
    )
    return 0
