"""A mesh for a few local edits, at a cost that grows with the edits and not with the mesh."""

import numpy as np
from scipy.sparse import csr_array

from lmecurv.arrays import Ints


class MeshEditor(dict[int, dict[int, int]]):
    """Consistently wound triangles: ``mesh[a][b] == c`` for each triangle (a, b, c).

    A node's triangles are unpacked from the array when it is first looked up.
    """

    def __init__(self, triangles: Ints, node_count: int) -> None:
        super().__init__()
        self._triangles = triangles
        starts = np.arange(0, triangles.size + 1, 3)
        marks = np.ones(triangles.size, dtype=np.bool_)
        shape = (len(triangles), node_count)
        self._around = csr_array((marks, triangles.ravel(), starts), shape=shape).tocsc()

    def __missing__(self, node: int) -> dict[int, int]:
        rows = self._around.indices[self._around.indptr[node] : self._around.indptr[node + 1]]
        ring = self[node] = {}
        for corners in self._triangles[rows].tolist():
            at = corners.index(node)
            ring[corners[at - 2]] = corners[at - 1]
        return ring

    def add(self, a: int, b: int, c: int) -> None:
        self[a][b], self[b][c], self[c][a] = c, a, b

    def remove(self, a: int, b: int) -> None:
        """Remove the triangle that has the side a → b, if there is one."""
        if b in self[a]:
            c = self[a].pop(b)
            del self[b][c], self[c][a]

    def linked(self, a: int, b: int) -> bool:
        return b in self[a] or a in self[b]

    def rim_ends(self, node: int) -> list[int]:
        """Far ends of the sides that leave `node` with no triangle across them: one a fan."""
        return list(self[node].keys() - self[node].values())

    def triangles(self) -> Ints:
        unpacked = np.zeros(self._around.shape[1], dtype=np.bool_)
        unpacked[list(self)] = True
        # An edit unpacks all three nodes of its triangle, so the others are as they were.
        unchanged = self._triangles[~unpacked[self._triangles].all(axis=1)]
        edited = [
            (a, b, c)
            for a, ring in self.items()
            for b, c in ring.items()
            if a < b and a < c and b in self and c in self
        ]
        return np.vstack([unchanged, np.array(edited, dtype=np.int32).reshape(-1, 3)])


def rim_nodes(triangles: Ints, node_count: int) -> list[int]:
    """Nodes at which the triangles do not close up, so that their far sides form no cycle."""
    # Round a closed fan each neighbour starts one far side and ends another: any labels cancel.
    labels = np.random.default_rng(0).integers(1 << 44, size=node_count).astype(float)[triangles]
    changes = np.roll(labels, 1, axis=1) - np.roll(labels, -1, axis=1)
    return np.flatnonzero(np.bincount(triangles.ravel(), changes.ravel())).tolist()
