"""One film through the one loop, with no light to decide and with the future known."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from pivr.errors import InputError, PivrError
from pivr.experiment.loop import Observer, run_loop
from pivr.pose import Pose
from pivr.recording.block import UNKNOWN_LIGHT
from pivr.recording.folder import STAMP_FORMAT, make_result_folder
from pivr.recording.layout import animal_folders
from pivr.recording.quality import add_quality
from pivr.recording.recorder import Recorder
from pivr.recording.several import ARENAS_NAME, describe_all, subfolder_name
from pivr.recording.trial import Trial
from pivr.retracking.as_recorded import RecordedLight, keep_lens, recorded_lens, recorded_light
from pivr.retracking.scenes import Preview, no_animal, open_stretch
from pivr.retracking.settings import TrackSettings, preset_for
from pivr.retracking.tracked import OnProgress, Track, TrackedFilm
from pivr.rig.arena import Arena
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Levels, Reading, Sense, View
from pivr.rig.many_sense import ManySense
from pivr.tracking.arenas import Region
from pivr.tracking.tracker import Tracker
from pivr.video.film import Film
from pivr.video.side_files import readable

_FRAMES_A_REPORT = 16


class _Role(NamedTuple):
    """One animal of the film."""

    view: View
    subfolder: str | None
    settings: dict[str, Any]
    warnings: Callable[[], list[str]]


class _Cast(NamedTuple):
    sense: Sense
    roles: list[_Role]
    regions: list[Region]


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
    """Hands each reading to its recorder with the recorded light, marks missing frames, tells of progress."""

    def __init__(
        self,
        film: Film,
        light: RecordedLight | None,
        cast: _Cast,
        recorders: list[Recorder],
        on_progress: OnProgress,
    ) -> None:
        self._expected_frames, self._on_progress = film.frame_count, on_progress
        self._members = cast.sense.members if isinstance(cast.sense, ManySense) else []
        self._recorders = recorders
        self._frames = self._next_number = 0
        self._light, self._last_s = light, 0.0

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        number = reading.frame_number
        if number != self._next_number and self._frames:
            for recorder in self._recorders:
                recorder.on_event(reading.time_s, "frames missing", f"{self._next_number} to {number - 1}")
        if self._light:
            levels, step_s = self._light.at(number), reading.time_s - self._last_s
            for share, changed in self._light.between(self._next_number - 1, number) if self._frames else ():
                self.on_edge(round(self._last_s + share * step_s, 9), changed)
            self._last_s = reading.time_s
        for recorder, own in zip(
            self._recorders, [it.reading for it in self._members] or [reading], strict=True
        ):
            recorder.on_reading(own, levels)
        self._frames, self._next_number = self._frames + 1, number + 1
        if not self._frames % _FRAMES_A_REPORT:
            done = min(self._frames / self._expected_frames, 1.0) if self._expected_frames else None
            self._on_progress(f"{reading.time_s:.0f} s{'' if reading.pose else ', no animal'}", done)

    def on_edge(self, time_s: float, levels: Levels) -> None:
        for recorder in self._recorders:
            recorder.on_edge(time_s, levels)


def track_film(
    source: Path,
    out: Path,
    settings: TrackSettings,
    *,
    name: str | None = None,
    observers: Sequence[Observer] = (),
    on_progress: OnProgress = lambda *_: None,
    stop: Event | None = None,
    all_cores: bool = False,
) -> TrackedFilm:
    """Makes one folder in `out`. A film that breaks off keeps its track, and the result names the fault."""
    stop, fault = stop or Event(), None
    name = name or (source.resolve().name if source.is_dir() else source.stem)
    with open_stretch(source, settings) as film:
        if all_cores:
            film.use_all_cores()
        px_per_mm = film.px_per_mm if settings.px_per_mm is None else settings.px_per_mm
        settings = settings._replace(animal=settings.animal or preset_for(film.organism), px_per_mm=px_per_mm)
        beside = source if source.is_dir() else source.parent
        if not settings.has_several and settings.mask is None and animal_folders(beside):
            film.warnings.append(
                f"It is the film of several arenas, and one animal is tracked. "
                f"Add --arenas {beside / ARENAS_NAME}"
            )
        if not settings.live:
            on_progress("learning the scene", None)
        cast, trial = (
            _cast_of(film, settings, Preview(source, settings, stop)),
            describe_trial(film, name, settings),
        )
        home = (
            make_result_folder(out, datetime.now().strftime(STAMP_FORMAT), name)
            if settings.has_several
            else out
        )
        lens, light = recorded_lens(film), recorded_light(film)
        extra = trial.extra | (light.settings if light else {})
        recorders: list[Recorder] = []
        try:
            with ExitStack() as recording:
                for role in cast.roles:
                    own = replace(trial, subfolder=role.subfolder, extra=extra | role.settings)
                    recorders.append(
                        recording.enter_context(Recorder(home, role.view, own, hindsight=not settings.live))
                    )
                    if lens:
                        keep_lens(lens, film, recorders[-1].folder)
                watcher, no_light = _Watcher(film, light, cast, recorders, on_progress), _NoLight()
                run_loop(cast.sense, no_light, no_light, [watcher, *observers], stop)
                for recorder in recorders if stop.is_set() else ():
                    recorder.stopped("interrupted")
        except InputError as error:
            if len(recorders) < len(cast.roles) or not any(it.summary.found_share for it in recorders):
                _discard(recorders, home, out)
                raise
            fault = str(error)
        except PivrError as error:  # the film is still there, so half a result is of no use
            _discard(recorders, home, out)
            raise PivrError(
                f"The result of {source} could not be written: {error.__cause__ or error}"
            ) from error

    if not (stop.is_set() or any(recorder.summary.found_share for recorder in recorders)):
        _discard(recorders, home, out)
        raise no_animal(source, settings)
    warnings, tracks = [*film.warnings], []
    for role, recorder in zip(cast.roles, recorders, strict=True):
        own_warnings = role.warnings() if recorder.summary.found_share or stop.is_set() else None
        if own_warnings is None:
            recorder.discard()
        else:
            quality = add_quality(recorder.folder, map(readable, film.warnings + own_warnings))
            tracks.append(Track(recorder.folder.name if role.subfolder else "", recorder.summary, quality))
        said = ["No animal was found, so there is no track."] if own_warnings is None else own_warnings
        warnings += [f"{role.subfolder}: {text}" if role.subfolder else text for text in said]
    if not settings.has_several:
        return TrackedFilm(recorders[0].folder, tracks, warnings, fault)
    describe_all(
        home, [home / track.subfolder for track in tracks], cast.roles[0].view.background(), cast.regions
    )
    return TrackedFilm(home, tracks, warnings, fault)


def _cast_of(film: Film, settings: TrackSettings, preview: Preview) -> _Cast:
    arena = Arena(film.width_px, film.height_px, settings.px_per_mm)
    if settings.arenas is not None:
        arenas = preview.arena_trackers(film)
        regions = list(arenas.regions)
        many = ManySense(film, arenas, [arena._replace(origin_px=region.centre_px) for region in regions])
        roles = [
            _Role(
                member,
                subfolder_name("arena", region.name, len(regions)),
                region.as_settings(),
                tracker.warnings,
            )
            for member, region, tracker in zip(many.members, regions, arenas.trackers, strict=True)
        ]
        return _Cast(many, roles, regions)
    if settings.animals != 1:
        group = preview.group_tracker()
        many = ManySense(film, group, [arena] * group.count)
        roles = [
            _Role(
                member,
                subfolder_name("animal", str(number), group.count),
                {"Animal": number, "Animals": group.count},
                list,
            )
            for number, member in enumerate(many.members, 1)
        ]
        return _Cast(many, roles, [])
    tracker = Tracker(
        settings.animal or "auto", settings.px_per_mm, background=settings.background, mask=settings.mask
    )
    if not settings.live:
        preview.teach(tracker.step, [tracker])
    sense = CameraSense(film, tracker)
    return _Cast(sense, [_Role(sense, None, {}, tracker.warnings)], [])


def _discard(recorders: list[Recorder], home: Path, out: Path) -> None:
    for recorder in recorders:
        recorder.discard()
    if home != out:
        home.rmdir()


def describe_trial(film: Film, name: str, settings: TrackSettings) -> Trial:
    """The folder is named after the film, even where its side files give a group."""
    extra = {
        "Exp. Group": film.group or readable(name),
        "Tracking": "live" if settings.live else "offline",
        "Film recorded": film.recorded,
        "Film organism": film.organism,
        "Tracked from [s]": settings.start_s,
        "Tracked until [s]": settings.end_s,
    }
    return Trial(
        name, settings.animal or "auto", film.fps, source=readable(str(film.path.resolve())), extra=extra
    )
