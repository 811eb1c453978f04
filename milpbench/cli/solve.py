"""`solve`, `solvers`, `check` and `best-known`."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from milpbench.cli import common
from milpbench.cli.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd


def add_commands(commands: Any) -> None:
    """Register the commands."""
    parser = common.add_command(commands, "solve", _solve)
    common.add_paths(parser)
    common.add_solvers(parser, "those that suit each instance's size")
    parser.add_argument(
        "--seeds", type=int, default=1, metavar="R", help="seeds for each randomised solver (default: 1)"
    )
    parser.add_argument(
        "--time-limit", type=float, default=10.0, metavar="SECONDS", help="for one solver on one slot (default: 10)"
    )
    common.add_workers(parser)
    _add_output(parser)

    common.add_command(commands, "solvers", _solvers)

    parser = common.add_command(commands, "check", _check)
    parser.add_argument("instances", type=Path, metavar="INSTANCES", help="an instance file, or a folder to search")
    parser.add_argument("solutions", nargs="+", type=Path, metavar="SOLUTION", help="a .csv, .json, .mat or .npz file")
    parser.add_argument("--name", help="the solver's name in the results (default: the first file's stem)")
    base = parser.add_mutually_exclusive_group()
    base.add_argument(
        "--one-based", dest="base", action="store_const", const=1, help="indices start at 1, as in MATLAB"
    )
    base.add_argument("--zero-based", dest="base", action="store_const", const=0, help="indices start at 0")
    _add_output(parser)

    parser = common.add_command(commands, "best-known", _best_known)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a results folder")


def _add_output(parser: ArgumentParser) -> None:
    common.add_out(parser, "reports/latest")
    parser.add_argument("--no-report", action="store_true", help="write results.csv but not the report")


def _solve(arguments: Namespace) -> int:
    """Run solvers on instances, and report their gaps to the optimum.

    Each run is saved as it ends, and the same command resumes.
    """
    from milpbench.harness.api import solve_with
    from milpbench.harness.job import Options

    with progress_bar() as progress:
        limits = arguments.time_limit, arguments.seed, arguments.seeds
        options = Options(*limits, arguments.jobs, arguments.scheduler, progress, arguments.command)
        results = solve_with(arguments.paths, arguments.solver, options, arguments.out)
    return _conclude(results, arguments)


def _check(arguments: Namespace) -> int:
    """Score solution files, and add them to the results."""
    from milpbench.harness.external import check_with

    name = arguments.solutions[0].stem if arguments.name is None else arguments.name
    results = check_with(
        arguments.instances, arguments.solutions, name, arguments.base, arguments.out, arguments.command
    )
    return _conclude(results, arguments)


def _conclude(results: "pd.DataFrame", arguments: Namespace) -> int:
    """Show this command's runs beside any others in the folder on the same instances."""
    from milpbench.harness.results import load_results
    from milpbench.reporting.cohorts import heuristic_cohorts, scored
    from milpbench.reporting.gap_tables import headline
    from milpbench.reporting.summary import HEADER, caveats, family_rows

    everything = load_results(arguments.out)
    shown = everything[everything["digest"].isin(results["digest"])]
    common.print_table(
        [name.replace(" gap", "").replace("Mean time", "Time") for name in HEADER], family_rows(shown), 2
    )
    print("Mean and Worst are gaps to the slot optimum. Proved is the share of slots whose optimum is proved.")
    cohorts = heuristic_cohorts(scored(shown))
    # The headline is the table that holds most of this command's runs.
    for cohort in sorted(cohorts, key=lambda cohort: -cohort.runs["solver"].isin(results["solver"]).sum())[:1]:
        if cohort.runs["family"].nunique() > 1:
            table = headline("", cohort)
            print(f"\n{table.caption}")
            common.print_table(table.header, table.rows)
    print()
    for caveat in caveats(shown):
        print(caveat)
    status = common.report_faults(results) or int(shown["contradiction"].any())
    print(f"Results: {arguments.out / 'results.csv'}", flush=True)
    if not arguments.no_report:
        from milpbench.reporting.gap_report import report

        print(f"Report:  {report(arguments.out)} (and report.md, figures/, tables/)")
    return status


def _solvers(arguments: Namespace) -> None:
    """List the built-in solvers with their parameters."""
    from milpbench.harness.registry import SOLVERS

    for name, solver in SOLVERS.items():
        print(f"{name:<14}{solver.description}")
        for spec in fields(solver.settings):
            choices = f": {', '.join(spec.metadata['choices'])}" if spec.metadata["choices"] else ""
            default = f"{spec.name}={solver.defaults.get(spec.name, spec.default)}"
            print(f"    {default:<22}{spec.metadata['description']}{choices}")
    print("\nSet parameters as in --solver 'ao[tau=2,mu=0.5]'. Name a .py file to run a solver of your own.")


def _best_known(arguments: Namespace) -> None:
    """Update the table of best known values from saved results, which are checked again.

    The table is the one in the package, unless the variable MILPBENCH_BEST_KNOWN names another file.
    """
    from milpbench.harness.best_known import table_path, update_table
    from milpbench.harness.results import read_journals

    print(f"Rows improved: {update_table(read_journals(arguments.folders)):,}, in {table_path()}")
