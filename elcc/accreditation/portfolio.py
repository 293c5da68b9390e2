"""From the tables of classes and resources to the plants that the engine simulates."""

from functools import cached_property

import numpy as np
import pandas as pd

from elcc.reliability.calendar import Calendar
from elcc.reliability.plants import DemandResponse, Plant, Reservoir, Variable
from elcc.windows import parse_window

CLASS_TEXT = ("class", "kind", "group", "months", "hours", "profile")
CLASS_NUMBERS = ("duration_hours", "efficiency", "calls_per_year")
RESOURCE_TEXT = ("resource", "class", "profile", "previous_class", "source_file")
RESOURCE_NUMBERS = (
    "nameplate_mw", "profile_mw", "energy_mwh", "storage_mw", "minimum_mw", "forced_outage_rate",
    "efficiency", "cir_mw",
)  # fmt: skip
# A hybrid class with no members is rated on a battery of this many MW for each MW of its limit.
REPRESENTATIVE_BATTERY = 0.5


def effective_nameplate_mw(members: pd.DataFrame, class_duration_hours: pd.Series) -> pd.Series:
    """Nameplate; for storage, the power that it can hold for its class's duration."""
    sustained_mw = np.minimum(members["nameplate_mw"], members["energy_mwh"] / class_duration_hours)
    return members["nameplate_mw"].where(members["kind"] != "storage", sustained_mw)


class Portfolio:
    """The classes and their members, with every default filled in. The tables have passed their contracts."""

    def __init__(
        self,
        classes: pd.DataFrame | None,
        resources: pd.DataFrame | None,
        production: pd.DataFrame | None,
        calendar: Calendar,
    ) -> None:
        self.calendar = calendar
        self._production = pd.DataFrame() if production is None else production
        self.classes = classes = _completed(classes, CLASS_TEXT, CLASS_NUMBERS, ())
        classes["group"] = classes["group"].fillna(classes["class"])
        classes["efficiency"] = classes["efficiency"].fillna(1.0)
        classes["grid_charging"] = classes["grid_charging"].eq(True) if "grid_charging" in classes else False
        self._class = {row["class"]: row for row in classes.to_dict("records")}

        self.members = members = _completed(
            resources, RESOURCE_TEXT, RESOURCE_NUMBERS, ("cohort", "source_row")
        )
        own_class = classes.set_index("class").reindex(members["class"]).reset_index(drop=True)
        members["kind"], members["group"] = own_class["kind"], own_class["group"]
        members["efficiency"] = members["efficiency"].fillna(own_class["efficiency"])
        profile = members["profile"].fillna(members["resource"])
        members["profile"] = profile.where(
            profile.isin(self._production.columns) & (members["kind"] != "storage")
        )
        stores = members["kind"].isin(["storage", "hybrid", "hydro"])
        power_mw = members["storage_mw"].where(members["kind"] == "hybrid", members["nameplate_mw"])
        members["energy_mwh"] = (
            members["energy_mwh"].fillna(power_mw * own_class["duration_hours"]).where(stores)
        )
        members["effective_nameplate_mw"] = effective_nameplate_mw(members, own_class["duration_hours"])
        class_mw = (
            members.sort_values("effective_nameplate_mw").groupby("class")["effective_nameplate_mw"].sum()
        )
        classes["mw"] = class_mw.reindex(classes["class"], fill_value=0.0).to_numpy(dtype=float)

    @property
    def mix(self) -> dict[str, float]:
        return dict(zip(self.classes["class"], self.classes["mw"].tolist(), strict=True))

    @cached_property
    def class_plants(self) -> dict[str, Plant]:
        """One MW of each class. A class is one plant, the sum of its members."""
        plants = {}
        for name, mw in self.mix.items():
            members = [
                each for each in self._records if each["class"] == name and each["effective_nameplate_mw"]
            ]
            plants[name] = self._plant(name, members, pooled=True) if mw else self._representative(name)
        return plants

    def resource_plant(self, position: int) -> Plant:
        """One MW of a resource's effective nameplate, with its own shape, duration and efficiency."""
        member = self._records[position]
        if not member["effective_nameplate_mw"]:
            return self.class_plants[member["class"]]
        return self._plant(member["class"], [member], pooled=False)

    def design(self, position: int) -> tuple[object, ...]:
        """Equal for resources that are the same plant at different sizes."""
        member = self._records[position]
        if not (mw := member["effective_nameplate_mw"]):
            return (member["class"],)
        sizes = (member[name] / mw for name in ("nameplate_mw", "energy_mwh", "storage_mw", "minimum_mw"))
        numbers = (*sizes, _profile_scale(member) / mw, member["forced_outage_rate"], member["efficiency"])
        has_profile = isinstance(member["profile"], str)
        digits = [f"{number:.12g}" for number in numbers]
        return (
            (member["class"], member["profile"], *digits)
            if has_profile
            else (member["class"], *digits[:4], *digits[5:])
        )

    def output_per_mw(self, position: int, hours: np.ndarray) -> np.ndarray:
        """A variable resource's output in some hours, without building its whole plant."""
        member = self._records[position]
        recorded_mw = self.profile(member["profile"])[hours].astype(float)
        return recorded_mw * (_profile_scale(member) / member["effective_nameplate_mw"])

    def profile(self, name: str) -> np.ndarray:
        return self._production[name].to_numpy()[self.calendar.rows]

    @cached_property
    def _records(self) -> list[dict]:
        return self.members.fillna({"forced_outage_rate": 0.0}).to_dict("records")

    def _plant(self, name: str, members: list[dict], pooled: bool) -> Plant:
        rules, mw = self._class[name], _total(members, "effective_nameplate_mw")

        def per_mw(column: str, derated: bool = True) -> float:
            return _total(members, column, derated) / mw

        if rules["kind"] == "variable":
            return Variable(self._summed_profiles(members, derated=False) / mw)
        if rules["kind"] == "demand_response":
            flat = [each for each in members if not isinstance(each["profile"], str)]
            shed_mw = self._summed_profiles(members, derated=True) + _total(
                flat, "nameplate_mw", derated=True
            )
            return self._demand_response(rules, shed_mw / mw)
        efficiency = sum(sorted(each["efficiency"] * each["effective_nameplate_mw"] for each in members)) / mw
        if rules["kind"] == "storage":
            power_mw = per_mw("effective_nameplate_mw" if pooled else "nameplate_mw")
            energy_mwh = power_mw * rules["duration_hours"] if pooled else per_mw("energy_mwh")
            return Reservoir(power_mw, energy_mwh, power_mw, efficiency)
        inflow_mw, energy_mwh = self._summed_profiles(members, derated=False) / mw, per_mw("energy_mwh")
        if rules["kind"] == "hybrid":  # its outage rate is its battery's; the profile is what it recorded
            return Reservoir(
                per_mw("storage_mw"), energy_mwh, 1.0, efficiency, rules["grid_charging"], inflow_mw
            )
        power_mw = per_mw("nameplate_mw")
        return Reservoir(power_mw, energy_mwh, power_mw, 1.0, False, inflow_mw, per_mw("minimum_mw"))

    def _representative(self, name: str) -> Plant:
        """One MW of a class that has none."""
        rules = self._class[name]
        kind, hours = rules["kind"], rules["duration_hours"]
        shape = self.profile(rules["profile"]).astype(float) if isinstance(rules["profile"], str) else None
        if kind == "storage":
            return Reservoir(1.0, hours, 1.0, rules["efficiency"])
        if kind == "demand_response":
            return self._demand_response(rules, np.ones(self.calendar.hours) if shape is None else shape)
        if shape is None:
            raise ValueError(f"The class '{name}' has no MW, so it needs a representative profile.")
        if kind == "hybrid":
            battery_mw = REPRESENTATIVE_BATTERY
            return Reservoir(
                battery_mw, battery_mw * hours, 1.0, rules["efficiency"], rules["grid_charging"], shape
            )
        return Reservoir(1.0, hours, 1.0, 1.0, False, shape) if kind == "hydro" else Variable(shape)

    def _demand_response(self, rules: dict, shed_mw: np.ndarray) -> DemandResponse:
        for column, of_hour, bounds in (
            ("months", self.calendar.month, (1, 12)),
            ("hours", self.calendar.hour, (0, 23)),
        ):
            if isinstance(rules[column], str):
                shed_mw = shed_mw * np.isin(of_hour, parse_window(rules[column], *bounds))
        limits = (
            np.inf if np.isnan(rules[name]) else rules[name] for name in ("duration_hours", "calls_per_year")
        )
        return DemandResponse(shed_mw.clip(min=0), *limits)

    def _summed_profiles(self, members: list[dict], derated: bool) -> np.ndarray:
        scales: dict[str, list[float]] = {}
        for each in members:
            if isinstance(each["profile"], str):
                scale = _profile_scale(each) * (1 - derated * each["forced_outage_rate"])
                scales.setdefault(each["profile"], []).append(scale)
        total_mw = np.zeros(self.calendar.hours)
        for name in sorted(scales):
            total_mw += np.multiply(self.profile(name), sum(sorted(scales[name])), dtype=float)
        # A plant's own use of power at night is load; it cannot drain a reservoir.
        return total_mw if members[0]["kind"] == "variable" else total_mw.clip(min=0)


def _profile_scale(member: dict) -> float:
    return 1.0 if np.isnan(member["profile_mw"]) else member["nameplate_mw"] / member["profile_mw"]


def _total(members: list[dict], column: str, derated: bool = False) -> float:
    """Summed in order of size, so that the order of rows changes no bit. Blanks count as nothing."""
    values = (each[column] * (1 - derated * each["forced_outage_rate"]) for each in members)
    return float(sum(sorted(value for value in values if not np.isnan(value))))


def _completed(
    table: pd.DataFrame | None, text: tuple[str, ...], numbers: tuple[str, ...], integers: tuple[str, ...]
) -> pd.DataFrame:
    """A copy with every column present, and of its type."""
    types = dict.fromkeys(text, "str") | dict.fromkeys(numbers, "float64") | dict.fromkeys(integers, "Int64")
    table = pd.DataFrame() if table is None else table.reset_index(drop=True)
    return table.reindex(columns=list(dict.fromkeys([*table.columns, *types]))).astype(types)
