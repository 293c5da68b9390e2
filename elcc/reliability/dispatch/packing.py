"""A fleet as the plain arrays that the compiled dispatcher reads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elcc.reliability.compiled import inlined
from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.plants import DemandResponse, Fleet, Reservoir, has_budget
from elcc.reliability.system.power_system import DispatchRules

UNLIMITED = 1e6  # hours a day, or calls a year


class Packed(NamedTuple):
    """Reservoirs in dispatch order, then demand response.

    A *state* is a column: each reservoir's MWh, each demand-response class's hours left today, then
    its calls left at the start of the day. More is better in every row. If any class has a budget, the rows
    of `budgets.py` stand between the hours and the calls.
    """

    power_mw: np.ndarray
    energy_mwh: np.ndarray
    limit_mw: np.ndarray
    efficiency: np.ndarray
    from_grid_mw: np.ndarray
    minimum_mw: np.ndarray
    inflow_row: np.ndarray  # -1 for none
    inflow_mw: np.ndarray  # [row, hour]
    drawn: np.ndarray  # whether its row is instead one of `drawn_mw`
    drawn_mw: np.ndarray  # [row, source hour]
    service_row: np.ndarray  # -1 for a reservoir with no dated outage
    in_service: np.ndarray  # [row, hour]
    levels: bool  # whether the reservoirs level their hours left, or else answer tier by tier
    longest_hours: float  # no level is higher
    tiers: np.ndarray  # where each run of equal durations starts, and the end of the last
    shed_mw: np.ndarray  # [class, hour]
    shed_hours: np.ndarray
    follows_load: np.ndarray
    load_share: np.ndarray  # [zone, scenario, hour], if any class follows it
    sheds_early: np.ndarray  # by class: whether it answers before the reservoirs
    early_shedders: int
    has_budgets: bool
    is_muted: np.ndarray  # by class: it spends its hours but gives nothing. See `budgets.at_their_worst`.
    sheds_added_load: np.ndarray
    ends_day: np.ndarray  # by hour
    full: np.ndarray  # the best state
    initial: np.ndarray  # the state in which a weather year starts

    # Compiled code cannot read these.
    @property
    def call_rows(self) -> slice:
        """The rows of a state that hold the calls left."""
        return slice(len(self.full) - len(self.shed_hours), None)

    @property
    def calls_a_year(self) -> np.ndarray:
        return self.full[self.call_rows]


def dispatch_order(fleet: Fleet, rules: DispatchRules) -> list[int]:
    """The positions of the fleet's reservoirs, in the order in which they answer."""
    sign = 1 if rules.order == "shortest_first" else -1
    durations = {
        position: sign * plant.energy_mwh / plant.power_mw
        for position, plant in enumerate(fleet)
        if isinstance(plant, Reservoir) and plant.stores
    }
    return sorted(durations, key=durations.__getitem__)


def pack(
    fleet: Fleet,
    calendar: Calendar,
    rules: DispatchRules,
    load_share: np.ndarray | None = None,
    by_source: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Packed:
    """`by_source` extends a drawn inflow to the source hours of `PackedDays`."""
    ordered = (fleet[position] for position in dispatch_order(fleet, rules))
    reservoirs = [plant for plant in ordered if isinstance(plant, Reservoir)]
    shedders = [plant for plant in fleet if isinstance(plant, DemandResponse)]

    def column(name: str) -> np.ndarray:
        return np.array([getattr(plant, name) for plant in reservoirs], dtype=float)

    def hourly(rows: list[np.ndarray]) -> np.ndarray:
        return np.array(rows, dtype=float).reshape(len(rows), calendar.hours)

    power_mw = column("power_mw")
    energy_mwh = column("energy_mwh")
    duration_hours = energy_mwh / power_mw
    differs = np.flatnonzero(~np.isclose(duration_hours[1:], duration_hours[:-1], rtol=1e-9, atol=0)) + 1
    drawn = column("drawn") > 0
    flows = np.array([plant.inflow_mw is not None for plant in reservoirs], dtype=bool) & ~drawn
    inflows = [(plant.drawn, plant.inflow_mw) for plant in reservoirs if plant.inflow_mw is not None]
    drawn_mw = [by_source(mw) for is_drawn, mw in inflows if is_drawn]
    shed_hours = np.array([min(plant.duration_hours, UNLIMITED) for plant in shedders], dtype=float)
    calls = np.floor([min(plant.calls_per_year, UNLIMITED) for plant in shedders])
    sheds_early = np.array([rules.sheds_early(plant) for plant in shedders], dtype=bool)
    budgets = np.empty(0)
    if any(map(has_budget, shedders)):
        hours_a_year = [min(plant.hours_per_year, UNLIMITED) for plant in shedders]
        calls_a_day = [min(plant.calls_per_day, UNLIMITED) for plant in shedders]
        budgets = np.concatenate([hours_a_year, np.floor(calls_a_day), np.zeros(len(shedders))])
    ends_day = np.zeros(calendar.hours, dtype=bool)
    ends_day[calendar.day_starts[1:] - 1] = True
    return Packed(
        power_mw=power_mw,
        energy_mwh=energy_mwh,
        limit_mw=column("limit_mw"),
        efficiency=column("efficiency"),
        from_grid_mw=column("from_grid_mw"),
        minimum_mw=column("minimum_mw"),
        inflow_row=np.maximum(_rows_of(flows), _rows_of(drawn)),
        inflow_mw=hourly([mw for is_drawn, mw in inflows if not is_drawn]),
        drawn=drawn,
        drawn_mw=np.array(drawn_mw, dtype=float) if drawn_mw else np.empty((0, 0)),
        service_row=_rows_of(np.array([plant.in_service is not None for plant in reservoirs], dtype=bool)),
        in_service=hourly([plant.in_service for plant in reservoirs if plant.in_service is not None]),
        levels=rules.order == "level" and len(reservoirs) > 1,
        longest_hours=float(duration_hours.max(initial=0.0)),
        tiers=np.unique(np.concatenate([[0], differs, [len(reservoirs)]])).astype(np.int64),
        shed_mw=hourly([plant.available_mw for plant in shedders]),
        shed_hours=shed_hours,
        follows_load=np.array([plant.follows_load for plant in shedders], dtype=bool),
        load_share=np.empty((0, 0, 0)) if load_share is None else load_share,
        sheds_early=sheds_early,
        early_shedders=int(sheds_early.sum()),
        has_budgets=len(budgets) > 0,
        is_muted=np.zeros(len(shedders), dtype=bool),
        sheds_added_load=np.array([plant.sheds_added_load for plant in shedders], dtype=bool),
        ends_day=ends_day,
        full=np.concatenate([energy_mwh, shed_hours, budgets, calls]),
        initial=np.concatenate([energy_mwh * rules.starting_charge, shed_hours, budgets, calls]),
    )


def _rows_of(marked: np.ndarray) -> np.ndarray:
    """Numbers those that are marked from 0, and gives the others -1."""
    return np.where(marked, np.cumsum(marked) - 1, -1)


@inlined
def varies_by_hour(plants: Packed) -> bool:
    """Whether what any reservoir may take or give depends on the hour."""
    return len(plants.inflow_mw) + len(plants.drawn_mw) + len(plants.in_service) > 0


@inlined
def share_in_service(plants: Packed, each: int, hour: int) -> float:
    row = plants.service_row[each]
    return 1.0 if row < 0 else plants.in_service[row, hour]
