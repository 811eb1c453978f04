"""What one attempt to refute a target shares between its two levels of search."""

from typing import NamedTuple

import numpy as np

from milpbench.kernels.band import Band
from milpbench.kernels.cholesky import Links, load_links, need, value
from milpbench.kernels.jit import compiled, leaf, now
from milpbench.problem.arrays import Floats, Ints

# A node is pruned only if its bound exceeds 1 by this share of the magnitudes that went into it,
# and the final bound is raised by the same share. See "Rounding" in docs/bnb.md.
MARGIN = 1e-9
_CLOCK_PERIOD = 3e5

TARGET, BEST, TOLERANCE, DEADLINE, WORK, WORK_LIMIT, NEXT_CLOCK, SETS, NODES = range(9)


class Progress(NamedTuple):
    """Mutable state for compiled code.

    Attributes:
        numbers: Indexed by the constants above. TARGET is the gamma to refute; it only rises. BEST is
            the incumbent's value. WORK counts inner-loop steps, so that effort does not depend on the clock.
        occupants: The incumbent, shape (N,).
    """

    numbers: Floats
    occupants: Ints


def new_progress(occupants: Ints, best: float, tolerance: float, deadline: float) -> Progress:
    """Start from an incumbent (N,) of value `best`, with the target just above it."""
    numbers = np.zeros(9)
    numbers[[TARGET, BEST, TOLERANCE]] = best * (1 + tolerance), best, tolerance
    numbers[[DEADLINE, WORK_LIMIT]] = deadline, np.inf
    return Progress(numbers, occupants.copy())


def closing_target(progress: Progress) -> float:
    """The target whose refutation proves the incumbent optimal, to the tolerance."""
    return float(progress.numbers[BEST] * (1 + progress.numbers[TOLERANCE]))


@compiled
def must_stop(numbers: Floats) -> bool:
    """Whether the work or the time has run out."""
    if numbers[WORK] >= numbers[NEXT_CLOCK]:
        if now() > numbers[DEADLINE]:
            return True
        numbers[NEXT_CLOCK] = numbers[WORK] + _CLOCK_PERIOD
    return numbers[WORK] > numbers[WORK_LIMIT]


@leaf
def offer(band: Band, occupants: Ints, links: Links, progress: Progress) -> None:
    """Keep an assignment (N,) if it beats the incumbent. Afterwards it does not reach the target."""
    numbers = progress.numbers
    load_links(band, occupants, links)
    if need(band, links, numbers[BEST] * (1 + MARGIN), 1.0) > 1:
        return
    numbers[BEST] = max(numbers[BEST], value(band, occupants, links, numbers[BEST]))
    for channel in range(len(occupants)):
        progress.occupants[channel] = occupants[channel]
    numbers[TARGET] = max(numbers[TARGET], numbers[BEST] * (1 + numbers[TOLERANCE]))
    while need(band, links, numbers[TARGET], 1.0) <= 1:
        numbers[TARGET] *= 1 + numbers[TOLERANCE]
