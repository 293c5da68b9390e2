"""The reference data beside the repository. It belongs to others, so tests skip where it is absent."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the reference data ({relative}) is not beside the repository")
    return path
