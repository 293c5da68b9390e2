"""Runs checks as Great Expectations suites, one for each table. Slow to import."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from elcc.data_contracts.checks import Check
from elcc.data_contracts.contract import Between, OneOf, Present
from elcc.data_contracts.findings import Finding
from elcc.errors import RunError


def suite_of(table: str, checks: Sequence[Check]) -> gx.ExpectationSuite:
    return gx.ExpectationSuite(name=table, expectations=[_expectation(check) for check in checks])


def run_suites(checks_of: Mapping[str, Sequence[Check]]) -> tuple[list[Finding], list[dict[str, Any]]]:
    """The findings of the expectations that fail, and a record of every expectation."""
    context = gx.get_context(
        mode="ephemeral",
        project_config=DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        ),
    )
    source = context.data_sources.add_pandas("study")
    findings: list[Finding] = []
    records = []
    for table, checks in checks_of.items():
        frame = pd.DataFrame({check.rule: check.values for check in checks})
        definition = source.add_dataframe_asset(table).add_batch_definition_whole_dataframe(table)
        # A column that is blank throughout can only fail to be present, and each expectation takes time.
        live = [check for check in checks if isinstance(check.expect, Present) or check.values.notna().any()]
        if not live:
            continue
        outcome = definition.get_batch({"dataframe": frame}).validate(
            suite_of(table, live), result_format="COMPLETE"
        )
        results = {each.expectation_config.kwargs["column"]: each for each in outcome.results}  # type: ignore[union-attr]
        for check in live:
            result = results[check.rule]
            if "unexpected_count" not in result.result:
                raise RunError(f"Great Expectations could not check {table}: {result.exception_info}")
            failing = sorted(result.result.get("unexpected_index_list") or [])
            findings += check.explain(failing) if failing else []
            records.append(
                {
                    "input": table,
                    "rule": check.rule,
                    "holds": check.holds,
                    "expectation": result.expectation_config.type,  # type: ignore[union-attr]
                    "severity": check.severity,
                    "success": bool(result.success),
                    "checked": int(result.result["element_count"]),
                    "failing": int(result.result["unexpected_count"]),
                }
            )
    return findings, records


def _expectation(check: Check) -> gxe.Expectation:
    expect = check.expect
    common: dict[str, Any] = {
        "column": check.rule,
        "description": check.holds,
        "severity": "critical" if check.severity == "error" else "warning",
    }
    if isinstance(expect, Present):
        return gxe.ExpectColumnValuesToNotBeNull(**common)
    if isinstance(expect, Between):
        return gxe.ExpectColumnValuesToBeBetween(
            min_value=expect.minimum, max_value=expect.maximum, strict_min=expect.above_minimum, **common
        )
    if isinstance(expect, OneOf):
        # An empty set is refused, and a name is never empty.
        return gxe.ExpectColumnValuesToBeInSet(value_set=list(expect.allowed) or [""], **common)
    return gxe.ExpectColumnValuesToBeUnique(**common)
