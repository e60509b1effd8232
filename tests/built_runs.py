"""Small DL_POLY runs with known answers, and a comparison of results."""

from pathlib import Path

import h5py
import numpy as np
from scipy.spatial.transform import Rotation


def history_text(frames, box=None):
    """A DL_POLY 4 HISTORY. With a `box`, a cubic side or three rows, the frames are wrapped."""
    count, imcon = len(frames[0]), 0 if box is None else 3
    cell = np.zeros((3, 3)) if box is None else np.eye(3) * box if np.ndim(box) == 0 else box
    lines = ["built", f"{0:10d}{imcon:10d}{count:10d}{0:21d}{0:21d}"]
    for number, points in enumerate(frames):
        step = 100 * (number + 1)
        lines.append(f"timestep{step:10d}{count:10d} 0{imcon:2d}{0.01:20.6f}{step / 100:20.6f}")
        lines += ["".join(f"{x:20.10f}" for x in row) for row in cell]
        if box is not None:
            points = points - np.rint(points @ np.linalg.inv(cell)) @ cell
        for index, (x, y, z) in enumerate(points, 1):
            lines.append(f"P       {index:10d}{1:12.6f}{0:12.6f}{0:12.6f}")
            lines.append(f"{x:20.10E}{y:20.10E}{z:20.10E}")
    return "\n".join(lines) + "\n"


def hinges_of(triangles):
    """i, j, k, l around each inner edge j-k."""
    opposite = {}
    for a, b, c in np.asarray(triangles).tolist():
        for j, k, i in ((a, b, c), (b, c, a), (c, a, b)):
            opposite.setdefault((min(j, k), max(j, k)), []).append(i)
    return np.array([[far[0], *edge, far[1]] for edge, far in opposite.items() if len(far) == 2])


def field_text(count, triangles, stiffness=10.0, copies=1, form="cos {} {} {} {} {} 0 1"):
    hinges = hinges_of(triangles) + 1
    values = np.broadcast_to(stiffness, len(hinges))
    lines = ["built", "units kJ", "molecules 1", "cell", f"nummols {copies}", f"atoms {count}"]
    lines += [f"P 1.0 0.0 {count}", f"dihedrals {len(hinges)}"]
    lines += [form.format(*hinge, value) for hinge, value in zip(hinges, values, strict=True)]
    return "\n".join([*lines, "finish", "close", ""])


def write_run(frames, triangles=None, box=None, folder=".", **field):
    Path(folder, "HISTORY").write_text(history_text(frames, box))
    if triangles is not None:
        count = len(frames[0]) // field.get("copies", 1)
        Path(folder, "FIELD").write_text(field_text(count, triangles, **field))


def tumbling(points, count, drift=0.0, noise=0.0, seed=0):
    """Frames of a shape that turns at random and drifts."""
    rng = np.random.default_rng(seed)
    return [
        Rotation.random(rng=rng).apply(points + noise * rng.normal(size=points.shape))
        + drift * number * np.array([1.0, -0.7, 0.4])
        for number in range(count)
    ]


def undulated(surface, amplitude, shortest, seed):
    """The nodes with a q⁻⁴ spectrum of ripples. Both lengths are in node spacings."""
    rng = np.random.default_rng(seed)
    q = 2 * np.pi / shortest * np.exp(rng.uniform(-2.3, 0, 400))
    waves = Rotation.random(400, rng=rng).apply([1, 0, 0]) * q[:, None] / surface.spacing
    heights = np.cos(surface.points @ waves.T + rng.uniform(0, 2 * np.pi, 400)) @ (1 / q)
    heights *= amplitude * surface.spacing / heights.std()
    return surface.points + heights[:, None] * surface.normals


def dihedral_energy(points, hinges, stiffness):
    """Σ D (1 + cos φ), from the torsion angle as an MD code has it."""
    i, j, k, m = (points[column] for column in hinges.T)
    first, second = np.cross(j - i, k - j), np.cross(k - j, m - k)
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.sum(stiffness * (1 + np.sum(first * second, axis=1) / lengths))


def assert_same_result(first, second):
    """Every dataset of two results agrees, to 1e-6 of its largest value."""
    with h5py.File(first) as one, h5py.File(second) as other:
        names, others = _datasets(one), _datasets(other)
        assert names == others
        for name in names:
            expected, found = one[name][()], other[name][()]
            if expected.dtype.kind == "f":
                scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
                np.testing.assert_allclose(found, expected, 1e-6, 1e-9 * scale, err_msg=name)
            else:
                np.testing.assert_array_equal(found, expected, err_msg=name)


def _datasets(file):
    names = []
    file.visit(names.append)
    ignored = ("lmecurv/window_state", "lmecurv/inputs")
    return [
        name
        for name in names
        if isinstance(file[name], h5py.Dataset)
        and file[name].dtype.kind != "O"
        and not name.startswith(ignored)
    ]
