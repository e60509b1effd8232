"""Regular triangulations of the sphere and of a rectangle, on which the model surfaces are laid.

`jitter` moves each node uniformly within a disc, by that many local spacings RMS. Up to 0.25 it
turns no triangle over.
"""

import itertools

import numpy as np

from lmecurv.arrays import Floats, Ints


def geodesic(frequency: int, jitter: float = 0.0, seed: int = 0) -> tuple[Floats, Ints]:
    """10 f² + 2 unit vectors and their outward triangles: an icosahedron, cut up and projected."""
    corners, faces = _icosahedron()
    side = frequency + 1
    row, column = np.divmod(np.arange(side**2), side)
    inside = row + column <= frequency
    weights = np.column_stack([frequency - row - column, row, column])[inside]
    cells = _grid_triangles((side, side), (False, False))
    cells = (np.cumsum(inside) - 1)[cells[inside[cells].all(axis=1)]]

    # Faces share the nodes of their edges: name a node by its corners and its weight on each.
    terms = np.sort((faces[:, None, :] * side + weights) * (weights > 0), axis=2).reshape(-1, 3)
    names = np.ravel_multi_index(tuple(terms.T), (len(corners) * side,) * 3)
    _, first, node = np.unique(names, return_index=True, return_inverse=True)
    points = _unit((weights @ corners[faces]).reshape(-1, 3)[first])
    triangles = node.reshape(len(faces), -1)[:, cells].reshape(-1, 3).astype(np.int32)
    if jitter:
        starts = triangles.ravel()
        lengths = edge_lengths(points, triangles)
        spacings = np.bincount(starts, lengths) / np.bincount(starts)
        moves = _disc(len(points), jitter, seed) * spacings[:, None]
        along, across = tangents(points)
        points = _unit(points + moves[:, :1] * along + moves[:, 1:] * across)
    return points, triangles


def grid(
    counts: tuple[int, int], periodic: tuple[bool, bool], jitter: float, seed: int
) -> tuple[Floats, Floats, Ints]:
    """Coordinates u and v of nodes on the unit square, and anticlockwise triangles."""
    nodes = np.indices(counts, dtype=float).reshape(2, -1).T
    nodes += _disc(len(nodes), jitter, seed)
    u, v = (nodes / (np.array(counts) - 1 + periodic)).T
    return u, v, _grid_triangles(counts, periodic)


def edge_vectors(points: Floats, triangles: Ints) -> Floats:
    """From each corner of each triangle to the next corner, (3 M, 3)."""
    return points[np.roll(triangles, -1, axis=1).ravel()] - points[triangles.ravel()]


def edge_lengths(points: Floats, triangles: Ints) -> Floats:
    return np.linalg.norm(edge_vectors(points, triangles), axis=1)


def tangents(normals: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors that complete each normal to an orthonormal frame."""
    along = _unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return along, np.cross(normals, along)


def _icosahedron() -> tuple[Floats, Ints]:
    golden = (1 + 5**0.5) / 2
    signs = itertools.product((-1, 1), (-1, 1), range(3))
    corners = np.array([np.roll([0, a, b * golden], turn) for a, b, turn in signs])
    adjacent = corners @ corners.T > 0
    faces = [
        (a, b, c) if np.linalg.det(corners[[a, b, c]]) > 0 else (a, c, b)
        for a, b, c in itertools.combinations(range(len(corners)), 3)
        if adjacent[a, b] and adjacent[b, c] and adjacent[c, a]
    ]
    return corners, np.array(faces)


def _grid_triangles(counts: tuple[int, int], periodic: tuple[bool, bool]) -> Ints:
    index = np.arange(counts[0] * counts[1], dtype=np.int32).reshape(counts)
    index = np.pad(index, [(0, int(wraps)) for wraps in periodic], mode="wrap")
    origin, right, up, far = index[:-1, :-1], index[1:, :-1], index[:-1, 1:], index[1:, 1:]
    return np.stack([origin, right, up, right, far, up], axis=-1).reshape(-1, 3)


def _disc(count: int, rms: float, seed: int) -> Floats:
    share, turn = np.random.default_rng(seed).random((2, count))
    angle = 2 * np.pi * turn
    return rms * np.sqrt(2 * share)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
