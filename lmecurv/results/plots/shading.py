"""A lit, coloured surface on two-dimensional axes.

matplotlib's 3-D axes give each triangle one colour. Here triangles are split until they are a few
pixels wide, sorted from back to front, and drawn with colours that vary across them.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import TriMesh
from matplotlib.tri import Triangulation
from scipy.sparse import coo_array

from lmecurv.arrays import Floats, Ints
from lmecurv.results.exports.snapshot import Snapshot
from lmecurv.results.plots.colours import Scale

_FINE_TRIANGLES, _MOST_SPLITS = 100_000, 12
_SMOOTHING_PASSES = 2  # of the normals, so that roughness does not hide the colours
_LIGHT = np.array([-0.45, 0.6, 0.66])  # from the viewer's upper left
_AMBIENT, _DIFFUSE, _HEADLIGHT, _GLOSS, _SHININESS = 0.42, 0.40, 0.24, 0.22, 40


class LitSurface:
    """Its points are in the picture's axes: right, up, and towards the viewer."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        splits = np.sqrt(_FINE_TRIANGLES / max(len(snapshot.triangles), 1))
        self._weights, pattern = _subdivision(int(np.clip(round(splits), 1, _MOST_SPLITS)))
        self._points = self._refined(snapshot.points)
        firsts = len(self._weights) * np.arange(len(snapshot.triangles))
        triangles = (firsts[:, None, None] + pattern).reshape(-1, 3)
        self._triangles = triangles[np.argsort(self._points[triangles, 2].sum(axis=1))]
        normals = _unit(self._refined(_node_normals(snapshot)))
        normals *= np.where(normals[:, 2:] < 0, -1, 1)
        facing = np.maximum(normals @ _LIGHT, 0)
        self._brightness = _AMBIENT + _DIFFUSE * facing + _HEADLIGHT * normals[:, 2]
        halfway = _unit(_LIGHT + np.array([0, 0, 1]))
        self._gloss = _GLOSS * np.maximum(normals @ halfway, 0) ** _SHININESS

    def draw(self, axes: Axes, values: Floats, scale: Scale) -> None:
        """`values` are those of all the nodes of the result."""
        values = values[self._snapshot.nodes]
        if len(self._triangles):
            colours = scale(self._interpolated(values, scale.counted)) * self._brightness[:, None]
            colours += (1 - colours) * self._gloss[:, None]
            mesh = Triangulation(self._points[:, 0], self._points[:, 1], self._triangles)
            axes.add_collection(TriMesh(mesh, facecolors=colours.clip(0, 1), rasterized=True))
        # Beads lie behind the surface, since they cannot be sorted among its triangles.
        loose = self._snapshot.loose
        loose = loose[np.argsort(self._snapshot.points[loose, 2])]
        axes.scatter(
            *self._snapshot.points[loose, :2].T,
            s=np.clip(20_000 / max(len(values), 1), 1, 12),
            c=scale(values[loose]),
            edgecolors="0.3",
            linewidths=0.15,
            zorder=0,
            rasterized=True,
        )

    def _refined(self, values: Floats) -> Floats:
        return (self._weights @ values[self._snapshot.triangles]).reshape(-1, values.shape[1])

    def _interpolated(self, values: Floats, counted: bool) -> Floats:
        """A node without a value keeps its own share of the surface, and no more."""
        if counted:
            return values[self._snapshot.triangles][:, self._weights.argmax(axis=1)].ravel()
        known = np.isfinite(values)
        sums, shares = self._refined(np.column_stack([np.where(known, values, 0), known])).T
        return sums / np.where(shares >= 0.5, shares, np.nan)


def _subdivision(splits: int) -> tuple[Floats, Ints]:
    """The barycentric coordinates of a grid on a triangle, and the triangles of that grid."""
    grid = [(i, j) for i in range(splits + 1) for j in range(splits + 1 - i)]
    number = {place: index for index, place in enumerate(grid)}
    triangles = [
        [number[i + 1, j], number[i, j + 1], number[third]]
        for i, j in grid
        for third in ((i, j), (i + 1, j + 1))
        if i + j < splits and third in number
    ]
    return np.array([(i, j, splits - i - j) for i, j in grid]) / splits, np.array(triangles)


def _node_normals(snapshot: Snapshot) -> Floats:
    triangles, corners = snapshot.triangles, snapshot.points[snapshot.triangles]
    owners = np.repeat(np.arange(len(triangles)), 3)
    shape = (len(snapshot.points), len(triangles))
    touches = coo_array((np.ones(triangles.size), (triangles.ravel(), owners)), shape).tocsr()
    normals = _unit(
        touches @ np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    )
    for _ in range(_SMOOTHING_PASSES):
        normals = _unit(touches @ (touches.T @ normals))
    return normals


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)
