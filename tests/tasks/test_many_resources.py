"""Resources on fewer samples than their classes, against the same resources on all the samples."""

import numpy as np
import pandas as pd
import pytest

from elcc.audit.verify import verify
from elcc.config.settings_file import load_study
from elcc.simulation import many_resources
from elcc.simulation.jobs import InProcess
from elcc.tasks.cycle import check_inputs, compute
from support.cycle import computed
from support.filings import filed
from support.studies import in_zones, storm_study, tiny_study, tiny_tables

BY_RESOURCE = {"accreditation.granularity": "resource", "simulation.weather_uncertainty": False}


@pytest.fixture
def few_are_many(monkeypatch):
    monkeypatch.setattr(many_resources, "MANY_RESOURCES", 3)


def ratings(results):
    return results.tables["resource_ratings"].set_index("resource")


def with_a_perfect_wind_farm(folder, settings):
    tables = tiny_tables()
    tables["production"]["firm"] = 10.0
    firm = pd.DataFrame([{"resource": "firm", "class": "wind", "nameplate_mw": 10}])
    tables["resources"] = pd.concat([tables["resources"], firm], ignore_index=True)
    return tiny_study(folder, tables=tables, settings=BY_RESOURCE | settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "case"),
    [("marginal", "plain"), ("marginal_eue", "zones"), ("delta", "uncalibrated"), ("marginal_eue", "storm")],
)
def test_ratings_agree_with_those_on_all_the_samples(tmp_path, monkeypatch, method, case):
    settings = {"accreditation.method": method, "reliability.calibrate": case != "uncalibrated"}
    settings["simulation.tolerance"] = 0.06
    if case == "storm":
        study = storm_study(tmp_path, settings=BY_RESOURCE | settings)
    else:
        study = with_a_perfect_wind_farm(tmp_path, settings)
    if case == "zones":
        in_zones(study, limit_mw=300)
    whole = ratings(computed(study))
    monkeypatch.setattr(many_resources, "MANY_RESOURCES", 3)
    results = computed(study)
    fewer = ratings(results)
    assert any("are simulated on fewer than" in note for note in results.summary["notes"])
    assert fewer["rating_se"].max() <= 0.06 or case == "storm"
    allowed = 3.5 * np.hypot(whole["rating_se"], fewer["rating_se"]) + 1e-6
    assert ((fewer["rating"] - whole["rating"]).abs() <= allowed).all()
    if case != "storm":
        assert fewer.loc["firm", "rating"] == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
def test_a_resource_that_misses_the_tolerance_takes_more_samples(tmp_path, few_are_many, monkeypatch):
    class Counting(InProcess):
        def run(self, model, jobs, stage):
            for job in jobs:
                for name in job.arguments.get("resources", ()):
                    samples.setdefault(name, set()).add(job.arguments["samples"])
            return super().run(model, jobs, stage)

    def errors(results):
        """Each falls as the root of its samples."""
        at_first = dict.fromkeys(samples, 0.9) | {"wind_1": 1.3, "solar_1": 10.0}
        return {name: error * (512 / max(samples[name])) ** 0.5 for name, error in at_first.items()}

    samples = {}
    monkeypatch.setattr("elcc.simulation.rating.resource_errors", lambda study, scope: errors)
    settings = BY_RESOURCE | {"simulation.tolerance": 0.5, "accreditation.method": "marginal"}
    assert (
        computed(tiny_study(tmp_path, days=10, settings=settings), runner=Counting()).summary["samples"]
        == 4096
    )
    assert (samples["wind_2"], samples["wind_1"], samples["solar_1"]) == ({512}, {512, 1024}, {512, 4096})


@pytest.mark.slow
def test_errors_match_the_scatter_over_20_seeds(tmp_path, few_are_many):
    settings = BY_RESOURCE | {"simulation.engine": "monte_carlo"}
    path = tiny_study(
        tmp_path, storage=False, days=10, settings=settings | {"accreditation.method": "marginal_eue"}
    )
    inputs = check_inputs(load_study(path), warn=lambda text: None).data.inputs
    runs = [compute(load_study(path, [f"simulation.seed={seed}"]), inputs, InProcess()) for seed in range(20)]
    rows = pd.concat([ratings(each.results) for each in runs]).groupby("resource")
    ratios = rows["rating"].std() / np.sqrt(rows["rating_se"].agg(lambda se: (se**2).mean()))
    assert ratios.between(0.55, 1.5).all()
    exact = ratings(computed(path, "simulation.engine=exact"))["rating"]
    assert ((rows["rating"].mean() - exact).abs() <= 3.5 * rows["rating"].sem()).all()


@pytest.mark.slow
def test_such_a_filing_verifies(tmp_path, few_are_many):
    settings = BY_RESOURCE | {"accreditation.seasons.early": [7], "accreditation.method": "marginal"}
    assert verify(filed(tiny_study(tmp_path, settings=settings), tmp_path / "filing")).problems == []
