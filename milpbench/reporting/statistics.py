"""The statistics of the reports."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from milpbench.problem.arrays import Floats

RESAMPLES = 2000
_DRAWS_AT_ONCE = 2_000_000


def mean_interval(values: ArrayLike, clusters: ArrayLike) -> tuple[float, float]:
    """A 95% percentile bootstrap interval for the mean, resampling whole clusters. NaN with only one."""
    codes, _ = pd.factorize(np.asarray(clusters), sort=True)
    sums, sizes = np.bincount(codes, np.asarray(values, float)), np.bincount(codes)
    if len(sizes) < 2:
        return np.nan, np.nan
    rng, means = np.random.default_rng(0), []
    batch = max(1, _DRAWS_AT_ONCE // len(sizes))
    for start in range(0, RESAMPLES, batch):
        drawn = rng.integers(len(sizes), size=(min(batch, RESAMPLES - start), len(sizes)))
        means.append(sums[drawn].sum(axis=1) / sizes[drawn].sum(axis=1))
    low, high = np.quantile(np.concatenate(means), [0.025, 0.975])
    return float(low), float(high)


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """exp(mean(log(values + shift))) - shift."""
    return float(np.exp(np.log(np.asarray(values, float) + shift).mean()) - shift)


def performance_ratios(seconds: Floats) -> Floats:
    """Each time (problems, solvers) over the least in its row, as in Dolan and Moré's profiles.

    An unsolved problem has an infinite time, and keeps an infinite ratio.
    """
    fastest = seconds.min(axis=1, keepdims=True)
    return np.divide(seconds, fastest, out=np.full(seconds.shape, np.inf), where=np.isfinite(seconds))


def decibels(gap: ArrayLike) -> Floats:
    """A relative gap as a difference in dB. A gap of 1 is infinite."""
    with np.errstate(divide="ignore"):
        return 0.0 - 10 * np.log10(1 - np.asarray(gap, float))
