"""The `[inputs]` section: where each table is, and how to read it."""

from typing import Any, Literal

from pydantic import Field, model_validator

from elcc.config.section import Section


class InputSpec(Section):
    """One input: a path, a glob, a list of them, or a table with `file` and reading options."""

    file: list[str] = Field(min_length=1, description="Paths or globs, relative to the study file.")
    timezone: str | None = Field(None, description="Zone of stamps that carry none; default: the study's.")
    stamp: Literal["beginning", "ending"] | None = Field(None, description="What a stamp marks of its hour.")

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, str | list):
            value = {"file": value}
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            value = {**value, "file": [value["file"]]}
        return value


class Inputs(Section):
    load: InputSpec = Field(description="Hourly load.")
    units: InputSpec = Field(description="Conventional units.")
    production: InputSpec | None = Field(None, description="Hourly profiles.")
    classes: InputSpec | None = Field(None, description="Classes of ELCC resources.")
    resources: InputSpec | None = Field(None, description="The resources to accredit.")
    floors: InputSpec | None = Field(None, description="Guaranteed class ratings.")
    temperature: InputSpec | None = Field(None, description="Hourly temperature, for the outage curves.")
    outage_curves: InputSpec | None = Field(None, description="Forced outage rate by type and temperature.")
    maintenance: InputSpec | None = Field(None, description="Planned outages, in place of the scheduler's.")
    imports: InputSpec | None = Field(None, description="Hourly imports.")
