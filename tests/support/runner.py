"""Many tests begin from the same small study, and would each simulate it again."""

from elcc.simulation.cache import job_key
from elcc.simulation.fingerprint import fingerprint
from elcc.simulation.jobs import InProcess

_results = {}


class Remembering(InProcess):
    """Runs each job once in this process, under the same key as the resume cache has for it."""

    def run(self, model, jobs, stage):
        if not jobs:
            return []
        model_key = fingerprint(model)
        keys = [job_key(model_key, job) for job in jobs]
        missing = {key: job for key, job in zip(keys, jobs, strict=True) if key not in _results}
        _results.update(zip(missing, super().run(model, list(missing.values()), stage), strict=True))
        return [_results[key] for key in keys]
