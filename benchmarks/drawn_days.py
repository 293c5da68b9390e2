"""The `pjm` rules at PJM's size: against the operator-size study by class, and against a plain simulator.

    python benchmarks/drawn_days.py [--only run|plain] [--all-classes]

Both studies are synthetic. The plain simulator knows only variable plants and storage, so the engine is
timed against it on those classes alone: every marginal EUE rating, at one load scale, on one core.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numba import njit
from operator_run import measure
from operator_study import BEYOND_PJM, write_operator_study
from whole_run import Bench

from elcc.config.settings_file import load_study
from elcc.reliability.engine import OperatingPoint
from elcc.reliability.estimate import Estimate
from elcc.reliability.system.plants import Reservoir, Variable
from elcc.simulation.model import build_model
from elcc.tasks.ingest import ingest

MOST_TIMES, MOST_GB, TOLERANCE, INCREMENT_MW = 1.5, 6, 0.0025, 100.0
ENGINE_SAMPLES, PLAIN_SAMPLES, AGREES_WITHIN_ERRORS = 4096, 128, 4


@njit(error_model="numpy")
def plain_eue(margin_mw, drawn_mw, in_service_mw, share, days, pools, storage, samples):
    """By sample. It visits every hour, and passes quickly over those with a surplus and full storage."""
    day_starts, starts_year, slot, set_of_hour, hour_at = days
    pool_of, pool_starts, pool_days = pools
    np.random.seed(1)
    eue_mwh, stored_mwh, full = np.zeros(samples), np.empty(len(storage)), True
    most_mw = np.array([in_service_mw[:, column].max() for column in range(share.shape[1])])
    least_mw = drawn_mw - (share * most_mw).sum(axis=1)
    for sample in range(samples):
        for scenario in range(len(margin_mw)):
            for day in range(len(starts_year)):
                if starts_year[day]:
                    stored_mwh[:], full = storage[:, 1], True
                pool = pool_of[scenario, day]
                drawn = pool_days[np.random.randint(pool_starts[pool], pool_starts[pool + 1])]
                for hour in range(day_starts[day], day_starts[day + 1]):
                    source = hour_at[drawn, slot[hour]]
                    if full and margin_mw[scenario, hour] + least_mw[source] >= 0:
                        continue
                    left_mw, full = margin_mw[scenario, hour] + drawn_mw[source], True
                    for column in range(share.shape[1]):
                        left_mw -= share[source, column] * in_service_mw[set_of_hour[hour], column]
                    for each in range(len(storage)):
                        power_mw, energy_mwh, efficiency = (
                            storage[each, 0],
                            storage[each, 1],
                            storage[each, 2],
                        )
                        if left_mw < 0:
                            flow_mw = -min(-left_mw, power_mw, stored_mwh[each])
                            stored_mwh[each] += flow_mw
                        else:
                            flow_mw = min(left_mw, power_mw, (energy_mwh - stored_mwh[each]) / efficiency)
                            stored_mwh[each] += flow_mw * efficiency
                        left_mw -= flow_mw
                        full &= stored_mwh[each] > energy_mwh - 1e-9
                    eue_mwh[sample] -= min(left_mw, 0.0)
    return eue_mwh


def plain_measure(system, fleet, load_scale, samples=PLAIN_SAMPLES):
    calendar, history = system.calendar, system.history
    firm_mw, drawn_mw = (
        sum((p.output_mw for p in fleet if isinstance(p, Variable) and p.drawn == drawn), np.zeros(hours))
        for drawn, hours in ((False, calendar.hours), (True, history.calendar.hours))
    )
    storage = [(p.power_mw, p.energy_mwh, p.efficiency) for p in fleet if isinstance(p, Reservoir)]
    starts_year = np.isin(calendar.day_starts[:-1], calendar.year_starts)
    eue_mwh = plain_eue(
        system.planned_mw + firm_mw - system.load_mw * load_scale,
        drawn_mw,
        system.column_mw,
        history.share,
        (
            calendar.day_starts,
            starts_year,
            history.slot_of_hour,
            system.in_service.set_of_hour,
            history.hour_at,
        ),
        (history.pool_of, history.pool_starts, history.pool_days),
        np.array(sorted(storage, key=lambda row: -row[1] / row[0])),
        samples,
    ) / (len(system.load_mw) * len(calendar.years))
    return Estimate(eue_mwh.mean(), (eue_mwh.sum() - eue_mwh) / (samples - 1))


def timed_ratings(model, mix, eue_of):
    """The ratings, and the processor seconds that they take, scaled to exactly the tolerance."""
    started, fleet = time.process_time(), model.fleet(mix)
    base = eue_of(fleet)
    perfect = base - eue_of([*fleet, Variable(INCREMENT_MW)])
    ratings = [
        (base - eue_of(model.fleet({**mix, name: mw + INCREMENT_MW}))) / perfect for name, mw in mix.items()
    ]
    seconds, largest_se = time.process_time() - started, max(each.se for each in ratings)
    print(f"  {seconds:.1f} s to a standard error of {largest_se:.4f}")
    return ratings, seconds * (largest_se / TOLERANCE) ** 2, seconds


def against_plain(path):
    study = load_study(path)
    inputs = ingest(study).inputs
    model, kinds = build_model(study, inputs), inputs.classes.set_index("class")["kind"]
    mix = {name: mw for name, mw in model.mix.items() if kinds[name] in ("variable", "storage")}
    engine = model.engine(ENGINE_SAMPLES)
    point = OperatingPoint(engine.calibrate(model.fleet(mix)).value, 0.0)
    plain_measure(model.system, model.fleet(mix), point.load_scale, samples=2)  # compiles
    print(f"The engine, on {ENGINE_SAMPLES:,} samples, and then the plain simulator, on {PLAIN_SAMPLES}:")
    ours, scaled_seconds, seconds = timed_ratings(
        model, mix, lambda fleet: engine.measure(fleet, "eue", point)
    )
    plain, plain_seconds, _ = timed_ratings(
        model, mix, lambda fleet: plain_measure(model.system, fleet, point.load_scale)
    )
    errors = max(
        abs(a.value - b.value) / max(np.hypot(a.se, b.se), 1e-4) for a, b in zip(ours, plain, strict=True)
    )
    print(f"Their ratings are at most {errors:.1f} joint errors apart")
    # The engine is charged for all that it ran, and for more if it fell short.
    times = plain_seconds / max(seconds, scaled_seconds)
    print(f"SCALED to {TOLERANCE}, the engine is {times:,.0f} times as fast")
    return errors < AGREES_WITHIN_ERRORS


def against_operator_study(folder, study):
    bench, operator = Bench(folder), write_operator_study(folder / "operator")
    for preset in ("demo", "storm"):  # compiles, if need be
        bench.seconds([*bench.elcc_run(study)[:1], "demo", "--preset", preset, "--out", str(folder / preset)])
    by_class = measure(bench, "The operator-size study by class", operator, "--workers", "2")
    drawn = measure(bench, "The pjm rules", study, "--workers", "2")
    print(f"That is {drawn.seconds / by_class.seconds:.2f} times; target {MOST_TIMES}, in {MOST_GB} GB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["run", "plain"])
    parser.add_argument("--all-classes", action="store_true", help=f"also {', '.join(BEYOND_PJM)}")
    arguments = parser.parse_args()
    only, without = arguments.only, () if arguments.all_classes else BEYOND_PJM
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        study = write_operator_study(Path(folder) / "pjm", history_years=12, without=without)
        if only != "plain":
            against_operator_study(Path(folder), study)
        return (
            0
            if only == "run" or against_plain(study)
            else "The answers disagree, so the times compare nothing."
        )


if __name__ == "__main__":
    sys.exit(main())
