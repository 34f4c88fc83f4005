"""Finds the nearest holders where users stand in crowds, which would fill a few squares of the usual grid.

The holders of a file are sorted along a Hilbert curve, and halved again and again into a tree of boxes.

It is an entry point of its own, so that only a large drop with such crowds compiles it.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.simulation.kernel.association import willing_holders
from d2dpipe.simulation.kernel.hilbert_curve import Sorting, find_order
from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.simd import bits_of, distance_squared, extent, least, load, spread, where
from d2dpipe.simulation.kernel.workspace import N_RUNS, N_USERS, PADDING, WIDTH, Workspace

_HOLDERS_A_LEAF = 4 * WIDTH
# A node is skipped only if it is too far away by more than float32 can err.
_ROUNDING = 1 + 1e-6


Node: TypeAlias = Any
"""In annotations: an entry of `BoxTree.nodes`."""

_NODE = np.dtype([(name, np.int32) for name in ("first", "stop", "child", "left", "right", "bottom", "top")])


class BoxTree(NamedTuple):
    """Points in the order of the leaves. The last point is repeated until it fills a vector."""

    x: np.ndarray
    y: np.ndarray
    item: np.ndarray
    """Each point's index in the arrays that it came from."""
    nodes: np.ndarray
    """The root is node 0. `child` is the first of a node's two children, which come after it, or 0 for a leaf."""


def new_tree(n_points: int) -> BoxTree:
    """Room for this many points."""
    x, y, item = np.empty((3, n_points + PADDING), np.int32)
    return BoxTree(x, y, item, nodes=np.empty(2 * n_points + 1, _NODE))


@entry_point
def search_crowds(work: Workspace, sorting: Sorting, tree: BoxTree) -> None:
    """Do what `association.search_holders` does in the square, with a tree of each file's holders."""
    requests = work.requests
    for run in range(work.counts[N_RUNS]):
        first, stop = willing_holders(work, work.counts[N_USERS], run)
        if first < stop:
            find_order(work.helpers.x, work.helpers.y, first, stop, sorting)
            _grow_tree(tree, work.helpers.x, work.helpers.y, sorting.order[: stop - first])
        for request in range(requests.run_starts[run], requests.run_starts[run + 1]):
            nearest, distance = 0, np.inf
            if first < stop:
                nearest, distance = _search(tree, requests.x[request], requests.y[request], work.bits)
            requests.nearest[request], requests.distance_squared[request] = nearest, distance


@inlined
def _search(tree: BoxTree, x: int, y: int, pending: np.ndarray) -> tuple[int, float]:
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
def _gap(tree: BoxTree, index: int, x: int, y: int) -> float:
    """The squared distance from (x, y) to a node's box."""
    node = tree.nodes[np.uint64(index)]
    across = float(max(node.left - x, x - node.right, 0))
    up = float(max(node.bottom - y, y - node.top, 0))
    return across * across + up * up


@compiled
def _grow_tree(tree: BoxTree, x: np.ndarray, y: np.ndarray, order: np.ndarray) -> None:
    """Put the points of these indices into the tree. There is at least one."""
    count = len(order)
    for place in range(count):
        item = np.uint64(order[place])
        tree.x[place], tree.y[place], tree.item[place] = x[item], y[item], item
    tree.nodes[0].first, tree.nodes[0].stop = 0, count
    index, n_nodes = 0, 1
    while index < n_nodes:
        node = tree.nodes[np.uint64(index)]
        _fit_box(tree, node)
        node.child = 0
        if node.stop - node.first > _HOLDERS_A_LEAF:
            middle = (node.first + node.stop) // 2
            node.child = n_nodes
            lower, upper = tree.nodes[np.uint64(n_nodes)], tree.nodes[np.uint64(n_nodes + 1)]
            lower.first, lower.stop = node.first, middle
            upper.first, upper.stop = middle, node.stop
            n_nodes += 2
        index += 1
    for spare in range(count, count + WIDTH):
        tree.x[spare], tree.y[spare], tree.item[spare] = tree.x[count - 1], tree.y[count - 1], tree.item[count - 1]


@inlined
def _fit_box(tree: BoxTree, node: Node) -> None:
    node.left, node.right = extent(tree.x, node.first, node.stop)
    node.bottom, node.top = extent(tree.y, node.first, node.stop)
