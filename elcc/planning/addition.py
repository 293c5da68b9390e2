"""What a proposed addition would be accredited, and beside that its incremental ELCC."""

from dataclasses import dataclass, replace

import pandas as pd

from elcc.accreditation.requests import PORTFOLIO, SimulationRequest, SimulationResults
from elcc.accreditation.subject import Subject
from elcc.columns import MW, RATING, WEATHER_SE, Field, FiledTable
from elcc.config.study import Study
from elcc.errors import InputError
from elcc.filing.manifest import Options
from elcc.filing.withholding import EVIDENCE, Withholding
from elcc.planning.addition_page import page
from elcc.planning.as_run import (
    ACCREDITED,
    AS_SIMULATED,
    FACTORS,
    PART,
    SEASON,
    Proposal,
    whole_year,
    with_megawatts,
    withhold_plants,
)
from elcc.planning.candidates import PLANT
from elcc.planning.designs import with_candidates
from elcc.planning.question import Asked, Evidence, Question, common_summary
from elcc.planning.sizes import class_sizes
from elcc.planning.tables import PLANTS
from elcc.reliability.estimate import with_errors
from elcc.results import OptionalTable, Results
from elcc.secrecy import SAFE, safe, secret
from elcc.simulation.basis import basis_of
from elcc.simulation.jobs import Runner
from elcc.simulation.model import Model
from elcc.simulation.pooling import ANNUAL
from elcc.simulation.records import Simulations
from elcc.simulation.sampler import Sampler
from elcc.tasks.withhold import of_any_study

MOST_PEAKS = 20
TOGETHER = "with the whole addition"
GROWTH = (
    Field("grown_class", "The class that --grow names.", SAFE, "text"),
    Field("grown_mw", "Its effective MW, without the addition.", SAFE),
)


@dataclass(frozen=True, eq=False)
class AdditionEvidence(Evidence):
    simulations: Simulations
    parts: pd.DataFrame
    as_run: OptionalTable = None  # in all but format 1
    as_grown: OptionalTable = None


def simulate(asked: Asked, runner: Runner) -> AdditionEvidence:
    study = asked.study
    classes = [] if asked.inputs.classes is None else asked.inputs.classes["class"].tolist()
    more = class_sizes(asked.options["add"], classes, "--add")
    growth = class_sizes(asked.options.get("grow", {}), classes, "--grow")
    model, designs = with_candidates(asked, runner)
    for name, mw in more.items():
        if mw > MOST_PEAKS * model.system.peak_mw:
            raise InputError(f"--add {name}={mw:,.10g}: that dwarfs the system's peak load. Give MW, not kW.")
    model = replace(model, notes=tuple(note for note in model.notes if note != ANNUAL))

    def added_to(base: Proposal) -> Proposal:
        for name, mw in more.items():
            base = base.with_more(name, mw, is_part=True)
        return base.with_plants(asked.tables["plants"]) if "plants" in asked.tables else base

    as_run, notes = added_to(Proposal(study, asked.inputs)).accredit(runner, "With the addition")
    as_grown = []
    for name, mw in ((name, mw) for name, sizes_mw in growth.items() for mw in sizes_mw):
        grown = added_to(Proposal(whole_year(study), asked.inputs).resized({name: mw}))
        rows, remarks = grown.accredit(runner, f"{name} at {mw:,.10g} MW")
        as_grown.append(rows.assign(grown_class=name, grown_mw=mw))
        notes += remarks if rows["applied_rating"].isna().all() else []

    added = more | dict(zip(PLANT + designs["resource"], designs["nameplate_mw"].tolist(), strict=True))
    model = _over_zones(model, more)
    base = together = SimulationRequest(model.mix)
    for name, mw in added.items():
        together = together.plus(name, mw)
    runs = {f"with: {name}": base.plus(name, mw) for name, mw in added.items()} | {TOGETHER: together}
    sizes_mw = dict(zip(runs, [*added.values(), sum(added.values())], strict=True))

    def error_over_tolerance(needs: SimulationResults) -> float:
        # A plant smaller than the increment is held to the increment's error in MW.
        errors = (
            (needs[PORTFOLIO] - needs[name]).se / max(mw, study.accreditation.increment_mw)
            for name, mw in sizes_mw.items()
        )
        return max(errors) / study.simulation.tolerance

    runs = {PORTFOLIO: base} | runs
    sampled = Sampler(study, model, runner).converge(
        runs, error_over_tolerance, study.simulation.weather_uncertainty
    )
    return AdditionEvidence(
        sampled.record(
            runs, [note for note in dict.fromkeys(notes) if note not in (*model.notes, sampled.limit_note)]
        ),
        pd.DataFrame({"part": list(added), "mw": list(added.values())}),
        as_run,
        pd.concat(as_grown, ignore_index=True) if as_grown else None,
        basis=basis_of(sampled.simulator),
    )


def _over_zones(model: Model, classes: dict[str, float]) -> Model:
    """With zones, one MW of each of these classes is spread as the class is."""
    plants = dict(model.plants)
    for name in classes.keys() - plants.keys():
        own = {each: mw for each, mw in model.mix.items() if Subject.of(each).name == name}
        total_mw = sum(own.values())
        shares = {each: mw / total_mw for each, mw in own.items()} if total_mw else {next(iter(own)): 1.0}
        plants[name] = [plant for each in sorted(shares) for plant in model.increment(each, shares[each])]
    return replace(model, plants=plants)


def derive(study: Study, evidence: AdditionEvidence, options: Options) -> Results:
    needs = evidence.simulations.results
    parts = evidence.parts
    alone = [needs[PORTFOLIO] - needs[f"with: {name}"] for name in parts["part"]]
    together = needs[PORTFOLIO] - needs[TOGETHER]
    total_mw = float(parts["mw"].sum())
    table = pd.DataFrame(
        {
            "part": name.removeprefix(PLANT),
            "mw": mw,
            **with_errors(elcc_mw=elcc_mw, rating=elcc_mw / mw),
            "weather_se": elcc_mw.weather_se / mw,
        }
        for name, mw, elcc_mw in zip(parts["part"], parts["mw"], alone, strict=True)
    )
    summary = common_summary(study, evidence.simulations) | {"added_mw": total_mw}
    summary |= with_errors(elcc_mw=together, rating=together / total_mw, interaction_mw=together - sum(alone))
    if (as_run := evidence.as_run) is None:
        return Results(summary, {"addition": table})
    annual = with_megawatts(as_run[as_run["season"].isna()])
    seasons = as_run.dropna(subset="season")
    tables = {"addition": pd.concat([table, annual], axis=1)}
    if len(seasons):
        tables["seasonal_addition"] = with_megawatts(seasons, "season", "part")
    if evidence.as_grown is not None:
        tables["growth"] = with_megawatts(evidence.as_grown, "grown_class", "grown_mw", "part")
    # The parts' errors are added, as they share their draws.
    summary |= {name: float(annual[name].sum(skipna=False)) for each in ACCREDITED for name in each.names}
    return Results(summary, tables)


def _withhold(secrets: Withholding) -> None:
    of_any_study(secrets)
    if secrets.of("plants"):
        secrets.drop(*EVIDENCE)
        withhold_plants(secrets, "addition", "growth")


TABLES = (
    FiledTable(
        "addition",
        "Each part of the addition: what it is accredited with all the parts in place, and its ELCC alone.",
        *(PART, replace(MW, meaning="A plant's nameplate, or a class's effective MW.")),
        Field("elcc_mw", "Incremental ELCC: the perfect capacity that it saves.", SAFE, "estimate"),
        *(replace(RATING, meaning="That, per MW."), WEATHER_SE, *ACCREDITED, *FACTORS),
        at_top=True,
    ),
    FiledTable(
        "seasonal_addition", "The same MW in each season.", SEASON, PART, *ACCREDITED, *FACTORS, at_top=True
    ),
    FiledTable("growth", "The same MW as a class grows.", *GROWTH, PART, *ACCREDITED, *FACTORS, at_top=True),
    FiledTable("parts", "What was added.", PART, MW, reveals=secret("plants")),
    FiledTable("as_run", "What a run with these rows gave.", *AS_SIMULATED, reveals=secret("plants")),
    FiledTable(
        "as_grown", "The same, for each size of a class.", *GROWTH, *AS_SIMULATED, reveals=secret("plants")
    ),
)
FIGURES = {
    **safe("elcc_mw", "interaction_mw", *(each.name for each in ACCREDITED)),
    "added_mw": secret("plants"),
    "rating": secret("plants"),
}
QUESTION = Question(
    "addition",
    AdditionEvidence,
    simulate,
    derive,
    page,
    TABLES,
    [PLANTS],
    FIGURES,
    _withhold,
    takes_zones=True,
)
