"""One film through the one loop, with no light to decide and with the future known."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event

from pivr.errors import InputError, PivrError
from pivr.experiment.loop import Observer, run_loop
from pivr.pose import Pose
from pivr.recording.block import UNKNOWN_LIGHT
from pivr.recording.recorder import Recorder
from pivr.recording.trial import Trial
from pivr.retracking.quality import add_quality
from pivr.retracking.settings import TrackSettings, preset_for
from pivr.retracking.tracked import OnProgress, Track, TrackedFilm
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Levels, Reading
from pivr.tracking.tracker import ESTABLISHED_LENGTHS, Tracker
from pivr.video.film import Film, open_film
from pivr.video.side_files import readable

LEARNING_PATIENCE_S = 30.0
"""How long the first look at a film waits for a lively animal to leave its starting place."""
LEARNING_PATIENCE_FRAMES = 100
"""The same for a time lapse, in which those seconds hold hardly a frame."""
_FRAMES_A_REPORT = 16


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


class _Watcher:
    """Marks the frames that the film lacks among the result's events, and tells of progress."""

    def __init__(self, film: Film, recorder: Recorder, on_progress: OnProgress) -> None:
        self._expected_frames, self._recorder, self._on_progress = film.frame_count, recorder, on_progress
        self._frames = self._next_number = 0

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        number = reading.frame_number
        if number != self._next_number and self._frames:
            self._recorder.on_event(reading.time_s, "frames missing", f"{self._next_number} to {number - 1}")
        self._frames, self._next_number = self._frames + 1, number + 1
        if not self._frames % _FRAMES_A_REPORT:
            share = min(self._frames / self._expected_frames, 1.0) if self._expected_frames else None
            self._on_progress(f"{reading.time_s:.0f} s{'' if reading.pose else ', no animal'}", share)

    def on_edge(self, time_s: float, levels: Levels) -> None:
        """A film that is only watched has no edges."""


def track_film(
    source: Path,
    out: Path,
    settings: TrackSettings,
    *,
    name: str | None = None,
    observers: Sequence[Observer] = (),
    on_progress: OnProgress = lambda *_: None,
    stop: Event | None = None,
) -> TrackedFilm:
    """Makes one folder in `out`. A film that breaks off keeps its track, and the result names the fault."""
    stop, fault = stop or Event(), None
    name = name or (source.resolve().name if source.is_dir() else source.stem)
    with open_stretch(source, settings) as film:
        animal = settings.animal or preset_for(film.organism)
        px_per_mm = film.px_per_mm if settings.px_per_mm is None else settings.px_per_mm
        tracker = Tracker(animal, px_per_mm, background=settings.background)
        sense, no_light = CameraSense(film, tracker), _NoLight()
        recorder = Recorder(
            out, sense, describe_trial(film, name, animal, settings), hindsight=not settings.live
        )
        try:
            with recorder:
                if not settings.live:
                    on_progress("learning the scene", None)
                    _learn_film(tracker, source, settings, stop)
                watcher = _Watcher(film, recorder, on_progress)
                run_loop(sense, no_light, no_light, [recorder, watcher, *observers], stop)
                if stop.is_set():
                    recorder.stopped("interrupted")
        except InputError as error:
            if not recorder.summary.found_share:
                recorder.discard()
                raise
            fault = str(error)
        except PivrError as error:  # the film is still there, so half a result is of no use
            recorder.discard()
            raise PivrError(
                f"The result of {source} could not be written: {error.__cause__ or error}"
            ) from error

    if not recorder.summary.found_share and not stop.is_set():
        recorder.discard()
        scale = f"{px_per_mm:g} pixels a mm" if px_per_mm else "none"
        raise InputError(
            f"No animal was found in {source}. Check that one is in view and moves, "
            f"and that --animal ({animal}) and --px-per-mm ({scale}) fit it."
        )
    warnings = [*film.warnings, *tracker.warnings]
    track = Track("", recorder.summary, add_quality(recorder.folder, map(readable, warnings)))
    return TrackedFilm(recorder.folder, [track], warnings, fault)


def open_stretch(source: Path, settings: TrackSettings) -> Film:
    film = open_film(source, settings.fps)
    film.keep_between(settings.start_s, settings.end_s)
    return film


def describe_trial(film: Film, name: str, animal: str, settings: TrackSettings) -> Trial:
    """The folder is named after the film, even where its side files give a group."""
    extra = {
        "Exp. Group": film.group or readable(name),
        "Tracking": "live" if settings.live else "offline",
        "Film recorded": film.recorded,
        "Film organism": film.organism,
        "Tracked from [s]": settings.start_s,
        "Tracked until [s]": settings.end_s,
    }
    return Trial(name, animal, film.fps, source=readable(str(film.path.resolve())), extra=extra)


def _learn_film(tracker: Tracker, source: Path, settings: TrackSettings, stop: Event) -> None:
    """Track until the animal and the floor under it are known, so that the first frame is as good as any."""
    unproven_s = 0.0
    # Where a film is cut off, the real pass says so and keeps what came before.
    with open_stretch(source, settings) as film, suppress(InputError):
        patience_s = max(LEARNING_PATIENCE_S, LEARNING_PATIENCE_FRAMES / film.fps)
        for frame in film:
            tracker.step(frame.grey, frame.time_s)
            if tracker.travelled_lengths < ESTABLISHED_LENGTHS:
                unproven_s = frame.time_s
            if tracker.has_learnt_film or frame.time_s > unproven_s + patience_s or stop.is_set():
                break
    tracker.rewind()
