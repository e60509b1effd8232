"""Making a surface whole when the periodic box has cut it."""

from typing import NamedTuple

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.jit import kernel
from lmecurv.surface.box import reciprocal


class Tree(NamedTuple):
    """A spanning tree of each connected surface."""

    order: Ints  # every node after its parent
    parents: Ints  # a root is its own parent


def make_whole(points: Floats, lattice: Floats, tree: Tree) -> Floats:
    """Move each node to the periodic image nearest to its parent."""
    if not lattice.any():
        return points
    return points + _images(points @ reciprocal(lattice), *tree) @ lattice


@kernel
def _images(fractions: Floats, order: Ints, parents: Ints) -> Floats:
    images = np.zeros((len(fractions), 3))
    for node in order:
        parent = parents[node]
        for axis in range(3):
            step = np.rint(fractions[parent, axis] - fractions[node, axis])
            images[node, axis] = images[parent, axis] + step
    return images


def spanning_tree(points: Floats, lattice: Floats, offsets: Ints, neighbours: Ints) -> Tree:
    """A tree that leaves each piece inside the box as it is, and joins the pieces."""
    return Tree(*_grow(points @ reciprocal(lattice), offsets, neighbours))


@kernel
def _grow(fractions: Floats, offsets: Ints, neighbours: Ints) -> tuple[Ints, Ints]:
    """Breadth first, crossing a face of the box only when nothing else is left."""
    count = len(offsets) - 1
    order, parents = np.empty(count, np.int32), np.full(count, -1, np.int32)
    crossings = np.empty((len(neighbours), 2), np.int32)
    head = tail = n_crossings = crossed = root = 0
    while head < count:
        while head == tail:
            if crossed < n_crossings:
                parent, node = crossings[crossed, 0], crossings[crossed, 1]
                crossed += 1
            else:
                parent = node = root
                root += 1
            if parents[node] < 0:
                parents[node], order[tail] = parent, node
                tail += 1
        node = order[head]
        head += 1
        for other in neighbours[offsets[node] : offsets[node + 1]]:
            if parents[other] >= 0:
                continue
            longest = 0.0
            for axis in range(3):
                longest = max(longest, abs(fractions[other, axis] - fractions[node, axis]))
            if longest > 0.5:
                crossings[n_crossings, 0], crossings[n_crossings, 1] = node, other
                n_crossings += 1
            else:
                parents[other], order[tail] = node, other
                tail += 1
    return order, parents
