"""The energy of the red-cell network and its forces.

Units are the model's own: the springs' rest length, their stiffness and a particle's mass are 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.jit import inlined, kernel
from lmecurv.surface.winding import pair_sides

REST_AREA = math.sqrt(3) / 4  # of a triangle
_AREA_STIFFNESS = 1000.0
_VOLUME_STIFFNESS = 100.0
_BARRIER_STIFFNESS = 40.0
_BARRIER_AREA = 0.6 * REST_AREA

Vector = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Membrane:
    """A closed network. Its energy is the sum of

    - (l - 1)² / 2 for each edge of length l, and D (1 - cos θ) for the angle between its normals;
    - stiff quadratic penalties on the total area and on the volume;
    - a quadratic barrier on triangles below 0.6 of their rest area, which would else collapse.
    """

    triangles: Ints  # (M, 3), anticlockwise from outside
    across: Ints  # (M, 3) the triangles next to each
    hinges: Ints  # (H, 4) nodes i, j, k, l around the edge j-k
    stiffness: float  # D
    area: float
    volume: float

    @classmethod
    def of(cls, triangles: Ints, stiffness: float, area: float, volume: float) -> "Membrane":
        twins = pair_sides(triangles)
        sides = np.flatnonzero(twins > np.arange(len(twins)))
        starts, apexes = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
        hinges = [apexes[sides], starts[sides], starts[twins[sides]], apexes[twins[sides]]]
        tables = (triangles, twins.reshape(-1, 3) // 3, np.column_stack(hinges))
        corners, across, nodes = (table.astype(np.uint32) for table in tables)
        return cls(corners, across, nodes, stiffness, area, volume)

    def energy_and_forces(self, points: Floats) -> tuple[float, Floats]:
        return _energy_and_forces(
            points, self.triangles, self.across, self.hinges, self.stiffness, self.area, self.volume
        )


@inlined
def _row(rows: Floats, index: int) -> Vector:
    return rows[index, 0], rows[index, 1], rows[index, 2]


@inlined
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _add_to_row(rows: Floats, index: int, factor: float, vector: Vector) -> None:
    rows[index, 0], rows[index, 1], rows[index, 2] = _plus(_row(rows, index), factor, vector)


@kernel
def _energy_and_forces(
    points: Floats,
    triangles: Ints,
    across: Ints,
    hinges: Ints,
    stiffness: float,
    target_area: float,
    target_volume: float,
) -> tuple[float, Floats]:
    forces, normals = np.zeros((len(points), 3)), np.zeros((len(triangles), 3))
    areas = np.empty(len(triangles))
    energy = area = volume = 0.0
    for hinge in range(len(hinges)):
        j, k = hinges[hinge, 1], hinges[hinge, 2]
        edge = _plus(_row(points, k), -1.0, _row(points, j))
        length = math.sqrt(_dot(edge, edge))
        energy += 0.5 * (length - 1.0) ** 2
        _add_to_row(forces, j, 1.0 - 1.0 / length, edge)
        _add_to_row(forces, k, 1.0 / length - 1.0, edge)

    for t in range(len(triangles)):
        a, b = _row(points, triangles[t, 0]), _row(points, triangles[t, 1])
        product = _cross(_plus(b, -1.0, a), _plus(_row(points, triangles[t, 2]), -1.0, a))
        areas[t] = 0.5 * math.sqrt(_dot(product, product))
        _add_to_row(normals, t, 0.5 / areas[t], product)
        area += areas[t]
        volume += _dot(a, product) * (1 / 6)
    tension = _AREA_STIFFNESS * (area - target_area) / target_area
    pressure = _VOLUME_STIFFNESS * (target_volume - volume) / target_area
    energy += 0.5 * (tension * (area - target_area) + pressure * (target_volume - volume))

    for t in range(len(triangles)):
        normal, around = _row(normals, t), _row(normals, across[t, 0])
        around = _plus(around, 1.0, _row(normals, across[t, 1]))
        around = _plus(around, 1.0, _row(normals, across[t, 2]))
        cosines = _dot(around, normal)
        shortfall = max(_BARRIER_AREA - areas[t], 0.0)
        energy += 0.5 * (stiffness * (3.0 - cosines) + _BARRIER_STIFFNESS * shortfall**2)
        # The energy's gradient by the triangle's cross product: one part turns it, one scales it.
        turning = 0.5 * stiffness / areas[t]
        scaling = 0.5 * (tension - _BARRIER_STIFFNESS * shortfall) + turning * cosines
        gradient = _plus(_plus((0.0, 0.0, 0.0), scaling, normal), -turning, around)
        i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        a, b, c = _row(points, i), _row(points, j), _row(points, k)
        push = pressure * areas[t] * (1 / 3)
        _add_to_row(forces, i, 1.0, _plus(_cross(gradient, _plus(b, -1.0, c)), push, normal))
        _add_to_row(forces, j, 1.0, _plus(_cross(gradient, _plus(c, -1.0, a)), push, normal))
        _add_to_row(forces, k, 1.0, _plus(_cross(gradient, _plus(a, -1.0, b)), push, normal))
    return energy, forces
