"""Filings made without Prefect, and ways to tamper with them."""

import hashlib
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
from filelock import FileLock

from elcc.config.settings_file import load_study
from elcc.filing.formats import csv_text
from elcc.tasks.cycle import check_inputs, compute
from elcc.tasks.publish import publish
from support.cycle import derived
from support.runner import Remembering
from support.shared import shared
from support.studies import in_zones, storm_study, storm_tables, tiny_study, tiny_tables


def filed(study_file, out, *overrides, run_id=None, ledger=None, summary=None, needs_mw=None):
    """Runs the study in this process, and returns `out`.

    `summary` adds figures, as the flow does. `needs_mw` replaces the answers of exact runs, by name.
    """
    checked = check_inputs(load_study(study_file, overrides), warn=lambda text: None)
    study = checked.study
    cycle = compute(study, checked.data.inputs, Remembering(), ledger)
    results = cycle.results
    if needs_mw:
        runs = results.tables["simulations"]
        runs["need_mw"] = runs["run"].map(needs_mw).fillna(runs["need_mw"])
        results = results | derived(study, results.tables)
    results.summary |= summary or {}
    publish(checked, replace(cycle, results=results), out, ledger, run_id)
    return out


def rehash(folder):
    """What a careful forger does after an edit: makes every hash agree with the files again."""
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))

    def hashed(name):
        content = (folder / name).read_bytes()
        return {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}

    # The lineage tells the hashes too.
    if (lineage := folder / "lineage.jsonl").exists():
        told = lineage.read_bytes()
        for name, listed in manifest["files"].items():
            if (folder / name).exists():
                told = told.replace(listed["sha256"].encode(), hashed(name)["sha256"].encode())
        lineage.write_bytes(told)
    manifest["files"] = {name: hashed(name) for name in manifest["files"] if (folder / name).exists()}
    for supplied in manifest["inputs"]:
        supplied |= manifest["files"].get(supplied["path"], {})
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    (folder / "manifest.sha256").write_bytes(f"{hashed('manifest.json')['sha256']}  manifest.json\n".encode())


# Names that a spreadsheet, a page, a CSV reader or a file system would take for something else.
RESOURCES = ["=1+1", "<b>x</b>", "007", "NA", "a/b", "Peñasco", "<r>a</r>", "http://a", "7", "idle"]
WIND, SOLAR, STORAGE, UNIT = "w*", "<i>sun</i>", "=store", "=2+2"

METHODS = {
    "delta": [],
    "marginal": ["accreditation.method=marginal"],
    "class average": ["accreditation.method=class_average"],
    "class average with the others": [
        "accreditation.method=class_average",
        "accreditation.others_present=true",
    ],
    "adjusted class average": ["accreditation.method=adjusted_class_average"],
    "vintaged": ["accreditation.method=vintaged_marginal", "accreditation.lock_in_years=2"],
    "marginal EUE": ["accreditation.method=marginal_eue", "reliability.tie_benefit_mw=30"],
    "critical hours": [
        "rules=miso",
        'accreditation.seasons={"=july"="7"}',
        "accreditation.granularity=resource",
    ],
    "by resource": ["accreditation.granularity=resource"],
    "marginal EUE by resource": ["accreditation.method=marginal_eue", "accreditation.granularity=resource"],
}
ZONES = ("<em>north</em>", "=south", "7")
IN_ZONES = {
    "zones": [],
    "zones, vintaged": METHODS["vintaged"],
    "zones, by resource and season": [*METHODS["critical hours"], "accreditation.method=marginal_eue"],
}
STORM, KEPT_RATINGS = "storm", "kept ratings"


def every_kind_study(folder):
    """Every kind of resource, awkward names, a floor that binds, a cap, a repair, and a class of 0 MW."""
    tables = tiny_tables(days=14)
    tables["load"] = tables["load"].drop(index=100)
    tables["production"]["river"] = 8.0
    tables["classes"] = pd.DataFrame(
        [
            {"class": WIND, "kind": "variable"},
            {"class": SOLAR, "kind": "variable"},
            {"class": STORAGE, "kind": "storage", "duration_hours": 4, "efficiency": 0.85},
            {"class": "w2", "kind": "hybrid", "duration_hours": 4, "efficiency": 0.85},
            {"class": "lake", "kind": "hydro"},
            {
                "class": "shed",
                "kind": "demand_response",
                "duration_hours": 3,
                "hours": "12-20",
                "calls_per_year": 5,
            },
            {"class": "future", "kind": "storage", "duration_hours": 8, "efficiency": 0.8},
        ]
    )
    tables["resources"] = pd.DataFrame(
        [
            {"class": WIND, "nameplate_mw": 120, "profile": "wind_1", "cohort": 2025},
            {"class": WIND, "nameplate_mw": 80, "profile": "wind_2", "cohort": 2027},
            {"class": SOLAR, "nameplate_mw": 100, "profile": "solar_1", "cohort": 2025, "cir_mw": 5},
            {"class": SOLAR, "nameplate_mw": 150, "profile": "solar_2", "cohort": 2026},
            {"class": STORAGE, "nameplate_mw": 60, "cohort": 2026, "forced_outage_rate": 0.02},
            {"class": STORAGE, "nameplate_mw": 80, "energy_mwh": 160, "cohort": 2027},
            {"class": "w2", "nameplate_mw": 60, "profile": "solar_1", "storage_mw": 20, "cohort": 2027},
            {"class": "lake", "nameplate_mw": 30, "profile": "river", "energy_mwh": 300, "cohort": 2020},
            {"class": "shed", "nameplate_mw": 20, "cohort": 2026},
            {"class": STORAGE, "nameplate_mw": 0, "cohort": 2026},
        ]
    ).assign(resource=RESOURCES)
    settings = {
        "name": "Synthetic </title> & co",
        "inputs.load": {"file": "load.csv", "repairs": {"fill_gaps_hours": 2}},
        "accreditation.cancelling_deltas": "share_by_magnitude",
        "accreditation.performance_hours": 30,
        "simulation.tolerance": 0.001,
        "simulation.max_samples": 512,
    }
    return tiny_study(folder, floors=[(WIND, 2025, "2027/28", 0.6)], tables=tables, settings=settings)


def stormy_study(folder):
    """Drawn days and two seasons, with awkward names, and a unit with its own history."""
    tables = storm_tables(days=38)
    tables["units"] = tables["units"].replace({"unit_10": UNIT, "gas_ct": "<u>gas</u>"})
    history = tables["outage_history"].rename(columns={"gas_ct": "<u>gas</u>"})
    tables["outage_history"] = history.assign(**{UNIT: history["steam"]})
    tables["weather_bins"] = tables["weather_bins"].replace("hot", "=hot")
    settings = {"accreditation.seasons": {"july": "7", "<b>august</b>": "8"}, "simulation.max_samples": 512}
    return storm_study(folder, settings=settings, tables=tables)


def second_vintaged_filing(folder):
    """A year with another target, which keeps the ratings that the year before put in the ledger."""
    study, ledger = every_kind_study(folder), folder / "ledger"
    vintaged = ["accreditation.method=vintaged_marginal", "accreditation.keep_filed_ratings=true"]
    filed(study, folder / "first", *vintaged, ledger=ledger)
    changes = ["delivery_year=2028", "reliability.target=2"]
    return filed(study, folder / "filing", *vintaged, *changes, ledger=ledger)


def _made_once(name, tmp_path_factory, make):
    """For all the workers of a test session."""
    root = tmp_path_factory.getbasetemp()
    note = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / f"made {name}"
    with FileLock(f"{note}.lock"):
        if not note.exists():
            note.write_text(str(make(tmp_path_factory.mktemp("example"))), encoding="utf-8")
        return Path(note.read_text(encoding="utf-8"))


def example(name, tmp_path_factory):
    """A filing by a name in EXAMPLES. It is made once, so copy it before changing it."""

    def make(folder):
        out = folder / "filing"
        if name == "no resources":
            absent = dict.fromkeys(["production", "classes", "resources"])
            return filed(tiny_study(folder, storage=False, tables=absent), out)
        if name == STORM:
            return filed(stormy_study(folder), out)
        if name in IN_ZONES:
            return filed(in_zones(every_kind_study(folder), zones=ZONES), out, *IN_ZONES[name])
        if name == KEPT_RATINGS:
            return second_vintaged_filing(folder)
        return filed(every_kind_study(folder), out, *METHODS[name])

    return _made_once(name, tmp_path_factory, make)


EXAMPLES = [*METHODS, *IN_ZONES, KEPT_RATINGS, STORM, "no resources"]


def reference(name, tmp_path_factory):
    """The filing of a reference study, moved, with the study that it came from deleted."""

    def make(folder):
        (folder / "study").mkdir()
        for file in shared(f"studies/{name}").iterdir():
            shutil.copyfile(file, folder / "study" / file.name)
        moved = filed(folder / "study/study.toml", folder / "study/out").rename(folder / "moved")
        shutil.rmtree(folder / "study")
        return moved

    return _made_once(name, tmp_path_factory, make)


def write_table(folder, name, frame):
    frame.to_parquet(folder / f"{name}.parquet", index=False)
    if (folder / f"{name}.csv").exists():
        (folder / f"{name}.csv").write_bytes(csv_text(frame).encode())


def edit_table(folder, name, column, factor=1.01):
    frame = pd.read_parquet(folder / f"{name}.parquet")
    row = frame[column].abs().idxmax()
    frame.loc[row, column] *= factor
    write_table(folder, name, frame)
    rehash(folder)
