"""What `elcc compare` and a 13-year `elcc plan forward` cost, against one `elcc run` of the same study.

python benchmarks/compare.py [STUDY [--set KEY=VALUE ...]]

The default study is the synthetic PJM preset. Every command starts with an empty resume cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from elcc.config.examples import write_pjm_preset

TARGET_RATIO = 3
YEARS = 13
GROWTH = 0.08  # of each class's MW, a year


def seconds(folder: Path, name: str, *arguments: object) -> float:
    command = [Path(sys.executable).with_name("elcc"), *arguments, "--out", folder / name, *sys.argv[2:]]
    started = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)),
        env={**os.environ, "ELCC_CACHE_DIR": str(folder / f"cache-{name}")},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study = Path(sys.argv[1]) if sys.argv[1:] else write_pjm_preset(folder / "study")
        seconds(
            folder, "warm-up", "run", study, "--set", "simulation.max_samples=512"
        )  # compiles, if need be
        run = seconds(folder, "run", "run", study)
        print(f"run      {run:6.1f} s", flush=True)
        compare = seconds(folder, "compare", "compare", study)
        print(
            f"compare  {compare:6.1f} s, {compare / run:.2f} times one run (target: at most {TARGET_RATIO})"
        )

        mix = pd.read_parquet(folder / "run" / "class_ratings.parquet").set_index("class")["mw"]
        rows = [{"delivery_year": 2031 + year, **(mix * (1 + GROWTH * year))} for year in range(YEARS)]
        pd.DataFrame(rows).to_csv(folder / "scenarios.csv", index=False)
        shared = ("--set", "accreditation.cancelling_deltas=share_by_magnitude")
        forward = seconds(folder, "forward", "plan", "forward", study, folder / "scenarios.csv", *shared)
        print(f"forward  {forward:6.1f} s for {YEARS} years, {forward / run:.2f} times one run")


if __name__ == "__main__":
    main()
