"""Finds the nearest holders where users stand in crowds, which would fill a few squares of the usual grid.

It is an entry point of its own, so that only a large drop with such crowds compiles it.
"""

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import distance_squared
from d2dpipe.simulation.kernel.jit import entry_point, inlined
from d2dpipe.simulation.kernel.lanes import bits_of, least, load, spread, where
from d2dpipe.simulation.kernel.matching import willing_holders
from d2dpipe.simulation.kernel.records import N_RUNS, N_USERS, WIDTH, Workspace
from d2dpipe.simulation.kernel.tree import Tree, grow_tree

_HOLDERS_A_LEAF = 4 * WIDTH
# A node is skipped only if it is too far away by more than float32 can err.
_ROUNDING = 1 + 1e-6


@entry_point
def search_crowds(work: Workspace, tree: Tree) -> None:
    """Do what the step `SEARCH` does in the square, with a tree of each file's holders."""
    requests = work.requests
    for run in range(work.counts[N_RUNS]):
        first, stop = willing_holders(work, work.counts[N_USERS], run)
        if first < stop:
            grow_tree(tree, work.helpers.x, work.helpers.y, first, stop, _HOLDERS_A_LEAF)
        for request in range(requests.run_starts[run], requests.run_starts[run + 1]):
            nearest, distance = 0, np.inf
            if first < stop:
                nearest, distance = _search(tree, requests.x[request], requests.y[request], work.bits)
            requests.nearest[request], requests.distance_squared[request] = nearest, distance


@inlined
def _search(tree: Tree, x: int, y: int, pending: np.ndarray) -> tuple[int, float]:
    """The point that is nearest to (x, y), and its squared distance. Of several, it is the one of lowest index."""
    best, nearest, shortest = spread(np.inf), spread(0), np.inf
    pending[0] = 0
    n_pending = 1
    while n_pending:
        n_pending -= 1
        index = pending[np.uint64(n_pending)]
        if _gap(tree, index, x, y) > shortest * _ROUNDING:
            continue
        node = tree.nodes[np.uint64(index)]
        if node.child:
            second_is_nearer = _gap(tree, node.child + 1, x, y) < _gap(tree, node.child, x, y)
            pending[np.uint64(n_pending)] = node.child + 1 - second_is_nearer
            pending[np.uint64(n_pending + 1)] = node.child + second_is_nearer
            n_pending += 2
            continue
        # A vector may reach into the next leaf, which does no harm.
        for start in range(node.first, node.stop, WIDTH):
            distance, item = distance_squared(load(tree.x, start), load(tree.y, start), x, y), load(tree.item, start)
            nearest = where(distance < best, item, where((distance > best) | (item > nearest), nearest, item))
            best = where(distance < best, distance, best)
        # Floats that are not negative sort as their bits do.
        shortest = float(np.int32(least(bits_of(best))).view(np.float32))
    return least(where(best > shortest, 2**31 - 1, nearest)), shortest


@inlined
def _gap(tree: Tree, index: int, x: int, y: int) -> float:
    """The squared distance from (x, y) to a node's box."""
    node = tree.nodes[np.uint64(index)]
    across = float(max(node.left - x, x - node.right, 0))
    up = float(max(node.bottom - y, y - node.top, 0))
    return across * across + up * up
