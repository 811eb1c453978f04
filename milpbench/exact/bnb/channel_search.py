"""The outer search: which channels are used, decided in frequency order and bounded by the diagram."""

from typing import NamedTuple

import numpy as np

from milpbench.exact.bnb.diagram import Diagram
from milpbench.exact.bnb.occupant_search import search_occupants
from milpbench.exact.bnb.progress import MARGIN, SETS, WORK, Progress, must_stop
from milpbench.exact.bnb.rebates import completion_table
from milpbench.exact.bnb.tree import NEVER, Tree
from milpbench.kernels.band import Band
from milpbench.kernels.jit import ZERO, compiled, leaf
from milpbench.problem.arrays import Floats, Ints

_EMPTY, _USED = 0, 1


class Frontiers(NamedTuple):
    """The stack. A node is a choice of used channels so far, with the diagram states that it can reach.

    Attributes:
        rebates: (K,).
        table: See `completion_table`.
        allowance: A path whose rebated cost exceeds this does not reach the target.
        state, spent: Those states and the least rebated cost of reaching each, shape (N + 1, 2, width),
            indexed by depth and by whether the last channel was used.
        size: How many states each node has, (N + 1, 2).
        bound: Each node's least rebated cost of a whole path, or infinity once it has been entered.
        choice: The child being explored at each depth, (N + 1,).
        best: Scratch, one for each state of the diagram. It is infinite between uses.
    """

    rebates: Floats
    table: Floats
    allowance: float
    state: Ints
    spent: Floats
    size: Ints
    bound: Floats
    choice: Ints
    best: Floats


def new_frontiers(diagram: Diagram, rebates: Floats) -> Frontiers:
    """The stack, holding the root alone."""
    depths, width = len(diagram.layer_start) - 1, np.diff(diagram.layer_start).max()
    return Frontiers(
        rebates=rebates,
        table=completion_table(diagram, rebates),
        allowance=float(1 + MARGIN * (1 + np.abs(rebates).sum()) - rebates.sum()),
        state=np.zeros((depths, 2, width), np.int64),
        spent=np.zeros((depths, 2, width)),
        size=np.ones((depths, 2), np.int64),
        bound=np.full((depths, 2), np.inf),
        choice=np.zeros(depths, np.int64),
        best=np.full(diagram.layer_start[-1], np.inf),
    )


@compiled
def search_channels(band: Band, diagram: Diagram, stack: Frontiers, tree: Tree, progress: Progress) -> bool:
    """Refute the target, which must be at least the diagram's gamma. False if it had to stop."""
    uavs, channels = band.noise.shape
    depth, left, entering = ZERO, uavs, True
    while True:
        if must_stop(progress.numbers):
            return False
        if depth == channels:
            progress.numbers[SETS] += 1
            _hand_over(stack, tree)
            if not search_occupants(band, tree, progress):
                return False
        else:
            if entering:
                progress.numbers[WORK] += branch(diagram, stack, depth, left)
            child = _USED if stack.bound[depth + 1, _USED] < stack.bound[depth + 1, _EMPTY] else _EMPTY
            if stack.bound[depth + 1, child] < np.inf:
                depth, left, entering = depth + 1, left - child, True
                stack.choice[depth], stack.bound[depth, child] = child, np.inf
                continue
        if depth == 0:
            return True
        depth, left, entering = depth - 1, left + stack.choice[depth], False


@leaf
def branch(diagram: Diagram, stack: Frontiers, depth: int, left: int) -> int:
    """Make both children of the node at `depth`, which has `left` UAVs to place. Returns the work done."""
    uavs, node = len(stack.rebates), stack.choice[depth]
    for child in (_EMPTY, _USED):
        size, bound = 0, np.inf
        first_arc, end_arc = (0, uavs) if child == _USED else (uavs, uavs + 1)
        for index in range(stack.size[depth, node] if left >= child else 0):
            state, before = stack.state[depth, node, index], stack.spent[depth, node, index]
            for arc in range(first_arc, end_arc):
                head = diagram.head[state, arc]
                spent = before + diagram.cost[state, arc] - (stack.rebates[arc] if arc < uavs else 0.0)
                whole = spent + stack.table[head, left - child]
                if whole <= stack.allowance and spent < stack.best[head]:
                    if stack.best[head] == np.inf:
                        stack.state[depth + 1, child, size] = head
                        size += 1
                    stack.best[head], bound = spent, min(bound, whole)
        for index in range(size):
            head = stack.state[depth + 1, child, index]
            stack.spent[depth + 1, child, index], stack.best[head] = stack.best[head], np.inf
        stack.size[depth + 1, child], stack.bound[depth + 1, child] = size, bound
    return 20 + 2 * stack.size[depth, node] * uavs


@leaf
def _hand_over(stack: Frontiers, tree: Tree) -> None:
    """Give the inner search the chosen channels, with every pair allowed."""
    i = 0
    for channel in range(len(stack.choice) - 1):
        if stack.choice[channel + 1] == _USED:
            tree.tangent.links.channel[i] = channel
            for uav in range(len(stack.rebates)):
                tree.banned_at[i, uav] = NEVER
            i += 1
