"""`elcc run --direct`, checks that are not made twice, the forecast of a long run, and a Windows desk."""

import os
import urllib.request

import pytest

from elcc.audit.verify import verify
from elcc.config.settings_file import load_study
from elcc.errors import InputError
from elcc.flows.runtime import defaults
from elcc.simulation.pace import Pace
from elcc.tasks import kept_checks
from elcc.tasks.cycle import check_inputs
from support.studies import tiny_study


def test_one_process_publishes_the_same_tables_as_the_flow(run_elcc, dask_scheduler, tmp_path):
    study = tiny_study(tmp_path, floors=True, days=14, settings={"name": "W\u0119giel"})
    narrow = {"PYTHONIOENCODING": "cp1252"}
    for name, flags, env in (
        ("flow", ["--scheduler", dask_scheduler], None),
        ("direct", ["--direct"], narrow),
    ):
        done = run_elcc("run", study, "--out", tmp_path / name, *flags, env=env)
        assert done.returncode == 0, done.stderr
        assert "W\u0119giel" in done.stdout
    tables = sorted((tmp_path / "flow").rglob("*.csv"))
    assert len(tables) > 20
    for path in tables:
        assert path.read_bytes() == (tmp_path / "direct" / path.relative_to(tmp_path / "flow")).read_bytes()
    assert not verify(tmp_path / "direct").problems


def test_inputs_are_checked_again_only_if_something_has_changed(tmp_path, monkeypatch):
    monkeypatch.setenv("ELCC_CACHE_DIR", str(tmp_path / "cache"))
    checked = []
    validate = kept_checks.validate
    monkeypatch.setattr(kept_checks, "validate", lambda *given: checked.append(1) or validate(*given))
    study = tiny_study(tmp_path, days=7)

    def validation(*overrides):
        return check_inputs(load_study(study, overrides), lambda warning: None, reuse=True).validation

    first, again = validation(), validation()
    assert (again.warnings, again.expectations, len(checked)) == (first.warnings, first.expectations, 1)
    assert first.warnings
    validation("year_start=07-01")
    assert len(checked) == 2
    (tmp_path / "units.csv").write_text((tmp_path / "units.csv").read_text().replace("0.06", "6"))
    with pytest.raises(InputError, match="forced_outage_rate"):
        validation()


def test_a_long_run_says_once_how_long_it_will_take():
    said, now = [], [0.0]
    pace = Pace(said.append, lambda: now[0])
    for done in range(1, 100):
        now[0] += 6
        pace.note(done, 103 - done, is_by_resource=True)
    assert len(said) == 1
    assert "about 10 more minutes" in said[0]
    assert "simulation.tolerance" in said[0]


def test_the_systems_own_proxy_is_left_in_force(monkeypatch):
    monkeypatch.setattr(
        os, "environ", {name: each for name, each in os.environ.items() if "proxy" not in name.lower()}
    )
    defaults.keep_private()
    assert "no_proxy" not in os.environ
    monkeypatch.setattr(urllib.request, "getproxies", lambda: {"https": "http://proxy.invalid:8080"})
    assert defaults.loopback_direct() == {"https_proxy": "http://proxy.invalid:8080", "no_proxy": "127.0.0.1"}
