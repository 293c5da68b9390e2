"""Finds where a sampled metric meets its target, and how far sampling could have moved that.

Each pass cuts the intervals that are still of interest, and simulates an item again only in those across
which its outcome changes. So each halving costs half as much as the one before. Once few items are left, a
pass costs the same however many cuts it makes, and it makes more.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from elcc.reliability.counting.tally import Tally, without_each_batch
from elcc.reliability.drawing.histories import BATCHES
from elcc.reliability.screening.screen import CandidateDays, Screen
from elcc.reliability.search.axis import MEETS, SearchAxis
from elcc.reliability.system.power_system import Target
from elcc.reliability.system.weightings import Weightings

SMOOTH_ENOUGH = 1e-5  # unserved energy is smooth, so this close to the target it is interpolated
TRACED_ERRORS = 3  # The curve is traced for this many standard errors to each side of the target.
STEPS_AN_ERROR = 8  # Each standard error of it gets this many points.
NO_RISK = 1e-9
RUNS_A_PASS = 128  # So many runs of an item cost little more than one does.
MOST_PARTS = 32
INTERPOLATED_PASSES = 8


@dataclass(frozen=True)
class Goals:
    """The target under several weightings of the years, or several multiples of it. The first is its own."""

    target: Target
    axis: SearchAxis
    weightings: Weightings
    precision_mw: np.ndarray
    traced: bool  # whether the curve around the first is wanted in detail
    multiples: np.ndarray | float = 1.0

    def ratios(self, by_year: np.ndarray, positions_mw: np.ndarray) -> np.ndarray:
        """[position, goal] from [view, year, position]: the metric over its target. Up to `MEETS` is met."""
        scales = np.array([self.axis.at(each).load_scale for each in positions_mw])
        allowed = self.target.allowed(self.axis.system, scales, self.weightings.year_weights)
        return self.weightings.applied(by_year).T / (allowed * self.multiples)


@dataclass
class Curve:
    """What a search has learnt."""

    ratios: dict[float, np.ndarray] = field(default_factory=dict)  # by position
    shares: np.ndarray | None = None  # of the metric, by batch, just below the first goal's root

    def root_mw(self, goal: int, interpolate: bool = True) -> float:
        positions = sorted(self.ratios)
        met = next((at for at, each in enumerate(positions) if self.ratios[each][goal] <= MEETS), None)
        if met is None or met == 0 or not interpolate:
            return positions[-1 if met is None else met]
        low = positions[met - 1]
        high = positions[met]
        return _crossing(low, high, self.ratios[low][goal], self.ratios[high][goal])

    def replicates_mw(self, root_mw: float) -> np.ndarray:
        """The root with each batch left out.

        A small system's curve is a staircase, and one batch moves the metric too little to feel the steps.
        So each batch's effect is enlarged to a whole standard error, read off the curve, and shrunk back.
        """
        assert self.shares is not None
        positions = np.array(sorted(self.ratios))
        safety = -np.log(np.maximum([self.ratios[each][0] for each in positions], NO_RISK))
        safety = np.maximum.accumulate(safety)
        enlarged = np.sqrt(BATCHES - 1)
        wanted = _relative_errors(self.shares) * enlarged
        beyond = wanted - wanted.clip(safety[0], safety[-1])
        moved_mw = np.interp(wanted, safety, positions) + beyond * np.ptp(positions) / (np.ptp(safety) or 1.0)
        return root_mw + (moved_mw - root_mw) / enlarged


class _Intervals(NamedTuple):
    ends_mw: np.ndarray  # [interval, low or high end]
    ratios: np.ndarray  # [interval, end, goal]
    cells: np.ndarray  # [view, cell, interval], at the low end

    def take(self, chosen: np.ndarray) -> "_Intervals":
        return _Intervals(self.ends_mw[chosen], self.ratios[chosen], self.cells[:, :, chosen])

    @property
    def holds_target(self) -> np.ndarray:
        return (self.ratios[:, 0, 0] > MEETS) & (self.ratios[:, 1, 0] <= MEETS)


class _Changes(NamedTuple):
    """Pairs of an item and an interval across which its outcome may change."""

    item: np.ndarray
    interval: np.ndarray
    outcomes: np.ndarray  # [pair, low or high end]


class Bracket:
    """The items whose outcome changes between two positions, and the tally of those that do not."""

    def __init__(self, screen: Screen, goals: Goals, samples: int, low_mw: float, high_mw: float):
        self._goals = goals
        axis = goals.axis
        self._screen = screen
        self._axis = axis
        self._ends_mw = np.array([low_mw, high_mw])
        self._tally = tally = Tally(screen, goals.target.counted, samples, goals.weightings.views)
        self._settled: np.ndarray | float = 0.0
        kept = []
        for drawn in screen.blocks(samples):
            if tally.metric == "lole":  # a day counts once, however short it is
                sure = screen.surely_short(drawn, axis.at(high_mw), tally.outcome)
                if sure.any():
                    self._settled += tally.by_batch(drawn.items, sure.astype(float))
                    drawn = drawn.take(np.flatnonzero(~sure))
            low = screen.outcomes(drawn, axis.at(low_mw), tally.outcome)
            short = np.flatnonzero(self._may_differ(low, 0))
            drawn = drawn.take(short)
            low = low[short]
            high = screen.outcomes(drawn, axis.at(high_mw), tally.outcome)
            differs = self._may_differ(low, high)
            self._settled += tally.by_batch(drawn.items, np.where(differs, 0, high))
            changes = np.flatnonzero(differs)
            kept.append((*drawn.items.take(changes), low[changes], high[changes]))
        columns = [np.concatenate(column) for column in zip(*kept, strict=True)]
        by_day = np.argsort(screen.day[columns[0]], kind="stable")
        *items, self._low, self._high = (column[by_day] for column in columns)
        self._drawn = screen.ready(CandidateDays(*items))

    def search(self, curve: Curve) -> None:
        """Adds points to the curve until every goal that lies in this bracket is found."""
        tally = self._tally
        goals = self._goals
        at_ends = [self._by_batch(values).sum(axis=2) for values in (self._low, self._high)]
        end_ratios = goals.ratios(tally.metric_by_year(np.stack(at_ends, axis=2)), self._ends_mw)
        curve.ratios.update(zip(self._ends_mw.tolist(), end_ratios, strict=True))
        band, step_mw = self._to_trace(goals, end_ratios)

        intervals = _Intervals(self._ends_mw[None, :], end_ratios[None, :, :], at_ends[0][:, :, None])
        items = np.arange(len(self._low))
        changes = _Changes(items, np.zeros_like(items), np.column_stack([self._low, self._high]))
        below_root = self._low.copy()
        for passes in range(2000):
            is_cut = self._unfinished(intervals, band, step_mw)
            if not is_cut.any():
                break
            intervals = intervals.take(is_cut)
            item, interval, outcomes = changes
            moving = np.flatnonzero(is_cut[interval] & self._may_differ(outcomes[:, 0], outcomes[:, 1]))
            changes = _Changes(item[moving], (np.cumsum(is_cut) - 1)[interval[moving]], outcomes[moving])
            cuts_mw = self._cuts_mw(intervals, len(moving), passes)
            intervals, changes = self._cut(intervals, changes, cuts_mw, curve, below_root)
        if end_ratios[0, 0] > MEETS >= end_ratios[1, 0]:
            curve.shares = self._shares(goals, below_root)

    def _cuts_mw(self, intervals: _Intervals, changes: int, passes: int) -> np.ndarray:
        """[interval, cut]: where to simulate next."""
        ends_mw = intervals.ends_mw
        if self._tally.metric == "eue":
            middle_mw = ends_mw.mean(axis=1)
            if passes < INTERPOLATED_PASSES:
                for at in np.flatnonzero(intervals.holds_target):
                    middle_mw[at] = _crossing(*ends_mw[at], *intervals.ratios[at, :, 0])
            return middle_mw[:, None]
        parts = 2
        # Each cut of `lole_peak` has a cell for every hour.
        if self._screen.is_monotone and self._tally.metric != "lole_peak":
            while parts < MOST_PARTS and 2 * parts * max(changes, len(ends_mw)) <= RUNS_A_PASS:
                parts *= 2
        cuts_mw = ends_mw[:, :1] + np.diff(ends_mw) * (np.arange(1, parts) / parts)
        return np.ceil(cuts_mw / self._axis.precision_mw) * self._axis.precision_mw

    def _cut(
        self, intervals: _Intervals, changes: _Changes, cuts_mw: np.ndarray, curve: Curve,
        below_root: np.ndarray,
    ) -> tuple[_Intervals, _Changes]:  # fmt: skip
        """Simulates at the cuts, and adds them to the curve. Returns the parts into which they divide.

        `below_root` keeps each item's outcome at the highest position so far that misses the target.
        """
        tally = self._tally
        count, cuts = cuts_mw.shape
        positions_mw = cuts_mw.ravel()
        # Each item runs once at every cut of its interval.
        position = (changes.interval[:, None] * cuts + np.arange(cuts)).ravel()
        drawn = self._drawn.take(changes.item.repeat(cuts))
        points = np.array([self._axis.at(each) for each in positions_mw.tolist()]).T[:, position]
        found = self._screen.outcomes(drawn, points, tally.outcome)
        now = tally.cells(drawn.items, found, position, len(positions_mw))
        before = tally.cells(drawn.items, changes.outcomes[:, 0].repeat(cuts), position, len(positions_mw))
        cells = intervals.cells.repeat(cuts, axis=2) + (now - before)
        ratios = self._goals.ratios(tally.metric_by_year(cells), positions_mw)
        curve.ratios.update(zip(positions_mw.tolist(), ratios, strict=True))

        found = found.reshape(-1, cuts)
        ratios = ratios.reshape(count, cuts, -1)
        # Interpolation may near the root of `eue` from above alone, so there the latest point serves.
        cuts_below = ((ratios[:, :, 0] > MEETS) | (tally.metric == "eue")).sum(axis=1)
        last_below = np.where(intervals.holds_target, cuts_below - 1, -1)[changes.interval]
        nearer = np.flatnonzero(last_below >= 0)
        below_root[changes.item[nearer]] = found[nearer, last_below[nearer]]

        parts = cuts + 1
        views_and_cells = cells.shape[:2]
        cells = np.concatenate([intervals.cells[..., None], cells.reshape(*views_and_cells, count, cuts)], 3)
        return (
            _Intervals(
                _parts(intervals.ends_mw, cuts_mw),
                _parts(intervals.ratios, ratios),
                cells.reshape(*views_and_cells, count * parts),
            ),
            _Changes(
                changes.item.repeat(parts),
                (changes.interval[:, None] * parts + np.arange(parts)).ravel(),
                _parts(changes.outcomes, found),
            ),
        )

    def _may_differ(self, at_low: np.ndarray, at_high: np.ndarray | int) -> np.ndarray:
        """Marks the items whose outcome may change between two settings, given their outcomes at both."""
        return at_low != at_high if self._screen.is_monotone else np.ones(len(at_low), dtype=bool)

    def _by_batch(self, values: np.ndarray) -> np.ndarray:
        return self._settled + self._tally.by_batch(self._drawn.items, values)

    def _shares(self, goals: Goals, values: np.ndarray) -> np.ndarray:
        return goals.weightings.applied(self._tally.shares_by_year(self._by_batch(values)))[0]

    def _to_trace(self, goals: Goals, end_ratios: np.ndarray) -> tuple[float, float]:
        """The ratio within which the curve is traced, and the step to trace it in."""
        low, high = np.maximum(end_ratios[:, 0], NO_RISK)
        if not goals.traced or low <= high:
            return 1.0, np.inf
        error = float(np.std(_relative_errors(self._shares(goals, self._low))) * np.sqrt(BATCHES - 1))
        step_mw = np.ptp(self._ends_mw) * np.clip(error / np.log(low / high) / STEPS_AN_ERROR, 2**-10, 2**-4)
        return float(np.exp(TRACED_ERRORS * error)), float(step_mw)

    def _unfinished(self, intervals: _Intervals, band: float, step_mw: float) -> np.ndarray:
        goals = self._goals
        ends_mw, ratios, _ = intervals
        width_mw = ends_mw[:, 1] - ends_mw[:, 0]
        low = ratios[:, 0]
        high = ratios[:, 1]
        holds = (low > MEETS) & (high <= MEETS) & (width_mw[:, None] > goals.precision_mw)
        holds &= (width_mw > 4 * np.spacing(np.abs(ends_mw).max(axis=1)))[:, None]
        if self._tally.metric == "eue":
            return (holds & (np.minimum(low - 1, 1 - high) > SMOOTH_ENOUGH)).any(axis=1)
        in_band = (low[:, 0] > 1 / band) & (high[:, 0] < band) & (low[:, 0] > high[:, 0])
        return holds.any(axis=1) | (in_band & (width_mw > max(step_mw, self._axis.precision_mw)))


def _parts(at_ends: np.ndarray, at_cuts: np.ndarray) -> np.ndarray:
    """From a row of [low, high] and one of cuts, rows of [low, cut], [cut, next cut] and so on to high."""
    edges = np.concatenate([at_ends[:, :1], at_cuts, at_ends[:, 1:]], axis=1)
    return np.stack([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, *at_ends.shape[1:])


def _relative_errors(shares: np.ndarray) -> np.ndarray:
    return without_each_batch(shares) / shares.sum() - 1 if shares.any() else np.zeros_like(shares)


def _crossing(low_mw: float, high_mw: float, low_ratio: float, high_ratio: float) -> float:
    """Where the ratio passes 1. Risk falls about exponentially with capacity."""
    share = np.log(low_ratio) / np.log(low_ratio / high_ratio) if high_ratio > NO_RISK else 1 - 1 / low_ratio
    return float(low_mw + (high_mw - low_mw) * min(share, 1.0))
