"""One job at a time in a folder, also where the file system cannot lock."""

import contextlib
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from lmecurv.errors import InputError

_HEARTBEAT_SECONDS = 10
_LEASE_SECONDS = 60


@contextlib.contextmanager
def locked(folder: Path, output: Path) -> Iterator[None]:
    """Make `folder` and hold it. It is removed afterwards if nothing is left in it.

    Many cluster file systems lock only within a node, or not at all. So the holder also keeps
    touching a file with its name, and a name from another host is believed while it is fresh.
    """
    path = folder / "lock"
    descriptor = _acquire(path, output)
    released = threading.Event()

    def beat() -> None:
        while not released.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    try:
        with contextlib.suppress(OSError):  # a full disk is reported by the first real write
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, f"{socket.gethostname()} {os.getpid()}".encode(), 0)
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        released.set()
        path.unlink(missing_ok=True)
        os.close(descriptor)
        with contextlib.suppress(OSError):
            folder.rmdir()


def _acquire(path: Path, output: Path) -> int:
    while True:
        path.parent.mkdir(exist_ok=True)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:  # the last holder has just removed the folder
            continue
        if _is_taken(descriptor):
            os.close(descriptor)
            raise InputError(
                f"Another job is writing {output}. Wait for it to end, or choose another name "
                f"with -o. A job that died on another host lets go after {_LEASE_SECONDS} s."
            )
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _is_taken(descriptor: int) -> bool:
    can_lock = True
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        can_lock = False
    host, _, process = os.pread(descriptor, 1024, 0).decode(errors="replace").partition(" ")
    if not process.isdecimal() or time.time() - os.fstat(descriptor).st_mtime > _LEASE_SECONDS:
        return False
    return host != socket.gethostname() or (not can_lock and _is_running(int(process)))


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
