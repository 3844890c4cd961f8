"""One film through the one loop, with no light to decide and with the future known."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import NamedTuple

from pivr.arrays import Grey
from pivr.errors import InputError, PivrError
from pivr.experiment.loop import Observer, run_loop
from pivr.pose import Pose
from pivr.recording.block import UNKNOWN_LIGHT
from pivr.recording.recorder import Recorder
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Levels
from pivr.tracking.tracker import ESTABLISHED_LENGTHS, Tracker
from pivr.video.film import Film, open_film

LEARNING_PATIENCE_S = 30.0
"""How long the first look at a film waits for a lively animal to leave its starting place."""


class TrackSettings(NamedTuple):
    animal: str = "auto"
    px_per_mm: float | None = None
    fps: float | None = None
    live: bool = False
    """Use no later frame for an earlier one, as on the rig."""
    background: Grey | None = None


class TrackedFilm(NamedTuple):
    folder: Path
    summary: Summary
    warnings: list[str]


class _NoLight:
    """Protocol and lights of a film that is only watched."""

    finished = False
    next_edge_s = math.inf

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        return UNKNOWN_LIGHT

    def pass_edge(self) -> Levels:
        return UNKNOWN_LIGHT

    def set(self, time_s: float, levels: Levels) -> None:
        """There is no lamp."""

    def off(self) -> None:
        """There is no lamp."""


def track_film(
    source: Path,
    out: Path,
    settings: TrackSettings,
    *,
    observers: Sequence[Observer] = (),
    on_open: Callable[[Film], None] = lambda _: None,
    stop: Event | None = None,
) -> TrackedFilm:
    stop = stop or Event()
    with open_film(source, settings.fps) as film:
        on_open(film)
        px_per_mm = film.px_per_mm if settings.px_per_mm is None else settings.px_per_mm
        tracker = Tracker(settings.animal, px_per_mm, background=settings.background)
        sense, no_light = CameraSense(film, tracker), _NoLight()
        name = source.resolve().name if source.is_dir() else source.stem
        extra = {"Tracking": "live" if settings.live else "offline"}
        trial = Trial(name, settings.animal, film.fps, source=str(source.resolve()), extra=extra)
        recorder = Recorder(out, sense, trial, hindsight=not settings.live)
        try:
            with recorder:
                if not settings.live:
                    _learn_film(tracker, source, settings.fps, stop)
                run_loop(sense, no_light, no_light, [recorder, *observers], stop)
                if stop.is_set():
                    recorder.stopped("interrupted")
        except PivrError as error:
            if not recorder.summary.found_share:
                recorder.discard()
                raise
            raise type(error)(f"{error}\nWhat was tracked until then is in {recorder.folder}") from error

    if not recorder.summary.found_share and not stop.is_set():
        recorder.discard()
        raise InputError(
            f"No animal was found in {source}. Check that one is in view and moves, "
            "and that --animal and --px-per-mm fit it."
        )
    return TrackedFilm(recorder.folder, recorder.summary, [*film.warnings, *tracker.warnings])


def _learn_film(tracker: Tracker, source: Path, fps: float | None, stop: Event) -> None:
    """Track until the animal and the floor under it are known, so that the first frame is as good as any."""
    unproven_s = 0.0
    # Where a film is cut off, the real pass says so and keeps what came before.
    with open_film(source, fps) as film, suppress(InputError):
        for frame in film:
            tracker.step(frame.grey, frame.time_s)
            if tracker.travelled_lengths < ESTABLISHED_LENGTHS:
                unproven_s = frame.time_s
            if tracker.has_learnt_film or frame.time_s > unproven_s + LEARNING_PATIENCE_S or stop.is_set():
                break
    tracker.rewind()
