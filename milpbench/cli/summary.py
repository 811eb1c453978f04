"""What `solve` and `check` print when they end."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from milpbench.cli import common

if TYPE_CHECKING:
    import pandas as pd


def add_output(parser: ArgumentParser) -> None:
    """The results folder, and whether to write a report there."""
    common.add_out(parser, "reports/latest")
    parser.add_argument("--no-report", action="store_true", help="write results.csv but not the report")


def conclude(results: "pd.DataFrame", arguments: Namespace) -> int:
    """Show this command's runs beside any others in the folder on the same instances."""
    from milpbench.reporting.cohorts import heuristic_cohorts, scored
    from milpbench.reporting.gap_tables import headline
    from milpbench.reporting.summary import HEADER, caveats, family_rows
    from milpbench.results.table import load_results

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
