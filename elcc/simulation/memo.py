"""Remembers what has been simulated, so that nothing is asked twice and each search starts near its end."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from elcc.accreditation.requests import SimulationRequest
from elcc.reliability.engine import PILOT_REACH, PILOT_SHARE, Near
from elcc.reliability.estimate import Estimate
from elcc.simulation.batching import Wave
from elcc.simulation.model import Model
from elcc.simulation.solving import guess_need


class Key(NamedTuple):
    samples: int
    weather: bool
    question: tuple[object, ...]

    @classmethod
    def of(cls, run: SimulationRequest, samples: int, weather: bool, shape: str | None = None) -> "Key":
        mix = tuple(sorted((name, mw) for name, mw in run.mix.items() if mw))
        question = (
            mix,
            run.asks,
            run.perfect_mw,
            shape,
            run.unit_type,
            run.added_mw,
            run.of_class,
            run.margin_share,
        )
        return cls(samples, weather and run.asks != "load_scale", question)


class Memo:
    def __init__(self, model: Model, calibrated: bool) -> None:
        self.results: dict[Key, Estimate] = {}
        self._model = model
        self._calibrated = [(SimulationRequest(model.mix), 0.0)] if calibrated else []
        # By question, of the runs without a resource.
        self._needs: dict[tuple[object, ...], tuple[SimulationRequest, float]] = {}
        self._latest: dict[tuple[object, ...], Key] = {}
        self._latest_scale: Near | None = None

    def with_only(self, samples: int) -> "Memo":
        """A copy that knows only the answers on so many samples, and none about a resource."""
        memo = copy(self)
        memo._needs = dict(self._needs)
        memo._latest = {question: key for question, key in self._latest.items() if key.samples == samples}
        memo.results = {key: self.results[key] for key in memo._latest.values()}
        return memo

    def keys(self, wave: Wave, samples: int, weather: bool) -> dict[str, Key]:
        return {name: Key.of(run, samples, weather, wave.shape_of(run)) for name, run in wave.runs.items()}

    def unanswered(self, keys: Mapping[str, Key]) -> list[str]:
        """The names of the runs that must be simulated. Of those that ask one question, only the first."""
        first_to_ask: dict[Key, str] = {}
        for name, key in keys.items():
            if key not in self.results:
                first_to_ask.setdefault(key, name)
        return list(first_to_ask.values())

    def remember(self, key: Key, run: SimulationRequest, result: Estimate) -> None:
        self.results[key] = result
        if key.weather:
            # An answer that also leaves out each year holds the one that does not.
            plain = replace(result, without_year=result.without_year[:0])
            self.results.setdefault(key._replace(weather=False), plain)
        if run.asks in ("load_scale", "need_mw") and run.resource is None:
            self._latest[key.question] = key
        if run.asks == "load_scale":
            self._latest_scale = Near(result.value)
        elif run.asks == "need_mw" and run.resource is None:
            self._needs[key.question] = (run, result.value)

    def guess(self, key: Key, run: SimulationRequest) -> Near | None:
        """Where to start a search.

        If this question was answered before, on enough samples, that answer's error says how far to look.
        The search then needs no pilot of its own.
        """
        earlier = None if key.weather else self._latest.get(key.question)
        if earlier and earlier.samples * PILOT_SHARE >= key.samples > earlier.samples:
            return Near(self.results[earlier].value, PILOT_REACH * self.results[earlier].sampling_se)
        if earlier and earlier.samples > key.samples:
            wider = PILOT_REACH * (earlier.samples / key.samples) ** 0.5
            return Near(self.results[earlier].value, wider * self.results[earlier].sampling_se)
        return self._latest_scale if run.asks == "load_scale" else self._guess_need(run)

    def guess_for_resource(self, run: SimulationRequest, its_class: str, samples: int) -> Near | None:
        """A resource is worth about as much as as many MW of its class."""
        near = self._guess_need(run.plus(its_class, run.added_mw))
        if near is None or run.asks != "need_mw":
            return None
        known = (key for key in self.results if key.samples == samples and key.question in self._needs)
        error_mw = max((self.results[key].sampling_se for key in known), default=0.0)
        return Near(near.value, max(3 * error_mw, run.added_mw / 10))

    def _guess_need(self, run: SimulationRequest) -> Near | None:
        return guess_need(self._model, run, [*self._needs.values(), *self._calibrated])
