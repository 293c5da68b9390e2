"""Counts a sample's calls of demand response without dispatching any reservoir.

A class that answers before the reservoirs is called whenever an open hour lacks power. All that reservoirs
add before then is their minimum releases. So its calls lie between a count with none of those, and one with
all. The two are mostly the same, and cost far less than simulating the year so far.
"""

import numpy as np

from elcc.reliability.compiled import compiled
from elcc.reliability.dispatch.hours import LANES
from elcc.reliability.dispatch.packing import UNLIMITED, Packed
from elcc.reliability.dispatch.windows import HOURS_AT_ONCE, Items, Supply, Windows, fill_margins, lanes_from
from elcc.reliability.system.power_system import SHORT_MW


def are_counted(plants: Packed) -> np.ndarray:
    """Marks the classes that have a limit of calls, and answer before the reservoirs."""
    return plants.sheds_early & (plants.calls_a_year < UNLIMITED)


def are_all_counted(plants: Packed) -> bool:
    """Whether every class with a limit of calls answers before the reservoirs."""
    return bool((plants.sheds_early | (plants.calls_a_year >= UNLIMITED)).all())


def most_released_mw(plants: Packed) -> np.ndarray:
    """Hourly: the minimum releases that no inflow covers."""
    total_mw = np.zeros(len(plants.ends_day))
    for each in np.flatnonzero(plants.minimum_mw > 0):
        row = plants.inflow_row[each]
        total_mw += np.maximum(0.0, plants.minimum_mw[each] - (plants.inflow_mw[row] if row >= 0 else 0.0))
    return total_mw


@compiled
def calls_made_in(
    supply: Supply, windows: Windows, items: Items, until: np.ndarray, counted: np.ndarray,
    released_mw: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """[most or fewest, item, class]: the days with a call, from each window's start to its hour `until`."""
    plants = supply.plants
    count = len(items.window)
    made = np.zeros((2, count, len(counted)))
    is_called = np.zeros((2, len(counted), LANES), dtype=np.bool_)
    margin_mw = np.empty((HOURS_AT_ONCE, LANES))
    source = np.zeros((HOURS_AT_ONCE, LANES), dtype=np.uint32)
    base = np.int64(0)
    while base < count:
        its = items.window[base]
        lanes = lanes_from(windows, items, base)
        for hour in range(windows.first[its], until[its]):
            has_margins = False
            for each in range(len(counted)):
                if not counted[each] or plants.shed_mw[each, hour] <= 0:
                    continue
                if not has_margins:
                    fill_margins(supply, windows, items, base, lanes, hour, hour + 1, margin_mw, source)
                    has_margins = True
                for lane in range(lanes):
                    scenario = windows.scenario[items.window[base + lane]]
                    is_open = not plants.follows_load[each] or plants.load_share[0, scenario, hour] > 0
                    is_called[0, each, lane] |= is_open & (margin_mw[0, lane] < -SHORT_MW)
                    is_called[1, each, lane] |= is_open & (margin_mw[0, lane] + released_mw[hour] < -SHORT_MW)
            if plants.ends_day[hour] or hour + 1 == until[its]:
                for side in range(2):
                    for each in range(len(counted)):
                        for lane in range(lanes):
                            made[side, base + lane, each] += is_called[side, each, lane]
                            is_called[side, each, lane] = False
        base += lanes
    return made
