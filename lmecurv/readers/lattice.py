"""Lattices from the ways in which a box is written. See `lmecurv.surface.box`."""

import numpy as np
from numpy.typing import ArrayLike

from lmecurv.arrays import Floats
from lmecurv.errors import InputError
from lmecurv.surface.box import no_lattice

# The true translations, in units of the cell rows. The rows of imcon 4, 5 and 7 describe a box
# that encloses two cells.
_DLPOLY_TRANSLATIONS = {
    0: no_lattice(),
    1: np.eye(3),
    2: np.eye(3),
    3: np.eye(3),
    4: np.array([[-0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0.5, 0.5, -0.5]]),
    5: np.array([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.5, 0.5, 0.5]]),
    6: np.diag([1.0, 1.0, 0.0]),
    7: np.array([[0.5, 0.5, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]),
}


def lattice_of(box: ArrayLike | None) -> Floats:
    """The lattice of None, three lengths, three lengths and three angles, or three vectors.

    Angles are in degrees, as in MDAnalysis. A length of zero is a direction that does not repeat.
    """
    if box is None:
        return no_lattice()
    try:
        values = np.array(box, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape not in ((3,), (6,), (3, 3)):
        raise InputError(
            "A box is 3 lengths, 3 lengths and 3 angles in degrees, or a 3×3 matrix of rows."
        )
    lattice = values
    if values.ndim == 1:
        lengths = values[:3]
        lattice = lengths[:, None] * _directions(values[3:], lengths)
    if not _spans_a_cell(lattice) or (values.ndim == 1 and (values < 0).any()):
        raise InputError(f"The box {values.tolist()} encloses no volume.")
    return lattice


def checked_lattice(box: ArrayLike | None, where: object) -> Floats:
    """`lattice_of` a box that was read at `where`."""
    try:
        return lattice_of(box)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def dimensions_of(lattice: Floats) -> Floats | None:
    """MDAnalysis's lengths and angles, which cannot tell how the cell is turned."""
    if not lattice.any():
        return None
    lengths = np.linalg.norm(lattice, axis=1)
    units = lattice / np.where(lengths > 0, lengths, 1.0)[:, None]
    cosines = (units[[1, 0, 0]] * units[[2, 2, 1]]).sum(axis=1)
    return np.concatenate([lengths, np.degrees(np.arccos(cosines.clip(-1, 1)))])


def tilted_cell(lengths: ArrayLike, xy: float, xz: float, yz: float) -> Floats:
    """The rows a, b and c, given their extents along the axes and how far they lean."""
    return np.diag(lengths) + np.array([[0.0, 0.0, 0.0], [xy, 0.0, 0.0], [xz, yz, 0.0]])


def dlpoly_lattice(imcon: int, cell: Floats, where: str) -> Floats:
    """The lattice that DL_POLY's periodic boundary key and cell rows stand for."""
    if imcon == 0:
        return no_lattice()
    if imcon not in _DLPOLY_TRANSLATIONS:
        raise InputError(f"{where}: imcon is {imcon}, but DL_POLY's boundaries are 0 to 7.")
    repeating = 2 if imcon == 6 else 3
    rows = cell[:repeating]
    if not rows.any(axis=1).all() or not _spans_a_cell(rows):
        raise InputError(f"{where}: the cell {cell.tolist()} is not a valid box for imcon {imcon}.")
    return _DLPOLY_TRANSLATIONS[imcon][:, :repeating] @ rows


def _directions(angles: Floats, lengths: Floats) -> Floats:
    """Unit vectors a, b and c, with a along x and b in the x-y plane."""
    if not len(angles):
        return np.eye(3)
    matters = (lengths[[1, 0, 0]] * lengths[[2, 2, 1]] != 0) & (angles != 90)
    with np.errstate(invalid="ignore", divide="ignore"):
        cos_alpha, cos_beta, cos_gamma = np.where(matters, np.cos(np.radians(angles)), 0.0)
        sin_gamma = np.sqrt(1 - cos_gamma**2)
        c_y = (cos_alpha - cos_beta * cos_gamma) / sin_gamma
        c_z = np.sqrt(1 - cos_beta**2 - c_y**2)
    return np.array([[1, 0, 0], [cos_gamma, sin_gamma, 0], [cos_beta, c_y, c_z]])


def _spans_a_cell(lattice: Floats) -> bool:
    """Whether the rows that are not zero are finite and independent."""
    if not (np.abs(lattice) < 1e100).all():
        return False
    rows = lattice[lattice.any(axis=1)]
    units = rows / np.abs(rows).max(axis=1, keepdims=True)
    return bool(np.linalg.det(units @ units.T) > 1e-12)
