"""Delimited text as people save it: any common separator, decimal commas, titles, blank rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from milpbench.errors import InputError
from milpbench.formats.text import normal_name, read_text
from milpbench.problem.arrays import Floats

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Table:
    """Rows of trimmed cells, all of one length.

    Attributes:
        header: The columns' `normal_name`s, or an empty list if there is no header.
        lines: Each row's line number in the file.
    """

    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def find(self, *names: str) -> int | None:
        """The column with any of these names."""
        found = [column for column, name in enumerate(self.header) if name in names]
        if len(found) > 1:
            raise InputError(f"{self.header[found[1]]}: the header has two columns for it")
        return found[0] if found else None

    def numbers(self, column: int) -> Floats:
        """A column, shape (rows,)."""
        return np.array([self.number(row, column, cells[column]) for row, cells in enumerate(self.rows)])

    def number(self, row: int, column: int, text: str) -> float:
        """The value of `text`, which is all or part of a cell."""
        if not _NUMBER.fullmatch(text):
            cause = f"must be a number, not {text!r:.40}" if text else "is empty"
        elif "," in text and self._comma_doubt:
            cause = f"{text!r} is ambiguous: {self._comma_doubt}. Use decimal points and no thousands separators"
        else:
            return float(text.replace(",", "."))
        name = self.header[column] if self.header else ""
        raise InputError(f"line {self.lines[row]}, {name or f'column {column + 1}'}: {cause}")

    @cached_property
    def _comma_doubt(self) -> str:
        """Why commas in numbers cannot safely be read as decimal marks, if they cannot."""
        values = [part for cells in self.rows for cell in cells for part in cell.split() if _NUMBER.fullmatch(part)]
        if all(_MAYBE_THOUSANDS.fullmatch(value) for value in values if "," in value):
            return "the comma could mark decimals or thousands"
        if any(_MAYBE_THOUSANDS.fullmatch(value.replace(".", ",")) for value in values if "." in value):
            return "the file has both commas and points in its numbers"
        return ""


def read_table(path: Path, *, lenient: bool = True) -> Table:
    """Read a table. Lines above the header, or above the first row with a number, are a title."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError("a spreadsheet cannot be read. Save it as CSV")
    text = read_text(path, lenient=lenient).replace("\u2212", "-").replace("\xa0", " ")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    lines = [(n, line) for n, line in lines if not re.fullmatch(r'"?sep=."?', line.strip(" "), re.IGNORECASE)]
    separator = _separator([line for _, line in lines[-_SAMPLE_LINES:]])
    rows = [(n, _cells(line, separator)) for n, line in lines]
    rows = [(n, cells) for n, cells in rows if not (cells[0].startswith(("#", "%")) and len(cells) == 1)]
    start = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells, rows[-1][1])), None)
    if start is None:
        raise InputError("holds no row of numbers")
    width = max(len(cells) for _, cells in rows[start:])
    above = rows[start - 1][1] if start else []
    untrimmed = len(_cells(dict(lines)[rows[start][0]], separator, trim=False))
    is_header = min(len(cells) for _, cells in rows[start:]) <= len(above) <= max(width, untrimmed)
    header = [normal_name(name) for name in above] if is_header else []
    for number, cells in rows[start:]:
        if header and len(cells) > len(header):
            raise InputError(f"line {number}: has {len(cells)} cells, but the header has {len(header)}")
        cells += [""] * (max(width, len(header)) - len(cells))
    return Table(header, [cells for _, cells in rows[start:]], [number for number, _ in rows[start:]])


def _is_data(cells: list[str], last_row: list[str]) -> bool:
    """Whether a row has a number and is not a title, or a header with numbers for some of its names."""
    numeric = [_is_numeric(cell) for cell in cells]
    if not any(numeric) or (len(cells) == 1 < len(last_row)):
        return False
    return numeric[0] or not (_is_numeric(last_row[0]) or normal_name(cells[0]) in ("", "uav", "slot"))


def _is_numeric(cell: str) -> bool:
    return bool(cell) and all(_NUMBER.fullmatch(part) for part in cell.split())


def _separator(lines: list[str]) -> str:
    """Tabs, semicolons and bars outrank commas, which may be decimal marks. Spaces come last."""
    for separator in "\t;|,":
        split = Counter(len(_cells(line, separator, trim=False)) > 1 for line in lines)
        if split[True] > split[False] or (split[True] == split[False] and lines and separator in lines[-1]):
            spaced = separator == "," and all(re.search(r",\d\S*\s+[-+\d]", line) for line in lines[-3:])
            return " " if spaced and _is_numeric(lines[-1]) else separator
    return " " if lines and _is_numeric(lines[-1]) and len(lines[-1].split()) > 1 else "\t"


def _cells(line: str, separator: str, *, trim: bool = True) -> list[str]:
    try:
        split = (
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error as error:
        raise InputError(f"not a table: {error}") from None
    cells = [cell.strip() for cell in split]
    while trim and len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells
