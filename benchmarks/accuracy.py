"""The error of lmecurv's defaults on exact surfaces, beside libigl at its best radius and VTK."""

import itertools
from collections.abc import Callable, Iterator

import common

import igl
import numpy as np
from vtkmodules.util import numpy_support
from vtkmodules.vtkCommonCore import vtkObject, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersGeneral import vtkCurvatures

import lmecurv
from lmecurv.arrays import Floats
from lmecurv.models import surfaces
from lmecurv.models.surfaces import ExactSurface

SURFACES: dict[str, Callable[..., ExactSurface]] = {
    "sphere": surfaces.sphere,
    "ellipsoid": surfaces.ellipsoid,
    "torus": surfaces.torus,
    "Evans-Fung": surfaces.evans_fung,
    "bumpy sphere": surfaces.bumpy_sphere,
}
RADII = (2, 3, 5, 8)
Errors = tuple[float, float]


def errors(surface: ExactSurface, mean: Floats, gaussian: Floats) -> Errors:
    """Relative RMS errors of H and K. H gets its better sign, as conventions differ."""

    def relative(found: Floats, exact: Floats) -> float:
        return float(np.sqrt(np.mean((found - exact) ** 2) / np.mean(exact**2)))

    of_mean = min(relative(mean, surface.mean), relative(-mean, surface.mean))
    return of_mean, relative(gaussian, surface.gaussian)


def of_lmecurv(surface: ExactSurface) -> Errors:
    found = lmecurv.curvature(surface.points, surface.triangles)
    return errors(surface, found.mean, found.gaussian)


def of_libigl(surface: ExactSurface) -> Errors:
    """H and K each at its own best radius."""
    each = []
    for radius in RADII:
        triangles = surface.triangles.astype(np.int64)
        first, second = igl.principal_curvature(surface.points, triangles, radius)[2:4]
        each.append(errors(surface, (first + second) / 2, first * second))
    return min(mean for mean, _ in each), min(gaussian for _, gaussian in each)


def of_vtk(surface: ExactSurface) -> Errors:
    points, cells, mesh = vtkPoints(), vtkCellArray(), vtkPolyData()
    points.SetData(numpy_support.numpy_to_vtk(surface.points, deep=True))
    corners = surface.triangles.astype(np.int64).ravel()
    cells.SetData(3, numpy_support.numpy_to_vtkIdTypeArray(corners, deep=True))
    mesh.SetPoints(points)
    mesh.SetPolys(cells)
    fields = []
    for kind in (1, 0):  # mean, Gaussian
        curvatures = vtkCurvatures()
        curvatures.SetInputData(mesh)
        curvatures.SetCurvatureType(kind)
        curvatures.Update()
        scalars = curvatures.GetOutput().GetPointData().GetScalars()
        fields.append(numpy_support.vtk_to_numpy(scalars).copy())
    return errors(surface, *fields)


def cases() -> Iterator[list[object]]:
    for name, noise, jitter in itertools.product(SURFACES, (0, 0.03, 0.1), (0, 0.25)):
        surface = SURFACES[name](jitter=jitter, seed=1).with_noise(noise, seed=2)
        ours, igls, vtks = of_lmecurv(surface), of_libigl(surface), of_vtk(surface)
        row: list[object] = [name, "irregular" if jitter else "regular", noise]
        for field in (0, 1):
            gain = igls[field] / ours[field]
            row += [ours[field], igls[field], vtks[field], gain if gain < 1e6 else "exact"]
        yield row


def orders() -> Iterator[list[object]]:
    for name, jitter in itertools.product(("ellipsoid", "Evans-Fung"), (0, 0.25)):
        series = [SURFACES[name](frequency, jitter=jitter) for frequency in (16, 32, 64)]
        spacings = np.log([surface.spacing for surface in series])
        row: list[object] = [name, "irregular" if jitter else "regular"]
        for method in (of_lmecurv, of_libigl, of_vtk):
            slopes = np.polyfit(spacings, np.log([method(surface) for surface in series]), 1)[0]
            row.append("{:.1f}, {:.1f}".format(*slopes))
        yield row


if __name__ == "__main__":
    vtkObject.GlobalWarningDisplayOff()
    columns = [f"{x} {y}" for x in "HK" for y in ("lmecurv", "libigl", "VTK", "gain")]
    common.table("Relative RMS error", ["surface", "nodes", "noise / h", *columns], cases())
    header = ["surface", "nodes", "lmecurv", "libigl", "VTK"]
    common.table("Order of convergence of H, K", header, orders())
