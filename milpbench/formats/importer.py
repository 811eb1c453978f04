"""Build an instance from a user's own tables, arrays and sweeps (docs/your-data.md)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from milpbench.errors import InputError, reading
from milpbench.formats.array_file import SUFFIXES, read_arrays
from milpbench.formats.grid import read_grid
from milpbench.formats.instance_file import VERSION
from milpbench.formats.sweep import read_sweep
from milpbench.formats.table import read_table
from milpbench.formats.text import normal_name, require_version
from milpbench.formats.units import GAIN_UNITS, POWER_UNITS, to_linear
from milpbench.parameters import number
from milpbench.problem.arrays import Floats, numeric, positive, vector
from milpbench.problem.instance import MAX_CHANNELS, Instance, require_size
from milpbench.problem.masks import aci_matrix
from milpbench.scenario.propagation import path_gain

# Each quantity's index columns, and the names that it may have in a source, with the unit that each declares.
_QUANTITIES: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {
    "frequencies": (("channel",), {"frequencies_mhz": ""}),
    "weights": (("uav",), {"weights": ""}),
    "gain": (("slot", "uav"), {"gain": "", "gain_db": "db", "loss_db": "loss_db"}),
    "positions": (("slot", "uav"), {"positions_m": ""}),
    "interference": (("slot", "uav", "channel"), {"interference": ""} | {f"interference_{u}": u for u in POWER_UNITS}),
    "p_max": ((), {f"p_max_{unit}": unit for unit in POWER_UNITS}),
    "mask": ((), {"aci": "", "mask": ""}),
}


@dataclass(frozen=True)
class ImportOptions:
    """The flags of `milpbench import` that are not data. Its help describes them."""

    name: str
    gain_unit: str | None = None
    gain_at_mhz: float | None = None
    excess_loss_db: float = 3.0
    interference_unit: str | None = None
    sweep: Path | None = None
    offset_db: float = 0.0
    width_mhz: float | None = None


@dataclass(frozen=True)
class _Given:
    """One quantity as the user gave it. `origin` names the file and the field for messages."""

    origin: str
    value: Any
    unit: str = ""

    def linear(self, flag: str | None, units: dict[str, tuple[bool, float]], default: str = "") -> Floats:
        with reading(self.origin):
            if flag and self.unit and normal_name(flag) != self.unit:
                raise InputError(f"its name says {self.unit}, but the unit was declared as {flag}")
            if not (unit := normal_name(flag or self.unit or default)):
                raise InputError(f"declare its unit: one of {', '.join(units)}")
            return positive(f"value in {unit}", to_linear(numeric("value", self.value), unit, units))


def build_instance(source: Path | None, texts: Mapping[str, str | None], options: ImportOptions) -> Instance:
    """Combine a `source` (a .mat or .npz file, or a folder of tables) with quantities given as text.

    Each text is a file name, or numbers such as `1,2,3` or `505:5:605`. It outranks the source.
    """
    given = _from_source(source) if source else {}
    given |= {name: _from_text(name, text) for name, text in texts.items() if text is not None}
    for name in ("frequencies", "p_max", "mask"):
        if name not in given:
            hint = ", or --mask null if there is no ACI" if name == "mask" else ""
            raise InputError(f"{name}: missing. Give --{name.replace('_', '-')}{hint}")
    with reading(given["frequencies"].origin):
        frequencies = vector("frequencies", positive("frequencies", given["frequencies"].value))
    steps = np.diff(np.unique(frequencies))
    width = number("width", options.width_mhz or (steps.min() if len(steps) else 5.0), above=0)
    weights = None
    if "weights" in given:
        with reading(given["weights"].origin):
            weights = vector("weights", positive("weights", given["weights"].value))
    gain = _gain(given, options, None if weights is None else len(weights))
    require_size(len(gain), gain.shape[1], len(frequencies), has_aci=False)
    interference = _interference(given, options, frequencies, width, gain.shape)
    with reading(given["mask"].origin):
        mask = given["mask"].value
        aci = (
            aci_matrix(mask if isinstance(mask, str) else np.squeeze(mask), frequencies, width)
            if np.size(mask)
            else None
        )
    budget: Any = given["p_max"].linear(None, POWER_UNITS)
    with reading(source or "import"):
        weights = np.ones(gain.shape[1]) if weights is None else weights
        return Instance(budget, frequencies, weights, gain, interference, aci, options.name)


def _from_source(source: Path) -> dict[str, _Given]:
    found: dict[str, Any]
    with reading(source):
        if source.is_dir():
            found = {normal_name(file.stem): file for file in sorted(source.iterdir()) if file.is_file()}
        elif source.suffix.lower() in SUFFIXES:
            found = read_arrays(source)
            require_version(found.get("version", VERSION) if "format" in found else VERSION, VERSION)
        else:
            source.stat()
            raise InputError("a source is a .mat file, a .npz file or a folder. Give one table by its flag")
    given: dict[str, _Given] = {}
    for quantity, (_, names) in _QUANTITIES.items():
        for name in filter(found.__contains__, names):
            if quantity in given:
                raise InputError(f"{source}: {name}: {quantity} is given twice")
            value = found[name]
            given[quantity] = (
                _from_file(quantity, value) if source.is_dir() else _Given(f"{source}: {name}", value, names[name])
            )
    return given


def _from_file(quantity: str, path: Path) -> _Given:
    """The file's name or its last column's name may declare the unit."""
    axes, names = _QUANTITIES[quantity]
    with reading(path):
        table = read_table(path)
        coordinates = [table.find(axis, f"{axis}_m") for axis in "xyz"] if quantity == "positions" else [None]
        values = read_grid(table, axes, None if None in coordinates else [c or 0 for c in coordinates])
        if quantity == "positions" and any(name.endswith(("_km", "_ft")) for name in table.header):
            raise InputError("positions: must be in metres")
    declared = [names.get(name) for name in (*table.header[-1:], normal_name(path.stem))]
    return _Given(str(path), values, next(filter(None, declared), ""))


def _from_text(quantity: str, text: str) -> _Given:
    origin = f"--{quantity.replace('_', '-')}"
    if Path(text).is_file() or re.search(r"\.[a-z]{3,4}$|/", text, re.IGNORECASE):
        return _from_file(quantity, Path(text))
    if quantity == "mask":
        return _Given(origin, text)
    digits, unit = re.split(r"(?i)\s*(?=(?:d?b?m?w?)$)", text.strip(), maxsplit=1)
    if digits.count(":") != 2:
        return _Given(origin, [number(origin, part) for part in digits.split(",")], unit.lower())
    first, step, last = (number(origin, part) for part in digits.split(":"))
    if not (step and 0 <= (last - first) / step < MAX_CHANNELS):
        raise InputError(f"{origin}: {text} must be first:step:last, with 1 to {MAX_CHANNELS:,} values")
    return _Given(origin, first + step * np.arange(int((last - first) / step + 1e-9) + 1), unit.lower())


def _gain(given: dict[str, _Given], options: ImportOptions, uavs: int | None) -> Floats:
    """c, shape (S, K). Without weights to say otherwise, a single row or column is one slot."""
    if ("gain" in given) == ("positions" in given):
        raise InputError("gain: give either --gain or --positions")
    if "gain" in given:
        origin, gain = given["gain"].origin, given["gain"].linear(options.gain_unit, GAIN_UNITS, "linear")
        gain = gain * number("gain-at-mhz", 1 if options.gain_at_mhz is None else options.gain_at_mhz, above=0) ** 2
    else:
        origin = given["positions"].origin
        with reading(origin):
            positions = numeric("positions", given["positions"].value)
            if positions.shape[-1:] != (3,):
                raise InputError("positions: wrong shape: each needs x, y and z, in metres from the ground unit")
            distances = positive("distance", np.linalg.norm(positions, axis=-1))
        gain = path_gain(distances[..., None], number("excess loss", options.excess_loss_db))
    gain = np.atleast_2d(gain.squeeze())
    if uavs and len(gain) == 1 and gain.size % uavs == 0 and (uavs == 1 or "positions" in given):
        gain = gain.reshape(-1, uavs)
    if gain.ndim != 2 or (uavs and gain.shape[1] != uavs):
        wanted = f"slots x {uavs} UAVs, as there are {uavs} weights" if uavs else "slots x UAVs"
        raise InputError(f"{origin}: wrong shape: expected {wanted}, found {' x '.join(map(str, gain.shape))}")
    return gain


def _interference(
    given: dict[str, _Given], options: ImportOptions, frequencies: Floats, width: float, size: tuple[int, ...]
) -> Floats:
    """sigma in W, shape (S, K, N). What is given once for all slots or all UAVs is repeated."""
    (slots, uavs), channels = size, len(frequencies)
    if ("interference" in given) == (options.sweep is not None):
        raise InputError("interference: give either --interference or --sweep")
    if options.sweep:
        levels = read_sweep(
            options.sweep, frequencies, width, number("offset", options.offset_db, least=-300, most=300)
        )
        return np.broadcast_to(levels, (slots, uavs, channels))
    values = given["interference"].linear(options.interference_unit, POWER_UNITS).squeeze()
    full = slots, uavs, channels
    readings = [(full, full), ((slots * uavs, channels), full), (full[1:], full[1:]), (full[2:], full[2:]), ((), ())]
    for found, meant in readings:
        if values.shape == tuple(length for length in found if length != 1):
            return np.broadcast_to(values.reshape(meant), full)
    raise InputError(
        f"{given['interference'].origin}: wrong shape: expected {channels} channels, {uavs} UAVs x {channels}, "
        f"or {slots} slots x {uavs} x {channels}; found {' x '.join(map(str, values.shape))}"
    )
