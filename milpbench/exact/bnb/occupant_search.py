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

# The most Frank-Wolfe steps at the root of a set of channels, and below it.
_ROOT_STEPS, _NODE_STEPS = 40, 12
# Branching on a UAV is preferred by this factor: an outlier, once placed, tightens every channel.
_UAV_PREFERENCE = 5.0


class Tree(NamedTuple):
    """The stack of a depth-first search. At depth d, the first K - d of `rows` and `uavs` are free.

    Attributes:
        mix: The point of contact at each depth, (K + 1, K channels, K UAVs).
        slack: How far each pair's bound is below 1, same shape. A negative slack forbids the pair.
        gamma: The gamma of contact at each depth, (K + 1,).
        branch: What each depth branches on, (K + 1,): i for the i-th channel, or K + k for UAV k.
        rows, uavs: Permutations of the channels and the UAVs. Fixed pairs line up at the end.
        prices: Each UAV's last dual price, (K,).
        scores: Scratch for choosing a branch, (2, 2K).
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
    scores: Floats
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
        scores=np.zeros((2, 2 * count)),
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
        if step == steps - 1 or free <= 1 or (step > 0 and gamma > numbers[TARGET]):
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
    tree.branch[depth] = _choose_branch(tree, depth)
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
def _choose_branch(tree: Tree, depth: int) -> int:
    """The free channel or UAV whose mixing costs the bound most, for the slack that its children have."""
    tangent, count = tree.tangent, len(tree.rows)
    loss, slack = tree.scores[0], tree.scores[1]
    for line in range(2 * count):
        loss[line] = slack[line] = 0.0
    for i in tree.rows[: count - depth]:
        for uav in tree.uavs[: count - depth]:
            if tree.mix[depth, i, uav] > 0:
                weight = tangent.at_log_weight[i] - tangent.log_weights[uav]
                noise = tangent.log_noise[uav, tangent.links.channel[i]] - tangent.at_log_noise[i]
                curvature = 2 * tangent.weight_slope[i] * weight**2
                curvature += tangent.noise_slope[i] * (np.expm1(noise) - noise)
                loss[i] += tree.mix[depth, i, uav] * curvature
                loss[count + uav] += _UAV_PREFERENCE * tree.mix[depth, i, uav] * curvature
            slack[i] += max(tree.slack[depth, i, uav], 0.0)
            slack[count + uav] += max(tree.slack[depth, i, uav], 0.0)
    best, best_score = tree.rows[0], 0.0
    for line in range(2 * count):
        if slack[line] > 0 and loss[line] / np.sqrt(slack[line]) > best_score:
            best, best_score = line, loss[line] / np.sqrt(slack[line])
    return best


@leaf
def _enter_next_child(tree: Tree, depth: int) -> bool:
    """Fix the most promising untried pair on the node's channel or UAV. False if none is left."""
    count, line, slack = len(tree.rows), tree.branch[depth], tree.slack[depth]
    free, i, chosen, most = count - depth, -1, -1, -1.0
    for index in range(free):
        row, uav = (line, tree.uavs[index]) if line < count else (tree.rows[index], line - count)
        if slack[row, uav] > most:
            i, chosen, most = row, uav, slack[row, uav]
    if most < 0:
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
