"""One Prefect server for the whole test session, and the `elcc` command run against it."""

import gc
import os
import shutil
import tempfile
from contextlib import closing

import pytest

from elcc.flows.runtime.cluster import ONE_THREAD
from elcc.flows.runtime.defaults import environment, keep_private
from support.browser import chromium
from support.commands import CAN_FORK, run_afresh, run_forked

WITHOUT_FLOW = {"--help", "--version", "init", "allocate", "validate", "ingest", "explain", "cache", "ledger"}
WITHOUT_FLOW |= {"verify", "diff", "import", "extend"}
READ_WHEN_USED = {"ELCC_CACHE_DIR", "ELCC_EIA_URL"}
SLOW_FIXTURES = {"prefect_api_url", "dask_scheduler", "run_elcc"}


def pytest_configure(config):
    """Before any test imports Prefect: no test may reach the developer's own server, cluster or cache."""
    for name in list(os.environ):
        if name.startswith(("PREFECT_", "DASK_", "ELCC_")):
            del os.environ[name]
    home = tempfile.mkdtemp(prefix="elcc-tests-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ.update(PREFECT_HOME=f"{home}/prefect", ELCC_CACHE_DIR=f"{home}/cache")
    os.environ["PREFECT_SERVER_ALLOW_EPHEMERAL_MODE"] = "false"
    # Each core has a process of its own already, and threads that wait for one spin.
    os.environ.update(ONE_THREAD)
    keep_private()


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _spare_repeated_work():
    from support.verdicts import remember_verdicts

    remember_verdicts()
    # The collector would scan the libraries' millions of lasting objects again and again.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def prefect_api_url():
    from elcc.flows.runtime.server import own_server

    with own_server() as server:
        yield f"{server.address()}/api"


@pytest.fixture
def prefect_server(prefect_api_url, tmp_path_factory):
    """Lets a test call flows in its own process, with an empty resume cache."""
    from elcc.flows.runtime.server import connected_to

    with (
        environment({"ELCC_CACHE_DIR": str(tmp_path_factory.mktemp("cache"))}),
        connected_to(prefect_api_url),
    ):
        yield prefect_api_url


@pytest.fixture(scope="session")
def dask_scheduler():
    """The address of two workers, to pass as `scheduler`."""
    from elcc.config.operations import Cluster
    from elcc.flows.runtime.cluster import ClusterLink

    with closing(ClusterLink(Cluster(workers=2))) as link:
        yield link.client().scheduler.address


@pytest.fixture(scope="session")
def run_elcc(request, tmp_path_factory):
    """`run_elcc(*args, cwd=None, env=None)`. Each call has an empty home folder and resume cache.

    A value of None in `env` unsets that variable. With `afresh`, or a variable that a library may read as
    it is imported, Python itself starts anew.
    """

    def run(*arguments, cwd=None, env=None, timeout=900, afresh=False):
        home = tmp_path_factory.mktemp("home")
        variables = {**os.environ, "HOME": home, "ELCC_CACHE_DIR": home / "cache", **(env or {})}
        if arguments and arguments[0] not in WITHOUT_FLOW and "PREFECT_API_URL" not in (env or {}):
            variables["PREFECT_API_URL"] = request.getfixturevalue("prefect_api_url")
        variables = {name: str(value) for name, value in variables.items() if value is not None}
        start = run_afresh if afresh or set(env or ()) - READ_WHEN_USED or not CAN_FORK else run_forked
        return start(list(map(str, arguments)), cwd or home, variables, timeout)

    return run


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running
