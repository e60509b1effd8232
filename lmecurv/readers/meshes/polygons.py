"""What every mesh format is read into."""

from dataclasses import dataclass, field

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.surface.box import no_lattice


@dataclass(frozen=True, eq=False)
class MeshFile:
    points: Floats
    triangles: Ints  # (M, 3), counted from 0; none for a cloud of points
    lattice: Floats = field(default_factory=no_lattice)


def fans(corners: Ints, sizes: Ints) -> Ints:
    """Polygons cut into triangles at their first corners, given all their corners in one row."""
    counts = np.maximum(sizes - 2, 0)
    apexes = np.repeat(np.cumsum(sizes) - sizes, counts)
    turns = np.arange(len(apexes)) - np.repeat(np.cumsum(counts) - counts, counts)
    return corners[np.column_stack([apexes, apexes + turns + 1, apexes + turns + 2])]
