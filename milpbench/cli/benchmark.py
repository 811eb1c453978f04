"""`benchmark`."""

from argparse import Namespace
from typing import Any

from milpbench.cli import common
from milpbench.cli.progress import progress_bar


def add_commands(commands: Any) -> None:
    """Register the command."""
    parser = common.add_command(commands, "benchmark", _benchmark)
    parser.add_argument(
        "suite",
        nargs="?",
        default="solvers",
        choices=["solvers", "harness", "tuning"],
        help="the exact solvers side by side (default), the harness's own costs, or the search for AO's defaults",
    )
    parser.add_argument("--quick", action="store_true", help="a small trial of the suite")
    group = parser.add_argument_group("for the solvers suite")
    group.add_argument(
        "--solver", action="append", metavar="NAME", help="default: bnb, milp-highs, milp-scip, minlp-scip"
    )
    group.add_argument("--sizes", nargs="+", metavar="KxN", help="default: 4x7 6x10 8x14 12x21")
    group.add_argument("--masks", nargs="+", metavar="MASK", help="default: zigbee ofdm dsss")
    group.add_argument(
        "--slots", type=int, default=3, help="for each size and mask, each from its own flight (default: 3)"
    )
    group.add_argument("--nlos-share", type=float, default=0.0, metavar="SHARE", help="UAVs without line of sight")
    group.add_argument("--time-limit", type=float, default=20.0, metavar="SECONDS", help="for each run (default: 20)")
    group.add_argument("--jobs", type=int, default=1, metavar="J", help="runs at once (default: 1)")


def _benchmark(arguments: Namespace) -> int:
    """Time the exact solvers side by side, or the harness itself."""
    from milpbench.execution.machine import this_machine

    status = 0
    if arguments.suite == "solvers":
        status = _solvers(arguments)
    elif arguments.suite == "harness":
        from milpbench.studies.benchmarks.overhead import measure

        common.print_table(["Measure", "Value"], measure(100 if arguments.quick else 1000))
    else:
        from milpbench.studies.benchmarks.tuning import tune

        for name in ("ao", "ao-tuned"):
            print(tune(name, *((1, 2) if arguments.quick else (20, 150))).iloc[0].to_string(), end="\n\n", flush=True)
    print(", ".join(f"{name} {value}" for name, value in this_machine().items()))
    return status


def _solvers(arguments: Namespace) -> int:
    from milpbench.execution.job import Options
    from milpbench.studies.benchmarks import side_by_side
    from milpbench.studies.solve import solve_with

    sizes = arguments.sizes or (["3x5"] if arguments.quick else side_by_side.SIZES)
    masks = arguments.masks or side_by_side.MASKS
    instances = side_by_side.cases(sizes, masks, arguments.slots, arguments.nlos_share)
    with progress_bar() as progress:
        options = Options(arguments.time_limit, jobs=arguments.jobs, progress=progress)
        results = solve_with(instances, arguments.solver or side_by_side.SOLVERS, options, None)
    common.print_table(side_by_side.HEADER, side_by_side.rows(results), labels=2)
    return common.report_faults(results)
