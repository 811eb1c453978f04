"""The Null-ACI slot problem as a linear programme."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milpbench.exact.backend import SMALLEST_COEFFICIENT, Backend, dot, run
from milpbench.exact.pairs import add_assignment, chosen_channels
from milpbench.heuristics.baselines import greedy_channels
from milpbench.parameters import Settings
from milpbench.problem.arrays import Floats
from milpbench.problem.instance import Slot
from milpbench.problem.solution import Solution

# The incumbent's cost in the model's units: far above the solvers' absolute tolerances.
_UNITS = 1e4


def assignment_lp(
    backend: Backend, slot: Slot, rng: np.random.Generator, time_limit: float, settings: Settings
) -> Solution:
    """Minimise the sum of phi. If the greedy start set too coarse a scale, solve again on a better one."""
    deadline = time.perf_counter() + time_limit
    cost, uavs = slot.cost, np.arange(slot.num_uavs)
    channels, least = greedy_channels(cost), cost.min(axis=1).sum()
    while True:
        known = cost[uavs, channels].sum()
        model = _model(cost / known * _UNITS)
        outcome = run(model, backend, deadline)
        if not outcome.solved:
            break
        found = chosen_channels(model, cost.shape)
        if cost[uavs, found].sum() < known:
            channels = found
        if cost[uavs, channels].sum() > known / 10:
            least = max(least, (outcome.bound or 0.0) * known / _UNITS * (1 - 1e-9))
            break
    return Solution(channels, upper_bound=float(slot.p_max_w / least))


def _model(cost: Floats) -> Any:
    """A UAV needs only its K cheapest channels, since the others leave one of them free."""
    ranks = cost.argsort(axis=1).argsort(axis=1)
    model = pyo.ConcreteModel()
    pairs = add_assignment(model, (ranks < len(cost)) & (cost <= 2 * _UNITS), pyo.UnitInterval)
    costs = cost[tuple(np.transpose(pairs))]
    model.cost = pyo.Objective(expr=dot(costs * (costs >= SMALLEST_COEFFICIENT), model.x.values()))
    return model
