"""Planned outages: fixed before any simulation, and the same for every mix."""

from dataclasses import dataclass

import numpy as np

from elcc.errors import InputError
from elcc.reliability.calendar import HOURS_IN_WEEK, Calendar
from elcc.reliability.units import Units


@dataclass(frozen=True, eq=False)
class Maintenance:
    """The distinct sets of units on planned outage, and which set holds in each hour."""

    down: np.ndarray  # [set, unit]
    set_of_hour: np.ndarray

    @classmethod
    def of(
        cls, unit: np.ndarray, start: np.ndarray, end: np.ndarray, units: int, hours: int
    ) -> "Maintenance":
        """From outages that run from hour `start` up to hour `end`. They may overlap."""
        edges = np.clip(np.concatenate([start, end]), 0, hours).astype(np.int64)
        order = np.argsort(edges, kind="stable")
        who, change = np.tile(unit, 2)[order].astype(np.int64), np.repeat([1, -1], len(unit))[order]
        breaks = np.unique(np.concatenate([[0, hours], edges]))
        done = np.searchsorted(edges[order], breaks, side="left")
        open_outages = np.zeros(units, dtype=np.int64)
        sets: dict[bytes, int] = {}
        set_of_hour = np.empty(hours, dtype=np.int64)
        for position, first in enumerate(breaks[:-1]):
            now = slice(done[position], done[position + 1])
            np.add.at(open_outages, who[now], change[now])
            set_of_hour[first : breaks[position + 1]] = sets.setdefault(
                (open_outages > 0).tobytes(), len(sets)
            )
        return cls(np.array([np.frombuffer(each, dtype=bool) for each in sets]), set_of_hour)

    def total(self, by_unit: np.ndarray) -> np.ndarray:
        """The hourly sum of a quantity over the units on maintenance."""
        return np.array([by_unit[down].sum() for down in self.down])[self.set_of_hour]


def level_reserve(units: Units, calendar: Calendar, load_mw: np.ndarray) -> np.ndarray:
    """The week, from 0, in which each unit's block starts; -1 for a unit with none.

    Largest unit first, in one block, where the least reserve over the mean weekly peak is greatest.
    """
    weeks = min(52, -(-int(np.diff(calendar.year_starts).min()) // HOURS_IN_WEEK))
    peaks_mw = [
        np.maximum.reduceat(load_mw[:, first:end], np.arange(weeks) * HOURS_IN_WEEK, axis=1).mean(axis=0)
        for first, end in zip(calendar.year_starts[:-1], calendar.year_starts[1:], strict=True)
    ]
    reserve_mw = units.capacity_mw.sum() - np.average(peaks_mw, axis=0, weights=calendar.year_weights)
    first_week = np.full(len(units), -1)
    for unit in np.lexsort((-units.maintenance_weeks, -units.capacity_mw)):
        length = int(np.ceil(units.maintenance_weeks[unit]))
        if length > weeks:
            raise InputError(
                f"A unit has maintenance_weeks = {units.maintenance_weeks[unit]:g}, but a weather year holds "
                f"only {weeks} weeks. Shorten it, or give the dates in inputs.maintenance."
            )
        if length:
            blocks = np.lib.stride_tricks.sliding_window_view(reserve_mw, length)
            week = first_week[unit] = np.lexsort((-blocks.sum(axis=1), -blocks.min(axis=1)))[0]
            reserve_mw[week : week + length] -= units.capacity_mw[unit]
    return first_week


def scheduled(units: Units, calendar: Calendar, load_mw: np.ndarray) -> Maintenance | None:
    """The levelled schedule, repeated in every weather year."""
    unit = np.flatnonzero(units.maintenance_weeks > 0)
    if not len(unit):
        return None
    start = calendar.year_starts[:-1, None] + level_reserve(units, calendar, load_mw)[unit] * HOURS_IN_WEEK
    end = start + np.round(units.maintenance_weeks[unit] * HOURS_IN_WEEK).astype(np.int64)
    end = np.minimum(end, calendar.year_starts[1:, None])
    every_year = np.tile(unit, len(calendar.years))
    return Maintenance.of(every_year, start.ravel(), end.ravel(), len(units), calendar.hours)
