"""Numbers and names as people read them, for the report and the commands alike."""

from typing import Any

import pandas as pd


def number(value: Any, decimals: int = 0, signed: bool = False) -> str:
    """With thousands separators, and never `-0`. Nothing, for an absent value."""
    if pd.isna(value):
        return ""
    rounded = round(float(value), decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


def printable(text: Any) -> str:
    """Text for a terminal: control characters are spelled out, so that a name cannot move the cursor."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))
