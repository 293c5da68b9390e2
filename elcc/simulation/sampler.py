"""Chooses how many outage samples to draw: as many as the results need to meet their tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from elcc.accreditation import currency
from elcc.accreditation.method import Method
from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import (
    PORTFOLIO,
    Mix,
    RatingScope,
    SimulationRequest,
    SimulationResults,
    common_requests,
    first_in,
    last_in,
)
from elcc.config.study import Study
from elcc.reliability.engine import SAMPLE_STEP, samples_to_resolve, whole_samples
from elcc.reliability.estimate import Estimate
from elcc.simulation import many_resources
from elcc.simulation.jobs import Runner
from elcc.simulation.memo import Memo
from elcc.simulation.model import Model
from elcc.simulation.records import Simulations
from elcc.simulation.simulator import Annual, Requests, Simulator

PILOT_SAMPLES = 1024
FEWEST_SAMPLES = 2 * PILOT_SAMPLES
LONG_RECORD_YEARS = 200  # weather years times load scenarios; each sample meets them all
LONG_RECORD_SAMPLES = 4096  # usually enough there; half as many save little, and often need a second round
SPARE_SAMPLES = 1.25  # an error is itself an estimate, and a second round costs more than this
LATER_ROUND_CAUTION = 1.15  # errors that missed once are falling slowly
MOST_ROUNDS = 6
FEWEST_SHORTFALLS = 30  # with fewer, a standard error is itself a guess
AT_TARGET = "metric at the target"

ErrorOverTolerance = Callable[[SimulationResults], float]  # the largest; at most 1 is precise enough


@dataclass(frozen=True)
class Converged:
    simulator: Simulator
    results: dict[str, Estimate]
    limit_note: str  # what to tell the user, if a limit stopped the sampling first
    resource_note: str = ""  # likewise, if some resources took fewer samples

    @property
    def at_target_mw(self) -> float:
        """The perfect capacity with which the portfolio just meets the target."""
        return 0.0 if self.simulator.study.reliability.calibrate else self.results[PORTFOLIO].value

    def record(self, runs: Requests, notes: Sequence[str] = ()) -> Simulations:
        return self.simulator.record(runs, self.results, self.limit_note, [self.resource_note, *notes])


class Sampler:
    """`portfolio` is needed only to rate single resources."""

    def __init__(
        self,
        study: Study,
        model: Model,
        runner: Runner,
        portfolio: Portfolio | None = None,
        annual: Annual | None = None,
    ) -> None:
        self.study = study
        self.model = model
        memo = Memo(model, study.reliability.calibrate)
        self._exact = Simulator(study, model, runner, portfolio, memo, 0, annual)

    def at(self, samples: int) -> Simulator:
        """Or more, if that many would show too few shortfalls at the target."""
        if self.model.exact:
            return self._exact
        system = self.model.system
        most = most_samples(self.study)
        fewest = samples_to_resolve(system, self.model.target, FEWEST_SHORTFALLS, most)
        if system.history and not system.is_random:  # the given days are all that there is to simulate
            samples = 1
        return replace(self._exact, samples=whole_samples(min(max(samples, fewest), most), system))

    def for_classes(self) -> Simulator:
        """With the samples that every class's First-In and Last-In need."""
        scope = class_scope(self.study, self.model.mix)

        def error_over_tolerance(needs: SimulationResults) -> float:
            errors = [each.se for each in first_in(scope, needs) + last_in(scope, needs)]
            return max(errors, default=0.0) / self.study.simulation.tolerance

        return self._piloted(common_requests(scope), error_over_tolerance)

    def converge(
        self, runs: Requests, error_over_tolerance: ErrorOverTolerance, weather: bool = False,
        error_by_resource: many_resources.ErrorByResource | None = None,
    ) -> Converged:  # fmt: skip
        """Answers the runs again with more samples until they are precise enough, or a limit stops it."""
        if self.model.exact or not many_resources.are_many(runs):
            error_by_resource = None
        simulator = self._to_begin_with(runs, error_over_tolerance)
        if error_by_resource:
            # The classes then leave half of the allowed variance to their resources.
            simulator = self.at(2 * simulator.samples)
        earlier: list[tuple[int, float]] = []
        while True:
            samples = simulator.samples
            results, note = self._answered(simulator, runs, weather, error_by_resource)
            error = error_over_tolerance(_sampling_alone(results)) if samples else 0.0
            more = enough_samples(self.study, samples, error * LATER_ROUND_CAUTION)
            stuck = any(4 * count <= samples and error > 0.9 * then for count, then in earlier)
            earlier.append((samples, error))
            if error <= 1 or more <= samples or stuck or len(earlier) == MOST_ROUNDS:
                return Converged(simulator, results, self._limit_note(samples, error), note)
            simulator = self.at(more)

    def _to_begin_with(self, runs: Requests, error_over_tolerance: ErrorOverTolerance) -> Simulator:
        system = self.model.system
        if any(run.resource is not None for run in runs.values()):
            # A pilot of every resource would cost as much as the run.
            method = self.study.method
            scope = class_scope(self.study, self.model.mix)
            return self._piloted(rating_requests(method, scope), rating_error(self.study, method, scope))
        if len(system.calendar.years) * len(system.load_mw) >= LONG_RECORD_YEARS:
            # So would any pilot here. With drawn days the samples needed vary too widely to guess.
            by_days = system.history is not None and not len(system.independent.units)
            return self.at(SAMPLE_STEP if by_days else LONG_RECORD_SAMPLES)
        return self._piloted(runs, error_over_tolerance)

    def _answered(
        self, simulator: Simulator, runs: Requests, weather: bool,
        error_by_resource: many_resources.ErrorByResource | None,
    ) -> tuple[dict[str, Estimate], str]:  # fmt: skip
        """One round's answers, and a note if some resources took fewer samples."""
        if error_by_resource is None:
            return simulator.run(runs, weather=weather, most_jobs=64), ""
        samples = simulator.samples
        counts = [self.at(int(samples * share)).samples for share in many_resources.SHARES_OF_SAMPLES]
        results, taken = many_resources.answer_each(
            simulator, runs, [*counts, samples], error_by_resource, weather
        )
        return results, many_resources.note_on(taken, samples)

    def _piloted(self, runs: Requests, error_over_tolerance: ErrorOverTolerance) -> Simulator:
        if most_samples(self.study) <= FEWEST_SAMPLES:  # A pilot would have nothing to choose.
            return self.at(FEWEST_SAMPLES)
        of_classes = sum(run.unit_type is None and run.asks != "most_output" for run in runs.values())

        def enough_by(pilot: Simulator) -> int:
            results = pilot.run(runs, "Sizing the sample", most_jobs=max(2, min(8, of_classes // 5)))
            return enough_samples(self.study, pilot.samples, error_over_tolerance(_sampling_alone(results)))

        enough = 0 if self.model.exact else enough_by(self.at(PILOT_SAMPLES))
        if enough > 16 * PILOT_SAMPLES:  # so small a pilot overstates the error, and a better one now pays
            enough = enough_by(self.at(whole_samples(enough / 10)))
        return self.at(max(enough, FEWEST_SAMPLES))

    def _limit_note(self, samples: int, error: float) -> str:
        system = self.model.system
        target = self.model.target
        if samples and samples < samples_to_resolve(system, target, FEWEST_SHORTFALLS / 3, samples):
            return (
                f"{samples:,} samples show too few shortfalls to resolve reliability.target, so the standard "
                "errors may be far too small. Raise the target, or simulation.max_samples."
            )
        if error <= 1:
            return ""
        setting = "max_samples" if enough_samples(self.study, samples, error) <= samples else "memory_mb"
        return (
            f"Sampling stopped at its limit, {samples:,} samples, with the largest standard error at "
            f"{error:.2f} times the tolerance. Raise simulation.{setting}, or for ratings "
            "accreditation.increment_mw."
        )


def _sampling_alone(results: SimulationResults) -> SimulationResults:
    """More samples cannot shrink the scatter at nearby targets, so they must not chase it."""
    return {name: replace(each, nearby=each.nearby[:0]) for name, each in results.items()}


def most_samples(study: Study) -> int:
    return study.simulation.max_samples // SAMPLE_STEP * SAMPLE_STEP


def enough_samples(study: Study, samples: int, error_over_tolerance: float) -> int:
    return whole_samples(min(samples * error_over_tolerance**2 * SPARE_SAMPLES, most_samples(study)))


def class_scope(study: Study, mix: Mix) -> RatingScope:
    """Classes with no members to rate, as in a year of a scenario."""
    settings = study.accreditation
    return RatingScope(
        mix,
        pd.DataFrame(),
        settings.increment_mw,
        share_cancelling_deltas=settings.cancelling_deltas == "share_by_magnitude",
        others_present=settings.others_present,
        marginal_metric=settings.marginal_metric,
        margin_share=settings.margin_share,
    )


def rating_requests(method: Method, scope: RatingScope) -> dict[str, SimulationRequest]:
    """Rated by resource, the classes are rated too, for comparison."""
    own = common_requests(scope) | method.requests(scope)
    by_class = replace(scope, by_resource=False)
    runs = common_requests(by_class) | method.requests(by_class) | own
    return runs if scope.mix else runs | {AT_TARGET: SimulationRequest({}, "metric")}


def rated_so_far(method: Method, scope: RatingScope, results: SimulationResults) -> currency.Rated:
    """Deltas that cancel are let pass, since only the final samples decide whether they do."""
    return currency.rate(method, replace(scope, share_cancelling_deltas=True), results)


def rating_error(study: Study, method: Method, scope: RatingScope) -> ErrorOverTolerance:
    def error_over_tolerance(results: SimulationResults) -> float:
        by_class = replace(scope, by_resource=False)
        if not scope.mix:
            errors = [results[AT_TARGET].se / study.reliability.target / study.simulation.metric_tolerance]
            if method.requests(scope):
                types = rated_so_far(method, scope, results).result.type_ratings or ()
                errors += [each.se / study.simulation.tolerance for each in types]
            return max(errors)
        rated = rated_so_far(method, scope, results).result
        ratings = [*rated.rating, *rated.also_rated, *(rated.type_ratings or ())]
        if method.rests_on_first_and_last_in:
            ratings += first_in(by_class, results) + last_in(by_class, results)
        return max(each.se for each in ratings) / study.simulation.tolerance

    return error_over_tolerance


def resource_errors(study: Study, scope: RatingScope) -> many_resources.ErrorByResource:
    def errors_over_tolerance(results: SimulationResults) -> dict[str, float]:
        ratings = rated_so_far(study.method, scope, results).result.rating
        tolerance = study.simulation.tolerance
        return {name: each.sampling_se / tolerance for name, each in zip(scope.rated, ratings, strict=True)}

    return errors_over_tolerance
