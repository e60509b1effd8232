"""The width σ of the corrected estimator."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lmecurv.analysis.estimator import Curvature, Estimator, Method
from lmecurv.arrays import Bools, Floats
from lmecurv.errors import InputError, warn
from lmecurv.lme.corrected import NARROWEST
from lmecurv.status import Status
from lmecurv.surface.geometry import Geometry
from lmecurv.surface.links import local_spacings, mean_spacing
from lmecurv.surface.lipids import DEFAULT_WIDTH

_RATIO, _RUNGS = 1.25, 10  # the ladder of widths ends near 6 node spacings
_FLOOR_BONUS = 0.75  # the first step leaves the patch's reach as it is, and so changes H more
_WIGGLE, _FALLEN, _PAST_THE_MINIMUM = 1.15, 0.85, 1.7  # ratios of changes
_HIGHEST_HUMP = {False: 4.0, True: 12.0}  # over the first change, by whether it is fleeting
_REMAINDER = 2.0
_SPREAD = 0.25  # the median square over the mean square; 0.45 for Gaussian noise
_MORE_FAILURES = 0.002  # a width that costs this share of nodes their value is too wide
_MORE_MISS = 0.15  # as is one that takes Σ K A this much further from 2πχ
_CLIP = 0.995
_ROUNDING = 1e-11
_GRADED = 1.6
_FEWEST_PROBED, _MOST_PROBED, _SAMPLED = 200, 25_000, 4000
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
    if not 0.15 * _finest(geometry) <= width <= size:
        raise InputError(
            f"--width {width:g} does not suit nodes that are {spacing:.3g} apart on a surface "
            f"about {size:.3g} across. Give a length between these two, in Å, or auto."
        )
    if width < 0.9 * _finest(geometry):
        warn(
            f"--width {width:g} is finer than nodes {spacing:.3g} apart can resolve. "
            f"{NARROWEST} times the local spacing is used wherever that is more."
        )


class _Rung(NamedTuple):
    """What one step up the ladder of widths does to H."""

    width: float  # halfway up the step
    change: float  # RMS
    remainder: float  # the RMS of H after it
    spread: bool  # the change is shared by all nodes, and not held by a few sharp bends
    fleeting: bool  # the change is another in each frame


def choose_width(pilots: Sequence[Geometry], threads: int) -> float:
    """The width at which H depends least on the width.

    Widening changes H first by removing noise, less and less, and then by adding bias, more and
    more. The change is least where the two balance. Correlated noise is smooth at the finest
    width, so it shows as a low hump before that minimum. A hump that all nodes share is taken for
    noise if it differs from frame to frame, or if it lies at the scale of the nodes and leaves a
    shape behind.
    """
    spacings, wanted = local_spacings(pilots[0]), _sample(pilots[0])
    finest, widest = _finest(pilots[0]), math.inf
    while wanted.any():
        # Start above the floor that most nodes' own spacing sets.
        start = NARROWEST * float(np.quantile(spacings[wanted], 0.75))
        width = _least_change(_ladder(pilots, wanted, start, threads))
        if width is not None:
            return _rounded(min(width, widest))
        if start < _GRADED * finest or wanted.sum() < _FEWEST_PROBED:
            break
        # On a graded mesh a narrower width still matters to the finer nodes.
        wanted, widest = wanted & (spacings < np.median(spacings[wanted])), start
    return _rounded(finest)


def _least_change(rungs: Iterator[_Rung]) -> float | None:
    """None if the floor is best."""
    first = next(rungs, None)
    if first is None or first.change * first.width < _ROUNDING:
        return None
    best = floor = first._replace(change=_FLOOR_BONUS * first.change)
    valley, hump = first, None  # the least change so far, and the highest rise since
    for rung in rungs:
        if rung.change > max(_WIGGLE * valley.change, hump.change if hump else 0):
            hump = rung
        elif hump is None and rung.change < valley.change:
            valley = rung
        to_beat = _FALLEN * hump.change if hump and best is floor else best.change
        is_noise = hump is None or (
            hump.spread and (hump.fleeting or rung.remainder > _REMAINDER * hump.change)
        )
        if rung.change < to_beat and is_noise:
            best = rung
        elif best is floor:
            if rung.change > _HIGHEST_HUMP[rung.fleeting] * first.change:
                break
        elif rung.change > _PAST_THE_MINIMUM * best.change:
            break
    return None if best is floor else best.width


def _ladder(
    pilots: Sequence[Geometry], wanted: Bools, width: float, threads: int
) -> Iterator[_Rung]:
    """It ends where a width would cost nodes their value, or smooth a handle away."""

    def measure(width: float) -> tuple[Floats, float]:
        method = Method("corrected", width)
        found = [Estimator(method, g, wanted)(g, threads) for g in pilots]
        return np.array([one.mean[wanted] for one in found]), _miss(pilots[0], found[0])

    narrower, least_miss = measure(width)
    most_failures = np.isnan(narrower).mean() + _MORE_FAILURES
    for _ in range(_RUNGS):
        wider, miss = measure(width * _RATIO)
        if miss > least_miss + _MORE_MISS:
            return
        least_miss = min(least_miss, miss)
        known = np.isfinite(wider - narrower).all(axis=0)
        if not known.any() or np.isnan(wider).mean() > most_failures:
            return
        changes = (wider - narrower)[:, known]
        limit = np.quantile(np.abs(changes), _CLIP)  # a few wild nodes must not decide for all
        changes = changes.clip(-limit, limit)
        power = float(np.mean(changes**2))
        fleeting = len(pilots) > 1 and np.mean(changes[1:] * changes[:-1]) < 0.5 * power
        spread = bool(np.median(changes**2) > _SPREAD * power)
        remainder = math.sqrt(np.mean(wider[:, known] ** 2))
        yield _Rung(width * math.sqrt(_RATIO), math.sqrt(power), remainder, spread, bool(fleeting))
        narrower, width = wider, width * _RATIO


def _miss(geometry: Geometry, curvature: Curvature) -> float:
    """How far Σ K A is from Gauss-Bonnet, as a share; 0 unless all is closed and has a K."""
    total = float(curvature.gaussian @ geometry.areas)
    if set(geometry.shapes) != {"closed"} or math.isnan(total):
        return 0.0
    expected = 2 * math.pi * (len(geometry.points) - len(geometry.graph.neighbours) / 6)
    return abs(total - expected) / max(abs(expected), 4 * math.pi)


def _sample(geometry: Geometry) -> Bools:
    """All good nodes, or of a large membrane some that do not depend on their order or pose."""
    wanted: Bools = geometry.status == Status.OK
    if (count := int(wanted.sum())) > _MOST_PROBED:
        nodes = np.flatnonzero(wanted)
        by_area = nodes[np.argsort(geometry.areas[nodes], kind="stable")]
        wanted = np.zeros_like(wanted)
        wanted[by_area[:: count // _SAMPLED]] = True
    return wanted


def _finest(geometry: Geometry) -> float:
    """The width at which nearly every node is at the floor that its own spacing sets."""
    spacings = local_spacings(geometry)
    return NARROWEST * float(np.quantile(spacings[spacings > 0], 0.05)) if spacings.any() else 1.0


def _rounded(width: float) -> float:
    return float(f"{width:.3g}")
