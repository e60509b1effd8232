"""The cost of a further frame, beside MDAnalysis's reader and libigl."""

import subprocess
import sys
from collections.abc import Callable

import common

import igl
import MDAnalysis
import numpy as np

import lmecurv
from lmecurv.readers.run import open_run

# The automatic width is chosen from the same frames at both lengths.
SHORT, LONG, PEER_FRAMES = 128, 255, 20


def further_frame(*options: object) -> list[Callable[[], object]]:
    """Two tasks whose times differ by the cost of LONG - SHORT frames."""
    return [common.command(*options, "--stop", stop) for stop in (LONG, SHORT)]


def main() -> None:
    folder = common.red_cell_folder()
    with common.scratch():
        nodes = common.lengthen(folder, LONG)
        run = open_run(["HISTORY"])
        universe = MDAnalysis.Universe("HISTORY", topology_format="HISTORY", format="HISTORY")
        common.command("curvature", "--stop", 1)()
        with lmecurv.load("curvature.h5") as result:
            triangles = np.asarray(result.triangles, np.int64)

        def read_by_peer() -> None:
            for _ in universe.trajectory[:PEER_FRAMES]:
                pass

        def peer() -> None:
            for step in universe.trajectory[:PEER_FRAMES]:
                igl.principal_curvature(step.positions.astype(np.float64), triangles)

        def read() -> None:
            for index in range(LONG):
                run.read(index)

        jobs = {
            "curvature --method paper": ("curvature", "--method", "paper"),
            "curvature": ("curvature",),
            "curvature --window 100": ("curvature", "--window", 100),
            "bending --window 100": ("bending", "--window", 100),
        }
        tasks = [
            t for job in jobs.values() for n in (1, 2) for t in further_frame(*job, "--threads", n)
        ]
        times = common.fastest(peer, read_by_peer, read, *tasks, repeats=5)
        of_peer, of_reader = (1e6 * time / PEER_FRAMES / nodes for time in times[:2])
        reading = 1e6 * times[2] / LONG / nodes
        pairs = np.reshape(times[3:], (-1, 2, 2))
        costs = 1e6 * (pairs[..., 0] - pairs[..., 1]) / (LONG - SHORT) / nodes
        rows: list[list[object]] = [["MDAnalysis + libigl", of_peer, 1, ""]]
        rows += [
            [name, one, of_peer / one, one / two]
            for name, (one, two) in zip(jobs, costs, strict=True)
        ]
        header = ["job", "µs a node, one thread", "times faster", "gain of two threads"]
        common.table(f"A further frame of {nodes} nodes", header, rows)
        header = ["MDAnalysis", "lmecurv", "times faster"]
        common.table("Reading, µs a node", header, [[of_reader, reading, of_reader / reading]])
        words = [sys.executable, "-m", "lmecurv", "--help"]
        (seconds,) = common.fastest(lambda: subprocess.run(words, capture_output=True, check=True))
        print(f"\nlmecurv --help: {seconds:.2f} s")


if __name__ == "__main__":
    main()
