"""Delimited text as people save it: any common separator, decimal commas, titles, blank rows."""

import csv
import itertools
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
_MISSING = re.compile(r"n/?a|null|none|-+|#[a-z/0]+[!?]?|.*\s[+-]?\d+[.,]\d+", re.IGNORECASE)
_UNITS = {"", "w", "mw", "db", "dbm", "dbw", "hz", "khz", "mhz", "ghz", "m", "km", "s"}
# Typographic and full-width forms of the signs that numbers are written with.
_PLAIN = str.maketrans("\u2212\xa0\uff0b\uff0d\uff0e", "- +-.")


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

    def value_columns(self) -> list[int]:
        """All but the named columns that hold no number, such as remarks, and a nameless index."""
        columns = range(len(self.rows[0]))
        if not self.header:
            return list(columns)
        return [c for c in columns if (c or self.header[0]) and any(_is_numeric(cells[c]) for cells in self.rows)]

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
        raise self.error(row, column, cause)

    def error(self, row: int, column: int, cause: str) -> InputError:
        """An error that names a cell by its line and column."""
        name = self.header[column] if self.header else ""
        return InputError(f"line {self.lines[row]}, {name or f'column {column + 1}'}: {cause}")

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
    text = read_text(path, lenient=lenient).translate(_PLAIN)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    lines = [(n, line) for n, line in lines if not re.fullmatch(r'"?sep=."?', line.strip(" "), re.IGNORECASE)]
    separator = _separator([line for _, line in lines[-_SAMPLE_LINES:]])
    rows = [(n, _cells(line, separator)) for n, line in lines]
    rows = [(n, cells) for n, cells in rows if not re.match(r"[#%]+( |$)", cells[0]) or len(cells) > 1]
    starts = (
        index
        for index, (_, cells) in enumerate(rows)
        if _is_data(cells, rows[index - 1][1] if index else [], rows[index + 1 : index + 4])
    )
    start = next(starts, None)
    if start is None:
        raise InputError("holds no row of numbers")
    widths = [len(cells) for _, cells in rows[start:]]
    width, names = max(widths), _names([cells for _, cells in rows[:start]])
    untrimmed = len(_cells(dict(lines)[rows[start][0]], separator, trim=False))
    header = names if min(widths) <= len(names) <= max(width, untrimmed) else []
    for number, cells in rows[start:]:
        if header and len(cells) > len(header):
            raise InputError(f"line {number}: has {len(cells)} cells, but the header has {len(header)}")
        cells += [""] * (max(width, len(header)) - len(cells))
    return Table(header, [cells for _, cells in rows[start:]], [number for number, _ in rows[start:]])


def _is_data(cells: list[str], above: list[str], below: list[tuple[int, list[str]]]) -> bool:
    """Whether the data start at this row. In doubt they do: a bad cell is then an error, and no row is lost."""
    if len(cells) == 1:
        alone = all(len(row) == 1 for _, row in below[-1:])
        return alone and (_is_numeric(cells[0]) or bool(_MISSING.fullmatch(cells[0])))
    if not any(map(_is_numeric, cells)):
        return False
    if _is_numeric(cells[0]) or not below:
        return True
    # Column names may be numbers, if the first column numbers or names the rows. Under a full row
    # of names, though, a blank first cell is a missing index.
    firsts = [row[0] for _, row in below]
    counts = all(first.isdecimal() for first in firsts) and set(np.diff([int(first) for first in firsts])) <= {1}
    is_header = normal_name(cells[0]) in ("uav", "slot") or (not cells[0] and counts and len(above) < len(cells))
    return not is_header and (len(cells) >= len(below[-1][1]) or not _is_numeric(firsts[-1]))


def _names(above: list[list[str]]) -> list[str]:
    """The names in the last of the rows above the data, or in the last two if one holds only units."""
    upper, names = ([normal_name(cell) for cell in cells] for cells in [[], [], *above][-2:])
    if len(upper) >= len(names) and set(names) <= _UNITS:
        pairs = itertools.zip_longest(upper, names, fillvalue="")
        return [name if name.endswith(f"_{unit}") else normal_name(f"{name} {unit}") for name, unit in pairs]
    return names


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
