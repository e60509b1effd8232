"""Two small runs for the tests of batch jobs. Each writes its files and returns its command."""

from dataclasses import replace
from pathlib import Path

import built_bilayers
import numpy as np
from built_runs import tumbling, write_run

from lmecurv.models import surfaces

CELL = surfaces.ellipsoid(5, (39.0, 30.0, 21.0))
FRAMES = tumbling(CELL.points, 24, drift=17.0, noise=0.1)


def network(count=24):
    write_run(FRAMES[:count], CELL.triangles, box=100.0)
    return ["bending", "--method", "corrected", "--fields", "principal"]


def lipids(count=24):
    structure, trajectory = built_bilayers.write(diffusing(count), Path())
    return ["curvature", trajectory, "-s", structure]


def diffusing(count, step=0.4):
    """A bilayer that drifts fast through every face of its box, while its lipids diffuse."""
    bilayer, rng = built_bilayers.sheet(100.0, 3.0), np.random.default_rng(0)
    moves = rng.normal(0, step, (count, *bilayer.heads.shape)) * [1, 1, 0] + [31, -47, 23]
    return [replace(bilayer, heads=bilayer.heads + move) for move in np.cumsum(moves, axis=0)]
