"""The width σ of the corrected estimator."""

import math
from collections.abc import Sequence

import numpy as np

from lmecurv.analysis.estimator import Estimator, Method
from lmecurv.arrays import Bools, Floats
from lmecurv.errors import InputError, warn
from lmecurv.lme.corrected import NARROWEST
from lmecurv.status import Status
from lmecurv.surface.geometry import Geometry
from lmecurv.surface.links import local_spacings, mean_spacing
from lmecurv.surface.lipids import DEFAULT_WIDTH

_RATIO, _RUNGS = 1.25, 10  # the ladder of widths ends near 6 node spacings
_PAST_THE_MINIMUM = 1.7
_MORE_FAILURES = 0.002  # a width that costs this share of nodes their value is too wide
_CLIP = 0.995
_ROUNDING = 1e-11
_MOST_PROBED, _SAMPLED = 25_000, 4000
_LONGEST_PILOT = 1024
_LIPID_SPACINGS = (4.0, 16.0)  # Å; lipids outside this range are a model in other units
_TYPICAL_LIPID_SPACING = 9.0


def pilot_rows(count: int, window: int | None) -> list[int]:
    """The rows that the width is chosen from.

    They move only when a run doubles, and stay put once it is long, so that a run which grows
    keeps its rows. The first row is avoided, since a simulation often starts from an ideal shape.
    """
    end = 1 << min(count, _LONGEST_PILOT).bit_length() - 1
    if window is None:
        return [end - 1]
    full = min(window, count if window <= count else end) - 1
    return sorted({max(row, full) for row in (end // 2, 3 * end // 4, end - 1)})


def lipid_width(geometry: Geometry) -> float:
    spacing = mean_spacing(geometry)
    if _LIPID_SPACINGS[0] <= spacing <= _LIPID_SPACINGS[1]:
        return DEFAULT_WIDTH
    return _rounded(DEFAULT_WIDTH * spacing / _TYPICAL_LIPID_SPACING)


def check_width(width: float, geometry: Geometry) -> None:
    spacing = mean_spacing(geometry)
    size = math.sqrt(np.nansum(geometry.areas) / len(geometry.shapes))
    if not 0.1 * spacing <= width <= size:
        raise InputError(
            f"--width {width:g} does not suit nodes that are {spacing:.3g} apart on a surface "
            f"about {size:.3g} across. Give a length between these two, in Å, or auto."
        )
    if width < 0.9 * NARROWEST * spacing:
        warn(
            f"--width {width:g} is finer than nodes {spacing:.3g} apart can resolve. "
            f"{NARROWEST} times the local spacing is used wherever that is more."
        )


def choose_width(pilots: Sequence[Geometry], threads: int) -> float:
    """The width at which H depends least on the width.

    Widening changes H first by removing noise, less and less, and then by adding bias, more and
    more. The change is least where the two balance, whatever the noise's correlation.
    """
    probes = [(geometry, _sample(geometry)) for geometry in pilots]
    probes = [(geometry, wanted) for geometry, wanted in probes if wanted.any()]
    finest = NARROWEST * mean_spacing(pilots[0])
    if not probes:
        return _rounded(finest)

    def mean_curvatures(width: float) -> Floats:
        method = Method("corrected", width)
        return np.concatenate(
            [Estimator(method, g, own)(g, threads).mean[own] for g, own in probes]
        )

    # Start where the width is above the floor that most nodes' own spacing sets.
    width = NARROWEST * float(np.quantile(local_spacings(probes[0][0])[probes[0][1]], 0.75))
    narrower, best, least = mean_curvatures(width), finest, math.inf
    failures, negligible = np.isnan(narrower).mean(), _ROUNDING / finest
    for rung in range(_RUNGS):
        wider = mean_curvatures(width * _RATIO)
        changes = np.abs(wider - narrower)[np.isfinite(wider - narrower)]
        if not len(changes) or np.isnan(wider).mean() > failures + _MORE_FAILURES:
            break
        # A few wild nodes must not decide for all the others.
        change = math.sqrt(np.mean(np.minimum(changes, np.quantile(changes, _CLIP)) ** 2))
        if change < least:
            best, least = (width * math.sqrt(_RATIO) if rung else finest), change
        if change > _PAST_THE_MINIMUM * least or change < negligible:
            break
        narrower, width = wider, width * _RATIO
    return _rounded(best)


def _sample(geometry: Geometry) -> Bools:
    """All good nodes, or of a large membrane some that do not depend on their order or pose."""
    wanted: Bools = geometry.status == Status.OK
    if (count := int(wanted.sum())) > _MOST_PROBED:
        nodes = np.flatnonzero(wanted)
        by_area = nodes[np.argsort(geometry.areas[nodes], kind="stable")]
        wanted = np.zeros_like(wanted)
        wanted[by_area[:: count // _SAMPLED]] = True
    return wanted


def _rounded(width: float) -> float:
    return float(f"{width:.3g}")
