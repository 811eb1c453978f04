"""A relaxed decision diagram of the band: every assignment is a path that costs at most its T.

Layer n decides who takes channel n. A state is what the Cholesky elimination of the channels so far
adds to the next few: to their couplings, their prices and their noises. All later costs rise with
each of those numbers, so replacing similar states by their entrywise minimum keeps a lower bound.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milpbench.exact.bnb.progress import MARGIN
from milpbench.kernels.band import Band
from milpbench.kernels.jit import leaf
from milpbench.problem.arrays import Floats, Ints

# How many channels ahead a state looks. Leakage beyond that is dropped, which only lowers costs.
_AHEAD = 4
# A state's entries: the cheapest way in, then price, noise and coupling increments.
_SPENT, _PRICE, _NOISE, _COUPLING = 0, 1, 1 + _AHEAD, 1 + 2 * _AHEAD
_STATE_SIZE = _COUPLING + _AHEAD * _AHEAD
# States are merged only if they agree on which of the last few channels are used.
_BITS = 2


class Diagram(NamedTuple):
    """States are numbered layer by layer. State 0 is the root and the last is the only end.

    Attributes:
        layer_start: The first state of each layer, shape (N + 2,).
        head: Where each arc leads, shape (states, K + 1). Arc k gives the channel to UAV k,
            and arc K leaves it empty.
        cost: Each arc's share of the budget, same shape. It is infinite for an impossible arc.
    """

    layer_start: Ints
    head: NDArray[np.int32]
    cost: Floats


def build_diagram(band: Band, gamma: float, width: int, by_noise: bool, deadline: float) -> Diagram | None:
    """The diagram at `gamma` with at most `width` states a layer, or None if `deadline` passes.

    States with similar couplings are merged. With `by_noise`, their prices and noises must be similar too.
    """
    uavs, channels = band.noise.shape
    leak = np.pad(band.leak, (0, _AHEAD))
    typical = np.pad([band.price, np.median(band.noise, axis=0)], ((0, 0), (0, _AHEAD + 1)), "edge")
    states, patterns = np.zeros((1, _STATE_SIZE)), np.zeros(1, np.int64)
    starts, heads, costs = [0, 1], [], []
    resolution = 0.1
    for channel in range(channels):
        if time.perf_counter() > deadline:
            return None
        successors = np.empty((len(states) * (uavs + 1), _STATE_SIZE))
        cost, traits = np.empty((len(states), uavs + 1)), np.empty((len(successors), 3))
        _expand(band, leak[channel, channel + 1 : channel + 1 + _AHEAD], channel, gamma, states, successors, cost)
        _describe(successors, typical, channel + 1, gamma / band.weights.max(), traits)
        alive = np.flatnonzero(np.isfinite(cost.ravel()))
        used = np.arange(uavs + 1) < uavs
        extended = ((2 * patterns[:, None] + used) % 2**_BITS).ravel()[alive]
        room = width if channel < channels - 1 else 1
        groups, resolution = _group(traits[alive, : 3 if by_noise else 1], extended, room, resolution)
        states = np.full((groups.max() + 1, _STATE_SIZE), np.inf)
        _merge(successors, alive, groups, states)
        patterns = np.zeros(len(states), np.int64)
        patterns[groups] = extended
        head = np.full(cost.shape, starts[-1], np.int32)
        head.ravel()[alive] += groups.astype(np.int32)
        heads.append(head)
        costs.append(cost)
        starts.append(starts[-1] + len(states))
    return Diagram(np.array(starts), np.concatenate(heads), np.concatenate(costs))


@leaf
def _expand(
    band: Band, leak: Floats, channel: int, gamma: float, states: Floats, successors: Floats, cost: Floats
) -> None:
    """One step of Cholesky elimination for each state and arc. `leak` is W to the channels ahead."""
    uavs = len(band.weights)
    for index in range(len(states)):
        state = states[index]
        for arc in range(uavs + 1):
            inverse_pivot = u = q = 0.0
            if arc < uavs:
                pivot = band.weights[arc] / gamma - state[_COUPLING]
                inverse_pivot = 1 / pivot if pivot > 0 else np.inf
                u, q = band.price[channel] + state[_PRICE], band.noise[arc, channel] + state[_NOISE]
            after = successors[index * (uavs + 1) + arc]
            cost[index, arc] = u * q * inverse_pivot
            after[_SPENT] = state[_SPENT] + cost[index, arc]
            if arc < uavs and not after[_SPENT] <= 1 + MARGIN:
                cost[index, arc] = np.inf
            for i in range(_AHEAD):
                carried = i + 1 < _AHEAD
                multiplier = (leak[i] + (state[_COUPLING + i + 1] if carried else 0.0)) * inverse_pivot
                after[_PRICE + i] = multiplier * u + (state[_PRICE + i + 1] if carried else 0.0)
                after[_NOISE + i] = multiplier * q + (state[_NOISE + i + 1] if carried else 0.0)
                for j in range(_AHEAD):
                    coupling = leak[j] + (state[_COUPLING + j + 1] if j + 1 < _AHEAD else 0.0)
                    old = state[_COUPLING + (i + 1) * _AHEAD + j + 1] if max(i, j) + 1 < _AHEAD else 0.0
                    after[_COUPLING + i * _AHEAD + j] = multiplier * coupling + old


@leaf
def _describe(states: Floats, typical: Floats, channel: int, inverse_diagonal: float, traits: Floats) -> None:
    """Three numbers for each state, on scales where equal differences matter about equally."""
    for index in range(len(states)):
        coupling = price = noise = 0.0
        for i in range(_AHEAD):
            coupling += states[index, _COUPLING + i * _AHEAD + i] * inverse_diagonal
            price += states[index, _PRICE + i] / typical[0, channel + i]
            noise += states[index, _NOISE + i] / typical[1, channel + i]
        traits[index, 0] = coupling / (1 + coupling / 2)
        traits[index, 1] = np.log(1 + price)
        traits[index, 2] = np.log(1 + noise)


def _group(traits: Floats, patterns: Ints, width: int, resolution: float) -> tuple[Ints, float]:
    """Number the cells of a grid on `traits`, coarsened until at most `width` are in use.

    Returns each state's cell, and the resolution to try first on the next layer.
    """
    while width >= 2**_BITS and resolution < 1e4:
        cells = np.minimum(traits / resolution, 2**18 - 1).astype(np.int64)
        keys = cells @ np.array([2**44, 2**26, 2**8])[: traits.shape[1]] + patterns
        distinct, groups = np.unique(keys, return_inverse=True)
        crowding = (len(distinct) / width) ** (1 if traits.shape[1] == 1 else 0.5)
        if crowding <= 1:
            return groups, max(resolution * max(crowding / 0.9, 0.3), 1e-5)
        resolution *= 1.07 * crowding
    return np.zeros(len(traits), np.int64), 1.0


@leaf
def _merge(successors: Floats, alive: Ints, groups: Ints, states: Floats) -> None:
    for index in range(len(alive)):
        for entry in range(_STATE_SIZE):
            states[groups[index], entry] = min(states[groups[index], entry], successors[alive[index], entry])
