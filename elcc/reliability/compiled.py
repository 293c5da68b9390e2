"""How the engine's loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba without fast maths, so that every processor gives the same bits.

    The cache notices only changes to a function's own file, so compiled functions that call each
    other stay in one file.
    """
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder can be written: compile in each process instead
        return njit(nogil=True, error_model="numpy")(function)
