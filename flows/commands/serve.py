"""`elcc serve`: the cycle as a Prefect deployment, on a schedule."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from elcc.errors import InputError
from elcc.flows.commands.options import Overrides, Scheduler, StudyFile, Verbose, Workers


def serve(
    study: StudyFile,
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Gets a filing for each year; may hold {year}.")
    ],
    ledger: Annotated[
        Path, typer.Option("--ledger", metavar="DIR", help="The record that says which years are published.")
    ],
    cron: Annotated[
        str | None,
        typer.Option(
            "--cron", metavar="CRON", help="When, in the study's time zone; default: schedule.cron."
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The deployment's name; default: the study's."),
    ] = None,
    port: Annotated[
        int, typer.Option("--port", min=0, max=65535, help="Port of the server it starts; 0 is any free one.")
    ] = 0,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
) -> None:
    """Serve the cycle as a Prefect deployment that publishes each delivery year once."""
    from elcc.flows.runtime import server
    from elcc.flows.runtime.cluster import chosen_cluster
    from elcc.flows.runtime.defaults import keep_private, quiet
    from elcc.flows.schedule_years import standing_study, year_due
    from elcc.tasks.ledger import is_published

    settings = standing_study(study, overrides or [])
    chosen_cluster(settings.cluster, workers, scheduler)
    is_published(ledger, settings.year)  # A damaged ledger is refused now, not on the night.
    cron = settings.schedule.cron if cron is None else cron
    parameters = {
        "study": str(study.absolute()),
        "out": str(out.absolute()),
        "ledger": str(ledger.absolute()),
        "overrides": overrides or [],
        "workers": workers,
        "scheduler": scheduler,
    }
    keep_private()
    with ExitStack() as stack:
        if not verbose:
            stack.enter_context(quiet())
        from elcc.flows.schedule_serving import deploy, next_run, serve_until_stopped

        first_run = None if cron is None else next_run(cron, settings.timezone)
        api_url = server.configured_api_url()
        if api_url and port:
            raise InputError("--port is for a server that elcc starts, but PREFECT_API_URL is set. Drop one.")
        own = (
            None if api_url else stack.enter_context(server.own_server(full=True, port=port, verbose=verbose))
        )
        api_url = f"{own.address()}/api" if own else api_url
        assert api_url
        stack.enter_context(server.connected_to(api_url))
        server.require_answer(api_url)
        stack.enter_context(server.failures_explained(api_url))
        runner, deployment = deploy(name or settings.name, cron, settings.timezone, parameters)
        print(f"Prefect server: {server.shown(api_url).removesuffix('/api')}")
        print(f"Deployment: {deployment}")
        if first_run:
            when = f"{first_run:%Y-%m-%d %H:%M} {settings.timezone}"
            print(f"Next run: {when}, for delivery year {year_due(settings, first_run)}", flush=True)
        else:
            print("No schedule: start runs from Prefect's page, or give --cron.", flush=True)
        serve_until_stopped(runner, api_url)
