"""The MW of energy-limited plants, beside answers worked by hand."""

import numpy as np
import pandas as pd
import pytest

from elcc.accreditation.methods import METHODS
from elcc.simulation import own_ratings
from support.cycle import by_class, computed
from support.lawful import lawful
from support.on_paper import eue_mwh, hourly, paper_study, ratings, resource_mw, with_event

BATTERIES = "class,kind,duration_hours,efficiency\nshort,storage,3,0.9\nlong,storage,5,0.9"
BY_CLASS = [name for name in METHODS if name != "vintaged_marginal"]


def test_each_battery_is_rated_its_hours_over_the_events(tmp_path):
    """The event needs 560 MWh over 8 hours, and the batteries hold 480."""
    path = paper_study(
        tmp_path,
        {"reliability.target": 80, "accreditation.method": "marginal_eue"},
        load=hourly(load_mw=with_event(600, 800 + np.array([55, 55, 55, 55, 55, 55, 115, 115]))),
        classes=BATTERIES,
        resources="resource,class,nameplate_mw\na,short,60\nb,long,60",
    )
    assert eue_mwh(path) == pytest.approx(80)
    assert ratings(path) == pytest.approx({"short": 3 / 8, "long": 5 / 8}, abs=1e-3)
    # Longest first spends 300 MWh of the long battery by the sixth hour, and then has only 60 MW.
    assert eue_mwh(path, "dispatch.order=longest_first") == pytest.approx(110)


def test_a_slow_store_that_is_nearly_full_does_not_starve_a_battery(tmp_path):
    tables = {
        "load": hourly(load_mw=with_event(600, [900] * 3 + [790] * 12 + [900] * 3, 24)),
        "classes": "class,kind,duration_hours,efficiency\nshort,storage,3,1\nslow,storage,80,0.3",
    }
    alone = paper_study(tmp_path / "a", resources="resource,class,nameplate_mw\na,short,80", **tables)
    both = paper_study(
        tmp_path / "b", resources="resource,class,nameplate_mw\na,short,80\nb,slow,8", **tables
    )
    # The battery gives 240 MWh and then the 120 that it could recharge. The slow store adds 8 MW for 6 hours.
    assert eue_mwh(alone) == pytest.approx(600 - 360)
    assert eue_mwh(both) == pytest.approx(600 - 360 - 48)


@pytest.mark.parametrize("method", BY_CLASS)
def test_a_pond_that_covers_the_shortfall_gets_its_power_and_a_river_its_flow(tmp_path, method):
    path = paper_study(
        tmp_path,
        {"accreditation.method": method},
        load=hourly(load_mw=with_event(500, [1000] * 3, hours=240)),
        production=hourly(pond=np.full(240, 4.0), river=24.0),
        classes="class,kind\nwater,hydro",
        resources="resource,class,nameplate_mw,energy_mwh\npond,water,70,350\nriver,water,80,0",
    )
    assert resource_mw(computed(path)) == pytest.approx({"pond": 70, "river": 24}, abs=0.05)


@pytest.mark.parametrize("method", BY_CLASS)
def test_a_battery_with_spare_power_lifts_no_other_above_its_nameplate(tmp_path, method):
    path = paper_study(
        tmp_path,
        {"accreditation.method": method, "reliability.target": 20},
        load=hourly(load_mw=with_event(500, [1000] * 2)),
        classes=BATTERIES,
        resources="resource,class,nameplate_mw,energy_mwh\nbrief,long,60,150\nwhole,long,15,75",
    )
    assert resource_mw(computed(path)) == pytest.approx({"brief": 60, "whole": 15}, abs=0.05)


def test_merging_does_not_move_a_small_class_that_the_portfolio_would_hide(tmp_path):
    """Over 6 hours the lake gives 20 MW, and the pond 60 MWh."""
    names = [f"battery_{number}" for number in range(18)]
    classes = pd.DataFrame({"class": names, "kind": "storage", "duration_hours": np.arange(2.0, 20.0)})
    others = pd.DataFrame({"class": ["wind", "water"], "kind": ["variable", "hydro"]})
    rows = [
        {"class": name, "nameplate_mw": 5, "efficiency": efficiency}
        for name in names
        for efficiency in (0.8, 0.9)
    ]
    rows += [
        {"class": "wind", "nameplate_mw": 70_000, "profile": "wind", "profile_mw": 1},
        {"class": "water", "nameplate_mw": 20, "energy_mwh": 1500, "profile": "rain", "profile_mw": 20},
        {"class": "water", "nameplate_mw": 60, "energy_mwh": 60, "profile": "rain", "profile_mw": 60},
    ]
    path = paper_study(
        tmp_path,
        {"accreditation.method": "class_average", "accreditation.increment_mw": 100},
        units="unit,type,capacity_mw,forced_outage_rate\nfirm,firm,80000,0",
        load=hourly(load_mw=with_event(60_000, [125_000] * 6)),
        production=hourly(wind=np.full(72, 0.6), rain=0.01),
        classes=pd.concat([others, classes]),
        resources=pd.DataFrame(rows).assign(resource=[f"plant_{number}" for number in range(len(rows))]),
    )
    assert ratings(path)["water"] == pytest.approx((20 + 60 / 6) / 80, abs=0.003)


def test_delta_clips_a_class_at_what_it_can_deliver(tmp_path):
    """Sun shortens the shortfall, so the portfolio is worth more than its First-Ins. Pumps cannot gain."""
    sun = with_event(0, [1, 1, 1, 1, 0.8, 0.6, 0.3, 0], 34)
    path = paper_study(
        tmp_path,
        {"accreditation.method": "delta", "accreditation.cancelling_deltas": "share_by_magnitude"},
        load=hourly(load_mw=with_event(500, [1000] * 8, 34)),
        production=hourly(sun=100 * sun),
        classes="class,kind,duration_hours\nsun,variable,\npumps,storage,12\nbattery,storage,3",
        resources="""resource,class,nameplate_mw,forced_outage_rate
            sun,sun,100,
            pumps,pumps,50,0.07
            battery,battery,90,""",
    )
    results = computed(path)
    assert by_class(results).loc["pumps", "rating"] == pytest.approx(0.93)
    assert by_class(results)["ucap_mw"].sum() == pytest.approx(results.summary["portfolio_elcc_mw"])


def test_critical_hours_rate_storage_by_what_it_could_give(tmp_path):
    """Five hours are critical, and weigh the same."""
    path = paper_study(
        tmp_path,
        {"accreditation.method": "critical_hours", "reliability.target": 400},
        load=hourly(load_mw=with_event(500, [1000] * 5)),
        classes="""class,kind,duration_hours
            one,storage,1
            two,storage,2
            four,storage,4
            seven,storage,7""",
        resources="resource,class,nameplate_mw\na,one,20\nb,four,30",
    )
    expected = {"one": 0.2, "two": 0.4, "four": 0.8, "seven": 1}
    assert ratings(path) == pytest.approx(expected)
    with_margin = list(ratings(path, "accreditation.margin_share=0.03").values())
    # With a margin the later hours weigh more, since the batteries are then empty.
    assert with_margin == sorted(with_margin)
    assert with_margin == pytest.approx(list(expected.values()), abs=0.06)


def test_a_season_does_not_spend_its_calls_in_a_summer_that_never_happens(tmp_path):
    """At the autumn's own load scale, every afternoon of July would call demand response."""
    hours = pd.date_range("2021-07-01", "2021-10-01", freq="h", inclusive="left")
    load_mw = np.where((hours.month == 7) & (hours.hour // 3 == 5), 740.0, 400.0)
    load_mw[(hours.date == pd.Timestamp("2021-07-20").date()) & (hours.hour // 3 == 5)] = 830
    load_mw[(hours.date == pd.Timestamp("2021-09-14").date()) & (hours.hour // 3 == 5)] = 600
    path = paper_study(
        tmp_path,
        {"accreditation.seasons": {"summer": "7-8", "autumn": "9"}, "reliability.calibrate": True},
        load=hourly(load_mw=load_mw),
        classes="class,kind,duration_hours,calls_per_year\nshed,demand_response,5,6",
        resources="resource,class,nameplate_mw\nmill,shed,35",
    )
    autumn = computed(path).tables["seasonal_ratings"].set_index("season").loc["autumn"]
    assert autumn["load_scale"] * 740 > 835
    assert (autumn["rating"], autumn["portfolio_elcc_mw"]) == pytest.approx((1, 35), abs=0.01)


def test_the_note_on_mw_above_nameplate_gives_the_true_reason(tmp_path):
    """Each plant is alone in its class, so its adjustment is 1. The profile passes its nameplate."""
    path = paper_study(
        tmp_path,
        load=hourly(load_mw=with_event(500, [1000] * 2)),
        production=hourly(wind=with_event(20, [51, 51])),
        classes="class,kind\nwind,variable",
        resources="resource,class,nameplate_mw\nwind,wind,50",
    )
    (note,) = (each for each in computed(path).summary["notes"] if "above nameplate" in each)
    assert "since their rating is above 1" in note


def test_own_ratings_that_are_estimated_are_near_those_that_are_simulated(tmp_path, monkeypatch):
    """Of 18 designs only 4 are simulated, as on a long record."""
    monkeypatch.setattr(own_ratings, "MOST_DESIGNS", 4)
    rng = np.random.default_rng(5)
    study = lawful(1).but({"accreditation.method": "marginal_eue", "accreditation.seasons": {}})
    plants = pd.DataFrame({"class": np.resize(["mixed", "water", "pair"], 18), "nameplate_mw": 8.0})
    plants["resource"] = [f"plant_{number}" for number in plants.index]
    plants["storage_mw"] = np.where(plants["class"] == "pair", rng.uniform(2, 8, 18), np.nan)
    plants["energy_mwh"] = plants["storage_mw"].fillna(8) * rng.uniform(1, 9, 18)
    plants["profile"] = plants["class"].map({"water": "river", "pair": "sun"})
    plants["profile_mw"] = np.where(plants["class"] == "mixed", np.nan, 1.0)
    study = study.but(
        resources=plants.assign(zone="plain") if study.has_zones else plants,
        classes=study.tables["classes"].query("`class` in ('mixed', 'water', 'pair')"),
    )
    path = study.written(tmp_path)
    shared = computed(path, "accreditation.granularity=class")
    assert (shared.tables["members"]["performance_basis"] == "estimated rating").sum() == 14
    found_mw, own_mw = (
        pd.Series(resource_mw(each))
        for each in (shared, computed(path, "accreditation.granularity=resource"))
    )
    classes = plants["class"].to_numpy()
    expected_mw = (
        own_mw * found_mw.groupby(classes).transform("sum") / own_mw.groupby(classes).transform("sum")
    )
    assert (found_mw - expected_mw).abs().max() <= 0.05 * 8


def test_risk_in_steps_is_in_the_error_and_the_advised_target_is_steady(tmp_path):
    """Four days are short in turn as load rises. The wind blows on the second and fourth."""
    peaks_mw = np.kron([900, 890, 880, 870], np.arange(24) == 17)
    path = paper_study(
        tmp_path,
        {"reliability.metric": "lole", "reliability.target": 1.02},
        load=hourly(load_mw=np.maximum(500, peaks_mw)),
        production=hourly(wind=np.repeat([0, 5.0, 0, 5], 24)),
        classes="class,kind\nwind,variable",
        resources="resource,class,nameplate_mw\nwind,wind,5",
    )
    results = computed(path)
    assert by_class(results).loc["wind", "rating"] == pytest.approx(1, abs=0.01)
    assert by_class(results).loc["wind", "rating_se"] > 0.5
    (note,) = (each for each in results.summary["notes"] if "lole moves in steps" in each)
    assert note.endswith('set reliability.metric = "eue" and reliability.target = 15.')
    advised = computed(path, "reliability.metric=eue", "reliability.target=15")
    assert by_class(advised).loc["wind", "rating_se"] == 0


@pytest.mark.parametrize(
    ("method", "merges"), [("marginal", True), ("critical_hours", True), ("delta", False)]
)
def test_an_increment_keeps_its_plants_apart_where_merging_would_move_its_rating(
    tmp_path, monkeypatch, method, merges
):
    """Over 6 hours the lake gives 20 MW, and the pond 60 MWh. As one plant they would give all 80 MW.

    Delta would hand the class what merging adds to the Portfolio ELCC, so under it nothing may be merged.
    """
    monkeypatch.setattr("elcc.simulation.pooling.MOST_UNMERGED", 1)
    monkeypatch.setattr("elcc.simulation.pooling.FIRST_GROUPS", 1)
    path = paper_study(
        tmp_path,
        {"accreditation.method": method, "accreditation.increment_mw": 100},
        units="unit,type,capacity_mw,forced_outage_rate\nfirm,firm,80000,0",
        load=hourly(load_mw=with_event(60_000, [125_000] * 6)),
        production=hourly(wind=np.full(72, 0.6), rain=0.01),
        classes="class,kind\nwind,variable\nwater,hydro",
        resources="resource,class,nameplate_mw,energy_mwh,profile,profile_mw\n"
        "farm,wind,70000,,wind,1\nlake,water,20,1500,rain,20\npond,water,60,60,rain,60",
    )
    results = computed(path, "accreditation.cancelling_deltas=share_by_magnitude")
    assert ("pooling" in results.summary) == merges
    assert any("kept apart in an increment of water" in note for note in results.summary["notes"]) == merges
    water = results.tables["class_ratings"].set_index("class").loc["water"]
    assert water[["first_in", "last_in", "rating"]].tolist() == pytest.approx([30 / 80] * 3, abs=0.003)
