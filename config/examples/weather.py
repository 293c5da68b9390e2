"""Synthetic weather at about 40 degrees north, and the load, wind, sun and river flow that follow it.

Heat waves are clear and still, and cold snaps arrive on the wind. Nothing here is fitted to a real record.
"""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
import pandas as pd

Shape = Literal["onshore", "offshore", "fixed", "tracking", "river", "steady"]
TIMEZONE = "America/New_York"
_SOLAR_NOON_UTC = 17.2
_LATITUDE = np.radians(40.0)
_LOCAL_FIELDS = 12
# Load on a mild working day, by local hour beginning, over its daily high.
_MILD_DAY = np.array([76, 73, 72, 72, 74, 80, 89, 95, 97, 99, 100, 100,
                      100, 100, 99, 99, 98, 98, 98, 97, 96, 93, 87, 81]) / 100  # fmt: skip


@dataclass(frozen=True)
class Weather:
    """Hours run along the last axis. `clear`, `windy`, `wet` and `local` are standard normal anomalies."""

    timestamps: pd.DatetimeIndex
    temperature_c: np.ndarray
    clear: np.ndarray
    windy: np.ndarray
    wet: np.ndarray
    local: np.ndarray

    def during(self, hours: slice) -> "Weather":
        arrays = (getattr(self, field.name)[..., hours] for field in fields(self)[1:])
        return Weather(self.timestamps[hours], *arrays)


def hours_between(first_day: str, end_day: str, timezone: str = TIMEZONE) -> pd.DatetimeIndex:
    """UTC stamps from local midnight on `first_day` up to local midnight on `end_day`."""
    start, end = (pd.Timestamp(day, tz=timezone).tz_convert("UTC") for day in (first_day, end_day))
    return pd.date_range(start, end, freq="h", inclusive="left", name="timestamp")


def draw_weather(timestamps: pd.DatetimeIndex, rng: np.random.Generator) -> Weather:
    hours = len(timestamps)
    winter = _winter(timestamps)
    warm = np.tanh(_anomaly(rng, hours, 70) / 3.5) * 3.5
    summer_heat = warm * (1 - winter) - 0.5 * warm * winter
    front = warm - _smooth(warm, 36)
    clear = 0.55 * summer_heat + 0.85 * _anomaly(rng, hours, 30)
    windy = -0.45 * warm * (1 - winter) - 0.6 * front * winter + 0.9 * _anomaly(rng, hours, 22)
    afternoon = np.cos(2 * np.pi * (_solar_hour(timestamps) - 15) / 24)
    temperature_c = 25 - 24 * winter + (2.4 + 2.6 * winter) * warm + (4.8 - 1.5 * winter) * afternoon
    local = np.array([_anomaly(rng, hours, 14) for _ in range(_LOCAL_FIELDS)], dtype=np.float32)
    return Weather(timestamps, temperature_c, clear, windy, _anomaly(rng, hours, 400), local)


def load_mw(weather: Weather, rng: np.random.Generator, peak_mw: float, heating: float) -> np.ndarray:
    """One load scenario, near `peak_mw` on a very hot day. At `heating` 1, a very cold day comes close."""
    clock = weather.timestamps.tz_convert(TIMEZONE)
    felt_c = _smooth(weather.temperature_c, 1.5)
    activity = _MILD_DAY[clock.hour] * np.where(clock.day_of_week >= 5, 0.94, 1.0)
    cooling = 0.0245 * np.logaddexp(0, (felt_c - 18) / 2) * 2
    heat = 0.0135 * heating * np.logaddexp(0, (12 - felt_c) / 2) * 2
    noise = 1 + 0.012 * _anomaly(rng, len(clock), 30)
    return peak_mw * activity * (0.60 + cooling + heat) * noise


def output_per_mw(weather: Weather, shape: Shape, sites: int, seed: int) -> np.ndarray:
    """Output from 0 to 1, as float32 [site, hour]. A seed gives the same sites in any stretch of weather."""
    rng = np.random.default_rng(seed)
    blend = rng.normal(size=(sites, _LOCAL_FIELDS))
    local = (blend / np.linalg.norm(blend, axis=1, keepdims=True)).astype(np.float32) @ weather.local
    quality = rng.uniform(-1, 1, (sites, 1)).astype(np.float32)
    winter = _winter(weather.timestamps)
    night = np.cos(2 * np.pi * _solar_hour(weather.timestamps) / 24)
    if shape in ("fixed", "tracking"):
        sky = _logistic(1.5 - 0.8 * winter + 1.05 * weather.clear, 0.5 * local + 0.3 * quality)
        return (0.12 + 0.88 * sky) * _clear_sky(weather.timestamps, shape, rng.uniform(-0.5, 0.5, sites))
    regional = {
        "onshore": -1.55 + 1.25 * winter + 0.25 * night + 1.05 * weather.windy,
        "offshore": -0.9 + 1.3 * winter - 0.1 * night + 1.15 * weather.windy,
        "river": -0.6 + 0.8 * _season(weather.timestamps, peak_day=100) + 0.45 * weather.wet,
        "steady": 0.9 + 0.1 * weather.wet,
    }[shape]
    spread = 0.6 if shape in ("onshore", "offshore") else 0.08
    return _logistic(regional, spread * local + 0.3 * quality)


def _clear_sky(timestamps: pd.DatetimeIndex, shape: Shape, hours_west: np.ndarray) -> np.ndarray:
    declination = (np.radians(23.44) * _season(timestamps, peak_day=172)).astype(np.float32)
    solar_hour = _solar_hour(timestamps).astype(np.float32) - hours_west[:, None].astype(np.float32)
    hour_angle = (solar_hour - 12) * np.float32(np.pi / 12)
    facing = np.cos(declination) * np.cos(hour_angle)
    height = np.float32(np.sin(_LATITUDE)) * np.sin(declination) + np.float32(np.cos(_LATITUDE)) * facing
    if shape == "tracking":
        on_panel = np.hypot(height, np.cos(declination) * np.sin(hour_angle))
    else:
        on_panel = 0.5 * (height + np.maximum(facing, 0))
    return np.maximum(on_panel, 0) * np.tanh(3.5 * np.maximum(height, 0))


def _logistic(regional: np.ndarray, by_site: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-(by_site + regional.astype(np.float32))))


def _smooth(series: np.ndarray, memory_hours: float) -> np.ndarray:
    return pd.Series(series).ewm(alpha=1 / memory_hours, adjust=False).mean().to_numpy()


def _anomaly(rng: np.random.Generator, hours: int, memory_hours: float) -> np.ndarray:
    shocks = rng.normal(size=hours)
    shocks[1:] *= np.sqrt(2 * memory_hours - 1)
    return _smooth(_smooth(shocks, memory_hours), 3)


def _solar_hour(timestamps: pd.DatetimeIndex) -> np.ndarray:
    return timestamps.hour.to_numpy() + 0.5 + 12 - _SOLAR_NOON_UTC


def _season(timestamps: pd.DatetimeIndex, peak_day: int) -> np.ndarray:
    return np.cos(2 * np.pi * (timestamps.day_of_year.to_numpy() - peak_day) / 365.25)


def _winter(timestamps: pd.DatetimeIndex) -> np.ndarray:
    """1 in late January, 0 in late July."""
    return (1 + _season(timestamps, peak_day=22)) / 2
