"""`flight-highs` and `flight-scip`: a checked schedule, with the Null-ACI flight bound above it."""

import time
from dataclasses import replace

import numpy as np

from milpbench.exact.backend import Backend, run
from milpbench.flight.improvement import aim_at, alternate
from milpbench.flight.model import flight_model, model_levels
from milpbench.flight.powers import share_power
from milpbench.flight.problem import FlightProblem, Schedule, evaluate_schedule
from milpbench.flight.settings import FlightSettings
from milpbench.heuristics.baselines import null_aci_optimum
from milpbench.problem.arrays import Floats
from milpbench.problem.instance import Instance
from milpbench.problem.solution import Solution

# The solvers' bound is only as good as their feasibility tolerances, so it is raised by that much.
_SLACK = 1e-6
# With ACI, the share of the time that goes to the bound.
_BOUND_SHARE = 0.4


def solve_schedule(
    backend: Backend, problem: FlightProblem, rng: np.random.Generator, time_limit: float, settings: FlightSettings
) -> Solution:
    """Never worse than the slot optima. With ACI the interval up to the bound can stay wide."""
    started, instance, floors = time.perf_counter(), problem.instance, problem.floors(settings.floor)
    deadline = started + time_limit
    if instance.aci is None:
        best, bound = _without_aci(backend, instance, floors, rng, deadline, settings.tolerance)
    else:
        relaxed = replace(instance, aci=None)
        ideal, bound = _without_aci(
            backend, relaxed, floors, rng, started + _BOUND_SHARE * time_limit, settings.tolerance
        )
        own = alternate(instance, problem.slot_optima, floors, rng, (time.perf_counter() + deadline) / 2)
        guided = aim_at(instance, own, ideal.levels, floors, rng, deadline)
        best = max(own, alternate(instance, guided, floors, rng, deadline), key=lambda found: found.objective)
    return Solution(best.channels, best.powers_w, upper_bound=bound)


def _without_aci(
    backend: Backend, instance: Instance, floors: Floats, rng: np.random.Generator, deadline: float, tolerance: float
) -> tuple[Schedule, float]:
    """Solve ever deeper relaxations, and turn each one's solution into a real schedule."""
    slots = [instance.slot(index) for index in range(instance.num_slots)]
    best = evaluate_schedule(instance, [null_aci_optimum(slot)[0] for slot in slots])
    best = alternate(instance, best, floors, rng, deadline)
    rates = instance.p_max_w / np.array([slot.cost for slot in slots])
    bound, depth, gap = _plain_bound(rates), 0, tolerance
    while best.objective < bound * (1 - tolerance) and (now := time.perf_counter()) < deadline:
        unit = best.objective
        model = flight_model(rates / unit, floors / unit, bound / unit, depth)
        outcome = run(model, backend, now + 0.9 * (deadline - now), gap)
        if outcome.bound is not None:
            bound = min(bound, outcome.bound * unit * (1 + _SLACK))
        if outcome.solved:
            aimed = aim_at(instance, best, unit * model_levels(model, floors / unit), floors, rng, deadline)
            found = alternate(instance, share_power(instance, aimed, floors, deadline), floors, rng, deadline)
            best = max(best, found, key=lambda schedule: schedule.objective)
        if depth >= instance.num_uavs:
            break
        depth, gap = min(2 * depth or 1, instance.num_uavs), 0.8 * gap
    return best, bound


def _plain_bound(rates: Floats) -> float:
    """A weighted mean of the UAVs' levels is at least the least, and at most what each slot's best pair gives."""
    best = rates.max(axis=2)
    weights = 1 / best.mean(axis=0)
    return float((best * weights).max(axis=1).mean() / weights.sum() * (1 + 1e-9))
