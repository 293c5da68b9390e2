"""Control variates: they take most of the noise out of a metric of zones.

Some hours are short whatever is dispatched: one zone lacks power even with full imports and all its plants at
full power, or the whole system does. Convolution gives the exact mean of those hours. If the samples hold
more of them than that, they were unlucky, and overstate the metric too. A regression over the batches says
by how much.
"""

from dataclasses import dataclass, replace

import numpy as np

from elcc.reliability.counting.assessment import Assessment, Congestion
from elcc.reliability.counting.tally import Tally
from elcc.reliability.drawing.histories import BATCHES
from elcc.reliability.estimate import Estimate
from elcc.reliability.exact.convolution import Convolution
from elcc.reliability.exact.engine import ExactEngine
from elcc.reliability.system.plants import Fleet, Reservoir, Variable, direct_output_mw
from elcc.reliability.system.power_system import SHORT_MW, OperatingPoint, System, Target
from elcc.reliability.zones.placed import ZonalFleet, by_zone
from elcc.reliability.zones.screen import ZonalScreen
from elcc.reliability.zones.walk import LEG

MOST_STEPS = 2e9  # of convolution, which is a second or two
FEWEST_BATCHES = BATCHES // 2  # A control that fewer batches have met is too rare to regress on.


@dataclass(frozen=True)
class BatchWeights:
    """The regression comes down to a weight for each batch, the same for every metric.

    So zones' figures still sum to the system's. Row 0 is for the estimate, and row `b + 1` for the replicate
    that leaves out batch `b`.
    """

    weights: np.ndarray

    def applied(self, plain: Estimate) -> Estimate:
        by_batch = BATCHES * plain.value - (BATCHES - 1) * plain.replicates
        value, *replicates = (self.weights * by_batch).sum(axis=1)
        moved = value / plain.value if plain.value else 1.0
        return Estimate(float(value), np.array(replicates), plain.without_year * moved)

    def applied_to_all(self, plain: Assessment) -> Assessment:
        """To each figure that has a sampling error."""
        found = replace(plain, metrics={name: self.applied(each) for name, each in plain.metrics.items()})
        if plain.congestion is None:
            return found
        by_zone_or_arc = [list(map(self.applied, each)) for each in vars(plain.congestion).values()]
        return replace(found, congestion=Congestion(*by_zone_or_arc))


def batch_weights(
    placed: ZonalFleet, screen: ZonalScreen, point: OperatingPoint, samples: int
) -> BatchWeights | None:
    """None if the controls have no exact mean that is quick to find, or are too rare to help."""
    system = placed.system
    assert system.network is not None
    whole = replace(system, network=None)
    convolution = Convolution(whole)
    if system.history or convolution.obstacle() or convolution.steps > MOST_STEPS:
        return None
    plants = by_zone(system.network, placed.fleet)
    dispatched_mw = np.array([_most_dispatched_mw(system, own) for own in plants])
    helped_mw = dispatched_mw + _most_imports_mw(system)

    weight = Tally(screen, "lolh", samples).weight * system.calendar.year_weights[screen.year] * BATCHES
    sampled = np.zeros((BATCHES, 2, 2))  # [batch, the zones alone or the system, hours or MWh]
    for items, trace in screen.traces(point):
        window, sample, _ = items.take(trace.about[:, LEG])
        alone_mw = trace.before_mw + helped_mw
        together_mw = trace.before_mw.sum(axis=1, keepdims=True) + dispatched_mw.sum()
        for cut, margin_mw in enumerate((alone_mw, together_mw)):
            for column, by_hour in enumerate((margin_mw < -SHORT_MW, -margin_mw.clip(max=0))):
                sampled[:, cut, column] += np.bincount(
                    sample % BATCHES, weight[window] * by_hour.sum(axis=1), BATCHES
                )

    exact = np.zeros((2, 2))
    for zone, own in enumerate(system.zones):
        perfect_mw = point.perfect_mw * system.network.peak_share[zone]
        exact[0] += _hours_and_mwh(own, plants[zone], helped_mw[zone], point._replace(perfect_mw=perfect_mw))
    exact[1] = _hours_and_mwh(whole, placed.fleet, dispatched_mw.sum(), point)
    is_common = (sampled[:, :, 0] > 0).sum(axis=0) >= FEWEST_BATCHES
    if not is_common.any():
        return None
    return _regressed((sampled[:, is_common] / exact[is_common] - 1).reshape(BATCHES, -1))


def _regressed(luck: np.ndarray) -> BatchWeights:
    """`luck[batch, control]` has a mean of 0. A metric's estimate is its regression's value there."""
    regressors = np.column_stack([np.ones(BATCHES), luck])
    even, fitted = np.zeros((2, 1 + BATCHES, BATCHES))
    for row, left_out in enumerate(range(-1, BATCHES)):
        kept = np.arange(BATCHES) != left_out
        even[row, kept] = 1 / kept.sum()
        fitted[row, kept] = np.linalg.pinv(regressors[kept], rcond=1e-9)[0]
    # No batch may weigh less than nothing, or a zone could be short for longer than the system.
    overshoot = max(1.0, 1 - BATCHES * fitted[0].min())
    return BatchWeights(even + (fitted - even) / overshoot)


def _most_dispatched_mw(system: System, plants: Fleet) -> float:
    """An inflow that reaches the load directly is in the margin already, and is left out here."""
    dispatched = (each for each in plants if not isinstance(each, Variable))
    return sum(
        min(system.most_output_mw(plant), plant.power_mw if isinstance(plant, Reservoir) else np.inf)
        for plant in dispatched
    )


def _most_imports_mw(system: System) -> np.ndarray:
    network = system.network
    assert network is not None
    head = network.interfaces[0][:, ::-1].ravel()
    limit_mw = network.seasonal_limits_mw.reshape(2, len(head)).max(axis=0)
    return np.bincount(head, limit_mw, len(network))


def _hours_and_mwh(region: System, plants: Fleet, more_mw: float, point: OperatingPoint) -> list[float]:
    supply = [Variable(direct_output_mw(plants, region.calendar.hours) + more_mw)]
    metrics = ExactEngine(region, Target("lolh")).assess(supply, *point).metrics
    return [metrics["lolh"].value, metrics["eue"].value]
