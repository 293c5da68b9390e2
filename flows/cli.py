"""The `elcc` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from elcc.errors import InputError, RunError
from elcc.flows.commands.init import init
from elcc.flows.commands.validate import validate

app = typer.Typer(
    help="Capacity accreditation by Effective Load Carrying Capability.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"elcc {version('elcc')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


app.command()(init)
app.command()(validate)


def main() -> None:
    try:
        app()
    except (InputError, RunError) as error:
        print(f"elcc: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
