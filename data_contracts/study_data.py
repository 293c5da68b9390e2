"""A study's inputs as read, with where they came from and what was done to them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from elcc.data_contracts.findings import Finding
from elcc.data_contracts.reader.hourly import Origin

REPAIR_COLUMNS = {
    "input": "str",
    "column": "str",
    "timestamp": "datetime64[us, UTC]",
    "original": "float64",
    "value": "float64",
    "reason": "str",
    # 1, but for the hours before a plant began: they had no values, so one row stands for them all.
    "hours": "int64",
}


def no_repairs() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in REPAIR_COLUMNS.items()})


@dataclass(frozen=True)
class Source:
    """One file. `file` is its name as findings and `source_file` give it, relative to the study."""

    input: str
    file: str
    path: Path
    sha256: str
    size_bytes: int
    how: tuple[str, ...] = ()


@dataclass
class StudyData:
    """`findings` are the reader's. The tables are sound only once `validate` has found no error."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    repairs: pd.DataFrame = field(default_factory=no_repairs)
    measured_share: dict[str, float] = field(default_factory=dict)
    # For each hourly table, the file and row that each value came from.
    origins: dict[str, Origin] = field(default_factory=dict)
    # Positions of the hours in which load was reported as 0, before any repair.
    zero_load_hours: np.ndarray = field(default_factory=lambda: np.array([], int))
