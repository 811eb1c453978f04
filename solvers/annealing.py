"""Simulated annealing. Set its parameters as in: --solver 'solvers/annealing.py[steps=5000]'"""

import time

import numpy as np
from numpy.typing import ArrayLike

from milpbench import Slot, evaluate


def solve(
    slot: Slot, rng: np.random.Generator, time_limit: float, steps: int = 1000, heat: float = 0.05
) -> tuple[ArrayLike, ArrayLike]:
    deadline, uavs = time.perf_counter() + time_limit, slot.num_uavs
    order = rng.permutation(slot.num_channels)  # The first K entries are the UAVs' channels; the rest are free.
    best = current = evaluate(slot, order[:uavs])
    for temperature in np.geomspace(heat, heat / 100, steps):
        if time.perf_counter() > deadline:
            break
        swapped, pair = order.copy(), [rng.integers(uavs), rng.integers(slot.num_channels)]
        swapped[pair] = order[pair[::-1]]
        trial = evaluate(slot, swapped[:uavs])
        if np.log(current.objective / trial.objective) < temperature * rng.exponential():
            order, current = swapped, trial
        if current.objective > best.objective:
            best = current
    return best.channels, best.powers_w
