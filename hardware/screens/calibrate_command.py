"""`pivr calibrate display`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from pivr.cli.options import (
    MeasuredRigOption,
    flag,
    option,
    seconds,
)
from pivr.errors import InputError


def display(
    source: Annotated[
        Path | None,
        typer.Argument(
            help="A table of point pairs, or a folder of the cameras' pictures.", show_default=False
        ),
    ] = None,
    calibration: Annotated[
        Path | None, option("The calibration of the cameras that saw the codes.", "FILE.xml")
    ] = None,
    crosses: Annotated[
        Path | None, option("Show crosses to measure, and start this table.", "FILE.csv")
    ] = None,
    codes: Annotated[bool, flag("--codes", "Show Gray codes, one for each Enter.")] = False,
    every: Annotated[str | None, option("Or go on by itself, with this long between codes.", "S")] = None,
    rig: MeasuredRigOption = None,
) -> None:
    """Find where each projector's pixels land, from measured points or from Gray codes, and blend them."""
    from pivr.calibration.saving import changeable_profile

    from .calibration import DisplayCalibration

    every_s = seconds("--every", every)
    if every_s is not None and not 0.01 <= every_s <= 60:
        raise InputError(f"--every is {every}. Give a time from 0.01 to 60 s.")
    if [bool(source), bool(crosses), codes].count(True) != 1 or (every and not codes):
        raise InputError(
            "Give one of: --crosses points.csv, and afterwards points.csv; "
            "or --codes, and afterwards the folder of pictures with --calibration."
        )
    profile = changeable_profile(rig)
    steps = DisplayCalibration(profile)
    if crosses:
        print(f"Next: pivr calibrate display {steps.show_crosses(crosses, _wait_for_enter)}")
    elif source is None:
        steps.show_codes((lambda _: time.sleep(every_s)) if every_s else _wait_for_enter)
        print("Next: pivr calibrate display FOLDER --calibration FILE.xml")
    else:
        if source.is_dir() != bool(calibration):
            raise InputError(
                "A folder of pictures needs --calibration FILE.xml, and a table of points does not."
            )
        pairs = (
            steps.pairs_in_photographs(source, calibration) if calibration else steps.pairs_in_table(source)
        )
        for screen, fit in steps.save(pairs).items():
            print(f"Screen {screen}: {fit.in_words()}")
        print(f"Saved in {profile}")


def _wait_for_enter(task: str) -> None:
    typer.prompt(f"{task}. Then press Enter", default="", show_default=False, prompt_suffix=" ")
