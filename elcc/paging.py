"""Keeps a very large table in a temporary file, so that it takes memory only while it is being read.

The hourly output of 1,500 plants over 32 years is over a gigabyte, and no simulation needs it.
"""

import math
import mmap
import os
import sys
import tempfile

import numpy as np
from numpy.lib.array_utils import byte_bounds

LEAST_PAGED_BYTES = 500_000_000


class _Pages(mmap.mmap):
    """Memory that the file holds too, so that letting it go loses nothing."""


def empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """As `np.empty`. If it is large, it is *paged*, where the system and the disk allow that."""
    size_bytes = math.prod(shape) * dtype.itemsize
    if sys.platform != "linux" or size_bytes < LEAST_PAGED_BYTES:
        return np.empty(shape, dtype)
    try:
        # The file has no name, and goes when the array does.
        with tempfile.TemporaryFile() as file:
            # A disk that filled up later would end the process, so the room is taken now.
            os.posix_fallocate(file.fileno(), 0, size_bytes)
            return np.ndarray(shape, dtype, _Pages(file.fileno(), size_bytes))
    except OSError:
        return np.empty(shape, dtype)


def let_go(part: np.ndarray) -> None:
    """Frees the memory under a part of a paged array, until it is next read. Any other array is left."""
    pages: object = part
    while isinstance(pages, np.ndarray):
        pages = pages.base
    if not isinstance(pages, _Pages) or not part.size:
        return
    origin, _ = byte_bounds(np.frombuffer(pages, np.uint8))
    first, end = (address - origin for address in byte_bounds(part))
    first -= first % mmap.PAGESIZE
    pages.madvise(mmap.MADV_DONTNEED, first, end - first)


def taken(series: np.ndarray, rows: slice | np.ndarray) -> np.ndarray:
    """A copy of these rows. The series is let go."""
    copy = series[rows].copy()
    let_go(series)
    return copy
