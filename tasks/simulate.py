"""The simulation step: calibrate, run what the method needs until it is precise enough, and map the risk."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from elcc.accreditation.requests import NOTHING, RatingScope
from elcc.accreditation.units import PEAK, peak_request
from elcc.cases import WITHOUT_STORM, filed_tables
from elcc.config.study import Study
from elcc.data_contracts.filed_tables import WORST_EVENT
from elcc.ledger.tables import FloorsInForce
from elcc.reliability.counting.assessment import Assessment, RiskMap
from elcc.reliability.engine import OperatingPoint
from elcc.reliability.estimate import with_errors
from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.power_system import System
from elcc.results import UNFILED, OptionalTable, Results, StepRecord
from elcc.simulation.cautions import cautions, steps_note
from elcc.simulation.congestion import NetworkRisk, congestion_of, network_risk
from elcc.simulation.dated_outages import resources_rows
from elcc.simulation.jobs import Runner
from elcc.simulation.own_ratings import OwnRatings, own_ratings
from elcc.simulation.rating import Answered, Rater
from elcc.simulation.records import Simulations
from elcc.simulation.simulator import Requests, Simulator
from elcc.simulation.storm import bins_note, rated_without_storm, risky_days
from elcc.simulation.study_model import StudyModel, rating_scope
from elcc.simulation.system import rated_service, units_in_service


@dataclass(frozen=True, eq=False)
class Simulated(StepRecord):
    simulations: Simulations
    risk: pd.DataFrame
    monthly_risk: pd.DataFrame
    worst_event: pd.DataFrame
    maintenance: pd.DataFrame
    risky_days: OptionalTable
    network: NetworkRisk
    metrics: dict[str, dict[str, float]]  # `with` and `without` the portfolio
    more: Results
    case: "SimulatedCase" = field(metadata=UNFILED)
    without_storm: Simulations | None = field(metadata=UNFILED)  # It is filed under `more`.


@dataclass(frozen=True)
class SimulatedCase:
    """The whole year, or one season, as it was simulated."""

    answered: Answered
    assessed: dict[str, Assessment]  # `with` and `without` the portfolio, each at the target
    own: OwnRatings

    @classmethod
    def of(cls, rater: Rater, scope: RatingScope, with_event: bool = False) -> "SimulatedCase":
        answered = rater.precisely(scope)
        sampled = answered.sampled
        mixes = {"without": ({}, sampled.results[NOTHING].value), "with": (scope.mix, sampled.at_target_mw)}
        assessed = sampled.simulator.assess(mixes, event_of="with" if with_event else None)
        risks = [assessed[name].risk for name in ("with", "without")]
        return cls(answered, assessed, own_ratings(rater, scope, answered, risks))

    @property
    def simulator(self) -> Simulator:
        return self.answered.sampled.simulator

    @property
    def risk(self) -> RiskMap:
        return self.assessed["with"].risk

    def record(self, more: Requests, notes: Sequence[str] = ()) -> Simulations:
        """Its runs as they are filed, with these further ones."""
        sampled = self.answered.sampled
        results = sampled.results | self.simulator.run(more, "Finding the reserve margin") | self.own.results
        runs = {**self.answered.runs, **more, **self.own.runs}
        return replace(sampled, results=results).record(runs, [*notes, *self.own.notes])


def simulate(study: Study, built: StudyModel, floors: FloorsInForce, runner: Runner) -> Simulated:
    scope = rating_scope(study, built.members, built.outline, floors.filed_ratings)
    system = built.model.system
    calendar = built.model.system.calendar
    case = SimulatedCase.of(Rater(study, built.model, runner, built.portfolio), scope, with_event=True)
    days = risky_days(study, built, case.risk)
    calmer, storm_notes = rated_without_storm(study, built, scope, case.simulator, days)
    notes = [
        *built.portfolio.notes,
        *cautions(study, built.model, floors.filed_ratings),
        *steps_note(study, built.model, scope, case.answered.sampled.results, case.assessed["with"]),
        *storm_notes,
        *bins_note(study, built, scope, case.answered.sampled),
    ]
    risk = [_by_month_and_hour(name, each, calendar) for name, each in case.assessed.items()]
    simulations = case.record({PEAK: peak_request(scope)}, notes)
    more = Results({"unscaled": with_errors(**case.simulator.as_given())})
    if system.history:
        more.summary["history_years"] = system.history.calendar.years.tolist()
    if tails := case.assessed["with"].tails:
        more.summary["tails"] = tails
    if calmer:
        more.tables = filed_tables({WITHOUT_STORM: calmer.filed().tables})
    return Simulated(
        simulations,
        pd.concat(risk, ignore_index=True),
        _by_month(case.risk, calendar),
        _event_table(study, case.assessed["with"].event, system),
        _maintenance_table(study, built),
        days,
        _network_risk(built, case, runner),
        {name: with_errors(**each.metrics) for name, each in case.assessed.items()},
        more,
        case,
        calmer,
    )


def _network_risk(built: StudyModel, case: SimulatedCase, runner: Runner) -> NetworkRisk:
    if built.network is None:
        return NetworkRisk()
    point = OperatingPoint(case.simulator.calibrate().value, case.answered.sampled.at_target_mw)
    found = congestion_of(
        built.model, built.network, case.assessed["with"], case.simulator.samples, point, runner
    )
    return network_risk(built.portfolio.zones, built.network, found)


def _by_month(risk: RiskMap, calendar: Calendar) -> pd.DataFrame:
    month = calendar.month - 1
    weight = calendar.weight_of_hour
    starts = calendar.day_starts[:-1]
    eue_mwh = np.bincount(month[starts], risk.daily_mwh * weight[starts], 12)
    return pd.DataFrame(
        {"month": np.arange(1, 13), "lolh": np.bincount(month, risk.hourly * weight, 12), "eue_mwh": eue_mwh}
    )


def _by_month_and_hour(case: str, assessed: Assessment, calendar: Calendar) -> pd.DataFrame:
    cell = (calendar.month.astype(np.int64) - 1) * 24 + calendar.hour
    month, hour = np.divmod(np.arange(12 * 24), 24)
    lolh = np.bincount(cell, assessed.risk.hourly * calendar.weight_of_hour, 12 * 24)
    return pd.DataFrame({"case": case, "month": month + 1, "hour": hour, "lolh": lolh})


def _event_table(study: Study, event: dict[str, np.ndarray], system: System) -> pd.DataFrame:
    none = np.empty(0, dtype=np.int64)
    hours = event.get("position", none)
    table = pd.DataFrame({name: event.get(name, np.empty(0)) for name in WORST_EVENT.columns[1:]})
    table.insert(0, "timestamp", system.calendar.timestamps[hours])
    if system.history:
        table["drawn_timestamp"] = system.history.calendar.timestamps[event.get("source", none)]
    capacity_mw = system.units.capacity_mw
    rated_mw = rated_service(study, system.units, system.calendar).total(capacity_mw)
    table["maintenance_mw"] = (rated_mw - system.in_service.total(capacity_mw))[hours].round(6) + 0.0
    return table


def _maintenance_table(study: Study, built: StudyModel) -> pd.DataFrame:
    """The planned outages that were simulated, in a form that `inputs.maintenance` reads."""
    system = built.model.system
    planned = system.maintenance
    stamps = system.calendar.timestamps
    assert planned is not None
    units = system.units
    # A whole unit is out at its highest rating, so that the row takes all of it in any season.
    whole_mw = units.capacity_mw * np.maximum(1.0, np.maximum(units.summer_share, units.winter_share))
    mw = np.minimum(planned.mw, whole_mw[planned.unit])
    kept = planned.start < planned.end
    names = units_in_service(study, built.inputs.units)["unit"].to_numpy()[units.row]
    table = pd.DataFrame(
        {
            "unit": pd.Series(names[planned.unit[kept]], dtype="str"),
            "start": stamps[planned.start[kept]],
            "end": stamps[planned.end[kept] - 1] + pd.Timedelta(hours=1),
            "mw": mw[kept],
        }
    )
    if (rows := resources_rows(built.inputs)) is not None:
        nameplate_mw = rows["unit"].map(built.members.set_index("resource")["nameplate_mw"])
        table = pd.concat([table, rows.assign(mw=rows["mw"].fillna(nameplate_mw))])
    return table.sort_values(["start", "unit", "end", "mw"], ignore_index=True)
