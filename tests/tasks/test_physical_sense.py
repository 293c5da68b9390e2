"""What must hold of any fleet, on seeded random fleets of every kind."""

import numpy as np
import pandas as pd
import pytest

from elcc.audit.verify import verify
from elcc.config.settings_file import load_study
from elcc.filing import Filing
from elcc.reliability.dispatch.replay import replay
from elcc.reliability.engine import Near
from elcc.reliability.system.plants import DemandResponse, Reservoir, Variable
from elcc.simulation.jobs import InProcess
from elcc.simulation.model import build_model, build_portfolio
from elcc.simulation.pooling import choose_pooling
from elcc.tasks.ingest import ingest
from support.agreement import Twin
from support.cycle import computed
from support.filings import filed
from support.studies import tiny_study, tiny_tables
from support.systems import wander

pytestmark = pytest.mark.slow

CLASSES = pd.DataFrame(
    [
        {"class": "wind", "kind": "variable"},
        {"class": "battery", "kind": "storage", "duration_hours": 4, "efficiency": 0.85},
        {"class": "pair", "kind": "hybrid", "efficiency": 0.9, "grid_charging": True},
        {"class": "lake", "kind": "hydro"},
        {"class": "shed", "kind": "demand_response", "duration_hours": 2, "calls_per_year": 2},
    ]
)
FEW = ("simulation.max_samples=512", "accreditation.method=marginal", "simulation.weather_uncertainty=false")
seeded = pytest.mark.parametrize("seed", range(6))


def random_tables(seed, count=12, days=5):
    """Some plants are the same design at another size, and some share a profile with another design."""
    rng, tables, rows = np.random.default_rng(seed), tiny_tables(days=days, seed=seed), []
    shapes = {f"shape_{each}": (1.6 * wander(rng, 24 * days, 7) - 0.4).clip(0).round(3) for each in range(3)}
    for number in range(count):
        name, mw = CLASSES["class"][number % 5], round(rng.uniform(30, 400) / count, 1)
        row = {
            "class": name,
            "nameplate_mw": mw,
            "profile_mw": rng.choice([1, 3]),
            "profile": rng.choice(list(shapes)),
        }
        if name != "wind":
            row["forced_outage_rate"] = rng.choice([0, 0.1])
        if name in ("battery", "pair"):
            row |= {"efficiency": rng.choice([0.5, 0.9]), "charge_mw": mw * rng.choice([np.nan, 0.2, 1.5])}
        if name in ("battery", "pair", "lake"):
            row["energy_mwh"] = mw * rng.choice([0.5, 2, 4, 9, 60]) * rng.choice([1, rng.uniform(0.9, 1.1)])
        row |= {
            "pair": {"storage_mw": mw * rng.choice([0, 0.5, 1])},
            "lake": {"minimum_mw": mw * rng.choice([0, 0.2])},
        }.get(name, {})
        rows.append(row | ({"profile": None, "profile_mw": None} if name == "battery" else {}))
    rows += [
        {
            key: 2 * each if key[-3:] in ("_mw", "mwh") and key != "profile_mw" else each
            for key, each in row.items()
        }
        for row in rows[:5]
    ]
    resources = pd.DataFrame(rows).assign(resource=[f"r{number}" for number in range(len(rows))])
    return tables | {
        "production": tables["load"][["timestamp"]].assign(**shapes),
        "classes": CLASSES,
        "resources": resources,
    }


def apart(tables):
    """Each row as a plant of its own, by the manual's table of kinds."""
    for row in tables["resources"].fillna({"forced_outage_rate": 0}).to_dict("records"):
        mw, up = row["nameplate_mw"], 1 - row["forced_outage_rate"]
        charge_mw = None if np.isnan(row["charge_mw"]) else row["charge_mw"] * up
        if row["class"] == "battery":
            yield Reservoir(mw * up, row["energy_mwh"] * up, mw * up, row["efficiency"], charge_mw=charge_mw)
            continue
        flow_mw = tables["production"][row["profile"]].to_numpy() * (mw / row["profile_mw"])
        battery = (
            row["storage_mw"] * up,
            row["energy_mwh"] * up,
            mw,
            row["efficiency"],
            True,
            flow_mw,
            0.0,
            charge_mw,
        )
        yield {
            "wind": Variable(flow_mw),
            "pair": Reservoir(*battery),
            "lake": Reservoir(
                mw * up, row["energy_mwh"] * up, mw * up, 1.0, False, flow_mw, row["minimum_mw"] * up
            ),
            "shed": DemandResponse(flow_mw * up, 2, 2),
        }[row["class"]]


def model_of(folder, tables):
    study = load_study(tiny_study(folder, tables=tables))
    inputs = ingest(study).inputs
    # The reader keeps profiles in single precision; the plain simulator gets the same numbers.
    tables["production"] = tables["production"].assign(
        **{name: each.to_numpy(float) for name, each in inputs.production.items()}
    )
    return build_model(study, inputs)


@seeded
def test_the_engine_matches_a_plain_simulator_that_merges_nothing(tmp_path, seed):
    tables = random_tables(seed)
    model = model_of(tmp_path, tables)
    fleet = model.fleet(model.mix)
    assert len(fleet) < len(tables["resources"])
    twin = Twin(model.engine(512), fleet, list(apart(tables)))
    assert twin.check_metrics(twin.check_calibration() * 1.03)["eue"] > 0


@seeded
def test_moving_plants_into_classes_of_their_own_never_changes_adequacy(tmp_path, seed):
    tables = random_tables(seed)
    resources = tables["resources"]
    own = (
        CLASSES.set_index("class")
        .loc[resources["class"]]
        .reset_index()
        .assign(**{"class": resources["resource"]})
    )
    split = tables | {"classes": own, "resources": resources.assign(**{"class": resources["resource"]})[::-1]}
    models = [model_of(tmp_path / name, each) for name, each in (("a", tables), ("b", split))]
    together, alone = (each.engine(512).assess(each.fleet(each.mix), 1.25).metrics for each in models)
    assert together["eue"].value > 0
    assert {name: each.value for name, each in together.items()} == pytest.approx(
        {name: each.value for name, each in alone.items()}, rel=1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_no_resources_marginal_mw_exceed_its_power(tmp_path, seed):
    tables = random_tables(seed, count=8)
    results = computed(tiny_study(tmp_path, tables=tables), *FEW, "accreditation.granularity=resource")
    rows = results.tables["accreditation"]
    most_mw = [
        plant.limit_mw
        if isinstance(plant, Reservoir)
        else np.max(getattr(plant, "output_mw", None) if isinstance(plant, Variable) else plant.available_mw)
        for plant in apart(tables)
    ]
    assert (rows["accredited_ucap_mw"] <= np.multiply(most_mw, 1 + 1e-5)).all()
    assert rows["offerable_mw"].between(0, rows["nameplate_mw"]).all()
    assert 0 < results.summary["portfolio_elcc_mw"] <= sum(most_mw)


@seeded
def test_no_plant_gives_more_energy_than_it_had(tmp_path, seed):
    tables = random_tables(seed)
    model = model_of(tmp_path, tables)
    system, hours = model.system, model.system.calendar.hours
    for name in ("battery", "pair", "lake"):
        own = [
            plant for plant, of in zip(apart(tables), tables["resources"]["class"], strict=True) if of == name
        ]
        played = replay(
            model.fleet({name: model.mix[name]}), system.calendar, system.dispatch, np.full(hours, -1e6)
        )
        given_mwh = np.cumsum(played.direct_mw + played.dispatched_mw)
        had_mwh = sum(
            np.minimum(
                plant.energy_mwh + np.cumsum(np.zeros(hours) if plant.inflow_mw is None else plant.inflow_mw),
                plant.limit_mw * np.arange(1, hours + 1),
            )
            for plant in own
        )
        assert given_mwh[-1] > 0
        assert (given_mwh <= had_mwh + 1e-4).all()


@pytest.mark.parametrize("tolerance", [0.02, 1e-7])
def test_similar_plants_are_merged_only_as_far_as_the_tolerance_allows(tmp_path, tolerance):
    path = tiny_study(
        tmp_path, tables=random_tables(1, count=60), settings={"simulation.tolerance": tolerance}
    )
    filing = Filing.open(filed(path, tmp_path / "out", *FEW))
    merged, exact = filing.summary, computed(path, *FEW, "simulation.pooling=none").summary
    assert merged["portfolio_elcc_mw"] == pytest.approx(exact["portfolio_elcc_mw"], rel=tolerance)
    assert ("pooling" in merged, "pooling" in exact) == (tolerance == 0.02, False)
    if "pooling" in merged:
        assert merged["pooling"]["groups"] < merged["pooling"]["reservoirs"] > 32
        assert any("groups of similar ones" in note for note in merged["notes"])
        assert verify(filing.folder, recompute=True).problems == []


def test_on_a_long_record_merging_is_measured_at_the_studys_own_risk(tmp_path, monkeypatch):
    small = {"MOST_UNMERGED": 2, "FIRST_GROUPS": 1, "MEASURED_YEARS": 1, "MEASURED_SAMPLE_YEARS": 512}
    for name, value in small.items():
        monkeypatch.setattr(f"elcc.simulation.pooling.{name}", value)
    tables = tiny_tables(years=4)
    tables["load"]["load_mw"] *= np.where(np.arange(len(tables["load"])) < 8760, 1.2, 1)  # all the risk
    batteries = {"resource": ["a", "b", "c"], "nameplate_mw": [150, 20, 10], "energy_mwh": [150, 160, 120]}
    tables["resources"] = pd.DataFrame(batteries).assign(**{"class": "battery"})
    tables["classes"] = CLASSES[CLASSES["class"] == "battery"]
    path = tiny_study(tmp_path, tables=tables, settings={"simulation.tolerance": 0.9})
    study = load_study(path)
    inputs = ingest(study).inputs
    pooling = choose_pooling(study, inputs, InProcess())
    merged = build_model(study, inputs, build_portfolio(study, inputs, pooling.most_reservoirs))
    apart, engine = build_model(study, inputs), merged.engine(1024)
    load_scale = engine.calibrate(merged.fleet(merged.mix)).value
    effect_mw = engine.need(apart.fleet(apart.mix), load_scale, Near(0.0, 2.0)).value
    assert "1 weather year" in pooling.notes[0]
    assert abs(effect_mw) > 2
    assert pooling.effect.summary["pooling"]["effect_mw"] == pytest.approx(effect_mw, rel=0.15)
