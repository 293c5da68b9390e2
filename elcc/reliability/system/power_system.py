"""Everything that stays the same from one mix to the next."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.history import History
from elcc.reliability.system.in_service import InService, Maintenance
from elcc.reliability.system.network import Network
from elcc.reliability.system.plants import DemandResponse, Plant, Variable, is_energy_limited
from elcc.reliability.system.units import FLAT, INDEPENDENT, Units
from elcc.reliability.system.weightings import Weightings

SHORT_MW = 1e-6  # an hour is short if more than this is unserved
COUNTED = ("lole", "lole_peak", "lolh", "lolev", "eue")
METRICS = (*COUNTED, "neue")


class OperatingPoint(NamedTuple):
    """A *setting* at which the system is simulated."""

    load_scale: float
    perfect_mw: float


@dataclass(frozen=True)
class Target:
    metric: str = "lole"
    value: float = 0.1
    nearby: tuple[float, ...] = ()  # multiples of it at which to answer too, where risk moves in steps

    @property
    def counted(self) -> str:
        """The metric that an engine adds up for it."""
        return "eue" if self.metric == "neue" else self.metric

    def allowed(self, system: "System", load_scale: np.ndarray | float, weights: np.ndarray) -> np.ndarray:
        """How much of that it allows, by load scale and then by row of year weights."""
        energy_mwh = system.energy_mwh(load_scale, weights)
        return self.value * (energy_mwh if self.metric == "neue" else np.ones_like(energy_mwh))


@dataclass(frozen=True)
class DispatchRules:
    """The settings under `[dispatch]`."""

    order: Literal["level", "longest_first", "shortest_first"] = "level"
    starting_charge: float = 1.0
    demand_response: Literal["auto", "last", "first"] = "auto"

    def sheds_early(self, plant: DemandResponse) -> bool:
        """Whether it answers before the reservoirs. One with no limits saves nothing by waiting."""
        if plant.before_storage is not None:
            return plant.before_storage
        if self.demand_response == "auto":
            return self.order == "level" and not is_energy_limited(plant)
        return self.demand_response == "first"


@dataclass(frozen=True, eq=False)
class LoadCases:
    """Every pairing of a load scenario with a step of load uncertainty."""

    scenario: np.ndarray
    multiplier: np.ndarray
    weight: np.ndarray  # sum to 1
    step_weight: np.ndarray


@dataclass(frozen=True, eq=False)
class System:
    calendar: Calendar
    load_mw: np.ndarray  # [scenario, hour]
    units: Units
    load_uncertainty: float = 0.0
    imports_mw: np.ndarray | float = 0.0
    temperature_c: np.ndarray | None = None  # by hour, or [climate, hour] if the zones differ
    schedule: InService | None = None  # if any unit is ever at other than its capacity
    dispatch: DispatchRules = DispatchRules()
    history: History | None = None
    months: tuple[int, ...] = ()  # if shortfalls count only in these
    network: Network | None = None  # if limits between zones may bind; load and imports are its totals
    other_months_scale: float = 0.0  # if above 0, the other months keep this load scale: see `held_scale`
    maintenance: Maintenance | None = None  # what `schedule` has taken out
    credited: InService | None = None  # as `schedule`, but for maintenance that the scheduler placed

    def __post_init__(self) -> None:
        # pandas lends read-only arrays, for which Numba would compile every loop again.
        object.__setattr__(self, "load_mw", np.require(self.load_mw, float, ["C", "W"]))

    def weightings(self, leave_out: bool) -> Weightings:
        return Weightings.of(self.calendar, self.history.calendar if self.history else None, leave_out)

    @cached_property
    def in_season(self) -> np.ndarray:
        """By hour."""
        return np.isin(self.calendar.month, self.months or range(1, 13))

    @cached_property
    def held_scale(self) -> np.ndarray:
        """By hour: 0, or a load scale that no search changes. No search adds perfect MW to such an hour."""
        return np.where(self.in_season, 0.0, self.other_months_scale)

    @cached_property
    def counts(self) -> np.ndarray:
        """[scenario, day]: whether a shortfall then is counted."""
        days = np.tile(self.in_season[self.calendar.day_starts[:-1]], (len(self.load_mw), 1))
        return days & ~self.history.emptied[self.history.pool_of] if self.history else days

    @cached_property
    def independent(self) -> "System":
        """With only the units that fail on their own."""
        if self.history is None:
            return self
        chosen = self.units.history_column == INDEPENDENT
        sets, set_of = np.unique(self.in_service.share[:, chosen], axis=0, return_inverse=True)
        schedule = InService(sets, set_of.ravel()[self.in_service.set_of_hour])
        return replace(self, units=self.units.only(chosen), schedule=schedule, history=None)

    @cached_property
    def zones(self) -> list["System"]:
        """Each zone of the network as if it stood alone."""
        assert self.network is not None
        network = self.network
        service = self.in_service
        return [
            replace(
                self,
                load_mw=network.load_mw[zone],
                imports_mw=network.imports_mw[zone],
                units=self.units.only(self.units.zone == zone),
                schedule=InService(service.share[:, self.units.zone == zone], service.set_of_hour),
                network=None,
            )
            for zone in range(len(network))
        ]

    @cached_property
    def column_mw(self) -> np.ndarray:
        """[set in service, column of the history]: the MW that its shares are shares of."""
        assert self.history is not None
        columns = self.history.share.shape[1]
        units = self.units
        by_set = (units.capacity_mw * share for share in self.in_service.share)
        return np.array(
            [np.bincount(units.history_column + 1, mw, 1 + columns)[1:] for mw in by_set], dtype=float
        )

    @property
    def is_random(self) -> bool:
        lines_fail = self.network is not None and self.network.lines.forced_outage_rate.any()
        return bool(self.mean_outage_mw.any() or (self.history and not self.history.in_order) or lines_fail)

    @cached_property
    def load_share(self) -> np.ndarray:
        """[zone, scenario, hour]: each zone's load over its median annual peak. One region is zone 0."""
        load_mw = self.network.load_mw if self.network else self.load_mw[None]
        peaks_mw = np.maximum.reduceat(load_mw, self.calendar.year_starts[:-1], axis=2)
        median_mw = np.median(peaks_mw, axis=(1, 2), keepdims=True)
        return np.divide(load_mw.clip(min=0), median_mw, out=np.zeros(load_mw.shape), where=median_mw > 0)

    def load_share_of(self, plant: DemandResponse) -> np.ndarray:
        """[scenario, hour], or 1 for all: what its `available_mw` is multiplied by."""
        if not plant.follows_load:
            return np.ones((1, 1))
        return self.load_share[(plant.zone or 0) if self.network else 0]

    def most_output_mw(self, plant: Plant) -> float:
        """The most that it could give in any one hour."""
        if isinstance(plant, DemandResponse):
            return float((plant.available_mw * self.load_share_of(plant)).max())
        if isinstance(plant, Variable):
            return float(np.max(plant.output_mw))
        inflow_mw = 0.0 if plant.inflow_mw is None else float(plant.inflow_mw.max())
        battery_mw = plant.power_mw if plant.stores else 0.0
        return min(float(np.max(plant.hourly_limit_mw)), inflow_mw + battery_mw)

    @cached_property
    def load_cases(self) -> LoadCases:
        steps = np.arange(-3, 4) if self.load_uncertainty else np.zeros(1)
        weights = np.diff([0.0, *(NormalDist().cdf(step + 0.5) for step in steps[:-1]), 1.0])
        scenarios = len(self.load_mw)
        return LoadCases(
            scenario=np.repeat(np.arange(scenarios), len(steps)),
            multiplier=np.tile(1 + steps * self.load_uncertainty, scenarios),
            weight=np.tile(weights / scenarios, scenarios),
            step_weight=np.tile(weights, scenarios),
        )

    @cached_property
    def peak_mw(self) -> float:
        """The highest load of the record, unscaled."""
        return float(self.load_mw.max())

    @cached_property
    def highest_load_mw(self) -> np.ndarray:
        """Hourly, over the scenarios, unscaled, and at least 0."""
        return self.load_mw.max(axis=0).clip(min=0)

    @cached_property
    def negative_load_mw(self) -> np.ndarray:
        """Hourly: how far below 0 any load case goes, unscaled."""
        return -self.load_mw.min(axis=0).clip(max=0) * self.load_cases.multiplier.max()

    def energy_mwh(self, load_scale: np.ndarray | float, weights: np.ndarray) -> np.ndarray:
        """The load's energy in a year, by load scale and then by row of year weights."""
        return np.multiply.outer(np.maximum(load_scale, 1e-9), (weights * self._yearly_mwh).sum(axis=-1))

    @cached_property
    def _yearly_mwh(self) -> np.ndarray:
        return np.add.reduceat(self.load_mw.clip(min=0).mean(axis=0), self.calendar.year_starts[:-1])

    @cached_property
    def in_service(self) -> InService:
        return self.schedule or InService.whole(len(self.units), self.calendar.hours)

    @cached_property
    def most_mw(self) -> np.ndarray:
        """By unit: its capacity, or its highest seasonal rating if that is more."""
        return self.units.capacity_mw * self.in_service.share.max(axis=0, initial=1.0)

    @cached_property
    def median_peak_mw(self) -> float:
        """The median, over weather years and scenarios, of the annual peak, unscaled."""
        return float(np.median(np.maximum.reduceat(self.load_mw, self.calendar.year_starts[:-1], axis=1)))

    @cached_property
    def planned_mw(self) -> np.ndarray:
        """Hourly supply if no unit fails: the units in service, and imports."""
        return self.in_service.total(self.units.capacity_mw) + self.imports_mw

    @cached_property
    def curve_rates(self) -> np.ndarray:
        """[curve, hour]"""
        if self.temperature_c is None:
            if self.units.curves:
                raise ValueError("Outage curves need a temperature for every hour.")
            return np.empty((0, self.calendar.hours))
        rates = [curve.at(np.atleast_2d(self.temperature_c)[curve.climate]) for curve in self.units.curves]
        return np.reshape(rates, (len(rates), self.calendar.hours))

    @cached_property
    def mean_outage_mw(self) -> np.ndarray:
        """Hourly expected MW on forced outage, of the units that fail on their own."""
        return self.expected_outage_mw(np.ones(len(self.units), dtype=bool))

    @cached_property
    def outage_spread_mw(self) -> float:
        """About one standard deviation of the MW on outage: the size of a step in any search."""
        units = self.independent.units
        variance = np.sum(units.capacity_mw**2 * units.forced_outage_rate * (1 - units.forced_outage_rate))
        if self.history:
            variance += np.var((self.history.share * self.column_mw.max(axis=0)).sum(axis=1))
        return float(np.sqrt(variance) + self.peak_mw / 1000)

    @property
    def unit_traits(self) -> np.ndarray:
        """A row for each unit, equal for units that differ in nothing but their draws."""
        unalike = ("curves", "stream", "row", "maintenance_weeks")  # the schedule stands for the weeks
        columns = [value for name, value in vars(self.units).items() if name not in unalike]
        return np.column_stack([*columns, *self.in_service.share])

    def expected_outage_mw(self, chosen: np.ndarray, service: InService | None = None) -> np.ndarray:
        """Hourly expected MW on forced outage, of those of the chosen units that fail on their own."""
        units = self.units
        total = (service or self.in_service).total
        chosen = chosen & (units.history_column == INDEPENDENT)
        flat_mw = units.capacity_mw * units.forced_outage_rate * (units.curve == FLAT)
        outage_mw = np.zeros(self.calendar.hours)
        outage_mw += total(chosen * (flat_mw + units.derated_mw * units.derated_rate))
        for curve, rate in enumerate(self.curve_rates):
            outage_mw += rate * total(chosen * units.capacity_mw * (units.curve == curve))
        return outage_mw

    @cached_property
    def grid_mw(self) -> float | None:
        """The largest step of which every unit's MW are a multiple, if there is one."""
        sizes_mw = np.unique(
            np.append(*(self.in_service.share * mw for mw in (self.units.capacity_mw, self.units.derated_mw)))
        )
        for decimals in range(7):
            scaled = sizes_mw * 10**decimals
            if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
                return max(int(np.gcd.reduce(np.round(scaled).astype(np.int64))), 1) / 10**decimals
        return None
