"""Ingest and validation of a wide CSV, against a bare pyarrow read of the same file.

python benchmarks/ingest.py [--years 10] [--profiles 1000]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv

TIME_TARGET, MEMORY_TARGET, GROWTH_TARGET = 6, 3, 10
STUDY = """\
name = "Synthetic"
delivery_year = "2030"
timezone = "UTC"

[inputs]
load = "load.csv"
units = "units.csv"
production = "production.csv"
classes = "classes.csv"
resources = "resources.csv"
"""


def write_study(folder: Path, years: int, profiles: int) -> int:
    """Half the profiles are wind and half solar. Returns the bytes of their array, as float64."""
    folder.mkdir()
    rng = np.random.default_rng(1)
    hours = pd.date_range("2001-01-01", f"{2001 + years}-01-01", freq="h", inclusive="left")
    stamps = pa.array(hours.strftime("%Y-%m-%dT%H:%MZ"))
    daily = np.cos(2 * np.pi * (hours.hour.to_numpy() - 11.5) / 24)
    kinds = {f"{kind}_{number}": kind for number in range(profiles // 2) for kind in ("wind", "solar")}
    output_mw = {
        name: (rng.uniform(0, 100, len(hours)) * (np.maximum(daily, 0) if kind == "solar" else 1)).round(2)
        for name, kind in kinds.items()
    }
    load_mw = (90_000 + 15_000 * daily + rng.normal(0, 500, len(hours))).round()
    tables = {
        "production": {"timestamp": stamps, **output_mw},
        "load": {"timestamp": stamps, "load_mw": load_mw},
        "units": {
            "unit": ["all"],
            "capacity_mw": [120_000],
            "forced_outage_rate": [0.05],
            "mttr_hours": [40],
        },
        "classes": {"class": ["wind", "solar"], "kind": ["variable"] * 2},
        "resources": {
            "resource": list(kinds),
            "class": list(kinds.values()),
            "nameplate_mw": [100] * len(kinds),
        },
    }
    for name, columns in tables.items():
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    (folder / "study.toml").write_text(STUDY)
    return 8 * len(hours) * len(kinds)


def measure(what: str, folder: Path) -> None:
    """Runs in a process of its own, and counts neither the time nor the memory of its imports."""
    import elcc.data_contracts.suites  # noqa: F401
    from elcc.config.settings_file import load_study
    from elcc.tasks.ingest import ingest
    from elcc.tasks.validate import validate

    study, process = load_study(folder / "study.toml"), psutil.Process()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while True:
            sizes.append(process.memory_info().rss)
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    started, cpu_started = time.perf_counter(), time.process_time()
    if what == "bare":
        pyarrow.csv.read_csv(folder / "production.csv")
    else:
        validate(study, ingest(study)).raise_for_errors()
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    print(json.dumps({"seconds": seconds, "cpu_seconds": cpu_seconds, "bytes": max(sizes) - sizes[0]}))


def measured(what: str, folder: Path) -> dict[str, float]:
    command = [sys.executable, __file__, "--measure", what, str(folder)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--profiles", type=int, default=1000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.measure:
        return measure(asked.measure[0], Path(asked.measure[1]))
    with tempfile.TemporaryDirectory() as scratch:
        whole, tenth = Path(scratch, "whole"), Path(scratch, "tenth")
        array_bytes = write_study(whole, asked.years, asked.profiles)
        small_bytes = write_study(tenth, max(asked.years // 10, 1), asked.profiles)
        bare, ours, small = measured("bare", whole), measured("ours", whole), measured("ours", tenth)
    print(f"{asked.years} years of {asked.profiles:,} profiles: an array of {array_bytes / 1e6:,.0f} MB")
    for name, run in (("bare pyarrow read", bare), ("ingest and validate", ours)):
        print(f"{name}: {run['seconds']:.1f} s, {run['cpu_seconds']:.1f} s CPU, {run['bytes'] / 1e6:,.0f} MB")
    print(f"time over the bare read: {ours['seconds'] / bare['seconds']:.2f} (target: at most {TIME_TARGET})")
    print(f"memory over the array: {ours['bytes'] / array_bytes:.2f} (target: at most {MEMORY_TARGET})")
    growth = f"{ours['seconds'] / small['seconds']:.1f} (target: about {GROWTH_TARGET}, or less)"
    print(f"time for {array_bytes / small_bytes:.1f} times the data: {growth}")


if __name__ == "__main__":
    main()
