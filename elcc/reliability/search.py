"""Finds where a sampled metric meets its target.

Bisection re-simulates only the items whose outcome differs between the two ends of the bracket, so
each halving costs half as much as the one before.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from elcc.reliability.dial import MEETS, Dial
from elcc.reliability.draws import BATCHES
from elcc.reliability.outcomes import blocks, draw, outcomes
from elcc.reliability.screening import Items, Screen
from elcc.reliability.tally import Tally

SMOOTH_ENOUGH = 1e-5  # unserved energy is smooth, so this close to the target it is interpolated


@dataclass(frozen=True)
class Goals:
    """Values of the metric to find, each under its own weights for the years. The first is the target."""

    weights: np.ndarray  # [goal, year]
    values: np.ndarray
    precision_mw: np.ndarray

    def ratios(self, by_year: np.ndarray) -> np.ndarray:
        """The metric over each goal's value; a goal is met at `MEETS` or below."""
        return (self.weights * by_year).sum(axis=1) / self.values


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
        low, high = positions[met - 1], positions[met]
        return _crossing(low, high, self.ratios[low][goal], self.ratios[high][goal])


class _End(NamedTuple):
    position_mw: float
    values: np.ndarray
    cells: np.ndarray
    ratios: np.ndarray


class Bracket:
    """The items whose outcome changes between two positions, and the tally of those that do not."""

    def __init__(self, screen: Screen, dial: Dial, metric: str, samples: int, low_mw: float, high_mw: float):
        self._screen, self._dial, self._range_mw = screen, dial, (low_mw, high_mw)
        self._tally = tally = Tally(screen, metric, samples)
        self._settled: np.ndarray | float = 0.0
        kept = []
        for drawn in blocks(screen, samples):
            low = outcomes(screen, drawn, dial.at(low_mw), tally.outcome)
            short = np.flatnonzero(low)
            drawn, low = drawn.take(short), low[short]
            high = outcomes(screen, drawn, dial.at(high_mw), tally.outcome)
            self._settled += tally.cells(drawn.items, high * (low == high), BATCHES)
            changes = np.flatnonzero(low != high)
            kept.append((*drawn.items.take(changes), low[changes], high[changes]))
        columns = [np.concatenate(column) for column in zip(*kept, strict=True)]
        by_day = np.argsort(screen.day[columns[0]], kind="stable")
        *items, self._low, self._high = (column[by_day] for column in columns)
        self._drawn = draw(screen, Items(*items))

    def search(self, goals: Goals, curve: Curve) -> None:
        """Adds points to the curve until every goal that lies in this bracket is found."""
        tally, everything = self._tally, self._drawn.items
        settled = np.sum(self._settled, axis=1, keepdims=True)

        def end(position_mw: float, values: np.ndarray, cells: np.ndarray) -> _End:
            curve.ratios[position_mw] = goals.ratios(tally.by_year(cells)[:, 0])
            return _End(position_mw, values, cells, curve.ratios[position_mw])

        low = end(self._range_mw[0], self._low, settled + tally.cells(everything, self._low))
        high = end(self._range_mw[1], self._high, settled + tally.cells(everything, self._high))
        holds_target = low.ratios[0] > MEETS >= high.ratios[0]
        below_root = self._low.copy()
        pending = [(np.arange(len(self._low)), low, high, 0)]
        while pending:
            active, low, high, depth = pending.pop()
            middle_mw = self._split_mw(goals, low, high, depth)
            if middle_mw is None:
                continue
            drawn = self._drawn.take(active)
            values = outcomes(self._screen, drawn, self._dial.at(middle_mw), tally.outcome)
            change = tally.cells(drawn.items, values) - tally.cells(drawn.items, low.values)
            middle = end(middle_mw, values, low.cells + change)
            if middle.ratios[0] > MEETS >= high.ratios[0]:
                below_root[active] = values
            for left, right in ((low, middle), (middle, high)):
                if ((left.ratios > MEETS) & (right.ratios <= MEETS)).any():
                    moving = np.flatnonzero(left.values != right.values)
                    ends = (each._replace(values=each.values[moving]) for each in (left, right))
                    pending.append((active[moving], next(ends), next(ends), depth + 1))
        if holds_target:
            by_year = tally.by_year(self._settled + tally.cells(everything, below_root, BATCHES))
            curve.shares = (goals.weights[0][:, None] * by_year).sum(axis=0)

    def _split_mw(self, goals: Goals, low: _End, high: _End, depth: int) -> float | None:
        inside = (low.ratios > MEETS) & (high.ratios <= MEETS)
        inside &= high.position_mw - low.position_mw > goals.precision_mw
        smooth = self._tally.metric == "eue"
        if smooth:
            inside &= np.minimum(low.ratios - 1, 1 - high.ratios) > SMOOTH_ENOUGH
        if not inside.any():
            return None
        if smooth and inside[0] and depth < 8:
            return _crossing(low.position_mw, high.position_mw, low.ratios[0], high.ratios[0])
        return (low.position_mw + high.position_mw) / 2


def _crossing(low_mw: float, high_mw: float, low_ratio: float, high_ratio: float) -> float:
    """Where the ratio passes 1. Risk falls about exponentially with capacity."""
    share = np.log(low_ratio) / np.log(low_ratio / high_ratio) if high_ratio > 1e-9 else 1 - 1 / low_ratio
    return float(low_mw + (high_mw - low_mw) * min(share, 1.0))
