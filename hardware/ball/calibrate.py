"""`pivr calibrate ball`."""

import math
from pathlib import Path
from typing import Annotated

from pivr.cli.options import (
    MeasuredRigOption,
    flag,
    option,
    seconds,
)
from pivr.errors import InputError, suggest


def ball(
    turns: Annotated[
        float | None, option("Whole turns that you will give the ball, about each axis.", "N")
    ] = None,
    axis: Annotated[str | None, option("Only this one: forward, sideways or turn.", "NAME")] = None,
    record: Annotated[str | None, option("Keep packets for this long, while you film.", "S")] = None,
    video: Annotated[Path | None, option("The ball, filmed from straight behind the fly.", "FILE")] = None,
    packets: Annotated[Path | None, option("What --record kept meanwhile, or a result.", "FILE")] = None,
    px_per_mm: Annotated[float | None, option("The film's scale, on the ball's surface.", "F")] = None,
    fps: Annotated[float | None, option("The film's true rate, if its file has another.", "F")] = None,
    pictures: Annotated[bool, flag("--pictures", "Save what the two sensors see.")] = False,
    rig: MeasuredRigOption = None,
) -> None:
    """Measure what a ball tracker's counts mean: from known turns of the ball, or from a film of it."""
    from pivr.calibration.saving import changeable_profile
    from pivr.rig.profile import load_profile

    from . import measuring
    from .settings import CountingBallSettings, OpticFlowSettings

    record_s = seconds("--record", record)
    for name, number in ("--turns", turns), ("--record", record_s), ("--px-per-mm", px_per_mm):
        if number is not None and not (math.isfinite(number) and 0.01 <= number <= 10_000):
            raise InputError(f"{name} is {number:g}. Give a number from 0.01 to 10000.")
    if axis is not None and axis not in measuring.AXES:
        raise InputError(f"There is no axis '{axis}'. {suggest(axis, measuring.AXES)}")
    profile = changeable_profile(rig)
    sense = load_profile(profile).sense
    if not isinstance(sense, CountingBallSettings):
        raise InputError(
            f'{profile} has no [sense] of the kind "optic-flow" or "flyover-server". '
            "FicTrac needs no calibration here, only its ball_radius."
        )
    if sum(map(bool, (turns or axis, record, video or packets, pictures))) != 1 or (axis and not turns):
        raise InputError(
            "Choose one way: --turns 5 to turn the ball by hand or motor, --record 20 and then --video to "
            "compare it with a film, or --pictures to align the sensors."
        )
    if turns:
        measuring.from_known_turns(profile, sense, turns, [axis] if axis else measuring.AXES)
    elif video and packets and px_per_mm:
        measuring.from_film(profile, sense, video, packets, px_per_mm, fps)
    elif video or packets:
        raise InputError(
            "Give all of --video, its --px-per-mm, and the --packets that --record kept meanwhile."
        )
    elif not isinstance(sense, OpticFlowSettings):
        raise InputError("FlyoVeR's server passes on neither packets nor pictures. Use --turns.")
    elif record_s:
        measuring.record_packets(profile, sense, record_s)
    else:
        measuring.save_pictures(profile, sense)
