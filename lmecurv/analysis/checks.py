"""Self-checks on the numbers."""

import math
from typing import Any

import numpy as np

from lmecurv.analysis.statistics import RELIABLE_SAMPLES
from lmecurv.analysis.totals import ratio, sums_by_label
from lmecurv.arrays import Array
from lmecurv.errors import warn
from lmecurv.results.schema import Header
from lmecurv.status import Status
from lmecurv.surface.facets import Facets, measure_facets

_TOLERANCE = 0.1  # of a total; of 4π where 2πχ is less
_NOTABLE_FAILURES = 0.05
_MOST_WANDER = 1.0  # node spacings


def warn_of_doubts(header: Header, totals: dict[str, Array], summary: dict[str, Any]) -> None:
    check_failures(totals["status_counts"])
    if "total_gaussian_curvature" in totals:
        check_gauss_bonnet(summary.get("surfaces", []), header.parameters["method"])
    if "wander" in totals:
        _check_wander(float(totals["wander"].max()), header.system["spacing"])
    if "kappa_instant" in totals:
        _check_rigidity(totals["kappa_instant"], summary["kappa0_independent_samples"])


def check_failures(counts: Array) -> None:
    """`counts` holds the nodes of each status, for each row."""
    failed = counts[:, Status.EDGE + 1 :].sum(axis=1) / counts.sum(axis=1)
    if failed.max() > _NOTABLE_FAILURES:
        where = f" in row {failed.argmax()}" if len(counts) > 1 else ""
        warn(
            f"{failed.max():.0%} of the nodes have no curvature{where}, and the totals leave "
            "them out. Their status says why."
        )


def check_gauss_bonnet(surfaces: list[dict[str, Any]], method: str) -> None:
    off = []
    for label, surface in enumerate(surfaces):
        expected = 2 * math.pi * surface["euler_characteristic"]
        # Noise in K does not cancel over a sheet or tube, which has no 4π to compare it with.
        if surface["shape"] != "closed":
            continue
        found = surface["total_gaussian_curvature"]
        if abs(found - expected) > _TOLERANCE * max(abs(expected), 4 * math.pi):
            where = f" on surface {label}" if len(surfaces) > 1 else ""
            off.append(f"Σ K A is {found:.4g}{where}, but Gauss-Bonnet requires {expected:.4g}")
    if off:
        if method == "paper":
            cure = (
                "The paper's estimator and its --beta suit a regular mesh of thousands of nodes: "
                "use --method corrected."
            )
        else:
            cure = "If it is rough, try a longer --window or another --width."
        others = f" ({len(off) - 1} more surfaces are off)" if len(off) > 1 else ""
        warn(
            f"{off[0]}{others}. The mesh is too coarse for its bends, or too rough, so the "
            f"curvatures are not accurate. {cure}"
        )


def check_tubes(facets: Facets, mean: Array) -> None:
    """Gauss-Bonnet says nothing of a tube's H. But its area grows by -2 Σ H A as it swells."""
    geometry, count = facets.geometry, len(facets.mesh.shapes)
    if "tube" not in geometry.shapes:
        return
    step = 1e-6 * math.sqrt(np.nanmean(geometry.areas))
    swollen = measure_facets(
        facets.mesh, geometry.points + step * geometry.normals, geometry.lattice
    )
    growth = sums_by_label(geometry.labels, swollen.geometry.areas - geometry.areas, count) / step
    predicted = -2 * sums_by_label(geometry.labels, mean * geometry.areas, count)
    off = ratio(predicted, growth) - 1
    for label, shape in enumerate(geometry.shapes):
        if shape == "tube" and not facets.mesh.has_edge[label] and abs(off[label]) > _TOLERANCE:
            warn(
                f"The tube's mean H is off by {off[label]:+.0%}, judged by its area: too few nodes "
                "go around it. Use --method corrected, with a small --width."
            )


def _check_wander(wander: float, spacing: float) -> None:
    if wander > _MOST_WANDER * spacing:
        warn(
            f"Within one window the nodes diffuse by {wander / spacing:.1f} times their spacing, "
            "so averaging their positions shrinks and distorts the surface. Use a shorter "
            "--window, or --window 1 and average the curvatures."
        )


def _check_rigidity(instant: Array, independent: float) -> None:
    if missing := int(np.isnan(instant).sum()):
        warn(
            f"{missing} of {len(instant)} frames have no rigidity, and kappa0 leaves them out: a "
            "triangle has collapsed, over 1% of the area has no curvature, or the Helfrich "
            "energy is not positive."
        )
    if 1 < independent < RELIABLE_SAMPLES:
        warn(
            f"The window holds only about {independent:.0f} independent values of the rigidity, "
            "so its error bar is rough. Use a longer run or --window."
        )
