"""Sums and means over the nodes of one configuration."""

import numpy as np

from lmecurv.analysis.estimator import Curvature
from lmecurv.arrays import Array, Floats, Ints
from lmecurv.jit import kernel
from lmecurv.status import Status


@kernel
def sums_by_label(labels: Ints, values: Floats, count: int) -> Floats:
    """The sum of the finite values that have each label; NaN if there is none."""
    sums = np.full(count, np.nan)
    for node in range(len(labels)):
        label, value = labels[node], values[node]
        if label >= 0 and np.isfinite(value):
            sums[label] = value if np.isnan(sums[label]) else sums[label] + value
    return sums


def ratio(above: Array, below: Array) -> Floats:
    """NaN wherever `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)


def group_totals(
    labels: Ints, count: int, areas: Floats, curvature: Curvature | None
) -> dict[str, Array]:
    """The totals of each of `count` groups of nodes, by the names that they are stored under."""
    totals: dict[str, Array] = {
        "n_nodes": np.bincount(labels + 1, minlength=count + 1)[1:],
        "area": sums_by_label(labels, areas, count),
    }
    if curvature is None:
        return totals
    estimated = sums_by_label(labels, (curvature.status == Status.OK).astype(float), count)
    return totals | {
        "average_mean_curvature": ratio(sums_by_label(labels, curvature.mean, count), estimated),
        "average_gaussian_curvature": ratio(
            sums_by_label(labels, curvature.gaussian, count), estimated
        ),
        "total_gaussian_curvature": sums_by_label(labels, curvature.gaussian * areas, count),
    }
