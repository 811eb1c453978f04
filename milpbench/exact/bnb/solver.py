"""The `bnb` solver: rounds of growing effort, each of which tries to close the gap and else narrows it."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from milpbench.exact.bnb.progress import BEST, MARGIN, NODES, SETS, Progress, new_progress, offer
from milpbench.exact.bnb.refutation import Effort, Refuter
from milpbench.exact.incumbent import first_incumbent
from milpbench.exact.settings import ExactSettings
from milpbench.heuristics.baselines import null_aci_optimum
from milpbench.heuristics.local_search import iterate
from milpbench.kernels.band import band_of, channels_of, occupants_of
from milpbench.kernels.cholesky import new_links, value
from milpbench.problem.instance import Slot
from milpbench.problem.solution import Solution

# These two keep memory under 500 MB: the stack takes 16 K^3 bytes, and the diagram about 32 an arc.
MAX_UAVS = 150
_MAX_ARCS = 5_000_000
_RUNGS = 3


def bnb(slot: Slot, rng: np.random.Generator, time_limit: float, settings: ExactSettings) -> Solution:
    """The optimum with its proof or, at the time limit, the incumbent and the best bound proved."""
    deadline = time.perf_counter() + time_limit
    if slot.aci is None:
        channels, bound = null_aci_optimum(slot)
        return Solution(channels, upper_bound=bound)
    channels, bound = first_incumbent(slot, settings.start, rng, slot.num_uavs**2 // 8, deadline)
    if slot.num_uavs > MAX_UAVS:
        return Solution(channels, upper_bound=bound, message=f"no search with more than {MAX_UAVS} UAVs")

    band, links = band_of(slot), new_links(slot.num_uavs)
    occupants = occupants_of(band, channels)
    progress = new_progress(occupants, value(band, occupants, links, bound), settings.tolerance, deadline)
    refuter, numbers = Refuter(band, progress), progress.numbers
    for effort in _efforts(slot):
        if bound <= numbers[BEST] * (1 + settings.tolerance) or time.perf_counter() > deadline:
            break
        if effort.kicks and settings.start == "local-search":
            offer(band, iterate(band, progress.occupants, rng, effort.kicks, deadline)[0], links, progress)
        if proved := refuter.refute(numbers[BEST] * (1 + settings.tolerance), effort):
            bound = min(bound, proved)
            break
        if effort.kicks:
            bound = _lower_bound_by_steps(refuter, progress, bound, effort)
    return Solution(
        channels_of(band, progress.occupants),
        upper_bound=float(bound * (1 + MARGIN)),
        trace=({"channel_sets": int(numbers[SETS]), "nodes": int(numbers[NODES])},),
    )


def _efforts(slot: Slot) -> Iterator[Effort]:
    widest = max(1, _MAX_ARCS // (slot.num_channels * (slot.num_uavs + 1)))
    yield Effort(kicks=0, width=min(32, widest), steps=8, work=1e7)
    for level in itertools.count():
        yield Effort(kicks=100 * 2**level, width=min(256 * 4**level, widest), steps=20, work=5e8 * 5**level)


def _lower_bound_by_steps(refuter: Refuter, progress: Progress, bound: float, effort: Effort) -> float:
    """Refute targets above the incumbent, which is cheaper, and bisect towards the least that can be."""
    failed = 0.0
    for _ in range(_RUNGS):
        gap = bound / progress.numbers[BEST] - 1
        trial = (failed + gap) / 2 if failed else min(gap / 2, 0.08)
        if trial < 1e-3:
            break
        if proved := refuter.refute(progress.numbers[BEST] * (1 + trial), effort):
            bound = min(bound, proved)
        else:
            failed = trial
    return bound
