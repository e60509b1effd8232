"""The width σ of the corrected estimator."""

import math
from collections.abc import Sequence

import numpy as np

from lmecurv.errors import InputError, warn
from lmecurv.lme.corrected import NARROWEST
from lmecurv.surface.geometry import Geometry
from lmecurv.surface.links import mean_spacing
from lmecurv.surface.lipids import DEFAULT_WIDTH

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
    return _rounded(2 * mean_spacing(pilots[0]))


def _rounded(width: float) -> float:
    return float(f"{width:.3g}")
