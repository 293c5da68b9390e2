"""Real processes for the production tests, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
TESTS = Path(__file__).parents[1]
PATIENCE_SECONDS = 300


def wait_for(condition, seconds=PATIENCE_SECONDS, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found


@contextmanager
def closed_port():
    """A loopback port that is ours, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def python_path(*folders):
    return os.pathsep.join(filter(None, [*map(str, folders), os.environ.get("PYTHONPATH")]))


def with_tmpfs(folder, size, script='exec "$@"'):
    """A command prefix under which `folder` is a new, empty disk that only that command sees."""
    prefix = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c"]
    mount = f'mount -t tmpfs -o size={size} none "$0"'
    try:
        subprocess.run([*prefix, mount, folder], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine does not allow mount namespaces")
    return [*prefix, f"{mount} && {script}", folder]


class Started:
    """A command in the background. Its descendants are known by a mark in their environment."""

    def __init__(self, command, folder, env=None):
        self.mark = uuid.uuid4().hex
        self.log = Path(folder) / f"{self.mark}.log"
        variables = {**os.environ, **(env or {}), "STARTED_BY_TEST": self.mark}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [str(part) for part in command],
                cwd=folder,
                env={name: str(value) for name, value in variables.items() if value is not None},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                # A shell's background job ignores Ctrl-C, and its children would inherit that.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill_all()

    @property
    def output(self):
        return self.log.read_text()

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)

    def wait_for(self, condition, pause=0.02):
        """As `wait_for`, but fails at once, with the output, if the command ends first."""

        def met():
            ended = self.process.poll() is not None
            found = condition()
            assert found or not ended, self.output
            return found

        return wait_for(met, pause=pause)

    def family(self):
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("STARTED_BY_TEST") == self.mark:
                    members.append(process)
        return members

    def kill_all(self):
        for member in self.family():
            with suppress(psutil.Error):
                member.kill()
        self.process.wait()


class SeparateCluster:
    """A `dask scheduler`, and `dask worker`s that can be added and killed."""

    def __init__(self, folder, env=None, protocol="tcp"):
        self.folder, self.env = Path(folder), {"PYTHONPATH": python_path(TESTS), **(env or {})}
        self.folder.mkdir(exist_ok=True)
        self.options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        self.options += ["--protocol", protocol]
        self.workers = []
        file = self.folder / "scheduler.json"
        command = [BIN / "dask", "scheduler", *self.options, "--port", 0, "--scheduler-file", file]
        self.scheduler = Started(command, self.folder, self.env)
        self.scheduler.wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for started in (*self.workers, self.scheduler):
            started.kill_all()

    def add_workers(self, count=1, env=None, prefix=(), wait=True):
        command = [
            *prefix,
            BIN / "dask",
            "worker",
            self.address,
            *self.options,
            "--nthreads",
            1,
            "--no-nanny",
        ]
        command += ["--local-directory", self.folder]
        added = [Started(command, self.folder, {**self.env, **(env or {})}) for _ in range(count)]
        self.workers += added
        for worker in added if wait else ():
            worker.wait_for(lambda worker=worker: "Registered to" in worker.output)
        return added
