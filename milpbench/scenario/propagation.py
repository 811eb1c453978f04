"""Free-space path loss, and decibels."""

from typing import Any

import numpy as np

from milpbench.problem.arrays import Floats


def from_db(level_db: Any) -> Any:
    """A power ratio, or an array of them, from decibels."""
    return 10.0 ** (level_db / 10)


def watts(level_dbm: Any) -> Any:
    """A power in W, or an array of them, from dBm."""
    return from_db(level_dbm - 30)


def path_gain(offsets_m: Floats, excess_loss_db: float | Floats) -> Floats:
    """c = 10^(-(32.4 + eta) / 10) / d^2 with d in km, for offsets (..., 3) in m: shape (...)."""
    return from_db(-(32.4 + excess_loss_db)) / np.sum((offsets_m / 1000) ** 2, axis=-1)
