"""What a cycle hands to publishing."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Results:
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
