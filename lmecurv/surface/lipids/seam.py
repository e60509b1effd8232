"""How well a membrane meets its periodic images.

The *seam* is where lipids, as the file has them, are neighbours only through the box. In a sound
file nothing sets it apart from the rest of the membrane.
"""

from dataclasses import dataclass

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.jit import kernel
from lmecurv.surface.lipids.head_normals import Heads, dot
from lmecurv.surface.lipids.search import Near, Sites, image_step, offset_to, pack_images, row

_CERTAIN = 5.0  # standard errors
_PAIR = 0.55  # in search radii: the longest distance between the lipids of a pair
_PAIRS_PER_SAMPLE = 6  # a lipid is in several pairs, and each is seen from both ends
_LEAST_STEP = 0.14  # in search radii; a sharp ripple can pass for a smaller one


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sums over pairs of neighbours, to regress their steps on their crossings of the seam."""

    information: Floats  # (2, 2) Σ crossing ⊗ crossing
    moments: Floats  # (2,) Σ crossing × step
    across: float  # how many pairs cross
    squares: float  # their Σ step²
    everywhere: float  # how many pairs there are
    ragged: bool  # whether the steps are far larger across the seam than elsewhere


@dataclass(frozen=True, eq=False)
class Seam:
    steps: Floats  # (2,) how far the membrane's image along each edge of the box lies too high
    stepped: bool  # whether that is beyond chance
    ragged: bool
    crossings: Floats  # (2,) the pairs of neighbours across it, over those across a clean cut


def face_normal(edges: Floats) -> Floats:
    normal = np.cross(*edges)
    return normal / np.linalg.norm(normal)


def sum_pairs(positions: Floats, heads: Heads, signs: Floats, axes: Ints) -> Pairs:
    wraps = pack_images(np.rint((positions - heads.points) @ heads.inverse))
    sums, layer = (
        np.zeros((4, 3)),
        (heads.normals, signs, wraps, axes, heads.directions is not None),
    )
    _sum_seam(heads.grid.sites, heads.near, _PAIR * heads.radius, *layer, sums)
    (across, squares), (everywhere, all_squares) = sums[2:, :2]
    usual = (all_squares - squares) / max(everywhere - across, 1)
    rough = squares > across * max(3 * usual, (0.2 * heads.radius) ** 2)
    ragged = rough and 60 < across < everywhere / 2
    return Pairs(sums[:2, :2], sums[:2, 2], across, squares, max(everywhere, 1), ragged)


def inspect_seam(positions: Floats, heads: Heads, axes: Ints) -> Seam:
    edges = heads.lattice[axes]
    pairs = sum_pairs(positions, heads, np.copysign(1.0, heads.normals @ face_normal(edges)), axes)
    steps = np.linalg.solve(pairs.information + np.eye(2), pairs.moments).astype(float)
    explained, samples = steps @ pairs.moments, pairs.across / _PAIRS_PER_SAMPLE
    certain = explained * samples > _CERTAIN**2 * (pairs.squares - explained)
    stepped = certain and np.abs(steps).max() > _LEAST_STEP * heads.radius
    # Buffon's needle: a pair of length d crosses lines w apart with the chance 2 d / (π w).
    widths = np.linalg.norm(np.cross(*edges)) / np.linalg.norm(edges[::-1], axis=1)
    expected = pairs.everywhere * 2 * (2 / 3 * _PAIR * heads.radius) / (np.pi * widths)
    return Seam(steps, bool(stepped), pairs.ragged, pairs.information.diagonal() / expected)


@kernel
def _sum_seam(
    sites: Sites,
    near: Near,
    limit: float,
    normals: Floats,
    signs: Floats,
    wraps: Ints,
    axes: Ints,
    oriented: bool,
    sums: Floats,
) -> None:
    """Fill `sums` with the normal equations, then (count, Σ step²) across and everywhere."""
    positions, owners, images = sites
    centres, offsets, found = near
    everywhere, squares = -len(centres), 0.0
    for i in range(len(centres)):
        x, y, z = row(centres, i)
        own = row(normals, i)
        for site in found[offsets[i] : offsets[i + 1]]:
            j, offset = owners[site], offset_to(positions, site, x, y, z)
            other = row(normals, j)
            step = 0.5 * (signs[i] * dot(offset, own) + signs[j] * dot(offset, other))
            paired = dot(offset, offset) - step * step < limit * limit
            paired &= dot(own, other) > 0.75
            everywhere, squares = everywhere + paired, squares + paired * step * step
            image = images[site] + wraps[i] - wraps[j]
            if image != 0 and paired:
                if not oriented and image_step(image, 3 - axes[0] - axes[1]) != 0:
                    continue  # perhaps the leaflet beyond the water
                for k in range(2):
                    crossing = image_step(image, axes[k])
                    sums[k, 0] += crossing * image_step(image, axes[0])
                    sums[k, 1] += crossing * image_step(image, axes[1])
                    sums[k, 2] += crossing * step
                sums[2, 0] += 1
                sums[2, 1] += step * step
    sums[3, 0], sums[3, 1] = everywhere, squares
