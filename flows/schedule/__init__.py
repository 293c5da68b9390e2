"""The cycle as a Prefect deployment: one filing for each delivery year."""

import re
import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run
from prefect.states import Completed, State

from elcc.delivery_year import first_year
from elcc.errors import ClusterLostError, InputError
from elcc.flows.accredit import accreditation_cycle
from elcc.flows.runtime.ending import stop_not_lost
from elcc.flows.runtime.progress import lines_with_times, say
from elcc.flows.schedule.recovery import MOST_ATTEMPTS, after_crash
from elcc.flows.schedule.years import filing_folder, standing_study, study_of_year, year_due
from elcc.ledger import ledger_turn
from elcc.ledger.contents import Ledger


def _say_why(_flow: Any, run: Any, state: State) -> None:
    cause = re.sub(
        r"^Flow run encountered an exception: ((Input|Run|ClusterLost)Error: )?", "", state.message or ""
    )
    with lines_with_times():
        say(f"Run {run.name} failed. {cause}")


@flow(name="scheduled-accreditation", persist_result=False, on_failure=[_say_why], on_crashed=[after_crash])
def scheduled_accreditation(
    study: Path,
    out: Path,
    ledger: Path,
    delivery_year: str | None = None,
    revise: bool = False,
    overrides: list[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> State:
    """Accredits one delivery year, unless the ledger shows that it is published.

    Args:
        study: The study file. `{year}` stands for the delivery year's first year.
        out: The folder that gets a filing for each year, or a path with `{year}`.
        ledger: The record of floors and filings across years.
        delivery_year: Such as 2027/28. If empty, it follows from the run's scheduled time.
        revise: Publish a further revision of a year that is already published. Needs delivery_year.
        overrides: Settings to override, each as section.key=value.
        workers: Worker processes to start.
        scheduler: The address of a Dask scheduler to use instead.
    """
    if revise and not delivery_year:
        raise InputError("revise is set, but delivery_year is not. Name the year to publish again.")
    year = _year(study, overrides or [], delivery_year)
    with stop_not_lost(TerminationSignal), lines_with_times(), ledger_turn(ledger, say):
        published = len(Ledger.read(ledger).revisions(year))
        if published and not revise:
            message = (
                f"The delivery year that starts in {year} is already published. To publish it again, start "
                "a run from Prefect's page with delivery_year and revise."
            )
            say(message)
            return Completed(name="Skipped", message=message)
        settings, dated = study_of_year(study, overrides or [], year)
        folder = filing_folder(out, year, published + 1)
        say(f"Accrediting delivery year {settings.delivery_year}")
        for attempt in count(1):
            try:
                digest = accreditation_cycle(
                    settings.path,
                    folder,
                    overrides=dated,
                    ledger=ledger,
                    workers=workers,
                    scheduler=scheduler or None,
                )
                break
            except ClusterLostError as error:
                if attempt == MOST_ATTEMPTS:
                    raise
                seconds = settings.cluster.wait_seconds
                say(f"{error} Attempt {attempt + 1} of {MOST_ATTEMPTS} starts in {seconds:g} seconds.")
                time.sleep(seconds)
        say(message := f"Published delivery year {settings.delivery_year} in {folder}. Digest: {digest}")
    return Completed(message=message)


def _year(study: Path, overrides: Sequence[str], delivery_year: str | None) -> int:
    if not delivery_year:
        return year_due(standing_study(study, overrides), flow_run.scheduled_start_time)
    try:
        return first_year(delivery_year)
    except ValueError as error:
        raise InputError(f"delivery_year: {error}.") from None
