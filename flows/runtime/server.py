"""The Prefect server of a run: the user's, or one that we start."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from elcc.errors import RunError
from elcc.flows.runtime.child import Child
from elcc.flows.runtime.defaults import environment

ANSWER_SECONDS = 20
DRAIN_SECONDS = 20


def configured_api_url() -> str | None:
    """`PREFECT_API_URL`, from the environment or from Prefect's own settings files."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")
    # Asking Prefect takes a second, which would hold up the server's start.
    if not any(_mentions_api(Path(file)) for file in (profiles, ".env", "prefect.toml", "pyproject.toml")):
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _mentions_api(file: Path) -> bool:
    try:
        return b"api" in file.read_bytes().lower()
    except OSError:
        return False


@contextmanager
def own_server(*, full: bool = False, port: int = 0, verbose: bool = False) -> Iterator[Child]:
    """Starts a server without waiting for it. A `full` one has Prefect's pages and its scheduler."""
    arguments = ["full" if full else "temporary", str(port)]
    child = Child("The Prefect server", "elcc.flows.runtime.server_process", arguments, {}, verbose)
    try:
        yield child
    finally:
        child.stop(grace_seconds=10 if child.ready else 0)


@contextmanager
def connected_to(api_url: str) -> Iterator[None]:
    """Points Prefect at a server, and sends it what is still queued on the way out."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with environment({"PREFECT_API_URL": api_url}), temporary_settings({PREFECT_API_URL: api_url}):
        try:
            yield
        finally:
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker

            for worker in (EventsWorker, APILogWorker):
                worker.drain_all(timeout=DRAIN_SECONDS)


def require_answer(api_url: str) -> None:
    """Asks the server that Prefect now points at, once, with the user's credentials and certificates."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            client = get_client(sync_client=True, httpx_settings={"timeout": ANSWER_SECONDS})
            with client:
                client.hello()
    except Exception as error:
        raise unreachable(api_url, error) from None


def unreachable(api_url: str, error: BaseException) -> RunError:
    response = getattr(error, "response", None)
    reason = f"it says {response.status_code} {response.reason_phrase}" if response is not None else error
    parts = urlsplit(api_url)
    shown = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return RunError(
        f"The Prefect server at {shown} does not answer ({reason}). Start it, correct PREFECT_API_URL "
        "(it ends in /api), or unset that to run on a temporary server."
    )
