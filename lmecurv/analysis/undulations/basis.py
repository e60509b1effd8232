"""Plane waves and spherical harmonics, and their least-squares fit to scattered nodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lmecurv.arrays import Floats, Ints
from lmecurv.jit import kernel

Basis = Callable[[Floats], Floats]
"""Turns the places of n nodes into the (n, M) values of M functions. The first is constant."""

NODES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class NodeFit:
    coefficients: Floats  # (M,)
    gain: Floats  # (M,) variance of each coefficient for white noise of unit variance
    noise_gain: float  # the mean of `gain`, over what evenly spread nodes would give
    residual_variance: float


def fit_nodes(basis: Basis, places: Floats, values: Floats) -> NodeFit:
    """Least squares, in time linear in the nodes. `LinAlgError` if they do not fix the modes."""
    offset = values.mean()
    values = values - offset
    constant, *rest = basis(places[:1])[0]
    size = 1 + len(rest)
    if len(values) <= size:
        raise linalg.LinAlgError("fewer nodes than modes")
    normal, moments = np.zeros((size, size)), np.zeros(size)
    for start in range(0, len(values), NODES_AT_ONCE):
        design = basis(places[start : start + NODES_AT_ONCE])
        normal += design.T @ design
        moments += values[start : start + NODES_AT_ONCE] @ design
    inverse_root, _ = linalg.lapack.dtrtri(linalg.cholesky(normal, lower=True), lower=True)
    projections = inverse_root @ moments
    coefficients = projections @ inverse_root
    coefficients[0] += offset / constant
    residual = max(values @ values - projections @ projections, 0.0) / (len(values) - size)
    gain = (inverse_root**2).sum(axis=0)
    return NodeFit(coefficients, gain, float(gain.mean() * normal[0, 0]), float(residual))


def plane_waves(fractions: Floats, orders: Ints) -> Floats:
    """1, then √2 cos and √2 sin of 2π n·s for each row n of `orders`, at cell coordinates s."""
    waves = np.full((len(fractions), len(orders)), math.sqrt(2), dtype=np.complex128)
    for axis in range(2):
        distinct, where = np.unique(orders[:, axis], return_inverse=True)
        waves *= np.exp(2j * np.pi * np.outer(fractions[:, axis], distinct)).take(where, axis=1)
    return np.hstack([np.ones((len(fractions), 1)), waves.view(np.float64)])


def spherical_harmonics(directions: Floats, max_degree: int) -> Floats:
    """Real orthonormal Y_lm at unit vectors, in column l² + l + m; sines have m < 0."""
    values = np.empty(((max_degree + 1) ** 2, len(directions)))
    _fill_harmonics(np.ascontiguousarray(directions.T), max_degree, values)
    return values.T


@kernel
def _fill_harmonics(directions: Floats, max_degree: int, values: Floats) -> None:
    """Start each order at Y_mm ∝ (x + iy)^m, and raise the degree by Legendre's recurrence."""
    x, y, z = directions[0], directions[1], directions[2]
    for node in range(len(z)):
        values[0, node] = 1 / math.sqrt(4 * math.pi)
    for degree in range(1, max_degree + 1):
        row, below, two_below = degree * (degree + 1), degree * (degree - 1), 0
        if degree > 1:
            two_below = (degree - 1) * (degree - 2)
        for order in range(1 - degree, degree):
            rise = math.sqrt((4 * degree**2 - 1) / (degree**2 - order**2))
            fall = math.sqrt(((degree - 1) ** 2 - order**2) / abs(4 * (degree - 1) ** 2 - 1))
            new, last, older = values[row + order], values[below + order], values[0]
            if abs(order) < degree - 1:
                older = values[two_below + order]
            for node in range(len(z)):
                new[node] = rise * (z[node] * last[node] - fall * older[node])
        step = math.sqrt(3.0) if degree == 1 else math.sqrt(1 + 0.5 / degree)
        for node in range(len(z)):
            cosine = values[below + degree - 1, node]
            sine = values[below - degree + 1, node] if degree > 1 else 0.0
            values[row + degree, node] = step * (x[node] * cosine - y[node] * sine)
            values[row - degree, node] = step * (x[node] * sine + y[node] * cosine)
