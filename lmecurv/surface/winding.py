"""Which triangles share an edge, and one consistent winding for each connected surface.

Side s of triangle t runs from corner s to corner s + 1, and has the number 3 t + s.
"""

import numpy as np

from lmecurv.arrays import Bools, Ints
from lmecurv.errors import InputError
from lmecurv.jit import kernel


def side_ends(triangles: Ints) -> tuple[Ints, Ints]:
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def edge_keys(first: Ints, second: Ints) -> Ints:
    """One number for each pair of nodes, whichever way round it is given."""
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def pair_sides(triangles: Ints) -> Ints:
    """For each side, the side of the other triangle on its edge; -1 on an open edge."""
    starts, ends = side_ends(triangles)
    keys = edge_keys(starts, ends)
    order = np.argsort(keys)
    same = np.diff(keys[order]) == 0
    crowded = np.flatnonzero(same[1:] & same[:-1])
    if len(crowded):
        side = order[crowded[0]]
        raise InputError(
            f"The mesh is not a manifold: more than two triangles meet at the edge between nodes "
            f"{starts[side]} and {ends[side]} (counted from 0). Remove the extra triangles."
        )
    twins = np.full(len(keys), -1, np.int32)
    twins[order[1:][same]], twins[order[:-1][same]] = order[:-1][same], order[1:][same]
    return twins


def wind_consistently(triangles: Ints) -> tuple[Ints, Ints]:
    """The triangles, wound like the first one of their surface, and the surface of each."""
    surfaces, flipped, orientable = _flood(triangles.ravel(), pair_sides(triangles))
    if not orientable:
        raise InputError(
            "The mesh is not orientable: like a Möbius strip it has only one side, so the sign of "
            "its curvature is undefined. Check its triangles."
        )
    return flip(triangles, flipped), surfaces


def flip(triangles: Ints, chosen: Bools) -> Ints:
    return np.ascontiguousarray(np.where(chosen[:, None], triangles[:, [0, 2, 1]], triangles))


@kernel
def _flood(starts: Ints, twins: Ints) -> tuple[Ints, Bools, bool]:
    count = len(starts) // 3
    surfaces, flipped = np.full(count, -1, np.int32), np.zeros(count, np.bool_)
    queue = np.empty(count, np.int32)
    head = tail = n_surfaces = 0
    for root in range(count):
        if surfaces[root] < 0:
            surfaces[root], queue[tail] = n_surfaces, root
            n_surfaces += 1
            tail += 1
        while head < tail:
            triangle = queue[head]
            head += 1
            for side in range(3 * triangle, 3 * triangle + 3):
                if twins[side] < 0:
                    continue
                other = twins[side] // 3
                wanted = flipped[triangle] != (starts[side] == starts[twins[side]])
                if surfaces[other] < 0:
                    surfaces[other], flipped[other], queue[tail] = surfaces[triangle], wanted, other
                    tail += 1
                elif flipped[other] != wanted:
                    return surfaces, flipped, False
    return surfaces, flipped, True


@kernel
def count_closed_fans(starts: Ints, twins: Ints, count: int) -> Ints:
    """How many full turns of consistently wound triangles surround each node."""
    fans, seen = np.zeros(count, np.int32), np.zeros(len(starts), np.bool_)
    for first in range(len(starts)):
        if seen[first]:
            continue
        side = first
        while side >= 0 and not seen[side]:
            seen[side] = True
            side = twins[side - side % 3 + (side + 2) % 3]
        fans[starts[first]] += side == first
    return fans
