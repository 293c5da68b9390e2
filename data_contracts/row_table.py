"""Reads a table of rows against its contract."""

from pathlib import Path

import pandas as pd

from elcc.data_contracts.checks import row_checks
from elcc.data_contracts.contract import Context, Contract
from elcc.data_contracts.findings import UnreadableError, raise_for_errors
from elcc.delivery_year import first_year


def read_table(path: str | Path, contract: Contract) -> pd.DataFrame:
    """The table at `path`, checked. Raises InputError with all its problems."""
    table = read_rows(Path(path), str(path), contract)
    raise_for_errors(found for check in row_checks(contract, table, Context()) for found in check.judge())
    return table


def read_rows(path: Path, file: str, contract: Contract) -> pd.DataFrame:
    try:
        raw = (
            pd.read_parquet(path)
            if path.suffix == ".parquet"
            else pd.read_csv(path, dtype="str", keep_default_na=False, na_values=[""])
        )
    except OSError as error:
        raise UnreadableError(file, f"cannot be read ({error.strerror})", "Check the path.") from None
    table = pd.DataFrame(index=raw.index)
    for column in contract.columns:
        if column.required and column.name not in raw:
            raise UnreadableError(file, f"the column '{column.name}' is missing", "Add it.")
        cells = raw[column.name] if column.name in raw else pd.Series(None, index=raw.index, dtype="str")
        if column.kind in ("number", "fraction", "integer"):
            table[column.name] = cells.astype(float)
        elif column.kind == "year":
            table[column.name] = cells.map(first_year, na_action="ignore").astype("Int64")
        elif column.kind == "flag":
            table[column.name] = cells.astype("str").str.lower().isin(["true", "yes", "1"])
        elif column.kind == "timestamp":
            table[column.name] = pd.to_datetime(cells, utc=True)
        else:
            table[column.name] = cells.astype("str")
    for name in raw.columns.difference(table.columns, sort=False):
        if contract.other_columns != "ignore":
            table[name] = raw[name].astype(float if contract.other_columns == "number" else "str")
    return table.assign(source_file=file, source_row=raw.index + 2)
