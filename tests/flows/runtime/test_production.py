"""`elcc run` on other people's clusters, and when things around it fail."""

import json
import os
import re
import shutil
import signal
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from elcc.flows.runtime.server import own_server
from elcc.simulation.cache import ResultCache
from support.certificates import self_signed, tls_settings
from support.processes import (
    BIN,
    TESTS,
    SeparateCluster,
    Started,
    closed_port,
    python_path,
    wait_for,
    with_tmpfs,
)
from support.studies import tiny_study

pytestmark = pytest.mark.slow
ELCC = BIN / "elcc"
LONG_ENOUGH = {"simulation.tolerance": 0.035}  # to be stopped part of the way


def tables(filing):
    names = ["class_ratings.csv", "accreditation.csv", "tables/simulations.csv", "tables/replicates.csv"]
    return {name: (filing / name).read_bytes() for name in names}


def reused(filing):
    return json.loads((filing / "summary.json").read_text())["reused"]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_plain_failure(code, output, message):
    assert code == 1, output
    assert message in output.splitlines()[-1]
    assert "Traceback" not in output


@pytest.fixture(scope="module")
def local(tmp_path_factory, run_elcc):
    """An undisturbed run on one local worker."""
    folder = tmp_path_factory.mktemp("local")
    study = tiny_study(folder / "study", floors=True, settings=LONG_ENOUGH)
    run = SimpleNamespace(study=study, filing=folder / "filing")
    run.cache, run.ledger = folder / "cache", folder / "ledger"
    arguments = ["run", run.study, "--out", run.filing, "--ledger", run.ledger, "--workers", 1]
    run.done = run_elcc(*arguments, env={"ELCC_CACHE_DIR": run.cache})
    assert run.done.returncode == 0, run.done.stderr
    return run


def test_a_log_gets_plain_lines_and_no_chatter(local):
    assert "1 of 1 done" in local.done.stderr
    for noise in ("\x1b", "\r", "INFO", "WARNING", "distributed", "prefect"):
        assert noise not in local.done.stderr


def test_an_adaptive_cluster_grows_from_no_workers_and_gives_the_same_bytes(local, run_elcc, tmp_path):
    script = """if True:
        import sys, time
        from distributed import LocalCluster
        from elcc.flows.runtime.cluster_process import ON_LOOPBACK
        cluster = LocalCluster(n_workers=0, protocol="tcp://", **ON_LOOPBACK)
        cluster.adapt(minimum=0, maximum=2, interval="200ms", wait_count=20)
        print("at", cluster.scheduler_address, flush=True)
        time.sleep(900)"""
    with Started([BIN / "python", "-c", script], tmp_path) as cluster:
        address = cluster.wait_for(lambda: re.search(r"^at (\S+)\n", cluster.output, re.MULTILINE))[1]
        done = run_elcc("run", local.study, "--out", tmp_path / "filing", "--scheduler", address)
    assert done.returncode == 0, done.stderr
    assert tables(tmp_path / "filing") == tables(local.filing)


def test_a_tls_cluster_that_cannot_see_the_study_gives_the_same_bytes_and_refuses_strangers(
    local, run_elcc, tmp_path
):
    ours, other = self_signed(tmp_path / "ours.pem"), self_signed(tmp_path / "other.pem")
    with SeparateCluster(
        tmp_path / "cluster", tls_settings(ours, scheduler=ours, worker=ours), "tls"
    ) as cluster:
        for worker in cluster.add_workers(prefix=with_tmpfs(local.study.parent, "4k")):
            assert not Path(f"/proc/{worker.process.pid}/root{local.study}").exists()
        command = ["run", local.study, "--out", tmp_path / "filing", "--scheduler", cluster.address]
        for stranger in (tls_settings(ours), tls_settings(ours, client=other)):
            refused = run_elcc(*command, "--set", "cluster.connect_seconds=2", env=stranger)
            assert_plain_failure(refused.returncode, refused.stderr, "TLS needs a certificate")
        done = run_elcc(*command, env=tls_settings(ours, client=ours))
    assert done.returncode == 0, done.stderr
    assert reused(tmp_path / "filing") == []
    assert tables(tmp_path / "filing") == tables(local.filing)


def test_a_run_stopped_in_every_way_resumes_to_the_same_bytes(local, prefect_api_url, tmp_path):
    cache, place, scratch = ResultCache(tmp_path / "cache"), tmp_path / "filings", tmp_path / "tmp"
    place.mkdir()
    scratch.mkdir()
    command = [ELCC, "run", local.study, "--out", place / "filing", "--workers", 2]
    env = {"ELCC_CACHE_DIR": tmp_path / "cache", "TMPDIR": scratch}

    def until_it_simulates(run):
        before = len(cache.sizes())
        run.wait_for(lambda: len(cache.sizes()) > before)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        # The others start a temporary server of their own.
        server = {"PREFECT_API_URL": prefect_api_url} if number == signal.SIGTERM else {}
        with Started(command, tmp_path, env | server) as run:
            until_it_simulates(run)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if number == signal.SIGINT else os.kill)(run.process.pid, number)
            if number == signal.SIGKILL:
                wait_for(lambda run=run: not run.family(), 60)
            else:
                assert run.wait() == 128 + number, run.output
                assert run.family() == []
                assert run.output.endswith("elcc: stopped.\n")
                assert "Traceback" not in run.output
        assert list(place.iterdir()) == list(scratch.iterdir()) == []

    kept = len(cache.sizes())
    with Started(command, tmp_path, {**env, "PREFECT_API_URL": prefect_api_url}) as run:
        assert run.wait() == 0, run.output
    assert len(reused(place / "filing")) == kept >= 3
    assert tables(place / "filing") == tables(local.filing)


def test_a_killed_worker_changes_nothing(local, prefect_api_url, tmp_path):
    def busy_worker():
        for member in run.family():
            with suppress(psutil.Error):
                if member.net_connections("tcp") and not member.children() and member.status() == "running":
                    return member

    command = [ELCC, "run", local.study, "--out", tmp_path / "filing", "--workers", 2]
    with Started(command, tmp_path, {"ELCC_CACHE_DIR": tmp_path, "PREFECT_API_URL": prefect_api_url}) as run:
        run.wait_for(ResultCache(tmp_path).sizes)
        run.wait_for(busy_worker).kill()
        assert "Publishing" not in run.output
        assert run.wait() == 0, run.output
        assert run.family() == []
    assert tables(tmp_path / "filing") == tables(local.filing)


def test_new_floors_simulate_nothing_and_a_new_load_hour_simulates_all(
    local, run_elcc, dask_scheduler, tmp_path
):
    env = {"ELCC_CACHE_DIR": shutil.copytree(local.cache, tmp_path / "cache")}
    cache = ResultCache(env["ELCC_CACHE_DIR"])
    entries = set(cache.sizes())
    study = tiny_study(tmp_path / "study", floors=[("wind", 2025, "2027/28", 0.3)], settings=LONG_ENOUGH)
    command = ["run", study, "--scheduler", dask_scheduler, "--out"]
    assert run_elcc(*command, tmp_path / "floors", env=env).returncode == 0
    assert set(cache.sizes()) == entries
    assert len(reused(tmp_path / "floors")) == len(entries)
    assert tables(tmp_path / "floors")["accreditation.csv"] != tables(local.filing)["accreditation.csv"]

    load = study.with_name("load.csv")
    load.write_text(load.read_text().rstrip() + "1\n")
    assert run_elcc(*command, tmp_path / "load", env=env).returncode == 0
    assert reused(tmp_path / "load") == []


def test_recomputing_a_filing_ignores_the_cache(local, run_elcc, tmp_path):
    cache = ResultCache(shutil.copytree(local.cache, tmp_path / "cache"))
    for path in cache.sizes():
        result = cache.get(path.stem)
        cache.put(path.stem, {**result, "values": result["values"] * 2})
    done = run_elcc("verify", local.filing, "--recompute", env={"ELCC_CACHE_DIR": tmp_path / "cache"})
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_prefect_server_that_is_not_there(local, run_elcc, tmp_path):
    with closed_port() as port:
        env = {"PREFECT_API_URL": f"http://me:secret@127.0.0.1:{port}/api"}
        done = run_elcc("run", local.study, "--out", tmp_path / "filing", env=env, timeout=120)
    assert_plain_failure(done.returncode, done.stderr, f"The Prefect server at http://127.0.0.1:{port}/api")
    assert "secret" not in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_prefect_server_that_is_lost_during_the_run(local, prefect_api_url, tmp_path):
    with own_server() as server:
        env = {"ELCC_CACHE_DIR": tmp_path, "PREFECT_API_URL": f"{server.address()}/api"}
        env["PREFECT_CLIENT_MAX_RETRIES"] = 0
        with Started(
            [ELCC, "run", local.study, "--out", tmp_path / "filing", "--workers", 1], tmp_path, env
        ) as run:
            run.wait_for(ResultCache(tmp_path).sizes)
            server.process.kill()
            assert_plain_failure(run.wait(), run.output, "failed during the run")
            assert run.family() == []


@pytest.mark.parametrize("fault", ["no scheduler", "no workers"])
def test_without_a_cluster_the_ledger_stays_whole(local, run_elcc, tmp_path, fault):
    before = files(local.ledger)
    command = ["run", local.study, "--out", tmp_path / "filing", "--ledger", local.ledger]
    command += ["--set", "cluster.wait_seconds=1", "--scheduler"]
    if fault == "no scheduler":
        with closed_port() as port:
            done = run_elcc(*command, f"tcp://127.0.0.1:{port}", "--set", "cluster.connect_seconds=1")
        assert_plain_failure(done.returncode, done.stderr, "Cannot connect to the Dask scheduler")
    else:
        with SeparateCluster(tmp_path / "cluster") as cluster:
            done = run_elcc(*command, cluster.address)
        assert_plain_failure(done.returncode, done.stderr, "has had no workers")
    assert files(local.ledger) == before
    assert not (tmp_path / "filing").exists()


def test_a_full_disk_leaves_earlier_filings_and_the_ledger_whole(local, prefect_api_url, tmp_path):
    disk, after = tmp_path / "disk", tmp_path / "after"
    disk.mkdir()
    # The earlier filing and its ledger, and then all but 40 kB of the disk.
    script = """cp -r "$EARLIER" "$LEDGER" "$0" && head -c 40000 /dev/zero > "$0/spare" &&
        { cat /dev/zero > "$0/filler"; } 2> /dev/null; rm "$0/spare"
        "$@"; code=$?; rm "$0/filler"; cp -r "$0" "$AFTER"; exit $code"""
    command = [ELCC, "run", local.study, "--out", disk / "new", "--ledger", disk / "ledger"]
    env = {"EARLIER": local.filing, "LEDGER": local.ledger, "AFTER": after, "ELCC_CACHE_DIR": local.cache}
    env["PREFECT_API_URL"] = prefect_api_url
    with Started([*with_tmpfs(disk, "20m", script), *command], tmp_path, env) as run:
        assert_plain_failure(run.wait(), run.output, "No space left on device")
    assert sorted(path.name for path in after.iterdir()) == ["filing", "ledger"]
    assert files(after / "filing") == files(local.filing)
    assert files(after / "ledger") == files(local.ledger)


def test_two_first_runs_at_once_succeed_and_stay_on_loopback(tmp_path):
    log = tmp_path / "network.log"
    env = {"HOME": tmp_path, "NETWORK_LOG": log, "PYTHONPATH": python_path(TESTS / "support/loopback_guard")}
    # As a new user has it: none of the test session's own settings.
    env |= {name: None for name in os.environ if name.startswith(("PREFECT", "ELCC", "GX_", "DO_NOT", "XDG"))}
    command = [ELCC, "run", tiny_study(tmp_path / "study"), "--workers", 1, "--out"]
    seen = set()

    def both_ended():
        for member in first.family() + second.family():
            with suppress(psutil.Error):  # Sockets of compiled code, which the guard cannot see.
                for each in member.net_connections("inet"):
                    seen.update(end.ip for end in (each.laddr, each.raddr) if end and end.port)
        return None not in (first.process.poll(), second.process.poll())

    with (
        Started([*command, "first"], tmp_path, env) as first,
        Started([*command, "second"], tmp_path, env) as second,
    ):
        wait_for(both_ended, 900, pause=0.3)
        assert (first.wait(), second.wait()) == (0, 0), first.output + second.output
        assert first.family() + second.family() == []
    assert tables(tmp_path / "first") == tables(tmp_path / "second")
    uses = [line.split() for line in log.read_text().splitlines()]
    assert [use for use in uses if use[0] != "loopback"] == []
    assert len({use[1] for use in uses}) >= 8  # Twice a command, a server, a scheduler and a worker.
    assert seen - {"::1"} == {"127.0.0.1"}
