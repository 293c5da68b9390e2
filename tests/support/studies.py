"""A small synthetic study that runs in moments."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from elcc.config.examples.weather import TIMEZONE, draw_weather, hours_between, load_mw, output_per_mw

RESOURCES = pd.DataFrame(
    [
        ("wind_1", "wind", 120, "wind_1", None, None, 2025),
        ("wind_2", "wind", 80, "wind_2", None, None, 2027),
        ("solar_1", "solar", 100, "solar_1", None, None, 2025),
        ("solar_2", "solar", 150, "solar_2", None, None, 2026),
        ("battery_1", "storage_4h", 60, None, 240, 0.02, 2026),
        ("battery_2", "storage_4h", 80, None, 160, 0.05, 2027),
    ],
    columns=["resource", "class", "nameplate_mw", "profile", "energy_mwh", "forced_outage_rate", "cohort"],
)
CLASSES = pd.DataFrame(
    [("wind", "variable", None, None), ("solar", "variable", None, None), ("storage_4h", "storage", 4, 0.85)],
    columns=["class", "kind", "duration_hours", "efficiency"],
)
FLOOR_COLUMNS = ["class", "cohort", "delivery_year", "floor_rating"]


def tiny_tables(*, storage=True, cohorts=False, days=28, years=None, seed=1):
    """The tables of `tiny_study` by input name, to alter and pass back as `tables`."""
    if years:
        timestamps = hours_between("2021-01-01", f"{2021 + years}-01-01")
    else:
        timestamps = hours_between("2021-07-01", str(pd.Timestamp("2021-07-01") + pd.Timedelta(days=days)))
    rng = np.random.default_rng(seed)
    weather = draw_weather(timestamps, rng)
    stamps = {"timestamp": timestamps.strftime("%Y-%m-%dT%H:%MZ")}
    per_mw = [*output_per_mw(weather, "onshore", 2, seed)]
    per_mw += [output_per_mw(weather, shape, 1, seed + 1)[0] for shape in ("fixed", "tracking")]
    production = {
        name: (mw * shape.astype(float)).round(2)
        for name, mw, shape in zip(RESOURCES["resource"], RESOURCES["nameplate_mw"], per_mw, strict=False)
    }
    sizes_mw = [100] * 3 + [60] * 6 + [35] * 8 + [20] * 8
    units = {
        "unit": [f"unit_{number}" for number in range(1, len(sizes_mw) + 1)],
        "type": ["steam" if size >= 60 else "gas_ct" for size in sizes_mw],
        "capacity_mw": sizes_mw,
        "forced_outage_rate": [0.06 if size >= 60 else 0.08 for size in sizes_mw],
        "mttr_hours": [50 if size >= 60 else 25 for size in sizes_mw],
    }
    resources = RESOURCES if cohorts else RESOURCES.drop(columns="cohort")
    return {
        "load": pd.DataFrame({**stamps, "load_mw": load_mw(weather, rng, 1100, heating=0.5).round(1)}),
        "production": pd.DataFrame({**stamps, **production}),
        "units": pd.DataFrame(units),
        "classes": CLASSES.copy() if storage else CLASSES[:2].copy(),
        "resources": resources.copy() if storage else resources[:4].copy(),
    }


def storm_tables(days=28, history_days=60, **others):
    """`tiny_tables` with a history of other days, whose first is 1 June 2019, and a storm on 20 June."""
    tables, past = (
        tiny_tables(days=days, **others),
        hours_between("2019-06-01", "2019-12-01")[: 24 * history_days],
    )
    rng, stamps = np.random.default_rng(5), {"timestamp": past.strftime("%Y-%m-%dT%H:%MZ")}
    weather, storm = draw_weather(past, rng), np.arange(len(past)) // 24 == 19
    shares = {
        name: (rng.beta(2, 30, len(past)) + more * storm).round(4)
        for name, more in (("steam", 0.1), ("gas_ct", 0.3))
    }
    shapes = {"wind_1": "onshore", "wind_2": "offshore", "solar_1": "fixed", "solar_2": "tracking"}
    mw = RESOURCES.set_index("resource")["nameplate_mw"]
    output = {
        name: (mw[name] * output_per_mw(weather, shape, 1, 2)[0].astype(float)).round(2)
        for name, shape in shapes.items()
    }
    dates = pd.date_range("2019-06-01", periods=history_days).append(
        pd.date_range("2021-07-01", periods=days)
    )
    return tables | {
        "outage_history": pd.DataFrame(stamps | shares),
        "production": pd.DataFrame(stamps | output),
        "weather_bins": pd.DataFrame(
            {"date": dates.strftime("%Y-%m-%d"), "bin": np.where(dates.day % 2, "mild", "hot")}
        ),
    }


def storm_study(folder, *, storage=True, settings=None, tables=None):
    """`tiny_study` on `storm_tables`, with days drawn by bin, and marginal EUE ratings."""
    own = {"outages.model": "binned_history", "accreditation.method": "marginal_eue"} | (settings or {})
    return tiny_study(
        folder, storage=storage, settings=own, tables=storm_tables(storage=storage) | (tables or {})
    )


def tiny_study(
    folder,
    *,
    storage=True,
    floors=None,
    cohorts=False,
    days=28,
    years=None,
    seed=1,
    delivery_year="2027/28",
    settings=None,
    tables=None,
):
    """Writes the study into `folder` and returns the path of its study.toml.

    25 units (1,100 MW), 200 MW of `wind`, 250 MW of `solar` and 100 effective MW of `storage_4h`, two
    resources to a class, over `days` of July or over whole `years`.

    storage   False leaves it out and sets the metric to `lolh`, so that the exact engine answers.
    floors    rows of (class, cohort, delivery_year, floor_rating), or True for one that binds on wind_1.
    cohorts   adds the cohort column (2025 to 2027); floors imply it.
    settings  dotted keys, such as {"accreditation.method": "marginal"}. Without a tolerance, samples
              are few.
    tables    DataFrames by input name, which replace or add to `tiny_tables`; None removes one.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    frames = tiny_tables(storage=storage, cohorts=cohorts or bool(floors), days=days, years=years, seed=seed)
    if floors:
        rows = [("wind", 2025, delivery_year, 0.25)] if floors is True else floors
        frames["floors"] = pd.DataFrame(rows, columns=FLOOR_COLUMNS)
    frames = {name: frame for name, frame in {**frames, **(tables or {})}.items() if frame is not None}
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    values = {
        "name": "Tiny synthetic study",
        "delivery_year": delivery_year,
        "timezone": TIMEZONE,
        **{f"inputs.{name}": f"{name}.csv" for name in frames},
        "reliability.metric": "lole" if storage else "lolh",
        "reliability.target": 0.5 if storage else 1.5,
        "accreditation.increment_mw": 20,
        **(settings or {}),
    }
    if "simulation.tolerance" not in values:
        # So few samples need no pilot.
        values = {"simulation.tolerance": 0.15, "simulation.max_samples": 2048} | values
    path = folder / "study.toml"
    path.write_text(_toml(values), encoding="utf-8")
    return path


def in_zones(study_file, limit_mw=60, zones=("north", "south", "hub")):
    """Divides such a study. The first zone has 60% of the load, and less of the supply. The last has none."""
    folder, (pocket, rest, hub) = Path(study_file).parent, zones

    def edit(name, change):
        table = pd.read_csv(
            folder / f"{name}.csv", keep_default_na=False, dtype={"resource": str, "unit": str}
        )
        change(table).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")

    def divided(load):
        total_mw = load.pop("load_mw")
        return load.assign(**{pocket: 0.6 * total_mw, rest: 0.4 * total_mw, hub: 0.0})

    edit("load", divided)
    edit(
        "units",
        lambda units: units.assign(zone=np.resize([pocket, rest, pocket, rest, pocket, hub], len(units))),
    )
    edit(
        "resources",
        lambda resources: resources.assign(
            zone=np.resize([pocket, rest, rest, pocket, rest], len(resources))
        ),
    )
    lines = [
        (rest, pocket, limit_mw, 2 * limit_mw),
        (hub, rest, 3 * limit_mw, limit_mw),
        (pocket, hub, limit_mw, limit_mw / 2),
    ]
    interfaces = pd.DataFrame(lines, columns=["from_zone", "to_zone", "forward_mw", "backward_mw"])
    interfaces.to_csv(folder / "interfaces.csv", index=False)
    text = Path(study_file).read_text(encoding="utf-8")
    Path(study_file).write_text(
        text.replace("[inputs]\n", '[inputs]\ninterfaces = "interfaces.csv"\n'), encoding="utf-8"
    )
    return study_file


def _toml(values):
    sections = {"": []}
    for dotted, value in values.items():
        section, _, key = dotted.rpartition(".")
        sections.setdefault(section, []).append(f"{key} = {_toml_value(value)}\n")
    return "\n".join((f"[{name}]\n" if name else "") + "".join(lines) for name, lines in sections.items())


def _toml_value(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(str(key))} = {_toml_value(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_toml_value(each) for each in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def shorten_demo(folder, days=35):
    """Keeps its first days, and the four classes that the manual's examples name."""
    for name in ("load", "production", "temperature"):
        pd.read_csv(folder / f"{name}.csv")[: 24 * days].to_csv(folder / f"{name}.csv", index=False)
    for name in ("classes", "resources"):
        table = pd.read_csv(folder / f"{name}.csv", dtype=str)
        kept = table["class"].isin(["wind", "solar", "storage_4h", "solar_battery"])
        table[kept].to_csv(folder / f"{name}.csv", index=False)
