"""Runs a step of a flow as a named Prefect task."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from elcc.config.study import Study
from elcc.data_contracts.study_data import StudyData
from elcc.flows.runtime import worth_retrying
from elcc.flows.runtime.progress import say
from elcc.tasks.ingest import ingest
from elcc.tasks.validate import Validation, validate

Value = TypeVar("Value")


def step(name: str, function: Callable[..., Value], *arguments: Any, retries: int = 0) -> Value:
    """The arguments and the result stay out of Prefect's hands, which would walk and copy their tables."""
    results: list[Value] = []

    @task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=retries,
        retry_delay_seconds=2,
        retry_condition_fn=worth_retrying,
    )
    def run() -> None:
        results.append(function(*arguments))

    run()
    return results[-1]


def read_and_check(study: Study) -> tuple[StudyData, Validation]:
    """The first two steps of every flow. A failed expectation stops it."""
    say("Reading and checking the inputs")
    data = step("ingest", ingest, study, retries=2)
    return data, step("validate", _validate, study, data)


def _validate(study: Study, data: StudyData) -> Validation:
    validation = validate(study, data)
    for warning in validation.warnings:
        say(f"warning: {warning}")
    validation.raise_for_errors()
    return validation
