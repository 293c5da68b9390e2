"""Merges similar reservoirs where there are many, as far as a measurement shows that it does no harm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import NOTHING, PORTFOLIO, RatingScope, SimulationRequest, common_requests
from elcc.config.study import Study
from elcc.data_contracts.study_data import InputTables
from elcc.errors import InputError
from elcc.reliability.counting.assessment import Assessment
from elcc.reliability.engine import SAMPLE_STEP, Near, whole_samples
from elcc.reliability.estimate import Estimate
from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.plants import DemandResponse, Fleet, Plant, Reservoir
from elcc.results import UNFILED, Results, StepRecord
from elcc.simulation.batching import batches
from elcc.simulation.jobs import Job, Runner
from elcc.simulation.model import Model, Unmerged, build_model, build_portfolio
from elcc.simulation.sampler import Sampler, class_scope
from elcc.simulation.solving import assess, assessment, guess_need, solve, unpacked
from elcc.words import counted, estimate, listing

ANNUAL = "This answer is for the whole year: only `elcc run` and `plan addition` rate accreditation.seasons."
MOST_UNMERGED = 32  # distinct reservoirs
FIRST_GROUPS = 16
# Ratings are compared with those on the first of these that is three times the groups, or on every plant.
FINER = (96, 384)
MEASURED_YEARS = 4  # those with the most risk
MEASURED_SAMPLE_YEARS = 16_384  # samples times weather years times load scenarios
MOST_JOBS = 8
STAGE = "Measuring the effect of merging"

Groups = int | None  # None keeps every plant apart


class Merging(NamedTuple):
    groups: Groups = None
    apart: tuple[str, ...] = ()  # the classes whose increments are not merged

    def __str__(self) -> str:
        return f"{self.groups} groups" if self.groups else "every plant apart"


@dataclass(frozen=True, eq=False)
class Pooling(StepRecord):
    most_reservoirs: int | None = field(default=None, metadata=UNFILED)
    notes: list[str] = field(default_factory=list, metadata=UNFILED)
    effect: Results = field(default_factory=Results)  # for the summary
    apart: tuple[str, ...] = field(default=(), metadata=UNFILED)  # as in `Merging`

    def applied_to(self, model: Model, study: Study, portfolio: Portfolio) -> Model:
        """The model is that of the portfolio, which has `most_reservoirs`."""
        if self.apart:
            plants = {name: portfolio.unmerged_plants(name) for name in self.apart}
            model = replace(model, unmerged=Unmerged(plants, study.accreditation.increment_mw))
        return replace(model, notes=(*model.notes, *self.notes))


def choose_pooling(study: Study, inputs: InputTables, runner: Runner) -> Pooling:
    """The fewest groups, from FIRST_GROUPS up, that keep the Portfolio ELCC and each rating in tolerance."""
    whole = build_portfolio(study, inputs)
    distinct = whole.distinct_reservoirs
    if study.simulation.pooling == "none" or distinct <= MOST_UNMERGED:
        return Pooling()
    trial = _Trial(study, inputs, whole, runner)
    tolerance = study.simulation.tolerance
    for groups in _sizes(distinct):
        effect_mw = trial.need_mw(None) - trial.need_mw(groups)
        if abs(effect_mw.value) + effect_mw.sampling_se > trial.allowed_mw:
            continue
        finer = next((each for each in FINER if 3 * groups <= each < distinct), None)
        reference = Merging(finer, trial.merged_classes(finer))
        merging = Merging(groups)
        while True:
            try:
                moves = trial.rating_moves(merging, reference)
            except InputError:  # The run will say why the method has no answer.
                return Pooling()
            # The measurement has few samples, so a move counts only as far as it stands out from its error.
            moved = {name for name, each in moves.items() if abs(each.value) - each.se > tolerance}
            if not moved:
                return _chosen(trial, merging, effect_mw, max(abs(each.value) for each in moves.values()))
            # An increment with its plants apart takes time and memory, so only those that need it get one.
            more_apart = moved.intersection(trial.merged_classes(groups)).difference(merging.apart)
            if not more_apart:
                break
            merging = Merging(groups, tuple(sorted({*merging.apart, *more_apart})))
    return Pooling()


def _chosen(trial: "_Trial", merging: Merging, effect_mw: Estimate, largest_move: float) -> Pooling:
    groups = merging.groups
    apart = f", but are kept apart in an increment of {listing(merging.apart)}" if merging.apart else ""
    distinct = trial.whole.distinct_reservoirs
    count = sum(isinstance(plant, Reservoir) for own in trial.plants(groups).values() for plant in own)
    years = counted(len(trial.model.system.calendar.years), "weather year")
    note = (
        f"{distinct:,} distinct reservoirs are simulated as {count:,} groups of similar ones{apart}. "
        f"Measured on {years} and {trial.samples:,} samples, that adds "
        f"{estimate(effect_mw.value, effect_mw.sampling_se, ' MW')} to the Portfolio ELCC; the tolerance "
        f"allows {trial.allowed_mw:,.1f} MW. It moves no class's rating by more than {largest_move:.4f}. To "
        'simulate each on its own, set simulation.pooling = "none".'
    )
    figures = {
        "reservoirs": distinct,
        "groups": count,
        "effect_mw": effect_mw.value,
        "effect_mw_se": effect_mw.sampling_se,
        "largest_rating_move": largest_move,
    }
    return Pooling(groups, [note], Results({"pooling": figures}), merging.apart)


def _sizes(distinct: int) -> list[int]:
    """The numbers of groups to try, until too little is left to gain."""
    sizes = [FIRST_GROUPS]
    while 3 * (larger := sizes[-1] + max(1, sizes[-1] // 2)) <= 2 * distinct:
        sizes.append(larger)
    return sizes


class _Trial:
    """The study on its riskiest years and a few samples, with its reservoirs in any number of groups."""

    def __init__(self, study: Study, inputs: InputTables, whole: Portfolio, runner: Runner) -> None:
        self._study = study
        self._inputs = inputs
        self.whole = whole
        self._runner = runner
        self.model = self._first_model(whole.calendar)
        simulator = Sampler(study, self.model, runner).at(_samples(self.model))
        runs = {NOTHING: SimulationRequest({}), PORTFOLIO: SimulationRequest(self.model.mix)}
        needs = simulator.run(runs, "Merging similar plants")
        self.allowed_mw = study.simulation.tolerance * abs((needs[NOTHING] - needs[PORTFOLIO]).value)
        self.samples = simulator.samples
        self._load_scale = Estimate(simulator.calibrate().value)
        self._at_target_mw = needs[PORTFOLIO].value
        if len(whole.calendar.years) > MEASURED_YEARS:
            self._keep_riskiest_years()
        self._plants: dict[Groups, Mapping[str, Fleet]] = {FIRST_GROUPS: self.model.plants}
        self._answers: dict[tuple[Merging, str], Estimate] = {}
        self._known = [(runs[name], needs[name].value) for name in runs]
        self._guesses = {
            PORTFOLIO: Near(self._at_target_mw, max(self.allowed_mw, needs[PORTFOLIO].sampling_se))
        }

    def _first_model(self, calendar: Calendar) -> Model:
        portfolio = build_portfolio(self._study, self._inputs, FIRST_GROUPS, calendar)
        model = build_model(self._study, self._inputs, portfolio)
        model = replace(model, plants=_without_jumps(model, model.plants))
        if self._study.method.reads_common_runs:
            # Where needs move in steps, their scatter at nearby targets tells how far a move is only a step.
            return model
        return replace(model, target=replace(model.target, nearby=()))

    def _keep_riskiest_years(self) -> None:
        calendar = self.model.system.calendar
        by_year = np.add.reduceat(self._risk().risk.hourly, calendar.year_starts[:-1]) * calendar.year_weights
        riskiest = np.sort(np.argsort(-by_year, kind="stable")[:MEASURED_YEARS])
        self.model = self._first_model(calendar.only(riskiest))
        self.samples = max(self.samples, _samples(self.model))
        # They are held to the risk that they have in the study. At its target, their shortfalls would be
        # shorter, and merging would seem to matter far less than it does.
        target = self.model.target
        value = self._risk().metrics[target.metric].value or target.value
        self.model = replace(self.model, target=replace(target, value=value))

    def _risk(self) -> Assessment:
        asked = {"samples": self.samples, "load_scale": self._load_scale.value, "mix": dict(self.model.mix)}
        job = Job("risk", assess, asked | {"perfect_mw": self._at_target_mw, "event": False})
        return assessment(self._runner.run(self.model, [job], "Finding the riskiest years")[0])

    def plants(self, groups: Groups) -> Mapping[str, Fleet]:
        if groups not in self._plants:
            calendar = self.model.system.calendar
            portfolio = build_portfolio(self._study, self._inputs, groups, calendar)
            self._plants[groups] = _without_jumps(self.model, portfolio.class_plants)
        return self._plants[groups]

    def merged_classes(self, groups: Groups) -> tuple[str, ...]:
        merged = self.plants(groups)
        return tuple(name for name, own in self.plants(None).items() if len(own) > len(merged[name]))

    def need_mw(self, groups: Groups) -> Estimate:
        return self._answered(Merging(groups), {PORTFOLIO: SimulationRequest(self.model.mix)})[PORTFOLIO]

    def rating_moves(self, merging: Merging, finer: Merging) -> dict[str, Estimate]:
        """By class: its rating under the study's method when so merged, less that with the finer groups."""
        method = self._study.method
        settings = self._study.accreditation
        scope: RatingScope = replace(
            class_scope(self._study, self.model.mix),
            members=self.whole.members,
            share_cancelling_deltas=True,
            delivery_year=self._study.year,
            lock_in_years=settings.lock_in_years,
            zones=tuple(self.whole.zones),
        )
        runs = (common_requests(scope) if method.reads_common_runs else {}) | method.requests(scope)
        coarse, fine = (method.rate(scope, self._answered(each, runs)).rating for each in (merging, finer))
        return {name: one - other for name, one, other in zip(scope.mix, coarse, fine, strict=True)}

    def _answered(self, merging: Merging, runs: Mapping[str, SimulationRequest]) -> dict[str, Estimate]:
        apart = {name: self.plants(None)[name] for name in merging.apart}
        unmerged = Unmerged(apart, self._study.accreditation.increment_mw)
        model = replace(self.model, plants=self.plants(merging.groups), unmerged=unmerged)
        keys = {name: (self._as_it_bears_on(run, merging), name) for name, run in runs.items()}
        for name, run in runs.items():
            if run.asks == "most_output":
                self._answers[keys[name]] = Estimate(model.most_output_mw(model.plants[str(run.of_class)]))
        parts = batches([name for name in runs if keys[name] not in self._answers], MOST_JOBS)
        common = {"samples": self.samples, "load_scale": self._load_scale, "resources": {}, "weather": False}
        common["at_target_mw"] = Estimate(self._at_target_mw)
        jobs = []
        for names in parts:
            own = {
                "runs": [runs[name] for name in names],
                "guesses": [self._guess(name, runs[name]) for name in names],
            }
            jobs.append(Job(f"{merging}: {names[0]}", solve, common | own))
        for names, result in zip(parts, self._runner.run(model, jobs, STAGE), strict=True):
            for name, answer in zip(names, unpacked(result).values(), strict=True):
                self._answers[keys[name]] = answer
                self._guesses[name] = Near(answer.value, self.allowed_mw / 4)
        return {name: self._answers[keys[name]] for name in runs}

    def _as_it_bears_on(self, run: SimulationRequest, merging: Merging) -> Merging:
        """A run that has no increment of a class has the same answer whether that is apart or not."""
        changed = [name for name, mw in run.mix.items() if mw and mw != self.model.mix.get(name)]
        if len(run.mix) == 1:
            changed = list(run.mix)
        return merging._replace(
            apart=tuple(name for name in merging.apart if name in (*changed, run.of_class))
        )

    def _guess(self, name: str, run: SimulationRequest) -> Near | None:
        near = guess_need(self.model, run, self._known)
        return self._guesses.get(name) or (
            near and Near(near.value, self._study.accreditation.increment_mw / 2)
        )


def _without_jumps(model: Model, plants: Mapping[str, Fleet]) -> dict[str, Fleet]:
    """Where days are drawn, demand response is freed of its limits, and keeps its turn.

    The least change in supply can cost it an hour or a call on a drawn day, and no number of samples smooths
    that jump. It would be taken for an effect of merging.
    """

    def freed(plant: Plant) -> Plant:
        if not isinstance(plant, DemandResponse) or model.system.history is None:
            return plant
        return DemandResponse(
            plant.available_mw,
            follows_load=plant.follows_load,
            zone=plant.zone,
            before_storage=model.system.dispatch.sheds_early(plant),
        )

    return {name: list(map(freed, own)) for name, own in plants.items()}


def _samples(model: Model) -> int:
    records = len(model.system.calendar.years) * len(model.system.load_mw)
    return whole_samples(min(MEASURED_SAMPLE_YEARS / records, 8 * SAMPLE_STEP))


def pooled_model(study: Study, inputs: InputTables, runner: Runner, years: Sequence[int] = ()) -> Model:
    pooling = choose_pooling(study, inputs, runner)
    portfolio = build_portfolio(study, inputs, pooling.most_reservoirs)
    model = pooling.applied_to(build_model(study, inputs, portfolio, years), study, portfolio)
    if study.accreditation.seasons:
        return replace(model, notes=(*model.notes, ANNUAL))
    return model
