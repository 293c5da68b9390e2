"""`elcc init`."""

from pathlib import Path
from typing import Annotated

import typer

from elcc.errors import InputError, suggest


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    preset: Annotated[
        str, typer.Option(metavar="demo|pjm", help="`pjm` has PJM's usual classes and settings.")
    ] = "demo",
) -> None:
    """Write a commented study on synthetic data, to start your own from."""
    from elcc.config.examples import write_demo, write_pjm_preset

    writers = {"demo": write_demo, "pjm": write_pjm_preset}
    write = writers.get(preset.strip().casefold())
    if write is None:
        raise InputError(f"--preset {preset}: there is no such preset. {suggest(preset, writers)}")
    try:
        taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Name a new folder.") from None
    if taken:
        raise InputError(f"{folder} already exists, and is never overwritten. Name a new or empty folder.")
    print(write(folder))
