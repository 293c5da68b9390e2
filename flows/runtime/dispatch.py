"""Runs jobs as Dask futures on workers that may come and go."""

import pickle
import queue
import time
import uuid
from collections.abc import Generator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from elcc.errors import RunError
from elcc.flows.runtime import worker
from elcc.flows.runtime.cluster import ClusterLink
from elcc.flows.runtime.progress import say
from elcc.tasks.fingerprint import software
from elcc.tasks.jobs import Job, Result

if TYPE_CHECKING:
    from distributed import Future

LOOK_SECONDS = 0.5


class Dispatcher:
    """Checks each worker's versions, gives it each model once, and only then lets it simulate."""

    def __init__(self, link: ClusterLink) -> None:
        self._link = link
        self._id = uuid.uuid4().hex
        self._checked: set[str] = set()
        self._holders: dict[str, set[str]] = {}
        self._last_saw_workers = time.monotonic()

    def run(
        self, model: Any, model_key: str, jobs: Mapping[int, Job]
    ) -> Generator[tuple[int, Result], None, None]:
        """Each job's result, under its number, as it finishes."""
        client = self._link.client()
        name = f"{self._id}-{model_key}"
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        running: dict[Future, int] = {}

        def submit(number: int) -> None:
            # As bytes, so that Dask neither looks inside the job nor needs its module on the scheduler.
            future = client.submit(worker.run_job, name, pickle.dumps(jobs[number]), pure=False)
            running[future] = number
            future.add_done_callback(finished.put)

        self._last_saw_workers = time.monotonic()
        try:
            while not self._equip_workers(name, model):
                time.sleep(LOOK_SECONDS)
            for number in jobs:
                submit(number)
            while running:
                try:
                    future = finished.get(timeout=LOOK_SECONDS)
                except queue.Empty:
                    self._equip_workers(name, model)
                    continue
                number = running.pop(future)
                result = self._result(future, jobs[number])
                future.release()
                if isinstance(result, dict):
                    yield number, result
                else:
                    self._holders[name].discard(result or "")
                    self._equip_workers(name, model)
                    submit(number)
        finally:
            for future in running:
                future.release()

    def check_workers(self) -> set[str]:
        """The workers present now. One that runs other software stops the run."""
        present = self._ask(self._link.client().scheduler.ncores)
        new = sorted(set(present) - self._checked)
        if new and not self._link.is_local:
            answers = self._on_workers(new, worker.loaded_software)
            problems = [text for address in answers if (text := _difference(address, answers[address]))]
            if problems:
                raise RunError("\n".join([*problems, "Install the same versions there, and restart it."]))
            new = list(answers)
            if not self._checked and any(present[address] > 1 for address in new):
                say("A worker simulates one job at a time: start them with --nworkers N --nthreads 1.")
        self._checked.update(new)
        return self._checked & set(present)

    def close(self) -> None:
        if self._holders and not self._link.is_local:
            with suppress(RunError):
                self._on_workers(None, worker.drop_models, list(self._holders), patience=5)

    def _equip_workers(self, name: str, model: Any) -> bool:
        """Sends the model to the workers that lack it. False while there is no worker."""
        present = self.check_workers()
        holders = self._holders.setdefault(name, set())
        if lacking := sorted(present - holders):
            answers = self._on_workers(lacking, worker.keep_model, name, pickle.dumps(model, protocol=5))
            for address, answer in answers.items():
                if answer is not None:
                    raise RunError(f"Worker {address} could not load the study's data: {answer!r}")
            holders.update(answers)
        if present:
            self._last_saw_workers = time.monotonic()
        elif time.monotonic() - self._last_saw_workers > self._link.settings.wait_seconds:
            raise RunError(
                f"The cluster has had no workers for {self._link.settings.wait_seconds:g} seconds. Start "
                "some, or raise cluster.wait_seconds, and run again: finished simulations are kept."
            )
        return bool(present)

    def _result(self, future: "Future", job: Job) -> Result | str | None:
        """None if the result was lost with its worker."""
        from distributed import KilledWorker

        try:
            return future.result(timeout=self._link.settings.connect_seconds)
        except TimeoutError:
            if future.status == "error":
                raise
            return None
        except (KilledWorker, MemoryError):
            raise RunError(
                f"'{job.name}' killed its workers or ran out of memory. Use fewer workers on each machine, "
                "and run again: finished simulations are kept."
            ) from None
        except BaseException:
            if future.status == "finished" or future.status == "error":
                self.check_workers()  # A newcomer with other software is the likelier cause.
                raise
            if future.cancelled():
                raise self._scheduler_lost() from None
            raise

    def _on_workers(
        self, addresses: list[str] | None, function: Any, *arguments: Any, patience: float | None = None
    ) -> dict[str, Any]:
        """What the function returned or raised, by worker. Those that left meanwhile are left out."""
        client = self._link.client()
        try:
            answers = client.sync(
                client._run,
                function,
                *arguments,
                workers=addresses,
                on_error="return",
                callback_timeout=patience,
            )
        except OSError:
            raise self._scheduler_lost() from None
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}

    def _ask(self, question: Any) -> Any:
        try:
            return self._link.client().sync(question, callback_timeout=self._link.settings.connect_seconds)
        except OSError:
            raise self._scheduler_lost() from None

    def _scheduler_lost(self) -> RunError:
        where = f" at {self._link.settings.scheduler}" if self._link.settings.scheduler else ""
        return RunError(
            f"The Dask scheduler{where} stopped answering. Run again when it is back: finished simulations "
            "are kept."
        )


def _difference(address: str, theirs: dict[str, str] | BaseException) -> str | None:
    if isinstance(theirs, BaseException):
        return f"Worker {address} cannot run elcc {software()['elcc']}: {theirs}."
    differing = [
        f"{name} {theirs.get(name)} where this machine has {ours}"
        for name, ours in software().items()
        if theirs.get(name) != ours
    ]
    return f"Worker {address} has {'; '.join(differing)}." if differing else None
