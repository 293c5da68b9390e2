"""Keeps a spreadsheet from running a CSV file's text as a formula, in a way that can be undone."""

import re

# Text that already has apostrophes before the trigger gets one more, or it could not be told apart.
_RUNNABLE = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


def neutralise(text: str) -> str:
    """`=1+1` becomes `'=1+1`. Text that no spreadsheet would run is unchanged."""
    return f"'{text}" if _RUNNABLE.match(text) else text


def restore(text: str) -> str:
    """The inverse of `neutralise`."""
    return text[1:] if text.startswith("'") and _RUNNABLE.match(text) else text
