"""Seeded patches and vesicles whose undulations are drawn from a known rigidity.

Energies are in kT and lengths in Å. Nothing that draws a membrane uses the code under test.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import sph_harm_y_all

from lmecurv.analysis.undulations.plan import plan_modes
from lmecurv.surface.geometry import Geometry, Graph

AREA_PER_NODE = 64.0
THICKNESS = 38.0


@dataclass(frozen=True)
class Run:
    positions: np.ndarray  # (T, N, 3); the upper or outer leaflet comes first
    lattices: np.ndarray  # (T, 3, 3); zeros for a vesicle
    labels: np.ndarray  # (N,)
    triangles: np.ndarray | None  # of a mesh: any vesicle, or a patch on a grid

    def geometries(self):
        """What the spectrum reads of each frame; links are left empty, and normals are z."""
        count = len(self.labels)
        sides = (1, -1) if self.labels.any() else (0,)
        shapes = ("sheet" if self.lattices.any() else "closed",) * len(sides)
        graph = Graph(np.zeros(count + 1, int), np.zeros(0, int), np.zeros((0, 3), int))
        areas, status = np.full(count, AREA_PER_NODE), np.zeros(count, np.uint8)
        normals = np.tile([0.0, 0.0, 1.0], (count, 1))
        return [
            Geometry(points, lattice, graph, normals, areas, self.labels, status, shapes, sides)
            for points, lattice in zip(self.positions, self.lattices, strict=True)
        ]


def measured(geometries, q_max=None):
    """The arguments of `fit_spectrum` for these frames."""
    modes = plan_modes(geometries[0], q_max)
    rows = [modes.measure(geometry) for geometry in geometries]
    return modes, {name: np.array([row[name] for row in rows]) for name in modes.units}


def thermal_patch(
    seed=0,
    *,
    nodes=900,
    frames=300,
    kappa=20.0,
    tension=0.0,
    tilt=np.inf,
    noise=1.5,
    bilayer=False,
    regular=True,
    slowest=0.0,
    q_cut=np.pi / 8,
    skew=0.0,
    breathing=0.0,
):
    """A periodic patch normal to z, with about `nodes` nodes in each leaflet.

    `slowest` is the relaxation time of the longest wave in frames; others relax as q³. There are
    no modes beyond `q_cut`. `skew` shears the box, and `breathing` is the relative RMS change of
    its edges. Random nodes are drawn anew in each frame.
    """
    rng = np.random.default_rng(seed)
    side = round(np.sqrt(nodes))
    cell = side * np.sqrt(AREA_PER_NODE) * np.array([[1, 0], [skew, 1]])
    steps = np.arange(-side, side + 1)
    orders = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
    q = 2 * np.pi * np.linalg.norm(orders @ np.linalg.inv(cell).T, axis=-1)
    drawn = (q > 0) & (q <= q_cut)
    rows, columns = drawn.any(axis=1), drawn.any(axis=0)
    q, drawn = q[rows][:, columns], drawn[rows][:, columns]
    draws = relaxing(rng, frames, np.tile(slowest * (q[drawn].min() / q[drawn]) ** 3, 2))
    grid = np.stack(np.divmod(np.arange(side**2), side), axis=-1) / side
    offsets = [THICKNESS / 2, -THICKNESS / 2] if bilayer else [0.0]
    positions, lattices = [], []
    for draw in draws:
        stretch = 1 + breathing * rng.normal()
        lattice = np.diag([0, 0, 200.0])
        lattice[:2, :2] = stretch * cell
        k = q[drawn] / stretch
        power = 1 / (kappa * k**4 + tension * k**2) + 1 / (tilt * k**2)
        modes = np.zeros(q.shape, complex)
        modes[drawn] = np.sqrt(power / np.linalg.det(lattice[:2, :2])) * (
            draw[: len(k)] + 1j * draw[len(k) :]
        )
        leaflets = []
        for offset in offsets:
            places = grid if regular else rng.random(grid.shape)
            along_a, along_b = (
                _waves(places[:, 0], steps[rows]),
                _waves(places[:, 1], steps[columns]),
            )
            heights = np.sum((along_a @ modes) * along_b, axis=1).real
            heights += 100 + offset + noise * rng.normal(size=len(places))
            leaflets.append(np.column_stack([places @ lattice[:2, :2], heights]))
        positions.append(np.vstack(leaflets))
        lattices.append(lattice)
    labels = np.repeat(np.arange(len(offsets)), side**2)
    triangles = _grid_triangles(side) if regular and not bilayer else None
    return Run(np.array(positions), np.array(lattices), labels, triangles)


def thermal_vesicle(
    seed=0,
    *,
    nodes=1500,
    frames=300,
    kappa=20.0,
    tension=0.0,
    tilt=np.inf,
    noise=1.5,
    bilayer=False,
    regular=True,
    slowest=0.0,
    max_degree=30,
    young=0.0,
):
    """A vesicle about the origin, whose mid-surface has room for `nodes` nodes.

    The nodes keep their directions. `young` makes it a solid shell; see also `thermal_patch`.
    """
    rng = np.random.default_rng(seed)
    radius = np.sqrt(nodes * AREA_PER_NODE / (4 * np.pi))
    degrees = np.repeat(np.arange(2, max_degree + 1), 2 * np.arange(2, max_degree + 1) + 1)
    orders = np.concatenate([np.arange(-each, each + 1) for each in range(2, max_degree + 1)])
    eigen = degrees * (degrees + 1.0)
    stretching = young * radius**2 * 3 * (eigen - 2) / (3 * eigen - 2)
    power = 1 / ((eigen - 2) * (kappa * eigen + tension * radius**2) + stretching)
    power += 1 / (tilt * radius**2 * eigen)
    amplitudes = np.sqrt(power) * relaxing(rng, frames, slowest * (6 / eigen) ** 1.5)
    leaflets = []
    for offset in [THICKNESS / 2, -THICKNESS / 2] if bilayer else [0.0]:
        count = round(nodes * (1 + offset / radius))
        directions = sphere_directions(count) if regular else rng.normal(size=(count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        x, y, z = directions.T
        harmonics = sph_harm_y_all(max_degree, max_degree, np.arccos(z), np.arctan2(y, x))
        harmonics = harmonics[degrees, orders]
        real = np.where(orders[:, None] < 0, harmonics.imag, harmonics.real)
        real[orders != 0] *= np.sqrt(2)
        radii = radius * (1 + amplitudes @ real) + offset + noise * rng.normal(size=(frames, count))
        leaflets.append(radii[:, :, None] * directions)
    labels = np.repeat(np.arange(len(leaflets)), [each.shape[1] for each in leaflets])
    triangles = None if bilayer else ConvexHull(directions).simplices
    return Run(np.concatenate(leaflets, axis=1), np.zeros((frames, 3, 3)), labels, triangles)


def relaxing(rng, frames, times):
    """Unit Gaussian series, one a column, with these relaxation times in frames."""
    memory = np.exp(-1 / np.maximum(times, 1e-3))
    series = rng.normal(size=(frames, len(times)))
    for frame in range(1, frames):
        series[frame] = memory * series[frame - 1] + np.sqrt(1 - memory**2) * series[frame]
    return series


def sphere_directions(count):
    """Evenly spread unit vectors, on a golden spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])


def _waves(places, orders):
    """exp(2πi n s) for each place s, and each of these consecutive orders n."""
    powers = np.vander(np.exp(2j * np.pi * places), len(orders), increasing=True)
    return powers * np.exp(2j * np.pi * orders[0] * places)[:, None]


def _grid_triangles(side):
    corner = np.arange(side**2).reshape(side, side)
    right, up = np.roll(corner, -1, axis=0), np.roll(corner, -1, axis=1)
    across = np.roll(right, -1, axis=1)
    return np.stack([corner, right, across, corner, across, up], axis=-1).reshape(-1, 3)
