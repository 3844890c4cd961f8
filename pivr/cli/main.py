"""The `pivr` command: its subcommands, and how errors reach the user."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from pivr import __version__
from pivr.errors import InputError, PivrError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_COMMANDS = (
    "demo run track check analyze convert record queue status stop off serve calibrate doctor fetch gui bench"
)
for _name in _COMMANDS.split():
    if find_spec(f"pivr.cli.{_name}"):
        _command = getattr(import_module(f"pivr.cli.{_name}"), _name)
        app.add_typer(_command, name=_name) if isinstance(_command, typer.Typer) else app.command(_name)(
            _command
        )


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
