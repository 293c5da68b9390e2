"""Prints an estimate with only the digits that its error supports."""

import math


def supported(value: float, se: float, most: int | None = None) -> str:
    """`value`, down to the place of the first significant digit of `se`.

    An exact value gets `most` decimals: by default four for a fraction and one for MW.
    """
    if not math.isfinite(value):
        return ""
    if most is None:
        most = 4 if abs(value) < 10 else 1
    decimals = min(most, -math.floor(math.log10(se))) if se > 0 and math.isfinite(se) else most
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
