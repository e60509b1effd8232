"""Error and time on an undulating bilayer, beside membrane-curvature at its best grid."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common

import built_bilayers
import MDAnalysis
import numpy as np

import lmecurv
from lmecurv.arrays import Floats

SIDE, AMPLITUDE, FRAMES = 300.0, 15.0, 100
GRIDS = (6, 8, 10, 12, 15, 20, 25, 30)


def universe_of(frames: list[Any], tails: bool = False) -> Any:
    return MDAnalysis.Universe(*built_bilayers.write(frames, Path(), tails=tails))


def rms(values: Floats) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def compared(noise: float, tails: bool) -> list[object]:
    """Each tool is judged where it reports: ours at the lipids, the peer at its cells' centres."""
    from membrane_curvature.base import MembraneCurvature
    from scipy.interpolate import griddata

    logging.disable(logging.INFO)
    frames = [built_bilayers.sheet(SIDE, AMPLITUDE, noise=noise, seed=i) for i in range(FRAMES)]
    universe, exact = universe_of(frames, tails), np.array([frame.mean for frame in frames])
    upper = int((frames[0].leaflets == 0).sum())
    leaflets = [f"name PO4 and resid {span}" for span in (f"1:{upper}", f"{upper + 1}:9999")]
    dense = built_bilayers.sheet(SIDE, AMPLITUDE, area=4.0).wrapped()
    dense = dense.keep(dense.leaflets == 0)

    def ours() -> Any:
        return lmecurv.MembraneCurvature(universe, threads=1).run().results.mean_curvature

    def peer(grid: int) -> Any:
        runs = [MembraneCurvature(universe, text, grid, grid).run() for text in leaflets]
        return runs[0].results.mean

    def peer_error(grid: int) -> float:
        centres = (np.arange(grid) + 0.5) * SIDE / grid
        truth = griddata(dense.heads[:, :2], dense.mean, (centres[:, None], centres[None]))
        found = peer(grid)
        filled = np.isfinite(found).mean() > 0.9
        return min(rms(found - truth), rms(found + truth)) / rms(truth) if filled else np.inf

    error, grid = min((peer_error(grid), grid) for grid in GRIDS)
    own = rms(ours() - exact) / rms(exact)
    own_time, peer_time = (
        1e3 * t / FRAMES for t in common.fastest(ours, lambda: peer(grid), repeats=5)
    )
    return [
        noise,
        "lipids" if tails else "heads",
        own,
        error,
        grid,
        own / error,
        own_time,
        peer_time,
        own_time / peer_time,
    ]


def by_size() -> Iterator[list[object]]:
    for side in (300.0, 900.0, 1800.0):
        frame = built_bilayers.sheet(side, AMPLITUDE, noise=1.0)
        analysis = lmecurv.MembraneCurvature(universe_of([frame] * 5), threads=1)
        long, short = common.fastest(analysis.run, lambda a=analysis: a.run(stop=1))
        yield [len(frame.heads), 1e6 * (long - short) / 4 / len(frame.heads)]


if __name__ == "__main__":
    with common.scratch():  # membrane-curvature writes a log where it is imported
        header = ["noise, Å", "the file holds", "lmecurv", "peer", "its grid", "ratio"]
        header += ["lmecurv, ms", "peer, ms", "ratio"]
        rows = (compared(noise, tails) for tails in (True, False) for noise in (0.0, 1.0, 2.0))
        common.table("Relative RMS error of H, and time for a frame", header, rows)
        common.table("By size", ["lipids", "µs a lipid"], by_size())
