"""A triangle mesh from nothing but the nodes.

1. `cloud`: nearest neighbours through the box, and a tangent plane at each node.
2. `votes`: each node votes for the Delaunay triangles in its tangent plane, and they
   are accepted, best first, while the mesh stays orientable and free of overlaps.
3. `repair`: small holes are filled, and nodes that were left out are put in.

Every step is local, so time and memory grow linearly. Two sheets stay apart down to a gap of about
one node spacing, and an opening stays open from a radius of about two.
"""

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.errors import InputError
from lmecurv.surface.reconstruct.cloud import (
    distinct_nodes,
    find_neighbours,
    smoothed,
    tangent_frames,
)
from lmecurv.surface.reconstruct.editor import rim_nodes
from lmecurv.surface.reconstruct.repair import FEWEST_NODES, repair
from lmecurv.surface.reconstruct.votes import elect, propose

_THICKEST = 0.5  # median; 0 is a plane, and a gas gives 0.7
_MOST_SPLIT_VOTES = 0.25  # with a larger share the cloud is rough, and a smoothed copy is meshed
_SMOOTHING_PASSES = 2


def triangulate(points: Floats, lattice: Floats) -> Ints:
    """Manifold triangles (M, 3) through nodes that lie on one or more surfaces.

    The nodes may be wrapped through `lattice`. Each surface is wound consistently, but not
    necessarily outward. Outliers, non-finite nodes and later copies of a node are in no triangle.
    """
    points = np.asarray(points, dtype=float)
    lattice = np.array(lattice, dtype=float, order="C")
    nodes = distinct_nodes(points, lattice)
    if len(nodes) < FEWEST_NODES:
        raise InputError(
            f"{len(nodes)} distinct nodes are too few to make a surface: at least {FEWEST_NODES} "
            "are needed. Check the selection."
        )
    cloud = find_neighbours(points[nodes], lattice)
    frames, thickness = tangent_frames(cloud)
    if np.median(thickness) > _THICKEST:
        raise _no_surface("they fill a volume or lie along a line")
    candidates, votes = propose(cloud, frames)
    for _ in range(_SMOOTHING_PASSES):
        if np.mean(votes < 3) < _MOST_SPLIT_VOTES:
            break
        cloud = smoothed(cloud, frames[:, 2], candidates, votes)
        candidates, votes = propose(cloud, frames)
    triangles = elect(cloud, frames, candidates, votes)
    _require_cover(triangles, len(nodes))
    triangles = repair(cloud, triangles)
    _require_cover(triangles, len(nodes))
    return nodes[triangles].astype(np.int32)


def _require_cover(triangles: Ints, count: int) -> None:
    """Refuse a mesh that is mostly rim, allowing for the rim that any small patch has."""
    used = np.count_nonzero(np.bincount(triangles.ravel()))
    surrounded = used - len(rim_nodes(triangles, count))
    if used < count / 2 or surrounded < max(1, count / 2 - 2 * count**0.5):
        raise _no_surface(f"only {surrounded} of {count} can be surrounded by triangles")


def _no_surface(reason: str) -> InputError:
    return InputError(
        f"The nodes do not form a surface: {reason}. Select only the membrane's nodes, or give "
        "its triangles in a topology."
    )
