"""How a command ends: a signal unwinds it in order, and an expected failure is one plain message."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from elcc.errors import InputError
from elcc.flows.runtime.failures import explained
from elcc.flows.runtime.progress import say

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

skip_exit_handlers = threading.Event()


@contextmanager
def plain_ending() -> Iterator[None]:
    try:
        with _as_exit_code():
            yield
    except SystemExit as end:
        if skip_exit_handlers.is_set():
            os._exit(end.code if isinstance(end.code, int) else int(end.code is not None))
        raise


@contextmanager
def _as_exit_code() -> Iterator[None]:
    received: list[int] = []

    def stop(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, stop)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BaseException as error:
        if received:
            say("elcc: stopped.")
            sys.exit(128 + received[0])
        plain = explained(error)
        if plain is None and not isinstance(error, BrokenPipeError):
            raise
        if plain:
            say(f"elcc: {plain}")
        _drop_unwritable_output()
        sys.exit(2 if isinstance(plain, InputError) else 1)


def _drop_unwritable_output() -> None:
    """If the reader left, as `head` does, Python would complain again when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
