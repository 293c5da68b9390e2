"""Writes docs/tables.md from the contracts: `python -P -m elcc.data_contracts.reference`."""

from collections.abc import Iterable, Iterator, Sequence

from elcc.data_contracts.contract import Column, Contract
from elcc.data_contracts.hourly_contract import HourlyContract
from elcc.data_contracts.hourly_tables import HOURLY_TABLES
from elcc.data_contracts.planning_tables import PLANNING_TABLES
from elcc.data_contracts.reader import limits
from elcc.data_contracts.tables import ROW_TABLES

_VALUES = {
    "text": "text",
    "number": "number",
    "fraction": "fraction",
    "integer": "whole number",
    "year": "`2027` or `2027/28`",
    "flag": "yes or no",
    "months": "window in 1 to 12",
    "hours": "window in 0 to 23",
    "timestamp": "date or time",
}
_OPENING = """\
# Tables

What each input must hold. This page and the Great Expectations suites are generated from the same
contracts, in `data_contracts/`. [Bring your data](data.md) covers file layouts and repairs.

An error stops a run; a warning goes into the filing. The thresholds are the project's own. A fraction
may be written `0.05` or `5%`. A window includes both ends, may wrap, and may have parts: `6-9`, `11-3`,
`6-9, 17-21`. Other columns are ignored, unless one is a near miss of a name below, which is an error.

The tables from `plants` on belong to [planning and settlement](planning.md). An auction's are in
[Market](market.md).
"""


def reference_page() -> str:
    parts = [_OPENING]
    parts += [part for contract in HOURLY_TABLES.values() for part in _hourly_section(contract)]
    parts += [part for contract in ROW_TABLES.values() for part in _row_section(contract)]
    parts += [part for contract in PLANNING_TABLES for part in _row_section(contract)]
    rows = [(limit.what.capitalize(), f"{limit.most:,}") for limit in limits.ALL]
    memory = "A table that cannot fit in the machine's memory is refused too.\n"
    return "\n".join([*parts, "## Limits\n", _table(("What", "At most"), rows), memory])


def _hourly_section(contract: HourlyContract) -> Iterator[str]:
    yield f"## {contract.name}\n\n{contract.meaning}\n"
    yield _table(
        ("Rule", "Holds that", "If not"),
        (
            (f"`{rule.name}`", rule.holds, "error, unless in `accept`" if rule.may_accept else rule.severity)
            for rule in contract.rules
        ),
    )


def _row_section(contract: Contract) -> Iterator[str]:
    key = f" No two rows share {', '.join(f'`{name}`' for name in contract.key)}." if contract.key else ""
    yield f"## {contract.name}\n\n{contract.meaning}{key}\n"
    yield _table(("Column", "Values", "If blank", "Meaning"), map(_column_row, contract.columns))
    if rules := [(f"`{rule.name}`", rule.holds, rule.severity) for rule in contract.rules]:
        yield _table(("Rule", "Holds that", "If not"), rules)


def _column_row(column: Column) -> Sequence[str]:
    values = ", ".join(f"`{choice}`" for choice in column.choices) or _VALUES[column.kind]
    bounds = f", {column.bounds}" if column.bounds else ""
    return f"`{column.name}`", values + bounds, "error" if column.required else column.default, column.meaning


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (headers, ["---"] * len(headers), *rows))


if __name__ == "__main__":
    print(reference_page(), end="")
