"""The ways of `pivr calibrate ball`. Each tells the user what it found."""

import io
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event

import numpy as np
from PIL import Image

from pivr.calibration.saving import keep
from pivr.cli.meter import ask
from pivr.errors import InputError, PivrError
from pivr.rig.profile import save_changes
from pivr.rig.senses import Stride
from pivr.video.film import open_film

from . import packet_file
from .live import LiveBall
from .optic_flow import OpticFlow, take_pictures
from .packets import PACKETS_PER_S
from .scale import Scale
from .settings import CountingBallSettings, OpticFlowSettings

AXES = ("forward", "sideways", "turn")
FEWEST_COUNTS = 50
MOST_CROSSTALK = 0.25
LOWEST_R_SQUARED = 0.9
_MAGNIFICATION = 12
_IN_COUNTS = Scale(1.0, math.pi, math.pi, math.pi)
_MOVES = {
    "forward": "so that its top goes backwards, as under a fly that walks forward",
    "sideways": "so that its top goes to the fly's left, as under a fly that steps to its right",
    "turn": "anticlockwise seen from above, as under a fly that turns to its right",
}


def from_known_turns(profile: Path, ball: CountingBallSettings, turns: float, axes: Sequence[str]) -> None:
    with closing(LiveBall(ball.stream_at(_IN_COUNTS), ball, Event())) as sense:
        for axis in axes:
            ask(f"Get ready to give the ball {turns:g} whole turns, {_MOVES[axis]}. Press Enter to begin.")
            with _strides_meanwhile(sense) as strides:
                ask("Turn it now, and press Enter when it is still.")
            signed = np.vstack([np.array(stride.steps).reshape(-1, 3) for stride in strides]).sum(axis=0)
            sums, own = abs(signed), AXES.index(axis)
            if sums[own] < FEWEST_COUNTS:
                raise InputError(
                    f"The sensors counted only {sums[own]:.0f} about that axis, so it was not saved. Turn "
                    "the ball as described, or check their view with `pivr calibrate ball --pictures`."
                )
            crosstalk = np.delete(sums, own).max() / sums[own]
            if crosstalk > MOST_CROSSTALK:
                raise InputError(
                    f"Another axis counted {crosstalk:.0%} as much, so this one was not saved. Turn the ball "
                    "about one axis only, and check that the sensors face its equator, 45° to each side."
                )
            _save(profile, ball, axis, signed[own] / (2 * turns), f"other axes got {crosstalk:.0%} of that")
        for warning in sense.warnings:
            print(warning)


def record_packets(profile: Path, ball: OpticFlowSettings, duration_s: float) -> None:
    with closing(LiveBall(OpticFlow(ball, _IN_COUNTS), ball, Event())) as sense:
        print(f"Recording for {duration_s:g} s. Film the ball now, while it turns about all three axes.")
        recording = _Recording(profile.parent)
        sense.begin(recording)
        while (stride := sense.read()) and stride.time_s < duration_s:
            _require_data(stride)
    content = packet_file.header(None, PACKETS_PER_S) + b"".join(recording.pieces[1:])
    path = keep(profile, packet_file.FILE_NAME, content)
    print(f"Next: pivr calibrate ball --packets {path} --video FILM --px-per-mm SCALE")


def from_film(
    profile: Path, ball: CountingBallSettings, film: Path, packets: Path, px_per_mm: float, fps: float | None
) -> None:
    from .ball_film import fit_counts, turns_in

    recorded = packet_file.read_packets(packets)
    with open_film(film, fps=fps) as frames:
        filmed = turns_in(iter(frames.read, None), ball.ball_radius_mm * px_per_mm)
    fits = dict(zip(AXES, fit_counts(*filmed, recorded), strict=True))
    poor = []
    for axis, fit in fits.items():
        if fit and fit.r_squared >= LOWEST_R_SQUARED:
            _save(profile, ball, axis, fit.counts, f"film and sensors agree with R² {fit.r_squared:.3f}")
        else:
            poor.append(f"{axis} (R² {fit.r_squared:.2f})" if fit else f"{axis} (too little motion)")
    if poor:
        raise InputError(
            f"{film} does not give the scale of: {', '.join(poor)}. Film from straight behind while the ball "
            "turns about each axis, at a rate that shows no blur. Or measure those with --turns and --axis."
        )


def save_pictures(profile: Path, ball: OpticFlowSettings) -> None:
    try:
        pictures = take_pictures(ball)
    except OSError as error:
        raise PivrError(
            f"Cannot reach the ball tracker at {ball.device}: {error}. {OpticFlow.remedy}"
        ) from None
    stretched = np.rint(pictures * (255 / max(int(pictures.max()), 1))).astype(np.uint8)
    both = np.hstack([stretched[0], np.full((len(stretched[0]), 1), 255, np.uint8), stretched[1]])
    png = io.BytesIO()
    Image.fromarray(both.repeat(_MAGNIFICATION, axis=0).repeat(_MAGNIFICATION, axis=1)).save(png, "png")
    print(
        f"Sensor 0 is on the left, and sensor 1 on the right, of {keep(profile, 'ball.png', png.getvalue())}"
    )
    print("Both should show the ball's grain, sharp and evenly lit.")
    print("Before it can track again, unplug the tracker and plug it in.")


class _Recording:
    """A journal in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.pieces: list[bytes] = []

    def on_event(self, time_s: float, kind: str, detail: str = "") -> None:
        print(f"At {time_s:.1f} s: {kind} ({detail})")

    def append(self, name: str, content: bytes) -> None:
        self.pieces.append(content)


@contextmanager
def _strides_meanwhile(sense: LiveBall) -> Iterator[list[Stride]]:
    """The list is filled when the block ends. Until then the sense holds them."""
    strides: list[Stride] = []
    sense.begin(None)
    began = time.monotonic()
    yield strides
    lasted_s = time.monotonic() - began
    while stride := sense.read():
        strides.append(_require_data(stride))
        if stride.time_s >= lasted_s:
            break


def _require_data(stride: Stride) -> Stride:
    if stride.steps is None:
        raise PivrError("The ball's data stopped, so this measurement is not saved. Check the cable.")
    return stride


def _save(profile: Path, ball: CountingBallSettings, axis: str, counts: float, remark: str) -> None:
    key = f"{axis}_counts"
    save_changes(profile, {"sense": {key: round(float(counts), 2)}})
    before = f" It was {earlier:g}." if (earlier := getattr(ball, key)) else ""
    count_um = 1000 * math.pi * ball.ball_radius_mm / abs(counts)
    print(f"{key} is {counts:.1f}, or {count_um:.1f} µm a count; {remark}.{before} Saved in {profile}")
