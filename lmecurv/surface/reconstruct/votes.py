"""Triangles that nodes propose, and the choice of those that fit together.

Each node cuts its Voronoi cell in space with its tangent plane, and votes for the Delaunay
triangle at each corner of that polygon (the tangential Delaunay complex). A node of another sheet
cannot touch the polygon unless it is nearer than the corners, about 0.6 spacings.
"""

import math

import numpy as np

from lmecurv.arrays import Bools, Floats, Ints
from lmecurv.jit import inlined, kernel
from lmecurv.surface.reconstruct.cloud import Cloud, offset

LARGEST_CIRCUMRADIUS = 0.55  # in reaches; beyond 0.5 an unlisted node might lie in the circle
_LEAST_ALIGNMENT = 0.3  # cosine between a triangle's normal and the normal of each of its nodes


def propose(cloud: Cloud, frames: Floats) -> tuple[Ints, Ints]:
    """Candidate triangles, and how many of its three nodes voted for each."""
    count = len(cloud.points)
    # Weights too small to matter otherwise make all four nodes of a square pick one diagonal.
    weights = 1e-9 * cloud.reach**2 * np.random.default_rng(0).random(count)
    ballots = np.empty((cloud.neighbours.size + 4 * count, 3), dtype=np.int32)
    polygon = np.empty((2, cloud.neighbours.shape[1] + 5, 3))
    box = (cloud.points, cloud.lattice, cloud.inverse)
    ballots = ballots[
        : _vote(*box, cloud.neighbours, cloud.reach, frames, weights, polygon, ballots)
    ]
    ballots = ballots[np.lexsort((ballots[:, 2], ballots[:, 0] * np.int64(count) + ballots[:, 1]))]
    first = np.flatnonzero(np.diff(ballots, axis=0, prepend=np.int32(-1)).any(axis=1))
    return ballots[first], np.diff(first, append=len(ballots))


def elect(cloud: Cloud, frames: Floats, candidates: Ints, votes: Ints) -> Ints:
    """Accept candidates, best first, unless they overlap at a node or twist the surface.

    The triangles come back consistently wound, and no edge has more than two.
    """
    count = len(cloud.points)
    sectors = np.empty((len(candidates), 3, 2))
    clockwise = np.empty((len(candidates), 3), dtype=np.bool_)
    alignment, size = np.empty((2, len(candidates)))
    box = (cloud.points, cloud.lattice, cloud.inverse)
    _measure(*box, frames, candidates, sectors, clockwise, alignment, size)
    order = np.argsort(0.05 * size / cloud.reach[candidates].sum(axis=1) - alignment - 2 * votes)
    order = order[alignment[order] > _LEAST_ALIGNMENT]

    parents = np.arange(count)
    reversed_normals = np.zeros(count, dtype=np.bool_)
    latest_corner, earlier_corner = np.full(count, -1), np.full(candidates.size, -1)
    accepted = np.zeros(len(candidates), dtype=np.bool_)
    _accept(
        candidates.astype(parents.dtype),
        order,
        sectors.reshape(-1, 2),
        clockwise,
        parents,
        reversed_normals,
        latest_corner,
        earlier_corner,
        accepted,
    )
    while (parents[parents] != parents).any():
        reversed_normals ^= reversed_normals[parents]
        parents = parents[parents]
    backward = clockwise[:, 0] ^ reversed_normals[candidates[:, 0]]
    return np.where(backward[:, None], candidates[:, ::-1], candidates)[accepted]


@inlined
def _along(frames: Floats, node: int, axis: int, d: tuple[float, float, float]) -> float:
    return (
        frames[node, axis, 0] * d[0] + frames[node, axis, 1] * d[1] + frames[node, axis, 2] * d[2]
    )


@inlined
def _clip(polygon: Floats, size: int, u: float, v: float, limit: float, neighbour: int) -> int:
    """Keep the part of ``polygon[0]`` with x u + y v <= limit, and return its number of corners.

    A corner is x, y and the neighbour whose bisector runs from it to the next corner.
    """
    kept = 0
    for i in range(size):
        j = i + 1 if i + 1 < size else 0
        here = polygon[0, i, 0] * u + polygon[0, i, 1] * v - limit
        there = polygon[0, j, 0] * u + polygon[0, j, 1] * v - limit
        if here <= 0 and kept < polygon.shape[1]:
            for k in range(3):
                polygon[1, kept, k] = polygon[0, i, k]
            kept += 1
        if (here <= 0) != (there <= 0) and kept < polygon.shape[1]:
            for k in range(2):
                step = polygon[0, j, k] - polygon[0, i, k]
                polygon[1, kept, k] = polygon[0, i, k] + step * here / (here - there)
            polygon[1, kept, 2] = neighbour if here <= 0 else polygon[0, i, 2]
            kept += 1
    for i in range(kept):
        for k in range(3):
            polygon[0, i, k] = polygon[1, i, k]
    return kept


@kernel
def _vote(
    points: Floats,
    lattice: Floats,
    inverse: Floats,
    neighbours: Ints,
    reach: Floats,
    frames: Floats,
    weights: Floats,
    polygon: Floats,
    ballots: Ints,
) -> int:
    """Write each node's triangles, with sorted corners, to `ballots`; return their number."""
    cast = 0
    for node in range(len(points)):
        radius = LARGEST_CIRCUMRADIUS * reach[node]
        size = 4
        for i in range(size):
            polygon[0, i, 0] = radius if i < 2 else -radius
            polygon[0, i, 1] = radius if 0 < i < 3 else -radius
            polygon[0, i, 2] = -1
        for rank in range(neighbours.shape[1]):
            other = neighbours[node, rank]
            d = offset(points, lattice, inverse, node, other)
            limit = (d[0] * d[0] + d[1] * d[1] + d[2] * d[2] + weights[other] - weights[node]) / 2
            u, v = _along(frames, node, 0, d), _along(frames, node, 1, d)
            size = _clip(polygon, size, u, v, limit, other)
        for i in range(size):
            a, b = int(polygon[0, i - 1 if i else size - 1, 2]), int(polygon[0, i, 2])
            x, y = polygon[0, i, 0], polygon[0, i, 1]
            if a >= 0 and b >= 0 and a != b and x * x + y * y < radius * radius:
                low, high = min(node, a, b), max(node, a, b)
                ballots[cast, 0] = low
                ballots[cast, 1] = node + a + b - low - high
                ballots[cast, 2] = high
                cast += 1
    return cast


@kernel
def _measure(
    points: Floats,
    lattice: Floats,
    inverse: Floats,
    frames: Floats,
    triangles: Ints,
    sectors: Floats,
    clockwise: Bools,
    alignment: Floats,
    perimeter: Floats,
) -> None:
    """The angles between which each corner lies in its node's tangent plane, anticlockwise."""
    for t in range(len(triangles)):
        alignment[t], perimeter[t] = 1.0, 0.0
        for i in range(3):
            node = triangles[t, i]
            p = offset(points, lattice, inverse, node, triangles[t, (i + 1) % 3])
            q = offset(points, lattice, inverse, node, triangles[t, (i + 2) % 3])
            pu, pv = _along(frames, node, 0, p), _along(frames, node, 1, p)
            qu, qv = _along(frames, node, 0, q), _along(frames, node, 1, q)
            shadow = pu * qv - pv * qu
            x, y = p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2]
            z = p[0] * q[1] - p[1] * q[0]
            alignment[t] = min(
                alignment[t], abs(shadow) / math.sqrt(x * x + y * y + z * z + 1e-300)
            )
            perimeter[t] += math.sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2])
            clockwise[t, i] = shadow < 0
            sectors[t, i, 1 if shadow < 0 else 0] = math.atan2(pv, pu)
            sectors[t, i, 0 if shadow < 0 else 1] = math.atan2(qv, qu)


@inlined
def _starts_within(sectors: Floats, corner: int, other: int) -> bool:
    slack, turn = 1e-9, 2 * math.pi
    start = sectors[corner, 0] - sectors[other, 0] + slack
    width = sectors[other, 1] - sectors[other, 0]
    return start - turn * np.floor(start / turn) < width - turn * np.floor(width / turn)


@inlined
def _root(parents: Ints, reversed_normals: Bools, node: int) -> tuple[int, bool]:
    """The root of a node's patch, and whether their normals are opposed. Halves the path."""
    opposed = False
    while parents[node] != node:
        reversed_normals[node] ^= reversed_normals[parents[node]]
        parents[node] = parents[parents[node]]
        opposed ^= reversed_normals[node]
        node = parents[node]
    return node, opposed


@kernel
def _accept(
    triangles: Ints,
    order: Ints,
    sectors: Floats,
    clockwise: Bools,
    parents: Ints,
    reversed_normals: Bools,
    latest_corner: Ints,
    earlier_corner: Ints,
    accepted: Bools,
) -> None:
    """Grow patches as a union-find forest that knows which normals oppose their parent's.

    `latest_corner` and `earlier_corner` chain the accepted corners 3 t + i of each node.
    """
    for t in order:
        fits = True
        for i in range(3):
            corner, other = 3 * t + i, latest_corner[triangles[t, i]]
            while other >= 0:
                if _starts_within(sectors, corner, other) or _starts_within(sectors, other, corner):
                    fits = False
                other = earlier_corner[other]
        a, a_turns = _root(parents, reversed_normals, triangles[t, 0])
        b, b_turns = _root(parents, reversed_normals, triangles[t, 1])
        c, c_turns = _root(parents, reversed_normals, triangles[t, 2])
        ab = a_turns ^ clockwise[t, 0] ^ b_turns ^ clockwise[t, 1]
        ac = a_turns ^ clockwise[t, 0] ^ c_turns ^ clockwise[t, 2]
        if not fits or (a == b and ab) or (a == c and ac) or (b == c and ab != ac):
            continue
        parents[b], reversed_normals[b] = a, ab
        parents[c], reversed_normals[c] = a, ac
        accepted[t] = True
        for i in range(3):
            earlier_corner[3 * t + i] = latest_corner[triangles[t, i]]
            latest_corner[triangles[t, i]] = 3 * t + i
