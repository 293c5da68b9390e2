"""Laws that ratings obey, on seeded systems, and the honesty of their standard errors."""

import numpy as np
import pandas as pd
import pytest

from elcc.accreditation.requests import SimulationRequest
from elcc.config.settings_file import load_study
from elcc.simulation.jobs import InProcess
from elcc.simulation.model import build_model
from elcc.simulation.sampler import FEWEST_SAMPLES, Sampler
from elcc.tasks.ingest import ingest
from support.cycle import by_class, by_resource, computed
from support.studies import tiny_study, tiny_tables

FIXED_SAMPLES = ("simulation.max_samples=512", "simulation.tolerance=1e-9")
RATINGS = ["first_in", "last_in", "rating"]
both_engines = pytest.mark.parametrize(("seed", "storage"), [(1, False), (2, True)])


def run(folder, tables, storage=True, *overrides):
    return computed(tiny_study(folder, storage=storage, tables=tables), *FIXED_SAMPLES, *overrides)


def with_rows(table, *rows):
    return pd.concat([table, pd.DataFrame(rows)], ignore_index=True)


@both_engines
@pytest.mark.slow
def test_perfect_capacity_is_worth_its_mw(tmp_path, seed, storage):
    tables = tiny_tables(storage=storage, seed=seed)
    without = run(tmp_path, tables, storage, "reliability.calibrate=false")
    tables["production"]["firm"] = 70.0
    tables["classes"] = with_rows(tables["classes"], {"class": "firm", "kind": "variable"})
    tables["resources"] = with_rows(
        tables["resources"], {"resource": "firm", "class": "firm", "nameplate_mw": 70}
    )
    results = run(tmp_path, tables, storage, "reliability.calibrate=false")
    assert by_class(results).loc["firm", RATINGS].tolist() == pytest.approx([1, 1, 1], abs=1e-6)
    assert by_class(results).loc["firm", "first_in"] == 1
    gained_mw = results.summary["portfolio_elcc_mw"] - without.summary["portfolio_elcc_mw"]
    assert gained_mw == pytest.approx(70, abs=1e-5)


@both_engines
@pytest.mark.parametrize(("metric", "target", "scaled"), [("lolh", 1.5, 1.5), ("eue", 60, 60_000)])
@pytest.mark.slow
def test_a_system_1000_times_the_size_rates_alike(tmp_path, storage, seed, metric, target, scaled):
    tables, chosen = tiny_tables(storage=storage, seed=seed), f"reliability.metric={metric}"
    small = run(tmp_path, tables, storage, chosen, f"reliability.target={target}")
    for name, table in tables.items():
        sized = [
            each
            for each in table
            if each.endswith(("_mw", "_mwh")) or (name == "production" and each != "timestamp")
        ]
        table[sized] = table[sized].astype(float) * 1000
    large = run(
        tmp_path, tables, storage, chosen, f"reliability.target={scaled}", "accreditation.increment_mw=20000"
    )
    pd.testing.assert_frame_equal(by_class(small)[RATINGS], by_class(large)[RATINGS], atol=1e-5, rtol=0)


@both_engines
@pytest.mark.slow
def test_row_order_and_names_change_nothing(tmp_path, seed, storage):
    tables = tiny_tables(storage=storage, seed=seed)
    before = by_resource(run(tmp_path, tables, storage))
    classes = {"wind": "a", "solar": "z", "storage_4h": "m"}
    for name in ("units", "classes", "resources"):
        tables[name] = tables[name].sample(frac=1, random_state=seed).replace({"class": classes})
    tables["units"]["unit"] = [f"renamed {number}" for number in range(len(tables["units"]))]
    tables["resources"]["resource"] = tables["resources"]["resource"].str[::-1]
    after = by_resource(run(tmp_path, tables, storage)).rename(index=lambda name: name[::-1])
    assert after["accredited_ucap_mw"].to_dict() == pytest.approx(
        before["accredited_ucap_mw"].to_dict(), abs=1e-4
    )


@pytest.mark.parametrize(("seed", "name"), [(1, "solar"), (2, "storage_4h")])
@pytest.mark.slow
def test_splitting_a_class_into_identical_halves_leaves_ratings_alone(tmp_path, seed, name):
    tables = tiny_tables(seed=seed)
    whole = by_class(run(tmp_path, tables))["rating"]
    resources, classes = tables["resources"], tables["classes"]
    half = resources[resources["class"] == name].assign(
        profile_mw=lambda rows: rows["nameplate_mw"].where(rows["profile"].notna())
    )
    half[["nameplate_mw", "energy_mwh"]] = half[["nameplate_mw", "energy_mwh"]].astype(float) / 2
    twin = half.assign(resource=half["resource"] + " twin", **{"class": "twin"})
    tables["resources"] = pd.concat([resources[resources["class"] != name], half, twin])
    tables["classes"] = pd.concat([classes, classes[classes["class"] == name].assign(**{"class": "twin"})])
    halves = by_class(run(tmp_path, tables))["rating"]
    assert halves.to_dict() == pytest.approx({**whole, "twin": whole[name]}, abs=1e-5)


@pytest.mark.parametrize("seed", [1, 2])
def test_first_in_longer_storage_is_worth_at_least_as_much(tmp_path, seed):
    tables, hours = tiny_tables(seed=seed), [0.5, 1, 2, 4, 8, 100]
    empty = [
        {"class": f"{each} h", "kind": "storage", "duration_hours": each, "efficiency": 0.8} for each in hours
    ]
    tables["classes"] = with_rows(tables["classes"], *empty)
    table = by_class(run(tmp_path, tables, True, "accreditation.increment_mw=60")).iloc[-len(hours) :]
    assert (np.diff(table["first_in"]) >= -1e-7).all()
    assert table["first_in"].iloc[-1] > table["first_in"].iloc[0] + 0.2
    assert (table["ucap_mw"] == 0).all()


@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_20_seeds(tmp_path):
    study = tiny_study(tmp_path, days=14, settings={"accreditation.granularity": "resource"})
    runs = [computed(study, *FIXED_SAMPLES, f"simulation.seed={seed}") for seed in range(20)]
    rows = pd.concat([by_resource(each) for each in runs]).groupby("resource")
    ratios = list(rows["rating"].std() / np.sqrt(rows["rating_se"].agg(lambda se: (se**2).mean())))
    totals = pd.DataFrame([each.summary for each in runs])
    ratios.append(totals["portfolio_elcc_mw"].std() / totals["portfolio_elcc_mw_se"].mean())
    # With 20 seeds, a true error gives a ratio from 0.55 to 1.5 in all but 3 cases in 1,000.
    assert 0.55 < min(ratios) <= max(ratios) < 1.5


@pytest.mark.slow
def test_leaving_a_year_out_is_the_study_of_the_other_years(tmp_path):
    settings = {"reliability.calibrate": False, "reliability.target": 5, "simulation.tolerance": 0.006}
    study = tiny_study(tmp_path, storage=False, years=3, settings=settings)
    results = computed(study)
    tables = tiny_tables(storage=False, years=3)
    later = {name: tables[name].iloc[8760:] for name in ("load", "production")}
    other = computed(tiny_study(tmp_path / "later", storage=False, settings=settings, tables=later))
    left_out = results.tables["replicates"]["without_year_2021"]
    assert left_out.tolist() == pytest.approx(
        other.tables["simulations"]["need_mw"].tolist(), abs=1e-4, nan_ok=True
    )

    exact, sampled = (
        by_class(results),
        by_class(computed(study, "simulation.engine=monte_carlo")),
    )
    assert (exact["weather_se"] > 0.005).all()
    assert sampled["weather_se"].tolist() == pytest.approx(exact["weather_se"].tolist(), abs=0.008, rel=0.2)


@pytest.mark.slow
def test_sampling_meets_the_tolerance_or_says_that_it_did_not(tmp_path):
    study = tiny_study(tmp_path, days=14, settings={"simulation.tolerance": 0.03})
    met = computed(study)
    assert by_class(met)[[f"{name}_se" for name in RATINGS]].max().max() <= 0.03
    assert (met.summary["sample_limit_hit"], met.summary["notes"]) == (False, [])
    stopped = computed(study, "simulation.tolerance=0.0001", "simulation.max_samples=1024")
    assert (stopped.summary["sample_limit_hit"], stopped.summary["samples"]) == (True, 1024)
    assert "simulation.max_samples" in stopped.summary["notes"][0]


@pytest.mark.slow
def test_a_long_record_needs_no_pilot_and_still_meets_the_tolerance(tmp_path, monkeypatch):
    monkeypatch.setattr("elcc.simulation.sampler.LONG_RECORD_YEARS", 3)
    monkeypatch.setattr("elcc.simulation.sampler.LONG_RECORD_SAMPLES", FEWEST_SAMPLES)
    load = tiny_tables(days=7)["load"]
    copies = {f"load_mw_{number}": load["load_mw"] for number in (2, 3)}
    tables = {"load": load.join(pd.DataFrame(copies))}
    stages = []

    class Watched(InProcess):
        def run(self, model, jobs, stage):
            stages.append(stage)
            return super().run(model, jobs, stage)

    settings = {"simulation.tolerance": 0.05}
    long = computed(tiny_study(tmp_path / "long", days=7, tables=tables, settings=settings), runner=Watched())
    assert stages[0].startswith("Calibrating")
    assert not [each for each in stages if "Sizing" in each]
    assert long.summary["samples"] > FEWEST_SAMPLES
    assert not long.summary["sample_limit_hit"]
    many, one = by_class(long), by_class(computed(tiny_study(tmp_path / "one", days=7, settings=settings)))
    assert many["rating_se"].max() <= 0.05
    assert (abs(many["rating"] - one["rating"]) <= 3 * np.hypot(many["rating_se"], one["rating_se"])).all()


def test_interconnection_rights_cap_the_offer_and_not_the_ucap(tmp_path):
    tables = tiny_tables(storage=False)
    tables["resources"]["cir_mw"] = [None, 0, 5, 1000]
    rows = by_resource(run(tmp_path, tables, False))
    ucap_mw = rows["accredited_ucap_mw"]
    assert ucap_mw["solar_1"] > 5
    assert rows["offerable_mw"].tolist() == [ucap_mw["wind_1"], 0, 5, ucap_mw["solar_2"]]


def test_a_run_that_left_out_each_year_is_not_simulated_again_without(tmp_path):
    stages = []

    class Watched(InProcess):
        def run(self, model, jobs, stage):
            stages.extend(stage for _ in jobs)
            return super().run(model, jobs, stage)

    study = load_study(tiny_study(tmp_path, storage=False, years=2))
    simulator = Sampler(study, build_model(study, ingest(study).inputs), Watched()).at(0)
    runs = {"nothing": SimulationRequest({})}
    whole = simulator.run(runs, "first", weather=True)["nothing"]
    plain = simulator.run(runs, "second")["nothing"]
    assert (plain.value, len(plain.without_year), len(whole.without_year)) == (whole.value, 0, 2)
    assert "second" not in stages
