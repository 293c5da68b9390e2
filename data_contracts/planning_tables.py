"""The contracts of the tables that planning studies and settlements read."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from elcc.config.inputs import InputSpec
from elcc.data_contracts.checks import row_checks
from elcc.data_contracts.contract import Column, Context, Contract
from elcc.data_contracts.findings import raise_for_errors
from elcc.data_contracts.reader.notes import Notes
from elcc.data_contracts.row_table import read_rows
from elcc.data_contracts.tables import CLASSES, NOT_NEGATIVE, POSITIVE, RESOURCES
from elcc.errors import InputError

# What a plant may say for itself, where a resource takes its class's.
CLASS_RULES = ("kind", "duration_hours", "efficiency", "grid_charging", "calls_per_year", "months", "hours")
_DESIGN = ("profile", "profile_mw", "energy_mwh", "storage_mw", "minimum_mw", "forced_outage_rate")

PLANTS = Contract(
    "plants",
    meaning="Plants that are not in the portfolio.",
    key=("resource",),
    columns=(
        Column("resource", "text", "The plant's name."),
        Column("class", "text", "A class of the study; or a new one, if `kind` is given."),
        Column("nameplate_mw", "number", "For a hybrid, the interconnection limit.", within=POSITIVE),
        *(each for each in RESOURCES.columns if each.name in _DESIGN),
        *(
            replace(each, required=False, default="its class's")
            for each in CLASSES.columns
            if each.name in CLASS_RULES
        ),
    ),
)

SCENARIOS = Contract(
    "scenarios",
    meaning="A row for each scenario and year. Further columns: a class's MW, or `retired_<type>_mw`.",
    other_columns="number",
    columns=(
        Column("scenario", "text", "The scenario's name.", required=False, default="base"),
        Column("delivery_year", "year", "Consecutive within a scenario."),
        Column("peak_load_mw", "number", "The median annual peak.", required=False, within=POSITIVE),
        Column(
            "load_scale", "number", "Or a multiplier of the load record.", required=False, within=POSITIVE
        ),
        Column("retired_mw", "number", "MW of any type gone by then.", required=False, within=NOT_NEGATIVE),
        Column("retired_units", "text", "Units gone from then on, separated by `;`.", required=False),
    ),
)

SCARCITY = Contract(
    "scarcity",
    meaning="The hours to settle.",
    key=("timestamp",),
    columns=(Column("timestamp", "timestamp", "The beginning of the hour."),),
)

METERED = Contract(
    "metered",
    meaning="Hourly output, with a column of MW for each resource to settle.",
    key=("timestamp",),
    other_columns="number",
    columns=SCARCITY.columns,
)

CONTRACTS = Contract(
    "contracts",
    meaning="Contracts for differences. Each names a resource or a class.",
    columns=(
        Column("contract", "text", "The contract's name.", required=False, default="its resource or class"),
        Column("resource", "text", "Settles on its accredited UCAP per effective MW.", required=False),
        Column("class", "text", "Settles on the class rating, before floors.", required=False),
        Column("forecast_rating", "fraction", "The rating that the parties agreed on."),
        Column("price_per_mw_day", "number", "Per MW of UCAP.", within=NOT_NEGATIVE),
        Column("mw", "number", "The MW covered.", False, NOT_NEGATIVE, default="the resource's effective MW"),
        Column("days", "number", "The days covered.", False, NOT_NEGATIVE, default="365"),
    ),
)

PLANNING_TABLES = (PLANTS, SCENARIOS, SCARCITY, METERED, CONTRACTS)


def read_file(path: Path, contract: Contract, timezone: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """One file's table and its warnings. Stamps that carry no zone are in `timezone`."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Name the table of {contract.name}.")
    notes = Notes(contract.name, settings="none")
    table = read_rows({str(path): path}, contract, InputSpec(file=[str(path)]), timezone, notes)
    checks = row_checks(contract, table, Context(), notes.findings)
    findings = notes.findings + [found for check in checks for found in check.judge()]
    raise_for_errors(findings)
    return table, [str(each) for each in findings]
