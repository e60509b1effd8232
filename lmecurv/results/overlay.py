"""A sparse file in memory, in which HDF5 can lay out terabytes without touching the disk."""

import io
import os
from typing import Any


class Overlay(io.RawIOBase):
    """Remembers what is written to it, and reads as zeros elsewhere."""

    def __init__(self) -> None:
        self.writes: list[tuple[int, bytes]] = []
        """Offsets and bytes. A later write covers an earlier one."""
        self.size = 0
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        data = bytes(data)
        self.writes.append((self._position, data))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, wanted = self._position, bytearray(len(buffer))
        for offset, data in self.writes:
            low, high = max(start, offset), min(start + len(wanted), offset + len(data))
            if low < high:
                wanted[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = wanted
        self._position += len(wanted)
        return len(wanted)
