"""Writes an hourly series in a layout drawn at random, with none of the reader's code."""

import csv
import gzip
import io
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl

HOUR = timedelta(hours=1)
# Each zone with local dates shortly before its clock changes. The 13th of a month is always in reach.
ZONES = {
    "America/New_York": ["2024-03-02", "2024-11-01", "2024-02-20"],
    "America/Los_Angeles": ["2023-03-08", "2023-11-02"],
    "Europe/Berlin": ["2025-03-24", "2025-10-20"],
    "Europe/London": ["2022-03-21", "2022-10-24"],
    "Australia/Sydney": ["2024-04-01", "2024-10-01"],
    "Australia/Adelaide": ["2024-04-01", "2024-10-01"],
    "America/Sao_Paulo": ["2018-02-12", "2018-11-01"],
    "Asia/Kolkata": ["2024-02-22"],
    "UTC": ["2023-12-24"],
}
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y", "%Y/%m/%d", "%m/%d/%y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
PER_MW = {"MW": 1, "kW": 1000, "W": 1_000_000, "MWh": 1, "kWh": 1000}


def random_file(folder, rng):
    """The path, the settings that it needs, and the MW of each hour by its start in UTC."""
    name = rng.choice(list(ZONES))
    zone = ZoneInfo(name)
    midnight = datetime.fromisoformat(rng.choice(ZONES[name])).replace(tzinfo=zone)
    start, end = midnight.astimezone(UTC), (midnight + timedelta(days=14)).astimezone(UTC)
    truth = {start + n * HOUR: rng.randrange(4_000, 400_000) / 4 for n in range((end - start) // HOUR)}
    style = rng.choice(["utc", "offset", "local", "true_end", "interval", "counted", "labelled", "day_rows"])
    step = HOUR / rng.choice([1, 1, 2, 4]) if style in ("utc", "offset", "local", "true_end") else HOUR
    unit = rng.choice(list(PER_MW))
    values = _by_interval(truth, step, unit)
    headers, rows, settings = _rows(style, values, zone, step, rng)
    headers = headers if style == "day_rows" else [*headers, f"Demand ({unit})"]
    settings |= {"timezone": name} | ({"unit": unit} if style == "day_rows" else {})
    if style in ("utc", "offset", "counted"):
        rng.shuffle(rows) if style != "counted" else rows.reverse()
    elif rng.random() < 0.3:
        rows.reverse()
    return _save(folder, headers, rows, rng), settings, truth


def _by_interval(truth, step, unit):
    count = HOUR // step
    share = 1 / count if unit.endswith("h") else 1
    return {
        hour + part * step: (mw + 8 * (2 * part - count + 1)) * PER_MW[unit] * share
        for hour, mw in truth.items()
        for part in range(count)
    }


def _rows(style, values, zone, step, rng):
    date = rng.choice(DATES)
    full = f"{date} {rng.choice(CLOCKS)}"
    ending = rng.random() < 0.5
    lead, stamp = (step, {"stamp": "ending"}) if ending else (timedelta(0), {})

    def wall(moment):
        return moment.astimezone(zone).replace(tzinfo=None)

    def counted(moment):
        day = wall(moment).date()
        return sum(
            other <= moment
            for other in values
            if abs(other - moment) < 26 * HOUR and wall(other).date() == day
        )

    if style == "utc":
        return ["Time (UTC)"], [[f"{t + lead:{full}}", v] for t, v in values.items()], stamp
    if style == "offset":
        return ["when"], [[(t + lead).astimezone(zone).isoformat(), v] for t, v in values.items()], stamp
    if style == "local":
        header = "Interval Ending" if ending else "Local time"
        return [header], [[f"{wall(t) + lead:{full}}", v] for t, v in values.items()], {}
    if style == "true_end":
        return ["Datetime"], [[f"{wall(t + step):{full}}", v] for t, v in values.items()], {"stamp": "ending"}
    if style == "interval":
        return ["MTU"], [[f"{wall(t):{full}} - {wall(t + step):{full}}", v] for t, v in values.items()], {}
    if style == "counted":
        return ["Date", "Hour"], [[f"{wall(t):{date}}", counted(t), v] for t, v in values.items()], {}
    if style == "labelled":
        rows = [
            [
                wall(t).year,
                wall(t).month,
                wall(t).day,
                f"{wall(t).hour + 1:02d}{'X' * t.astimezone(zone).fold}",
                v,
            ]
            for t, v in values.items()
        ]
        return ["Year", "Month", "Day", "HE"], rows, {}
    days = {}
    for moment, value in values.items():
        days.setdefault(f"{wall(moment):{date}}", []).append(value)
    rows = [[day, *each, *[""] * (25 - len(each))] for day, each in days.items()]
    return ["Date", *(f"HE{hour}" for hour in range(1, 26))], rows, {}


def _save(folder, headers, rows, rng):
    above = rng.choice([[], [["System report"], []], [["Exported:", "2025-06-30"], ["Region:", "North"], []]])
    below = rng.choice([[], [[], ["Total", *[""] * (len(headers) - 2), 1.5]], [["Source: the operator"]]])
    headers = [rng.choice([str, str.upper, str.lower])(header) for header in headers]
    table = [*above, headers, *rows, *below]
    if rng.random() < 0.15:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(folder / "series.xlsx")
        return folder / "series.xlsx"
    delimiter = rng.choice(",;\t")
    marks = str.maketrans(",.", ".,") if delimiter != "," and rng.random() < 0.6 else {}
    number = rng.choice(["{:.4f}", "{:,.4f}"])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"])).writerows(
        [number.format(cell).translate(marks) if isinstance(cell, float) else cell for cell in row]
        for row in table
    )
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    path = folder / rng.choice(["series.csv", "series.csv", "series.csv.gz", "series.zip"])
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/series.csv", content)
            archive.writestr("README.txt", "Hourly data")
    else:
        path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    return path
