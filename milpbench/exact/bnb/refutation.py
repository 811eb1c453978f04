"""One attempt to show that no assignment reaches a target."""

from typing import NamedTuple

import numpy as np

from milpbench.exact.bnb.channel_search import new_frontiers, search_channels
from milpbench.exact.bnb.diagram import build_diagram
from milpbench.exact.bnb.progress import BEST, DEADLINE, TARGET, WORK, WORK_LIMIT, Progress, closing_target
from milpbench.exact.bnb.rebates import tune_rebates
from milpbench.exact.bnb.tree import new_tree
from milpbench.kernels.band import Band
from milpbench.kernels.cholesky import Links, balance, load_links, new_links

# Above this d log T / d log gamma, ACI sets the SINR, and the budget hardly matters.
_ACI_LIMITED = 4.0
# Stages of cooling for the rebates, as shares of one link's part in dT / d log gamma. Where ACI sets the
# SINR, the best rebates for the bound are often zero, while hot ones still prune.
_NOISE_COOLING, _ACI_COOLING = np.array([0.05, 0.01, 0.002, 0.0005]), np.array([1.0, 0.1, 0.01])


class Effort(NamedTuple):
    """Limits that do not depend on the clock, so that a finished search always has the same result.

    Attributes:
        width: The most states in a layer of the diagram.
        steps: L-BFGS steps on the rebates at each temperature.
        work: Inner-loop steps of the search, of a few nanoseconds each.
    """

    width: int
    steps: int
    work: float


class Refuter:
    """Keeps what one attempt can pass to the next: the incumbent, the rebates and the points of contact."""

    def __init__(self, band: Band, progress: Progress) -> None:
        self._band, self._progress = band, progress
        self._tree = new_tree(band)
        links, _ = self._at_incumbent()
        self._rebates = np.empty(len(band.weights))
        self._rebates[progress.occupants[progress.occupants >= 0]] = links.u * links.noise
        self._rebates /= self._rebates.sum()

    def refute(self, target: float, effort: Effort) -> float | None:
        """A proved upper bound, or None if the effort or the time ran out.

        The bound is `target`, or just above the incumbent if that is higher, as it is once an assignment reaches it.
        """
        band, numbers, sensitivity = self._band, self._progress.numbers, self._at_incumbent()[1]
        by_noise = sensitivity < _ACI_LIMITED
        target = max(target, closing_target(self._progress))
        numbers[TARGET], numbers[WORK_LIMIT] = target, numbers[WORK] + effort.work
        diagram = build_diagram(band, target, effort.width, by_noise, numbers[DEADLINE])
        if diagram is None:
            return None
        temperatures = (_NOISE_COOLING if by_noise else _ACI_COOLING) * sensitivity / len(band.weights)
        self._rebates = tune_rebates(diagram, self._rebates, temperatures, effort.steps, numbers[DEADLINE])
        self._tree.gamma[0] = numbers[BEST]
        stack = new_frontiers(diagram, self._rebates)
        refuted = search_channels(band, diagram, stack, self._tree, self._progress)
        return float(numbers[TARGET]) if refuted else None

    def _at_incumbent(self) -> tuple[Links, float]:
        """The incumbent's links, and d log T / d log gamma: near 1 if noise sets the SINR, large if ACI does."""
        links = new_links(len(self._band.weights))
        load_links(self._band, self._progress.occupants, links)
        gamma, share = balance(self._band, links, self._progress.numbers[BEST], 0.0, 1e-6)
        return links, float(np.clip((links.u * links.q * links.weight).sum() / (gamma * share), 1, 1e4))
