"""The vocabulary of a contract. Readers, Great Expectations suites and the docs all come from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from elcc.columns import Between, Column
from elcc.config.study import Study
from elcc.data_contracts.findings import Severity
from elcc.data_contracts.zones import load_columns, total_load_mw


@dataclass(frozen=True)
class Present:
    """No value is blank. Every other expectation passes over blanks."""

    def broken_by(self, values: pd.Series) -> pd.Series:
        return values.isna()


@dataclass(frozen=True)
class OneOf:
    allowed: tuple[str, ...]

    def broken_by(self, values: pd.Series) -> pd.Series:
        return values.notna() & ~values.isin(self.allowed)


@dataclass(frozen=True)
class Unique:
    def broken_by(self, values: pd.Series) -> pd.Series:
        return values.notna() & values.duplicated(keep=False)


Expectation = Present | Between | OneOf | Unique


@dataclass(frozen=True)
class Context:
    """What a rule may know beyond its own table."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # Inputs that the study names but that could not be read. Rules that need them wait.
    unreadable: frozenset[str] = frozenset()
    study: Study | None = None
    # Where days are drawn: those of `load` that are simulated, and the whole ones of `outage_history`.
    dates: Mapping[str, np.ndarray] = field(default_factory=dict)

    def names(self, table: str, column: str) -> tuple[str, ...]:
        return tuple(self.tables[table][column].dropna().unique()) if table in self.tables else ()

    def series(self, table: str) -> tuple[str, ...]:
        return tuple(self.tables[table].columns) if table in self.tables else ()

    @property
    def has_zones(self) -> bool:
        return bool(self.study and self.study.inputs.interfaces)

    @cached_property
    def classes_by_name(self) -> pd.DataFrame:
        return self.tables["classes"].dropna(subset="class").drop_duplicates("class").set_index("class")

    @cached_property
    def load_columns(self) -> dict[str, list[str]]:
        return load_columns(self.series("load"), self.tables.get("interfaces"))

    @property
    def scenarios(self) -> int:
        return min(map(len, self.load_columns.values()))

    @cached_property
    def load_mw(self) -> np.ndarray | None:
        """[hour, scenario], of all zones together, if that can be told."""
        if "load" not in self.tables or "interfaces" in self.unreadable:
            return None
        return total_load_mw(self.tables["load"], self.tables.get("interfaces"))

    @property
    def from_history(self) -> tuple[str, ...]:
        """The columns of `outage_history`, if they replace their types' own outages."""
        return self.series("outage_history") if self.study and self.study.outages.model != "units" else ()


@dataclass(frozen=True)
class Rule:
    """`measure` gives one value for each row, and every value must meet `expect`.

    `problem` is a template over the row's columns and its `measured` value, or a function of them and the
    context.
    """

    name: str
    holds: str
    measure: Callable[[pd.DataFrame, Context], pd.Series]
    expect: Expectation | Callable[[Context], Expectation]
    problem: str | Callable[[Mapping[str, Any], Context], str]
    fix: str
    severity: Severity = "error"
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Contract:
    """A table of rows. No two rows share a `key`; columns beyond `columns` are ignored, or kept."""

    name: str
    columns: Sequence[Column]
    key: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    meaning: str = ""
    other_columns: Literal["ignore", "number", "text"] = "ignore"
    may_be_empty: bool = False
