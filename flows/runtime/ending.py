"""How a command ends: a signal unwinds it in order, and an expected failure is one plain message."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from elcc.errors import InputError
from elcc.flows.runtime.failures import explained
from elcc.flows.runtime.progress import say

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

SIGNAL_AGAIN_SECONDS = 0.01

skip_exit_handlers = threading.Event()


class _Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.signal = number


@contextmanager
def stop_not_lost(stop: type[BaseException]) -> Iterator[None]:
    """Python drops what is raised in a finaliser. If that is a `stop`, its signal is sent again."""
    earlier = sys.unraisablehook

    def dropped(unraisable: Any) -> None:
        if issubclass(unraisable.exc_type, stop):
            # It must wait, or it would be dropped in this hook too.
            threading.Timer(SIGNAL_AGAIN_SECONDS, signal.raise_signal, [unraisable.exc_value.signal]).start()
        else:
            earlier(unraisable)

    sys.unraisablehook = dropped
    try:
        yield
    finally:
        sys.unraisablehook = earlier


@contextmanager
def plain_ending() -> Iterator[None]:
    try:
        with _as_exit_code(), stop_not_lost(_Stopped):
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
        raise _Stopped(number)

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
