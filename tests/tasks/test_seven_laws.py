"""The laws of docs/method.md, on generated studies in which the features meet."""

import tempfile
from functools import cache

import numpy as np
import pandas as pd
import pytest

from elcc.audit.explain import explanation
from elcc.audit.verify import verify
from elcc.filing import Filing
from support.cycle import by_class, computed
from support.filings import filed
from support.lawful import (
    IS_SWEEP,
    PERFECT_MW,
    SEEDS,
    STORAGE_HOURS,
    UNLIMITED_MW,
    accredited_mw,
    interfaces,
    lawful,
    stamped,
)
from support.planning import ask

seeded = pytest.mark.parametrize("seed", SEEDS)
MARGINAL = ("marginal", "marginal_eue", "critical_hours")


@cache
def base(seed):
    with tempfile.TemporaryDirectory() as folder:
        return lawful(seed), lawful(seed).run(folder)


def seeds_where(holds=lambda study: True, usually=SEEDS):
    """A law that needs further runs is tried on a few of the usual seeds, and on every seed of a sweep."""
    seeds = SEEDS if IS_SWEEP else usually
    return pytest.mark.parametrize("seed", [seed for seed in seeds if holds(lawful(seed))])


def assert_alike(found, expected, study, share=0.005):
    """Each plant's MW, within this share of its size."""
    units, resources = study.tables["units"], study.tables["resources"]
    size_mw = pd.concat(
        [units.set_index("unit")["capacity_mw"], resources.set_index("resource")["nameplate_mw"]]
    )
    moved = (found - expected).abs() / size_mw[expected.index.get_level_values(1)].to_numpy()
    assert moved[~(moved <= share)].to_dict() == {}


@seeded
def test_1_perfect_is_worth_itself(seed):
    study, results = base(seed)
    mw = accredited_mw(results).unstack(0)
    assert mw.loc[["firm", "firm_oil"]].to_numpy() == pytest.approx(PERFECT_MW, rel=0.002)
    if study.method == "adjusted_class_average":
        assert any("multiplies every class by one factor" in note for note in results.summary["notes"])
        return
    assert mw.loc["perfect_0"].to_numpy() == pytest.approx(PERFECT_MW, rel=0.002)
    nameplate_mw = study.tables["resources"].set_index("resource")["nameplate_mw"]
    assert (mw.loc[nameplate_mw.index].max(axis=1) / nameplate_mw).max() <= 1.002


@pytest.mark.parametrize("seed", [137, 158])
def test_1_a_cohort_keeps_none_of_another_s_spare_power(tmp_path, seed):
    """The earlier cohort has a battery of 10 MW and 4 hours, and the later one a shorter battery of 30 MW."""
    filing = Filing.open(filed(lawful(seed).written(tmp_path / "study"), tmp_path / "filing"))
    mw = filing.table("accreditation").set_index("resource")["accredited_ucap_mw"]
    assert mw["mixed_8"] == pytest.approx(10)
    cohorts = filing.table("cohort_ratings")
    total_mw = cohorts["mw"] @ cohorts.get("system_rating", cohorts["rating"])
    assert total_mw == pytest.approx(filing.summary["portfolio_elcc_mw"])
    assert verify(filing.folder).problems == []
    assert "held to its nameplate" in " ".join(" ".join(explanation(filing, "mixed_8")).split())


@seeds_where(usually=(8, 12))
def test_2_absent_is_worth_nothing_and_costs_its_peers_nothing(tmp_path, seed):
    study, results = base(seed)
    mw, units = accredited_mw(results), study.tables["units"]
    assert mw.xs("away", level=1).to_numpy() == pytest.approx(0, abs=1e-9)
    # With its row kept at no MW, the other units meet the same outages.
    units = units.assign(capacity_mw=units["capacity_mw"].mask(units["unit"] == "away", 0))
    dated = study.tables["maintenance"]
    dated = dated[1:] if dated is not None and len(dated) > 1 else None
    without = study.but(units=units, maintenance=dated).run(tmp_path)
    assert_alike(mw.drop("away", level=1), accredited_mw(without).drop("away", level=1), study)


@seeds_where(usually=(8, 12, 20))
def test_3_names_order_splitting_and_a_twin_change_nothing(tmp_path, seed):
    study, results = base(seed)
    resources, units = study.tables["resources"], study.tables["units"]
    # By resource, a class average values each plant at its whole size, and the run says so.
    splits = study.settings["accreditation.granularity"] == "class" or "class_average" not in study.method
    parts = []
    for name, share in (("a", 0.3), ("b", 0.7)) if splits else (("a", 1),):
        part = resources.assign(resource=name + " " + resources["resource"])
        part[["nameplate_mw", "storage_mw", "energy_mwh"]] *= share
        parts.append(part)
    units = pd.concat(
        [units, units[units["unit"] == "firm_oil"].assign(unit="b firm_oil")], ignore_index=True
    )
    units["retirement_date"] = np.where(
        units["unit"] == "firm_oil", "2021-07-02", units.get("retirement_date")
    )
    units["online_date"] = np.where(units["unit"] == "b firm_oil", "2021-07-02", None)
    shuffled = {
        "resources": pd.concat(parts).sample(frac=1, random_state=seed),
        "units": units.sample(frac=1, random_state=seed),
        "classes": study.tables["classes"][::-1],
    }
    if (dated := study.tables["maintenance"]) is not None:
        of_parts = [dated[1:].assign(unit=f"{name} " + dated["unit"][1:]) for name in "ab"[: len(parts)]]
        shuffled["maintenance"] = pd.concat([dated[:1], *of_parts])
    changed = study.but(**shuffled).run(tmp_path)
    mw = accredited_mw(changed).rename(lambda name: name.split()[-1], level=1).groupby(level=[0, 1]).sum()
    assert_alike(mw, accredited_mw(results), study)
    for name in ("irm", "fpr", "installed_mw"):
        assert changed.summary[name] == pytest.approx(results.summary[name], rel=1e-3)


@seeds_where(lambda study: study.has_zones, usually=(8, 115))
def test_3_a_limit_that_never_binds_changes_nothing(tmp_path, seed):
    """A line of 1,400 MW is simulated, since it is not plainly ample. No zone has that much load."""
    study = lawful(seed)
    slack, ample = (study.but(interfaces=interfaces(mw)).run(tmp_path) for mw in (1400, UNLIMITED_MW))
    assert slack.tables["interface_risk"][["forward_hours", "backward_hours"]].to_numpy().max() == 0
    assert_alike(accredited_mw(slack), accredited_mw(ample), study)


@seeds_where(lambda study: study.method in MARGINAL)
def test_4_longer_is_not_worse(seed):
    results = base(seed)[1]
    seasonal = results.tables.get("seasonal_ratings", pd.DataFrame(columns=["season"]))
    for rows in (results.tables["class_ratings"], *(each for _, each in seasonal.groupby("season"))):
        assert np.diff(rows.set_index("class").loc[list(STORAGE_HOURS), "rating"]).min() >= -0.002


@seeds_where(lambda study: study.has_zones, usually=(8, 152))
def test_5_a_zone_sheds_no_more_than_its_load(tmp_path, seed):
    """A third zone, with a steady 6 MW of load and ample lines, claims 40 MW of demand response."""
    study = lawful(seed)
    tables = study.tables
    joined = interfaces(UNLIMITED_MW).assign(from_zone="village")
    village = {
        "resource": "village",
        "class": "endless",
        "nameplate_mw": 40,
        "zone": "village",
        "cohort": 2021,
    }
    study = study.but(
        {"reliability.calibrate": False},
        load=tables["load"].join(stamped(village=6.0)["village"]),
        interfaces=pd.concat([tables["interfaces"], joined]),
        classes=pd.concat(
            [tables["classes"], pd.DataFrame([{"class": "endless", "kind": "demand_response"}])]
        ),
        resources=pd.concat([tables["resources"], pd.DataFrame([village])]),
    )
    large = study.run(tmp_path)
    resources = study.tables["resources"]
    fitting = study.but(
        resources=resources.assign(
            nameplate_mw=resources["nameplate_mw"].mask(resources["resource"] == "village", 6)
        )
    )
    need_mw = fitting.run(tmp_path).summary["need_portfolio_mw"]
    assert large.summary["need_portfolio_mw"] == pytest.approx(need_mw, abs=0.01)


@seeds_where(lambda study: not study.has_zones, usually=(2, 12))
def test_6_one_quantity_has_one_value(tmp_path, seed):
    study, results = base(seed)
    path, summary = study.written(tmp_path), results.summary
    margins = ask("margins", path, units=[])
    by_basis = margins.tables["margins"].set_index("basis")["reserve_margin"]
    assert by_basis[["installed", "unforced"]].tolist() == pytest.approx([summary["irm"], summary["fpr"] - 1])
    ucap_mw = results.tables["unit_accreditation"]["accredited_ucap_mw"]
    assert margins.tables["units"]["ucap_mw"].tolist() == pytest.approx(ucap_mw.tolist())
    assert margins.summary["portfolio_elcc_mw"] == pytest.approx(summary["portfolio_elcc_mw"], abs=0.01)
    compared = ask("comparison", path).tables["methods"].query(f"method == '{study.method}'")
    ratings = by_class(results).get("rating_by_class", by_class(results)["rating"])
    assert compared["rating"].tolist() == pytest.approx(ratings.tolist(), abs=0.002)


@seeds_where(usually=(8, 12))
def test_6_a_filing_verifies_and_explains_the_same_mw(tmp_path, seed):
    study, results = base(seed)
    filing = Filing.open(filed(study.written(tmp_path / "study"), tmp_path / "filing"))
    assert verify(filing.folder).problems == []
    for name, mw in accredited_mw(results)[""].items():
        assert f": {mw!r} MW" in " ".join(" ".join(explanation(filing, name)).split())


@seeds_where(lambda study: not study.has_zones, usually=(12,))
def test_6_a_proposed_plant_gets_what_it_is_then_accredited(tmp_path, seed):
    study, results = base(seed)
    resources = study.tables["resources"]
    proposed = resources["resource"] == "mixed_8"
    path = study.but(resources=resources[~proposed]).written(tmp_path)
    found = ask("addition", path, resources[proposed].to_csv(index=False), add={}).tables["addition"]
    assert found["accredited_ucap_mw"].tolist() == pytest.approx([accredited_mw(results)["", "mixed_8"]])


@seeds_where(usually=(2, 8))
def test_7_no_rating_moves_by_many_errors_when_the_target_moves_a_little(tmp_path, seed):
    study, results = base(seed)
    moved = study.but({"reliability.target": study.settings["reliability.target"] * 1.05}).run(tmp_path)
    one, other = by_class(results), by_class(moved)
    for name in ("first_in", "last_in", "rating"):
        allowed = 3 * np.hypot(one[f"{name}_se"], other[f"{name}_se"]) + 0.02
        assert (one[name] - other[name]).abs().sub(allowed).max() <= 0


@seeds_where(
    lambda study: study.method != "vintaged_marginal" and "class_average" not in study.method, usually=(8, 12)
)
def test_a_class_is_shared_as_its_plants_own_ratings_would_share_it(tmp_path, seed):
    study = lawful(seed).but({"accreditation.seasons": {}})
    path = study.written(tmp_path)
    shared, own = (
        computed(path, f"accreditation.granularity={each}").tables["accreditation"]
        for each in ("class", "resource")
    )
    pool = [shared[key] for key in ("class", "zone") if key in shared]
    class_mw, own_mw = (each["accredited_ucap_mw"].groupby(pool).transform("sum") for each in (shared, own))
    expected_mw = (own["accredited_ucap_mw"] * class_mw / own_mw).where(
        own_mw > 0, shared["accredited_ucap_mw"]
    )
    # A plant that is held to its own MW passes its part of the class's sampling error on to the others.
    noise_mw = shared["rating_se"] * shared["effective_nameplate_mw"].groupby(pool).transform("sum")
    allowed_mw = 0.03 * shared["nameplate_mw"] + noise_mw
    assert ((shared["accredited_ucap_mw"] - expected_mw).abs() - allowed_mw).max() <= 0
