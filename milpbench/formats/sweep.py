"""Interference on each channel, from a spectrum sweep."""

import re
from pathlib import Path

import numpy as np

from milpbench.errors import InputError, reading
from milpbench.formats.table import Table, read_table
from milpbench.problem.arrays import Floats, positive
from milpbench.scenario.propagation import watts

_MHZ_IN = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
_RTL_START, _RTL_STOP, _RTL_STEP, _RTL_LEVELS = 2, 3, 4, 6


def read_sweep(path: Path, frequencies_mhz: Floats, width_mhz: float, offset_db: float) -> Floats:
    """The mean linear power of the readings within each channel, in W, shape (N,).

    A level plus `offset_db` is taken as dBm. The file is rtl_power's, or two columns: frequency and level.
    A level of NaN, which rtl_power writes for a failed reading, is left out.
    """
    with reading(path):
        table = read_table(path)
        if len(table.rows[0]) > _RTL_LEVELS:
            at_mhz, levels = _rtl_power(table)
        elif len(table.value_columns()) == 2:
            at_mhz, levels = _two_columns(table, frequencies_mhz)
        else:
            found = len(table.value_columns())
            raise InputError(f"has {found} column(s) of numbers. A sweep has two (frequency, level), or is rtl_power's")
        power = np.empty(len(frequencies_mhz))
        for channel, centre in enumerate(frequencies_mhz):
            inside = (at_mhz >= centre - width_mhz / 2) & (at_mhz < centre + width_mhz / 2) & ~np.isnan(levels)
            if not inside.any():
                raise InputError(
                    f"no reading within the channel at {centre:g} MHz; "
                    f"the sweep covers {at_mhz.min():g} to {at_mhz.max():g} MHz"
                )
            power[channel] = watts(np.minimum(levels[inside] + offset_db, 1e3)).mean()
    return power


def _rtl_power(table: Table) -> tuple[Floats, Floats]:
    """Each bin's centre in MHz, and its level. rtl_power repeats a row's last level, which is left out."""
    starts, stops, steps = (table.numbers(column) for column in (_RTL_START, _RTL_STOP, _RTL_STEP))
    centres, levels = [], []
    for row, cells in enumerate(table.rows):
        given = [cell for cell in cells[_RTL_LEVELS:] if cell]
        bins = (stops[row] - starts[row]) / steps[row] if steps[row] > 0 else np.nan
        if not (0.5 <= bins < np.inf and len(given) <= bins + 2):
            raise InputError(f"line {table.lines[row]}: start, stop and step do not fit its {len(given)} levels")
        for index, cell in enumerate(given[: round(bins)]):
            centres.append((starts[row] + (index + 0.5) * steps[row]) / 1e6)
            levels.append(table.number(row, _RTL_LEVELS + index, cell))
    return np.array(centres), np.array(levels)


def _two_columns(table: Table, frequencies_mhz: Floats) -> tuple[Floats, Floats]:
    """The frequency's unit is in the header, or else is the only one that reaches the channels."""
    first, second = table.value_columns()
    if table.header and re.search("freq|hz", table.header[second]):
        first, second = second, first
    frequency, levels = positive("frequency", table.numbers(first)), table.numbers(second)
    if table.header and re.search(r"(^|_)(m?w|dbw|db[uμm]v)$", table.header[second]):
        raise InputError(f"{table.header[second]}: levels must be in dBm, or in dB with an offset")
    named = [unit for unit in _MHZ_IN if table.header and unit in table.header[first].split("_")]
    middle = np.median(frequencies_mhz)
    units = named or [unit for unit, size in _MHZ_IN.items() if frequency.min() <= middle / size <= frequency.max()]
    if len(units) > 1:
        raise InputError(f"frequency: could be in {' or '.join(units)}. Add a header such as 'frequency_mhz,dbm'")
    return frequency * _MHZ_IN[units[0] if units else "mhz"], levels
