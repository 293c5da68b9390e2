"""The code that runs on a Dask worker. It needs neither Prefect nor the study's files."""

import pickle
import threading
from importlib.metadata import version
from typing import Any

from elcc.errors import RunError
from elcc.simulation.fingerprint import software
from elcc.simulation.jobs import Job, Result

JOB_STARTED = "elcc-job-started"  # the topic of Dask's events under which a worker names each job it starts

# The latest is kept unpickled, by its name, since a model keeps its draws between jobs.
_models: dict[str, Any] = {}
# The engine keeps working arrays between jobs, which threads must not share.
_one_job_at_a_time = threading.Lock()
# Read now: after an upgrade, the files on disk no longer say what this process runs.
_SOFTWARE = {**software(), "distributed": version("distributed")}


def loaded_software() -> dict[str, str]:
    return _SOFTWARE


def drop_models(names: list[str]) -> None:
    for name in names:
        _models.pop(name, None)


def run_job(
    pickled_model: bytes, model_name: str, pickled_job: bytes, job_name: str, expected: dict[str, str]
) -> Result:
    from distributed import get_worker

    if expected != _SOFTWARE:
        raise RunError(f"Worker {get_worker().address} runs other software. Install the same versions there.")
    job: Job = pickle.loads(pickled_job)
    with _one_job_at_a_time:
        get_worker().log_event(JOB_STARTED, job_name)
        if model_name not in _models:
            _models.clear()
            _models[model_name] = pickle.loads(pickled_model)
        return job.function(_models[model_name], **job.arguments)
