"""`generate`."""

from argparse import SUPPRESS, Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from milpbench.cli import common
from milpbench.cli.destination import add_destination, chosen_stem, flag, save_instances
from milpbench.errors import InputError
from milpbench.scenario.regimes import REGIMES
from milpbench.scenario.settings import Scenario


def add_commands(commands: Any) -> None:
    """Register the command."""
    parser = common.add_command(commands, "generate", _generate)
    parser.add_argument("--recipe", type=Path, metavar="FILE", help="a TOML file with a table for each instance")
    add_destination(parser)
    presets = f"a preset of one slot, which the other flags override: {', '.join(REGIMES)}"
    parser.add_argument("--regime", default=SUPPRESS, metavar="NAME", help=presets)
    for spec in fields(Scenario):
        text = f"{spec.metadata['description']} (default: {spec.default})"
        parser.add_argument(flag(spec.name), default=SUPPRESS, metavar="VALUE", help=text)


def _generate(arguments: Namespace) -> None:
    """Generate seeded instances of the paper's scenario, or of another regime."""
    from milpbench.formats.recipe import read_recipe
    from milpbench.scenario.generator import generate

    names = ["regime", *(spec.name for spec in fields(Scenario))]
    given = {name: getattr(arguments, name) for name in names if name in arguments}
    if arguments.recipe and (given or arguments.name or chosen_stem(arguments)):
        raise InputError("--recipe sets every name and parameter itself, and --out must be a folder")
    name = arguments.name or chosen_stem(arguments)
    save_instances(read_recipe(arguments.recipe) if arguments.recipe else [generate(name=name, **given)], arguments)
