"""All that is known of a study before anything is simulated."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from elcc.accreditation.plant_columns import CLASS_COLUMNS, RESOURCE_COLUMNS, with_headings
from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import RatingScope
from elcc.accreditation.subject import rated_classes, subject_columns, subjects
from elcc.config.study import Study
from elcc.data_contracts.filed_tables import CLASSES, MEMBERS
from elcc.data_contracts.study_data import InputTables
from elcc.reliability.system.network import Network
from elcc.reliability.system.power_system import System
from elcc.results import UNFILED, OptionalTable, StepRecord
from elcc.simulation.history import made_bins
from elcc.simulation.increment import increment_note, is_unsuited
from elcc.simulation.model import Model, build_model, build_portfolio
from elcc.simulation.network import build_network
from elcc.simulation.pooling import Pooling
from elcc.simulation.sampler import class_scope
from elcc.simulation.system import units_in_service


@dataclass(frozen=True, eq=False)
class Outline(StepRecord):
    """What the arithmetic after the simulations needs to know of the system."""

    classes: pd.DataFrame
    unit_types: pd.DataFrame
    annual_peaks: pd.DataFrame
    zones: OptionalTable = None

    @property
    def zone_names(self) -> list[str]:
        return [] if self.zones is None else self.zones["zone"].tolist()

    def rated_classes(self, members: pd.DataFrame) -> pd.DataFrame:
        return rated_classes(self.classes, members, self.zone_names)


@dataclass(frozen=True, eq=False)
class StudyModel(StepRecord):
    outline: Outline
    portfolio: Portfolio = field(metadata=UNFILED)
    model: Model = field(metadata=UNFILED)
    members: pd.DataFrame = field(metadata=UNFILED)  # filed once their performance is known
    inputs: InputTables = field(metadata=UNFILED)
    network: Network | None = field(metadata=UNFILED)  # even if no limit can bind
    weather_bins: OptionalTable = None  # if they were made


def build_study_model(study: Study, inputs: InputTables, pooling: Pooling) -> StudyModel:
    portfolio = build_portfolio(study, inputs, pooling.most_reservoirs)
    model = build_model(study, inputs, portfolio)
    members = MEMBERS.taken_from(portfolio.members).copy()
    share = members["profile"].map(lambda name: inputs.measured_share.get(name, 1.0))
    members["measured_share"] = share.astype(float).where(members["profile"].notna())
    for column in with_headings(RESOURCE_COLUMNS, portfolio.members):
        members[column.name] = portfolio.members[column.name]
    further = [each.name for each in with_headings(CLASS_COLUMNS, portfolio.classes)]
    classes = portfolio.classes[CLASSES.columns + further].drop_duplicates("class", ignore_index=True)
    network = model.system.network or build_network(study, inputs, portfolio.calendar)
    zones = None if network is None else _zones(portfolio.zones, network)
    outline = Outline(
        classes, _unit_types(units_in_service(study, inputs.units)), annual_peaks(model.system), zones
    )
    model = pooling.applied_to(model, study, portfolio)
    past = portfolio.drawn_from
    bins = made_bins(study, inputs, portfolio.calendar, past) if past and study.makes_bins else None
    return StudyModel(outline, portfolio, model, members, inputs, network, bins)


def _unit_types(units: pd.DataFrame) -> pd.DataFrame:
    """Those that have any MW."""
    # Sums are taken in order of size, so that the order of rows changes no bit.
    units = units.sort_values("capacity_mw")
    of_unit = subjects(units, "type")
    type_mw = units["capacity_mw"].groupby(of_unit).sum()
    types = [each for each in sorted(set(of_unit)) if type_mw[each] > 0]
    return subject_columns(types, "type", "zone" in units).assign(mw=type_mw[types].to_numpy())


def _zones(names: list[str], network: Network) -> pd.DataFrame:
    return pd.DataFrame(
        {"zone": pd.Series(names, dtype="str"), "peak_mw": network.peak_mw, "peak_share": network.peak_share}
    )


def annual_peaks(system: System) -> pd.DataFrame:
    calendar = system.calendar
    scenarios = len(system.load_mw)
    peaks = {
        "weather_year": np.repeat(calendar.years, scenarios),
        "weight": np.repeat(calendar.year_weights, scenarios),
        "scenario": np.tile(np.arange(1, scenarios + 1), len(calendar.years)),
        "peak_mw": np.maximum.reduceat(system.load_mw, calendar.year_starts[:-1], axis=1).T.ravel(),
    }
    return pd.DataFrame(peaks)


def rating_scope(
    study: Study, members: pd.DataFrame, outline: Outline, filed_ratings: pd.DataFrame | None = None
) -> RatingScope:
    settings = study.accreditation
    types = outline.unit_types
    names = outline.rated_classes(members)["subject"]
    members = members.assign(subject=subjects(members))
    class_mw = (
        members.sort_values("effective_nameplate_mw").groupby("subject")["effective_nameplate_mw"].sum()
    )
    kept = (
        filed_ratings.to_dict("records") if settings.keep_filed_ratings and filed_ratings is not None else []
    )
    peak_mw = float(outline.annual_peaks["peak_mw"].max())
    return replace(
        class_scope(study, {name: float(class_mw.get(name, 0.0)) for name in names}),
        members=members,
        increment_fault=increment_note(study, peak_mw) if is_unsuited(study, peak_mw) else "",
        by_resource=settings.granularity == "resource",
        delivery_year=study.year,
        lock_in_years=settings.lock_in_years,
        filed_ratings={(row["class"], int(row["cohort"])): float(row["rating"]) for row in kept},
        unit_mw=dict(zip(subjects(types, "type"), types["mw"].tolist(), strict=True)),
        tie_benefit_mw=study.reliability.tie_benefit_mw,
        median_peak_mw=float(outline.annual_peaks["peak_mw"].median()),
        zones=tuple(outline.zone_names),
    )
