"""Proves most days and samples of one region safe, so that only the rest are simulated.

Dispatch is monotone: more supply, or more stored energy, never leaves more load unserved. The proof has three
steps.

1. The whole record is run twice. The *lower* run has the worst outages ever drawn, at the least reliable
   setting. The *upper* run has no outages, at the most reliable. Every sample lies between the two, so a day
   that is not short in the lower run is safe in all of them. Each other day becomes a *window*.
2. Each window gets a *safe level*: the outage that it survives, starting as empty as in the lower run.
3. A scan lists the samples whose outages pass that level. They are the candidates.

Where days are drawn, the two runs take each pool's worst and best hours, and each day that a window could
draw has a safe level of its own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elcc.reliability.dispatch.early_calls import are_all_counted, are_counted, calls_made_in
from elcc.reliability.dispatch.packed_days import WORST, extreme_rows
from elcc.reliability.dispatch.placed import PlacedFleet
from elcc.reliability.dispatch.record_runs import settle_starts
from elcc.reliability.dispatch.windows import NOT_COUNTED, Items, Windows, needs_dispatch, shortfalls
from elcc.reliability.drawing.draws import Draws
from elcc.reliability.screening.scanning import (
    ANY_CALLS,
    CALLS_TO_SPARE,
    CALLS_USED_UP,
    NO_CALL_NEEDED,
    Risky,
    scan,
    scan_drawn,
)
from elcc.reliability.screening.screen import CandidateDays
from elcc.reliability.system.power_system import OperatingPoint

LOWER, UPPER = 0, 1
HALVINGS = 9  # A safe level is found to one part in 512. A coarser one only lets more samples through.
PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Starts:
    """Where the windows start, and bounds on the state there."""

    windows: Windows
    states: np.ndarray  # [LOWER or UPPER, window, row]
    # By window. For a sample that has made no more calls than this, the lower state is as good as exact.
    calls_to_spare: np.ndarray


class SafeLevels(NamedTuple):
    """One entry for each window. Where days are drawn, one for each day of its pool that is risky."""

    window: np.ndarray
    place: np.ndarray  # of that day in the pool
    safe_mw: np.ndarray  # [which of the three levels that `scanning` names, entry]


class RiskScreen:
    """What could be short at any setting from `low` to `high`. Its arrays have one entry for each window."""

    def __init__(
        self,
        placed: PlacedFleet,
        draws: Draws,
        low: OperatingPoint,
        high: OperatingPoint,
        hour_before: bool = False,
    ):
        """With `hour_before`, a window also tells whether the hour before its day was short."""
        if placed.plants.has_budgets:
            raise ValueError("Demand response with a budget needs `OneZoneEngine`.")
        self.placed = placed
        self.draws = draws
        self.hour_before = hour_before
        self._low = low
        self._latest_scan: tuple[tuple[int, int], CandidateDays] | None = None
        system = placed.system

        # Load below 0 is supply, and there is least of it at the lowest scale.
        slack_mw = system.negative_load_mw * (low.load_scale - high.load_scale)
        self._least_supply = placed.supply._replace(supply_mw=placed.supply_mw - slack_mw)
        lower_mw = placed.with_perfect_mw(low.perfect_mw) - slack_mw - draws.worst_mw
        upper_mw = placed.with_perfect_mw(high.perfect_mw) + slack_mw
        supplies_mw = np.array([lower_mw, upper_mw])
        scales = [low.load_scale, high.load_scale]
        self._extremes = extreme_rows(system)
        # The state at the start of a day is `_day_states[_entry[day]]`. Days that begin alike share one.
        short, asks, _, self._entry, self._day_states = placed.run(supplies_mw, scales, self._extremes)

        risky_hours = self._choose_windows(short, asks)
        self._starts = {0: self._trimmed(risky_hours, supplies_mw, scales)}

    def starts(self, days_back: int) -> Starts:
        """The windows, begun so many days earlier, or else at the start of their year."""
        if days_back not in self._starts:
            day = np.maximum(self.day - days_back, self._first_day)
            self._starts[days_back] = self._with_spare_calls(*self._from_day(day), 1 + self.day - day)
        return self._starts[days_back]

    def candidates(self, first_sample: int, end_sample: int) -> CandidateDays:
        """The items among these samples that are not proven safe. A search may ask for them again."""
        if self._latest_scan is None or self._latest_scan[0] != (first_sample, end_sample):
            self._latest_scan = ((first_sample, end_sample), self._scanned(first_sample, end_sample))
        return self._latest_scan[1]

    def _scanned(self, first_sample: int, end_sample: int) -> CandidateDays:
        windows = self.starts(0).windows
        levels = self._safe_levels
        risky = Risky(
            day=self.day,
            first=windows.first,
            end=windows.end,
            case=self.case,
            year=self.year,
            safe_mw=levels.safe_mw,
            # A window that begins the evening before may need a call on each of its two days.
            fewest_calls=self.placed.plants.calls_a_year.min(initial=ANY_CALLS) - self._overnight,
            counts_calls=self.calls_can_run_out,
        )
        among = (self.draws.histories, first_sample, end_sample)
        if self.draws.pools:
            columns = scan_drawn(risky, levels.window, levels.place, self.scenario, self.draws.pools, *among)
        else:
            columns = scan(risky, *among)
        found = CandidateDays(*columns)
        # Some windows were scanned only for the calls that they spend.
        return found if self._is_measured.all() else found.take(self._is_measured[found.window])

    def _choose_windows(self, short: np.ndarray, asks: np.ndarray) -> np.ndarray:
        """A window is a day and load case that is short in the lower run, or may spend a scarce call there.

        `short` has a bit for each hour that is short, and `asks` for each that needs demand response. Both
        have a row for each day, and a column for each load case of the lower run, then of the upper. The
        result has such bits for each window: the risky hours of any load case on its day.
        """
        system = self.placed.system
        calendar = system.calendar
        plants = self.placed.plants
        of_lower_run = slice(len(system.load_cases.weight))
        year_of_day = calendar.year_of_day

        last_days = np.searchsorted(calendar.day_starts, calendar.year_starts[1:]) - 1
        calls_left = self._day_states[self._entry[last_days], plants.call_rows, of_lower_run]
        runs_out = (calls_left == 0).any(axis=1)  # [year, load case]
        rationed_mw = plants.shed_mw[plants.calls_a_year < ANY_CALLS].sum(axis=0)
        can_be_called = np.logical_or.reduceat(rationed_mw > 0, calendar.day_starts[:-1])
        calls_matter = runs_out[year_of_day] & can_be_called[:, None]
        counts = system.counts[system.load_cases.scenario].T
        risky = np.where(counts, short[:, of_lower_run], 0) | np.where(calls_matter, asks[:, of_lower_run], 0)

        self.day, self.case = map(np.ascontiguousarray, np.nonzero(risky))
        self.year = year_of_day[self.day]
        self.scenario = system.load_cases.scenario[self.case]
        self._is_measured = counts[self.day, self.case]
        self._is_ever_short = short[self.day, self.case] != 0
        self.calls_can_run_out = runs_out[self.year, self.case]
        self._first_day = np.searchsorted(calendar.day_starts, calendar.year_starts[self.year])
        return np.bitwise_or.reduce(risky, axis=1)[self.day]

    def _trimmed(self, risky_hours: np.ndarray, supplies_mw: np.ndarray, scales: list[float]) -> Starts:
        """Each window ends with its last risky hour, and starts as late as its state is well known."""
        system = self.placed.system
        day_start = system.calendar.day_starts[self.day]
        # Hour `n` of the day is bit `n + 1`, and `frexp` counts the bits up to the highest that is set.
        self._end = day_start + np.frexp(risky_hours)[1] - 1
        lowest_bit = risky_hours & -risky_hours
        first_risky = day_start + np.frexp(lowest_bit)[1] - 2
        # An event that began before midnight is not a new one, so that hour must be simulated too.
        self._overnight = self.hour_before & (first_risky == day_start) & (self.day > self._first_day)
        windows, states = self._from_day(self.day - self._overnight)
        settle_starts(
            self.placed.plants, supplies_mw, system.load_mw, np.array(scales), system.held_scale, windows,
            first_risky - self._overnight, states, self.placed.days, self._extremes,
        )  # fmt: skip
        return self._with_spare_calls(windows, states, 1 + self._overnight)

    def _from_day(self, day: np.ndarray) -> tuple[Windows, np.ndarray]:
        """The windows from the start of these days, with the two runs' states there."""
        cases = self.placed.system.load_cases
        day_starts = self.placed.system.calendar.day_starts
        windows = Windows(
            first=day_starts[day],
            end=self._end,
            day_start=day_starts[self.day],
            scenario=cases.scenario[self.case],
            multiplier=cases.multiplier[self.case],
        )
        lanes = (self.case, self.case + len(cases.weight))
        return windows, np.ascontiguousarray([self._day_states[self._entry[day], :, lane] for lane in lanes])

    def _with_spare_calls(self, windows: Windows, states: np.ndarray, days: np.ndarray) -> Starts:
        """Works out how many calls a sample may have made, and still start as the lower state does.

        A window spans `days`, and spends at most one call on each. While that many are left, it does not
        matter how many more there are. So states that differ only in their calls give the same outcome.
        """
        lower, upper = states
        calls = self.placed.plants.call_rows
        in_doubt = (lower[:, calls] < days[:, None]) & (lower[:, calls] != upper[:, calls])
        spare = np.where(in_doubt, self.placed.plants.calls_a_year - days[:, None], np.inf)
        calls_to_spare = spare.min(axis=1, initial=np.inf)
        # If anything else differs, no sample qualifies, not even one that has made no calls.
        rest_differs = (lower != upper)[:, : calls.start].any(axis=1)
        calls_to_spare[rest_differs] = -1
        return Starts(windows, states, calls_to_spare)

    @cached_property
    def _safe_levels(self) -> SafeLevels:
        every = np.arange(len(self.day), dtype=np.int32)
        history = self.placed.system.history
        if history is None:
            nothing_drawn = np.empty((len(every), 0), dtype=np.int32)
            return SafeLevels(every, every, self._three_levels_mw(every, nothing_drawn))
        pairs = history.pool_sizes[history.pool_of[self.scenario, self.day]].sum()
        parts = [
            self._of_drawn_days(windows) for windows in np.array_split(every, 1 + pairs // PAIRS_AT_ONCE)
        ]
        window, place, safe_mw = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return SafeLevels(window, place, np.ascontiguousarray(safe_mw))

    def _of_drawn_days(self, windows: np.ndarray) -> SafeLevels:
        """Pairs each window with each day that it could draw, and keeps the pairs that could be short."""
        history = self.placed.system.history
        assert history is not None
        pool = history.pool_of[self.scenario, self.day]
        window = np.repeat(windows, history.pool_sizes[pool[windows]])
        place = (np.arange(len(window)) - np.searchsorted(window, window)).astype(np.int32)
        today = history.pool_days[history.pool_starts[pool[window]] + place]
        yesterday = self._extremes[WORST, self.scenario[window], self.day[window] - 1]
        drawn_days = np.column_stack([today, yesterday])
        # It is quick to rule out the pairs that have a surplus in every hour.
        at_worst = self._items(window, drawn_days, 0, self.draws.worst_mw, np.zeros(len(window)))
        tight = needs_dispatch(self._least_supply, self.starts(0).windows, at_worst)
        safe_mw = self._three_levels_mw(window[tight], drawn_days[tight])
        risky = (safe_mw < np.inf).any(axis=0)
        return SafeLevels(window[tight][risky], place[tight][risky], safe_mw[:, risky])

    def _three_levels_mw(self, window: np.ndarray, drawn_days: np.ndarray) -> np.ndarray:
        """Where calls cannot run out, the three levels are one."""
        levels_mw = np.full((3, len(window)), np.inf)
        short = self._is_ever_short[window]
        levels_mw[:, short] = self._safe_excess_mw(
            window[short], drawn_days[short], calls_made=ANY_CALLS, count_asks=False
        )
        counted = self.calls_can_run_out[window]
        # A day that is always safe with its calls used up is also safe with calls to spare.
        doubtful = counted & (levels_mw[CALLS_USED_UP] < np.inf)
        if doubtful.any():
            levels_mw[CALLS_TO_SPARE, doubtful] = self._safe_excess_mw(
                window[doubtful], drawn_days[doubtful], calls_made=0, count_asks=False
            )
        if counted.any():
            levels_mw[NO_CALL_NEEDED, counted] = self._safe_excess_mw(
                window[counted], drawn_days[counted], calls_made=0, count_asks=True
            )
        return levels_mw - self.draws.rounding_mw

    def _safe_excess_mw(
        self, window: np.ndarray, drawn_days: np.ndarray, calls_made: int, count_asks: bool
    ) -> np.ndarray:
        """The outage above the mean, in every hour, that each survives from the lower state.

        It is infinite if any outage is survived, and minus that if none is known to be. `drawn_days` are the
        days of the history that each has drawn, if any. At most `calls_made` calls are gone at the start.
        With `count_asks`, a day that needs demand response has not survived.
        """
        mean_mw = self.placed.system.mean_outage_mw

        def survives(chosen: np.ndarray, outage_mw: np.ndarray, excess_mw: np.ndarray) -> np.ndarray:
            items = self._items(window[chosen], drawn_days[chosen], calls_made, outage_mw, excess_mw)
            return self._needs_no_call(items) if count_asks else self._is_never_short(items)

        levels_mw = np.full(len(window), np.inf)
        unsafe = np.arange(len(window))
        if drawn_days.size:
            # Most days of a pool survive even the worst outages.
            unsafe = unsafe[~survives(unsafe, self.draws.worst_mw, np.zeros(len(unsafe)))]
        least_mw = -mean_mw.max()
        step_mw = ((self.draws.worst_mw - mean_mw).max() - least_mw) / 2
        safe_mw = np.full(len(unsafe), least_mw)
        if self.draws.histories.is_random:
            for _ in range(HALVINGS):
                safe_mw[survives(unsafe, mean_mw, safe_mw + step_mw)] += step_mw
                step_mw /= 2
        levels_mw[unsafe] = np.where(safe_mw > least_mw, safe_mw, -np.inf)
        return levels_mw

    def _is_never_short(self, items: Items) -> np.ndarray:
        starts = self.starts(0)
        short, _ = shortfalls(self._least_supply, starts.windows, starts.states[LOWER], items, False)
        # Bit 0 is the hour before the day.
        return short <= 1

    def _needs_no_call(self, items: Items) -> np.ndarray:
        starts = self.starts(0)
        plants = self.placed.plants
        if not are_all_counted(plants):
            asks, _ = shortfalls(self._least_supply, starts.windows, starts.states[LOWER], items, True)
            return asks <= 1
        # They all answer before the reservoirs, which therefore need not be dispatched.
        nothing_released_mw = np.zeros(len(plants.ends_day))
        most_made, _ = calls_made_in(
            self._least_supply, starts.windows, items, starts.windows.end, are_counted(plants),
            nothing_released_mw,
        )  # fmt: skip
        return ~most_made.any(axis=1)

    def _items(
        self, window: np.ndarray, drawn_days: np.ndarray, calls_made: int, outage_mw: np.ndarray,
        excess_mw: np.ndarray,
    ) -> Items:  # fmt: skip
        """These windows at the least reliable setting, with hourly outages that are the same for all."""
        return Items(
            window=window,
            most_calls=np.full(len(window), calls_made, dtype=np.int16),
            load_scale=np.full(len(window), self._low.load_scale),
            perfect_mw=np.full(len(window), self._low.perfect_mw),
            outage_mw=outage_mw,
            position=self.starts(0).windows.first[window],
            rows=drawn_days,
            excess_mw=excess_mw,
            calls_left=NOT_COUNTED,
        )
