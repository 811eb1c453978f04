"""`report` and `reproduce`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from milpbench.cli import common
from milpbench.cli.progress import progress_bar


def add_commands(commands: Any) -> None:
    """Register the commands."""
    parser = common.add_command(commands, "report", _report)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a results folder; later ones win ties")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: the folder itself, or reports/merged for several"
    )

    parser = common.add_command(commands, "reproduce", _reproduce)
    parser.add_argument("--quick", action="store_true", help="fewer seeds and slots")
    common.add_workers(parser)
    common.add_out(parser, "reports/reproduced")


def _report(arguments: Namespace) -> None:
    """Build the gap report from saved results, without solving."""
    from milpbench.reporting.gap_report import report

    out = arguments.out or (Path("reports/merged") if len(arguments.folders) > 1 else None)
    print(f"Report: {report(arguments.folders, out)} (and report.md, figures/, tables/)")


def _reproduce(arguments: Namespace) -> int:
    """Redo the paper's experiments, with the proved optimum added.

    The same command resumes.
    """
    from milpbench.harness.job import Options
    from milpbench.paper.experiments import FULL, QUICK, run_experiments
    from milpbench.paper.report import paper_report

    with progress_bar() as progress:
        options = Options(
            jobs=arguments.jobs, scheduler=arguments.scheduler, progress=progress, command=arguments.command
        )
        measured = run_experiments(QUICK if arguments.quick else FULL, options, arguments.out)
    status = max(map(common.report_faults, (measured.runs, measured.flights.optima)))
    print(f"Report: {paper_report(measured, arguments.out)} (and paper.md, figures/, tables/)")
    return status
