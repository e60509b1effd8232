"""Lipid membranes with exact answers, and their files. Lengths are in Å.

`noise` moves each head along its normal, as protrusions do. The exact values are those of the
smooth surface through the heads, for normals that point outwards or up the z axis.
"""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

AREA = 64.0
THICKNESS = 38.0
BEADS = {"NC3": -3.0, "PO4": 0.0, "GL1": 4.0, "GL2": 4.5, "C1A": 7.5, "C2A": 10.5, "C3A": 13.5}
BEADS |= {"C4A": 16.5, "C1B": 8.0, "C2B": 11.0, "C3B": 14.0, "C4B": 17.0}
"""Martini's DPPC, with the depth of each bead below the phosphate."""

_PER_LIPID = ("heads", "directions", "leaflets", "mean", "gaussian")
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Membrane:
    heads: np.ndarray
    directions: np.ndarray  # from tail to head
    leaflets: np.ndarray  # 0 upper or outer, 1 lower or inner, -1 neither
    mean: np.ndarray
    gaussian: np.ndarray
    lattice: np.ndarray
    obstacles: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))

    def keep(self, lipids):
        """Only these lipids: a mask, or indices in their new order."""
        return replace(self, **{name: getattr(self, name)[lipids] for name in _PER_LIPID})

    def shifted(self, vector):
        return replace(self, heads=self.heads + vector, obstacles=self.obstacles + vector)

    def wrapped(self):
        heads, obstacles = _wrap(self.heads, self.lattice), _wrap(self.obstacles, self.lattice)
        return replace(self, heads=heads, obstacles=obstacles)

    def rotated(self, matrix):
        names = ("heads", "directions", "lattice", "obstacles")
        return replace(self, **{name: getattr(self, name) @ matrix.T for name in names})

    def beside(self, other, first_label=2):
        """Both membranes in this one's box, with the other's leaflets counted on."""
        leaflets = np.where(other.leaflets < 0, -1, other.leaflets + first_label)
        other = replace(other, leaflets=leaflets)
        names = (*_PER_LIPID, "obstacles")
        joined = {n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in names}
        return replace(self, **joined)


def sheet(side=160.0, amplitude=0.0, *, height=120.0, skew=0.0, thickness=THICKNESS, **disorder):
    """A bilayer about z = amplitude sin(qx) sin(qy), with one wave across the box.

    `skew` shears the box, which suits a flat sheet only.
    """
    rng, noise, area = _disorder(**disorder)
    lattice = np.array([[side, 0, 0], [skew * side, side, 0], [0, 0, height]])
    q, layers = 2 * np.pi / side, []
    for sign in (1, -1):
        x, y = (_scatter(side, side, area, rng) * side).T
        z, twist = amplitude * np.sin(q * x) * np.sin(q * y), np.cos(q * x) * np.cos(q * y)
        zx = amplitude * q * np.cos(q * x) * np.sin(q * y)
        zy = amplitude * q * np.sin(q * x) * np.cos(q * y)
        zxx, zxy, metric = -q * q * z, amplitude * q * q * twist, 1 + zx**2 + zy**2
        mean = ((1 + metric) * zxx - 2 * zx * zy * zxy) / (2 * metric**1.5)
        normals = np.column_stack([-zx, -zy, np.ones_like(z)]) / np.sqrt(metric)[:, None]
        middle = np.column_stack([x, y, z + height / 2])
        layers.append(
            _offset(middle, normals, mean, (zxx**2 - zxy**2) / metric**2, sign * thickness / 2)
        )
    return _membrane(layers, lattice, noise, rng)


def vesicle(radius=80.0, *, thickness=THICKNESS, **disorder):
    """A spherical bilayer whose outer heads lie at `radius`, and inner ones `thickness` below."""
    rng, noise, area = _disorder(**disorder)
    side, middle, layers = 2 * radius + 60, radius - thickness / 2, []
    for offset in (thickness / 2, -thickness / 2):
        count = round(4 * np.pi * (middle + offset) ** 2 / area)
        z, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
        ring = np.sqrt(1 - z * z)
        normals = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
        normals = _unit(normals + rng.normal(0, 0.2 * area**0.5 / (middle + offset), (count, 3)))
        k = np.full(count, -1 / middle)
        layers.append(_offset(side / 2 + middle * normals, normals, k, k * k, offset))
    return _membrane(layers, side * np.eye(3), noise, rng)


def tube(radius=70.0, length=100.0, *, thickness=THICKNESS, **disorder):
    """A cylindrical bilayer along y, whose outer heads lie at `radius`."""
    rng, noise, area = _disorder(**disorder)
    side, middle, layers = 2 * radius + 60, radius - thickness / 2, []
    for offset in (thickness / 2, -thickness / 2):
        turn, y = _scatter(2 * np.pi * (middle + offset), length, area, rng).T
        normals = np.column_stack([np.cos(2 * np.pi * turn), 0 * y, np.sin(2 * np.pi * turn)])
        points = middle * normals + np.column_stack(
            [0 * y + side / 2, y * length, 0 * y + side / 2]
        )
        layers.append(_offset(points, normals, 0 * y - 0.5 / middle, 0 * y, offset))
    return _membrane(layers, np.diag([side, length, side]), noise, rng)


def buckle(length=500.0, tilt=1.0, width=80.0, *, thickness=THICKNESS, **disorder):
    """A bilayer whose slope angle is `tilt` sin(2πs / length) along its arc s."""
    rng, noise, area = _disorder(**disorder)
    arc = np.linspace(0, length, 8001)
    angle = tilt * np.sin(2 * np.pi * arc / length)
    bend = tilt * 2 * np.pi / length * np.cos(2 * np.pi * arc / length)
    halfway = (angle[1:] + angle[:-1]) / 2
    x, z = (np.append(0, np.cumsum(part(halfway)) * arc[1]) for part in (np.cos, np.sin))
    layers = []
    for offset in (thickness / 2, -thickness / 2):
        along, y = _scatter(length, width, area, rng).T
        own_x, own_z, slope, k = (
            np.interp(along * length, arc - offset * angle, values)
            for values in (x, z, angle, bend)
        )
        normals = np.column_stack([-np.sin(slope), 0 * y, np.cos(slope)])
        points = np.column_stack([own_x, y * width, own_z + 60])
        layers.append(_offset(points, normals, k / 2, 0 * k, offset))
    return _membrane(layers, np.diag([x[-1], width, z.max() + 120]), noise, rng)


def with_hole(membrane, radius):
    """A sheet without the lipids within `radius` of the box's vertical axis."""
    return membrane.keep(_from_axis(membrane) > radius)


def with_protein(membrane, radius):
    """A sheet around a solid cylinder of beads, whose surface lies at `radius`."""
    ticks = np.arange(-radius + 2, radius, 3.0)
    beads = np.stack(np.meshgrid(ticks, ticks, np.arange(-30, 31, 4.0)), -1).reshape(-1, 3)
    beads = beads[np.hypot(beads[:, 0], beads[:, 1]) < radius - 1]
    obstacles = beads + membrane.lattice.sum(axis=0) / 2
    return replace(with_hole(membrane, radius + 3), obstacles=obstacles)


def with_rim(membrane, radius, *, pore=True, **disorder):
    """A flat sheet cut at `radius`, where lipids line the edge: a toroidal pore, or a bicelle."""
    rng, noise, area = _disorder(**disorder)
    half, outwards = THICKNESS / 2, -1 if pore else 1
    rings, layers = round(np.pi * half / area**0.5), []
    for latitude in np.pi * ((np.arange(rings) + 0.5) / rings - 0.5):
        distance = radius + outwards * half * np.cos(latitude)
        count = round(2 * np.pi * distance / area**0.5)
        angle = 2 * np.pi * (np.arange(count) + rng.random() + rng.normal(0, 0.2, count)) / count
        spokes = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        normals = outwards * np.cos(latitude) * spokes + np.sin(latitude) * _UP
        centres = membrane.lattice.sum(axis=0) / 2 + radius * spokes
        layers.append(_offset(centres, normals, np.nan * angle, np.nan * angle, half))
    rim = _membrane(layers, membrane.lattice, noise, rng)
    rim = replace(rim, leaflets=np.full(len(rim.heads), -1))
    return membrane.keep((_from_axis(membrane) > radius) == pore).beside(rim)


def write(frames, folder, *, types=None, tails=True, name="md", interval=100.0):
    """Write Martini lipids, wrapped bead by bead, as NAME.gro and NAME.xtc; return both paths.

    `types` are residue names, one for each lipid. Obstacles become a protein, after the lipids.
    """
    import MDAnalysis
    from MDAnalysis.lib.mdamath import triclinic_box

    beads = BEADS if tails else {"PO4": 0.0}
    lipids, obstacles = len(frames[0].heads), len(frames[0].obstacles)
    residues = np.repeat(np.arange(lipids + obstacles), [len(beads)] * lipids + [1] * obstacles)
    universe = MDAnalysis.Universe.empty(
        len(residues), lipids + obstacles, atom_resindex=residues, trajectory=True
    )
    universe.add_TopologyAttr("names", [*beads] * lipids + ["BB"] * obstacles)
    titles = ["DPPC"] * lipids if types is None else list(types)
    universe.add_TopologyAttr("resnames", titles + ["ALA"] * obstacles)
    universe.add_TopologyAttr("resids", 1 + np.arange(lipids + obstacles))
    structure, trajectory = Path(folder) / f"{name}.gro", Path(folder) / f"{name}.xtc"
    depths = np.array([*beads.values()])[:, None]
    with warnings.catch_warnings(), MDAnalysis.Writer(str(trajectory), len(residues)) as writer:
        warnings.simplefilter("ignore", UserWarning)
        for number, frame in enumerate(frames):
            points = (frame.heads[:, None] - depths * frame.directions[:, None]).reshape(-1, 3)
            universe.atoms.positions = _wrap(np.vstack([points, frame.obstacles]), frame.lattice)
            step = universe.trajectory.ts
            step.dimensions = triclinic_box(*frame.lattice)
            step.time, step.data["step"] = number * interval, 1000 * number
            writer.write(universe.atoms)
            if number == 0:
                universe.atoms.write(structure)
    return structure, trajectory


def _disorder(seed=0, noise=0.0, area=AREA):
    return np.random.default_rng(seed), noise, area


def _scatter(length, width, area, rng):
    """Fractions (n, 2) of a rectangle: a hexagonal lattice, shaken until it is like a liquid."""
    rows = 2 * max(1, round(width / (0.93 * area**0.5) / 2))
    columns = round(length * width / area / rows)
    row, column = np.divmod(np.arange(rows * columns), columns)
    places = np.column_stack([column + row % 2 / 2, row]) + rng.normal(0, 0.2, (len(row), 2))
    return (places / [columns, rows] + rng.random(2)) % 1


def _offset(points, normals, mean, gaussian, distance):
    """The parallel surface at `distance` along the normals: heads, directions, H and K."""
    stretch = 1 - 2 * mean * distance + gaussian * distance**2
    curvatures = (mean - gaussian * distance) / stretch, gaussian / stretch
    return points + distance * normals, np.sign(distance) * normals, *curvatures


def _membrane(layers, lattice, noise, rng):
    heads, directions, mean, gaussian = (np.concatenate(part) for part in zip(*layers, strict=True))
    leaflets = np.repeat(np.arange(len(layers)), [len(layer[0]) for layer in layers])
    heads = heads + rng.normal(0, noise, (len(heads), 1)) * directions
    directions = _unit(directions + rng.normal(0, 0.3, directions.shape))
    return Membrane(heads, directions, leaflets, mean, gaussian, lattice)


def _from_axis(membrane):
    return np.hypot(*(membrane.wrapped().heads - membrane.lattice.sum(axis=0) / 2)[:, :2].T)


def _wrap(points, lattice):
    return points - np.floor(points @ np.linalg.pinv(lattice)) @ lattice


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
