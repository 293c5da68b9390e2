"""Small studies of what real fleets have, each beside its answer on paper."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import elcc
from elcc.audit.explain import explanation
from elcc.audit.verify import verify
from elcc.filing import Filing
from support.filings import filed
from support.planning import ask
from support.shared import shared
from support.studies import tiny_study, tiny_tables

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
FIRM = {"unit": "firm", "capacity_mw": 200, "forced_outage_rate": 0}
PEAKER = {"unit": "peaker", "capacity_mw": 50, "forced_outage_rate": 0.2, "mttr_hours": 8}
STORAGE = {"kind": "storage", "duration_hours": 4, "efficiency": 1}
ON_EUE = {"reliability.metric": "eue", "reliability.target": 1, "reliability.calibrate": False}
MARGINAL = ON_EUE | {"accreditation.method": "marginal", "accreditation.increment_mw": 1}


def day(short_hours, load_mw=240):
    return np.where(np.isin(np.arange(24), short_hours), load_mw, 150.0)


def study(load_mw, units=(FIRM,), rules=None, plants=(), start="2019-08-05", settings=None, **tables):
    hours = pd.date_range(start, periods=len(load_mw), freq="h", tz="UTC")
    tables |= {"load": pd.DataFrame({"load_mw": load_mw}, hours).dropna(), "units": pd.DataFrame(units)}
    if rules:
        rows = pd.DataFrame(plants).assign(**{"class": "c"})
        tables["classes"] = pd.DataFrame([{"class": "c", **rules}])
        tables["resources"] = rows.assign(resource=[f"r{number}" for number in rows.index])
        tables.setdefault("production", pd.DataFrame(0.0, hours, tables["resources"]["resource"].tolist()))
    base = {"delivery_year": 2030, "timezone": "UTC", "reliability.metric": "lolh"}
    return {"tables": tables, "settings": base | (settings or {})}


def risk(*arguments, **options):
    found = elcc.adequacy(**study(*arguments, **options))
    return pytest.approx((found["lolh"], found["eue"]), abs=1e-6)


def warned(function, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(**arguments)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("rules", "plants", "short_hours", "eue_mwh"),
    [
        # 40 MW are short. The lake gives 5 MW throughout, and the pond its 30 MWh.
        (
            {"kind": "hydro"},
            [{"nameplate_mw": 5, "energy_mwh": 900}, {"nameplate_mw": 60, "energy_mwh": 30}],
            range(12, 18),
            240 - 30 - 30,
        ),
        (
            {"kind": "hybrid", "efficiency": 1},
            [
                {"nameplate_mw": 35, "storage_mw": 35, "energy_mwh": 35},
                {"nameplate_mw": 5, "storage_mw": 5, "energy_mwh": 300},
            ],
            range(12, 18),
            240 - 35 - 30,
        ),
        (STORAGE, [{"nameplate_mw": 40, "energy_mwh": 240}], range(12, 18), 0),
        (STORAGE, [{"nameplate_mw": 40, "energy_mwh": 40}], [12], 0),
        # Emptied by hour 3, it takes 3 MW for 10 hours before the second event.
        (STORAGE, [{"nameplate_mw": 40, "charge_mw": 3}], [0, 1, 2, 3, 14, 15], 80 - 30),
        (STORAGE, [{"nameplate_mw": 40, "charge_mw": 50}], [0, 1, 2, 3, 6, 7, 8], 120 - 100),
    ],
    ids=["hydro", "hybrid", "long", "short", "slow pumps", "large pumps"],
)
def test_each_reservoir_keeps_its_own_power_and_energy(rules, plants, short_hours, eue_mwh):
    found = elcc.adequacy(**study(day(short_hours), rules=rules, plants=plants, settings=ON_EUE))
    assert found["eue"] == pytest.approx(eue_mwh, abs=1e-6)


def test_pooling_by_class_dispatches_storage_at_its_effective_nameplate():
    plants, settings = [{"nameplate_mw": 40, "energy_mwh": 40}], {"simulation.pooling": "class"}
    assert risk(day([12]), rules=STORAGE, plants=plants, settings=settings) == (1, 30)


@pytest.mark.parametrize(
    ("start", "settings", "expected"),
    [
        ("2019-08-05", {}, (1, 0.8 * 10 + 0.2 * 50)),
        ("2019-01-05", {}, (0.2, 0.2 * 35)),
        ("2019-08-05", {"reliability.summer_months": "12-2"}, (0.2, 0.2 * 35)),
    ],
)
def test_units_have_their_seasons_rating(start, settings, expected):
    units = [FIRM | {"summer_mw": 190, "winter_mw": 205}, PEAKER | {"summer_mw": 40}]
    assert risk(day([12]), units, start=start, settings=settings) == expected


def test_a_partial_outage_scales_with_the_season():
    units = [FIRM, PEAKER | {"forced_outage_rate": 0, "derated_mw": 25, "derated_rate": 0.5, "summer_mw": 40}]
    assert risk(day([12]), units) == (0.5, 0.5 * 20)


@pytest.mark.parametrize(
    ("dates", "year_start", "days_out"),
    [
        ({"online_date": "2030-08-07"}, "01-01", 2),
        ({"retirement_date": "2030-08-07"}, "01-01", 1),
        ({"retirement_date": "2031-08-06"}, "01-01", 0),
        ({"retirement_date": "2031-08-06"}, "09-01", 2),
        ({"online_date": "2031-01-01"}, "01-01", 3),
    ],
)
def test_units_serve_between_their_dates_in_the_delivery_year(dates, year_start, days_out):
    found = risk(np.tile(day([12]), 3), [FIRM, PEAKER | dates], settings={"year_start": year_start})
    assert found == (days_out + 0.2 * (3 - days_out), 40 * (days_out + 0.2 * (3 - days_out)))


def test_a_unit_outside_the_year_is_left_out_with_a_note_and_joins_a_forward_year(tmp_path):
    units = tiny_tables()["units"]
    later = pd.concat([units, pd.DataFrame([FIRM | {"type": "new", "online_date": "2029-01-01"}])])
    without, with_it = (
        tiny_study(tmp_path / name, storage=False, days=7, tables={"units": table})
        for name, table in (("a", units), ("b", later))
    )
    before, after = elcc.accredit(without), elcc.accredit(with_it)
    assert after.tables["class_ratings"].equals(before.tables["class_ratings"])
    assert "new" not in after.tables["unit_types"]["type"].tolist()
    assert "1 unit, of 200 MW" in after.summary["notes"][0]
    years = ask("forward", with_it, "delivery_year,load_scale\n2028,1\n2029,1\n").tables["years"]
    assert years["need_mw"].diff().iloc[-1] == pytest.approx(-200, abs=1e-4)


@pytest.mark.parametrize(
    ("out_mw", "expected"), [([8], (0.2, 8)), ([8, 7], (1, 0.8 * 5 + 8)), ([None], (1, 40))]
)
def test_maintenance_takes_out_its_mw(out_mw, expected):
    planned = pd.DataFrame({"unit": "peaker", "start": "2019-08-05", "end": "2019-08-06", "mw": out_mw})
    assert risk(day([12]), [FIRM, PEAKER], maintenance=planned) == expected


@pytest.mark.parametrize("metric", ["lolh", "lole"])
def test_weather_years_need_not_be_consecutive(metric):
    load_mw = np.random.default_rng(1).uniform(140, 150, 3 * 8760)
    load_mw[[100, 2 * 8760 + 100, 2 * 8760 + 900]], load_mw[8760 : 2 * 8760] = 210, np.nan
    given = study(load_mw, [FIRM, PEAKER], start="2017-01-01", settings={"reliability.metric": metric})
    found = elcc.adequacy(**given)
    assert found["lolh"] == pytest.approx(0.2 * 1.5, abs=1e-9 + 4 * found["lolh_se"])
    assert any("2018" in text for text in warned(elcc.adequacy, **given))
    load_mw[8760 : 8760 + 2000] = 145.5
    with pytest.raises(elcc.InputError, match="a gap"):
        risk(load_mw, start="2017-01-01")


def test_a_filing_of_years_that_lie_apart_recomputes(tmp_path):
    tables = tiny_tables(storage=False, years=3)
    kept = ~tables["load"]["timestamp"].between("2022-01-01T05", "2023-01-01T05")
    tables |= {name: tables[name][kept] for name in ("load", "production")}
    out = filed(tiny_study(tmp_path, storage=False, tables=tables), tmp_path / "out")
    assert Filing.open(out).summary["weather_years"] == [2021, 2023]
    assert verify(out, recompute=True).problems == []


def test_load_below_zero_is_refused_until_it_is_accepted():
    load_mw = np.r_[np.linspace(100, -30, 12), np.linspace(0, 240, 12)]
    with pytest.raises(elcc.InputError, match=r'accept = \["not_negative"\]'):
        risk(load_mw)
    assert risk(load_mw, settings={"inputs.load.accept": ["not_negative"]}) == (2, 80 - 240 / 11)


def test_only_a_unit_that_can_fail_needs_a_repair_time():
    assert risk(day([12]), [FIRM | {"mttr_hours": 0}, PEAKER]) == (0.2, 8)
    for mttr_hours in (0, None):
        with pytest.raises(elcc.InputError, match=r"row 3.*mttr_hours"):
            risk(day([12]), [FIRM, PEAKER | {"mttr_hours": mttr_hours}])


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
def test_neue_is_a_metric_and_a_target(engine):
    settings = {"reliability.metric": "neue", "reliability.target": "0.1%", "simulation.engine": engine}
    given = study(day([12]), [FIRM, PEAKER], settings=settings)
    found = elcc.adequacy(**given)
    assert found["neue"] == pytest.approx(8 / 3690, abs=1e-12 + 4 * found["neue_se"])
    # 0.2 x (240 s - 200) = 0.001 x 3690 s
    summary = elcc.accredit(**given).summary
    assert summary["load_scale"] == pytest.approx(40 / (48 - 3.69), abs=1e-6 + 4 * summary["load_scale_se"])


def test_absent_night_rows_can_mean_zero_and_filling_them_warns():
    hours = pd.date_range("2019-08-05", periods=72, freq="h", tz="UTC")
    sun = pd.DataFrame({"r0": 30.0 - abs(hours.hour - 12)}, hours)[(hours.hour > 5) & (hours.hour < 19)]
    given = study(
        np.tile(day([12, 22]), 3), rules={"kind": "variable"}, plants=[{"nameplate_mw": 30}], production=sun
    )
    with pytest.raises(elcc.InputError, match="absent_is_zero"):
        elcc.adequacy(**given)
    given["settings"]["inputs.production.repairs.fill_gaps_hours"] = 12
    assert any("absent_is_zero" in text for text in warned(elcc.adequacy, **given))
    given["settings"]["inputs.production.repairs.absent_is_zero"] = True
    assert elcc.adequacy(**given)["eue"] == pytest.approx(3 * (10 + 40))
    assert not any("cut short" in text for text in warned(elcc.adequacy, **given))
    given["tables"]["production"] = sun[:26]
    assert any("cut short" in text for text in warned(elcc.adequacy, **given))


def test_nothing_is_offered_below_zero(tmp_path):
    tables = tiny_tables(storage=False)
    tables["production"][["solar_1", "solar_2"]] = -1.0
    path = tiny_study(tmp_path, storage=False, tables=tables, settings={"accreditation.method": "marginal"})
    filing = Filing.open(filed(path, tmp_path / "out"))
    solar = filing.table("accreditation").query("`class` == 'solar'")
    assert (solar["accredited_ucap_mw"].sum(), solar["offerable_mw"].tolist()) == (
        pytest.approx(-2, abs=1e-4),
        [0, 0],
    )
    assert "removes those 2.00 MW" in filing.summary["notes"][0]
    assert "may offer 0 MW" in next(explanation(filing, "solar_1"))
    assert verify(filing.folder).problems == []


def test_the_default_increment_suits_a_small_system_and_an_absurd_one_is_named(tmp_path):
    path = tiny_study(tmp_path, days=7, settings={"simulation.max_samples": 1024})
    peak_mw = float(tiny_tables(days=7)["load"]["load_mw"].max())
    given = elcc.accredit(path, settings={"accreditation.increment_mw": round(peak_mw / 100, 6)})
    path.write_text(path.read_text().replace("increment_mw = 20", ""))
    assert elcc.accredit(path).tables["class_ratings"].equals(given.tables["class_ratings"])
    for mw, words in ((1e-9, "too small to resolve"), (1e7, "of peak load, too large")):
        try:
            said = " ".join(elcc.accredit(path, settings={"accreditation.increment_mw": mw}).summary["notes"])
        except elcc.InputError as error:
            said = str(error)
        assert words in said
        assert "accreditation.increment_mw" in said


@pytest.mark.parametrize("storage", [False, True])
@pytest.mark.parametrize("metric", ["lolh", "eue", "neue"])
@pytest.mark.parametrize("target", [1e-300, 1e-15, 0.999, 1e9])
def test_any_target_gives_an_answer_with_its_error_or_says_why_not(tmp_path, storage, metric, target):
    settings = {"reliability.metric": metric, "reliability.target": target, "simulation.max_samples": 512}
    settings |= {"accreditation.method": "marginal", "reliability.calibrate": storage}
    try:
        ratings = elcc.accredit(tiny_study(tmp_path, storage=storage, days=3), settings=settings).tables[
            "class_ratings"
        ]
    except elcc.InputError as error:
        assert "target" in str(error)  # noqa: PT017
    else:
        assert target > 1e-15
        assert np.isfinite(ratings[["rating", "rating_se"]]).all(axis=None)


def test_a_tiny_target_is_met_where_no_unit_fails():
    settings = MARGINAL | {"reliability.target": 0.0005}
    results = elcc.accredit(
        **study(day(range(10, 20)), rules=STORAGE, plants=[{"nameplate_mw": 50}], settings=settings)
    )
    assert results.summary["portfolio_elcc_mw"] == pytest.approx(20, abs=1e-3)


def test_only_a_method_that_uses_first_in_samples_for_it(tmp_path):
    path = tiny_study(tmp_path, days=7, settings={"simulation.tolerance": 0.01})
    results = elcc.accredit(path, settings={"accreditation.method": "marginal_eue"})
    errors = results.tables["class_ratings"]
    assert errors["rating_se"].max() <= 0.01 < errors[["first_in_se", "last_in_se"]].max(axis=None)
    assert not results.summary["sample_limit_hit"]


def test_columns_that_are_not_used_or_do_not_apply_are_named():
    units = [FIRM | {"owner": "x", "county": "y", "zone": "north"}]
    given = study(day([12]), units, STORAGE | {"grid_charging": "no"}, [{"nameplate_mw": 9, "minimum_mw": 1}])
    said = warned(elcc.adequacy, **given)
    assert sum("'owner', 'county'" in text for text in said) == 1
    assert sum("grid_charging is ignored" in text for text in said) == 1
    assert sum("minimum_mw is ignored" in text for text in said) == 1
    given["settings"]["inputs.units.ignore"] = ["owner", "county", "zone"]
    assert not any("owner" in text or "zone" in text for text in warned(elcc.adequacy, **given))


def test_kw_typed_for_mw_is_caught():
    with pytest.raises(elcc.InputError, match=r"row 3.*'peaker'.*kW"):
        risk(day([12]), [FIRM, PEAKER | {"capacity_mw": 50_000}])


@pytest.mark.parametrize("text", ["6/15/68", "15-Jun-68", "Jun 15, 68", "1968", "1868-06-15"])
def test_a_units_date_needs_its_year_in_full(text):
    with pytest.raises(elcc.InputError, match=r"row 3.*such as 2030-06-01"):
        risk(day([12]), [FIRM, PEAKER | {"online_date": text}])


@pytest.mark.parametrize("text", ["9999-12-31", "12/31/9999", "12/31/2070"])
def test_a_far_retirement_is_never(text):
    assert risk(day([12]), [FIRM, PEAKER | {"retirement_date": text}]) == (0.2, 8)


@pytest.mark.parametrize(
    ("units", "plant", "settings", "words"),
    [
        ([PEAKER | {"retirement_date": "2021-01-01"}], {}, {}, "1 unit, of 50 MW"),
        ([PEAKER | {"online_date": "2030-06-01"}], {}, {"delivery_year": "2030/31"}, "calendar year 2030"),
        ([PEAKER | {"summer_mw": 0.9}], {}, {}, "not a share"),
        ([PEAKER | {"unit": str(mw), "capacity_mw": mw} for mw in (4000, 5000)], {}, {}, "not kW"),
        ([], {"energy_mwh": 80_000}, {}, "not kWh"),
        ([], {"charge_mw": 5000}, {}, "not kW"),
    ],
)
def test_likely_slips_get_a_warning(units, plant, settings, words):
    given = study(day([12]), [FIRM, *units], STORAGE, [{"nameplate_mw": 20, **plant}], settings=settings)
    assert any(words in text for text in warned(elcc.adequacy, **given))


def test_python_gets_the_warnings_from_the_first_call_and_keeps_its_own(tmp_path):
    program = """
import json, logging, sys, warnings
import elcc
def state():
    return repr((logging.root.handlers, logging.root.level, warnings.showwarning, list(warnings.filters)))
call = elcc.adequacy
before = state()
call(sys.argv[1])
warnings.warn("my own")
print(json.dumps(before == state()))
"""
    path = tiny_study(tmp_path, storage=False, days=3)
    done = subprocess.run([sys.executable, "-P", "-c", program, path], capture_output=True, text=True)
    assert json.loads(done.stdout), done.stderr
    assert "a part year" in done.stderr
    assert "my own" in done.stderr


CASES = {
    "hydro-pooled": {"eue": 230},
    "hybrid-pooled": {"eue": 70},
    "storage-energy-dropped": {"eue": 0},
    "storage-power-dropped": {"eue": 0},
    "storage-charge-limit": {"eue": 60},
    "unit-seasonal-rating": {"lolh": 2, "eue": 15},
    "unit-retires-mid-year": {"lolh": 2.2, "eue": 44},
    "maintenance-partial": {"lolh": 0.2, "eue": 4},
    "weather-years-not-consecutive": {"lolh": 0.3, "eue": 3},
    "negative-midday-load": {"lolh": 0.2, "eue": 4},
    "firm-unit-no-repair-time": {"lolh": 0.2, "eue": 4},
    "normalised-eue-target": {"neue": 4 / 1560},
    "solar-night-rows-absent": {"lolh": 1.4, "eue": 4.2},
}
AS_ADVISED = {
    "negative-midday-load": {"inputs.load.accept": ["not_negative"]},
    "solar-night-rows-absent": {"inputs.production.repairs.absent_is_zero": True},
}


def case(name):
    return shared(f"studies/cases/{name}/study.toml")


@pytest.mark.parametrize("name", CASES)
def test_the_reference_cases_adequacy(name):
    found = elcc.adequacy(case(name), settings=AS_ADVISED.get(name))
    assert {metric: found[metric] for metric in CASES[name]} == pytest.approx(CASES[name], abs=1e-6)


def test_the_reference_cases_ratings_and_warnings():
    def elcc_mw(name):
        return elcc.accredit(case(name)).summary["portfolio_elcc_mw"]

    assert elcc_mw("hydro-pooled") == pytest.approx(21.25, abs=0.01)
    assert elcc_mw("crash-small-eue-target") == pytest.approx(10, abs=0.01)
    ordinary = elcc.accredit(case("hydro-pooled-ordinary"))
    summary, rows = ordinary.summary, ordinary.tables["accreditation"]
    assert summary["portfolio_elcc_mw"] == pytest.approx(1025, abs=4.5 * summary["portfolio_elcc_mw_se"])
    assert (rows["offerable_mw"] <= rows["nameplate_mw"]).all()
    small = elcc.accredit(case("increment-larger-than-system")).tables["class_ratings"]
    assert small["rating"].tolist() == pytest.approx([0.19, 0.20, 0.79], abs=0.05)
    negative = elcc.accredit(case("negative-ucap"))
    assert negative.summary["offerable_mw"] == 0
    assert any("below 0" in note for note in negative.summary["notes"])
    assert any(
        "grid_charging" in text for text in warned(elcc.adequacy, study=case("storage-grid-charging-no"))
    )
    assert any(
        "absent_is_zero" in text for text in warned(elcc.adequacy, study=case("solar-night-rows-absent"))
    )
    assert len(warned(elcc.adequacy, study=case("api-warnings-lost"))) == 2
