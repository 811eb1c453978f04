"""The gap report, built from saved results."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib
import pandas as pd

from milpbench.errors import InputError
from milpbench.formats.instance_file import PathLike
from milpbench.reporting import gap_figures, gap_tables
from milpbench.reporting.cohorts import Cohort, cohorts, counted, heuristic_cohorts, scored
from milpbench.reporting.document import Alert, Block, Heading, Table
from milpbench.reporting.provenance import provenance
from milpbench.reporting.publish import publish
from milpbench.reporting.style import STYLE, Looks
from milpbench.reporting.summary import HEADER, caveats, family_rows
from milpbench.reporting.worst_slots import worst_slots
from milpbench.results.journal import FILE_NAME, Journal
from milpbench.results.records import WHOLE_FLIGHT
from milpbench.results.table import Folders, read_journals, results_table, write_table


def report(folders: Folders, out: PathLike | None = None) -> Path:
    """Write the gap report for one or more results folders, without solving, and return its HTML page.

    Args:
        folders: Where two hold the same instance, slot, solver and seed, the later one counts.
        out: Where to write. It may be left out for a single folder, which then gets the report.

    Raises:
        InputError: A folder is missing, empty or damaged.
    """
    journal = read_journals(folders)
    if out is None and len(journal.folders) > 1:
        raise InputError("out: name a folder for the merged report")
    folder, results = Path(journal.folders[0] if out is None else out), results_table(journal)
    # A results folder's own results.csv must go on matching its own journal.
    if not (folder / FILE_NAME).exists() or {f.resolve() for f in journal.folders} == {folder.resolve()}:
        write_table(folder / "results.csv", results)
    with matplotlib.rc_context(STYLE):
        return publish("Optimality gaps", list(_blocks(journal, results)), folder)


def _blocks(journal: Journal, results: pd.DataFrame) -> Iterator[Block]:
    runs, looks = scored(results), Looks(results["solver"])
    heuristics, exact = heuristic_cohorts(runs), cohorts(runs[runs["exact"]])
    yield Heading("Result")
    yield (
        f"{counted(len(results), 'run')} on {counted(runs['case'].nunique(), 'slot')}, of which "
        f"{runs.loc[runs['proved'], 'case'].nunique():,} have a proved optimum. A gap is how far a heuristic's "
        "least weighted SINR falls short of that slot's optimum. Each table compares solvers on the same slots."
    )
    yield from map(Alert, caveats(results))
    for number, cohort in enumerate(heuristics, 1):
        yield gap_tables.headline(f"gaps-{number}", cohort)
    if heuristics:
        yield from _heuristics(heuristics[0], looks)
    if exact:
        yield Heading("Exact solvers")
        yield (
            "A run that ends without a proof is charged its whole time limit. "
            f"The geometric mean is shifted by {gap_tables.TIME_SHIFT_S:g} s."
        )
    for number, cohort in enumerate(exact, 1):
        yield gap_tables.exact_times(f"exact-{number}", cohort)
        if cohort.runs["solver"].nunique() > 1:
            yield gap_figures.performance_profile(f"profile-{number}", cohort, looks)
    if heuristics and heuristics[0].runs["solver"].nunique() > 1:
        yield from (Heading("Head to head"), gap_tables.paired(heuristics[0]))
    if heuristics and (pictures := worst_slots(heuristics[0], results, journal, looks)):
        yield from (Heading("Worst slots"), *pictures)
    yield Heading("All runs")
    failures = gap_tables.outcomes(results)
    yield failures if failures.rows else "Every run gave a valid solution."
    caption = "By instance family and solver. Proved is the share of slots whose optimum any solver has proved."
    yield Table("families", caption, HEADER, family_rows(results), labels=2)
    yield from provenance(journal, [run for run in journal.current() if run.slot != WHOLE_FLIGHT])


def _heuristics(cohort: Cohort, looks: Looks) -> Iterator[Block]:
    yield Heading("By mask, size and slot")
    if not cohort.runs["proved"].all():
        yield "Where no optimum is proved, the figures show the gap to the best solution known, which is a lower limit."
    for by in ("mask", "size"):
        yield from (gap_figures.gaps_by(cohort, by, looks), gap_tables.breakdown(cohort, by))
    if cohort.runs["slot"].max() > 0:
        yield gap_figures.gaps_by_slot(cohort, looks)
    yield from (Heading("Distribution and time"), gap_figures.distribution(cohort, looks))
    if cohort.runs["seconds"].notna().any():
        yield gap_figures.gap_against_time(cohort, looks)
