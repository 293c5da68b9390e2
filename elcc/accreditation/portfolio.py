"""From the tables of classes and resources to the plants that the engine simulates."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from elcc import paging
from elcc.accreditation.group import IN_SERVICE, Group, profile_scale
from elcc.accreditation.kinds import (
    AS_RECORDED,
    REPRESENTATIVE_BATTERY,
    SIZED_BY_DURATION,
    WITH_RESERVOIR,
    kind_named,
    kinds_where,
)
from elcc.accreditation.method import Row
from elcc.accreditation.plant_columns import CLASS_COLUMNS, RESOURCE_COLUMNS, PlantColumn, kinds_reading
from elcc.accreditation.pooling import proportions, similar_groups
from elcc.accreditation.subject import Subject, rated_classes, subjects
from elcc.reliability.system.calendar import Calendar
from elcc.reliability.system.plants import Plant, Reservoir
from elcc.words import listing

SKETCH_HOURS = 500  # of a profile, enough to tell how alike two plants are


def effective_nameplate_mw(members: pd.DataFrame, class_duration_hours: pd.Series) -> pd.Series:
    """Nameplate; for storage, the power that it can hold for its class's duration."""
    sustained_mw = np.minimum(members["nameplate_mw"], members["energy_mwh"] / class_duration_hours)
    return members["nameplate_mw"].where(~members["kind"].isin(SIZED_BY_DURATION), sustained_mw)


class Portfolio:
    """The classes and their members, with every default filled in. The tables have passed their contracts."""

    def __init__(
        self,
        classes: pd.DataFrame | None,
        resources: pd.DataFrame | None,
        production: pd.DataFrame | None,
        calendar: Calendar,
        storage_as_class: bool = False,
        most_reservoirs: int | None = None,
        drawn_from: Calendar | None = None,
        zones: Sequence[str] = (),
        in_service: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """With neither `storage_as_class` nor `most_reservoirs`, plants are merged only where that changes
        nothing. `drawn_from` is the history's calendar, if wind and sun go with the drawn day. `zones` are in
        the network's order. `classes` has a row for each `subject`, and `members` names each one's.
        `in_service` has the hourly share of each resource that has dated outages."""
        self._in_service = in_service or {}
        self.drawn_from = drawn_from
        self.zones = list(zones)
        self.calendar = calendar
        self._storage_as_class = storage_as_class
        self._most_reservoirs = most_reservoirs
        self._production = pd.DataFrame() if production is None else production
        classes = _completed(classes, CLASS_COLUMNS)
        classes["group"] = classes["group"].fillna(classes["class"])
        classes["efficiency"] = classes["efficiency"].fillna(1.0)
        members = _completed(resources, RESOURCE_COLUMNS)
        if not zones:
            members = members.drop(columns="zone")
        members["subject"] = subjects(members)
        classes = rated_classes(classes, members, zones)
        self.classes = classes
        self.members = members
        self._class: dict[Subject, Row] = {row["subject"]: row for row in classes.to_dict("records")}
        own_class = classes.set_index("subject").reindex(members["subject"]).reset_index(drop=True)
        members["kind"] = own_class["kind"]
        members["group"] = own_class["group"]
        members["efficiency"] = members["efficiency"].fillna(own_class["efficiency"])
        profile = members["profile"].fillna(members["resource"])
        has_profile = members["kind"].isin(kinds_where(lambda kind: kind.profile_is))
        members["profile"] = profile.where(profile.isin(self._production.columns) & has_profile)
        power_mw = pd.Series(np.nan, members.index)
        for kind in map(kind_named, classes["kind"].unique()):
            if kind.power_column:
                power_mw = power_mw.mask(members["kind"] == kind.name, members[kind.power_column])
        energy_mwh = members["energy_mwh"].fillna(power_mw * own_class["duration_hours"])
        members["energy_mwh"] = energy_mwh.where(members["kind"].isin(WITH_RESERVOIR))
        members["effective_nameplate_mw"] = effective_nameplate_mw(members, own_class["duration_hours"])
        class_mw = (
            members.sort_values("effective_nameplate_mw").groupby("subject")["effective_nameplate_mw"].sum()
        )
        classes["mw"] = class_mw.reindex(classes["subject"], fill_value=0.0).to_numpy(dtype=float)

    @property
    def mix(self) -> dict[str, float]:
        return dict(zip(self.classes["subject"], self.classes["mw"].tolist(), strict=True))

    @property
    def notes(self) -> list[str]:
        """What was assumed, or left unused, in turning the tables into plants."""
        classes = self.classes
        notes = []
        for name in classes.loc[
            classes["kind"].isin(kinds_reading("storage_mw")) & (classes["mw"] == 0), "subject"
        ]:
            notes.append(
                f"The class {name} has no MW, so it is rated on a battery of {REPRESENTATIVE_BATTERY:g} MW "
                "for each MW of its limit (the project's own rule)."
            )
        if self.zones and (empty := sorted(set(classes["subject"]) - set(self.members["subject"]))):
            notes.append(
                f"A class with no members is rated in the zone of the highest peak load: {listing(empty)}. "
                "To rate it elsewhere, give it a resource of 0 MW there."
            )
        return notes

    @cached_property
    def class_plants(self) -> dict[str, list[Plant]]:
        """One MW of each class: a slice of every member."""
        return {name: list(self._plants(name, own)) for name, own in self._groups.items()}

    def unmerged_plants(self, name: str) -> list[Plant]:
        """One MW of a class, with no similar plants merged. Their many inflows are kept in half the room."""
        subject = Subject.of(name)
        return [
            replace(plant, inflow_mw=plant.inflow_mw.astype(np.float32))
            if isinstance(plant, Reservoir) and plant.inflow_mw is not None
            else plant
            for plant in self._plants(subject, self._exact_groups[subject])
        ]

    @cached_property
    def position_of(self) -> dict[str, int]:
        """By resource: its row of `members`."""
        return {name: row for row, name in enumerate(self.members["resource"])}

    @property
    def distinct_reservoirs(self) -> int:
        return sum(len(self._exact_groups[name]) for name in self._with_reservoirs)

    def resource_plant(self, position: int) -> Plant:
        """One MW of a resource's effective nameplate, with its own shape, duration and efficiency."""
        member = self._records[position]
        if not member["effective_nameplate_mw"]:
            return self._plant(member["subject"], self._members_of(member["subject"]))
        return self._plant(member["subject"], [member])

    def design(self, position: int) -> tuple[object, ...]:
        """Equal for resources that are the same plant at different sizes."""
        return _design(self._records[position])

    def design_but_for_outages(self, position: int) -> tuple[object, ...]:
        """As `design`. An outage rate that derates the whole plant is left out, since it only scales it."""
        member = self._records[position]
        if kind_named(member["kind"]).is_derated_whole:
            member = member | {"forced_outage_rate": 0.0}
        return _design(member)

    def output_per_mw(self, position: int, hours: np.ndarray) -> np.ndarray:
        """A variable resource's output in some hours, without building its whole plant."""
        member = self._records[position]
        recorded_mw = self.profile(member["profile"], member["kind"])[hours].astype(float)
        if IN_SERVICE in member:
            recorded_mw = recorded_mw * member[IN_SERVICE][hours]
        return recorded_mw * (profile_scale(member) / member["effective_nameplate_mw"])

    def is_drawn(self, kind: str) -> bool:
        return self.drawn_from is not None and kind_named(kind).wind_or_solar

    def calendar_of(self, kind: str) -> Calendar:
        return self.drawn_from if self.drawn_from and self.is_drawn(kind) else self.calendar

    def profile(self, name: str, kind: str) -> np.ndarray:
        return paging.taken(
            self._production[name].to_numpy(), self.calendar_of(kind).rows_in(self._production)
        )

    @cached_property
    def _records(self) -> list[dict]:
        records = self.members.fillna({"forced_outage_rate": 0.0}).to_dict("records")
        for each in records:
            if each["resource"] in self._in_service:
                each[IN_SERVICE] = self._in_service[each["resource"]]
        return records

    @property
    def _with_reservoirs(self) -> list[Subject]:
        return [name for name, rules in self._class.items() if rules["kind"] in WITH_RESERVOIR]

    @cached_property
    def _exact_groups(self) -> dict[Subject, list[list[Row]]]:
        """By class, in an order that does not depend on the rows'."""
        groups = {}
        for name, rules in self._class.items():
            alike: dict[tuple[object, ...], list[Row]] = {}
            as_one = self.is_one_plant(name) or rules["kind"] in AS_RECORDED
            for member in self._members_of(name):
                key = () if as_one else proportions(self._sketch(name, [member]), member["profile"])
                if not as_one:
                    key += _outages_of(member)
                alike.setdefault(key, []).append(member)
            groups[name] = [alike[key] for key in sorted(alike)]
        return groups

    @cached_property
    def _groups(self) -> dict[Subject, list[list[Row]]]:
        """By class: the members that are simulated as one plant."""
        groups = dict(self._exact_groups)
        if self._most_reservoirs:
            sketches = {
                name: [self._sketch(name, each) for each in groups[name]] for name in self._with_reservoirs
            }
            for name, merged in similar_groups(sketches, self._most_reservoirs).items():  # type: ignore[arg-type]
                exact = groups[Subject.of(name)]
                groups[Subject.of(name)] = [
                    [member for at in chosen for member in exact[at]] for chosen in merged
                ]
        return groups

    def _plants(self, name: Subject, groups: list[list[Row]]) -> Iterator[Plant]:
        sizes_mw = [self._group(name, members).mw for members in groups]
        for members, mw in zip(groups, sizes_mw, strict=True):
            yield self._plant(name, members, self.is_one_plant(name)).times(mw / sum(sizes_mw))

    def is_one_plant(self, name: Subject) -> bool:
        """Whether the class is simulated at its effective MW for its duration, whatever its members are."""
        return self._storage_as_class and self._class[name]["kind"] in SIZED_BY_DURATION

    def _members_of(self, name: Subject) -> list[Row]:
        sized = [each for each in self._records if each["effective_nameplate_mw"]]
        members = [each for each in sized if each["subject"] == name]
        if not members:
            # It takes the shape that its class has in any other zones.
            members = [each for each in sized if each["class"] == name.name]
        return members or [self._representative(name)]

    def _group(self, name: Subject, members: list[Row], as_class: bool = False) -> Group:
        rules = self._class[name]
        return Group(
            members,
            rules,
            partial(self.profile, kind=rules["kind"]),
            self.calendar_of(rules["kind"]),
            as_class,
        )

    def _plant(self, name: Subject, members: list[Row], as_class: bool = False) -> Plant:
        kind = self._class[name]["kind"]
        group = self._group(name, members, as_class)
        plant = kind_named(kind).plant(group)
        if isinstance(plant, Reservoir):
            plant = replace(plant, in_service=group.in_service)
        if self.zones:
            plant = replace(plant, zone=self.zones.index(str(name.zone)))
        return replace(plant, drawn=True) if self.is_drawn(kind) else plant  # type: ignore[arg-type]

    def _sketch(self, name: Subject, members: list[Row]) -> Plant:
        """The plant at its whole size. A reservoir's inflow is thinned out, keeping its highest hour."""

        def thinned(profile: str) -> np.ndarray:
            values = group.profile(profile)
            return np.append(values[:: 1 + 24 * (len(values) // SKETCH_HOURS // 24)], values.max())

        kind = kind_named(self._class[name]["kind"])
        group = self._group(name, members, self.is_one_plant(name))
        return kind.plant(replace(group, profile=thinned) if kind.power_column else group).times(group.mw)

    def _representative(self, name: Subject) -> Row:
        """One MW of a class that has none."""
        rules = self._class[name]
        member = {each.name: np.nan for each in RESOURCE_COLUMNS} | {
            name: rules[name] for name in ("profile", "efficiency")
        }
        member |= {"nameplate_mw": 1.0, "effective_nameplate_mw": 1.0, "forced_outage_rate": 0.0}
        member["storage_mw"] = REPRESENTATIVE_BATTERY
        if power_column := kind_named(rules["kind"]).power_column:
            member["energy_mwh"] = member[power_column] * rules["duration_hours"]
        return member


def _design(member: Row) -> tuple[object, ...]:
    mw = member["effective_nameplate_mw"]
    if not mw:
        return (member["subject"],)
    # What a profile was recorded at matters only through the scale that it gives.
    scale = profile_scale(member) / mw if isinstance(member["profile"], str) else np.nan
    member = member | {"profile_mw": scale}
    design = [member["subject"]]
    for column in RESOURCE_COLUMNS:
        if column.in_design:
            value = member[column.name] / mw if column.scales_with_mw else member[column.name]
            design.append(value if isinstance(value, str) else f"{value:.12g}")
    return (*design, *_outages_of(member))


def _outages_of(member: Row) -> tuple[str, ...]:
    """Equal for resources whose dated outages take the same shares at the same times."""
    if IN_SERVICE not in member:
        return ()
    return (hashlib.sha256(member[IN_SERVICE].round(12).tobytes()).hexdigest(),)


def _completed(table: pd.DataFrame | None, columns: list[PlantColumn]) -> pd.DataFrame:
    """A copy with every column present, and of its type. A blank flag is false."""
    types = {each.name: each.dtype for each in columns} | {"source_file": "str", "source_row": "Int64"}
    table = pd.DataFrame() if table is None else table.reset_index(drop=True)
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *types])))
    flags = {each.name: table[each.name].isin([True]) for each in columns if each.kind == "flag"}
    table = table.assign(**flags)
    # Most columns have their type already, and casting is slow.
    present = table.dtypes
    to_cast = {name: dtype for name, dtype in types.items() if present[name] != dtype}
    return table.astype(to_cast)
