"""What the commands' options share."""

import typer


def option(help_text: str, metavar: str) -> typer.models.OptionInfo:
    declared: typer.models.OptionInfo = typer.Option(help=help_text, metavar=metavar, show_default=False)
    return declared
