import os
import sys

import pytest

from elcc.flows.runtime import progress


def test_a_terminal_gets_a_bar_and_then_one_line(monkeypatch):
    screen, terminal = pytest.importorskip("pty").openpty()
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w", encoding="utf-8") as stderr, os.fdopen(screen, "rb", 0) as reader:
        monkeypatch.setattr(sys, "stderr", stderr)
        with progress.stage("[bold]solar", 2) as shown:
            shown.advance(reused=True)
            shown.advance()
        output = b""
        while b" s)" not in output:
            output += reader.read(65536)
    assert "━" in output.decode()
    assert b"[bold]solar: 2 of 2 done, 1 from the cache" in output
