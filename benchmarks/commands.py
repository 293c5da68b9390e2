"""Commands against one `elcc run`: `--direct`, `adequacy`, `diff --why`, `extend`, and zones.

    python benchmarks/commands.py [--only direct|why|extend|zones] [--study STUDY] [--weather PATH]

The default study is the synthetic PJM preset, and the default weather is synthetic too. Every command is a
new process with warm compiled code and, unless it says otherwise, an empty cache.
"""

import argparse
import statistics
import sys
import tempfile
import time
import uuid
from dataclasses import replace
from pathlib import Path

import pandas as pd
from whole_run import Bench
from zones import MEMORY_MB, TARGET, synthetic

from elcc import read_inputs
from elcc.config.examples import write_pjm_preset
from elcc.reliability.engine import OperatingPoint, make_engine
from elcc.reliability.system.plants import Reservoir, Variable

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from collections import Counter

from support.weather import write_weather

ELCC = str(Path(sys.executable).with_name("elcc"))
INCREMENT_MW = 20.0
ZONAL_SAMPLES = 16_384


def direct(bench, study, weather):
    flow, alone = (
        statistics.median(bench.seconds(bench.elcc_run(study, *flags)) for _ in range(3))
        for flags in ([], ["--direct"])
    )
    print(f"run {flow:.1f} s; --direct {alone:.1f} s, {alone / flow:.2f} times (target 0.4)")
    cache = str(bench.folder / uuid.uuid4().hex)
    first, again = (bench.seconds([ELCC, "adequacy", str(study)], ELCC_CACHE_DIR=cache) for _ in range(2))
    print(f"adequacy {first:.1f} s; already checked {again:.1f} s, {again / first:.2f} times (target 0.5)")


def why(bench, study, weather):
    """Load, units, resources and a setting change."""
    tables = read_inputs(study)
    load = tables["load"]
    changed = {
        "load": (load + 0.02 * load.mean()).reset_index(),
        "units": tables["units"][5:],
        "resources": tables["resources"][:-2],
    }
    flags = ["--set", "reliability.tie_benefit_mw=500"]
    for name, table in changed.items():
        table.dropna(axis=1, how="all").to_parquet(path := bench.folder / f"{name}.parquet")
        flags += ["--set", f"inputs.{name}={path}"]
    old, new = bench.elcc_run(study), bench.elcc_run(study, *flags)
    run = (bench.seconds(old) + bench.seconds(new)) / 2
    seconds = bench.seconds([ELCC, "diff", old[4], new[4], "--why", "--out", "why"])
    causes = pd.read_csv(bench.folder / "why/causes.csv").query("change != 0")["cause"].nunique()
    print(
        f"run {run:.1f} s; --why with {causes} causes {seconds:.1f} s, {seconds / run:.1f} times (target 8)"
    )


def extend(bench, study, weather):
    weather = weather or write_weather(bench.folder / "weather.csv", "1994-01-01", "2025-01-01")
    flags = ["--weather", str(weather), "--years", "1994-2023", "--out", "long"]
    print(f"extend {bench.seconds([ELCC, 'extend', str(study), *flags]):.1f} s (target 30)")
    started = time.perf_counter()
    peak_gb = bench.peak_gb(bench.elcc_run(bench.folder / "long/study.toml"))
    print(f"its run {time.perf_counter() - started:.0f} s and {peak_gb:.1f} GB (targets 180 and 4)")


def marginal_eue_seconds(system, fleet, zones, reuse=True):
    """To rate wind, storage and a type of unit in each zone: the seconds by step, and two errors.

    The first is the largest of a class's energy removed in all zones over perfect capacity's, as in one
    region. The second is the largest of a class's rating in one zone.
    """
    seconds = Counter()

    def timed(step, work, *arguments, **options):
        started = time.process_time()
        result = work(*arguments, **options)
        seconds[step] += time.process_time() - started
        return result

    engine = make_engine(system, TARGET, 1, ZONAL_SAMPLES, MEMORY_MB)
    timed("drawing", engine.prepare)
    points = [OperatingPoint(timed("calibrating", engine.calibrate, fleet).value, 0.0)]

    def eue_mwh(*added):
        step = "storage" if added and isinstance(added[0], Reservoir) else "other increments"
        return timed(step, engine.measures, [*fleet, *added], "eue", points, base=fleet if reuse else None)[0]

    base_mwh = eue_mwh()
    perfect_mwh = [base_mwh - eue_mwh(Variable(INCREMENT_MW, zone=zone)) for zone in zones]
    together, apart = [], []
    for plant in (fleet[0].times(1 / 600), Reservoir(1, 4, 1, 0.85), Variable(0.95)):
        removed_mwh = [base_mwh - eue_mwh(replace(plant, zone=zone).times(INCREMENT_MW)) for zone in zones]
        ratings = [removed / perfect for removed, perfect in zip(removed_mwh, perfect_mwh, strict=True)]
        together.append((sum(removed_mwh) / sum(perfect_mwh)).se)
        apart += [each.se for each in ratings]
    print("  " + ", ".join(f"{step} {spent:.2f} s" for step, spent in seconds.items()))
    print(f"  errors of {max(together):.4f} for a class, and {max(apart):.4f} for a class in one zone")
    return seconds.total(), max(together), max(apart)


def zones(bench, study, weather):
    system, fleet = synthetic(12)
    print("To compile, then one region, then 12 zones with and without the base case's short days:")
    marginal_eue_seconds(*synthetic(3), [0])
    marginal_eue_seconds(replace(system, network=None), fleet, [0])
    one_seconds, one_error, _ = marginal_eue_seconds(replace(system, network=None), fleet, [0])
    seconds, together, apart = marginal_eue_seconds(system, fleet, range(12))
    without_reuse, _, _ = marginal_eue_seconds(system, fleet, range(12), reuse=False)
    times = seconds / one_seconds
    print(f"12 zones by marginal_eue take {times:.0f} times one region, on the same samples")
    print(f"SCALED to an equal error for a class: {times * (together / one_error) ** 2:.0f} (target 10)")
    print(f"SCALED to an equal error for a class in every zone: {times * (apart / one_error) ** 2:.0f}")
    print(f"Reusing the base case's short days makes it {without_reuse / seconds:.1f} times as fast")


def main():
    parts = {each.__name__: each for each in (direct, why, extend, zones)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--study", type=lambda text: Path(text).resolve())
    parser.add_argument("--weather", type=lambda text: Path(text).resolve())
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), compiles_afresh=False)
        study = arguments.study or write_pjm_preset(Path(folder) / "study")
        if arguments.only != "zones":
            bench.seconds(bench.elcc_run(study))
        for name in [arguments.only] if arguments.only else parts:
            parts[name](bench, study, arguments.weather)


if __name__ == "__main__":
    main()
