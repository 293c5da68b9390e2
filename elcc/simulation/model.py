"""From a study's tables to what a worker needs in order to simulate: arrays, and no names of files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import Mix
from elcc.accreditation.subject import perfect_in, subjects
from elcc.config.study import Study
from elcc.data_contracts.study_data import InputTables
from elcc.reliability.engine import Engine, is_exact, make_engine
from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.plants import DemandResponse, Fleet, Plant, Variable, has_budget
from elcc.reliability.system.power_system import System, Target
from elcc.reliability.system.units import INDEPENDENT
from elcc.simulation.dated_outages import of_resources
from elcc.simulation.history import drawn_calendar
from elcc.simulation.network import zone_names
from elcc.simulation.system import build_calendar, build_system, units_in_service
from elcc.words import counted, megawatts

NEARBY_TARGETS = (0.9, 0.95, 1.05, 1.1)  # multiples of the target
FREE_FLOWS = "No flow could reach the limits between the zones, so they are simulated as one region."


@dataclass(frozen=True, eq=False)
class Unmerged:
    """Merging plants moves the worth of one more MW of their class far more than it moves the rest.

    So a class's own MW may be merged while its increments are not.
    """

    plants: Mapping[str, Fleet] = field(default_factory=dict)  # one MW of each class for which that is so
    increment_mw: float = 0.0


@dataclass(frozen=True, eq=False)
class Model:
    system: System
    target: Target
    plants: Mapping[str, Fleet]  # one MW of each class, and of perfect capacity in each zone
    mix: Mix
    unit_type: np.ndarray  # in the order of `system.units`
    exact: bool
    seed: int
    memory_mb: float
    notes: tuple[str, ...] = ()  # what was left out or merged in building it
    standing: Fleet = ()  # plants that are there whatever the mix, as the units are
    unmerged: Unmerged = Unmerged()

    def fleet(self, mix: Mix) -> list[Plant]:
        """MW beyond a class's own are an increment. So is a First-In increment, which is alone in its mix."""
        present = sorted((name, mw) for name, mw in mix.items() if mw)
        fleet = []
        for name, mw in present:
            merged_mw = mw
            if name in self.unmerged.plants:
                is_first_in = present == [(name, self.unmerged.increment_mw)]
                merged_mw = 0.0 if is_first_in else min(mw, self.mix.get(name, 0.0))
            if merged_mw:
                fleet += [plant.times(merged_mw) for plant in self.plants[name]]
            fleet += self.increment(name, mw - merged_mw)
        return fleet

    def increment(self, name: str, mw: float) -> list[Plant]:
        if not mw:
            return []
        return [plant.times(mw) for plant in self.unmerged.plants.get(name) or self.plants[name]]

    def engine(self, samples: int) -> Engine:
        # Every mix must meet the same draws, so one plant with a budget chooses the engine for all.
        has_budgets = any(
            has_budget(plant) for fleet in (*self.plants.values(), self.standing) for plant in fleet
        )
        return _engine(
            self.system, self.target, self.seed, 0 if self.exact else samples, self.memory_mb, has_budgets
        )

    def unit_type_plants(self, name: str) -> list[Variable]:
        """One MW of many small units of a type: its expected availability, or its history's, hour by hour.

        Maintenance that the scheduler placed does not count against it.
        """
        system = self.system
        units = system.units
        service = system.credited or system.in_service
        whole_mw = self.most_present_mw(name)
        plants = []
        for column in np.unique(units.history_column[self.unit_type == name]).tolist():
            chosen = (self.unit_type == name) & (units.history_column == column)
            available_mw = service.total(units.capacity_mw * chosen) - system.expected_outage_mw(
                chosen, service
            )
            plant = Variable(available_mw / whole_mw, zone=int(units.zone[chosen][0]))
            plants.append(plant if column == INDEPENDENT else replace(plant, history_column=column))
        return plants

    def most_present_mw(self, unit_type: str) -> float:
        """The most capacity of a type that is there at once. An increment of it is a slice of so many MW.

        A unit and the one that replaces it then count once, and a unit that is away all year not at all.
        """
        service = self.system.credited or self.system.in_service
        capacity_mw = self.system.units.capacity_mw * (self.unit_type == unit_type)
        is_present = service.share[np.unique(service.set_of_hour[self.system.in_season])] > 0
        return float((is_present @ capacity_mw).max() or capacity_mw.sum())

    def most_output_mw(self, plants: Fleet) -> float:
        """The most that these plants could give in any hour."""
        total_mw = 0.0
        for plant in plants:
            most_mw = self.system.most_output_mw(plant)
            if isinstance(plant, Variable):
                # This figure is filed, and must not give away an hour of a confidential profile.
                most_mw = max(0.0, np.ceil(most_mw * 100 - 1e-4) / 100)
            total_mw += most_mw
        return total_mw

    def with_limits_lifted(self) -> "Model":
        network = self.system.network
        assert network is not None
        # Demand response still goes by its own zone's load.
        sheds = any(isinstance(own[0], DemandResponse) for own in self.plants.values())
        return replace(self, system=replace(self.system, network=network.unlimited() if sheds else None))


# A worker draws the outages once, and keeps them from job to job.
_engine = lru_cache(maxsize=1)(make_engine)


def build_portfolio(
    study: Study, inputs: InputTables, most_reservoirs: int | None = None, calendar: Calendar | None = None
) -> Portfolio:
    calendar = calendar or build_calendar(study, inputs)
    as_class = study.simulation.pooling == "class"
    tables = inputs.classes, inputs.resources, inputs.production
    return Portfolio(
        *tables,
        calendar,
        as_class,
        most_reservoirs,
        drawn_calendar(study, inputs),
        zone_names(inputs),
        of_resources(inputs, calendar),
    )


def build_model(
    study: Study, inputs: InputTables, portfolio: Portfolio | None = None, years: Sequence[int] = ()
) -> Model:
    """Unless given a portfolio that does, it merges no plants inexactly. `years` is as for `build_system`."""
    portfolio = portfolio or build_portfolio(study, inputs)
    system = build_system(study, inputs, portfolio, years)
    plants: dict[str, Fleet] = dict(portfolio.class_plants)
    plants |= {perfect_in(name): [Variable(1.0, zone=zone)] for zone, name in enumerate(portfolio.zones)}
    fleet = [plant for own in plants.values() for plant in own]
    units = units_in_service(study, inputs.units, years)
    metrics = study.reliability.metric, study.accreditation.marginal_metric
    return Model(
        system=system,
        target=_target(study, system),
        plants=plants,
        mix=portfolio.mix,
        unit_type=subjects(units, "type").to_numpy(dtype=str)[system.units.row],
        exact=all(is_exact(system, fleet, each, study.simulation.engine) for each in metrics),
        seed=study.simulation.seed,
        memory_mb=study.simulation.memory_mb,
        notes=(
            *_left_out(study, inputs.units[~inputs.units["unit"].isin(units["unit"])]),
            *_calendar_year(study, inputs.units),
            *([FREE_FLOWS] if portfolio.zones and not system.network else []),
        ),
    )


def _target(study: Study, system: System) -> Target:
    """Counts of short days and hours move in steps, unless every outage is a unit's own."""
    target = Target(study.reliability.metric, study.reliability.target)
    if target.counted != "eue" and (system.history or not system.is_random):
        return replace(target, nearby=NEARBY_TARGETS)
    return target


def _left_out(study: Study, units: pd.DataFrame) -> tuple[str, ...]:
    size = "" if study.filing.withholds("units") else f", of {megawatts(units['capacity_mw'].sum())}"
    note = (
        f"Left out, since online_date or retirement_date puts them outside the whole delivery year: "
        f"{counted(len(units), 'unit')}{size}."
    )
    return (note,) if len(units) else ()


def _calendar_year(study: Study, units: pd.DataFrame) -> tuple[str, ...]:
    """A label such as 2030/31 suggests a year that does not start in January."""
    dates = units[["online_date", "retirement_date"]]
    matters = any(dates[name].dt.year.between(study.year, study.year + 1).any() for name in dates)
    if not matters or str(study.delivery_year).isdigit() or study.year_start != "01-01":
        return ()
    return (
        f"Units' dates are set against the calendar year {study.year}. If the delivery year "
        f'{study.delivery_year} starts later, say when: year_start = "06-01".',
    )
