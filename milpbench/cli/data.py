"""`import` and `export`."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from milpbench.cli import common
from milpbench.cli.destination import add_destination, chosen_stem, flag, save_instances

_IMPORTED = {
    "frequencies": "channel centres in MHz",
    "weights": "alpha for each UAV (default: all 1)",
    "gain": "slots x UAVs: c, where the channel gain is c / f^2 with f in MHz",
    "positions": "x, y and z of each UAV, in metres from the ground unit, in place of --gain",
    "interference": "one value, one for each channel, UAVs x channels, or slots x UAVs x channels",
    "p_max": "the power budget with its unit, such as 1W or 30dBm",
    "mask": "null, zigbee, ofdm, dsss, coefficients by separation, or a file with the whole matrix",
}


def add_commands(commands: Any) -> None:
    """Register the commands."""
    parser = common.add_command(commands, "import", _import)
    parser.add_argument("source", nargs="?", type=Path, help="a .mat or .npz file, or a folder of tables")
    add_destination(parser)
    for name, text in _IMPORTED.items():
        parser.add_argument(flag(name), metavar="DATA", help=text)
    parser.add_argument("--gain-unit", metavar="UNIT", help="linear (default), dB, or loss-dB for a path loss")
    parser.add_argument("--gain-at-mhz", type=float, metavar="F", help="the gains are channel gains measured at F MHz")
    parser.add_argument("--excess-loss-db", type=float, default=3.0, metavar="DB", help="for --positions (default: 3)")
    parser.add_argument("--interference-unit", metavar="UNIT", help="W, mW, dBm or dBW")
    parser.add_argument("--sweep", type=Path, metavar="FILE", help="rtl_power output, or frequency and level columns")
    parser.add_argument("--offset-db", type=float, default=0.0, metavar="DB", help="added to the sweep to give dBm")
    parser.add_argument("--width-mhz", type=float, metavar="MHZ", help="channel width (default: the least spacing)")

    parser = common.add_command(commands, "export", _export)
    common.add_paths(parser)
    parser.add_argument("--format", choices=["mat", "npz", "csv", "mps", "lp"], default="mat", help="(default: mat)")
    parser.add_argument(
        "--target", type=float, metavar="SINR", help="for mps and lp: the linear weighted SINR to reach"
    )
    parser.add_argument("--slot", type=int, default=0, help="for mps and lp: the 0-based slot (default: 0)")
    common.add_out(parser, "exported")


def _import(arguments: Namespace) -> None:
    """Build an instance from your own tables, arrays or spectrum sweep.

    DATA is a file, or numbers such as 1,0.8,1.2 or 505:5:605. Write --gain=-30,-31 if they start with a minus.
    """
    from milpbench.formats.importer import ImportOptions, build_instance

    named_after = arguments.source or arguments.sweep or Path("imported")
    name = arguments.name or chosen_stem(arguments) or named_after.resolve().stem
    options = ImportOptions(name, *(getattr(arguments, spec.name) for spec in fields(ImportOptions)[1:]))
    save_instances(
        [build_instance(arguments.source, {key: getattr(arguments, key) for key in _IMPORTED}, options)], arguments
    )


def _export(arguments: Namespace) -> None:
    """Write instances for MATLAB, NumPy or any language, or a MILP for another solver."""
    from milpbench.formats.instance_file import load_all
    from milpbench.studies.export import export

    for path in export(load_all(arguments.paths), arguments.format, arguments.out, arguments.slot, arguments.target):
        print(path)
