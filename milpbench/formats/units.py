"""The units in which users may declare powers and gains."""

import numpy as np

from milpbench.errors import unknown
from milpbench.problem.arrays import Floats
from milpbench.scenario.propagation import from_db

# For each unit: whether it is in decibels, and the linear value of its reference.
POWER_UNITS = {"w": (False, 1.0), "mw": (False, 1e-3), "dbm": (True, 1e-3), "dbw": (True, 1.0)}
GAIN_UNITS = {"linear": (False, 1.0), "db": (True, 1.0), "loss_db": (True, 1.0)}


def to_linear(values: Floats, unit: str, units: dict[str, tuple[bool, float]]) -> Floats:
    """Powers in W or a linear gain. A path loss, `loss_db`, is the gain in dB with its sign turned."""
    if unit not in units:
        raise unknown("unit", unit, units)
    in_decibels, reference = units[unit]
    with np.errstate(over="ignore"):
        return reference * (from_db(-values if unit == "loss_db" else values) if in_decibels else values)
