"""The same calibration and mixes through assetra, once for each seed. It needs only assetra installed.

    python benchmarks/engine_assetra.py SYSTEM.npz SEEDS TRIALS

`engine.py` writes the system, and reads the JSON that this prints. Outages are drawn once a seed and
serve every mix. Roots are found by bisection to 1% of the increment, as in assetra's own ELCC.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

import numpy as np
import xarray as xr
from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystem, EnergySystemBuilder
from assetra.units import StochasticUnit, StorageUnit

NOTHING, PORTFOLIO = 0, 1  # the first two mixes; a First-In and a Last-In for each class follow
SCALE_REACH, NEED_REACH_MW = 0.1, 8000.0  # around the engine's answers, which spares assetra a search


def built(units: list) -> EnergySystem:
    builder = EnergySystemBuilder()
    for unit in units:
        builder.add_unit(unit)
    return builder.build()


def bisect(meets: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if meets(middle) else (middle, high)
    return (low + high) / 2


class Peer:
    def __init__(self, data: dict[str, np.ndarray], trials: int) -> None:
        self.data, self.trials = data, trials
        starts = data["year_starts"]
        self.years = [slice(*starts[year : year + 2]) for year in range(len(starts) - 1)]
        self.clock = xr.date_range("2000-01-01", periods=int(np.diff(starts).max()), freq="h").as_unit("ns")
        ones = xr.DataArray(np.ones(len(self.clock)), coords={"time": self.clock})
        pairs = zip(data["capacity_mw"].tolist(), data["forced_outage_rate"].tolist(), strict=True)
        self.units = built(
            [StochasticUnit(n, mw, ones * mw, ones * rate) for n, (mw, rate) in enumerate(pairs)]
        )
        self.available_mw: list[np.ndarray] = []

    def run(self, system: EnergySystem, hours: int, margin_mw: np.ndarray | None) -> ProbabilisticSimulation:
        trials = self.trials if margin_mw is None else len(margin_mw)
        simulation = ProbabilisticSimulation(self.clock[0], self.clock[hours - 1], trials)
        simulation.assign_energy_system(system)
        coords = {"trial": np.arange(trials), "time": self.clock[:hours]}
        simulation.run(None if margin_mw is None else xr.DataArray(margin_mw, coords=coords))
        return simulation

    def draw(self, seed: int) -> None:
        np.random.seed(seed)
        runs = (self.run(self.units, hours.stop - hours.start, None) for hours in self.years)
        self.available_mw = [each.net_hourly_capacity_matrix.to_numpy() for each in runs]

    def margins_mw(self, year: int, mix: int, load_scale: float, perfect_mw: float) -> np.ndarray:
        """[load step, trial, hour]"""
        data, hours = self.data, self.years[year]
        load_mw = np.outer(data["multiplier"] * load_scale, data["load_mw"][hours])
        return self.available_mw[year] + data["variable_mw"][mix, hours] + perfect_mw - load_mw[:, None, :]

    def meets(self, mix: int, load_scale: float, perfect_mw: float) -> bool:
        # assetra loses half the round trip on the way out, so the same usable MWh need a larger store.
        rows = enumerate(self.data[f"storage {mix}"].tolist())
        storage = built([StorageUnit(n, mw, mw, mw, mwh / kept**0.5, kept) for n, (mw, mwh, kept) in rows])
        lole = 0.0
        for year, hours in enumerate(self.years):
            margin_mw = self.margins_mw(year, mix, load_scale, perfect_mw)
            stacked = margin_mw.reshape(-1, margin_mw.shape[2])
            short = self.run(storage, stacked.shape[1], stacked).net_hourly_capacity_matrix.to_numpy() < -1e-6
            day_starts = np.intersect1d(self.data["day_starts"], np.arange(hours.start, hours.stop))
            days = np.maximum.reduceat(short, day_starts - hours.start, axis=1).sum(axis=1)
            lole += days.reshape(-1, self.trials).mean(axis=1) @ self.data["weight"] / len(self.years)
        return bool(lole <= self.data["target"])

    def needs_mw(self) -> list[float]:
        near, increment_mw = float(self.data["load_scale"]), float(self.data["increment_mw"])
        scale = bisect(
            lambda at: not self.meets(PORTFOLIO, at, 0), near - SCALE_REACH, near + SCALE_REACH, 0.002
        )
        needs_mw: list[float] = []
        for mix in range(len(self.data["variable_mw"])):
            if mix in (NOTHING, PORTFOLIO):
                low_mw, high_mw = self.data["near_mw"][mix] + np.array([-NEED_REACH_MW, NEED_REACH_MW])
            else:
                low_mw, high_mw = needs_mw[mix % 2] - increment_mw, needs_mw[mix % 2]
            needs_mw.append(
                bisect(lambda mw, mix=mix: self.meets(mix, scale, mw), low_mw, high_mw, increment_mw / 100)
            )
        return needs_mw

    def without_storage(self) -> list[list[float]]:
        """assetra's own `lolh` and `eue` of the portfolio's variable plants, for each trial."""
        totals = np.zeros((self.trials, 2))
        for year in range(len(self.years)):
            margin_mw = self.margins_mw(year, PORTFOLIO, float(self.data["load_scale"]), 0.0)
            for step, trial in np.ndindex(margin_mw.shape[:2]):
                simulation = self.run(built([]), margin_mw.shape[2], margin_mw[step, trial : trial + 1])
                found = [
                    metric(simulation).evaluate() for metric in (LossOfLoadHours, ExpectedUnservedEnergy)
                ]
                totals[trial] += np.array(found) * self.data["weight"][step] / len(self.years)
        return totals.tolist()


def main(path: str, seeds: int, trials: int) -> None:
    started = time.process_time()
    peer = Peer(dict(np.load(path)), trials)
    report = {"version": version("assetra"), "set_up_seconds": time.process_time() - started}
    seconds, needs_mw, without_storage = [], [], []
    for seed in range(seeds):
        started = time.process_time()
        peer.draw(seed)
        needs_mw.append(peer.needs_mw())
        seconds.append(time.process_time() - started)
        without_storage += peer.without_storage()
    print(
        json.dumps({**report, "seconds": seconds, "needs_mw": needs_mw, "without_storage": without_storage})
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
