"""A sparse file in memory, in which HDF5 can lay out terabytes without touching the disk."""

import io
import os
from typing import Any

import h5py
from numpy.typing import DTypeLike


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


def reserve(root: h5py.Group, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> int:
    """Make room for a dataset without writing it, and return where it will begin in the file."""
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = root.create_dataset(name, shape, dtype, dcpl=early, fill_time="never")
    return dataset.id.get_offset() if dataset.size else 0
