"""Triangulated surfaces whose curvature is known at every node.

Each is the zero level of a function that grows along the normal, and its normals, H and K come
from that function's derivatives, to about ten digits. A sphere has H = -1/R.

Every maker takes `jitter`, which moves the nodes along the surface by that many local spacings
RMS (they stay exactly on it), and the `seed` of those moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lmecurv.arrays import Array, Floats, Ints
from lmecurv.models.tilings import edge_vectors, geodesic, grid, tangents
from lmecurv.surface.box import minimum_image, no_lattice

Level = Callable[[Array, Array, Array], Array]
"""An analytic function of x, y and z. It is called with complex arguments."""


@dataclass(frozen=True, eq=False)
class ExactSurface:
    points: Floats  # (N, 3)
    triangles: Ints  # (M, 3), anticlockwise seen from the side that the normals point to
    mean: Floats  # (N,) H
    gaussian: Floats  # (N,) K
    normals: Floats  # (N, 3), unit; outward, or up for a sheet
    lattice: Floats  # (3, 3), see `lmecurv.surface.box`

    @property
    def spacing(self) -> float:
        """h, the mean length of the triangles' sides."""
        sides = minimum_image(edge_vectors(self.points, self.triangles), self.lattice)
        return float(np.linalg.norm(sides, axis=1).mean())

    def with_noise(self, amplitude_in_h: float, seed: int = 0) -> "ExactSurface":
        """Gaussian noise of this standard deviation on each coordinate. Exact values are kept."""
        noise = np.random.default_rng(seed).standard_normal(self.points.shape)
        return replace(self, points=self.points + amplitude_in_h * self.spacing * noise)


def sphere(
    frequency: int = 24, radius: float = 1.0, *, jitter: float = 0.0, seed: int = 0
) -> ExactSurface:
    """A geodesic sphere of 10 frequency² + 2 nodes."""
    return ellipsoid(frequency, (radius, radius, radius), jitter=jitter, seed=seed)


def ellipsoid(
    frequency: int = 24,
    axes: tuple[float, float, float] = (1.3, 1.0, 0.7),
    *,
    jitter: float = 0.0,
    seed: int = 0,
) -> ExactSurface:
    """The geodesic sphere, stretched to these half-axes."""
    directions, triangles = geodesic(frequency, jitter, seed)
    a, b, c = axes

    def level(x: Array, y: Array, z: Array) -> Array:
        return (x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2 - 1

    return _level_surface(level, directions * axes, triangles, no_lattice(), min(axes))


def evans_fung(frequency: int = 24, *, jitter: float = 0.0, seed: int = 0) -> ExactSurface:
    """A red cell of radius 1: z = ±½ sqrt(1 - r²) (0.207 + 2.003 r² - 1.123 r⁴)."""

    def profile(x: Array, y: Array) -> Array:
        r2 = x * x + y * y
        return 0.5 * (0.207 + 2.003 * r2 - 1.123 * r2 * r2)

    def level(x: Array, y: Array, z: Array) -> Array:
        return z * z - (1 - x * x - y * y) * profile(x, y) ** 2

    points, triangles = geodesic(frequency, jitter, seed)
    points[:, 2] *= profile(points[:, 0], points[:, 1])
    return _level_surface(level, points, triangles, no_lattice(), 1.0)


def bumpy_sphere(frequency: int = 24, *, jitter: float = 0.0, seed: int = 0) -> ExactSurface:
    """A smooth star shape of radius near 1, with saddles and no symmetry."""

    def radius(x: Array, y: Array, z: Array) -> Array:
        return 1 + 0.13 * np.sin(3 * x + y + 0.5) * np.cos(2 * z) + 0.09 * np.sin(4 * y - 3 * z + 1)

    def level(x: Array, y: Array, z: Array) -> Array:
        r = np.sqrt(x * x + y * y + z * z)
        return r - radius(x / r, y / r, z / r)

    directions, triangles = geodesic(frequency, jitter, seed)
    points = directions * radius(*directions.T)[:, None]
    return _level_surface(level, points, triangles, no_lattice(), 1.0)


def torus(
    n_major: int = 120,
    n_minor: int = 48,
    major: float = 1.0,
    minor: float = 0.4,
    *,
    jitter: float = 0.0,
    seed: int = 0,
) -> ExactSurface:
    """A ring around the z axis."""

    def level(x: Array, y: Array, z: Array) -> Array:
        return (np.sqrt(x * x + y * y) - major) ** 2 + z * z - minor**2

    u, v, triangles = grid((n_major, n_minor), (True, True), jitter, seed)
    u, v = 2 * np.pi * u, 2 * np.pi * v
    r = major + minor * np.cos(v)
    points = np.column_stack([r * np.cos(u), r * np.sin(u), minor * np.sin(v)])
    return _level_surface(level, points, triangles, no_lattice(), minor)


def tube(
    n_around: int = 60,
    n_along: int = 60,
    radius: float = 1.0,
    length: float = 6.0,
    *,
    jitter: float = 0.0,
    seed: int = 0,
) -> ExactSurface:
    """A cylinder around the z axis that repeats along it."""

    def level(x: Array, y: Array, z: Array) -> Array:
        return x * x + y * y - radius**2

    u, v, triangles = grid((n_around, n_along), (True, True), jitter, seed)
    u = 2 * np.pi * u
    points = np.column_stack([radius * np.cos(u), radius * np.sin(u), length * v])
    return _level_surface(level, points, triangles, np.diag([0.0, 0.0, length]), radius)


def wavy_sheet(
    n: int = 64,
    length: float = 1.0,
    amplitude: float = 0.05,
    waves: int = 2,
    *,
    jitter: float = 0.0,
    seed: int = 0,
) -> ExactSurface:
    """z = amplitude sin(qx) cos(qy) on n × n nodes, q = 2π waves / length. Repeats in x and y."""
    q = 2 * np.pi * waves / length

    def level(x: Array, y: Array, z: Array) -> Array:
        return z - amplitude * np.sin(q * x) * np.cos(q * y)

    u, v, triangles = grid((n, n), (True, True), jitter, seed)
    points = _graph_points(level, length * u, length * v)
    lattice = np.diag([length, length, 0.0])
    return _level_surface(level, points, triangles, lattice, length / (1 + 4 * waves))


def sinusoid(n: int = 100, *, jitter: float = 0.0, seed: int = 0) -> ExactSurface:
    """The paper's open surface z = sin(x² + y), on n × n nodes over [0, 3]²."""

    def level(x: Array, y: Array, z: Array) -> Array:
        return z - np.sin(x * x + y)

    u, v, triangles = grid((n, n), (False, False), jitter, seed)
    return _level_surface(level, _graph_points(level, 3 * u, 3 * v), triangles, no_lattice(), 0.3)


def _graph_points(level: Level, x: Floats, y: Floats) -> Floats:
    """The points above (x, y) where a level of the form z - height(x, y) is zero."""
    return np.column_stack([x, y, -level(x, y, np.zeros_like(x))])


def _level_surface(
    level: Level, points: Floats, triangles: Ints, lattice: Floats, feature_size: float
) -> ExactSurface:
    """Differentiate `level` by complex steps, which lose no digits to cancellation."""
    tiny = 1e-20 * feature_size
    gradient = np.column_stack(
        [level(*(points + 1j * tiny * axis).T).imag / tiny for axis in np.eye(3)]
    )
    slope = np.linalg.norm(gradient, axis=1)
    normals = gradient / slope[:, None]

    def normal_curvature(tangent: Floats) -> Floats:
        # With steps of ±s sqrt(i), the imaginary parts sum to s² f'' + O(s⁶).
        size = 1e-3 * feature_size
        step = size * np.sqrt(1j) * tangent
        return -(level(*(points + step).T) + level(*(points - step).T)).imag / (size**2 * slope)

    along, across = tangents(normals)
    first, second = normal_curvature(along), normal_curvature(across)
    mean = (first + second) / 2
    twist = normal_curvature((along + across) / np.sqrt(2)) - mean
    return ExactSurface(points, triangles, mean, first * second - twist**2, normals, lattice)
