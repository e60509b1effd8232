"""Rigid superposition."""

import numpy as np

from lmecurv.arrays import Floats


def centroid(points: Floats) -> Floats:
    return np.full(len(points), 1 / len(points)) @ points


def superpose(points: Floats, reference: Floats) -> Floats:
    """`points`, moved and turned (never mirrored) to fit `reference` in least squares (Kabsch)."""
    centred, target = points - centroid(points), centroid(reference)
    left, _, right = np.linalg.svd(centred.T @ (reference - target))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return centred @ (left @ right) + target
