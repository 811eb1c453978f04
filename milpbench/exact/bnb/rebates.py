"""Lagrange multipliers for the diagram, whose paths may use one UAV many times.

A path earns a rebate for each UAV that it uses, and pays the sum of all rebates once. A real assignment
breaks even, so any rebates give a valid bound. Good ones make reusing the best UAV unprofitable.
"""

import time

import numpy as np
from scipy.optimize import minimize

from milpbench.exact.bnb.diagram import Diagram
from milpbench.kernels.jit import leaf
from milpbench.problem.arrays import Floats

# Arcs this many temperatures above the best of their state carry no weight.
_NEGLIGIBLE = 12.0


def tune_rebates(diagram: Diagram, rebates: Floats, temperatures: Floats, steps: int, deadline: float) -> Floats:
    """Rebates (K,) that raise the shortest path, by L-BFGS on a soft minimum that is cooled in stages."""
    to_go, mass = np.zeros((2, diagram.layer_start[-1]))

    def loss(scaled: Floats, temperature: float) -> tuple[float, Floats]:
        nonlocal rebates
        usage, trial = np.zeros(len(scaled) + 1), np.append(scaled * temperature, 0.0)
        bound = trial.sum() + soft_shortest_path(diagram, trial, temperature, to_go, mass, usage)
        if bound > 1 + temperature:
            rebates = trial[:-1]
            raise TimeoutError  # The target is refuted already.
        if time.perf_counter() > deadline:
            raise TimeoutError
        return -bound / temperature, usage[:-1] - 1

    try:
        for temperature in temperatures:
            options = {"maxfun": steps, "maxiter": steps, "maxcor": 20, "gtol": 0.02, "ftol": 0}
            result = minimize(loss, rebates / temperature, (temperature,), "L-BFGS-B", True, options=options)
            rebates = result.x * temperature
    except TimeoutError:
        pass
    return rebates


@leaf
def soft_shortest_path(
    diagram: Diagram, rebates: Floats, temperature: float, to_go: Floats, mass: Floats, usage: Floats
) -> float:
    """The soft minimum over all paths, of any number of UAVs, with `rebates` (K + 1,) on the arcs.

    Adds each arc's expected use to `usage` (K + 1,). `to_go` and `mass` are scratch, one for each state.
    """
    head, cost, coldness = diagram.head, diagram.cost, 1 / temperature
    to_go[-1] = mass[-1] = 0.0
    for state in range(len(head) - 1, -1, -1):
        least, total, mass[state] = np.inf, 0.0, 0.0
        for arc in range(len(rebates)):
            least = min(least, cost[state, arc] - rebates[arc] + to_go[head[state, arc]])
        for arc in range(len(rebates)):
            excess = (cost[state, arc] - rebates[arc] + to_go[head[state, arc]] - least) * coldness
            if excess < _NEGLIGIBLE:
                total += np.exp(-excess)
        to_go[state] = least - temperature * np.log(total)
    mass[0] = 1.0
    for state in range(len(head)):
        if mass[state] > 1e-7:
            for arc in range(len(rebates)):
                excess = (cost[state, arc] - rebates[arc] + to_go[head[state, arc]] - to_go[state]) * coldness
                if excess < _NEGLIGIBLE:
                    flow = mass[state] * np.exp(-excess)
                    mass[head[state, arc]] += flow
                    usage[arc] += flow
    return to_go[0]


def completion_table(diagram: Diagram, rebates: Floats) -> Floats:
    """The least cost, less `rebates` (K,), from each state to the end with exactly m more UAVs.

    Shape (states, K + 1), indexed by state and m. It is infinite where there is no such path.
    """
    table = np.full((diagram.layer_start[-1], len(rebates) + 1), np.inf)
    table[-1, 0] = 0.0
    _fill_table(diagram, rebates, table)
    return table


@leaf
def _fill_table(diagram: Diagram, rebates: Floats, table: Floats) -> None:
    uavs, channels = len(rebates), len(diagram.layer_start) - 2
    for channel in range(channels - 1, -1, -1):
        fewest, most = max(0, uavs - channel), min(uavs, channels - channel)
        for state in range(diagram.layer_start[channel], diagram.layer_start[channel + 1]):
            for left in range(fewest, most + 1):
                table[state, left] = table[diagram.head[state, uavs], left]
            for uav in range(uavs):
                cost, head = diagram.cost[state, uav] - rebates[uav], diagram.head[state, uav]
                if cost < np.inf:
                    for left in range(max(fewest, 1), most + 1):
                        table[state, left] = min(table[state, left], cost + table[head, left - 1])
