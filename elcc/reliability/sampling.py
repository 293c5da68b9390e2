"""Chronological Monte Carlo, on draws that are common to every fleet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from elcc.reliability.counting.assessment import Assessment, RiskMap, SampledDay, normalised
from elcc.reliability.counting.critical import Found, SampledCriticalHours
from elcc.reliability.counting.tails import tails_of
from elcc.reliability.counting.tally import Tally, outcome, short_hours
from elcc.reliability.dispatch.packed_days import extreme_rows
from elcc.reliability.dispatch.placed import PlacedFleet
from elcc.reliability.drawing.draws import MEMORY_MB, Samples, whole_samples
from elcc.reliability.estimate import Estimate, jackknife_se
from elcc.reliability.screening.screen import CandidateDays, Screen
from elcc.reliability.search.axis import MEETS, Near, SearchAxis, always_met, never_met
from elcc.reliability.search.bracket import Bracket, Curve, Goals
from elcc.reliability.system.plants import Fleet
from elcc.reliability.system.power_system import COUNTED, OperatingPoint, System, Target
from elcc.reliability.system.weightings import Weightings

PILOT_SHARE = 8
MOST_SHORT_HOURS = 4_000_000
MOST_PILOT_SAMPLES = 16_384
PILOT_REACH = 3.5  # standard errors of the pilot, to each side of its root


P = TypeVar("P", bound=PlacedFleet)
Screens = dict[
    tuple[float, float], Screen
]  # A search keeps its latest screen, under the range that it covers.


class SamplingEngine(ABC, Generic[P]):
    """The searches and tallies, which are the same for one region and for zones."""

    def __init__(
        self, system: System, target: Target, seed: int = 1, samples: int = 4096, memory_mb: float = MEMORY_MB
    ) -> None:
        self.system = system
        self.target = target
        self.seed = seed
        self.samples = whole_samples(samples, system)
        self._memory_mb = memory_mb

    @property
    @abstractmethod
    def draws(self) -> Samples: ...

    @abstractmethod
    def _placed(self, fleet: Fleet) -> P: ...

    @abstractmethod
    def _screen(
        self, placed: P, low: OperatingPoint, high: OperatingPoint, samples: int, hour_before: bool = False
    ) -> Screen: ...

    @abstractmethod
    def _event(self, fleet: Fleet, point: OperatingPoint, worst: SampledDay) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def _stressed_hours(
        self, screen: Screen, point: OperatingPoint, margin_share: float, samples: int
    ) -> Iterator[Found]: ...

    def _screen_from(
        self, base: Fleet, placed: P, low: OperatingPoint, high: OperatingPoint
    ) -> Screen | None:
        """A screen that is made from the base case's, if that is safe and saves time."""
        return None

    def critical_hours(
        self, fleet: Fleet, margin_share: float, point: OperatingPoint, weather: bool = False
    ) -> SampledCriticalHours:
        stressed = point._replace(load_scale=point.load_scale * (1 + margin_share))
        screen = self._screen(self._placed(fleet), stressed, point, self.samples)
        found = list(self._stressed_hours(screen, point, margin_share, self.samples))
        weightings = self.system.weightings(weather)
        return SampledCriticalHours.of(screen, fleet, found, margin_share, point.load_scale, weightings)

    def prepare(self) -> None:
        self.draws  # noqa: B018

    def need(
        self, fleet: Fleet, load_scale: float = 1.0, near: Near | None = None, weather: bool = False
    ) -> Estimate:
        return self._solve(self._placed(fleet), SearchAxis(self.system, load_scale), near, weather)

    def calibrate(self, fleet: Fleet, near: Near | None = None) -> Estimate:
        placed = self._placed(fleet)
        peak_mw = self.system.peak_mw
        near = near and Near(-near.value * peak_mw, near.reach and near.reach * peak_mw)
        return self._solve(placed, SearchAxis(self.system, None), near, False) / -peak_mw

    def measure(self, fleet: Fleet, metric: str, point: OperatingPoint, weather: bool = False) -> Estimate:
        return self.measures(fleet, metric, [point], weather)[0]

    def measures(
        self, fleet: Fleet, metric: str, points: Sequence[OperatingPoint], weather: bool = False,
        base: Fleet | None = None,
    ) -> list[Estimate]:  # fmt: skip
        """At points close enough to share one screen, from the most reliable to the least."""
        placed = self._placed(fleet)
        screen = None if base is None else self._screen_from(base, placed, points[-1], points[0])
        screen = screen or self._screen(placed, points[-1], points[0], self.samples, metric == "lolev")
        counted = Target(metric).counted
        weightings = self.system.weightings(weather)
        found = self._measured(screen, counted, points, self.samples, weightings)
        return [
            normalised(each, self.system, point.load_scale) if metric == "neue" else each
            for each, point in zip(found, points, strict=True)
        ]

    def _measured(
        self, screen: Screen, counted: str, points: Sequence[OperatingPoint], samples: int,
        weightings: Weightings,
    ) -> list[Estimate]:  # fmt: skip
        tally = Tally(screen, counted, samples, weightings.views)
        # A day that is whole at one point is whole at the more reliable ones. But an event may begin on a
        # day that only continued one, and load below 0 is supply that grows with the load scale.
        can_skip = screen.is_monotone and counted != "lolev" and not self.system.negative_load_mw.any()
        cells: list[np.ndarray | float] = [0.0] * len(points)
        for drawn in screen.blocks(samples):
            for at in reversed(range(len(points))):
                found = screen.outcomes(drawn, points[at], tally.outcome)
                cells[at] += tally.by_batch(drawn.items, found)
                if at and can_skip:
                    drawn = drawn.take(np.flatnonzero(found))
        return [tally.estimate(np.asarray(each), weightings) for each in cells]

    def assess(
        self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0, event: bool = False
    ) -> Assessment:
        point = OperatingPoint(float(load_scale), float(perfect_mw))
        screen = self._screen(self._placed(fleet), point, point, self.samples, hour_before=True)
        return self._assessed(screen, point, fleet if event else None)

    def _assessed(self, screen: Screen, point: OperatingPoint, replayed: Fleet | None) -> Assessment:
        """With the worst event, if given the fleet to replay it."""
        system = self.system
        # `lole_peak` has too many cells to keep for each year of the history: it leaves out only the load's.
        weightings = dict.fromkeys(COUNTED, system.weightings(leave_out=True))
        weightings["lole_peak"] = replace(weightings["lole"], view=0 * weightings["lole"].view)
        tallies = {
            metric: Tally(screen, metric, self.samples, weightings[metric].views) for metric in COUNTED
        }
        cells: dict[str, np.ndarray] = {}
        worst = SampledDay(0, 0, 0, 0.0)
        risk = RiskMap.none(system)
        for drawn in screen.blocks(self.samples):
            both = screen.outcomes(
                drawn, point, lambda short, mwh: np.column_stack([short * (short > 1), mwh])
            )
            kept = np.flatnonzero(both[:, 0])
            items = drawn.items.take(kept)
            short = both[kept, 0].astype(np.int64)
            unserved_mwh = both[kept, 1]
            for metric, tally in tallies.items():
                values = outcome(metric, short, unserved_mwh)
                cells[metric] = cells.get(metric, 0) + tally.by_batch(items, values)
            _add_risk(risk, screen, items, tallies["eue"].weight[items.window], short, unserved_mwh)
            if unserved_mwh.max(initial=0) > worst.unserved_mwh:
                window, sample = (int(each[unserved_mwh.argmax()]) for each in (items.window, items.sample))
                worst = SampledDay(
                    int(screen.day[window]), int(screen.case[window]), sample, unserved_mwh.max()
                )
        metrics = {name: tally.estimate(cells[name], weightings[name]) for name, tally in tallies.items()}
        metrics["neue"] = normalised(metrics["eue"], system, point.load_scale)
        if replayed is None:
            return Assessment(metrics, risk)
        tails = self._tails(replayed, screen, point, metrics["lolh"].value)
        if not worst.unserved_mwh:
            return Assessment(metrics, risk, tails=tails)
        return Assessment(metrics, risk, self._event(replayed, point, worst), worst, tails=tails)

    def _tails(self, fleet: Fleet, screen: Screen, point: OperatingPoint, lolh: float) -> dict[str, float]:
        """Every short hour is kept for this. Where they are very many, fewer samples serve."""
        hours_a_sample = lolh * len(self.system.calendar.years) * len(self.system.load_cases.weight)
        samples = min(self.samples, whole_samples(MOST_SHORT_HOURS / max(hours_a_sample, 1.0), self.system))
        if samples < self.samples:
            screen = self._screen(self._placed(fleet), point, point, samples)
        parts = self._stressed_hours(screen, point, 0.0, samples)
        return tails_of(screen, Found(*map(np.concatenate, zip(*parts, strict=True))), samples)

    def _solve(self, placed: P, axis: SearchAxis, near: Near | None, weather: bool) -> Estimate:
        """A pilot on the first few samples finds the neighbourhood; all samples then search only that."""
        if near and near.reach is not None:
            return self._refined(placed, axis, near.value, near.reach, {})
        spread_mw = self.system.outage_spread_mw
        weightings = self.system.weightings(weather)
        samples = whole_samples(min(self.samples / PILOT_SHARE, MOST_PILOT_SAMPLES), self.system)
        centre_mw = self._guess_mw(placed, axis) if near is None else near.value
        precision_mw = np.full(len(weightings.view), spread_mw / (8 if self.target.counted == "eue" else 256))
        goals = Goals(self.target, axis, weightings, precision_mw, traced=False)
        screens: Screens = {}
        pilot = self._search(placed, axis, goals, samples, centre_mw, spread_mw / 2, screens)
        root_mw = pilot.root_mw(0)
        reach_mw = PILOT_REACH * jackknife_se(pilot.replicates_mw(root_mw))
        need = self._refined(placed, axis, root_mw, reach_mw, screens if samples == self.samples else {})
        shifts_mw = np.array([pilot.root_mw(goal) - root_mw for goal in range(1, len(weightings.view))])
        return replace(need, without_year=need.value + shifts_mw)

    def _refined(
        self, placed: P, axis: SearchAxis, centre_mw: float, reach_mw: float, screens: Screens
    ) -> Estimate:
        weightings = self.system.weightings(leave_out=False)
        multiples = np.array([1.0, *self.target.nearby])
        precision_mw = np.full(len(multiples), axis.precision_mw)
        goals = Goals(self.target, axis, weightings, precision_mw, traced=True, multiples=multiples)
        reach_mw = max(reach_mw, self.system.outage_spread_mw / 256)
        curve = self._search(placed, axis, goals, self.samples, centre_mw, reach_mw, screens)
        is_smooth = self.target.counted == "eue"
        root_mw, *nearby_mw = (curve.root_mw(goal, interpolate=is_smooth) for goal in range(len(multiples)))
        axis.checked(root_mw, self.target)
        return Estimate(root_mw, curve.replicates_mw(root_mw), nearby=np.array(nearby_mw))

    def _search(
        self,
        placed: P,
        axis: SearchAxis,
        goals: Goals,
        samples: int,
        centre_mw: float,
        reach_mw: float,
        screens: Screens,
    ) -> Curve:
        lowest_mw, highest_mw = axis.limits(placed.most_supply_mw, self.target)
        centre_mw = min(max(centre_mw, lowest_mw), highest_mw)
        low_mw = centre_mw - reach_mw
        high_mw = centre_mw + reach_mw
        curve = Curve()
        while True:
            low_mw = axis.on_grid(max(low_mw, lowest_mw))
            high_mw = axis.on_grid(min(high_mw, highest_mw))
            screen = next((each for (a, b), each in screens.items() if a <= low_mw and high_mw <= b), None)
            if screen is None:
                screens.clear()
                screen = self._screen(placed, axis.at(low_mw), axis.at(high_mw), samples)
                screens[low_mw, high_mw] = screen
            Bracket(screen, goals, samples, low_mw, high_mw).search(curve)
            least_mw = min(curve.ratios)
            most_mw = max(curve.ratios)
            reach_mw *= 2
            if (curve.ratios[most_mw] > MEETS).any() and most_mw < highest_mw:
                low_mw = most_mw
                high_mw = most_mw + reach_mw
            elif (curve.ratios[least_mw] <= MEETS).any() and least_mw > lowest_mw:
                low_mw = least_mw - reach_mw
                high_mw = least_mw
            elif curve.shares is None:
                raise (never_met if curve.ratios[most_mw][0] > MEETS else always_met)(self.target)
            else:
                return curve

    def _guess_mw(self, placed: P, axis: SearchAxis) -> float:
        """Where the target is met on the first sample's days, with outages one deviation above the mean."""
        system = self.system
        calendar = self.system.calendar
        outage_mw = system.mean_outage_mw + system.independent.outage_spread_mw
        weights = calendar.year_weights[calendar.year_of_day, None] * system.load_cases.weight
        weights = weights * system.counts[system.load_cases.scenario].T
        metric = self.target.counted.removesuffix("_peak")
        rows = extreme_rows(system)
        for scenario in range(rows.shape[1]):
            rows[:, scenario] = self.draws.all_days(0, scenario)

        def meets(position_mw: float) -> bool:
            point = axis.at(position_mw)
            supplies_mw = (placed.with_perfect_mw(point.perfect_mw) - outage_mw)[None, :]
            short, _, unserved_mwh, *_ = placed.run(supplies_mw, [point.load_scale], rows)
            allowed = self.target.allowed(system, point.load_scale, calendar.year_weights)
            return bool((outcome(metric, short, unserved_mwh) * weights).sum() <= allowed)

        low_mw, high_mw = axis.limits(placed.most_supply_mw, self.target)
        low_mw = max(low_mw, -placed.most_supply_mw - system.peak_mw)  # a guess need not look further
        return bisect(meets, low_mw, high_mw, system.outage_spread_mw / 2)


def _add_risk(
    risk: RiskMap, screen: Screen, items: CandidateDays, weight: np.ndarray, short: np.ndarray,
    unserved_mwh: np.ndarray,
) -> None:  # fmt: skip
    calendar = screen.draws.system.calendar
    history = screen.draws.system.history
    day = screen.day[items.window]
    (item, into_day) = short_hours(short >> 1)
    hour = calendar.day_starts[day[item]] + into_day
    np.add.at(risk.hourly, hour, weight[item])
    np.add.at(risk.daily_mwh, day, weight * unserved_mwh)
    if history:
        drawn = screen.days_drawn(items)[:, 0]
        yearly = weight * calendar.year_weights[screen.year[items.window]]
        np.add.at(risk.history_lolh, history.hour_at[drawn[item], history.slot_of_hour[hour]], yearly[item])
        np.add.at(risk.history_mwh, drawn, yearly * unserved_mwh)


def bisect(meets: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if meets(middle) else (middle, high)
    return (low + high) / 2
