"""`elcc run`, as a user starts it."""

import json
import subprocess
import sys

import httpx
import pandas as pd
import pytest

from support.shared import shared
from support.studies import tiny_study, tiny_tables

RATINGS = ["first_in", "last_in", "rating"]


def published(run_elcc, study, out, *options):
    done = run_elcc("run", study, "--out", out, *options)
    assert done.returncode == 0, done.stderr
    summary = json.loads((out / "summary.json").read_text())
    classes, resources = (
        pd.read_csv(out / name, index_col=0) for name in ("class_ratings.csv", "accreditation.csv")
    )
    assert resources["accredited_ucap_mw"].sum() == pytest.approx(summary["portfolio_elcc_mw"])
    return done, summary, classes, resources


def test_rts79_runs_with_nothing_to_accredit(run_elcc, dask_scheduler, tmp_path):
    study = shared("studies/rts79/study.toml")
    _, summary, classes, resources = published(
        run_elcc, study, tmp_path / "out", "--scheduler", dask_scheduler
    )
    assert (len(classes), len(resources), summary["portfolio_elcc_mw"]) == (0, 0, 0)
    assert 0.099 < summary["metrics"]["with"]["lole_peak"] <= 0.1


def test_rts_gmlc_gives_its_exact_values(run_elcc, tmp_path):
    done, summary, classes, resources = published(
        run_elcc, shared("studies/rts-gmlc/study.toml"), tmp_path / "out"
    )
    assert (round(summary["load_scale"], 5), round(summary["portfolio_elcc_mw"], 1)) == (1.09959, 1917.9)
    assert classes[RATINGS].round(4).T.to_dict("list") == {
        "wind": [0.1138, 0.0576, 0.0946],
        "solar": [0.4730, 0.0775, 0.3379],
        "rooftop_solar": [0.5109, 0.0275, 0.3457],
        "run_of_river": [0.7933, 0.6781, 0.7539],
    }
    winds = [f"{bus}_WIND_1" for bus in (309, 317, 303, 122)]
    assert resources.loc[winds, "performance_adjustment"].round(4).tolist() == [
        0.4870,
        0.9686,
        0.8421,
        1.3292,
    ]
    assert "0.3379" in done.stdout
    assert "prefect" not in done.stderr.lower()


def test_pjm_agrees_with_its_reference_within_their_joint_error(run_elcc, tmp_path):
    _, summary, classes, _ = published(run_elcc, shared("studies/pjm/study.toml"), tmp_path / "out")
    reference = {
        "wind": [0.258, 0.146, 0.204],
        "solar": [0.630, 0.344, 0.492],
        "storage_4h": [1.000, 0.498, 0.758],
        "storage_8h": [1.000, 0.882, 0.943],
    }
    for name, values in reference.items():
        for column, value in zip(RATINGS, values, strict=True):
            se = classes.loc[name, f"{column}_se"]
            assert se <= 0.0025
            assert classes.loc[name, column] == pytest.approx(value, abs=3 * (se**2 + 0.002**2) ** 0.5)
    # The reference gives no error for these, so it is taken to be as large as ours.
    joint = 3 * 2**0.5
    assert summary["load_scale"] == pytest.approx(1.2953, abs=joint * summary["load_scale_se"])
    assert summary["portfolio_elcc_mw"] == pytest.approx(36_210, abs=joint * summary["portfolio_elcc_mw_se"])
    metrics = summary["metrics"]["with"]
    assert metrics["lolh"] == pytest.approx(0.29, abs=joint * metrics["lolh_se"])
    assert metrics["eue"] == pytest.approx(1820, abs=joint * metrics["eue_se"])


def test_one_worker_and_two_give_the_same_bytes_and_prefect_shows_the_run(
    run_elcc, prefect_api_url, tmp_path
):
    study = tiny_study(tmp_path, settings={"delivery_year": "2041/42"})
    for workers in (1, 2):
        published(run_elcc, study, tmp_path / str(workers), "--workers", workers)
    for name in ("class_ratings.csv", "accreditation.csv", "class_ratings.parquet"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()

    def listed(what, **query):
        return httpx.post(f"{prefect_api_url}/{what}/filter", json=query, timeout=60).json()

    artifacts = listed("artifacts", sort="CREATED_DESC")
    artifact = [each for each in artifacts if "2041/42" in (each["description"] or "")][-1]
    assert [row["class"] for row in json.loads(artifact["data"])] == ["wind", "solar", "storage_4h"]
    tasks = listed("task_runs", flow_runs={"id": {"any_": [artifact["flow_run_id"]]}})
    names = " | ".join(each["name"] for each in tasks)
    for step in (
        "ingest",
        "validate",
        "calibrate",
        "portfolio",
        "first_in: wind",
        "last_in: solar",
        "allocate",
    ):
        assert step in names


def test_bad_settings_are_refused_before_prefect_is_even_imported(tmp_path):
    study = tiny_study(tmp_path, settings={"reliability.targte": 1})
    for arguments, code in ((["--help"], 0), (["run", str(study), "--out", str(tmp_path / "out")], 2)):
        program = (
            "import atexit, sys; from elcc.flows.cli import main; "
            "atexit.register(lambda: print('LOADED', {'prefect', 'dask', 'pandas'} & set(sys.modules))); "
            "main()"
        )
        done = subprocess.run(
            [sys.executable, "-P", "-c", program, *arguments], capture_output=True, text=True
        )
        assert done.returncode == code
        assert "LOADED set()" in done.stdout
    assert "Did you mean 'target'" in done.stderr


def test_a_ledger_inside_the_filing_is_refused(run_elcc, tmp_path):
    done = run_elcc(
        "run", tiny_study(tmp_path), "--out", tmp_path / "out", "--ledger", tmp_path / "out" / "ledger"
    )
    assert (done.returncode, "folder of its own" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_an_existing_folder_is_never_overwritten(run_elcc, tmp_path):
    done = run_elcc("run", tiny_study(tmp_path), "--out", tmp_path)
    assert (done.returncode, "exists" in done.stderr) == (2, True)
    assert not (tmp_path / "summary.json").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("a rate", ["units.csv", "forced_outage_rate"]),
        ("a target", ["reliability.target", "every hour is short"]),
    ],
)
def test_bad_input_inside_the_flow_exits_2_and_writes_nothing(run_elcc, tmp_path, change, words):
    units = tiny_tables()["units"].assign(forced_outage_rate=7 if change == "a rate" else 0.1)
    study = tiny_study(tmp_path / "study", tables={"units": units}, settings={"reliability.target": 400})
    done = run_elcc("run", study, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert all(word in done.stderr for word in words), done.stderr
    assert "Traceback" not in done.stderr
    assert [each.name for each in tmp_path.iterdir()] == ["study"]
