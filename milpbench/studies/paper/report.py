"""The report on the paper's experiments."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import matplotlib

from milpbench.reporting.cohorts import counted, scored
from milpbench.reporting.document import Alert, Block, Heading, Table
from milpbench.reporting.flight_report import flight_blocks
from milpbench.reporting.provenance import provenance
from milpbench.reporting.publish import publish
from milpbench.reporting.style import STYLE
from milpbench.reporting.summary import caveats
from milpbench.results.table import read_journals
from milpbench.scenario.settings import Scenario
from milpbench.studies.paper import figures
from milpbench.studies.paper.claims import claims_table, distance_table
from milpbench.studies.paper.experiments import ACI_MASKS, FLIGHT_SECONDS, Measured

_ASSUMED = ("formation_m", "region_centre_m", "nlos_share", "interference", "spread_db", "noise_dbm")


def paper_report(measured: Measured, folder: Path) -> Path:
    """Write paper.html and its companions into the results folder, and return the page."""
    journal, digests = read_journals(folder), set(measured.runs["digest"])
    method = provenance(journal, [run for run in journal.current() if run.digest in digests], "paper-")
    with matplotlib.rc_context(STYLE):
        return publish("The paper's experiments, against the optimum", [*_blocks(measured), *method], folder, "paper")


def _blocks(measured: Measured) -> Iterator[Block]:
    runs = scored(measured.runs)
    yield Heading("Claims")
    yield (
        f"Section V of Zhou, Chen, Hong, Jin and Shi (arXiv:2008.08212), redone over {measured.design.seeds} seeds "
        f"and {counted(runs['case'].nunique(), 'slot')}, of which {runs.loc[runs['proved'], 'case'].nunique():,} have "
        "a proved optimum. Baseline 2 is hungarian, and Baselines 1 and 3 are random. The paper makes its claims "
        "about Hungarian without ACI, so under the other masks those rows are extensions of them."
    )
    yield from map(Alert, caveats(measured.runs))
    yield claims_table(measured)
    yield (
        "Two claims hold partly by construction. This AO keeps its Hungarian start if it finds nothing better, so "
        "it is never below Baseline 2. Optimal powers equalise the weighted SINRs, so the SINR is proportional "
        "to priority for every solver."
    )
    yield from (Heading("How much of the distance is AO's"), distance_table(measured))
    yield from (Heading("Without ACI"), "Curves are means of levels in dB. Here hungarian is the optimum.")
    yield from (
        figures.along_flight(measured, "flight-null", ["null"]),
        figures.over_size(measured, "size-null", ["null"]),
    )
    yield Heading("With ACI")
    yield from (
        figures.along_flight(measured, "flight-aci", ACI_MASKS),
        figures.over_size(measured, "size-aci", ACI_MASKS),
    )
    yield from (figures.over_sources(measured), figures.over_priority(measured))
    yield from (Heading("AO"), figures.convergence(measured), figures.sensitivity(measured))
    yield from flight_blocks(measured.flights)
    yield from _assumptions(measured)


def _assumptions(measured: Measured) -> Iterator[Block]:
    design = measured.design
    yield Heading("Assumptions")
    yield (
        "The paper does not print its ACI matrix, so each experiment runs under three masks. It does not give "
        f"the ranges of its figures: we take K in {design.uavs}, N in {design.channels} and L in {design.sources}. "
        f"The {FLIGHT_SECONDS} s flight has {counted(design.flight_slots, 'slot')} where the SINR is followed along "
        f"it, and {counted(design.sampled_slots, 'slot')} where it is averaged. Nor does it give AO's constants, "
        "which were tuned for AO's mean share of the optimum, on other seeds. Nothing was chosen to make a claim true."
    )
    rows = [
        [spec.name, spec.metadata["description"], str(spec.default)]
        for spec in fields(Scenario)
        if spec.name in _ASSUMED
    ]
    yield Table(
        "assumptions", "Scenario parameters that the paper leaves open.", ["Parameter", "Meaning", "Value"], rows, 2
    )
