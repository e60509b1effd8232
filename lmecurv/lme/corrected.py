"""The corrected estimator: a quartic fitted under the Gaussian prior of the LME shape functions.

Around each node, z - (k/2) z² = P(u, v) is fitted by weighted least squares, with P of degree 4
and k chosen so that spheres and cylinders are exact at any width. `docs/method.md` derives it.
"""

import numpy as np

from lmecurv.arrays import Array, Floats, Ints
from lmecurv.jit import inlined, kernel
from lmecurv.lme.lanes import (
    ALL,
    Lanes,
    Rows,
    maximum,
    minimum,
    moment_sums,
    rows_of,
    scratch,
    splat,
    where,
)
from lmecurv.lme.patches import TURNED_AWAY, Atlas, all_descend, find_candidates, keep_connected
from lmecurv.lme.tiles import (
    FIRST_LENGTH,
    FRAME_ROWS,
    SECOND_LENGTH,
    Nodes,
    facing,
    held,
    load_frames,
    local,
    make_tiles,
    offset,
    store_jets,
)
from lmecurv.threads import split

NARROWEST = 0.65  # σ is at least this many local spacings
_REACH = 2.75  # a patch ends at this many σ,
_SHORTEST_REACH = 2.9  # or at this many local spacings, with a smooth passage between the two
_SECOND_TRY = 1.6  # a patch too sparse for a quartic is tried once more, as if this much coarser
_FADE_FROM, _FADE_TO = 0.5, TURNED_AWAY  # cosines between normals over which a weight fades out
_MAX_NOISE_GAIN = 60.0  # Σw Var(H) σ⁴ for unit noise; a full, even patch has about 2
_SMALLEST_PIVOT = 1e-7

_TERMS = [(degree - j, j) for degree in range(5) for j in range(degree + 1)]  # 1, u, v, u², uv...
_MOMENTS = [(i, j) for i in range(9) for j in range(9 - i)]
_N, _QUADRATIC = len(_TERMS), 6
_PRODUCT = np.array([[_MOMENTS.index((i + k, j + m)) for k, m in _TERMS] for i, j in _TERMS])

# Scratch rows: sums of w uⁱvʲ, then three right-hand sides: heights, their squares, and H itself.
_HEIGHTS = len(_MOMENTS)
_SQUARES, _PROBE, _SUM_ROWS = _HEIGHTS + _N, _HEIGHTS + 2 * _N, _HEIGHTS + 3 * _N
_add_low_moments = moment_sums(_MOMENTS[:24], 0)
_add_high_moments = moment_sums(_MOMENTS[24:], 24)
_add_heights = moment_sums(_TERMS, _HEIGHTS)
_add_squares = moment_sums(_TERMS, _SQUARES)
_CHUNK = 48  # neighbours summed at a time, so that their rows stay in the first-level cache


def patch_reach(width: float, spacing: float) -> float:
    """How far a patch may extend where nodes are at most `spacing` apart."""
    return float(_scales(np.array(width), np.array([_SECOND_TRY * spacing]))[1][0])


def _scales(width: Floats, spacing: Floats) -> tuple[Floats, Floats]:
    """The σ and the reach of each node."""
    widths = np.maximum(width, NARROWEST * spacing)
    ratios = (_SHORTEST_REACH / _REACH * spacing / widths) ** 2
    return widths, _REACH * widths * np.sqrt(np.sqrt(1 + ratios * ratios))


def corrected_jets(
    nodes: Nodes, atlas: Atlas, spacing: Floats, tiles: Ints, width: Floats, threads: int
) -> Floats:
    """Jets at the centres of `tiles`; NaN elsewhere and where no fit is well determined.

    `spacing` is the distance between nodes around each node that may be a centre. `width` is one
    σ, or one for each of those nodes.
    """
    jets = np.full((len(spacing), 5), np.nan)
    _fit_tiles(nodes, atlas, tiles, width, spacing, False, jets, threads)
    left = np.zeros(len(spacing), bool)
    left[tiles] = True
    left &= np.isnan(jets[:, 0])
    if left.any():
        tiles = make_tiles(nodes.offsets, nodes.neighbours, left)
        _fit_tiles(nodes, atlas, tiles, width, _SECOND_TRY * spacing, True, jets, threads)
    return jets


def _fit_tiles(
    nodes: Nodes,
    atlas: Atlas,
    tiles: Ints,
    width: Floats,
    spacing: Floats,
    last: bool,
    jets: Floats,
    threads: int,
) -> None:
    widths, reaches = _scales(width, spacing)

    def work(start: int, stop: int) -> None:
        memory = scratch(FRAME_ROWS + _SUM_ROWS + max(5 * _CHUNK, _N * _N + _N))
        _fit(*nodes, atlas, widths, reaches, tiles[start:stop], last, memory, jets)

    split(work, len(tiles), threads)


@kernel
def _fit(
    points: Floats,
    normals: Floats,
    offsets: Ints,
    neighbours: Ints,
    atlas: Atlas,
    widths: Floats,
    reaches: Floats,
    tiles: Ints,
    accept_quadratic: bool,
    memory: Floats,
    jets: Floats,
) -> None:
    frames, sums = rows_of(memory, 0), rows_of(memory, FRAME_ROWS)
    count, n_tiles = len(points), len(atlas.tiles)
    seen, queue = np.zeros(n_tiles, np.bool_), np.empty(n_tiles + 1, np.uint32)
    members, masks = np.empty(count + 1, np.uint32), np.empty(count + 1, np.uint8)
    marks = np.zeros(count, np.uint32)
    for tile in range(len(tiles)):
        centres = tiles[tile]
        load_frames(memory, centres, points, normals, widths, reaches)
        size = find_candidates(frames, centres, points, normals, atlas, seen, queue, members, masks)
        reach = reaches[centres[0]]
        if not all_descend(
            reach, centres, points, offsets, neighbours, atlas.ring, members, masks, size, marks
        ):
            keep_connected(centres, offsets, neighbours, members, masks, size, marks)
        _sum_patches(memory, points, normals, members, masks, size)
        quadratic, quartic = _solve(sums, rows_of(memory, FRAME_ROWS + _SUM_ROWS))
        regular = _differentiate(sums, frames[FIRST_LENGTH], frames)
        store_jets(
            memory, tiles[tile], regular & (quadratic if accept_quadratic else quartic), jets
        )


@inlined
def _sum_patches(
    memory: Floats, points: Floats, normals: Floats, members: Ints, masks: Array, size: int
) -> None:
    """The weighted sums of the normal equations, with lengths in units of each lane's σ."""
    rows, sums, base = rows_of(memory, 0), rows_of(memory, FRAME_ROWS), FRAME_ROWS + _SUM_ROWS
    us, vs, weights = (
        rows_of(memory, base),
        rows_of(memory, base + _CHUNK),
        rows_of(memory, base + 2 * _CHUNK),
    )
    heights, squares = rows_of(memory, base + 3 * _CHUNK), rows_of(memory, base + 4 * _CHUNK)
    for row in range(_SUM_ROWS):
        sums[row] = splat(0.0)
    scale = 1.0 / rows[FIRST_LENGTH]
    frames, reach = held(rows, scale), rows[SECOND_LENGTH] * scale
    rim = _bell(reach * reach)
    slope, start = rows[FIRST_LENGTH] / (_FADE_FROM - _FADE_TO), _FADE_TO / (_FADE_FROM - _FADE_TO)
    for first in range(0, size, _CHUNK):
        count = min(_CHUNK, size - first)
        for row in range(count):
            slot = np.uint64(first + row)
            x, y, z = offset(frames, points, members[slot])
            u, v, height = local(frames, x, y, z)
            fade = facing(frames, normals, members[slot]) * slope - start
            bell = _bell(u * u + v * v + height * height) - rim
            w = where(masks[slot], bell * minimum(fade, 1.0), 0.0)
            us[row], vs[row], weights[row] = u, v, w
            heights[row], squares[row] = w * height, w * height * height
        _add_low_moments(sums, weights, us, vs, count)
        _add_high_moments(sums, weights, us, vs, count)
        _add_heights(sums, heights, us, vs, count)
        _add_squares(sums, squares, us, vs, count)


@inlined
def _bell(square: Lanes) -> Lanes:
    """exp(-square / 2), to 0.1% of its peak: ample for a weight, and a third of the work."""
    value = (square * (1 / 2048) - 1 / 32) * square + 1.0
    for _ in range(4):
        value = value * value
    return value


@inlined
def _solve(sums: Rows, factor: Rows) -> tuple[int, int]:
    """Solve the normal equations in place, by L D Lᵀ.

    Returns the lanes in which a quadratic, and those in which a quartic, is well determined.
    The terms are ordered by degree, so a lane without a quartic gets the quadratic for free.
    """
    sums[_PROBE + 3] = sums[_PROBE + 5] = splat(1.0)
    good = quadratic = ALL
    gain = splat(0.0)
    for i in range(_N):
        pivot = sums[_PRODUCT[i, i]]
        height, square, probe = sums[_HEIGHTS + i], sums[_SQUARES + i], sums[_PROBE + i]
        for j in range(i):
            entry = sums[_PRODUCT[i, j]]
            for k in range(j):
                entry -= factor[k * _N + i] * factor[j * _N + k]
            lower = entry * factor[j * _N + j]
            factor[j * _N + i], factor[i * _N + j] = entry, lower  # L D above, L below
            pivot -= entry * lower
            height -= lower * sums[_HEIGHTS + j]
            square -= lower * sums[_SQUARES + j]
            probe -= lower * sums[_PROBE + j]
        good &= pivot > _SMALLEST_PIVOT * sums[0]
        factor[i * _N + i] = where(good, 1.0 / pivot, 0.0)
        sums[_HEIGHTS + i], sums[_SQUARES + i], sums[_PROBE + i] = height, square, probe
        gain += probe * probe * factor[i * _N + i]
        if i == _QUADRATIC - 1:
            # A small sphere or tube cuts the patch off well within σ, and is judged by that size.
            spread = minimum(0.5 * (sums[_PRODUCT[1, 1]] + sums[_PRODUCT[2, 2]]) / sums[0], 1.0)
            quadratic = good & (gain * sums[0] * spread * spread < _MAX_NOISE_GAIN)
    quartic = good & (gain * sums[0] < _MAX_NOISE_GAIN)
    for i in range(_N - 1, -1, -1):
        inverse = where(quartic if i >= _QUADRATIC else ALL, factor[i * _N + i], 0.0)
        height, square = sums[_HEIGHTS + i] * inverse, sums[_SQUARES + i] * inverse
        for j in range(i + 1, _N):
            height -= factor[j * _N + i] * sums[_HEIGHTS + j]
            square -= factor[j * _N + i] * sums[_SQUARES + j]
        sums[_HEIGHTS + i], sums[_SQUARES + i] = height, square
    return quadratic, quartic


@inlined
def _differentiate(sums: Rows, width: Lanes, jet: Rows) -> int:
    """The jet of z - (k/2) z² = P at u = v = 0. Returns the lanes in which it is regular.

    P is the fit of z less k/2 times the fit of z², so it is linear in k. The first k is the mean
    curvature, in closed form; it is then moved to (k1³ + k2³) / (k1² + k2²).
    """
    response = 1.0 + 0.5 * (sums[_SQUARES + 3] + sums[_SQUARES + 5])
    k = (sums[_HEIGHTS + 3] + sums[_HEIGHTS + 5]) / response
    for _ in range(4):
        uu, uv, vv = 2.0 * _term(sums, 3, k), _term(sums, 4, k), 2.0 * _term(sums, 5, k)
        trace, determinant = uu + vv, uu * vv - uv * uv
        norm = maximum(trace * trace - 2.0 * determinant, 1e-200)
        k += (trace * (norm - determinant) / norm - k) / maximum(response, 1.0)
    height = _term(sums, 0, k)
    for _ in range(3):
        height = (_term(sums, 0, k) - 0.5 * k * height * height) / (1.0 - k * height)
    slope = 1.0 / (1.0 - k * height)
    p, q = _term(sums, 1, k) * slope, _term(sums, 2, k) * slope
    jet[0], jet[1] = p, q
    jet[2] = (2.0 * _term(sums, 3, k) + k * p * p) * slope / width
    jet[3] = (_term(sums, 4, k) + k * p * q) * slope / width
    jet[4] = (2.0 * _term(sums, 5, k) + k * q * q) * slope / width
    return (response > 0.1) & (slope > 0.2) & (slope < 5.0)


@inlined
def _term(sums: Rows, term: int, k: Lanes) -> Lanes:
    return sums[_HEIGHTS + term] - 0.5 * k * sums[_SQUARES + term]
