"""The inner search: with the set of channels fixed, who takes which."""

from typing import NamedTuple

import numpy as np

from milpbench.exact.bnb.assignment import Assignment, find_regrets, new_assignment, solve_assignment
from milpbench.exact.bnb.progress import MARGIN, NODES, TARGET, WORK, Progress, must_stop, offer
from milpbench.exact.bnb.tangent import Tangent, new_tangent, pair_cost, step_towards, touch
from milpbench.kernels.band import Band
from milpbench.kernels.cholesky import Links, new_links
from milpbench.kernels.jit import compiled, leaf
from milpbench.problem.arrays import Floats, Ints

import os
_ROOT_STEPS = int(os.environ.get("RS", 12))
_NODE_STEPS = int(os.environ.get("NS", 4))
_MIN = int(os.environ.get("MIN", 1))
_RULE = int(os.environ.get("RULE", 0))
_POW = float(os.environ.get("POW", 1))


class Tree(NamedTuple):
    """The stack of a depth-first search. At depth d, the first K - d of `rows` and `uavs` are free.

    Attributes:
        mix: The point of contact at each depth, (K + 1, K channels, K UAVs).
        slack: How far each pair's bound is below 1, same shape. A negative slack forbids the pair.
        gamma: The gamma of contact at each depth, (K + 1,).
        branch: The channel that each depth branches on, (K + 1,).
        rows, uavs: Permutations of the channels and the UAVs. Fixed pairs line up at the end.
        prices: Each UAV's last dual price, (K,).
        twin: The first UAV with the same weight and noise as each, (K,).
        vertex: The last assignment's UAV on each channel of the set, (K,).
        occupants: The same on the whole band, (N,).
    """

    mix: Floats
    slack: Floats
    gamma: Floats
    branch: Ints
    rows: Ints
    uavs: Ints
    prices: Floats
    twin: Ints
    vertex: Ints
    occupants: Ints
    tangent: Tangent
    assignment: Assignment
    links: Links


def new_tree(band: Band) -> Tree:
    """Room for searching any set of channels of `band`."""
    count, channels = band.noise.shape
    seen: dict[bytes, int] = {}
    profiles = np.column_stack([band.weights, band.noise])
    return Tree(
        mix=np.full((count + 1, count, count), 1 / count),
        slack=np.ones((count + 1, count, count)),
        gamma=np.ones(count + 1),
        branch=np.zeros(count + 1, np.int64),
        rows=np.arange(count),
        uavs=np.arange(count),
        prices=np.zeros(count),
        twin=np.array([seen.setdefault(profile.tobytes(), uav) for uav, profile in enumerate(profiles)]),
        vertex=np.arange(count),
        occupants=np.full(channels, -1),
        tangent=new_tangent(band),
        assignment=new_assignment(count),
        links=new_links(count),
    )


@compiled
def search_occupants(band: Band, tree: Tree, progress: Progress) -> bool:
    """Refute the target on the channels `tree.tangent.links.channel`, using pairs with `tree.slack[0]` >= 0.

    Any assignment that reaches the target becomes the incumbent and raises it. False if it had to stop.
    """
    depth = 0 if bound_node(band, tree, progress, np.int64(0)) else -1
    while depth >= 0:
        if must_stop(progress.numbers):
            return False
        if not _enter_next_child(tree, depth):
            depth -= 1
        elif bound_node(band, tree, progress, depth + 1):
            depth += 1
    return True


@leaf
def bound_node(band: Band, tree: Tree, progress: Progress, depth: int) -> bool:
    """Bound the node at `depth`. True if it stays open; its `slack` and `branch` are then set."""
    numbers, free = progress.numbers, len(tree.rows) - depth
    numbers[NODES] += 1
    steps, room = _NODE_STEPS if depth else _ROOT_STEPS, 0.0
    for step in range(steps):
        numbers[WORK] += 8 * len(tree.rows) ** 2 + 8 * free**2
        gamma, rest, steepness = touch(band, tree.tangent, tree.mix[depth], tree.gamma[depth])
        tree.gamma[depth] = gamma
        room = _room(tree, depth, numbers[TARGET], gamma, rest, steepness)
        if room < 0:
            return False
        # A mix that reaches the target shows that no tangent can close this node.
        if step == steps - 1 or free <= 1 or (step >= _MIN and gamma > numbers[TARGET]):
            break
        tree.gamma[depth] = step_towards(band, tree.tangent, tree.mix[depth], tree.vertex, gamma, steepness)
    for channel in range(len(tree.occupants)):
        tree.occupants[channel] = -1
    for i in range(len(tree.vertex)):
        tree.occupants[tree.tangent.links.channel[i]] = tree.vertex[i]
    offer(band, tree.occupants, tree.links, progress)
    if free <= 1:
        return False
    find_regrets(tree.assignment, free)
    numbers[WORK] += free**3 // 2
    for row in range(free):
        for column in range(free):
            tree.slack[depth, tree.rows[row], tree.uavs[column]] = room - tree.assignment.regret[row, column]
    tree.branch[depth] = _most_telling_channel(tree, depth, room)
    return True


@leaf
def _room(tree: Tree, depth: int, target: float, gamma: float, rest: float, steepness: float) -> float:
    """1 plus the margin, less the node's tangent bound. Sets `vertex` to the assignment that attains it."""
    problem, free, log_ratio = tree.assignment, len(tree.rows) - depth, np.log(target / gamma)
    highest = -np.inf
    for column in range(free):
        highest = max(highest, tree.prices[tree.uavs[column]])
    for column in range(free):  # Recentre the warm start, lest it drift to where precision is lost.
        problem.column_price[column] = max(tree.prices[tree.uavs[column]] - highest, -steepness)
    for row in range(free):
        i = tree.rows[row]
        for column in range(free):
            uav = tree.uavs[column]
            cost = pair_cost(tree.tangent, i, uav, target, log_ratio)
            problem.cost[row, column] = np.inf if tree.slack[depth, i, uav] < 0 else cost
    bound = rest + solve_assignment(problem, free)
    if bound == np.inf:
        return -1.0
    magnitude = 1 + steepness
    for row in range(free):
        tree.prices[tree.uavs[row]] = problem.column_price[row]
        tree.vertex[tree.rows[row]] = tree.uavs[problem.column_of[row]]
        magnitude += abs(problem.column_price[row]) + abs(problem.row_price[row])
    for row in range(free, len(tree.rows)):
        tree.vertex[tree.rows[row]] = tree.uavs[row]
        bound += pair_cost(tree.tangent, tree.rows[row], tree.uavs[row], target, log_ratio)
    return 1 + MARGIN * magnitude - bound


@leaf
def _most_telling_channel(tree: Tree, depth: int, room: float) -> int:
    """The free channel whose mixed occupant costs the bound most, for the children that it has."""
    tangent, free = tree.tangent, len(tree.rows) - depth
    best, best_score = tree.rows[0], -1.0
    for row in range(free):
        i = tree.rows[row]
        looseness, children, left = 0.0, 0.0, 0.0
        for column in range(free):
            uav = tree.uavs[column]
            weight_offset = tangent.log_weights[uav] - tangent.at_log_weight[i]
            noise_offset = tangent.log_noise[uav, tangent.links.channel[i]] - tangent.at_log_noise[i]
            spread = tangent.weight_slope[i] * weight_offset**2 + tangent.noise_slope[i] * noise_offset**2
            looseness += tree.mix[depth, i, uav] * spread
            if tree.slack[depth, i, uav] >= 0:
                children += 1
                left += tree.slack[depth, i, uav] / room
        if _RULE == 0:
            score = tangent.weight_slope[i]
        elif _RULE == 1:
            score = looseness / left**_POW
        elif _RULE == 2:
            score = tangent.weight_slope[i] / left**_POW
        elif _RULE == 3:
            score = 1 / left
        else:
            score = looseness / children**_POW
        if score > best_score:
            best, best_score = i, score
    return best


@leaf
def _enter_next_child(tree: Tree, depth: int) -> bool:
    """Fix the most promising untried UAV on the node's channel. False if none is left."""
    free, i, slack = len(tree.rows) - depth, tree.branch[depth], tree.slack[depth]
    chosen = tree.uavs[0]
    for column in range(free):
        if slack[i, tree.uavs[column]] > slack[i, chosen]:
            chosen = tree.uavs[column]
    if slack[i, chosen] < 0:
        return False
    for column in range(free):  # A free twin would only repeat this subtree.
        if tree.twin[tree.uavs[column]] == tree.twin[chosen]:
            slack[i, tree.uavs[column]] = -1.0
    _move_to(tree.rows, i, free - 1)
    _move_to(tree.uavs, chosen, free - 1)
    _inherit(tree, depth, i, chosen)
    return True


@leaf
def _move_to(permutation: Ints, item: int, place: int) -> None:
    for index in range(place):
        if permutation[index] == item:
            permutation[index], permutation[place] = permutation[place], item


@leaf
def _inherit(tree: Tree, depth: int, fixed: int, chosen: int) -> None:
    """Start the child from its parent's mix: channels that held `chosen` get the displaced UAVs instead."""
    parent, child, displaced = tree.mix[depth], tree.mix[depth + 1], 1e-300
    for uav in range(len(parent)):
        displaced += parent[fixed, uav] if uav != chosen else 0.0
    for i in range(len(parent)):
        share, total = parent[i, chosen] / displaced, 0.0
        for uav in range(len(parent)):
            tree.slack[depth + 1, i, uav] = tree.slack[depth, i, uav]
            if i == fixed or uav == chosen:
                child[i, uav] = 1.0 if i == fixed and uav == chosen else 0.0
            else:
                child[i, uav] = parent[i, uav] + share * parent[fixed, uav]
            total += child[i, uav]
        if abs(total - 1) > 1e-9:
            for uav in range(len(parent)):
                child[i, uav] = parent[i, uav]
    tree.gamma[depth + 1] = tree.gamma[depth]
