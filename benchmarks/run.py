"""Runs every benchmark in turn: `make benchmark`. Further arguments go to `engine.py`.

It takes over an hour, and wants an otherwise idle machine.
"""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "engine",
    "dispatch",
    "whole_run",
    "commands",
    "operator_run",
    "drawn_days --only run --all-classes",
    "drawn_days --only plain",
    "zones",
    "pooling",
    "scaling",
    "ingest",
    "import_eia",
    "floors",
    "compare",
    "auction",
)


def main():
    failed = []
    for command in BENCHMARKS:
        print(f"\n== {command}", flush=True)
        name, *options = command.split()
        if name == "engine":
            options = sys.argv[1:]
        if subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), *options]).returncode:
            failed.append(command)
    return f"Did not finish: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
