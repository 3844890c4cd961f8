"""The `pivr` command: its subcommands, and how errors reach the user."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from pivr import __version__
from pivr.errors import InputError, PivrError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _name in ("demo", "run", "track", "check", "bench"):
    if find_spec(f"pivr.cli.{_name}"):
        app.command(_name)(getattr(import_module(f"pivr.cli.{_name}"), _name))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pivr {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Track a small animal and set the light from where it is."""


def main() -> None:
    try:
        app()
    except PivrError as error:
        print(f"pivr: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
