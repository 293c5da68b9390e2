"""Whole studies with outages from history."""

import numpy as np
import pandas as pd
import pytest

from elcc.accreditation.methods import METHODS
from elcc.config.settings_file import load_study
from elcc.reliability.system.weather_bins import bin_starts, temperature_humidity_index
from elcc.simulation.adequacy import adequacy
from elcc.simulation.jobs import InProcess
from elcc.simulation.model import build_model
from elcc.tasks.cycle import compute
from elcc.tasks.ingest import ingest
from support.cycle import by_class, by_resource, computed
from support.shared import shared
from support.studies import storm_study, storm_tables, tiny_study, tiny_tables

TABLES = storm_tables(storage=False)
HISTORY, BINS = TABLES["outage_history"], TABLES["weather_bins"]
LOAD_MW = TABLES["load"]["load_mw"].to_numpy().reshape(28, 24)
OUTPUT_MW = TABLES["production"].iloc[:, 1:].to_numpy().reshape(60, 24, 4)
SUPPLY_MW = (660 * (1 - HISTORY["steam"]) + 440 * (1 - HISTORY["gas_ct"])).to_numpy().reshape(
    60, 24
) + OUTPUT_MW.sum(axis=2)
CHANCE = np.equal.outer(
    BINS["bin"][60:].to_numpy(), BINS["bin"][:60].to_numpy()
)  # [simulated day, drawn day]
CHANCE = CHANCE / CHANCE.sum(axis=1, keepdims=True)
SEASONS = {"accreditation.seasons": {"summer": "7"}}


def unserved_mw(scale, extra_mw=0.0, chance=CHANCE):
    """[simulated day, drawn day, hour], times the chance of that draw."""
    return (scale * LOAD_MW[:, None] - SUPPLY_MW - extra_mw).clip(0) * chance[:, :, None]


def metrics(path, *overrides):
    study = load_study(path, overrides)
    return adequacy(study, ingest(study).inputs)


def test_ratings_risky_days_and_performance_are_those_of_enumeration(tmp_path):
    own = {"outage_history": HISTORY.assign(unit_10=HISTORY["gas_ct"] * 2)}
    results = computed(storm_study(tmp_path, storage=False, tables=own))
    scale, tables = results.summary["load_scale"], results.tables
    base = unserved_mw(scale)

    def rating(per_mw, scale=scale, chance=CHANCE):
        eue = [unserved_mw(scale, mw, chance).sum() for mw in (0, 20 * per_mw, 20)]
        return (eue[0] - eue[1]) / (eue[0] - eue[2])

    wind, gas = OUTPUT_MW[..., :2].sum(axis=2) / 200, 1 - HISTORY["gas_ct"].to_numpy().reshape(60, 24)
    assert results.summary["engine"] == "exact"
    assert by_class(results).loc["wind", "rating"] == pytest.approx(rating(wind))
    assert tables["unit_type_ratings"].set_index("type").loc["gas_ct", "rating"] == pytest.approx(rating(gas))

    days = tables["risky_days"].set_index("date")
    assert days.loc["2019-06-20"].tolist() == ["hot", pytest.approx(base[:, 19].sum() / base.sum()), True]
    assert (days.index[0], days["share_of_eue"].sum()) == ("2019-06-20", pytest.approx(1))
    assert "One event of the history" in results.summary["notes"][-1]
    calm = CHANCE * ~BINS["date"][:60].isin(days.index[days["in_worst_storm"]]).to_numpy()
    calm, calm_scale = calm / calm.sum(axis=1, keepdims=True), results.summary["load_scale_without_storm"]
    assert calm_scale > scale
    assert tables["without_storm"].set_index("name").loc["gas_ct", "rating_without"] == pytest.approx(
        rating(gas, calm_scale, calm)
    )

    risk = ((base > 1e-6 * CHANCE[:, :, None]) * CHANCE[:, :, None]).sum(axis=0)
    risk /= risk.sum()
    assert by_resource(results).loc["wind_1", "performance"] == pytest.approx(
        (risk * OUTPUT_MW[..., 0]).sum() / 120
    )
    units = tables["unit_accreditation"].set_index("unit")
    assert units.loc[["unit_10", "unit_11"], "performance"].tolist() == pytest.approx(
        [1 - 2 * (risk * (1 - gas)).sum(), 0.92]
    )


def test_a_given_list_of_draws_replaces_ours(tmp_path):
    drawn = np.random.default_rng(1).integers(60, size=(3, 28))
    dates = {"date": [*BINS["date"][60:]] * 3, "drawn_date": BINS["date"].to_numpy()[drawn.ravel()]}
    path = storm_study(
        tmp_path,
        storage=False,
        tables={"day_draws": pd.DataFrame({"draw": np.repeat([*"abc"], 28), **dates}), "weather_bins": None},
    )
    expected = (1.2 * LOAD_MW - SUPPLY_MW[drawn]).clip(0).sum() / 3
    for engine in ("exact", "monte_carlo"):
        found = metrics(path, "reliability.load_scale=1.2", f"simulation.engine={engine}")
        assert (found["eue"], found["eue_se"]) == pytest.approx((expected, 0), abs=1e-6)


def test_a_scenario_may_have_bins_of_its_own(tmp_path):
    load, hot = (
        TABLES["load"].assign(load_mw_2=TABLES["load"]["load_mw"]),
        BINS["bin"][:60].to_numpy() == "hot",
    )
    bins = pd.concat([BINS, BINS[60:].assign(bin="hot", scenario="load_mw_2")])
    found = metrics(
        storm_study(tmp_path, storage=False, tables={"load": load, "weather_bins": bins}),
        "reliability.load_scale=1.2",
    )
    assert found["eue"] == pytest.approx(unserved_mw(1.2, chance=(CHANCE + hot / hot.sum()) / 2).sum())


def test_a_history_in_order_gives_each_hour_its_own_outages(tmp_path):
    tables = tiny_tables(storage=False)
    history = HISTORY[: 28 * 24].assign(timestamp=tables["load"]["timestamp"])
    path = tiny_study(
        tmp_path, storage=False, tables={"outage_history": history}, settings={"outages.model": "history"}
    )
    supply_mw = (
        660 * (1 - history["steam"])
        + 440 * (1 - history["gas_ct"])
        + tables["production"].iloc[:, 1:].sum(axis=1)
    )
    short_mw = (1.2 * tables["load"]["load_mw"] - supply_mw).clip(0)
    for engine in ("exact", "monte_carlo"):
        found = metrics(path, "reliability.load_scale=1.2", f"simulation.engine={engine}")
        assert (found["eue"], found["lolh"]) == pytest.approx((short_mw.sum(), (short_mw > 0).sum()))
    results = computed(path, "accreditation.method=critical_hours", "reliability.target=9")
    short = results.summary["load_scale"] * tables["load"]["load_mw"] - supply_mw > 1e-6
    assert results.tables["unit_type_ratings"]["rating"][1] == pytest.approx(
        1 - history["steam"][short].mean()
    )


def test_demand_response_may_follow_the_load(tmp_path):
    classes = pd.concat(
        [TABLES["classes"], pd.DataFrame([{"class": "dr", "kind": "demand_response", "follows_load": "yes"}])]
    )
    resources = pd.concat(
        [TABLES["resources"], pd.DataFrame([{"resource": "mill", "class": "dr", "nameplate_mw": 50}])]
    )
    path = storm_study(tmp_path, storage=False, tables={"classes": classes, "resources": resources})
    expected = unserved_mw(1.2, 50 * LOAD_MW[:, None] / LOAD_MW.max()).sum()
    assert metrics(path, "reliability.load_scale=1.2")["eue"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "granularity"),
    [*((name, "class") for name in METHODS), ("critical_hours", "resource"), ("marginal_eue", "resource")],
)
def test_every_method_rates_drawn_days_and_a_season_that_is_the_whole_record(tmp_path, method, granularity):
    settings = {
        "accreditation.method": method,
        "accreditation.granularity": granularity,
        "simulation.max_samples": 512,
    }
    settings |= SEASONS | {
        "accreditation.cancelling_deltas": "share_by_magnitude",
        "accreditation.increment_mw": 50,
    }
    resources = storm_tables()["resources"].assign(cohort=[2025, 2026] * 3)
    tables = computed(storm_study(tmp_path, settings=settings, tables={"resources": resources})).tables
    assert tables["class_ratings"]["rating"].between(0.01, 1.4).all()
    for annual, seasonal in (
        ("class_ratings", "ratings"),
        ("accreditation",) * 2,
        ("unit_accreditation",) * 2,
    ):
        shared_columns = tables[annual].columns.intersection(tables[f"seasonal_{seasonal}"].columns)
        pd.testing.assert_frame_equal(
            tables[f"seasonal_{seasonal}"][shared_columns], tables[annual][shared_columns]
        )


def test_with_no_margin_critical_hours_is_the_limit_of_marginal_eue(tmp_path):
    path = storm_study(
        tmp_path, storage=False, settings={"reliability.metric": "eue", "reliability.target": 300}
    )
    limit, critical = (
        computed(path, override).tables
        for override in ("accreditation.increment_mw=0.001", "accreditation.method=critical_hours")
    )
    for name in ("class_ratings", "unit_type_ratings"):
        assert critical[name]["rating"].tolist() == pytest.approx(limit[name]["rating"].tolist(), abs=1e-4)


def test_bins_are_merged_from_the_extreme_end_and_a_thin_last_one_joins_its_neighbour():
    # Quartiles of 15.75 and 47.25, over 64 days: a width of 15.75.
    assert bin_starts(np.arange(64.0), 10).tolist() == [15.75, 31.5, 47.25]
    assert bin_starts(np.arange(64.0), 20).tolist() == [31.5]
    assert bin_starts(np.zeros(64), 20).tolist() == []
    # 95 F at 40%: 95 - 0.55 x 0.6 x 37 = 82.79 F.
    index = temperature_humidity_index(np.array([35.0, 5.0]), np.array([0.4, 0.4]))
    assert index.tolist() == pytest.approx([(82.79 - 32) / 1.8, 5])


@pytest.mark.parametrize("per_cent", [1, 100])
def test_bins_are_made_from_temperature_and_humidity(tmp_path, per_cent):
    stamps = pd.concat([HISTORY["timestamp"], TABLES["load"]["timestamp"]])
    weather = pd.DataFrame({"timestamp": stamps, "temperature_c": 30 + np.sin(np.arange(len(stamps)))})
    weather["relative_humidity"] = np.repeat(np.linspace(0.2, 1, 88), 24) * per_cent
    tables = {"weather_bins": None, "temperature": weather, "humidity": weather}
    bins = computed(storm_study(tmp_path, storage=False, tables=tables)).tables["weather_bins"]
    assert bins["bin"].iloc[[0, 59, 87]].tolist() == ["summer_2", "summer_1", "summer_1"]
    assert bins["in_history"].sum() == 60


@pytest.mark.slow
@pytest.mark.parametrize("drawn", [True, False], ids=["drawn days", "a season of independent units"])
def test_errors_of_ratings_match_the_scatter_over_20_seeds(tmp_path, drawn):
    settings = {
        "simulation.tolerance": 1,
        "simulation.max_samples": 512,
        "accreditation.method": "marginal_eue",
    }
    # Under a target that moves in steps, the error would also hold the scatter at nearby targets.
    settings |= {"reliability.load_uncertainty": 0.03, "reliability.metric": "eue", "reliability.target": 60}
    if drawn:
        path = storm_study(tmp_path, settings=settings)
    else:
        settings |= {"accreditation.seasons": {"august": "8"}, "reliability.load_uncertainty": 0}
        path = tiny_study(tmp_path, days=38, settings=settings)
    inputs, table = ingest(load_study(path)).inputs, "class_ratings" if drawn else "seasonal_ratings"
    runs = (compute(load_study(path, [f"simulation.seed={seed}"]), inputs, InProcess()) for seed in range(20))
    found = pd.concat(each.results.tables[table] for each in runs).groupby("class")
    ratios = found["rating"].std() / found["rating_se"].apply(lambda se: np.sqrt((se**2).mean()))
    assert ratios.between(0.55, 1.5).all(), ratios


@pytest.mark.slow
def test_the_reference_storm():
    path = shared("studies/pjm-winter/study.toml")
    results = computed(path, "simulation.tolerance=0.005", "simulation.weather_uncertainty=false")
    ratings = results.tables["without_storm"].set_index("name")["rating"]
    reference = {
        "wind": 0.445, "solar": 0.109, "storage_4h": 0.772, "storage_8h": 0.878, "storage_10h": 0.921,
        "demand_response": 0.900, "nuclear": 0.945, "coal": 0.839, "gas_cc": 0.766, "gas_ct": 0.650,
        "gas_ct_dual_fuel": 0.801, "steam": 0.758,
    }  # fmt: skip
    assert ratings[list(reference)].to_dict() == pytest.approx(reference, abs=0.02)
    eue_mwh = results.tables["monthly_risk"].set_index("month")["eue_mwh"]
    assert 1 - eue_mwh.loc[5:10].sum() / eue_mwh.sum() == pytest.approx(0.72, abs=0.02)
    found = metrics(path, "reliability.load_scale=1.05")
    for name, value in {"lole": 0.0895, "lolh": 0.214, "eue": 549}.items():
        assert found[name] == pytest.approx(value, abs=3 * np.hypot(found[f"{name}_se"], 0.02 * value))


def test_the_reference_bins_are_those_that_we_make():
    path = shared("studies/pjm-winter/study.toml")
    given = load_study(path, ["inputs.temperature=../pjm/temperature.csv"])
    made = given.model_copy(update={"inputs": given.inputs.model_copy(update={"weather_bins": None})})
    ours, theirs = (build_model(each, ingest(each).inputs).system.history for each in (made, given))
    assert (ours.pool_days.tolist(), ours.pool_of.tolist()) == (
        theirs.pool_days.tolist(),
        theirs.pool_of.tolist(),
    )
