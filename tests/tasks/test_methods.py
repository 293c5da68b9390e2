"""Every method, and rating by resource, against a direct calculation."""

import numpy as np
import pandas as pd
import pytest

from elcc.config.settings_file import load_study
from elcc.errors import InputError
from support.cycle import by_class, by_resource, computed, derived
from support.direct import Direct, synthetic_study
from support.shared import shared
from support.studies import tiny_study, tiny_tables

CLOSE = {"abs": 2e-6}


@pytest.fixture(scope="module", params=["synthetic", pytest.param("rts-gmlc", marks=pytest.mark.slow)])
def system(request, tmp_path_factory):
    if request.param == "synthetic":
        return Direct(synthetic_study(tmp_path_factory.mktemp("synthetic")))
    return Direct(shared("studies/rts-gmlc"))


def agrees(column, expected, **tolerance):
    assert column.to_dict() == pytest.approx(dict(expected), **(tolerance or CLOSE))


def sums_to_portfolio(results):
    total_mw = by_resource(results)["accredited_ucap_mw"].sum()
    return total_mw == pytest.approx(results.summary["portfolio_elcc_mw"], rel=1e-9)


def averages(system, others_present):
    whole = system.output(system.mix)
    values = {}
    for name, mw in system.mix.items():
        own = system.output({name: mw})
        rest = whole - own if others_present else 0.0
        values[name] = (system.need(rest) - system.need(rest + own)) / mw
    return pd.Series(values)


def test_delta_and_marginal(system):
    first, last, rating, _ = system.delta(system.shapes, system.mix)
    delta, marginal = computed(system.study), computed(system.study, "accreditation.method=marginal")
    agrees(by_class(delta)["first_in"], first)
    agrees(by_class(delta)["rating"], rating)
    agrees(by_resource(delta)["performance_adjustment"], system.adjustment(system.performance()))
    agrees(by_class(marginal)["rating"], last)
    assert sums_to_portfolio(delta)
    assert not sums_to_portfolio(marginal)


@pytest.mark.parametrize("others_present", [False, True])
def test_class_averages(system, others_present):
    option, expected = (
        f"accreditation.others_present={str(others_present).lower()}",
        averages(system, others_present),
    )
    agrees(by_class(computed(system.study, "accreditation.method=class_average", option))["rating"], expected)
    adjusted = computed(system.study, "accreditation.method=adjusted_class_average", option)
    portfolio_mw = system.need(0.0) - system.need(system.output(system.mix))
    agrees(by_class(adjusted)["rating"], expected * portfolio_mw / (expected * system.mix).sum())
    assert sums_to_portfolio(adjusted)


@pytest.mark.parametrize(
    ("lock_in", "entries"), [(99, [[2010], [2015], [2019]]), (5, [[2010, 2015], [2019]])]
)
def test_vintages(system, tmp_path, lock_in, entries):
    resources = system.resources.assign(cohort=np.resize([2010, 2015, 2019], len(system.resources)))
    resources.to_csv(tmp_path / "resources.csv")
    results = computed(
        system.study,
        "accreditation.method=vintaged_marginal",
        f"accreditation.lock_in_years={lock_in}",
        f"inputs.resources={tmp_path / 'resources.csv'}",
    )
    rows, base = by_resource(results), 0.0
    for cohorts in entries:
        entering = resources[resources["cohort"].isin(cohorts)]
        mw = entering.groupby("class")["nameplate_mw"].sum()
        _, _, rating, added_mw = system.delta(system.shapes, mw, base)
        agrees(rows.loc[entering.index, "rating"], entering["class"].map(rating))
        assert rows.loc[entering.index, "accredited_ucap_mw"].sum() == pytest.approx(added_mw, abs=1e-3)
        base = base + system.output(mw)
    assert sums_to_portfolio(results)


def test_marginal_eue(system):
    whole = system.output(system.mix)
    results = computed(system.study, "accreditation.method=marginal_eue")

    def rating(shape):
        return (system.eue(whole) - system.eue(whole + 100 * shape)) / (
            system.eue(whole) - system.eue(whole + 100)
        )

    ratings = pd.Series({name: rating(system.shapes[name].to_numpy()) for name in system.mix.index})
    agrees(by_class(results)["rating"], ratings)
    units = system.units.assign(
        unforced=system.units["capacity_mw"] * (1 - system.units["forced_outage_rate"])
    )
    types = units.groupby("type")[["capacity_mw", "unforced"]].sum()
    type_ratings = (types["unforced"] / types["capacity_mw"]).map(rating)
    agrees(results.tables["unit_type_ratings"].set_index("type")["rating"], type_ratings)

    risk = system.lolp(system.load * system.scale - whole)
    performance = system.production.mul(risk, axis=0).sum() / risk.sum() / system.resources["nameplate_mw"]
    agrees(by_resource(results)["performance_adjustment"], system.adjustment(performance), abs=1e-4)

    installed_mw = system.mix.sum() + types["capacity_mw"].sum()
    accredited_mw = (ratings * system.mix).sum() + (type_ratings * types["capacity_mw"]).sum()
    irm = installed_mw / (system.scale * system.load.max()) - 1
    assert results.summary["irm"] == pytest.approx(irm, **CLOSE)
    assert results.summary["fpr"] == pytest.approx((1 + irm) * accredited_mw / installed_mw, **CLOSE)

    tied = computed(
        system.study, "accreditation.method=marginal_eue", "reliability.tie_benefit_mw=300"
    ).summary
    assert tied["load_scale"] == pytest.approx(system.solved_scale(300), **CLOSE)
    assert tied["irm"] == pytest.approx(
        (installed_mw - 300) / (system.scale * system.load.max()) - 1, **CLOSE
    )


@pytest.fixture(scope="module")
def exact_by_resource(system):
    return computed(system.study, "accreditation.granularity=resource")


def test_every_plant_by_resource(system, exact_by_resource):
    table = exact_by_resource.tables["resource_ratings"].set_index("resource")
    mw = system.resources["nameplate_mw"]
    first, last, rating, _ = system.delta(system.production / mw, mw)
    assert len(table) == len(mw) >= 8
    for column, expected in (("first_in", first), ("last_in", last), ("rating", rating)):
        agrees(table[column], expected)
    class_rating = system.resources["class"].map(system.delta(system.shapes, system.mix)[2])
    agrees(table["class_based_rating"], class_rating * system.adjustment(system.performance()), abs=1e-5)
    assert (by_resource(exact_by_resource)["performance_adjustment"] == 1).all()
    assert sums_to_portfolio(exact_by_resource)


@pytest.mark.slow
def test_monte_carlo_by_resource_agrees_within_its_error(system, exact_by_resource):
    sampled = computed(
        system.study,
        "accreditation.granularity=resource",
        "simulation.engine=monte_carlo",
        "simulation.tolerance=0.02",
        "simulation.max_samples=1000000",
    )
    table, exact = (each.tables["resource_ratings"] for each in (sampled, exact_by_resource))
    assert 0 < table["rating_se"].min() <= table["rating_se"].max() <= 0.02
    assert ((table["rating"] - exact["rating"]).abs() < 4 * table["rating_se"]).all()


@pytest.mark.slow
def test_a_1_mw_plant_and_a_500_mw_plant_of_one_shape_rate_alike(tmp_path):
    tables = tiny_tables()
    shape = tables["production"]["wind_1"] / 120
    production = tables["production"].assign(small=shape, large=500 * shape)
    twins = pd.DataFrame({"resource": ["small", "large"], "class": "wind", "nameplate_mw": [1, 500]})
    longer = pd.DataFrame(
        [{"resource": "longer", "class": "storage_4h", "nameplate_mw": 60, "energy_mwh": 480}]
    )
    resources = pd.concat([tables["resources"], twins, longer.assign(forced_outage_rate=0.02)])
    study = tiny_study(tmp_path, tables={"production": production, "resources": resources})
    table = (
        computed(study, "accreditation.granularity=resource").tables["resource_ratings"].set_index("resource")
    )
    assert table.loc["small", "rating"] == pytest.approx(table.loc["large", "rating"], abs=1e-6)
    assert table.loc["small", "rating_se"] > 0
    assert table.loc["longer", "first_in"] >= table.loc["battery_1", "first_in"]
    assert table.loc["longer", "last_in"] > table.loc["battery_1", "last_in"]


def test_delta_leaves_a_bystander_alone_and_the_adjusted_average_does_not(tmp_path):
    """Two classes each cover one of two equal peaks, so either alone is nearly useless. A third is steady."""
    tables = tiny_tables(storage=False)
    hour = np.arange(len(tables["load"])) % 24
    load = tables["load"].assign(
        load_mw=700 + 300 * np.isin(hour, [8, 9, 18, 19]) + np.arange(len(hour)) / 20
    )
    shapes = {"early": 200.0 * np.isin(hour, [8, 9]), "late": 200.0 * np.isin(hour, [18, 19]), "steady": 50.0}
    study = tiny_study(
        tmp_path,
        storage=False,
        tables={
            "load": load,
            "production": load[["timestamp"]].assign(**shapes),
            "classes": pd.DataFrame({"class": list(shapes), "kind": "variable"}),
            "resources": pd.DataFrame(
                {"resource": list(shapes), "class": list(shapes), "nameplate_mw": [200, 200, 100]}
            ),
        },
    )
    delta = computed(study)
    assert delta.summary["pdi_mw"] > 10
    assert by_class(delta).loc["steady", "rating"] == pytest.approx(0.5, abs=1e-6)
    adjusted = computed(study, "accreditation.method=adjusted_class_average")
    assert adjusted.summary["adjustment_factor"] > 1.5  # together they are worth more than apart
    assert by_class(adjusted).loc["steady", "rating"] > 0.75


def test_filed_vintage_ratings_are_kept_and_the_gap_is_reported(tmp_path):
    path, method = tiny_study(tmp_path, storage=False, cohorts=True), "accreditation.method=vintaged_marginal"
    fresh = computed(path, method)
    evidence = {
        **fresh.tables,
        "filed_ratings": pd.DataFrame({"class": ["wind"], "cohort": 2025, "rating": 0.9}),
    }
    assert sums_to_portfolio(derived(load_study(path, [method]), evidence))
    kept = derived(load_study(path, [method, "accreditation.keep_filed_ratings=true"]), evidence)
    assert by_resource(kept).loc["wind_1", "rating"] == 0.9
    gap_mw = 120 * (0.9 - by_resource(fresh).loc["wind_1", "rating"])
    assert kept.summary["gap_to_portfolio_mw"] == pytest.approx(gap_mw)
    assert kept.summary["accredited_ucap_mw"] == pytest.approx(kept.summary["portfolio_elcc_mw"] + gap_mw)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["accreditation.method=best"], "adjusted_class_average.*vintaged_marginal"),
        (["accreditation.method=vintaged_marginal"], "cohort.*wind_1"),
        (["accreditation.method=vintaged_marginal", "accreditation.granularity=resource"], "granularity"),
        (["simulation.engine=exact"], "cannot answer"),
    ],
)
def test_what_a_study_cannot_support_is_refused(tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        computed(tiny_study(tmp_path), *overrides)
