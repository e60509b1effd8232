"""Threads. Kernels release the GIL, so ordinary Python threads run them side by side."""

import numbers
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from lmecurv.errors import InputError

_SCHEDULER_LIMITS = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")


def thread_count(requested: int | None) -> int:
    if requested is None:
        return _available_cores()
    if not isinstance(requested, numbers.Integral) or requested < 1:
        raise InputError(f"threads cannot be {requested!r}. Give a whole number, above zero.")
    return int(requested)


def _available_cores() -> int:
    """The cores that this process may use: its affinity mask, capped by the batch scheduler."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = (os.environ.get(name, "") for name in _SCHEDULER_LIMITS)
    return min([cores or 1, *(int(text) for text in granted if text.isdigit() and int(text) > 0)])


def split(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call ``work(start, stop)`` on ranges that together cover ``range(count)``."""
    pieces = min(4 * threads, count // 64)
    if threads == 1 or pieces < 2:
        work(0, count)
        return
    bounds = [count * piece // pieces for piece in range(pieces + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, bounds[:-1], bounds[1:]))
