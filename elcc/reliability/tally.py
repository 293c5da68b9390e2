"""From the outcomes of items to a metric by weather year and by batch."""

import numpy as np

from elcc.reliability.draws import BATCHES
from elcc.reliability.screening import Items, Screen


def outcome(metric: str, short: np.ndarray, unserved_mwh: np.ndarray) -> np.ndarray:
    """What the metric keeps of one day. Bit 0 of `short` is the hour before the day."""
    if metric == "eue":
        return unserved_mwh
    if metric == "lole":
        return short > 1
    if metric == "lolh":
        return np.bitwise_count(short >> 1)
    if metric == "lolev":
        return np.bitwise_count(short >> 1 & ~short)
    return short >> 1


class Tally:
    """Adds outcomes into cells: one for each year, or for `lole_peak` one for each hour of each window."""

    def __init__(self, screen: Screen, metric: str, samples: int) -> None:
        system = screen.record.system
        self.metric, self._year, self._years = metric, screen.year, len(system.calendar.years)
        self._weight = (system.load_cases.weight * screen.draws.thinning / samples)[screen.case]
        self.day_hours = int(np.diff(system.calendar.day_starts).max())
        self._cells = len(screen.day) * self.day_hours if metric == "lole_peak" else self._years

    def outcome(self, short: np.ndarray, unserved_mwh: np.ndarray) -> np.ndarray:
        return outcome(self.metric, short, unserved_mwh)

    def cells(self, items: Items, values: np.ndarray, batches: int = 1) -> np.ndarray:
        """[cell, batch], with 1 batch or all of them."""
        if self.metric == "lole_peak":
            bits = np.unpackbits(
                values.astype("<u4").view(np.uint8).reshape(-1, 4), axis=1, bitorder="little"
            )
            item, hour = np.nonzero(bits)
            items = items.take(item)
            cell, weight = items.window * np.int64(self.day_hours) + hour, self._weight[items.window]
        else:
            cell, weight = self._year[items.window], self._weight[items.window] * values
        if batches > 1:
            cell = cell * BATCHES + items.sample % BATCHES
        return np.bincount(cell, weight, self._cells * batches).astype(float).reshape(self._cells, batches)

    def by_year(self, cells: np.ndarray) -> np.ndarray:
        """[year, batch]: each batch's share of each year's metric."""
        if self.metric != "lole_peak":
            return cells
        hourly = cells.reshape(len(self._year), self.day_hours, cells.shape[1])
        riskiest = hourly[np.arange(len(hourly)), hourly.sum(axis=2).argmax(axis=1)]
        totals = np.zeros((self._years, cells.shape[1]))
        np.add.at(totals, self._year, riskiest)
        return totals


def without_each_batch(shares: np.ndarray) -> np.ndarray:
    return (shares.sum() - shares) * BATCHES / (BATCHES - 1)
