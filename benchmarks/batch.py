"""What a second Dask worker gains, and what checkpoints cost."""

import time
from typing import Any
from unittest import mock

import common

from distributed import LocalCluster

from lmecurv.results.workspace import Workspace

FRAMES = 2000


def on_workers(count: int) -> float:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=count, **options) as cluster:
        job = (
            "curvature",
            "--width",
            2900,
            "--window",
            7,
            "--scheduler",
            cluster.scheduler_address,
        )
        return common.fastest(common.command(*job), repeats=2)[0]


def checkpoint_share() -> float:
    spent, save = [], Workspace.save

    def timed(*arguments: Any) -> None:
        began = time.perf_counter()
        save(*arguments)
        spent.append(time.perf_counter() - began)

    with mock.patch.object(Workspace, "save", timed):
        (seconds,) = common.fastest(common.command("bending", "--threads", 1), repeats=1)
    return sum(spent) / seconds


if __name__ == "__main__":
    folder = common.red_cell_folder()
    with common.scratch():
        common.lengthen(folder, FRAMES)
        one, two = on_workers(1), on_workers(2)
        header = ["one worker, s", "two, s", "gain", "time in checkpoints"]
        common.table(
            f"{FRAMES} frames", header, [[one, two, one / two, f"{checkpoint_share():.1%}"]]
        )
