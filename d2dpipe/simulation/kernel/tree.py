"""A tree that sorts points by where they stand, however unevenly they are spread.

A node holds a range of the sorted points. It is cut through the middle of the longer side of the box around them, until
few enough are left for a leaf.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.lanes import LANE_NUMBERS, least, load, spread, where
from d2dpipe.simulation.kernel.records import PADDING, WIDTH

Node: TypeAlias = Any
"""In annotations: an entry of `Tree.nodes`."""

_NODE = np.dtype([(name, np.int32) for name in ("first", "stop", "child", "left", "right", "bottom", "top")])


class Tree(NamedTuple):
    """Points in the order of the leaves. The last point is repeated until it fills a vector."""

    x: np.ndarray
    y: np.ndarray
    item: np.ndarray
    """Each point's index in the arrays that it came from."""
    nodes: np.ndarray
    """The root is node 0. `child` is the first of a node's two children, which come after it, or 0 for a leaf."""


def new_tree(n_points: int) -> Tree:
    """Room for this many points."""
    x, y, item = np.empty((3, n_points + PADDING), np.int32)
    return Tree(x, y, item, nodes=np.empty(2 * n_points + 1, _NODE))


@compiled
def grow_tree(tree: Tree, x: np.ndarray, y: np.ndarray, first: int, stop: int, leaf_size: int) -> int:
    """Sort the points `first` to `stop` − 1, of which there is at least one, and return the number of nodes."""
    count = stop - first
    for place in range(count):
        item = np.uint64(first + place)
        tree.x[place], tree.y[place], tree.item[place] = x[item], y[item], item
    tree.nodes[0].first, tree.nodes[0].stop = 0, count
    index, n_nodes = 0, 1
    while index < n_nodes:
        node = tree.nodes[np.uint64(index)]
        _fit_box(tree, node)
        node.child = 0
        if node.stop - node.first > leaf_size:
            middle = _cut(tree, node)
            node.child = n_nodes
            lower, upper = tree.nodes[np.uint64(n_nodes)], tree.nodes[np.uint64(n_nodes + 1)]
            lower.first, lower.stop = node.first, middle
            upper.first, upper.stop = middle, node.stop
            n_nodes += 2
        index += 1
    for spare in range(count, count + WIDTH):
        tree.x[spare], tree.y[spare], tree.item[spare] = tree.x[count - 1], tree.y[count - 1], tree.item[count - 1]
    return n_nodes


@inlined
def _fit_box(tree: Tree, node: Node) -> None:
    node.left, node.right = extent(tree.x, node.first, node.stop)
    node.bottom, node.top = extent(tree.y, node.first, node.stop)


@inlined
def extent(coordinates: np.ndarray, first: int, stop: int) -> tuple[int, int]:
    """The least and the greatest of these entries."""
    low = high = spread(coordinates[np.uint64(first)])
    for start in range(first, stop, WIDTH):
        values = where(load(LANE_NUMBERS, 0) < stop - start, load(coordinates, start), low)
        low, high = where(values < low, values, low), where(values > high, values, high)
    # Flipping every bit reverses the order of integers.
    return least(low), ~least(high ^ -1)


@inlined
def _cut(tree: Tree, node: Node) -> int:
    """Move the points of the box's lower half to the front, and return where the others begin."""
    width, height = node.right - node.left, node.top - node.bottom
    if width == height == 0:
        return (node.first + node.stop) // 2
    if width >= height:
        return _partition(tree.x, tree.y, tree.item, node, node.left + width // 2)
    return _partition(tree.y, tree.x, tree.item, node, node.bottom + height // 2)


@inlined
def _partition(key: np.ndarray, other: np.ndarray, item: np.ndarray, node: Node, limit: int) -> int:
    # The front grows by swapping always and advancing sometimes, since branches on chance are mispredicted.
    front = np.uint64(node.first)
    for place in range(np.uint64(node.first), np.uint64(node.stop)):
        is_lower = key[place] <= limit
        key[place], key[front] = key[front], key[place]
        other[place], other[front] = other[front], other[place]
        item[place], item[front] = item[front], item[place]
        front += np.uint64(is_lower)
    return int(np.int64(front))
