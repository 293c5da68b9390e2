"""Filings made without Prefect, and ways to tamper with them."""

import hashlib
import json

from elcc.config.settings_file import load_study
from elcc.tasks.cycle import compute
from elcc.tasks.floors import floors_in_force
from elcc.tasks.ingest import ingest
from elcc.tasks.jobs import InProcess
from elcc.tasks.publish import publish
from elcc.tasks.validate import validate


def filed(study_file, out, *overrides, run_id=None, ledger=None, summary=None):
    """Runs the study in this process, and returns `out`. `summary` adds figures, as the flow does."""
    study = load_study(study_file, overrides)
    data = ingest(study)
    validation = validate(study, data)
    validation.raise_for_errors()
    in_force = floors_in_force(study, data.tables, ledger)
    results = compute(study, data.tables, in_force, InProcess(), data.measured_share)
    results.summary |= summary or {}
    publish(study, data, validation, results, out, ledger, run_id)
    return out


def rehash(folder):
    """What a careful forger does after an edit: makes every hash agree with the files again."""
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))

    def hashed(name):
        content = (folder / name).read_bytes()
        return {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}

    manifest["files"] = {name: hashed(name) for name in manifest["files"] if (folder / name).exists()}
    for supplied in manifest["inputs"]:
        supplied |= manifest["files"].get(supplied["path"], {})
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    (folder / "manifest.sha256").write_bytes(f"{hashed('manifest.json')['sha256']}  manifest.json\n".encode())
