"""What `pip install` gives, in a clean environment and away from the repository."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import elcc
from support.processes import BIN
from support.studies import tiny_study

REPOSITORY = Path(__file__).parents[1]
FOLDERS = ["elcc", "config", "data_contracts", "tasks", "flows"]
UV = shutil.which("uv", path=f"{BIN}{os.pathsep}{os.environ['PATH']}")

pytestmark = [pytest.mark.slow, pytest.mark.skipif(UV is None, reason="uv is not installed")]


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The working tree as a repository of its own, free of what earlier builds left."""
    folder = tmp_path_factory.mktemp("clone")
    for name in FOLDERS:
        shutil.copytree(
            REPOSITORY / name, folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(REPOSITORY / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "-c", "commit.gpgsign=false", "commit", "-m", "Test")
    return folder


@pytest.fixture(scope="module")
def wheel(clone, tmp_path_factory):
    """Built from a checkout that has no symbolic links, as on Windows."""
    folder = tmp_path_factory.mktemp("wheel")
    run("git", "clone", "-c", "core.symlinks=false", clone, folder / "plain")
    assert (folder / "plain/elcc/tasks").read_text() == "../tasks"
    run(UV, "build", "--wheel", "--python", sys.executable, "--out-dir", folder, folder / "plain")
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_under_one_import_name(clone, wheel):
    tracked = run("git", "-C", clone, "ls-files", *FOLDERS).splitlines()
    expected = {name if name.startswith("elcc/") else f"elcc/{name}" for name in tracked}
    expected -= {f"elcc/{name}" for name in FOLDERS}  # the links
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    assert "elcc/py.typed" in expected


def test_an_install_from_git_has_the_files_of_the_wheel(clone, wheel, tmp_path):
    source = f"git+{clone.as_uri()}"
    run(UV, "pip", "install", "--python", sys.executable, "--no-deps", "--target", tmp_path, source)
    installed = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes()
        for path in (tmp_path / "elcc").rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert installed == {
            name: archive.read(name) for name in archive.namelist() if name.startswith("elcc/")
        }


def lend_compiled_loops(installed):
    """Compiling takes minutes. Numba reuses a loop whose source file has the same size and time."""
    engine = REPOSITORY / "elcc/reliability"
    for path in (*engine.rglob("*.py"), *engine.rglob("*.nb[ic]")):
        copy = installed / "reliability" / path.relative_to(engine)
        if path.suffix == ".py":
            shutil.copystat(path, copy)
        else:
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(path, copy)


def lend_bytecode(packages):
    """Compiling the libraries anew takes longer than the run. Python ignores a copy that is out of date."""
    ours = Path(pytest.__file__).parents[1]
    for cache in ours.rglob("__pycache__"):
        theirs = packages / cache.relative_to(ours)
        if theirs.parent.is_dir() and not theirs.exists():
            shutil.copytree(cache, theirs)


def test_a_study_runs_beside_a_project_with_the_same_folder_names(wheel, prefect_api_url, tmp_path):
    environment, project = tmp_path / "environment", tmp_path / "project"
    run(UV, "venv", "--python", sys.executable, environment)
    run(
        UV, "pip", "install", "--python", environment, "--constraint", REPOSITORY / "requirements.lock", wheel
    )
    lend_bytecode(next(environment.rglob("site-packages")))
    lend_compiled_loops(next(environment.rglob("site-packages/elcc")))
    for name in FOLDERS[1:]:
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text(
            f"raise SystemExit('the project\\'s {name} was imported')"
        )

    env = {**os.environ, "PREFECT_API_URL": prefect_api_url, "ELCC_CACHE_DIR": str(tmp_path / "cache")}
    env["PYTHONPATH"] = str(project)
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    command = environment / BIN.name / "elcc"
    assert run(command, "--version", cwd=project, env=env) == f"elcc {elcc.__version__}\n"
    run(command, "init", "demo", cwd=project, env=env)
    study = tiny_study(tmp_path / "study", storage=False)
    run(command, "run", study, "--out", "filing", "--workers", 1, cwd=project, env=env)
    run(command, "verify", "filing", cwd=project, env=env)
    assert (project / "filing" / "report.html").stat().st_size > 10_000
