"""The periodic box.

A *lattice* is a (3, 3) array whose rows are the translations that repeat the system. A row of
zeros is a direction that does not repeat, so a lattice of zeros means no box at all.
"""

import numpy as np

from lmecurv.arrays import Floats, Ints


def no_lattice() -> Floats:
    return np.zeros((3, 3))


def reciprocal(lattice: Floats) -> Floats:
    """The matrix that turns row vectors into lattice coordinates: ``vectors @ reciprocal``."""
    inverse = np.ascontiguousarray(np.linalg.pinv(lattice))
    inverse[:, ~lattice.any(axis=1)] = 0.0
    return inverse


def image_shifts(vectors: Floats, lattice: Floats) -> Ints:
    """Whole numbers s that make ``vectors + s @ lattice`` shortest.

    Exact for vectors whose shortest image is under half the cell's smallest height, as every
    vector between neighbours is.
    """
    return -np.rint(vectors @ reciprocal(lattice)).astype(np.int32)


def minimum_image(vectors: Floats, lattice: Floats) -> Floats:
    """The shortest periodic image of each short vector."""
    return vectors + image_shifts(vectors, lattice) @ lattice
