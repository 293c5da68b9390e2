"""Puts a study into a filing: its files as supplied and as normalised, its settings, and its checks."""

import shutil
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from elcc.config.study import Study
from elcc.tasks.filing.draft import Draft
from elcc.tasks.filing.manifest import SuppliedFile, hash_file
from elcc.tasks.filing.stored import NORMALISED
from elcc.tasks.filing.tables import write_hourly

SUPPLIED = "inputs/supplied"


def file_study(draft: Draft, study: Study, data: Any, validation: Any) -> None:
    draft.options = study.filing
    draft.manifest.seed = study.simulation.seed
    for source in data.sources:
        file_supplied(draft, source.input, Path(source.path), source.sha256)
    settings = study.model_dump(mode="json", exclude={"filing": {"lineage_url"}})
    for name, spec in settings["inputs"].items():
        if spec:
            spec["file"] = [each.path for each in draft.manifest.inputs if each.input == name]
    draft.manifest.settings = settings
    for name, frame in data.tables.items():
        if study.filing.withholds(name):
            continue
        if isinstance(frame.index, pd.DatetimeIndex):
            write_hourly(frame, draft.path(f"{NORMALISED}/{name}.parquet"))
        else:
            draft.table(f"{NORMALISED}/{name}", frame)
    draft.table("tables/repairs", data.repairs)
    draft.json("validation", {"findings": [_record(each) for each in validation.findings]})
    draft.step("ingest", [SUPPLIED], [NORMALISED, "tables/repairs"])
    draft.step("validate", [NORMALISED], ["validation"])


def file_supplied(draft: Draft, role: str, path: Path, sha256: str | None = None) -> str:
    """Copies one of the user's files into the filing, and returns its place there."""
    place = f"{SUPPLIED}/{role}/{path.name}"
    hashed = hash_file(path)
    withheld = draft.options.withholds(role)
    if not withheld:
        shutil.copyfile(path, draft.path(place))
    draft.manifest.inputs.append(
        SuppliedFile(input=role, name=path.name, path=place, withheld=withheld, **hashed.model_dump())
    )
    return place


def _record(value: Any) -> Any:
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
