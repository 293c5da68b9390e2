"""Reads every input of a study."""

import hashlib
from dataclasses import replace

import pandas as pd

from elcc.config.study import Study
from elcc.data_contracts.findings import UnreadableError
from elcc.data_contracts.row_table import read_rows
from elcc.data_contracts.study_data import Source, StudyData
from elcc.data_contracts.tables import ROW_TABLES


def ingest(study: Study) -> StudyData:
    """Problems do not raise: they gather in `findings`, so that `validate` reports all at once."""
    data = StudyData()
    for name, spec in study.inputs:
        if spec is None:
            continue
        file = spec.file[0]
        path = study.folder / file
        try:
            if not path.is_file():
                raise UnreadableError(file, "there is no such file", "Check the path.")
            if name in ROW_TABLES:
                data.tables[name] = read_rows(path, file, ROW_TABLES[name])
            else:
                table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
                table = table.set_index("timestamp") if "timestamp" in table else table
                table.index = pd.to_datetime(table.index, utc=True).as_unit("us")
                data.tables[name] = table.astype({c: float for c in table if table[c].dtype.kind == "i"})
        except UnreadableError as error:
            data.findings.append(replace(error.finding, input=name))
            continue
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        data.sources.append(Source(name, file, path, digest, path.stat().st_size))
    data.measured_share = dict.fromkeys(data.tables.get("production", ()), 1.0)
    return data
