"""Schedules, against a real Prefect server."""

import re
import signal
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import pytest
import yaml
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.flows import load_flow_from_entrypoint
from prefect.states import Cancelled, Crashed, Running, Scheduled

from elcc.config.settings_file import load_study
from elcc.errors import InputError, RunError
from elcc.filing import Filing
from elcc.flows.schedule import scheduled_accreditation
from elcc.flows.schedule.deployment import sole_use
from elcc.flows.schedule.recovery import ATTEMPT_TAG, MOST_ATTEMPTS, requeue_unfinished
from elcc.flows.schedule.serving import deploy, deployment_name, next_run
from elcc.flows.schedule.years import (
    filing_folder,
    missing_inputs,
    refuse_placeholders,
    standing_study,
    study_of_year,
    year_due,
)
from support.processes import BIN, Started, closed_port, wait_for
from support.studies import tiny_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return tiny_study(tmp_path_factory.mktemp("study"), storage=False)


@pytest.mark.parametrize(
    ("scheduled", "years_ahead", "year"),
    [
        ("2026-06-01T03:59Z", 1, 2026),  # Still 31 May in New York.
        ("2026-06-01T04:00Z", 1, 2027),
        ("2027-01-15T12:00Z", 1, 2027),
        ("2027-01-15T12:00Z", 0, 2026),
        ("2027-01-15T12:00Z", 3, 2029),
    ],
)
def test_the_year_follows_the_scheduled_time_in_the_study_s_zone(study, scheduled, years_ahead, year):
    overrides = ["timezone=America/New_York", "year_start=06-01", f"schedule.years_ahead={years_ahead}"]
    assert year_due(load_study(study, overrides), datetime.fromisoformat(scheduled)) == year


def test_a_pattern_finds_the_year_s_inputs(study):
    found, _ = study_of_year(study, ['inputs.load=["{year}/a.csv", "b-{year}.csv"]'], 2031)
    assert (found.delivery_year, found.inputs.load.file) == ("2031/32", ["2031/a.csv", "b-2031.csv"])


def test_a_pattern_finds_the_year_s_study(tmp_path):
    pattern = tmp_path / "[a]" / "{year}" / "study.toml"
    with pytest.raises(InputError, match="No file matches"):
        standing_study(pattern, [])
    for year in (2027, 2028):
        tiny_study(
            tmp_path / "[a]" / str(year), days=2, delivery_year="2027/28", settings={"name": str(year)}
        )
    assert standing_study(pattern, []).name == "2028"
    assert study_of_year(pattern, [], 2027)[0].name == "2027"
    with pytest.raises(InputError, match="delivery_year is 2027/28, not 2028"):
        study_of_year(pattern, [], 2028)


def test_each_year_and_revision_has_its_folder():
    assert filing_folder(Path("out"), 2027, 1) == Path("out/2027")
    assert filing_folder(Path("out/dy{year}"), 2027, 2) == Path("out/dy2027-revision-2")


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        (("{yr}/study.toml", "out", "ledger"), "{yr} is not filled in. Write {year}"),
        (("study.toml", "out/{YEAR}", "ledger"), "{YEAR} is not filled in. Write {year}"),
        (("study.toml", "out", "ledger-{year}"), "one ledger for all years"),
    ],
)
def test_a_slip_in_braces_is_refused_but_a_real_folder_is_not(tmp_path, paths, words):
    (folder := tmp_path / "{real}").mkdir()
    refuse_placeholders(folder / "{year}/study.toml", folder / "{year}", folder / "ledger")
    with pytest.raises(InputError, match=re.escape(words)):
        refuse_placeholders(*(folder / path for path in paths))


def test_the_inputs_that_a_year_lacks_are_listed(study):
    assert missing_inputs(study, [], 2031) == []
    load, units = missing_inputs(study, ['inputs.load="{yr}.csv"', 'inputs.units="{year}.csv"'], 2031)
    assert load.startswith("{yr}.csv: there is no such file")
    assert units.startswith("2031.csv: there is no such file")
    (absent,) = missing_inputs(study.with_name("{year}.toml"), [], 2031)
    assert "2031.toml" in absent


@pytest.fixture
def deployment(prefect_server, tmp_path):
    name = deployment_name(tmp_path.name)
    deploy(name, None, "UTC", {"study": "study.toml", "out": "out", "ledger": str(tmp_path / "ledger")})
    return name


def test_a_deployment_is_not_taken_over(deployment, tmp_path):
    with ExitStack() as stack:
        with pytest.raises(InputError, match="already publishes to the ledger"):
            stack.enter_context(sole_use(deployment, tmp_path / "trial", None))
        stack.enter_context(sole_use(deployment, tmp_path / "ledger", None))
        stack.enter_context(sole_use(deployment_name("another"), tmp_path / "trial", None))
        with pytest.raises(InputError, match="Another elcc serve"):
            stack.enter_context(sole_use(deployment, tmp_path / "ledger", None))


def test_only_runs_that_were_cut_short_are_queued_again_and_once(deployment, prefect_api_url, capsys):
    left = {"2001": Running(), "2002": Crashed(), "2003": Cancelled(), "2004": Crashed()}
    with SyncPrefectClient(prefect_api_url) as client:
        deployment_id = client.read_deployment_by_name(deployment).id
        for year, state in left.items():
            parameters = {"delivery_year": year, "revise": year == "2004"}
            client.create_flow_run_from_deployment(deployment_id, parameters=parameters, state=state)
        requeue_unfinished(deployment)
        requeue_unfinished(deployment)
        due = client.get_scheduled_flow_runs_for_deployments([deployment_id])
    assert sorted(run.parameters["delivery_year"] for run in due) == ["2001", "2002"]
    assert "a revision, did not finish" in capsys.readouterr().err


def test_a_run_that_keeps_crashing_is_given_up(deployment, prefect_api_url, capsys):
    with SyncPrefectClient(prefect_api_url) as client:
        deployment_id = client.read_deployment_by_name(deployment).id
        client.create_flow_run_from_deployment(deployment_id)
        attempts = []
        while due := client.get_scheduled_flow_runs_for_deployments([deployment_id]):
            attempts.append(due[0].tags)
            assert len(attempts) <= MOST_ATTEMPTS
            client.set_flow_run_state(due[0].id, Crashed(), force=True)
            requeue_unfinished(deployment)
    assert attempts == [[], [f"{ATTEMPT_TAG}2"], [f"{ATTEMPT_TAG}3"]]
    assert "was the last of 3 attempts" in capsys.readouterr().err


def test_a_lost_cluster_is_tried_a_bounded_number_of_times(study, prefect_server, tmp_path, capsys):
    overrides = ["cluster.connect_seconds=0.2", "cluster.wait_seconds=0.1"]
    with closed_port() as port, pytest.raises(RunError, match="Cannot connect"):
        scheduled_accreditation(
            study,
            tmp_path / "out",
            tmp_path / "ledger",
            overrides=overrides,
            scheduler=f"tcp://127.0.0.1:{port}",
        )
    assert re.findall(r"Attempt (\d) of 3", capsys.readouterr().err) == ["2", "3"]


def test_a_run_that_is_killed_and_then_stopped_is_still_finished(tmp_path, prefect_api_url):
    study = tiny_study(tmp_path / "study", storage=False)
    command = [BIN / "elcc", "serve", study, "--out", "filings", "--ledger", "ledger", "--workers", 1]
    command += ["--name", "restarted"]
    # With results in the cache, the run could finish before it is stopped.
    env = {
        "PREFECT_API_URL": prefect_api_url,
        "PREFECT_RUNNER_POLL_FREQUENCY": 1,
        "ELCC_CACHE_DIR": tmp_path / "cache",
    }
    with Started(command, tmp_path, env) as served, SyncPrefectClient(prefect_api_url) as client:
        served.wait_for(lambda: "No schedule" in served.output)
        client.create_flow_run_from_deployment(
            client.read_deployment_by_name(deployment_name("restarted")).id,
            state=Scheduled(scheduled_time=datetime(2020, 7, 1, tzinfo=UTC)),
        )
        served.wait_for(lambda: "Reading and checking" in served.output)
        (cluster, *_) = (
            each for each in served.family() if "elcc.flows.runtime.cluster_process" in each.cmdline()
        )
        next(each for each in cluster.parents() if each.ppid() == served.process.pid).kill()
        served.wait_for(lambda: "starts again" in served.output)
        assert re.search(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \S+ Run \S+ crashed", served.output, re.MULTILINE)
        (killed,) = (run for run in client.read_flow_runs() if f"Run {run.name} crashed" in served.output)
        under = FlowRunFilter(parent_flow_run_id={"any_": [killed.id]})
        assert [run.state_name for run in client.read_flow_runs(flow_run_filter=under)] == ["Crashed"]
        served.wait_for(lambda: served.output.count("Accrediting") == 2)
        served.process.send_signal(signal.SIGTERM)
        assert served.wait() == 0, served.output
    assert not (tmp_path / "filings" / "2021").exists()
    with Started(command, tmp_path, env) as served:
        served.wait_for(lambda: "Published delivery year 2021/22" in served.output)
    assert "did not finish, and starts again" in served.output


def test_cron_is_read_in_the_study_s_zone():
    assert f"{next_run('0 2 1 12 *', 'America/New_York').astimezone(UTC):%m-%d %H:%M}" == "12-01 07:00"


@pytest.mark.parametrize("cron", ["", "yearly", "61 * * * *", "0 0 31 2 *"])
def test_a_bad_cron_is_refused(cron):
    with pytest.raises(InputError, match="is not a cron schedule"):
        next_run(cron, "UTC")


def test_prefect_yaml_names_the_flow_and_its_parameters():
    (deployment,) = yaml.safe_load((Path(__file__).parents[2] / "prefect.yaml").read_text())["deployments"]
    flow = load_flow_from_entrypoint(deployment["entrypoint"])
    assert set(deployment["parameters"]) == set(flow.parameters.required)


def test_a_year_is_published_once_unless_it_is_revised(study, prefect_server, dask_scheduler, tmp_path):
    def outcome(**parameters):
        places = (study, tmp_path / "filings", tmp_path / "ledger")
        return scheduled_accreditation(
            *places, scheduler=dask_scheduler, return_state=True, **parameters
        ).name

    assert outcome(delivery_year="2021") == "Completed"
    assert outcome(delivery_year="2021/22") == "Skipped"
    assert outcome(delivery_year="2021/22", revise=True) == "Completed"
    assert {path.name for path in (tmp_path / "filings").iterdir()} == {"2021", "2021-revision-2"}
    assert Filing.open(tmp_path / "filings/2021").summary["delivery_year"] == "2021/22"


def test_a_schedule_publishes_its_year_and_outlives_a_failed_run(tmp_path, run_elcc):
    study = tiny_study(tmp_path / "study", storage=False, settings={"inputs.load": "load-{year}.csv"})
    this_year = year_due(load_study(study), datetime.now(UTC))
    for year in (this_year, this_year + 1):  # The last, in case the test runs over New Year.
        study.with_name(f"load-{year}.csv").write_bytes(study.with_name("load.csv").read_bytes())
    command = [BIN / "elcc", "serve", study, "--out", "filings", "--ledger", "ledger", "--workers", 1]
    # A sixth field gives seconds.
    command += ["--cron", "* * * * * */5"]
    env = {
        "PREFECT_HOME": tmp_path / "prefect",
        "PREFECT_RUNNER_POLL_FREQUENCY": 1,
        "ELCC_CACHE_DIR": tmp_path,
    }
    with Started(command, tmp_path, env) as served:
        address = served.wait_for(lambda: re.search(r"server: (http://127\.0\.0\.1:\d+)\n", served.output))[1]
        served.wait_for(lambda: "Accrediting" in served.output)
        with SyncPrefectClient(f"{address}/api") as client:
            deployment = client.read_deployment_by_name("scheduled-accreditation/tiny-synthetic-study")
            (schedule,) = deployment.schedules
            assert schedule.schedule.timezone == load_study(study).timezone
            assert deployment.parameter_openapi_schema["properties"]["revise"]["type"] == "boolean"
            client.delete_deployment_schedule(deployment.id, schedule.id)
            served.wait_for(lambda: "Published delivery year" in served.output)

            run = client.create_flow_run_from_deployment(deployment.id, parameters={"delivery_year": "2040"})
            served.wait_for(lambda: client.read_flow_run(run.id).state.is_final(), pause=0.5)
            failed = client.read_flow_run(run.id).state
            assert failed.name == "Failed"
            assert "load-2040.csv" in failed.message
        served.process.send_signal(signal.SIGTERM)
        assert served.wait() == 0, served.output
        wait_for(lambda: not served.family(), 30)
        assert "failed. load-2040.csv" in served.output
        assert "Traceback" not in served.output

    filings = tmp_path / "filings"
    assert {path.name for path in filings.iterdir()} == {str(this_year)}
    verified = run_elcc("verify", filings / str(this_year))
    assert verified.returncode == 0, verified.stdout + verified.stderr
