"""The table by family and solver that closes a run. Importing this does not import matplotlib."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from milpbench.reporting.cohorts import counted, mask_order, scored, solver_order
from milpbench.reporting.numbers import duration, fixed, span
from milpbench.reporting.statistics import decibels

HEADER = [
    *("Family", "Solver", "Slots", "Proved (%)"),
    *("Mean gap (%)", "Mean gap (dB)", "Worst gap (%)", "Worst gap (dB)", "Mean time (s)"),
]


def family_rows(results: pd.DataFrame) -> list[list[str]]:
    """Rows under `HEADER`. "Proved" is the share of the slots whose optimum is proved, by any solver."""
    groups = scored(results).groupby(["num_uavs", "num_channels", "mask", "family", "solver"])
    rows = []
    for (*_, family, solver), runs in sorted(groups, key=_family_order):
        proved = fixed(100 * runs["proved"].mean(), 0)
        gaps = [*gap_cells(runs, np.mean), *gap_cells(runs, np.max)]
        rows.append([family, solver, str(runs["case"].nunique()), proved, *gaps, duration(runs["seconds"].mean())])
    return rows


def gap_cells(runs: pd.DataFrame, statistic: Callable[[Any], Any]) -> list[str]:
    """A statistic of the gap in % and in dB, as an interval where optima are not proved."""
    low, high = runs["low"].to_numpy(), runs["high"].to_numpy()
    return [
        span(100 * statistic(low), 100 * statistic(high)),
        span(statistic(decibels(low)), statistic(decibels(high))),
    ]


def caveats(results: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting the gaps."""
    runs, notes = scored(results), []
    if len(clashes := results[results["contradiction"]]):
        first = clashes.iloc[0]
        notes.append(
            f"CONTRADICTION in {counted(len(clashes), 'run')}: a checked solution is above an upper bound, so "
            f"that bound is wrong and is not used. The first: {first['solver']} on {first['instance']}, "
            f"slot {first['slot']}."
        )
    if open_slots := runs.loc[~runs["proved"], "case"].nunique():
        notes.append(
            f"No optimum is proved for {open_slots:,} of {counted(runs['case'].nunique(), 'slot')}. Gaps that "
            "include them are intervals [a, b], from the best solution known to the least bound known. "
            "Run bnb on them, or give it more time, to narrow those."
        )
    if failed := int(runs["failed"].sum()):
        notes.append(f"{counted(failed, 'run')} gave no valid solution. Each counts as a gap of 100% (∞ dB).")
    return notes


def _family_order(item: tuple[Any, pd.DataFrame]) -> tuple[Any, ...]:
    uavs, channels, mask, _, solver = item[0]
    return uavs, channels, mask_order(mask), solver_order(solver)
