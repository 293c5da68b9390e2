"""The IEEE Reliability Test System of 1979, built from its published unit table and load percentages."""

import numpy as np

from support.systems import calendar_of, system_of, units_of

PEAK_MW = 2850
# count, MW, forced outage rate, hours to repair
UNITS = [
    (5, 12, 0.02, 60), (4, 20, 0.10, 50), (6, 50, 0.01, 20), (4, 76, 0.02, 40), (3, 100, 0.04, 50),
    (4, 155, 0.04, 40), (3, 197, 0.05, 50), (1, 350, 0.08, 100), (2, 400, 0.12, 150),
]  # fmt: skip
THREE_STATE = {350: (0.054687, 0.046875), 400: (0.076923, 0.076923)}  # chances: out, and half out
WEEKLY = [
    86.2, 90.0, 87.8, 83.4, 88.0, 84.1, 83.2, 80.6, 74.0, 73.7, 71.5, 72.7, 70.4,
    75.0, 72.1, 80.0, 75.4, 83.7, 87.0, 88.0, 85.6, 81.1, 90.0, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88.0, 72.2, 77.6, 80.0, 72.9, 72.6, 70.5, 78.0, 69.5, 72.4,
    72.4, 74.3, 74.4, 80.0, 88.1, 88.5, 90.9, 94.0, 89.0, 94.2, 97.0, 100.0, 95.2,
]  # fmt: skip
DAILY = [93, 100, 98, 96, 94, 77, 75]
# weekday, weekend
WINTER = (
    [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63],
    [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81],
)
SUMMER = (
    [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72],
    [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80],
)
SPRING_AND_FALL = (
    [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70],
    [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85],
)
SEASONS = [WINTER] * 8 + [SPRING_AND_FALL] * 9 + [SUMMER] * 13 + [SPRING_AND_FALL] * 13 + [WINTER] * 9


def rts79(load_uncertainty=0.0, three_state=False):
    load_mw = [
        PEAK_MW * week * day * hour / 100**3
        for week, season in zip(WEEKLY, SEASONS, strict=True)
        for weekday, day in enumerate(DAILY)
        for hour in season[weekday >= 5]
    ]
    capacity_mw, rate, mttr_hours = np.repeat([unit[1:] for unit in UNITS], [unit[0] for unit in UNITS], 0).T
    states = THREE_STATE if three_state else {}
    rate, derated_rate = np.transpose(
        [states.get(mw, (own, 0)) for mw, own in zip(capacity_mw, rate, strict=True)]
    )
    derated = {"derated_mw": capacity_mw / 2 * (derated_rate > 0), "derated_rate": derated_rate}
    units = units_of(capacity_mw, rate, mttr_hours, **derated)
    return system_of(
        load_mw, units, calendar_of(len(load_mw), "2018-01-01"), load_uncertainty=load_uncertainty
    )
