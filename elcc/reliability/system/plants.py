"""The three things that an ELCC resource can be.

Hourly arrays follow the calendar's hours. Those of a `drawn` plant follow the history's instead.
A plant's `zone` is its number in the network. One with none is shared among the zones by their peak load.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from elcc.reliability.system.network import Network


@dataclass(frozen=True, eq=False)
class Variable:
    """Output that no dispatch changes. A single number is perfect capacity."""

    output_mw: np.ndarray | float
    drawn: bool = False
    history_column: int | None = None  # many small units, which lose that column's share of `output_mw`
    zone: int | None = None

    def times(self, factor: float) -> "Variable":
        return replace(self, output_mw=np.multiply(self.output_mw, factor, dtype=float))


@dataclass(frozen=True, eq=False)
class Reservoir:
    """Storage, a hybrid or hydro: a reservoir with an inflow, behind an output limit."""

    power_mw: float
    energy_mwh: float
    limit_mw: float = np.inf
    efficiency: float = 1.0  # round trip, all of it lost on the way in
    grid_charging: bool = True
    inflow_mw: np.ndarray | None = None
    minimum_mw: float = 0.0
    charge_mw: float | None = None  # the most that it takes from the grid; by default, its power
    drawn: bool = False  # a drawn plant has an inflow, and no minimum
    zone: int | None = None
    in_service: np.ndarray | None = None  # by hour: the share of its connection that no dated outage takes

    def times(self, factor: float) -> "Reservoir":
        return replace(
            self,
            power_mw=self.power_mw * factor,
            energy_mwh=self.energy_mwh * factor,
            limit_mw=self.limit_mw * factor if factor else 0.0,
            inflow_mw=None if self.inflow_mw is None else np.multiply(self.inflow_mw, factor, dtype=float),
            minimum_mw=self.minimum_mw * factor,
            charge_mw=self.charge_mw and self.charge_mw * factor,
        )

    @property
    def from_grid_mw(self) -> float:
        """A plant with an inflow shares its battery and its connection with it, and cannot pass either."""
        most_mw = min(self.power_mw, self.limit_mw)
        if self.charge_mw is None or not self.grid_charging:
            return most_mw * self.grid_charging
        return self.charge_mw if self.inflow_mw is None else min(self.charge_mw, most_mw)

    @property
    def hourly_limit_mw(self) -> np.ndarray | float:
        return self.limit_mw if self.in_service is None else self.limit_mw * self.in_service

    @property
    def stores(self) -> bool:
        return self.power_mw > 0 and self.energy_mwh > 0


@dataclass(frozen=True, eq=False)
class DemandResponse:
    """Load that can be shed. `available_mw` is 0 outside its months and hours."""

    available_mw: np.ndarray
    duration_hours: float = np.inf  # a day
    calls_per_year: float = np.inf  # days
    follows_load: bool = False  # `available_mw` is then multiplied by its zone's `load_share`
    zone: int | None = None
    hours_per_year: float = np.inf
    calls_per_day: float = np.inf  # A call is an unbroken run of hours within one day.
    sheds_added_load: bool = False  # What it sheds is no part of its zone's load, which does not cap it.
    before_storage: bool | None = None  # If this is set, it overrules the dispatch rules.

    def times(self, factor: float) -> "DemandResponse":
        return replace(self, available_mw=np.multiply(self.available_mw, factor, dtype=float))


Plant = Variable | Reservoir | DemandResponse
Fleet = Sequence[Plant]


def is_energy_limited(plant: Plant) -> bool:
    """Whether what it can give in an hour depends on the hours before."""
    if isinstance(plant, DemandResponse):
        return bool(np.isfinite(plant.duration_hours) or np.isfinite(plant.calls_per_year)) or has_budget(
            plant
        )
    return isinstance(plant, Reservoir) and plant.stores


def has_budget(plant: Plant) -> bool:
    """Whether it is demand response with so many hours a year, or so many calls a day."""
    if not isinstance(plant, DemandResponse):
        return False
    return bool(np.isfinite(plant.hours_per_year) or np.isfinite(plant.calls_per_day))


def is_drawn(plant: Plant) -> bool:
    return not isinstance(plant, DemandResponse) and plant.drawn


def undrawn(plant: Plant, hours: np.ndarray | slice = slice(None)) -> Plant:
    """A drawn plant as an ordinary one, on these hours of the history."""
    if isinstance(plant, Variable) and plant.drawn:
        return replace(plant, output_mw=np.asarray(plant.output_mw)[hours], drawn=False)
    if isinstance(plant, Reservoir) and plant.drawn:
        return replace(plant, inflow_mw=np.asarray(plant.inflow_mw)[hours], drawn=False)
    return plant


def located(network: Network, fleet: Fleet) -> list[Plant]:
    """With each plant that has no zone shared among them all."""
    if len(network) == 1:
        return [replace(plant, zone=0) for plant in fleet]
    plants: list[Plant] = []
    for plant in fleet:
        if plant.zone is not None:
            plants.append(plant)
            continue
        for zone, share in enumerate(network.peak_share.tolist()):
            if share:
                plants.append(replace(plant.times(share), zone=zone))
    return plants


def direct_output_mw(fleet: Fleet, hours: int, drawn: bool = False) -> np.ndarray:
    """What reaches the load before any dispatch: variable output, and inflows up to their limits.

    It is that of the plants that are not drawn, or else of those that are.
    """
    total_mw = np.zeros(hours)
    for plant in (each for each in fleet if is_drawn(each) == drawn):
        if isinstance(plant, Variable):
            total_mw += plant.output_mw
        elif isinstance(plant, Reservoir) and plant.inflow_mw is not None:
            total_mw += np.minimum(plant.inflow_mw, plant.hourly_limit_mw)
    return total_mw
