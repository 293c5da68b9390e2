"""How much reserve each week of the year has on its worst days, which is what the scheduler goes by.

This is an estimate made before any simulation. It takes a day's risk to fall by a factor of e for every
*step* of MW in its margin (Garver, 1966), so that a week's risk is its worst days' and not its mean's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elcc.reliability.compiled import compiled
from elcc.reliability.dispatch.replay import on_load
from elcc.reliability.system.calendar import HOURS_IN_WEEK, LONGEST_DAY, Calendar
from elcc.reliability.system.plants import DemandResponse, Fleet, Reservoir, direct_output_mw
from elcc.reliability.system.power_system import System

STEPS_IN_A_DEVIATION = 2.5  # This is the slope of a normal curve's tail where shortfalls happen.
LEAST_STEP = 0.002  # of peak load, for a system whose units never fail


class WeeklyReserves(NamedTuple):
    """Row 0 is the whole system. With limits, row `1 + z` is zone `z` with all that it can import."""

    reserve_mw: np.ndarray  # [row, week]
    step_mw: np.ndarray  # by row


def weeks_in(calendar: Calendar) -> int:
    return min(52, -(-int(np.diff(calendar.year_starts).min()) // HOURS_IN_WEEK))


def weekly_reserves(system: System, classes: Sequence[Fleet], load_scale: float | None) -> WeeklyReserves:
    """`classes` has the plants of each class. With no `load_scale`, it is about that which they can serve."""
    areas = [_Area.of(system, system, classes, 0.0)]
    if network := system.network:
        import_mw = np.bincount(
            network.interfaces[0][:, ::-1].ravel(), network.limits_mw.ravel(), len(network)
        )
        for zone, alone in enumerate(system.zones):
            own = [plants for plants in classes if plants[0].zone == zone]
            areas.append(_Area.of(alone, system, own, import_mw[zone]))
    if load_scale is None:
        load_scale = 1.0 + min(area.spare_scale(1.0) for area in areas)
        load_scale = max(0.0, load_scale + min(area.spare_scale(load_scale) for area in areas))
    reserve_mw = np.array([area.by_week_mw(load_scale) for area in areas])
    return WeeklyReserves(reserve_mw, np.array([area.step_mw for area in areas]))


@dataclass(frozen=True)
class _Area:
    """The whole system, or one zone."""

    system: System
    step_mw: float
    supply_mw: np.ndarray  # by hour: all that is expected, but for what reservoirs hold
    give_mw: np.ndarray  # [class of reservoir, hour]
    energy_mwh: np.ndarray  # by class of reservoir

    @classmethod
    def of(cls, system: System, whole: System, classes: Sequence[Fleet], import_mw: float) -> "_Area":
        units = system.independent.units
        variance = (units.capacity_mw**2 * units.forced_outage_rate * (1 - units.forced_outage_rate)).sum()
        variance += (system.load_uncertainty * system.peak_mw) ** 2
        step_mw = np.sqrt(variance) / STEPS_IN_A_DEVIATION + LEAST_STEP * max(
            system.peak_mw, whole.peak_mw / 100
        )
        hours = system.calendar.hours
        fleet = [_as_one(plants) if isinstance(plants[0], Reservoir) else plants for plants in classes]
        plants = [plant for own in fleet for plant in own]
        supply_mw = system.planned_mw - system.mean_outage_mw + import_mw + direct_output_mw(plants, hours)
        supply_mw += _drawn_mw(system, plants, step_mw)
        reservoirs = []
        sheds = []
        for plant in (on_load(each, whole) for each in plants):
            if isinstance(plant, DemandResponse):
                supply_mw += plant.available_mw
                sheds.append(plant)
            elif isinstance(plant, Reservoir):
                reservoirs.append(plant)
        supply_mw -= _beyond_load_mw(whole, sheds)
        give_mw = [
            np.minimum(plant.power_mw, plant.limit_mw - direct_output_mw([plant], hours))
            for plant in reservoirs
        ]
        energy_mwh = np.array([plant.energy_mwh for plant in reservoirs], dtype=float)
        return cls(
            system, float(step_mw), supply_mw, np.reshape(give_mw, (len(reservoirs), hours)), energy_mwh
        )

    def by_day_mw(self, load_scale: float) -> np.ndarray:
        """[scenario, day]"""
        day_starts = self.system.calendar.day_starts
        return np.array(
            [
                _day_margins(self.supply_mw - load_mw * load_scale, day_starts, self.give_mw, self.energy_mwh)
                for load_mw in self.system.load_mw
            ]
        )

    def spare_scale(self, load_scale: float) -> float:
        """About how much the load scale could rise, and leave the worst day one deviation of outages."""
        peak_mw = np.maximum.reduceat(self.system.load_mw, self.system.calendar.day_starts[:-1], axis=1)
        spare_mw = self.by_day_mw(load_scale) - STEPS_IN_A_DEVIATION * self.step_mw
        return float((spare_mw[peak_mw > 0] / peak_mw[peak_mw > 0]).min(initial=np.inf))

    def by_week_mw(self, load_scale: float) -> np.ndarray:
        """The margin of one day a year that would have the same risk as all the week's days."""
        calendar = self.system.calendar
        year = calendar.year_of_day
        weeks = weeks_in(calendar)
        log_risk = np.logaddexp.reduce(-self.by_day_mw(load_scale) / self.step_mw, axis=0)
        log_risk += np.log(calendar.year_weights[year] / len(self.system.load_mw))
        by_week = np.full(weeks, -np.inf)
        # With summer time a week does not start at midnight. A day goes by its middle hour.
        middle = (calendar.day_starts[:-1] + calendar.day_starts[1:]) // 2 - calendar.year_starts[year]
        np.logaddexp.at(by_week, np.minimum(middle // HOURS_IN_WEEK, weeks - 1), log_risk)
        by_week[np.isinf(by_week)] = by_week.max()
        return -self.step_mw * by_week


def _beyond_load_mw(whole: System, sheds: Sequence[DemandResponse]) -> np.ndarray:
    """By hour: the demand response that exceeds its zone's load, and so cannot be shed."""
    beyond_mw = np.zeros(whole.calendar.hours)
    for zone, alone in enumerate(whole.zones if whole.network else [whole]):
        own = [plant for plant in sheds if plant.zone == zone or not whole.network]
        if own:
            claimed_mw = sum(plant.available_mw for plant in own)
            beyond_mw += np.maximum(0.0, claimed_mw - alone.load_mw.mean(axis=0).clip(min=0))
    return beyond_mw


def _as_one(reservoirs: Fleet) -> Fleet:
    """A class as one plant, so that the schedule is the same however its plants are merged."""
    own = [plant for plant in reservoirs if isinstance(plant, Reservoir)]
    inflows = [plant.inflow_mw for plant in own if plant.inflow_mw is not None]
    whole = Reservoir(
        power_mw=sum(plant.power_mw for plant in own),
        energy_mwh=sum(plant.energy_mwh for plant in own),
        limit_mw=sum(plant.limit_mw for plant in own),
        inflow_mw=sum(inflows[1:], inflows[0]) if inflows else None,
        drawn=own[0].drawn,
    )
    return [whole]


def _drawn_mw(system: System, plants: Fleet, step_mw: float) -> np.ndarray | float:
    """By hour: drawn wind and sun less drawn outages, as one figure with the same risk as all the draws."""
    history = system.history
    if history is None:
        return 0.0
    net_mw = direct_output_mw(plants, history.calendar.hours, drawn=True)
    net_mw -= history.share @ system.column_mw.max(axis=0)
    # The bound keeps the mildest days from being rounded to no risk at all.
    risk = np.exp(-np.minimum((net_mw - net_mw.min()) / step_mw, 700))
    return net_mw.min() - step_mw * np.log(history.expected(system.calendar, risk))


@compiled
def _day_margins(
    margin_mw: np.ndarray, day_starts: np.ndarray, give_mw: np.ndarray, energy_mwh: np.ndarray
) -> np.ndarray:
    """By day: the MW that it could lose in every hour, if its reservoirs start full and do not recharge.

    That is the least, over every count of its worst hours, of their mean margin with the reservoirs' help.
    """
    by_day_mw = np.full(len(day_starts) - 1, np.inf)
    order = np.empty(LONGEST_DAY, dtype=np.int64)
    given_mwh = np.empty(len(energy_mwh))
    for day in range(len(by_day_mw)):
        hours = day_starts[day + 1] - day_starts[day]
        for count in range(hours):
            hour = day_starts[day] + count
            place = count
            while place > 0 and margin_mw[order[place - 1]] > margin_mw[hour]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = hour
        margin_mwh = 0.0
        for each in range(len(energy_mwh)):
            given_mwh[each] = 0.0
        for count in range(hours):
            margin_mwh += margin_mw[order[count]]
            helped_mwh = margin_mwh
            for each in range(len(energy_mwh)):
                given_mwh[each] += give_mw[each, order[count]]
                helped_mwh += min(given_mwh[each], energy_mwh[each])
            by_day_mw[day] = min(by_day_mw[day], helped_mwh / (count + 1))
    return by_day_mw
