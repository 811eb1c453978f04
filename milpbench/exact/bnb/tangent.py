"""The tangent bound on a fixed set of channels: a linear assignment whose optimum is at most T.

T = sum of h + R, where R is convex in the logarithms of the occupants' weights and noises. Any tangent
of R is valid. A good one touches at a mix of assignments, found by Frank-Wolfe steps.
"""

from typing import NamedTuple

import numpy as np

from milpbench.kernels.band import Band
from milpbench.kernels.cholesky import Links, balance, new_links, substitute_back, substitute_forward
from milpbench.kernels.jit import leaf
from milpbench.problem.arrays import Floats, Ints


import os
_TRIES=int(os.environ.get("TRIES",5))
_FLAT=float(os.environ.get("FLAT",.2))
_FIRST=float(os.environ.get("FIRST",2))

class Tangent(NamedTuple):
    """Tables for a slot, and the current tangent on K channels. Index i counts those channels.

    Attributes:
        log_weights: log alpha, (K,).
        log_noise: log nu, (K, N).
        alone: h / gamma = g nu / alpha, the budget share of a link without neighbours, (K, N).
        links: The point of contact. `links.channel` is the set of channels.
        at_log_weight, at_log_noise: The logarithms of that point, each (K,).
        weight_slope, noise_slope: dR / d log(gamma / alpha_i) and dR / d log nu_i, each (K,).
        scratch: (4, K).
    """

    log_weights: Floats
    log_noise: Floats
    alone: Floats
    links: Links
    at_log_weight: Floats
    at_log_noise: Floats
    weight_slope: Floats
    noise_slope: Floats
    scratch: Floats


def new_tangent(band: Band) -> Tangent:
    """The tables for `band`, with no point of contact yet."""
    count = len(band.weights)
    alone = band.price * band.noise / band.weights[:, None]
    at_log_weight, at_log_noise, weight_slope, noise_slope = np.zeros((4, count))
    return Tangent(
        np.log(band.weights),
        np.log(band.noise),
        alone,
        new_links(count),
        at_log_weight,
        at_log_noise,
        weight_slope,
        noise_slope,
        np.zeros((4, count)),
    )


@leaf
def touch(band: Band, tangent: Tangent, mix: Floats, guess: float) -> tuple[float, float, float]:
    """Take the tangent at `mix` (K channels, K UAVs), whose rows sum to 1.

    It touches at about the gamma where the mix spends the whole budget, which makes it a supporting
    plane of the feasible region. Returns that gamma, R there, and dT / d log gamma there.
    """
    links, excess = tangent.links, 0.0
    for i in range(len(mix)):
        channel, log_weight, log_noise = links.channel[i], 0.0, 0.0
        for uav in range(len(mix)):
            log_weight += mix[i, uav] * tangent.log_weights[uav]
            log_noise += mix[i, uav] * tangent.log_noise[uav, channel]
            excess += mix[i, uav] * tangent.alone[uav, channel]
        tangent.at_log_weight[i], tangent.at_log_noise[i] = log_weight, log_noise
        links.weight[i], links.noise[i] = np.exp(log_weight), np.exp(log_noise)
        excess -= band.price[channel] * links.noise[i] / links.weight[i]
    gamma, rest = balance(band, links, guess, max(excess, 0.0), 1e-5)
    steepness = max(excess, 0.0) * gamma
    for i in range(len(mix)):
        own = gamma * band.price[links.channel[i]] * links.noise[i] / links.weight[i]
        visits = links.u[i] * links.q[i] * links.weight[i] / gamma
        tangent.weight_slope[i] = visits - own
        tangent.noise_slope[i] = links.u[i] * links.noise[i] - own
        rest -= own
        steepness += visits
    return gamma, rest, steepness


@leaf
def pair_cost(tangent: Tangent, i: int, uav: int, target: float, log_ratio: float) -> float:
    """The term of `uav` on the i-th channel. `log_ratio` is log(target / the gamma of contact).

    For any assignment, R at the point of contact plus its K terms is at most its T at `target`.
    """
    channel = tangent.links.channel[i]
    return (
        target * tangent.alone[uav, channel]
        + tangent.weight_slope[i] * (log_ratio + tangent.at_log_weight[i] - tangent.log_weights[uav])
        + tangent.noise_slope[i] * (tangent.log_noise[uav, channel] - tangent.at_log_noise[i])
    )


@leaf
def step_towards(band: Band, tangent: Tangent, mix: Floats, vertex: Ints, gamma: float, steepness: float) -> float:
    """Move `mix` to about the best point on the line to the assignment `vertex` (K,); return its gamma.

    Only the strength of the next tangent depends on this, never its validity.
    """
    links, linear, linear_change = tangent.links, 0.0, 0.0
    weight_change, noise_change = tangent.scratch[0], tangent.scratch[1]
    rise = 0.0
    for i in range(len(mix)):
        weight_change[i] = tangent.log_weights[vertex[i]] - tangent.at_log_weight[i]
        noise_change[i] = tangent.log_noise[vertex[i], links.channel[i]] - tangent.at_log_noise[i]
        linear_change += tangent.alone[vertex[i], links.channel[i]]
        rise += tangent.weight_slope[i] * weight_change[i] - tangent.noise_slope[i] * noise_change[i]
        for uav in range(len(mix)):
            linear += mix[i, uav] * tangent.alone[uav, links.channel[i]]
    linear_change -= linear
    low, low_slope = 0.0, (rise - gamma * linear_change) / steepness
    if not low_slope > 0:
        return gamma
    first_slope = low_slope
    high, high_slope, length = 1.0, 0.0, min(1.0, _FIRST * low_slope)
    for attempt in range(_TRIES):
        excess = linear + length * linear_change
        for i in range(len(mix)):
            links.weight[i] = np.exp(tangent.at_log_weight[i] + length * weight_change[i])
            links.noise[i] = np.exp(tangent.at_log_noise[i] + length * noise_change[i])
            excess -= band.price[links.channel[i]] * links.noise[i] / links.weight[i]
        gamma, _ = balance(band, links, gamma, max(excess, 0.0), 1e-4)
        rise, steepness = -gamma * linear_change, max(excess, 0.0) * gamma
        for i in range(len(mix)):
            own = gamma * band.price[links.channel[i]] * links.noise[i] / links.weight[i]
            visits = links.u[i] * links.q[i] * links.weight[i] / gamma
            rise += (visits - own) * weight_change[i] - (links.u[i] * links.noise[i] - own) * noise_change[i]
            steepness += visits
        slope = rise / steepness
        if abs(slope) < _FLAT * first_slope or (slope > 0 and length == 1) or attempt == _TRIES - 1:
            break
        if slope > 0:
            low, low_slope = length, slope
        else:
            high, high_slope = length, slope
        if high_slope < 0:
            length = low + (high - low) * low_slope / (low_slope - high_slope)
        else:
            length = min(1.0, 3 * length)
    for i in range(len(mix)):
        for uav in range(len(mix)):
            mix[i, uav] *= 1 - length
        mix[i, vertex[i]] += length
    return gamma
