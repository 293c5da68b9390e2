"""What every section of a settings file has in common."""

from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator


def keyword(text: str) -> str:
    """A keyword however it was typed: `Monte Carlo` is `monte_carlo`."""
    return "_".join(text.replace("-", " ").casefold().split())


def _percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip()[:-1]) / 100
    return value


Fraction = Annotated[float, BeforeValidator(_percent)]


def _is_choice(annotation: Any) -> bool:
    return get_origin(annotation) is Literal or any(_is_choice(each) for each in get_args(annotation))


class Section(BaseModel):
    """Unknown keys are errors, and keywords may be typed in any case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and annotation in (int, float):
            raise ValueError("should be a number")
        if isinstance(value, str) and _is_choice(annotation):
            return keyword(value)
        return value
