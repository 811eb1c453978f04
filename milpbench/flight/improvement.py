"""Improve a schedule by turns: powers over the whole flight, then each slot's channels."""

import time
from dataclasses import replace

import numpy as np

from milpbench.flight.powers import share_power
from milpbench.flight.problem import Schedule, evaluate_schedule
from milpbench.heuristics.baselines import null_aci_optimum
from milpbench.heuristics.local_search import improve
from milpbench.problem.arrays import Floats, Ints
from milpbench.problem.check import evaluate
from milpbench.problem.instance import Instance

_TURNS = 12
_KICKS = 10
_CONVERGED = 1e-4
# A silent link is asked for this share of the slot's highest level, to keep its weight finite.
_SILENT = 1e-7


def alternate(
    instance: Instance, schedule: Schedule, floors: Floats, rng: np.random.Generator, deadline: float
) -> Schedule:
    """A schedule that meets `floors` (S,) and is at least as good as `schedule`, which must meet them."""
    for _ in range(_TURNS):
        moved = aim_at(instance, schedule, schedule.levels, floors, rng, deadline)
        latest = share_power(instance, moved, floors, deadline)
        gain = latest.objective / schedule.objective - 1
        schedule = latest if gain > 0 else schedule
        if gain < _CONVERGED or time.perf_counter() > deadline:
            break
    return schedule


def aim_at(
    instance: Instance, start: Schedule, levels: Floats, floors: Floats, rng: np.random.Generator, deadline: float
) -> Schedule:
    """Give each slot weighted SINRs in the proportions of `levels` (S, K), as high as can be found.

    That is the slot problem with the weights alpha / level. A slot that would miss its floor gets max-min
    powers instead, or failing that stays as in `start`.
    """
    channels, powers = start.channels.copy(), start.powers_w.copy()
    for index, wanted in enumerate(levels):
        if time.perf_counter() > deadline or not wanted.max() > 0:
            continue
        slot = instance.slot(index)
        tilted = replace(slot, weights=slot.weights / np.maximum(wanted / wanted.max(), _SILENT))
        found: Ints = null_aci_optimum(tilted)[0]
        if slot.aci is not None:
            first = max(found, channels[index], key=lambda trial: evaluate(tilted, trial).objective)
            found = improve(tilted, first, rng, _KICKS, deadline)
        for solution in (evaluate(slot, found, evaluate(tilted, found).powers_w), evaluate(slot, found)):
            if solution.objective >= floors[index] * (1 - 1e-9):
                channels[index], powers[index] = solution.channels, solution.powers_w
                break
    return evaluate_schedule(instance, channels, powers)
