"""Unrolling a periodic surface: copies of its nodes are added beyond every seam."""

from typing import NamedTuple

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.errors import InputError
from lmecurv.jit import kernel
from lmecurv.surface.geometry import Geometry

_MOST_COPIES = 200  # of each node


class Cover(NamedTuple):
    """A graph with no seam. Its first N nodes are the original ones."""

    sources: Ints  # the original of each node
    images: Floats  # (n, 3) whole numbers of lattice vectors
    offsets: Ints
    neighbours: Ints

    def place(self, points: Floats, lattice: Floats) -> Floats:
        return points.take(self.sources, axis=0) + self.images @ lattice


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
) -> tuple[Ints, Floats, Ints, Ints]:
    """The fields of a `Cover`; empty if it would outgrow `room` nodes."""
    count = len(points)
    sources, later = np.empty(room, np.int32), np.full(room, -1, np.int32)  # next copy of a node
    anchors, depths = np.empty(room, np.int32), np.zeros(room, np.int32)
    images, gaps = np.zeros((room, 3)), np.zeros(room)  # squared distance from the anchor
    new_offsets = np.zeros(room + 1, np.int32)
    links = np.empty((len(neighbours) // count + 2) * room, np.int32)
    for node in range(count):
        sources[node] = anchors[node] = node
    node, size, n_links = 0, count, 0
    while node < size:
        source = sources[node]
        grows = depths[node] <= hops or gaps[node] < reach * reach
        if max(size - room, n_links - len(links)) + offsets[source + 1] - offsets[source] > 0:
            return sources[:0], images[:0], new_offsets[:0], links[:0]
        for link in range(offsets[source], offsets[source + 1]):
            a, b = images[node, 0] + shifts[link, 0], images[node, 1] + shifts[link, 1]
            c = images[node, 2] + shifts[link, 2]
            other = target = neighbours[link]
            while other >= 0 and not (
                images[other, 0] == a and images[other, 1] == b and images[other, 2] == c
            ):
                other = later[other]
            if other < 0:
                if not grows:
                    continue
                other, size = size, size + 1
                sources[other], depths[other], gaps[other] = target, depths[node] + 1, np.inf
                later[other], later[target] = later[target], other
                images[other, 0], images[other, 1], images[other, 2] = a, b, c
            if other > node and other >= count:
                gap = 0.0
                for axis in range(3):
                    moved = a * lattice[0, axis] + b * lattice[1, axis] + c * lattice[2, axis]
                    gap += (points[target, axis] + moved - points[anchors[node], axis]) ** 2
                if gap < gaps[other]:
                    gaps[other], anchors[other] = gap, anchors[node]
            links[n_links] = other
            n_links += 1
        node += 1
        new_offsets[node] = n_links
    return sources[:size], images[:size], new_offsets[: size + 1], links[:n_links]
