"""Unrolling a periodic surface: copies of its nodes are added beyond every seam."""

from typing import NamedTuple

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.errors import InputError
from lmecurv.jit import inlined, kernel
from lmecurv.surface.geometry import Geometry

_MOST_COPIES = 200  # of each node


class Cover(NamedTuple):
    """A graph with no seam. Its first N nodes are the original ones."""

    sources: Ints  # the original of each node
    images: Ints  # the row of `steps` and `copies` that each node belongs to
    steps: Floats  # (I, 3) whole numbers of lattice vectors; the first are zeros
    copies: Ints  # (I, N) each original's node in each image, or -1
    offsets: Ints
    neighbours: Ints

    def place(self, points: Floats, lattice: Floats) -> Floats:
        placed = points.take(self.sources, axis=0)
        placed += (self.steps @ lattice).take(self.images, axis=0)
        return placed

    def with_copies(self, groups: Ints) -> Ints:
        """Rows of original nodes, followed by each of their copies that is complete."""
        images, rows = np.nonzero(self.copies[1:].take(groups[:, 0], axis=1) >= 0)
        copied = self.copies[images + 1, groups[rows].T]
        return np.concatenate([groups, copied.T[copied.min(axis=0) >= 0]])


def unroll(geometry: Geometry, hops: int = 0, reach: float = 0.0) -> Cover:
    """Follow links across the seams for at least `hops` steps and the distance `reach`."""
    graph, count = geometry.graph, len(geometry.points)
    room = 3 * count + 4000
    while room <= _MOST_COPIES * count + 16000:
        cover = _unroll(
            geometry.points, geometry.lattice, graph.offsets, graph.neighbours, graph.shifts,
            hops, reach, room,
        )  # fmt: skip
        if len(cover[0]):
            return Cover(*cover)
        room *= 3
    raise InputError("A patch would span the periodic box many times. Lower --width or --rings.")


@kernel
def _unroll(
    points: Floats,
    lattice: Floats,
    offsets: Ints,
    neighbours: Ints,
    shifts: Ints,
    hops: int,
    reach: float,
    room: int,
) -> tuple[Ints, Ints, Floats, Ints, Ints, Ints]:
    """The fields of a `Cover`; with no sources if it would outgrow `room` nodes."""
    count = len(points)
    sources, images = np.empty(room, np.int32), np.empty(room, np.int32)
    anchors, depths = np.empty(room, np.int32), np.empty(room, np.int32)
    gaps = np.empty(room)  # the squared distance from the anchor, which is a near original
    steps, copies = np.zeros((9 * room // count, 3)), np.empty((9 * room // count, count), np.int32)
    starts = np.zeros(room + 1, np.int32)
    links = np.empty((len(neighbours) // count + 2) * room, np.int32)
    for node in range(count):
        sources[node] = anchors[node] = copies[0, node] = node
        images[node], depths[node], gaps[node] = 0, 0, 0.0
    nothing = sources[:0], images, steps, copies, starts, links
    node, size, n_links, n_images = 0, count, 0, 1
    while node < size:
        source, own, anchor = np.uint32(sources[node]), np.uint32(images[node]), anchors[node]
        if max(size - room, n_links - len(links)) + offsets[source + 1] - offsets[source] > 0:
            return nothing
        grows = depths[node] <= hops or gaps[node] < reach * reach
        origin = _moved_back(points, anchor, steps, own, lattice)
        for link in range(np.uint32(offsets[source]), np.uint32(offsets[source + 1])):
            target, image, (x, y, z) = np.uint32(neighbours[link]), own, origin
            if shifts[link, 0] | shifts[link, 1] | shifts[link, 2]:
                a, b = steps[own, 0] + shifts[link, 0], steps[own, 1] + shifts[link, 1]
                c = steps[own, 2] + shifts[link, 2]
                steps[n_images, 0], steps[n_images, 1], steps[n_images, 2] = a, b, c
                image = np.uint32(0)
                while steps[image, 0] != a or steps[image, 1] != b or steps[image, 2] != c:
                    image = np.uint32(image + 1)
                if image == n_images:
                    for original in range(count):
                        copies[image, original] = -1
                    n_images += 1
                    if n_images == len(steps):
                        return nothing
                x, y, z = _moved_back(points, anchor, steps, image, lattice)
            elif node < count:
                links[np.uint64(n_links)] = target
                n_links += 1
                continue
            if copies[image, target] < 0:
                if not grows:
                    continue
                copies[image, target], sources[size], images[size] = size, target, image
                depths[size], gaps[size] = depths[node] + 1, np.inf
                size += 1
            links[np.uint64(n_links)] = other = np.uint32(copies[image, target])
            n_links += 1
            x, y, z = points[target, 0] - x, points[target, 1] - y, points[target, 2] - z
            gap = x * x + y * y + z * z
            anchors[other] += (gap < gaps[other]) * (anchor - anchors[other])
            gaps[other] = min(gap, gaps[other])
        node += 1
        starts[node] = n_links
    steps, copies = steps[:n_images], copies[:n_images]
    return sources[:size], images[:size], steps, copies, starts[: size + 1], links[:n_links]


@inlined
def _moved_back(
    points: Floats, node: int, steps: Floats, image: np.uint32, lattice: Floats
) -> tuple[float, float, float]:
    """Where `node` lies for the nodes of an image, if these are left at their originals."""
    a, b, c = steps[image, 0], steps[image, 1], steps[image, 2]
    return (
        points[node, 0] - (a * lattice[0, 0] + b * lattice[1, 0] + c * lattice[2, 0]),
        points[node, 1] - (a * lattice[0, 1] + b * lattice[1, 1] + c * lattice[2, 1]),
        points[node, 2] - (a * lattice[0, 2] + b * lattice[1, 2] + c * lattice[2, 2]),
    )
