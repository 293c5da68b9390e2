"""Simulates all that a method needs in order to rate a scope, with or without zones."""

from dataclasses import dataclass

from elcc.accreditation import currency
from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import RatingScope, SimulationRequest, common_requests
from elcc.config.study import Study
from elcc.simulation.jobs import Labelled, Runner
from elcc.simulation.model import Model
from elcc.simulation.sampler import (
    Converged,
    Sampler,
    rated_so_far,
    rating_error,
    rating_requests,
    resource_errors,
)
from elcc.simulation.simulator import Annual


@dataclass(frozen=True)
class Answered:
    """`sampled.results` answers all the `runs`, with any that have the limits lifted."""

    runs: dict[str, SimulationRequest]
    sampled: Converged


class Rater:
    def __init__(
        self, study: Study, model: Model, runner: Runner, portfolio: Portfolio, annual: Annual | None = None
    ) -> None:
        self.study = study
        self.model = model
        self.portfolio = portfolio
        self._sampler = Sampler(study, model, runner, portfolio, annual)
        self._lifted = None
        if model.system.network:
            labelled = Labelled(runner, "With the limits lifted")
            self._lifted = Sampler(study, model.with_limits_lifted(), labelled, portfolio, annual)

    def precisely(self, scope: RatingScope) -> Answered:
        """Every rating, First-In and Last-In, on as many samples as the tolerance needs."""

        def answered(sampler: Sampler, asked: RatingScope) -> Answered:
            runs = rating_requests(self.study.method, asked)
            error = rating_error(self.study, self.study.method, scope)
            weather = self.study.simulation.weather_uncertainty
            by_resource = resource_errors(self.study, scope) if scope.by_resource else None
            return Answered(runs, sampler.converge(runs, error, weather, by_resource))

        found = answered(self._sampler, self._with_yardsticks(scope))
        if self._lifted and self._needs_lifting(scope, found):
            return _together(found, answered(self._lifted, scope))
        return found

    def on_samples(self, scope: RatingScope, samples: int, stage: str) -> Answered:
        """Only what the ratings themselves need."""
        method = self.study.method

        def answered(sampler: Sampler, asked: RatingScope) -> Answered:
            runs = (common_requests(asked) if method.reads_common_runs else {}) | method.requests(asked)
            simulator = sampler.at(samples)
            return Answered(runs, Converged(simulator, simulator.run(runs, stage, most_jobs=64), ""))

        found = answered(self._sampler, self._with_yardsticks(scope))
        if self._lifted and self._needs_lifting(scope, found):
            return _together(found, answered(self._lifted, scope))
        return found

    def _with_yardsticks(self, scope: RatingScope) -> RatingScope:
        """Where no limit can bind, every zone's worth is 1."""
        return currency.with_yardsticks(scope) if self.model.system.network else scope

    def _needs_lifting(self, scope: RatingScope, found: Answered) -> bool:
        return rated_so_far(self.study.method, scope, found.sampled.results).needs_lifting


def _together(limited: Answered, lifted: Answered) -> Answered:
    runs = {currency.LIFTED + name: run for name, run in lifted.runs.items()}
    results = {currency.LIFTED + name: each for name, each in lifted.sampled.results.items()}
    sampled = Converged(
        limited.sampled.simulator,
        limited.sampled.results | results,
        limited.sampled.limit_note or lifted.sampled.limit_note,
        limited.sampled.resource_note,
    )
    return Answered(limited.runs | runs, sampled)
