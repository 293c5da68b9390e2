"""Small studies for the tests of reading and checking."""

import numpy as np
import pandas as pd

from elcc.config.settings_file import load_study
from elcc.tasks.ingest import ingest
from elcc.tasks.validate import validate

UNITS = "unit,capacity_mw,forced_outage_rate,mttr_hours\nbig,900,0.05,40\nsmall,400,0.1,20\n"
CLASSES = "class,kind\nwind,variable\nsolar,variable\n"
RESOURCES = "resource,class,nameplate_mw\nbreeze,wind,100\nsunny,solar,50\n"


def hours(days, start="2021-01-01"):
    return pd.date_range(start, periods=24 * days, freq="h", tz="UTC", name="timestamp")


def hourly_tables(days=365, start="2021-01-01"):
    """Synthetic load, wind and solar with no fault in them, where noon is 12:00 UTC."""
    index, rng = hours(days, start), np.random.default_rng(5)
    daily = np.cos(2 * np.pi * (index.hour.to_numpy() + 0.5 - 12) / 24)
    load = 900 + 150 * daily + rng.normal(0, 8, len(index))
    wind = 100 * rng.beta(2, 3, len(index))
    solar = 48 * np.maximum(daily, 0) * np.repeat(rng.uniform(0.4, 1, days), 24)
    return (
        pd.DataFrame({"load_mw": load.round(1)}, index),
        pd.DataFrame({"breeze": wind.round(2), "sunny": solar.round(2)}, index),
    )


def write_study(folder, *settings, days=365, **tables):
    """Tables are text, DataFrames, or None to leave one out; settings are as for --set."""
    load, production = hourly_tables(days)
    given = {
        "load": load,
        "production": production,
        "units": UNITS,
        "classes": CLASSES,
        "resources": RESOURCES,
    }
    lines = ['delivery_year = "2027/28"', 'timezone = "UTC"', "[inputs]"]
    for name, table in (given | tables).items():
        if isinstance(table, pd.DataFrame):
            table = table.set_axis(table.index.tz_convert("UTC").tz_localize(None).astype(str) + "Z").to_csv()
        if table is not None:
            (folder / f"{name}.csv").write_text(table, encoding="utf-8")
            lines.append(f'{name} = "{name}.csv"')
    (folder / "study.toml").write_text("\n".join(lines))
    return load_study(folder / "study.toml", settings)


def checked(folder, *settings, **tables):
    """The data of such a study, and its findings by `input.rule`."""
    study = write_study(folder, *settings, **tables)
    data, found = ingest(study), {}
    for finding in validate(study, data).findings:
        found.setdefault(f"{finding.input}.{finding.rule}", []).append(finding)
    return data, found
