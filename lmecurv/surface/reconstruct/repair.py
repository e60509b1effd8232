"""Mend what the vote left undone: pinched nodes, scraps, small holes and nodes left out."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lmecurv.arrays import Bools, Floats, Ints
from lmecurv.jit import kernel
from lmecurv.surface.reconstruct.cloud import Cloud
from lmecurv.surface.reconstruct.editor import MeshEditor, rim_nodes

FEWEST_NODES = 10  # of a surface
_LONGEST_HOLE = 80  # nodes round it
_WIDEST_HOLE = 0.8  # radius of the empty space in it, in reaches
_FURTHEST_NODE = 0.25  # from the surface, in reaches; a node beyond is an outlier
_BLUNTEST_RIM_ANGLE = math.radians(125)


def repair(cloud: Cloud, triangles: Ints) -> Ints:
    count = len(cloud.points)
    triangles = _without_scraps(_unpinched(cloud, triangles), count)
    unused = np.bincount(triangles.ravel(), minlength=count) == 0
    mesh = MeshEditor(triangles, count)
    loops = _rim_loops(mesh, rim_nodes(triangles, count))
    openings = [loop for loop in loops if not _fill(cloud, mesh, loop, unused)]
    left_out = np.flatnonzero(unused)
    for node in left_out[np.argsort(cloud.reach[left_out])].tolist():
        _insert(cloud, mesh, node)
    for loop in openings:
        _trim(cloud, mesh, loop)
    return mesh.triangles()


def _unpinched(cloud: Cloud, triangles: Ints) -> Ints:
    """Where several fans of triangles meet at a node, keep only the widest."""
    mesh = MeshEditor(triangles, len(cloud.points))
    suspects = set(rim_nodes(triangles, len(cloud.points)))
    while suspects:
        doomed = []
        for node in suspects:
            fans = [[end] for end in mesh.rim_ends(node)]
            if len(fans) < 2:
                continue
            for fan in fans:
                while fan[-1] in mesh[node]:
                    fan.append(mesh[node][fan[-1]])
            widths = [sum(_angle(cloud, node, b, mesh[node][b]) for b in fan[:-1]) for fan in fans]
            del fans[widths.index(max(widths))]
            doomed += [(node, b, mesh[node][b]) for fan in fans for b in fan[:-1]]
        for a, b, _ in doomed:
            mesh.remove(a, b)
        suspects = {node for triangle in doomed for node in triangle}
    return mesh.triangles()


def _without_scraps(triangles: Ints, count: int) -> Ints:
    ends = (triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    links = coo_array((np.ones(len(ends[0]), dtype=np.bool_), ends), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    return triangles[np.bincount(labels)[labels[triangles[:, 0]]] >= FEWEST_NODES]


def _rim_loops(mesh: MeshEditor, nodes: list[int]) -> list[list[int]]:
    """Each rim, in the direction in which triangles that filled it would be wound."""
    following = {mesh.rim_ends(node)[0]: node for node in nodes}
    loops = []
    while following:
        loop = [following.popitem()[1]]
        while loop[-1] in following:
            loop.append(following.pop(loop[-1]))
        loops.append(loop)
    return loops


def _fill(cloud: Cloud, mesh: MeshEditor, loop: list[int], unused: Bools) -> bool:
    """Close a hole with the least area, unless it is a real opening."""
    size = len(loop)
    if size > _LONGEST_HOLE:
        return False
    corners = cloud.offsets(loop[0], loop)
    sides = np.roll(corners, -1, axis=0) - corners
    if np.rint(sides @ cloud.inverse).any():
        return False  # the rim runs through the box

    # The triangles round a hole face the way that its lid does. Those at the end of a tube are
    # at right angles to it, and those inside an outer rim face the other way.
    behind = cloud.offsets(
        loop[0], [mesh[b][a] for a, b in zip(loop, loop[1:] + loop[:1], strict=True)]
    )
    facing = np.cross(behind - corners, sides)
    lid = np.cross(corners, sides).sum(axis=0)
    reach = cloud.reach[loop].mean()
    narrow = np.linalg.norm(lid) < 0.25 * reach**2
    upright = facing.sum(axis=0) @ lid > 0.3 * np.linalg.norm(
        facing, axis=1
    ).sum() * np.linalg.norm(lid)
    if not narrow and not upright:
        return False

    costs = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 2, size - (i == 0)):
            if mesh.linked(loop[i], loop[j]):
                costs[i, j] = np.inf
    apexes = np.zeros((size, size), dtype=np.int64)
    _cheapest_lid(corners, costs, apexes)
    if costs[0, -1] == np.inf:
        return False
    lid_triangles, spans = [], [(0, size - 1)]
    while spans:
        i, j = spans.pop()
        if j > i + 1:
            lid_triangles.append((i, apexes[i, j], j))
            spans += [(i, apexes[i, j]), (apexes[i, j], j)]

    nearby = cloud.neighbours[loop].ravel()
    nodes = np.vstack([corners, cloud.offsets(loop[0], np.unique(nearby[unused[nearby]]))])
    centres = corners[np.array(lid_triangles)].mean(axis=1)
    if np.linalg.norm(centres[:, None] - nodes, axis=2).min(axis=1).max() > _WIDEST_HOLE * reach:
        return False
    for i, k, j in lid_triangles:
        mesh.add(loop[i], loop[k], loop[j])
    return True


@kernel
def _cheapest_lid(corners: Floats, costs: Floats, apexes: Ints) -> None:
    """Dynamic programme over the chords (i, j) of a polygon; a barred one starts at infinity.

    A triangle costs its area, which rules out folds, and a little for long sides.
    """
    for span in range(2, len(corners)):
        for i in range(len(corners) - span):
            j, best = i + span, np.inf
            for k in range(i + 1, j):
                pp = qq = pq = 0.0
                for axis in range(3):
                    p, q = corners[i, axis] - corners[k, axis], corners[j, axis] - corners[k, axis]
                    pp, qq, pq = pp + p * p, qq + q * q, pq + p * q
                cost = costs[i, k] + costs[k, j] + math.sqrt(abs(pp * qq - pq * pq))
                cost += 0.05 * (pp + qq - pq)
                if cost < best:
                    best, apexes[i, j] = cost, k
            costs[i, j] += best


def _insert(cloud: Cloud, mesh: MeshEditor, node: int) -> None:
    """Split the triangle under a node that was left out, if it lies on the surface."""
    around = [a for a in cloud.neighbours[node].tolist() if mesh[a]][:8]
    options = [(a, b, c) for a in around for b, c in mesh[a].items()]
    if not options:
        return
    corners = cloud.offsets(node, np.ravel(options)).reshape(-1, 3, 3)
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(sides[:, 0], sides[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    lengths = np.linalg.norm(sides, axis=2)
    beyond = -np.einsum("tsx,tx->ts", np.cross(corners, sides), normals) / lengths
    along = np.clip(-np.sum(corners * sides, axis=2) / lengths**2, 0, 1)
    to_sides = np.linalg.norm(corners + along[..., None] * sides, axis=2).min(axis=1)
    outside = beyond.max(axis=1).clip(0)
    distances = np.where(outside > 0, to_sides, np.abs(np.sum(corners[:, 0] * normals, axis=1)))
    best = int((distances + outside).argmin())
    if distances[best] > _FURTHEST_NODE * cloud.reach[list(options[best])].mean():
        return
    a, b, c = np.roll(options[best], -beyond[best].argmax()).tolist()
    if outside[best] > 0 and a not in mesh[b]:
        mesh.add(b, a, node)  # it lies just past the rim
        return
    mesh.remove(a, b)
    far_sides = [(a, b), (b, c), (c, a)]
    for a, b in far_sides:
        mesh.add(node, a, b)
    while far_sides:  # Delaunay flips
        a, b = far_sides.pop()
        far = mesh[b].get(a)
        if far is None or mesh.linked(node, far):
            continue
        if _angle(cloud, node, a, b) + _angle(cloud, far, a, b) > math.pi:
            mesh.remove(a, b)
            mesh.remove(b, a)
            mesh.add(node, a, far)
            mesh.add(node, far, b)
            far_sides += [(a, far), (far, b)]


def _trim(cloud: Cloud, mesh: MeshEditor, loop: list[int]) -> None:
    """Peel slivers off a rim, bluntest first, as long as that pinches no node."""
    sides = list(zip(loop[1:] + loop[:1], loop, strict=True))
    while sides:
        blunt = [
            (_angle(cloud, mesh[a][b], a, b), a, b, mesh[a][b])
            for a, b in sides
            if b in mesh[a] and a not in mesh[b]
        ]
        sides = []
        for angle, a, b, c in sorted(blunt, reverse=True):
            if angle > _BLUNTEST_RIM_ANGLE and b in mesh[a] and not mesh.rim_ends(c):
                mesh.remove(a, b)
                sides += [(a, c), (c, b)]


def _angle(cloud: Cloud, apex: int, a: int, b: int) -> float:
    p, q = cloud.offsets(apex, [a, b])
    return math.acos(max(-1.0, min(1.0, p @ q / math.sqrt((p @ p) * (q @ q)))))
