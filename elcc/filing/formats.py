"""How a table and a JSON value are stored in a filing."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from elcc import paging
from elcc.csv_text import neutralise

# Tables are written a slice at a time, so that a large one is never in memory twice.
CELLS_PER_PIECE = 1_000_000
CELLS_PER_ROW_GROUP = 16_000_000


def csv_pieces(frame: pd.DataFrame) -> Iterator[str]:
    """The table as CSV: full precision, stamps in UTC, and text that no spreadsheet will run."""
    yield ",".join(_cell(str(name)) for name in frame.columns) + "\n"
    rows = max(1, CELLS_PER_PIECE // max(1, len(frame.columns)))
    for start in range(0, len(frame), rows):
        columns = [_cells(column) for _, column in frame.iloc[start : start + rows].items()]
        yield "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def csv_text(frame: pd.DataFrame) -> str:
    return "".join(csv_pieces(frame))


def _cells(column: pd.Series) -> list[str]:
    """Each distinct value is written once, which is several times faster than pandas on long tables."""
    codes, distinct = pd.factorize(column)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        texts = np.datetime_as_string(distinct.tz_convert(None).to_numpy(), "s", timezone="UTC").tolist()
    else:
        texts = [_cell(each) if isinstance(each, str) else str(each) for each in distinct.tolist()]
    # An absent value has the code -1.
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _cell(text: str) -> str:
    text = neutralise(text)
    # Python's own writer leaves a lone carriage return unquoted, and it would start a row.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    pq.write_table(table, path, compression="zstd")


def write_hourly(frame: pd.DataFrame, path: Path) -> None:
    """An hourly table, with its index as the first column."""
    names = ["timestamp", *map(str, frame.columns)]
    series = [column.to_numpy() for _, column in frame.items()]
    columns = [frame.index, *series]
    schema = pa.Table.from_arrays([pa.array(each[:0]) for each in columns], names).schema
    rows = max(1, CELLS_PER_ROW_GROUP // len(names))
    options = {"compression": "lz4", "use_dictionary": False, "write_statistics": False}
    with pq.ParquetWriter(path, schema, **options) as writer:
        for start in range(0, len(frame), rows):
            piece = [pa.array(each[start : start + rows]) for each in columns]
            writer.write_table(pa.Table.from_arrays(piece, names), row_group_size=rows)
            for each in series:
                paging.let_go(each)


def read_parquet(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        return file.read(columns).to_pandas(split_blocks=True, self_destruct=True)


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A number that is not finite becomes null."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value.isoformat() if hasattr(value, "isoformat") else value


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
