"""The functions that run on a worker."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from elcc.accreditation.requests import Mix, SimulationRequest
from elcc.errors import InputError
from elcc.reliability.counting.assessment import Assessment, Congestion, RiskMap
from elcc.reliability.engine import CriticalHours, Engine, Near, OperatingPoint
from elcc.reliability.estimate import Estimate
from elcc.reliability.system.plants import Fleet, Plant, Variable
from elcc.simulation.jobs import Result
from elcc.simulation.model import Model

EVENT = "event "
TAIL = "tail "
REPEATS = ("replicates", "without_year", "nearby")  # an estimate's arrays
SLOPE_STEP = 1 / 8  # of the spread of outages; it changes the risk by about a tenth


def solve(
    model: Model,
    samples: int,
    load_scale: Estimate,
    at_target_mw: Estimate,
    runs: Sequence[SimulationRequest],
    guesses: Sequence[Near | None],
    resources: Mapping[str, Plant],
    weather: bool,
    other_months_mw: Sequence[float] = (),
) -> Result:
    """`other_months_mw` is each run's perfect capacity outside the season, while one is rated."""
    engine = model.engine(samples)
    answers = {}
    solved: list[tuple[SimulationRequest, float]] = []
    at_target = _AtTarget(model, load_scale, at_target_mw)
    critical: dict[tuple[object, ...], CriticalHours] = {}

    def output(run: SimulationRequest, fleet: Fleet, added: Fleet, point: OperatingPoint) -> Estimate:
        key = (*sorted(run.mix.items()), run.margin_share, point)
        if key not in critical:
            critical[key] = engine.critical_hours(fleet, run.margin_share, point, weather)
        return critical[key].mean_output_mw(added) - _unexpected_outage_mw(model, run, critical[key])

    for position, (run, near) in enumerate(zip(runs, guesses, strict=True)):
        fleet = [*model.fleet(run.mix), *model.standing, Variable(run.perfect_mw)]
        added = _added(model, run, resources)
        base = [*model.fleet(model.mix), *model.standing] if model.system.network else None
        if other_months_mw:
            other_months = Variable(other_months_mw[position] * ~model.system.in_season)
            fleet.append(other_months)
            base = base and [*base, other_months]
        if run.asks == "need_mw":
            answer = engine.need(
                fleet + added, load_scale.value, near or guess_need(model, run, solved), weather
            )
            solved += [] if near and near.reach is not None else [(run, answer.value)]
        elif run.asks == "load_scale":
            answer = _calibrated(engine, fleet + added, near, run.optional)
        elif run.asks == "output":
            answer = at_target.answer([output(run, fleet, added, each) for each in at_target.points])
        elif run.asks == "metric":
            answer = engine.measure(fleet + added, model.target.metric, at_target.point, weather)
        else:
            metric = run.asks.removesuffix("_mwh")
            found = engine.measures(fleet + added, metric, at_target.points, weather, base)
            answer = at_target.answer(found)
        answers[str(position)] = answer
    return packed(answers)


def _unexpected_outage_mw(model: Model, run: SimulationRequest, hours: CriticalHours) -> Estimate:
    """Hours are critical because units are out, so a type's own units then lack more than is expected."""
    system = model.system
    chosen = model.unit_type == run.unit_type
    expected_mw = system.expected_outage_mw(chosen) if chosen.any() else np.zeros(1)
    if not expected_mw.any():
        return Estimate(0.0)
    expected = Variable(expected_mw, zone=int(system.units.zone[chosen][0]))
    more_mw = hours.mean_outage_mw(chosen) - hours.mean_output_mw([expected])
    return more_mw * (run.added_mw / model.most_present_mw(str(run.unit_type)))


def _added(model: Model, run: SimulationRequest, resources: Mapping[str, Plant]) -> list[Plant]:
    if run.resource is not None:
        return [resources[run.resource].times(run.added_mw)]
    if run.unit_type is not None:
        return [plant.times(run.added_mw) for plant in model.unit_type_plants(run.unit_type)]
    return [] if run.of_class is None else model.increment(run.of_class, run.added_mw)


class _AtTarget:
    """Where to ask a question that is asked at the target, so that its error holds the target's own.

    Drawn days are spread so evenly that much of an answer's error is that of where the target lies. So with
    them it is also asked a step to the safe side. Where risk moves in steps, it is asked at nearby targets.
    """

    def __init__(self, model: Model, scale: Estimate, mw: Estimate) -> None:
        system = model.system
        self.point = self._safer = OperatingPoint(scale.value, mw.value)
        self._solved = scale if scale.sampling_se else mw
        if system.history and self._solved.sampling_se:
            # Over a shorter step, the slope would be mostly the noise of single samples.
            least_mw = SLOPE_STEP * system.outage_spread_mw
            step_mw = max(scale.sampling_se * system.peak_mw, mw.sampling_se, least_mw)
            if scale.sampling_se:
                safer_scale = scale.value - min(step_mw / system.peak_mw, scale.value / 2)
                self._safer = OperatingPoint(safer_scale, mw.value)
            else:
                self._safer = OperatingPoint(scale.value, mw.value + step_mw)
        self._nearby = [OperatingPoint(each, mw.value) for each in scale.nearby.tolist()]
        self._nearby += [OperatingPoint(scale.value, each) for each in mw.nearby.tolist()]
        # From the most reliable to the least, as an engine takes them.
        self.points = sorted(
            {self.point, self._safer, *self._nearby}, key=lambda each: (each.load_scale, -each.perfect_mw)
        )

    def answer(self, found: list[Estimate]) -> Estimate:
        """From the answers at `points`. Where a point has no critical hour, it tells nothing."""
        at = dict(zip(self.points, found, strict=True))
        answer = at[self.point]
        nearby = np.nan_to_num([at[each].value for each in self._nearby], nan=answer.value)
        if self._safer == self.point:
            return replace(answer, nearby=nearby)
        step = np.subtract(self._safer, self.point).sum()
        slope = np.nan_to_num((at[self._safer].value - answer.value) / step)
        moved = slope * (self._solved.replicates - self._solved.value)
        return replace(answer, replicates=answer.replicates + moved, nearby=nearby)


def _calibrated(engine: Engine, fleet: list[Plant], near: Near | None, optional: bool) -> Estimate:
    try:
        return engine.calibrate(fleet, near)
    except InputError:
        if optional:
            return Estimate(np.nan)
        raise


def draw_outages(model: Model, samples: int) -> Result:
    """Gives a second worker something useful to do while the first calibrates."""
    model.engine(samples).prepare()
    return {}


def assess(
    model: Model,
    samples: int,
    load_scale: float,
    mix: Mix,
    perfect_mw: float,
    event: bool,
    other_months_mw: float = 0.0,
) -> Result:
    """Every metric and the hourly risk of one mix, and if asked its worst event."""
    fleet = [*model.fleet(mix), *model.standing]
    if other_months_mw:
        fleet.append(Variable(other_months_mw * ~model.system.in_season))
    found = model.engine(samples).assess(fleet, load_scale, perfect_mw, event)
    hours = {EVENT + name: values for name, values in found.event.items()}
    hours |= {TAIL + name: np.array(value) for name, value in found.tails.items()}
    if found.congestion:
        for name, estimates in vars(found.congestion).items():
            hours[name] = np.reshape(
                [[each.value, *each.replicates] for each in estimates], (len(estimates), -1)
            )
    return {**packed(found.metrics), **vars(found.risk), **hours}


def assessment(result: Result) -> Assessment:
    event = {name.removeprefix(EVENT): each for name, each in result.items() if name.startswith(EVENT)}
    found = Assessment(unpacked(result), RiskMap(*(result[each.name] for each in fields(RiskMap))), event)
    tails = {name.removeprefix(TAIL): float(each) for name, each in result.items() if name.startswith(TAIL)}
    found = replace(found, tails=tails)
    tables = [result[each.name] for each in fields(Congestion) if each.name in result]
    hours = [[Estimate(float(row[0]), row[1:]) for row in table] for table in tables]
    return replace(found, congestion=Congestion(*hours)) if hours else found


def guess_need(
    model: Model, run: SimulationRequest, solved: Iterable[tuple[SimulationRequest, float]]
) -> Near | None:
    """From the most similar run already solved, if one is close. A MW is guessed to be worth half."""
    best_mw = 4 * model.system.outage_spread_mw
    guess_mw = None
    for other, need_mw in solved:
        changes_mw = [
            run.mix.get(name, 0.0) - other.mix.get(name, 0.0) for name in sorted({*run.mix, *other.mix})
        ]
        changes_mw += [run.added_mw, -other.added_mw] if run != other else []
        if (distance_mw := sum(map(abs, changes_mw))) < best_mw:
            best_mw = distance_mw
            guess_mw = need_mw - sum(changes_mw) / 2 - run.perfect_mw + other.perfect_mw
    return None if guess_mw is None else Near(guess_mw)


def packed(estimates: Mapping[str, Estimate]) -> Result:
    result = {
        "names": np.array(list(estimates)),
        "values": np.array([each.value for each in estimates.values()]),
    }
    for name, each in estimates.items():
        result |= {f"{repeat} {name}": getattr(each, repeat) for repeat in REPEATS}
    return result


def unpacked(result: Result) -> dict[str, Estimate]:
    return {
        str(name): Estimate(float(value), *(result[f"{repeat} {name}"] for repeat in REPEATS))
        for name, value in zip(result["names"], result["values"], strict=True)
    }
