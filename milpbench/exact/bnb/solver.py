"""The `bnb` solver: rounds of growing effort, each of which tries to close the gap and else narrows it."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from milpbench.exact.bnb.progress import BEST, MARGIN, NODES, SETS, Progress, closing_target, new_progress, offer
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
# Targets are tried this far above the incumbent: at first, then as a share of the gap, and at least.
_FIRST_STEP, _STEP, _LAST_STEP = 0.16, 0.6, 0.005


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
        if effort.kicks and settings.start == "local-search":
            offer(band, iterate(band, progress.occupants, rng, effort.kicks, deadline)[0], links, progress)
        bound = _narrow(refuter, progress, bound, effort)
        if bound <= closing_target(progress) or time.perf_counter() > deadline:
            break
    return Solution(
        channels_of(band, progress.occupants),
        upper_bound=float(bound * (1 + MARGIN)),
        trace=({"channel_sets": int(numbers[SETS]), "nodes": int(numbers[NODES])},),
    )


def _efforts(slot: Slot) -> Iterator[Effort]:
    widest = max(1, _MAX_ARCS // (slot.num_channels * (slot.num_uavs + 1)))
    yield Effort(kicks=0, width=min(32, widest), steps=8, work=4e7, closing_first=True, setbacks=1)
    yield Effort(kicks=60, width=min(256, widest), steps=20, work=4e8, closing_first=True, setbacks=2)
    for level in itertools.count():
        width, work = min(1024 * 2**level, widest), 2e9 * 3**level
        yield Effort(kicks=200 * 2**level, width=width, steps=20, work=work, closing_first=False, setbacks=2)


def _narrow(refuter: Refuter, progress: Progress, bound: float, effort: Effort) -> float:
    """Lower `bound` by refuting targets between it and the incumbent. The higher a target, the cheaper."""
    failed, setbacks, closing = 0.0, 0, effort.closing_first
    while bound > closing_target(progress) and setbacks < effort.setbacks:
        gap = bound / progress.numbers[BEST] - 1
        step = (failed + gap) / 2 if failed else min(_STEP * gap, _FIRST_STEP)
        is_last = step < _LAST_STEP
        target = closing_target(progress) if closing or is_last else progress.numbers[BEST] * (1 + step)
        if proved := refuter.refute(target, effort):
            bound = min(bound, proved)
            if failed and gap - step < _LAST_STEP / 2:
                break
        elif is_last:
            break
        else:
            setbacks, failed = setbacks + 1, 0.0 if closing else step
        closing = False
    return bound
