"""`rationalize generate`: write a random network by the paper's recipe."""

import argparse

from heuristics.cli.arguments import add_words, split_words
from heuristics.cli.inputs import recipe, top_key
from heuristics.cli.printing import show
from heuristics.config import load_config
from heuristics.data.generator import generate_network
from heuristics.data.write import write_network
from heuristics.errors import InputError, some
from heuristics.model.words import size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_words(
        parser,
        "DIR key=value",
        "the folder to write, and settings such as network=regional, or network.zones=200 network.facilities=12 "
        "network.services=20 network.seed=1",
    )


def run(args: argparse.Namespace) -> int:
    paths, overrides = split_words(args.words)
    if len(paths) != 1:
        raise InputError(f"expected one DIR to write the network to, but got {some(map(repr, paths)) or 'none'}")
    if stray := [each for each in overrides if top_key(each) != "network"]:
        valid = ", ".join(f"network.{key}" for key in recipe(load_config([], args.config_dir)))
        raise InputError(f"{some(stray)} plays no part in generating a network; valid settings: network, {valid}")
    network = generate_network(**recipe(load_config(overrides, args.config_dir)))
    write_network(network, paths[0])
    show([f"Wrote {size(network)} to {paths[0]}"])
    return 0
