"""Space the channels in use evenly over the band, then give each to the UAV that it suits best."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from milpbench import Slot


def solve(slot: Slot, rng: np.random.Generator, time_limit: float) -> ArrayLike:
    ranks = np.linspace(0, slot.num_channels - 1, slot.num_uavs).round().astype(int)
    used = np.argsort(slot.frequencies_mhz)[ranks]
    _, picks = linear_sum_assignment(slot.cost[:, used])
    return used[picks]
