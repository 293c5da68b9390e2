"""Checks a study's tables against their contracts."""

from dataclasses import dataclass
from typing import Any

from elcc.config.study import Study
from elcc.data_contracts.checks import row_checks
from elcc.data_contracts.contract import Context
from elcc.data_contracts.findings import Finding, raise_for_errors
from elcc.data_contracts.study_data import StudyData
from elcc.data_contracts.tables import ROW_TABLES


@dataclass(frozen=True)
class Validation:
    findings: list[Finding]
    # One record for each expectation that ran, ready for JSON.
    expectations: list[dict[str, Any]]

    @property
    def warnings(self) -> list[str]:
        return [str(finding) for finding in self.findings if finding.severity == "warning"]

    def raise_for_errors(self) -> None:
        raise_for_errors(self.findings)


def validate(study: Study, data: StudyData) -> Validation:
    from elcc.data_contracts.suites import run_suites

    unreadable = frozenset(name for name, spec in study.inputs if spec and name not in data.tables)
    context = Context(data.tables, unreadable, study.year)
    checks = {
        name: row_checks(contract, data.tables[name], context)
        for name, contract in ROW_TABLES.items()
        if name in data.tables
    }
    findings, expectations = run_suites(checks)
    return Validation([*data.findings, *findings], expectations)
