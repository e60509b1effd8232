"""A triangle mesh, checked and oriented: all that stays the same while its nodes move."""

from dataclasses import dataclass

import numpy as np

from lmecurv.arrays import Bools, Floats, Ints
from lmecurv.errors import InputError
from lmecurv.status import Status
from lmecurv.surface.box import image_shifts
from lmecurv.surface.geometry import Graph, Shape
from lmecurv.surface.whole import Tree, make_whole, spanning_tree
from lmecurv.surface.winding import (
    count_closed_fans,
    flip,
    pair_sides,
    side_ends,
    wind_consistently,
)

_SHEET_LIKE = 0.2  # a surface with an edge is a sheet if this share of its area faces one way


@dataclass(frozen=True, eq=False)
class Mesh:
    """Shifts hold for points that were made whole with `tree`."""

    triangles: Ints  # (M, 3) int32, anticlockwise seen from outside or from above
    corner_shifts: Ints  # (M, 2, 3) images of corners 1 and 2; empty if no surface repeats
    surfaces: Ints  # (M,) the label of each triangle
    hinges: Ints  # (H, 2) the two sides on each inner edge; see `lmecurv.surface.winding`
    graph: Graph
    tree: Tree
    labels: Ints  # (N,) surfaces are numbered by their first node; -1 for a node in no triangle
    status: Ints  # (N,) uint8
    shapes: tuple[Shape, ...]
    euler: Ints  # χ of each surface
    has_edge: Bools  # of each surface


def build_mesh(points: Floats, triangles: Ints, lattice: Floats) -> Mesh:
    """Check triangles of any winding, and orient them. `points` may be wrapped."""
    count = len(points)
    triangles, surfaces = wind_consistently(_cleaned(triangles, count))
    surfaces = _numbered_by_first_node(triangles, surfaces)
    n_surfaces = int(surfaces.max()) + 1
    labels = np.full(count, -1, np.int32)
    labels[triangles] = surfaces[:, None]

    twins = pair_sides(triangles)
    starts, ends = side_ends(triangles)
    rim = np.flatnonzero(twins < 0)
    status = np.where(labels < 0, Status.STRAY, Status.OK).astype(np.uint8)
    status[starts[rim]] = Status.EDGE
    _refuse_pinches(count_closed_fans(starts, twins, count) + (status == Status.EDGE))
    has_edge = np.bincount(surfaces[rim // 3], minlength=n_surfaces) > 0
    # χ = V - E + F with E = (3 F + rim) / 2. A node on the rim counts once for each of its fans.
    euler = (
        np.bincount(labels[status == Status.OK], minlength=n_surfaces)
        + (np.bincount(surfaces[rim // 3], minlength=n_surfaces) - np.bincount(surfaces)) // 2
    )

    starts, ends = np.concatenate([starts, ends[rim]]), np.concatenate([ends, starts[rim]])
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], ends[order]
    offsets = np.searchsorted(starts, np.arange(count + 1)).astype(np.int32)
    tree = spanning_tree(points, lattice, offsets, ends)
    points = make_whole(points, lattice, tree)
    shifts: Ints = np.zeros((len(ends), 3), np.int32)
    if lattice.any():
        shifts = image_shifts(points[ends] - points[starts], lattice)
    seam = np.flatnonzero(shifts.any(axis=1))
    repeats = [shifts[seam[labels[starts[seam]] == label]] for label in range(n_surfaces)]
    shapes = tuple(map(_shape, repeats, has_edge))

    inward = _inward(points, lattice, triangles, surfaces, repeats, has_edge)
    if inward.any():
        triangles = flip(triangles, inward[surfaces])
        twins = pair_sides(triangles)
    corner_shifts: Ints = np.zeros((0, 2, 3), np.int32)
    if len(seam):
        corner_shifts = image_shifts(points[triangles[:, 1:]] - points[triangles[:, :1]], lattice)
    inner = np.flatnonzero(twins > np.arange(len(twins))).astype(np.int32)
    hinges = np.column_stack([inner, twins[inner]])
    graph = Graph(offsets, ends, shifts)
    return Mesh(
        triangles, corner_shifts, surfaces, hinges, graph, tree, labels, status, shapes, euler,
        has_edge,
    )  # fmt: skip


def _cleaned(triangles: Ints, count: int) -> Ints:
    """Without repeats, and without triangles that name a node twice."""
    if len(triangles) and (triangles.min() < 0 or triangles.max() >= count):
        raise InputError(
            f"The triangles name nodes from {triangles.min()} to {triangles.max()}, but there are "
            f"{count} nodes. Nodes are counted from 0."
        )
    corners = np.sort(triangles, axis=1).astype(np.int64)
    order = np.lexsort((corners[:, 2], corners[:, 0] << 32 | corners[:, 1]))
    keep = (corners[:, 0] != corners[:, 1]) & (corners[:, 1] != corners[:, 2])
    keep[order[1:][~np.diff(corners[order], axis=0).any(axis=1)]] = False
    if not keep.any():
        raise InputError("The nodes span no triangle. Select a whole piece of the membrane.")
    return np.ascontiguousarray(triangles[keep], np.int32)


def _numbered_by_first_node(triangles: Ints, surfaces: Ints) -> Ints:
    first = np.full(surfaces.max() + 1, triangles.max())
    np.minimum.at(first, surfaces, triangles.min(axis=1))
    return np.argsort(np.argsort(first, kind="stable")).astype(np.int32)[surfaces]


def _refuse_pinches(fans: Ints) -> None:
    if fans.max() > 1:
        raise InputError(
            f"The mesh is not a manifold: two sheets are pinched together at node "
            f"{fans.argmax()} (counted from 0). Give each sheet a node of its own there."
        )


def _shape(repeats: Ints, has_edge: bool) -> Shape:
    if not len(repeats):
        return "open" if has_edge else "closed"
    return "tube" if np.linalg.matrix_rank(repeats) == 1 else "sheet"


def _inward(
    points: Floats,
    lattice: Floats,
    triangles: Ints,
    surfaces: Ints,
    repeats: list[Ints],
    has_edge: Bools,
) -> Bools:
    """The surfaces whose winding must be reversed."""
    inward = np.zeros(len(repeats), bool)
    groups = np.split(np.argsort(surfaces, kind="stable"), np.cumsum(np.bincount(surfaces))[:-1])
    for label, own in enumerate(groups):
        origins = points[triangles[own, 0]]
        sides = points[triangles[own, 1:]] - origins[:, None]
        if len(repeats[label]):
            sides += image_shifts(sides, lattice) @ lattice
        vectors = np.cross(sides[:, 0], sides[:, 1])
        total = vectors.sum(axis=0)
        shape = _shape(repeats[label], has_edge[label])
        least = 1e-6 if shape == "sheet" else _SHEET_LIKE
        if np.linalg.norm(total) > least * np.linalg.norm(vectors, axis=1).sum():
            inward[label] = total[np.abs(total).argmax()] < 0
        elif shape != "sheet":  # a triply periodic surface has no outside, and stays as given
            arms = origins - origins.mean(axis=0)
            if shape == "tube":
                axis = repeats[label][0] @ lattice
                arms -= np.outer(arms @ axis, axis) / (axis @ axis)
            inward[label] = np.vdot(arms, vectors) < 0
    return inward
