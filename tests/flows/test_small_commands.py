"""`elcc allocate` and `elcc adequacy`, and the Python functions."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import elcc
from elcc.flows.cli import app
from support.cycle import computed
from support.shared import shared
from support.studies import shorten_demo, tiny_study, tiny_tables


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def results_table(mw, first_in, last_in):
    return pd.DataFrame(
        {"class": ["007", "NA", "Peñasco"], "mw": mw, "first_in": first_in, "last_in": last_in}
    )


@pytest.mark.parametrize(
    ("mw", "first_in", "last_in", "portfolio_mw", "ratings"),
    [
        ([15000, 30000, 5000], [0.2, 0.5, 1], [0.1, 0.3, 0.2], 16000, [0.13913, 0.37826, 0.51304]),
        ([20000, 50000, 8000], [0.2, 0.5, 1], [0.1, 0.25, 0.4], 19500, [0.10933, 0.27332, 0.45596]),
        ([20000, 5000, 1000], [0.5, 0.3, 0.8], [0.1, 0.2, 0.9], 8000, [0.29524, 0.24881, 0.85119]),
    ],
    ids=["PJM 1", "PJM 2", "E3"],
)
def test_allocate_gives_the_published_examples(tmp_path, mw, first_in, last_in, portfolio_mw, ratings):
    table = results_table(mw, first_in, last_in)
    table.to_csv(tmp_path / "results.csv", index=False)
    printed = command("allocate", tmp_path / "results.csv", "--portfolio-mw", portfolio_mw)
    rows = pd.read_csv(io.StringIO(printed), dtype={"class": str}, keep_default_na=False)
    assert rows["class"].tolist() == ["007", "NA", "Peñasco"]
    assert rows["rating"].round(5).tolist() == ratings
    assert elcc.allocate(table, portfolio_mw)["rating"].round(5).tolist() == ratings


@pytest.mark.parametrize(
    ("first_in", "portfolio_mw", "message"),
    [
        ([20, 50, 100], 100, "first_in"),
        ([0.2, 0.5, 1], 400, "300 MW"),
        ([0.2, 0.5, 1], float("nan"), "300 MW"),
    ],
)
def test_allocate_refuses_what_cannot_be(first_in, portfolio_mw, message):
    with pytest.raises(elcc.InputError, match=message):
        elcc.allocate(results_table(100, first_in, 0.1), portfolio_mw)


@pytest.mark.parametrize(
    ("override", "printed"),
    [
        ("reliability.load_scale=1", ["1.36886", "9.39418", "1176.3"]),
        ("reliability.load_uncertainty=0.02", ["1.4511", "10.020", "1270.7"]),
        ("inputs.units=units_three_state.csv", ["0.88257", "5.66594", "650.7"]),
    ],
)
def test_adequacy_gives_the_published_indices_of_rts79(override, printed):
    figures = json.loads(command("adequacy", shared("studies/rts79/study.toml"), "--set", override))
    for metric, digits in zip(("lole_peak", "lolh", "eue"), printed, strict=True):
        assert f"{figures[metric]:.{len(digits.split('.')[1])}f}" == digits
        assert figures[f"{metric}_se"] == 0


def test_adequacy_samples_until_its_metric_is_precise(tmp_path):
    study = tiny_study(tmp_path, storage=False, settings={"simulation.tolerance": 0.15})
    exact = elcc.adequacy(study)
    sampled = elcc.adequacy(
        study, settings={"simulation.engine": "monte_carlo", "simulation.metric_tolerance": 0.01}
    )
    assert 0 < sampled["lolh_se"] <= 0.01 * sampled["lolh"]
    assert sampled["lolh"] == pytest.approx(exact["lolh"], abs=4 * sampled["lolh_se"])
    assert sampled["lole"] <= sampled["lolev"] + 1 <= sampled["lolh"] + 1
    assert "lole" not in exact


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_dataframes_give_what_files_give(tmp_path):
    study = tiny_study(tmp_path)
    settings = {
        "delivery_year": "2027/28",
        "timezone": "America/New_York",
        "reliability.target": 0.5,
        "accreditation.increment_mw": 20,
        "simulation.tolerance": 0.15,
        "simulation.max_samples": 2048,
    }
    expected = computed(study).tables["accreditation"]
    for tables in (tiny_tables(), elcc.read_inputs(study)):
        pd.testing.assert_frame_equal(
            elcc.accredit(tables=tables, settings=settings).tables["accreditation"], expected
        )


def test_bad_dataframes_get_the_contracts_messages(tmp_path):
    study, units = tiny_study(tmp_path), tiny_tables()["units"]
    with pytest.raises(elcc.InputError, match=r"(?m)^\W*(error: )?units\.parquet.*mttr_hours"):
        elcc.accredit(study, tables={"units": units.drop(columns="mttr_hours")})
    with pytest.raises(elcc.InputError, match="Did you mean 'units'"):
        elcc.accredit(study, tables={"unit": units})


def test_the_manuals_python_examples_run(run_elcc, prefect_api_url, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in elcc.__all__ if f"`elcc.{name}" not in page] == []
    notebook, flow = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    check = "import sys; assert not {'prefect', 'distributed'} & set(sys.modules)"
    assert run_elcc("init", tmp_path / "study").returncode == 0
    study = tmp_path / "study/study.toml"
    study.write_text(study.read_text().replace("[simulation]\n", "[simulation]\nmax_samples = 512\n"))
    shorten_demo(study.parent)
    monkeypatch.setenv("PREFECT_API_URL", prefect_api_url)
    (tmp_path / "example.py").write_text(f"{notebook}\nprint(results)\n{check}\n{flow}\n", encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "storage_4h" in done.stdout
    assert elcc.read_filing(tmp_path / "filing-2027").summary["delivery_year"] == "2027/28"
