"""Runs jobs as Dask tasks. The model is a task too, so Dask ships it, and rebuilds it after a death."""

import operator
import pickle
import pkgutil
import queue
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

from elcc.errors import RunError
from elcc.flows.runtime import worker
from elcc.flows.runtime.cluster import ClusterLink
from elcc.flows.runtime.watch import ClusterWatch
from elcc.simulation.jobs import Job, Result

if TYPE_CHECKING:
    from distributed import Future

LOOK_SECONDS = 0.5
JOBS_A_WORKER = 2
SPARE_JOBS = 4


class Observer(Protocol):
    """Told of each job by its number."""

    def started(self, number: int) -> None: ...

    def failed(self, number: int, error: Exception) -> None: ...


class Dispatcher:
    def __init__(self, link: ClusterLink) -> None:
        self._link = link
        self.watch = ClusterWatch(link)
        self._models: dict[str, Future] = {}
        self._sent: list[str] = []

    def run(
        self, model: Any, model_key: str, jobs: Mapping[int, Job], observer: Observer
    ) -> Generator[tuple[int, Result], None, None]:
        """Each job's result, under its number, as it finishes."""
        self.watch.check_workers()
        self.watch.note_progress()
        group = f"simulate-{uuid.uuid4().hex}"
        numbers = {f"{group}-{number}": number for number in jobs}
        news: queue.SimpleQueue[Future | str] = queue.SimpleQueue()
        running: dict[Future, int] = {}
        try:
            with self._link.scheduler() as client:
                client.subscribe_topic(worker.JOB_STARTED, lambda event: news.put(event[1]))
            waiting = deque(numbers)
            while waiting or running:
                while waiting and self._has_room(jobs[numbers[waiting[0]]], len(running)):
                    key = waiting.popleft()
                    future = self._submit(self._model(model, model_key), jobs[numbers[key]], key)
                    running[future] = numbers[key]
                    future.add_done_callback(news.put)
                try:
                    item = news.get(timeout=LOOK_SECONDS)
                except queue.Empty:
                    self.watch.require_progress()
                    continue
                if isinstance(item, str):
                    if item in numbers:
                        observer.started(numbers[item])
                    continue
                number = running[item]
                try:
                    result = self._result(item, jobs[number])
                except Exception as error:
                    observer.failed(number, error)
                    raise
                if result is None:
                    item.add_done_callback(news.put)
                    continue
                del running[item]
                item.release()
                self.watch.note_progress()
                yield number, result
        finally:
            for future in running:
                future.release()

    def _has_room(self, job: Job, running: int) -> bool:
        """A job on resources carries megabytes, so only enough of those go out to keep every worker busy."""
        return not job.is_by_resource or running < JOBS_A_WORKER * self.watch.workers + SPARE_JOBS

    def close(self) -> None:
        self._release_model()
        if self._sent and self._link.settings.scheduler:
            with suppress(RunError), self._link.scheduler() as client:
                # Dask passes this keyword to its own wait: a busy worker must not hold up the exit.
                client.run(worker.drop_models, self._sent, on_error="ignore", callback_timeout=5)

    def _model(self, model: Any, model_key: str) -> "Future":
        """Pickled, as jobs are: a scheduler needs no elcc, and a worker without it fails and lives."""
        if model_key not in self._models:
            self._release_model()
            self._sent.append(name := f"model-{uuid.uuid4().hex}")
            with self._link.scheduler() as client, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._models[model_key] = client.submit(bytes, pickle.dumps(model, protocol=5), key=name)
        return self._models[model_key]

    def _release_model(self) -> None:
        """Only one is kept. Each worker holds it twice, and the scheduler once more."""
        if self._models:
            self._models.popitem()[1].release()

    def _submit(self, model: "Future", job: Job, key: str) -> "Future":
        from dask.task_spec import DataNode, Task

        run_job = Task(None, pkgutil.resolve_name, f"{worker.__name__}:{worker.run_job.__name__}")
        # Dask would take a text that equals a task's key for that task's result.
        plain = [
            DataNode(None, each) for each in (model.key, pickle.dumps(job), key, worker.loaded_software())
        ]
        with self._link.scheduler() as client:
            return client.submit(operator.call, run_job, model, *plain, key=key)

    def _result(self, future: "Future", job: Job) -> Result | None:
        """None if the result was lost with its worker, in which case Dask runs the job again."""
        from distributed import KilledWorker

        if future.cancelled():
            raise self._link.lost()
        if future.status != "error":
            try:
                return future.result(timeout=self._link.settings.connect_seconds)
            except Exception:
                self.watch.require_progress()
                return None
        self.watch.check_workers()  # A newcomer with other software is the likeliest cause.
        try:
            return future.result()
        except (KilledWorker, MemoryError):
            raise RunError(
                f"Workers keep dying on '{job.name}', most likely for want of memory. Use fewer workers on "
                "each machine, and run again: finished simulations are kept."
            ) from None
