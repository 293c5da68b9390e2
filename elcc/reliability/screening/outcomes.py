"""What happens to each item of one region that screening could not prove safe."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from elcc.reliability.dispatch.early_calls import are_counted, calls_made_in, most_released_mw
from elcc.reliability.dispatch.windows import NOT_COUNTED, Items, Supply, Windows, shortfalls
from elcc.reliability.drawing.draws import SAMPLE_STEP, Draws
from elcc.reliability.screening.screen import CandidateDays, Kept, Screen
from elcc.reliability.screening.screening import LOWER, UPPER, RiskScreen, Starts
from elcc.reliability.system.power_system import OperatingPoint

# While the lower and upper state give different outcomes, start further back. A year's start is known.
DAYS_BACK = (1, 3, 8, 24, 400)
BLOCK_ITEMS = 200_000
BLOCK_HOURS = 4_000_000
PROBE_STEP = 256
PAYING_SHARE = 0.4
NO_EXCESS = np.empty(0)

# Runs items from given states. An item whose outcome is 0 from a lower state must have 0 from a higher.
Outcome = Callable[[Supply, Windows, np.ndarray, Items], np.ndarray]


class Drawn(NamedTuple):
    """Items with their outages at hand."""

    items: CandidateDays
    outage_mw: np.ndarray
    position: np.ndarray
    rows: np.ndarray
    # `days_back[place]` is how far back each had to begin when last run. All that are taken from it share it.
    days_back: np.ndarray
    place: np.ndarray

    def take(self, chosen: np.ndarray) -> "Drawn":
        return self._replace(
            items=self.items.take(chosen),
            position=self.position[chosen],
            rows=self.rows[chosen],
            place=self.place[chosen],
        )

    def at(
        self, load_scale: np.ndarray, perfect_mw: np.ndarray, calls_left: np.ndarray = NOT_COUNTED
    ) -> Items:
        window, _, most_calls = self.items
        return Items(
            window, most_calls, load_scale, perfect_mw, self.outage_mw, self.position, self.rows, NO_EXCESS,
            calls_left,
        )  # fmt: skip


class RegionScreen(RiskScreen, Screen[Drawn]):
    draws: Draws

    def blocks(self, samples: int) -> Iterator[Drawn]:
        first = 0
        size = SAMPLE_STEP
        while first < samples:
            items = self.candidates(first, min(samples, first + size))
            yield self.ready(items)
            first += size
            steps = size * BLOCK_ITEMS / (len(items.window) + 1) // SAMPLE_STEP
            size = int(np.clip(steps, 1, 512)) * SAMPLE_STEP

    def ready(self, items: CandidateDays, days_back: int = 0) -> Drawn:
        windows = self.starts(days_back).windows
        outages = self.draws.outages(items.sample, windows.first[items.window], windows.end[items.window])
        rows = self.days_drawn(items, 1 + (days_back or self.hour_before))
        count = len(items.window)
        return Drawn(items, *outages, rows, np.zeros(count, dtype=np.int16), np.arange(count))

    def outcomes(self, ready: Drawn, points: np.ndarray | OperatingPoint, kept: Kept) -> np.ndarray:
        return self.run(ready, points, lambda *run: kept(*shortfalls(*run, False)))

    def surely_short(self, ready: Drawn, point: OperatingPoint, kept: Kept) -> np.ndarray:
        """Those that are short even from the upper state, if a probe finds enough of them to pay."""

        def from_upper_state(these: Drawn) -> np.ndarray:
            starts = self.starts(0)
            items = these.at(*(np.full(len(these.position), float(each)) for each in point))
            return (
                kept(*shortfalls(self.placed.supply, starts.windows, starts.states[UPPER], items, False)) > 0
            )

        probe = np.arange(len(ready.position))[PROBE_STEP::PROBE_STEP]
        if len(probe) and from_upper_state(ready.take(probe)).mean() > PAYING_SHARE:
            return from_upper_state(ready)
        return super().surely_short(ready, point, kept)

    def run(self, drawn: Drawn, points: np.ndarray | OperatingPoint, outcome: Outcome) -> np.ndarray:
        """Each item's exact outcome. Where its two bounds disagree, it is begun further back.

        An item that is run again, at a setting close by, begins as far back as it had to before.
        """
        by_item = np.empty((2, len(drawn.position)))
        by_item[:] = np.reshape(points, (2, -1))
        days_back = drawn.days_back[drawn.place]
        on_its_day = np.flatnonzero(days_back == 0)
        found, in_doubt = _between_bounds(
            self, self.starts(0), drawn.take(on_its_day), by_item.take(on_its_day, axis=1), outcome
        )
        values = np.zeros((len(days_back), *found.shape[1:]), dtype=found.dtype)
        values[on_its_day] = found
        days_back[on_its_day[in_doubt]] = DAYS_BACK[0]
        for days, further in pairwise((*DAYS_BACK, DAYS_BACK[-1])):
            due = np.flatnonzero(days_back == days)
            if not len(due):
                continue
            for chosen in np.array_split(due, 1 + len(due) * 24 * (days + 1) // BLOCK_HOURS):
                longer = self.ready(drawn.items.take(chosen), days)
                theirs = by_item.take(chosen, axis=1)
                calls_left = self._calls_left(longer.items, theirs, days)
                values[chosen], in_doubt = _between_bounds(
                    self, self.starts(days), longer, theirs, outcome, calls_left
                )
                days_back[chosen[in_doubt]] = further
        drawn.days_back[drawn.place] = days_back
        return values

    def _calls_left(self, items: CandidateDays, points: np.ndarray, days_back: int) -> np.ndarray | None:
        """[LOWER or UPPER, item, class], so many days before each item's own. It is -1 where not counted."""
        allowed = self.placed.plants.calls_a_year
        counted = are_counted(self.placed.plants)
        if days_back == DAYS_BACK[-1] or not counted.any():
            return None
        # The others have calls to spare even if every day of this run takes one.
        scarce = np.flatnonzero(items.most_calls + days_back >= allowed[counted].min())
        scarce = scarce[self.calls_can_run_out[items.window[scarce]]]
        calls_left = np.full((2, len(items.window), len(allowed)), -1.0)
        whole_year = self.starts(DAYS_BACK[-1]).windows
        until = self.starts(days_back).windows.first
        for chosen in np.array_split(scarce, 1 + len(scarce) * 24 * DAYS_BACK[-1] // BLOCK_HOURS):
            these = self.ready(items.take(chosen), DAYS_BACK[-1]).at(*points.take(chosen, axis=1))
            made = calls_made_in(
                self.placed.supply, whole_year, these, until, counted, self._most_released_mw
            )
            calls_left[:, chosen] = np.where(counted, np.maximum(0.0, allowed - made), -1.0)
        return calls_left

    @cached_property
    def _most_released_mw(self) -> np.ndarray:
        return most_released_mw(self.placed.plants)


def _between_bounds(
    screen: RiskScreen, starts: Starts, drawn: Drawn, points: np.ndarray, outcome: Outcome,
    calls_left: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """The outcomes from the lower state, and the items for which the upper state gives another."""

    def run(side: int, chosen: np.ndarray) -> np.ndarray:
        calls = NOT_COUNTED if calls_left is None else calls_left[side, chosen]
        items = drawn.take(chosen).at(points[0, chosen], points[1, chosen], calls)
        return outcome(screen.placed.supply, starts.windows, starts.states[side], items)

    values = run(LOWER, np.arange(len(drawn.position)))
    unknown = drawn.items.most_calls > starts.calls_to_spare[drawn.items.window]
    unsure = np.flatnonzero(unknown & _any_by_item(values != 0))
    if not len(unsure):
        return values, unsure
    upper = run(UPPER, unsure)
    return values, unsure[_any_by_item(upper != values[unsure])]


def _any_by_item(flags: np.ndarray) -> np.ndarray:
    return flags if flags.ndim == 1 else np.logical_or.reduce(flags, axis=1)
