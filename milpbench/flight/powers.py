"""Share out the power over a whole flight, with the channels fixed."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from milpbench.flight.problem import Schedule, evaluate_schedule
from milpbench.problem.arrays import Floats, Ints
from milpbench.problem.instance import Instance
from milpbench.problem.powers import couplings, optimal_powers

_STEPS = 40
_CONVERGED = 1e-5


def share_power(instance: Instance, start: Schedule, floors: Floats, deadline: float) -> Schedule:
    """A schedule on the same channels that is at least as good as `start`, which must meet `floors` (S,).

    Without ACI the SINRs are linear in the powers, so one LP gives the best powers. With ACI it is a local
    search by successive LPs in a trust region. The floors are linear either way.
    """
    links = _Links(instance, start.channels, floors)
    shares, value, radius = start.powers_w / instance.p_max_w, start.objective, 1.0
    for _ in range(1 if instance.aci is None else _STEPS):
        if time.perf_counter() > deadline:
            break
        trial, promised = links.linear_step(shares, value, radius)
        reached = links.levels(trial).mean(axis=0).min()
        if promised <= value * (1 + _CONVERGED) and reached <= value:
            break
        agreement = (reached - value) / max(promised - value, 1e-300)
        radius = min(1.0, 2 * radius) if agreement > 0.6 else radius if agreement > 0.2 else radius / 3
        if reached > value:
            shares, value = trial, reached
    return evaluate_schedule(instance, start.channels, shares * instance.p_max_w)


class _Links:
    """level[s] = y[s] / (crosstalk[s] y[s] + noise[s]), where y (S, K) is the shares of the budget."""

    def __init__(self, instance: Instance, channels: Ints, floors: Floats) -> None:
        slots = [(instance.slot(index), row) for index, row in enumerate(channels)]
        self.crosstalk, self.noise = map(np.array, zip(*(couplings(*slot) for slot in slots), strict=True))
        self.balanced = np.array([optimal_powers(*slot) for slot in slots]) / instance.p_max_w
        self.floors, self.is_linear = floors[:, None], instance.aci is None

    def disturbance(self, shares: Floats) -> Floats:
        return np.einsum("skm,sm->sk", self.crosstalk, shares) + self.noise

    def levels(self, shares: Floats) -> Floats:
        return shares / self.disturbance(shares)

    def linear_step(self, shares: Floats, scale: float, radius: float) -> tuple[Floats, float]:
        """The best shares under a linear model of the levels, and the objective that the model promises."""
        (slots, uavs), heard = shares.shape, self.disturbance(shares)
        slopes = (np.eye(uavs) - (shares / heard)[..., None] * self.crosstalk) / heard[..., None] / (slots * scale)
        offset = (shares / heard).mean(axis=0) / scale - np.einsum("skm,sm->k", slopes, shares)
        # Each floor's row is in units of the link's max-min share, which can be tiny.
        floor_rows = (self.floors[..., None] * self.crosstalk - np.eye(uavs)) / self.balanced[..., None]
        rows = sparse.block_array(
            [
                [-np.hstack(list(slopes)), np.ones((uavs, 1))],
                [sparse.block_diag([np.ones((1, uavs))] * slots), None],
                [sparse.block_diag([sparse.coo_array(block) for block in floor_rows]), None],
            ]
        )
        limits = np.concatenate([offset, np.ones(slots), (-self.floors * self.noise / self.balanced).ravel()])
        reach = 1.0 if self.is_linear else radius * (shares + self.balanced / 4)
        bounds = np.column_stack([np.maximum(shares - reach, 0).ravel(), (shares + reach).ravel()])
        result = linprog(np.append(np.zeros(shares.size), -1), rows, limits, bounds=[*bounds, (0, None)])
        if not result.success:
            return shares, 0.0
        return self._repaired(np.maximum(result.x[:-1].reshape(shares.shape), 0)), -result.fun * scale

    def _repaired(self, shares: Floats) -> Floats:
        """Undo the LP's tolerances, by blending in just enough of the max-min powers, which meet the floor."""
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
        short = np.maximum(self.floors * self.disturbance(shares) - shares, 0)
        spare = np.maximum(self.balanced - self.floors * self.disturbance(self.balanced), 1e-300)
        blend = (short / (short + spare)).max(axis=1, keepdims=True)
        return (1 - blend) * shares + blend * self.balanced
