"""The `bnb` solver: rounds of growing effort, each of which tries to close the gap and else narrows it."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from milpbench.exact.bnb.progress import BEST, MARGIN, NODES, SETS, WORK, Progress, closing_target, new_progress, offer
from milpbench.exact.bnb.refutation import Effort, Refuter
from milpbench.exact.incumbent import first_incumbent
from milpbench.exact.settings import ExactSettings
from milpbench.heuristics.baselines import null_aci_optimum
from milpbench.heuristics.local_search import iterate
from milpbench.kernels.band import band_of, channels_of, occupants_of
from milpbench.kernels.cholesky import new_links, value
from milpbench.problem.instance import Slot
from milpbench.problem.solution import Solution

# These two keep memory under 500 MB: the stack takes 24 K^3 bytes, and the diagram about 32 an arc.
MAX_UAVS = 150
_MAX_ARCS = 5_000_000
# The first target of a descent is at most this far above the incumbent.
_FIRST_GAP = 0.12
# Each step of a descent aims to take this many times the work of the last.
_GROWTH = 3.0
# The work that an attempt is charged for each arc of its diagram.
_WORK_PER_ARC = 60
# With at most this many assignments (8 x 14 has 1e8), preparing the search costs more than the search.
_SMALL = 10**9
# Up to this many (12 x 25 has 2e15), the third round nearly always gives the proof, and a long descent only delays it.
_MODERATE = 10**16


class _Round(NamedTuple):
    """Local search, then an attempt at the proof, then a descent through higher targets.

    Attributes:
        kicks: Of the local search.
        effort: For the attempt at the proof.
        descent_work: In place of `effort.work` for each step of the descent. Zero means no descent.
        is_hopeful: Attempt the proof even if the last descent did not come near the incumbent.
    """

    kicks: int
    effort: Effort
    descent_work: float
    is_hopeful: bool


def bnb(slot: Slot, rng: np.random.Generator, time_limit: float, settings: ExactSettings) -> Solution:
    """The optimum with its proof or, at the time limit, the incumbent and the best bound proved."""
    deadline = time.perf_counter() + time_limit
    if slot.aci is None:
        channels, bound = null_aci_optimum(slot)
        return Solution(channels, upper_bound=bound)
    assignments = math.perm(slot.num_channels, slot.num_uavs)
    kicks = slot.num_uavs**2 // (64 if assignments <= _SMALL else 8)
    channels, bound = first_incumbent(slot, settings.start, rng, kicks, deadline)
    if slot.num_uavs > MAX_UAVS:
        return Solution(channels, upper_bound=bound, message=f"no search with more than {MAX_UAVS} UAVs")

    band, links = band_of(slot), new_links(slot.num_uavs)
    occupants = occupants_of(band, channels)
    progress = new_progress(occupants, value(band, occupants, links, bound), settings.tolerance, deadline)
    refuter, numbers, is_near = Refuter(band, progress), progress.numbers, False
    for kicks, effort, descent_work, is_hopeful in _rounds(slot, assignments):
        tries_proof = is_hopeful or is_near
        if kicks and settings.start == "local-search":
            offer(band, iterate(band, progress.occupants, rng, kicks, deadline)[0], links, progress)
        if tries_proof and bound > closing_target(progress):
            bound = min(bound, refuter.refute(closing_target(progress), effort) or bound)
        if descent_work:
            overhead = _WORK_PER_ARC * effort.width * band.noise.size
            each_step = effort._replace(work=descent_work)
            bound, is_near = _descend(refuter, progress, bound, each_step, overhead, stop_near=tries_proof)
        if bound <= closing_target(progress) or time.perf_counter() > deadline:
            break
    return Solution(
        channels_of(band, progress.occupants),
        upper_bound=float(bound * (1 + MARGIN)),
        trace=({"channel_sets": int(numbers[SETS]), "nodes": int(numbers[NODES])},),
    )


def _rounds(slot: Slot, assignments: int) -> Iterator[_Round]:
    """Rounds of growing effort, without end, for a slot with this many assignments."""
    widest = max(1, _MAX_ARCS // (slot.num_channels * (slot.num_uavs + 1)))
    is_moderate = assignments <= _MODERATE
    effort = Effort(width=min(32, widest), steps=2 if assignments <= _SMALL else 8, work=4e7)
    yield _Round(0, effort, descent_work=0, is_hopeful=True)
    effort = Effort(width=min(256, widest), steps=20, work=4e8)
    yield _Round(60, effort, descent_work=effort.work / 6 if is_moderate else effort.work, is_hopeful=True)
    for level in itertools.count():
        effort = Effort(width=min(2048 * 2**level, widest), steps=20, work=1e10 * 8**level)
        yield _Round(150 * 4**level, effort, descent_work=effort.work, is_hopeful=is_moderate and level == 0)


def _descend(
    refuter: Refuter, progress: Progress, bound: float, effort: Effort, overhead: float, stop_near: bool
) -> tuple[float, bool]:
    """Refute ever lower targets until one is too hard. The higher a target, the cheaper.

    Returns the last, and whether it stopped because of `stop_near`: within two strides of the incumbent,
    which this effort has already failed to prove and the next one probably will.
    """
    numbers, last_work = progress.numbers, overhead
    stride = 0.15 * min(bound / numbers[BEST] - 1, _FIRST_GAP)
    while bound > closing_target(progress):
        before, gap = numbers[WORK], min(bound / numbers[BEST] - 1 - stride, _FIRST_GAP)
        if stop_near and gap < stride:
            return bound, True
        proved = refuter.refute(numbers[BEST] * (1 + gap), effort)
        if proved is None:
            break
        bound, work = min(bound, proved), numbers[WORK] - before + overhead
        stride *= np.clip(np.log(_GROWTH) / np.log(max(work / last_work, 1.01)), 0.5, 1.5)
        if last_work < 2 * overhead:  # Cheap attempts say nothing of where the work will soar.
            stride = min(stride, 0.2 * gap)
        stride, last_work = max(stride, 2e-3), work
    return bound, False
