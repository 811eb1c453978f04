"""Arrays from tables, whether laid out as a matrix or with index columns."""

import math
import re

import numpy as np

from milpbench.errors import InputError
from milpbench.formats.table import Table
from milpbench.problem.arrays import Floats

_INDEX_NAMES = {"slot": ("slot", "time_slot"), "uav": ("uav", "drone", "link"), "channel": ("channel",)}


def index_column(table: Table, axis: str) -> int | None:
    """The column that numbers slots, UAVs or channels."""
    return table.find(*_INDEX_NAMES[axis])


def read_grid(table: Table, axes: tuple[str, ...], columns: list[int] | None = None) -> Floats:
    """The table's values, with one axis for each of `axes` that has an index column, then one for the columns.

    Without index columns the result is (rows, columns). Indices only set the order, so any base will do.
    """
    indices = [column for axis in axes if (column := index_column(table, axis)) is not None]
    if columns is None:
        columns = _in_order(table, [column for column in table.value_columns() if column not in indices])
    if not columns:
        raise InputError(f"line {table.lines[0]}: no column but the indices holds numbers: {table.rows[0]!r:.80}")
    values = np.column_stack([table.numbers(column) for column in columns])
    if not indices:
        return values
    distinct, places = zip(*(np.unique(_indices(table, c), return_inverse=True) for c in indices), strict=True)
    shape = tuple(map(len, distinct))
    names = " and ".join(table.header[column] for column in indices)
    flat = np.ravel_multi_index(places, shape)
    order = np.argsort(flat, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(flat[order]) == 0)):
        raise InputError(f"line {table.lines[order[repeats[0] + 1]]}: repeats an earlier row's {names}")
    if len(flat) != math.prod(shape):
        raise InputError(f"{names}: {math.prod(shape)} rows are needed, one for each, but there are {len(flat)}")
    return values[order].reshape(*shape, len(columns))


def _indices(table: Table, column: int) -> Floats:
    """An index column, shape (rows,). NaN and infinity would sort last, and so move their row."""
    indices = table.numbers(column)
    if len(bad := np.flatnonzero(~np.isfinite(indices))):
        raise table.error(bad[0], column, f"must be finite, not {indices[bad[0]]}")
    return indices


def _in_order(table: Table, columns: list[int]) -> list[int]:
    """Columns count by position, unless their names number them, as in `c2,c1,c3`."""
    matches = [re.fullmatch(r"(\D*)(\d{1,6})", table.header[column]) for column in columns] if table.header else []
    numbers = [int(match[2]) for match in matches if match]
    if numbers and sorted(numbers) in (list(range(len(columns))), list(range(1, len(columns) + 1))):
        return [column for _, column in sorted(zip(numbers, columns, strict=True))]
    return columns
