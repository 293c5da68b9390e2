"""A signal stops a command wherever it arrives."""

import signal
import subprocess
import sys

SIGNALLED_IN_A_FINALISER = """
import signal, time
from elcc.flows.runtime.ending import plain_ending

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

with plain_ending():
    Finalised()
    for _ in range(300):
        time.sleep(0.1)
"""


def test_a_signal_that_arrives_in_a_finaliser_still_stops_the_command():
    done = subprocess.run([sys.executable, "-c", SIGNALLED_IN_A_FINALISER], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGTERM, "elcc: stopped.\n")
