"""Chronological Monte Carlo, on draws that are common to every fleet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elcc.reliability.dial import MEETS, Dial, Setting, always_met, never_met
from elcc.reliability.draws import BATCHES, MEMORY_MB, Draws, whole_samples
from elcc.reliability.estimate import Estimate, jackknife_se
from elcc.reliability.outcomes import blocks, outcomes
from elcc.reliability.plants import Fleet
from elcc.reliability.screening import Record, Screen
from elcc.reliability.search import Bracket, Curve, Goals
from elcc.reliability.system import METRICS, System, Target
from elcc.reliability.tally import Tally, outcome, without_each_batch

PILOT_SHARE = 8
MOST_PILOT_SAMPLES = 16_384
PILOT_SPAN = 0.15  # the pilot takes the metric's slope between these log distances from the target


@dataclass(frozen=True)
class SampledDay:
    day: int
    load_case: int
    sample: int
    unserved_mwh: float


@dataclass(frozen=True)
class Assessment:
    metrics: dict[str, Estimate]
    hourly_risk: np.ndarray
    worst_day: SampledDay | None


class MonteCarloEngine:
    def __init__(
        self, system: System, target: Target, seed: int = 1, samples: int = 4096, memory_mb: float = MEMORY_MB
    ) -> None:
        self._memory_mb = memory_mb
        self.system, self.target, self.seed, self.samples = system, target, seed, whole_samples(samples)

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.system, self.seed, self.samples, self._memory_mb)

    def need(
        self, fleet: Fleet, load_scale: float = 1.0, near_mw: float | None = None, weather: bool = False
    ) -> Estimate:
        return self._solve(Record(self.system, fleet), Dial(self.system, load_scale), near_mw, weather)

    def need_within(self, fleet: Fleet, load_scale: float, near_mw: float, reach_mw: float) -> Estimate:
        """`need` without the pilot, where it is likely to lie within a few errors of a known one."""
        record, dial = Record(self.system, fleet), Dial(self.system, load_scale)
        goals = Goals(
            self.system.calendar.weightings(False),
            np.array([self.target.value]),
            np.array([dial.precision_mw]),
        )
        curve = self._search(record, dial, goals, self.samples, near_mw, reach_mw)
        root_mw = curve.root_mw(0, interpolate=self.target.metric == "eue")
        low_mw, high_mw = (
            min(curve.ratios, key=lambda at: abs(at - root_mw - side * reach_mw)) for side in (-1, 1)
        )
        low, high = curve.ratios[low_mw][0], curve.ratios[high_mw][0]
        if not 0 < high < low < 2 * high:  # too lumpy for a slope
            return self._solve(record, dial, root_mw, False)
        return Estimate(root_mw, root_mw + _relative_errors(curve) * (high_mw - low_mw) / np.log(low / high))

    def calibrate(self, fleet: Fleet, near: float | None = None) -> Estimate:
        near_mw = None if near is None else -near * self.system.peak_mw
        return (
            self._solve(Record(self.system, fleet), Dial(self.system, None), near_mw, False)
            / -self.system.peak_mw
        )

    def metrics(self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0) -> dict[str, Estimate]:
        return self.assess(fleet, load_scale, perfect_mw).metrics

    def hourly_risk(self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0) -> np.ndarray:
        return self.assess(fleet, load_scale, perfect_mw).hourly_risk

    def assess(self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0) -> Assessment:
        """Every metric, each hour's chance of being short, and the worst day drawn, in one pass."""
        calendar, setting = self.system.calendar, Setting(float(load_scale), float(perfect_mw))
        screen = Screen(Record(self.system, fleet), self.draws, setting, setting, hour_before=True)
        tallies = {metric: Tally(screen, metric, self.samples) for metric in METRICS}
        cells: dict[str, np.ndarray] = {}
        worst = SampledDay(0, 0, 0, 0.0)
        for drawn in blocks(screen, self.samples):
            both = outcomes(
                screen, drawn, setting, lambda short, mwh: np.column_stack([short * (short > 1), mwh])
            )
            kept = np.flatnonzero(both[:, 0])
            items, short, unserved_mwh = drawn.items.take(kept), both[kept, 0].astype(np.int64), both[kept, 1]
            for metric, tally in tallies.items():
                cells[metric] = cells.get(metric, 0) + tally.cells(
                    items, tally.outcome(short, unserved_mwh), BATCHES
                )
            if unserved_mwh.max(initial=0) > worst.unserved_mwh:
                window, sample = (int(each[unserved_mwh.argmax()]) for each in (items.window, items.sample))
                worst = SampledDay(
                    int(screen.day[window]), int(screen.case[window]), sample, unserved_mwh.max()
                )

        metrics, weightings = {}, calendar.weightings(leave_out=True)
        for metric, tally in tallies.items():
            shares = (weightings[:, :, None] * tally.by_year(cells[metric])).sum(axis=1)
            metrics[metric] = Estimate(
                float(shares[0].sum()), without_each_batch(shares[0]), shares[1:].sum(axis=1)
            )
        hour = calendar.day_starts[screen.day, None] + np.arange(tallies["lole_peak"].day_hours)
        hourly_risk = np.bincount(hour.ravel(), cells["lole_peak"].sum(axis=1), calendar.hours).astype(float)
        return Assessment(metrics, hourly_risk[: calendar.hours], worst if worst.unserved_mwh else None)

    def _solve(self, record: Record, dial: Dial, near_mw: float | None, weather: bool) -> Estimate:
        """A pilot on the first few samples finds the neighbourhood; all samples then search only that."""
        spread_mw, smooth = self.system.outage_spread_mw, self.target.metric == "eue"
        pilot_samples = whole_samples(min(self.samples / PILOT_SHARE, MOST_PILOT_SAMPLES))
        centre_mw = self._guess_mw(record, dial) if near_mw is None else near_mw
        coarse_mw = spread_mw / (8 if smooth else 256)
        goals = self._goals(PILOT_SPAN, coarse_mw, coarse_mw, weather)
        pilot = self._search(record, dial, goals, pilot_samples, centre_mw, spread_mw / 2)
        pilot_errors = _relative_errors(pilot)
        pilot_root_mw, pilot_se = pilot.root_mw(0), jackknife_se(pilot_errors)

        span = max(3 * pilot_se * np.sqrt(pilot_samples / self.samples), 1e-4)
        reach_mw = max((2.5 * pilot_se + span) * _mw_per_log(pilot, PILOT_SPAN), spread_mw / 256)
        goals = self._goals(span, dial.precision_mw, coarse_mw if smooth else reach_mw / 128, False)
        curve = self._search(record, dial, goals, self.samples, pilot_root_mw, reach_mw)
        root_mw = dial.checked(curve.root_mw(0, interpolate=smooth), self.target)

        # Woodruff's method: the metric's error, carried to MW by its slope over about three errors.
        replicates = root_mw + _relative_errors(curve) * _mw_per_log(curve, span)
        left_out = range(3, len(next(iter(pilot.ratios.values()))))
        without_year = np.array([root_mw + pilot.root_mw(goal) - pilot_root_mw for goal in left_out])
        return Estimate(root_mw, replicates, without_year)

    def _goals(self, span: float, precision_mw: float, coarse_mw: float, weather: bool) -> Goals:
        """The target, a little below and above it, and then the target with each year left out."""
        weightings = self.system.calendar.weightings(weather)
        weights = np.vstack([weightings[0], weightings[0], weightings])
        values = np.full(len(weights), float(self.target.value))
        values[1:3] *= np.exp([-span, span])
        return Goals(weights, values, np.array([precision_mw] + [coarse_mw] * (len(weights) - 1)))

    def _search(
        self, record: Record, dial: Dial, goals: Goals, samples: int, centre_mw: float, reach_mw: float
    ) -> Curve:
        lowest_mw, highest_mw = dial.limits(record.most_supply_mw, self.target)
        centre_mw = min(max(centre_mw, lowest_mw), highest_mw)
        low_mw, high_mw, curve = centre_mw - reach_mw, centre_mw + reach_mw, Curve()
        while True:
            low_mw, high_mw = max(low_mw, lowest_mw), min(high_mw, highest_mw)
            screen = Screen(record, self.draws, dial.at(low_mw), dial.at(high_mw))
            Bracket(screen, dial, self.target.metric, samples, low_mw, high_mw).search(goals, curve)
            least_mw, most_mw = min(curve.ratios), max(curve.ratios)
            reach_mw *= 2
            if (curve.ratios[most_mw] > MEETS).any() and most_mw < highest_mw:
                low_mw, high_mw = most_mw, most_mw + reach_mw
            elif (curve.ratios[least_mw] <= MEETS).any() and least_mw > lowest_mw:
                low_mw, high_mw = least_mw - reach_mw, least_mw
            elif curve.shares is None:
                raise (never_met if curve.ratios[most_mw][0] > MEETS else always_met)(self.target)
            else:
                return curve

    def _guess_mw(self, record: Record, dial: Dial) -> float:
        """Where the target is met if outages stay one deviation above their mean."""
        system, calendar = self.system, self.system.calendar
        supply_mw = record.supply_mw - system.mean_outage_mw - system.outage_spread_mw
        weights = calendar.year_weights[calendar.year_of_day, None] * system.load_cases.weight
        metric = self.target.metric.removesuffix("_peak")

        def meets(position_mw: float) -> bool:
            setting = dial.at(position_mw)
            short, _, unserved_mwh, *_ = record.run(
                supply_mw[None, :] + setting.perfect_mw, [setting.load_scale]
            )
            return bool((outcome(metric, short, unserved_mwh) * weights).sum() <= self.target.value)

        return _bisect(meets, *dial.limits(record.most_supply_mw, self.target), system.outage_spread_mw / 2)


def _bisect(meets: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if meets(middle) else (middle, high)
    return (low + high) / 2


def _relative_errors(curve: Curve) -> np.ndarray:
    assert curve.shares is not None
    return without_each_batch(curve.shares) / curve.shares.sum() - 1


def _mw_per_log(curve: Curve, span: float) -> float:
    return (curve.root_mw(1) - curve.root_mw(2)) / (2 * span)
