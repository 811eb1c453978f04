"""The solution that an exact solver starts from."""

import numpy as np

from milpbench.heuristics.baselines import null_aci_optimum
from milpbench.heuristics.local_search import improve
from milpbench.problem.arrays import Ints
from milpbench.problem.instance import Slot


def first_incumbent(
    slot: Slot, start: str, rng: np.random.Generator, kicks: int, deadline: float
) -> tuple[Ints, float]:
    """Channels (K,) from the heuristic named by `start`, and the Null-ACI upper bound."""
    channels, bound = null_aci_optimum(slot)
    if start == "random":
        channels = rng.permutation(slot.num_channels)[: slot.num_uavs]
    elif start == "local-search" and slot.aci is not None:
        channels = improve(slot, channels, rng, kicks, deadline)
    return channels, bound
