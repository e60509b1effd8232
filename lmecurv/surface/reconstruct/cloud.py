"""A point cloud with each node's nearest neighbours, through the periodic box, and its normals."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from lmecurv.arrays import Bools, Floats, Ints
from lmecurv.jit import inlined, kernel
from lmecurv.surface.box import reciprocal

NEIGHBOURS = 24
_LONGEST_MOVE = 0.33  # of a node in smoothing, in reaches
_COINCIDENT = 1e-5  # in reaches
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats  # (N, 3), wrapped into the box
    lattice: Floats
    inverse: Floats  # `reciprocal(lattice)`
    neighbours: Ints  # (N, k), nearest first
    nearest: Floats  # (N,) distance to the first neighbour
    reach: Floats  # (N,) distance to the last neighbour: the local unit of length, about 2.7 h

    def offsets(self, origin: int | Ints, nodes: list[int] | Ints) -> Floats:
        """Shortest vectors from one node, or from each of several, to others."""
        vectors = self.points[nodes] - self.points[origin]
        return vectors - np.rint(vectors @ self.inverse) @ self.lattice


@inlined
def offset(
    points: Floats, lattice: Floats, inverse: Floats, origin: int, node: int
) -> tuple[float, float, float]:
    """`Cloud.offsets` for kernels."""
    x = points[node, 0] - points[origin, 0]
    y = points[node, 1] - points[origin, 1]
    z = points[node, 2] - points[origin, 2]
    for axis in range(3):
        turns = np.rint(x * inverse[0, axis] + y * inverse[1, axis] + z * inverse[2, axis])
        x -= turns * lattice[axis, 0]
        y -= turns * lattice[axis, 1]
        z -= turns * lattice[axis, 2]
    return x, y, z


def distinct_nodes(points: Floats, lattice: Floats) -> Ints:
    """The finite nodes, less later copies of one, in an order that keeps neighbours together."""
    nodes = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(nodes):
        return nodes
    places = points[nodes] - np.floor(points[nodes] @ reciprocal(lattice)) @ lattice
    order = np.lexsort(tuple(places.T))
    first = order[np.append(True, np.diff(places[order], axis=0).any(axis=1))]
    return nodes[first[KDTree(places[first], balanced_tree=False).indices]]


def near_copies(cloud: Cloud, ranks: Ints) -> Bools:
    """Nodes that differ only by rounding from one of lower rank."""
    suspects = np.flatnonzero(cloud.nearest < _COINCIDENT * cloud.reach)[:, None]
    others = cloud.neighbours[suspects[:, 0]]
    gaps = np.linalg.norm(cloud.offsets(suspects, others), axis=2)
    copied = (gaps < _COINCIDENT * cloud.reach[suspects]) & (ranks[others] < ranks[suspects])
    return np.isin(np.arange(len(ranks)), suspects[copied.any(axis=1)])


def find_neighbours(points: Floats, lattice: Floats) -> Cloud:
    inverse = reciprocal(lattice)
    points = points - np.floor(points @ inverse) @ lattice
    tree = KDTree(points, balanced_tree=False)
    count = min(NEIGHBOURS, len(points) - 1)
    neighbours = np.empty((len(points), count), dtype=np.int32)
    nearest, reach = np.empty((2, len(points)))
    for start in range(0, len(points), _CHUNK):
        rows = slice(start, start + _CHUNK)
        distances, found = _query_images(tree, points[rows], lattice, inverse, count + 1)
        neighbours[rows] = found[:, 1:]
        nearest[rows], reach[rows] = distances[:, 1], distances[:, -1]
    return Cloud(points, lattice, inverse, neighbours, nearest, reach)


def _query_images(
    tree: KDTree, points: Floats, lattice: Floats, inverse: Floats, count: int
) -> tuple[Floats, Ints]:
    """Search in the box, then again from each image of the points that lie near its faces."""
    distances, found = tree.query(points, count)
    fractions = points @ inverse
    heights = 1 / np.maximum(np.linalg.norm(inverse, axis=0), 1e-300)
    to_face = {1: fractions * heights, -1: (1 - fractions) * heights}
    for shift in itertools.product(*[(0, 1, -1) if row.any() else (0,) for row in lattice]):
        gaps = [to_face[turn][:, axis] for axis, turn in enumerate(shift) if turn]
        if not gaps or not len(rows := np.flatnonzero(np.max(gaps, axis=0) < distances[:, -1])):
            continue
        more_distances, more = tree.query(
            points[rows] + shift @ lattice, count, distance_upper_bound=distances[rows, -1].max()
        )
        merged = np.hstack([distances[rows], more_distances])
        best = np.argsort(merged, axis=1, kind="stable")[:, :count]
        distances[rows] = np.take_along_axis(merged, best, axis=1)
        found[rows] = np.take_along_axis(np.hstack([found[rows], more]), best, axis=1)
    return distances, found


def tangent_frames(cloud: Cloud) -> tuple[Floats, Floats]:
    """Two tangents and a normal at each node, as rows of (N, 3, 3), and the cloud's thickness.

    The normal is the axis of least variance of the neighbours, and the thickness is that variance
    over the next: 0 on a plane, near 1 in a solid. Where the surface is so tightly curved that a
    smaller neighbourhood is much flatter, that one is used.
    """
    frames, thickness = _principal_axes(cloud, np.arange(len(cloud.points)), NEIGHBOURS)
    for count in (12, 6):
        nodes = np.flatnonzero(thickness > 0.15)
        close_frames, close_thickness = _principal_axes(cloud, nodes, count)
        flatter = close_thickness < 0.4 * thickness[nodes]
        frames[nodes[flatter]] = close_frames[flatter]
        thickness[nodes[flatter]] = close_thickness[flatter]
    return frames, thickness


def smoothed(cloud: Cloud, normals: Floats, triangles: Ints, weights: Ints) -> Cloud:
    """Move each node along its normal to the mean height of the triangles that it is part of.

    The triangles, unlike the nearest neighbours, keep to one sheet. An outlier stays where it is.
    """
    heights, totals = np.zeros((2, len(normals)))
    _add_heights(
        cloud.points, cloud.lattice, cloud.inverse, normals, triangles, weights, heights, totals
    )
    moves = heights / np.maximum(totals, 1)
    moves[np.abs(moves) > _LONGEST_MOVE * cloud.reach] = 0
    return replace(cloud, points=cloud.points + moves[:, None] * normals)


@kernel
def _add_heights(
    points: Floats,
    lattice: Floats,
    inverse: Floats,
    normals: Floats,
    triangles: Ints,
    weights: Ints,
    heights: Floats,
    totals: Floats,
) -> None:
    for t in range(len(triangles)):
        for i in range(3):
            a, b = triangles[t, i], triangles[t, i - 1]
            x, y, z = offset(points, lattice, inverse, a, b)
            heights[a] += weights[t] * (x * normals[a, 0] + y * normals[a, 1] + z * normals[a, 2])
            heights[b] -= weights[t] * (x * normals[b, 0] + y * normals[b, 1] + z * normals[b, 2])
            totals[a] += 3 * weights[t]


def _principal_axes(cloud: Cloud, nodes: Ints, count: int) -> tuple[Floats, Floats]:
    count = min(count, cloud.neighbours.shape[1])
    moments = np.zeros((len(nodes), 3, 3))
    _add_moments(
        cloud.points, cloud.lattice, cloud.inverse, cloud.neighbours, nodes, count, moments
    )
    variances, axes = np.linalg.eigh(moments)
    floor = 1e-3 * variances[:, 2]  # makes a row of nodes thick, not flat
    thickness = (variances[:, 0] + floor) / (variances[:, 1] + floor)
    return np.ascontiguousarray(axes.transpose(0, 2, 1)[:, ::-1]), thickness


@kernel
def _add_moments(
    points: Floats,
    lattice: Floats,
    inverse: Floats,
    neighbours: Ints,
    nodes: Ints,
    count: int,
    moments: Floats,
) -> None:
    """Central second moments of each node with its first `count` neighbours."""
    for row in range(len(nodes)):
        total = (0.0, 0.0, 0.0)
        for rank in range(count):
            d = offset(points, lattice, inverse, nodes[row], neighbours[nodes[row], rank])
            total = (total[0] + d[0], total[1] + d[1], total[2] + d[2])
            for i in range(3):
                for j in range(3):
                    moments[row, i, j] += d[i] * d[j]
        for i in range(3):
            for j in range(3):
                moments[row, i, j] -= total[i] * total[j] / (count + 1)
