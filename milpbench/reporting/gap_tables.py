"""The tables of the gap report."""

import itertools

import numpy as np
import pandas as pd

from milpbench.problem.solution import OPTIMAL_WITHIN
from milpbench.reporting.cohorts import Cohort, mask_order, solver_order
from milpbench.reporting.document import Table
from milpbench.reporting.numbers import duration, fixed, span
from milpbench.reporting.statistics import mean_interval, shifted_geometric_mean
from milpbench.reporting.summary import gap_cells

TIME_SHIFT_S = 0.01


def headline(name: str, cohort: Cohort) -> Table:
    """Each heuristic's mean, median and worst gap, best first."""
    rows = []
    for solver, runs in sorted(cohort.by_solver(), key=lambda item: item[1]["low"].mean()):
        percent, decibel = zip(*(gap_cells(runs, s) for s in (np.mean, np.median, np.max)), strict=True)
        counts = [fixed(100 * runs["hit"].mean(), 1), str(runs["failed"].sum())]
        rows.append([solver, percent[0], confidence(runs), *percent[1:], *decibel, *counts])
    header = ["Heuristic", "Mean (%)", "95% CI (%)", "Median (%)", "Worst (%)"]
    header += ["Mean (dB)", "Median (dB)", "Worst (dB)", "Optimal (%)", "Failed"]
    references = "Every optimum is proved." if cohort.runs["proved"].all() else "Without a proof, gaps are intervals."
    return Table(name, f"Gap to the optimum on {cohort.scope}. {references}", header, rows)


def confidence(runs: pd.DataFrame) -> str:
    """The interval for the mean gap in %, widened to cover both ends of unproved gaps."""
    low, high = mean_interval(runs["low"], runs["digest"])
    if not runs["proved"].all():
        high = mean_interval(runs["high"], runs["digest"])[1]
    return span(100 * low, 100 * high, 1)


def groups_of(cohort: Cohort, by: str) -> list[tuple[str, Cohort]]:
    """The cohort split by `mask` or by `size`, in rising order."""
    if by == "mask":
        parts = sorted(cohort.runs.groupby("mask"), key=lambda item: mask_order(item[0]))
    else:
        parts = [(f"{k}x{n}", runs) for (k, n), runs in cohort.runs.groupby(["num_uavs", "num_channels"])]
    return [(label, Cohort(cohort.kind, runs)) for label, runs in parts]


def breakdown(cohort: Cohort, by: str) -> Table:
    """Mean gaps, with a row for each mask or size and a column for each heuristic."""
    rows = [
        [label, str(part.runs["case"].nunique()), *(gap_cells(runs, np.mean)[0] for _, runs in part.by_solver())]
        for label, part in groups_of(cohort, by)
    ]
    header = [by.capitalize(), "Slots", *(solver for solver, _ in cohort.by_solver())]
    return Table(f"gap-by-{by}", f"Mean gap in % by {by}, on {cohort.scope}.", header, rows)


def paired(cohort: Cohort) -> Table:
    """Slot by slot comparisons. A randomised heuristic's seeds are averaged first."""
    gaps = cohort.runs.pivot_table("low", ["digest", "case"], "solver", "mean")
    instances, rows = gaps.index.get_level_values("digest"), []
    for first, second in itertools.combinations(gaps.mean().sort_values(kind="stable").index, 2):
        lead = (gaps[second] - gaps[first]).to_numpy()
        wins, losses = (lead > OPTIMAL_WITHIN).sum(), (lead < -OPTIMAL_WITHIN).sum()
        counts = map(str, (wins, len(lead) - wins - losses, losses))
        rows.append([first, second, *counts, fixed(100 * lead.mean()), span(*mean_interval(100 * lead, instances))])
    header = ["A", "B", "A wins", "Ties", "B wins", "A's mean lead (points)", "95% CI (points)"]
    caption = f"Paired comparison on {cohort.scope}. The lead is in percentage points of the best known value."
    return Table("paired", caption, header, rows, labels=2)


def charged_seconds(runs: pd.DataFrame) -> pd.Series:
    """An exact solver's times. A run that proves nothing is charged at least its time limit."""
    return runs["seconds"].where(runs["status"] == "optimal", np.fmax(runs["seconds"], runs["time_limit"]))


def exact_times(name: str, cohort: Cohort) -> Table:
    """What each exact solver proved by itself, and how fast."""
    rows = []
    for solver, runs in cohort.by_solver():
        seconds, proved = charged_seconds(runs), (runs["status"] == "optimal").sum()
        own_gap = (1 - runs["objective"] / runs["upper_bound"]).fillna(1.0).max()
        times = (shifted_geometric_mean(seconds, TIME_SHIFT_S), seconds.median(), seconds.max())
        counts = (len(runs), proved, runs["failed"].sum())
        rows.append([solver, *map(str, counts), *map(duration, times), fixed(100 * own_gap)])
    header = ["Solver", "Runs", "Proved", "Failed", "Shifted geometric mean (s)", "Median (s)", "Longest (s)"]
    return Table(name, f"Exact solvers on {cohort.scope}.", [*header, "Widest own gap (%)"], rows)


def outcomes(results: pd.DataFrame) -> Table:
    """Every run without a solution, by solver and status."""
    groups = results[results["objective"].isna()].groupby(["solver", "status"])
    rows = [
        [
            solver,
            status,
            f"{runs['instance'].iloc[0]}, slot {runs['slot'].iloc[0]}: {runs['message'].iloc[0]}",
            str(len(runs)),
        ]
        for (solver, status), runs in sorted(groups, key=lambda item: solver_order(item[0][0]))
    ]
    return Table("failures", "Runs without a solution.", ["Solver", "Status", "First case", "Runs"], rows, labels=3)
