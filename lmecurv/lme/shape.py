"""Local maximum-entropy shape functions and their first and second derivatives, at any point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lmecurv.arrays import Floats
from lmecurv.errors import InputError

_MAX_STEPS = 200


class ShapeFunctions(NamedTuple):
    """p, ∇p and ∇²p of N nodes in d dimensions; with a leading axis for several points."""

    values: Floats  # (N,)
    gradients: Floats  # (N, d)
    hessians: Floats  # (N, d, d)


def shape_functions(nodes: ArrayLike, x: ArrayLike, beta: float) -> ShapeFunctions:
    """The LME shape functions of `nodes` (N, d) at one point `x` (d,) or at several (M, d).

    With d_a = x - x_a, p_a ∝ exp(-β |d_a|² + λ·d_a), where λ minimises log Z. With
    J = Σ p_a d_a ⊗ d_a and j_a = J⁻¹ d_a::

        ∇p_a  = -p_a j_a
        ∇²p_a =  p_a [j_a ⊗ j_a - Σ_b p_b (1 + d_a·j_b) j_b ⊗ j_b]

    The surface through heights z is then ``values @ z``. `beta` >= 0 is in 1/length². There is
    no solution on or outside the convex hull of the nodes: one such point raises `ValueError`,
    and among several points it gets NaN.

    >>> square = [[0, 0], [1, 0], [0, 1], [1, 1]]
    >>> shape_functions(square, [0.5, 0.25], beta=1.0).values.round(3)
    array([0.375, 0.375, 0.125, 0.125])
    """
    nodes, x = np.asarray(nodes, float), np.asarray(x, float)
    if nodes.ndim != 2 or x.ndim not in (1, 2) or x.shape[-1] != nodes.shape[1] or not x.size:
        raise InputError(
            f"Give nodes as (N, d) and x as (d,) or (M, d), not {nodes.shape} and {x.shape}."
        )
    if not (np.isfinite(nodes).all() and np.isfinite(x).all() and 0 <= beta < np.inf):
        raise InputError("The nodes and x must be finite, and beta a finite number of 0 or more.")
    if len(nodes) <= nodes.shape[1]:
        raise InputError(f"{len(nodes)} nodes enclose nothing. Give at least {nodes.shape[1] + 1}.")
    if x.ndim == 2:
        each = [_at_point(point - nodes, beta) for point in x]
        return ShapeFunctions(*map(np.stack, zip(*each, strict=True)))
    result = _at_point(x - nodes, beta)
    if np.isnan(result.values).any():
        raise InputError(
            f"No shape functions exist at {x}: it is on or outside the convex hull of the nodes, "
            "or beta is so large that too few nodes have any weight. Move x inwards or lower beta."
        )
    return result


def _at_point(d: Floats, beta: float) -> ShapeFunctions:
    p = _probabilities(d, beta)
    j = d @ np.linalg.inv((p * d.T) @ d) if np.isfinite(p).all() else d * np.nan
    outer = j[:, :, None] * j[:, None, :]
    second, third = np.einsum("b,bij->ij", p, outer), np.einsum("b,bk,bij->kij", p, j, outer)
    hessians = p[:, None, None] * (outer - second - np.einsum("ak,kij->aij", d, third))
    return ShapeFunctions(p, -p[:, None] * j, hessians)


def _probabilities(d: Floats, beta: float) -> Floats:
    """Minimise log Z by Newton steps, halved until they lower it. NaN if there is no minimum."""
    exponents = -beta * (d * d).sum(axis=1)
    log_z, p = _normalise(exponents)
    for _ in range(_MAX_STEPS):
        residual = p @ d
        centred = d - residual
        spreads, axes = np.linalg.eigh((p * centred.T) @ centred)
        floor = 1e-14 * (p @ (d * d).sum(axis=1)) + 1e-300
        change = -d @ (axes @ (residual @ axes / np.maximum(spreads, floor)))
        largest = np.abs(change).max()
        if largest < 1e-7 and spreads[0] > floor:
            return _normalise(exponents + change)[1]
        change *= min(1.0, (50.0 + np.ptp(exponents)) / max(largest, 1e-300))
        while (trial := _normalise(exponents + change))[0] > log_z + 1e-13 * (1 + abs(log_z)):
            change /= 2
        exponents += change
        log_z, p = trial
        if np.ptp(exponents) > 1e12:
            break
    return np.full(len(d), np.nan)


def _normalise(exponents: Floats) -> tuple[float, Floats]:
    top = exponents.max()
    weights = np.exp(exponents - top)
    total = weights.sum()
    return top + np.log(total), weights / total
