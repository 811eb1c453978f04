"""The table of best known solutions and bounds, keyed on each instance's content."""

import math
import os
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path

from milpbench.errors import InputError, reading
from milpbench.formats.table import read_table
from milpbench.formats.text import require_version
from milpbench.formats.writing import write_csv
from milpbench.parameters import number, whole_number
from milpbench.problem.check import evaluate
from milpbench.problem.solution import CONTRADICTION_BEYOND
from milpbench.results.journal import Journal
from milpbench.results.records import WHOLE_FLIGHT, Record
from milpbench.results.store import stored_instance

VERSION = 1
TABLE_VARIABLE = "MILPBENCH_BEST_KNOWN"


@dataclass(frozen=True)
class Known:
    """One slot's row. `objective` is the value of `channels` with optimal powers."""

    instance: str
    digest: str
    slot: int
    objective: float = 0.0
    upper_bound: float = math.inf
    found_by: str = ""
    proved_by: str = ""
    channels: str = ""


Table = dict[tuple[str, int], Known]
_COLUMNS = [spec.name for spec in fields(Known)]
_NUMERIC = ("version", "slot", "objective", "upper_bound")


def table_path() -> Path:
    """The table in the package, unless the environment names another."""
    return Path(os.environ.get(TABLE_VARIABLE) or Path(__file__).with_name("best_known.csv"))


def read_best_known() -> Table:
    """The rows by (digest, slot). A table that does not exist yet is empty."""
    path, table = table_path(), {}
    if not path.exists():
        return {}
    with reading(path):
        cells = read_table(path)
        if missing := [name for name in ("version", *_COLUMNS) if cells.find(name) is None]:
            raise InputError(f"{missing[0]}: the column is missing")
        numeric = (cells.numbers(cells.header.index(name)).tolist() for name in _NUMERIC)
        for line, row, version, slot, objective, bound in zip(cells.lines, cells.rows, *numeric, strict=True):
            with reading(f"line {line}"):
                require_version(version, VERSION)
                known = Known(
                    slot=whole_number("slot", slot, least=0),
                    objective=number("objective", objective, least=0),
                    upper_bound=bound if bound == math.inf else number("upper_bound", bound, above=0),
                    **{name: row[cells.header.index(name)] for name in _COLUMNS if name not in _NUMERIC},
                )
            table[known.digest, known.slot] = known
    return table


def update_table(journal: Journal) -> int:
    """Add what the journal improves, after scoring it again. Returns how many rows changed.

    Raises:
        InputError: A solution fails the check or contradicts a bound. The table is left as it was.
    """
    before = read_best_known()
    table = dict(before)
    runs = [run for run in journal.current() if run.objective is not None and run.slot != WHOLE_FLIGHT]
    instances = {digest: stored_instance(journal, digest) for digest in {run.digest for run in runs}}
    # Where solvers tie, the exact one gets the credit.
    for run in sorted(runs, key=lambda run: not journal.notes["solver"][run.code]["exact"]):
        with reading(f"{run.instance}, slot {run.slot}, {run.solver}"):
            channels = [number("channels", channel) for channel in run.channels.split()]
            value = evaluate(instances[run.digest].slot(run.slot), channels).objective
            key = run.digest, run.slot
            table[key] = _improved(table.get(key) or Known(run.instance, *key), run, value)
    rows = sorted(table.values(), key=lambda known: (known.instance, known.digest, known.slot))
    write_csv(table_path(), [*_COLUMNS, "version"], ([*astuple(known), VERSION] for known in rows))
    return sum(known != before.get(key) for key, known in table.items())


def _improved(known: Known, run: Record, value: float) -> Known:
    if (run.objective or 0.0) > value * (1 + CONTRADICTION_BEYOND):
        raise InputError(f"objective: the saved {run.objective} is above the {value} that its channels reach")
    if value > known.objective * (1 + 1e-12):
        known = replace(known, objective=value, found_by=run.solver, channels=run.channels)
    if run.upper_bound is not None and run.upper_bound < known.upper_bound * (1 - 1e-12):
        known = replace(known, upper_bound=run.upper_bound, proved_by=run.solver)
    if known.objective > known.upper_bound * (1 + CONTRADICTION_BEYOND):
        raise InputError(
            f"contradiction: {known.found_by} reaches {known.objective}, "
            f"above the bound {known.upper_bound} of {known.proved_by}"
        )
    return known
