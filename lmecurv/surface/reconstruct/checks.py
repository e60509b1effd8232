"""Whether the triangles that were found can be believed."""

import numpy as np
from scipy.sparse import csr_array

from lmecurv.arrays import Ints
from lmecurv.errors import InputError, warn
from lmecurv.surface.reconstruct.cloud import Cloud
from lmecurv.surface.reconstruct.editor import rim_nodes
from lmecurv.surface.winding import pair_sides, side_ends

_MOST_FOLDS = 0.09  # share of hinges bent past a right angle; noise of 0.3 h gives about 0.05
_CONTACT_CANDIDATES = 6  # nearest neighbours of a node


def no_surface(reason: str) -> InputError:
    return InputError(
        f"The nodes do not form a surface: {reason}. Select only the membrane's nodes, or give "
        "its triangles in a topology."
    )


def require_cover(triangles: Ints, count: int) -> None:
    """Refuse a mesh that is mostly rim, allowing for the rim that any small patch has."""
    used = np.count_nonzero(np.bincount(triangles.ravel()))
    surrounded = used - len(rim_nodes(triangles, count))
    if used < count / 2 or surrounded < max(1, count / 2 - 2 * count**0.5):
        raise no_surface(f"only {surrounded} of {count} can be surrounded by triangles")


def require_smooth(cloud: Cloud, triangles: Ints) -> None:
    """Refuse a crumpled mesh, which can be threaded through any small cloud."""
    first, second = (cloud.offsets(triangles[:, 0], triangles[:, i]) for i in (1, 2))
    normals = np.cross(first, second)
    twins = pair_sides(triangles)
    sides = np.flatnonzero(twins > np.arange(len(twins)))
    folded = np.mean(np.einsum("ij,ij->i", normals[sides // 3], normals[twins[sides] // 3]) < 0)
    if folded > _MOST_FOLDS:
        raise no_surface(f"a mesh through them folds back at {folded:.0%} of its edges")


def warn_of_contacts(cloud: Cloud, triangles: Ints) -> None:
    """Warn of nodes that are nearer than a link is long, yet over four links apart.

    There the points cannot tell two sheets from one with a narrow neck.
    """
    count = len(cloud.points)
    starts, ends = side_ends(triangles)
    lengths = np.linalg.norm(cloud.offsets(starts, ends), axis=1)
    spacing = np.bincount(starts, lengths, count) / np.bincount(starts, minlength=count).clip(1)
    links = csr_array((np.ones(len(starts), np.bool_), (starts, ends)), shape=(count, count))
    links = links + links.T
    touching = np.zeros(count, np.bool_)
    for others in cloud.neighbours.T[:_CONTACT_CANDIDATES]:
        nodes = np.arange(count)
        gaps = np.linalg.norm(cloud.offsets(nodes, others), axis=1)
        nodes = nodes[(gaps < np.minimum(spacing, spacing[others])) & ~links[nodes, others]]
        shared = (links[nodes] @ links).multiply(links[others[nodes]] @ links)
        touching[nodes[shared.sum(axis=1) == 0]] = True
    if touching.any():
        warn(
            f"At {touching.sum()} nodes the surface passes within one node spacing of itself or "
            "of another one, so the inferred mesh may join or part sheets wrongly there. Give "
            "the triangles in a topology."
        )
