"""Saved runs as a table."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from operator import attrgetter
from pathlib import Path

import pandas as pd

from milpbench.errors import InputError
from milpbench.formats.instance_file import PathLike
from milpbench.formats.writing import write_csv
from milpbench.results.best_known import read_best_known
from milpbench.results.gaps import with_gaps
from milpbench.results.journal import FILE_NAME, Journal
from milpbench.results.records import WHOLE_FLIGHT, Record

COLUMNS = [
    *("instance", "slot", "solver", "seed", "status", "objective", "upper_bound", "gap", "gap_max", "gap_db"),
    *("seconds", "channels", "powers_w", "message", "best", "best_bound", "proved", "contradiction"),
    *("family", "num_uavs", "num_channels", "mask", "exact", "time_limit", "digest", "code"),
    *("evaluations", "late", "budget"),
]
CURVE_COLUMNS = ["instance", "slot", "solver", "seed", "evaluations", "seconds", "objective"]
Folders = PathLike | Iterable[PathLike]


def load_results(folders: Folders) -> pd.DataFrame:
    """The rows of results.csv for one or more results folders, with gaps against all of them together."""
    return results_table(read_journals(folders))


def read_journals(folders: Folders) -> Journal:
    """Merge folders. Where two hold the same instance, slot, solver and seed, the later one counts."""
    journal = Journal()
    for folder in map(Path, [folders] if isinstance(folders, str | os.PathLike) else folders):
        if not folder.is_dir():
            raise InputError(f"{folder}: {'not a' if folder.exists() else 'no such'} folder")
        if not (folder / FILE_NAME).exists():
            raise InputError(f"{folder}: holds no results ({FILE_NAME}). Run `milpbench solve --out {folder}` first")
        journal.read(folder)
    if not any(run.slot != WHOLE_FLIGHT for run in journal.runs):
        raise InputError(f"{', '.join(map(str, journal.folders)) or 'results'}: no finished run is saved")
    return journal


def results_table(journal: Journal, only: Iterable[Record] | None = None) -> pd.DataFrame:
    """The journal's slot runs with their gaps, or `only` those in the given records' cells."""
    runs = [run for run in journal.current() if run.slot != WHOLE_FLIGHT]
    names = [spec.name for spec in fields(Record)]
    table = pd.DataFrame(map(attrgetter(*names), runs), columns=names)
    table = table.astype(dict.fromkeys(("objective", "upper_bound", "seconds", "time_limit"), float))
    table = table.astype({"evaluations": "Int64", "budget": "Int64"})
    sizes = [journal.notes["instance"][run.digest] for run in runs]
    table = with_gaps(table, read_best_known()).assign(
        instance=instance_labels(runs),
        solver=_solver_labels(runs),
        family=[f"{size['uavs']}x{size['channels']} {size['mask']}" for size in sizes],
        num_uavs=[size["uavs"] for size in sizes],
        num_channels=[size["channels"] for size in sizes],
        mask=[size["mask"] for size in sizes],
        exact=[journal.notes["solver"][run.code]["exact"] for run in runs],
    )
    if only is not None:
        cells = {run.cell for run in only}
        table = table.loc[[run.cell in cells for run in runs]]
    return table.sort_values(["instance", "slot", "solver", "seed"], ignore_index=True)[COLUMNS]


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a DataFrame as CSV, with every digit and no formula."""
    columns = [table[name].to_numpy(object, na_value=None).tolist() for name in table.columns]
    write_csv(path, list(table.columns), zip(*columns, strict=True))


def write_results(folder: Path, journal: Journal) -> None:
    """Bring results.csv and curves.csv up to date."""
    write_table(folder / "results.csv", results_table(journal))
    runs = [run for run in journal.current() if run.slot != WHOLE_FLIGHT]
    rows = []
    for run, instance, solver in zip(runs, instance_labels(runs), _solver_labels(runs), strict=True):
        values = [float(word) for word in run.curve.split()]
        for count, seconds, objective in zip(values[::3], values[1::3], values[2::3], strict=True):
            evaluations = None if run.evaluations is None else int(count)
            rows.append([instance, run.slot, solver, run.seed, evaluations, seconds, objective])
    write_csv(folder / "curves.csv", CURVE_COLUMNS, rows)


def instance_labels(runs: list[Record]) -> list[str]:
    """Different instances with one name are told apart by their digests."""
    contents = Counter(name for name, _ in {(run.instance, run.digest) for run in runs})
    return [run.instance if contents[run.instance] == 1 else f"{run.instance}#{run.digest[:8]}" for run in runs]


def _solver_labels(runs: list[Record]) -> list[str]:
    """Rows left by an earlier version of a solver are marked with its code."""
    newest = {run.solver: run.code for run in runs}
    return [run.solver if run.code == newest[run.solver] else f"{run.solver}@{run.code[:6]}" for run in runs]
