"""Solution files, format 1: JSON, .mat, .npz or a table (docs/formats.md)."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from milpbench.errors import InputError
from milpbench.formats.array_file import SUFFIXES, read_arrays
from milpbench.formats.grid import index_column, read_grid
from milpbench.formats.table import Table, read_table
from milpbench.formats.text import normal_keys, read_json, require_version

FORMAT = "milpbench-solution"
VERSION = 1
# Each field, and the other names that it may have.
_NAMES = {
    "instance": ("name",),
    "digest": (),
    "format": (),
    "version": (),
    "index_base": ("base",),
    "seed": (),
    "slots": ("slot", "time_slot"),
    "channels": ("channel", "channel_index"),
    "frequencies_mhz": ("frequency_mhz", "frequency", "frequencies", "freq_mhz"),
    "powers_w": ("power_w",),
    "powers_dbm": ("power_dbm",),
    "seconds": (),
}
_PER_UAV = ("channels", "frequencies_mhz", "powers_w", "powers_dbm")


def read_solutions(path: Path) -> list[dict[str, Any]]:
    """The file's solutions: one mapping of fields for each instance and seed. Values are not yet checked."""
    if path.suffix.lower() in SUFFIXES:
        documents = [read_arrays(path)]
    elif path.suffix.lower() == ".json":
        content = read_json(path)
        documents = content if isinstance(content, list) and content and isinstance(content[0], dict) else [content]
    else:
        documents = _from_table(read_table(path, lenient=False))
    return [_fields(document if isinstance(document, dict) else {"channels": document}) for document in documents]


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    document = normal_keys(document)
    fields: dict[str, Any] = {}
    _refuse_unitless_powers(document)
    for field, others in _NAMES.items():
        for name in (field, *others):
            value = document.get(name)
            if value is not None and (isinstance(value, int | float | dict) or len(value)):
                if field in fields and field != "instance":
                    raise InputError(f"{name}: {field} is given twice")
                fields.setdefault(field, value)
    if str(fields.get("format", FORMAT)).lower() != FORMAT:
        raise InputError(f"format: must be {FORMAT!r}, not {fields['format']!r:.60}")
    require_version(fields.get("version", VERSION), VERSION)
    if "channels" not in fields and "frequencies_mhz" not in fields:
        raise InputError("channels: missing. Give `channels` (indices) or `frequencies_mhz`")
    return fields


def _refuse_unitless_powers(names: Any) -> None:
    """Ignoring them would credit the solution with optimal powers that it did not find."""
    for name in names:
        if name.startswith("power") and name not in ("power_w", "powers_w", "power_dbm", "powers_dbm"):
            raise InputError(f"{name}: name it `powers_w` or `powers_dbm`, to show its unit")


def _from_table(table: Table) -> list[dict[str, Any]]:
    columns = {field: table.find(field, *others) for field, others in _NAMES.items()}
    present = {field: column for field, column in columns.items() if column is not None}
    _refuse_unitless_powers(table.header)
    if not table.header:
        return [{"channels": read_grid(table, ())}]
    groups = defaultdict(list)
    for row, cells in enumerate(table.rows):
        groups[tuple(cells[present[field]] for field in ("instance", "seed") if field in present)].append(row)
    return [_from_rows(table, rows, present) for rows in groups.values()]


def _from_rows(table: Table, rows: list[int], columns: dict[str, int]) -> dict[str, Any]:
    """One instance's rows: one for each slot and UAV, or one for each slot with lists in its cells."""

    def cell(row: int, column: int) -> list[float]:
        return [table.number(row, column, part) for part in table.rows[row][column].split() or [""]]

    def filled(field: str) -> bool:
        return field in columns and any(table.rows[row][columns[field]] for row in rows)

    document: dict[str, Any] = {}
    for field in filter(filled, ("instance", "digest", "format", "version", "index_base", "seed")):
        is_text = field in ("instance", "digest", "format")
        values = {table.rows[row][columns[field]] if is_text else cell(row, columns[field])[0] for row in rows}
        if len(values) > 1:
            raise InputError(f"{field}: differs between the rows of one solution")
        document[field] = values.pop()
    uav, by_slot = index_column(table, "uav"), defaultdict(list)
    rows = rows if uav is None else sorted(rows, key=lambda row: cell(row, uav))
    for row in rows:
        by_slot[cell(row, columns["slots"])[0] if "slots" in columns else 0].append(row)
    for members in by_slot.values():
        if uav is not None and np.any(np.diff([cell(row, uav)[0] for row in members]) != 1):
            raise InputError(f"line {table.lines[members[0]]}, uav: the slot's rows must number each UAV once")
    if "slots" in columns:
        document["slots"] = list(by_slot)
    slots = list(by_slot.values())
    if (
        "slots" not in columns
        and uav is None
        and any(" " in table.rows[rows[0]][c] for f, c in columns.items() if f in _PER_UAV)
    ):
        slots = [[row] for row in rows]
    for field in filter(filled, _PER_UAV):
        document[field] = [[value for row in members for value in cell(row, columns[field])] for members in slots]
    if filled("seconds"):
        document["seconds"] = [cell(members[0], columns["seconds"])[0] for members in slots]
    return document
