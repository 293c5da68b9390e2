"""Small synthetic studies that mix every feature, from a seed, with plants whose right MW are known."""

import os
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from elcc.accreditation.methods import METHODS
from elcc.simulation.many_resources import MANY_RESOURCES
from support.cycle import computed
from support.studies import tiny_study
from support.systems import wander

# These have the seven methods, and between them every feature.
SEEDS = (0, 2, 8, 12, 17, 18, 19, 20)
# `LAW_SEEDS=100-400 pytest tests/tasks/test_seven_laws.py` sweeps many more.
IS_SWEEP = "LAW_SEEDS" in os.environ
if IS_SWEEP:
    SEEDS = range(*map(int, os.environ["LAW_SEEDS"].split("-")))
HOURS = pd.date_range("2021-06-27", periods=8 * 24, freq="h", tz="UTC")
ZONES = ("city", "plain")
STORAGE_HOURS = {"hours_1": 1, "hours_3": 3, "hours_4": 4, "hours_9": 9}
PERFECT_MW = 30.0
UNLIMITED_MW = 1e6


@dataclass(frozen=True)
class Lawful:
    tables: dict
    settings: dict = field(default_factory=dict)

    @property
    def method(self):
        return self.settings["accreditation.method"]

    @property
    def has_zones(self):
        return "interfaces" in self.tables

    def but(self, settings=None, **tables):
        return replace(self, tables=self.tables | tables, settings=self.settings | (settings or {}))

    def written(self, folder):
        return tiny_study(folder, delivery_year="2021", tables=self.tables, settings=self.settings)

    def run(self, folder):
        return computed(self.written(folder))


def stamped(**columns):
    return pd.DataFrame({"timestamp": HOURS.strftime("%Y-%m-%dT%H:%MZ"), **columns}).round(3)


def lawful(seed):
    """Seven seeds in a row have the seven methods. All else is drawn."""
    rng, method = np.random.default_rng([seed, 23]), list(METHODS)[seed % 7]
    model = str(rng.choice(["units", "units", "curves", "history", "binned_history"]))
    has_zones, has_seasons, by_resource = rng.random(3) < [0.5, 0.35, 0.3]
    metric, target = [("eue", 40.0), ("eue", 150.0), ("lolh", 1.5), ("lole", 0.5)][rng.integers(4)]
    settings = {
        "timezone": "UTC",
        "outages.model": "units" if model == "curves" else model,
        "reliability.metric": metric,
        "reliability.target": target,
        "reliability.calibrate": bool(rng.random() < 0.75),
        "accreditation.method": method,
        "accreditation.increment_mw": 10,
        "accreditation.cancelling_deltas": "share_by_magnitude",
        "accreditation.margin_share": float(rng.choice([0, 0.03])) if method == "critical_hours" else 0,
        "accreditation.granularity": "resource" if by_resource and method != "vintaged_marginal" else "class",
        "simulation.max_samples": 512,
        "simulation.weather_uncertainty": False,
    }
    if has_seasons:
        settings["accreditation.seasons"] = {"june": "6", "july": "7"}
    daily = (1 - np.cos((HOURS.hour.to_numpy() - 5) * np.pi / 12)) / 2
    load_mw = 1100 * (0.55 + 0.45 * daily**2) * (0.88 + 0.12 * wander(rng, len(HOURS), 30))
    budgets = {"hours_per_year": 5, "calls_per_day": 1} if seed % 4 == 1 else {}
    tables = {
        "load": stamped(load_mw=load_mw),
        **_units(rng),
        **_resources(rng, budgets),
        **_outages(rng, model),
    }
    if seed % 5 == 4:
        tables["resources"] = pd.concat([tables["resources"], _crowd(rng)], ignore_index=True)
        # At the usual tolerance, no merging would be refused.
        settings["simulation.tolerance"] = 0.005
        if by_resource:
            settings["simulation.max_samples"] = 1024
    if seed % 3 == 2:
        # The scheduler works only where no outage is dated, so here the absent unit has retired.
        units = tables["units"]
        units["maintenance_weeks"] = np.where(units.index < 3, 0.4, 0)
        units["retirement_date"] = np.where(units["unit"] == "away", "2021-06-15", None)
        tables["maintenance"] = None
    elif seed % 3 == 0:
        dated = {"unit": ["water_4"], "start": "2021-06-29T00:00Z", "end": "2021-07-02T12:30Z"}
        tables["maintenance"] = pd.concat([tables["maintenance"], pd.DataFrame(dated)], ignore_index=True)
    if has_zones:
        share = 0.35 + 0.1 * wander(rng, len(HOURS), 20)
        tables["load"] = stamped(city=load_mw * share, plain=load_mw * (1 - share))
        limit_mw = rng.choice([40, 100, 250])
        tables["interfaces"] = interfaces(limit_mw)
        for name in ("units", "resources"):
            tables[name]["zone"] = rng.choice(ZONES, len(tables[name]), p=[0.35, 0.65])
        # Law 4 compares batteries of one zone.
        resources = tables["resources"]
        resources.loc[resources["class"].isin(STORAGE_HOURS), "zone"] = rng.choice(ZONES)
    return Lawful(tables, settings)


def interfaces(limit_mw):
    return pd.DataFrame(
        [(*ZONES, limit_mw, limit_mw)], columns=["from_zone", "to_zone", "forward_mw", "backward_mw"]
    )


def _units(rng):
    count = 22
    units = pd.DataFrame(
        {
            "unit": [f"unit_{number}" for number in range(count)],
            "type": rng.permutation(np.resize(["gas", "coal", "oil"], count)),
            "capacity_mw": rng.uniform(15, 75, count).round(1),
            "forced_outage_rate": rng.choice([0.04, 0.08, 0.12], count),
            "mttr_hours": 12.0,
        }
    )
    units["summer_mw"] = (units["capacity_mw"] * rng.choice([1, 0.9], count)).round(1)
    # One perfect unit has a type of its own, and one stands among units that fail.
    known = pd.DataFrame(
        {
            "unit": ["firm", "firm_oil", "away"],
            "type": ["firm", "oil", "oil"],
            "capacity_mw": PERFECT_MW,
            "forced_outage_rate": [0, 0, 0.3],
            "mttr_hours": 12.0,
        }
    )
    away = pd.DataFrame({"unit": ["away"], "start": "2021-06-01T00:00Z", "end": "2021-08-01T00:00Z"})
    return {"units": pd.concat([units, known], ignore_index=True), "maintenance": away}


def _resources(rng, budgets):
    hours = len(HOURS)
    sun = np.sin((HOURS.hour.to_numpy() - 6) * np.pi / 12).clip(0) * (0.5 + 0.5 * wander(rng, hours, 24))
    production = stamped(
        wind=wander(rng, hours, 7), sun=sun, river=0.1 + 0.4 * wander(rng, hours, 60), flat=1.0
    )
    classes = [
        {"class": "perfect", "kind": "variable"},
        {"class": "wind", "kind": "variable"},
        {"class": "pair", "kind": "hybrid", "efficiency": 0.9, "grid_charging": bool(rng.random() < 0.5)},
        {"class": "water", "kind": "hydro"},
        {"class": "shed", "kind": "demand_response", "duration_hours": 3, "calls_per_year": 3, **budgets},
        {"class": "mixed", "kind": "storage", "duration_hours": 4, "efficiency": 0.85},
        *(
            {"class": name, "kind": "storage", "duration_hours": each, "efficiency": 0.85}
            for name, each in STORAGE_HOURS.items()
        ),
    ]

    def plant(name, mw, profile=None, **others):
        shape = {"profile": profile, "profile_mw": 1.0} if profile else {}
        return {"class": name, "nameplate_mw": mw, **shape, **others}

    rows = [
        plant("perfect", PERFECT_MW, "flat"),
        plant("wind", 120, "wind"),
        plant("pair", 30, "sun", storage_mw=15, energy_mwh=15 * rng.choice([1, 4])),
        plant("pair", 20, "wind", storage_mw=20, energy_mwh=40),
        plant("water", 25, "river", energy_mwh=0),
        plant("water", 20, "river", energy_mwh=20 * rng.choice([2, 8, 100]), forced_outage_rate=0.05),
        plant("shed", 20),
        plant("mixed", 30, energy_mwh=30 * rng.choice([1.5, 3])),
        plant("mixed", 10, energy_mwh=10 * rng.choice([4, 7]), forced_outage_rate=rng.choice([0, 0.04])),
        *(plant(name, rng.choice([5, 25])) for name in STORAGE_HOURS),
    ]
    resources = pd.DataFrame(rows)
    resources.insert(0, "resource", resources["class"] + "_" + resources.index.astype(str))
    resources["cohort"] = rng.choice([2019, 2021], len(resources))
    return {"production": production, "classes": pd.DataFrame(classes), "resources": resources}


def _crowd(rng):
    """So many small plants that reservoirs are merged, and that plants rated alone take fewer samples."""
    shaped = {"nameplate_mw": 1.0, "profile_mw": 1.0}
    rows = []
    for _ in range(20):
        storage_mw = rng.uniform(0.2, 1)
        battery = {"storage_mw": storage_mw, "energy_mwh": storage_mw * rng.uniform(1, 6)}
        rows.append({"class": "pair", "profile": rng.choice(["sun", "wind"]), **shaped, **battery})
        rows.append({"class": "water", "profile": "river", **shaped, "energy_mwh": rng.uniform(1, 20)})
    while len(rows) < MANY_RESOURCES:
        rows.append({"class": "wind", "profile": "wind", **shaped, "nameplate_mw": 0.5})
    crowd = pd.DataFrame(rows).round(3)
    crowd.insert(0, "resource", "small_" + crowd.index.astype(str))
    crowd["cohort"] = rng.choice([2019, 2021], len(crowd))
    return crowd


def _outages(rng, model):
    """Only gas and coal follow a curve or a history."""
    hours = len(HOURS)
    if model == "curves":
        points = [(name, *point) for name in ("gas", "coal") for point in ((15, 0.04), (38, 0.18))]
        curves = pd.DataFrame(points, columns=["type", "temperature_c", "forced_outage_rate"])
        return {
            "outage_curves": curves,
            "temperature": stamped(temperature_c=15 + 23 * wander(rng, hours, 12)),
        }
    if model == "units":
        return {}
    tables = {
        "outage_history": stamped(**{name: 0.3 * wander(rng, hours, 9) ** 2 for name in ("gas", "coal")})
    }
    if model == "binned_history":
        dates = HOURS[::24].strftime("%Y-%m-%d")
        tables["weather_bins"] = pd.DataFrame({"date": dates, "bin": np.resize(["hot", "mild"], len(dates))})
    return tables


def accredited_mw(results):
    """By (season, name), of every resource and unit. The whole year's season is blank."""
    found = {}
    for prefix in ("", "seasonal_"):
        for table, key in (("accreditation", "resource"), ("unit_accreditation", "unit")):
            for row in results.tables.get(prefix + table, pd.DataFrame()).to_dict("records"):
                found[row.get("season", ""), row[key]] = row["accredited_ucap_mw"]
    return pd.Series(found).sort_index()
