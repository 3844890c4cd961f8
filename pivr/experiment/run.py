"""One run from start to end: check everything, make the result folder, run the loop, finish the folder."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, nullcontext, suppress
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from pivr.arrays import Floats
from pivr.errors import InputError, PivrError
from pivr.experiment.apparatus import Apparatus, film_apparatus, read_profile, require_channels, rig_apparatus
from pivr.experiment.archive import expand_request
from pivr.experiment.loop import Decider, Observer, run_loop
from pivr.experiment.model import Experiment
from pivr.experiment.notices import rig_notices, scale_notices
from pivr.experiment.presented import Presented
from pivr.experiment.promptness import prompt_interpreter
from pivr.experiment.protocol import Protocol
from pivr.experiment.protocol_log import ProtocolLog
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.run_folder import RunFolder
from pivr.experiment.showing import showing_of
from pivr.experiment.side_by_side import Lane, SideBySide
from pivr.experiment.slips import likely_slips
from pivr.experiment.stage import Stage
from pivr.experiment.stations import OWN, lit_channels, stations_of
from pivr.experiment.subject import Subject, cast_subjects, summary_of_all
from pivr.experiment.user_function import UserFunction
from pivr.experiment.walk import Walk
from pivr.recording.footage import FilmedCamera, Footage
from pivr.recording.footage_files import Video, require_room
from pivr.recording.recorder import Recorder
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import DARK, Sense
from pivr.rig.many_sense import ManySense
from pivr.rig.opened import Rig
from pivr.rig.ownership import claim_rig
from pivr.rig.profile import load_profile
from pivr.rig.stop import Operator, reason_of
from pivr.simulation.truth import TruthFile


class RunStart(NamedTuple):
    folder: Path
    expected_frames: int | None
    notices: list[str]
    """What the user should know before the run."""
    group: str
    duration_s: float | None
    landscape: Presented | None
    recorder: Recorder
    """Like the landscape, the first arena's if there are several."""
    subjects: Sequence[Subject]
    """One for each arena."""
    columns: tuple[str, ...]
    """The names of the readings' signals."""


class RunResult(NamedTuple):
    folder: Path
    summary: Summary
    landscape: Floats | None
    """As presented: a percent for each pixel of the camera."""
    warnings: list[str]


def run_experiment(
    out: str | Path,
    experiment: str | Path | Experiment | None = None,
    *,
    rig: str | Path | None = None,
    video: str | Path | None = None,
    px_per_mm: float | None = None,
    fps: float | None = None,
    function: str | None = None,
    realtime: bool = False,
    record_video: bool = False,
    observers: Sequence[Observer] = (),
    on_start: Callable[[RunStart], None] = lambda _: None,
    stop: Event | None = None,
    **settings: Any,
) -> RunResult:
    """Do what `pivr run` does, in this process.

    `settings` replace the experiment's own: `landscape="gaussian", seed=1`.
    """
    experiment = Path(experiment) if isinstance(experiment, str) else experiment
    request = Request.of_options(
        experiment,
        rig,
        Path(video) if video else None,
        px_per_mm,
        fps,
        function,
        realtime,
        record_video,
        **settings,
    )
    return run_request(Path(out), expand_request(request), stop or Event(), None, observers, on_start)


def run_request(
    out: Path,
    request: Request,
    stop: Event,
    rig: Rig | None = None,
    observers: Sequence[Observer] = (),
    on_start: Callable[[RunStart], None] = lambda _: None,
) -> RunResult:
    """On `rig`, which is open; without one, on the request's own film or rig."""
    settled = settle_experiment(request)
    with ExitStack() as stack:
        if request.video is not None:
            apparatus = film_apparatus(request.video, request, settled, stop)
            stack.callback(apparatus.camera.close)
        else:
            if rig is None:
                profile = read_profile(request.rig, settled) or load_profile()
                if not profile.is_simulated:
                    stack.enter_context(claim_rig())
                rig = stack.enter_context(Rig(profile, stop, realtime=request.realtime))
            apparatus = rig_apparatus(rig, request, settled)
        run = _Run(request, settled.for_animal(apparatus.animal), apparatus, stop)
        return run.carry_out(out, observers, on_start)


class _Run:
    def __init__(self, request: Request, experiment: Experiment, apparatus: Apparatus, stop: Event) -> None:
        """All that can be refused is refused here, before there is a folder."""
        self._request, self._experiment, self._apparatus, self._stop = request, experiment, apparatus, stop
        self._is_film = request.video is not None
        self._notices = scale_notices(request, experiment, apparatus)
        stage = Stage(apparatus.arena, apparatus.fps, experiment.seed or 0)
        wells, profile = apparatus.floor.wells, apparatus.profile
        stations = stations_of(experiment, stage, wells, profile.calibrations() if profile else {})
        for station in stations:
            station.require_reach()
        if apparatus.rig:
            require_channels(lit_channels(stations), apparatus.rig.profile, has_arenas=bool(wells))
        if wells and request.function is not None:
            raise InputError(
                "A function could light another animal's arena. Remove --function or the arenas."
            )
        function = UserFunction(request.function) if request.function is not None else None
        self._is_open_loop = bool(experiment.time_course) and not (experiment.needs_animal() or function)
        self._duration_s = max(
            station.stimuli.duration_s(is_film=self._is_film, has_function=function is not None)
            for station in stations
        )
        self._filmed = FilmedCamera(apparatus.camera) if request.record_video else None
        self._footage: Footage | None = None
        self._dropped_frames = 0
        self._operator = Operator(stop, realtime=apparatus.realtime)
        self._rig_warnings: list[str] = []
        protocol_for = partial(
            Protocol,
            duration_s=self._duration_s,
            function=function,
            has_gaps=apparatus.rig is None,
            operator=self._operator,
        )
        source = self._filmed or apparatus.source
        self._sense, self._subjects = cast_subjects(source, apparatus, stations, protocol_for)
        self._showing = showing_of(self._subjects[0].protocol, apparatus, isinstance(self._sense, Walk))
        self._columns: tuple[str, ...] = ()
        for adding in () if wells else (self._sense, self._showing):  # An arena's rows have only its own.
            self._columns += getattr(adding, "columns", ())
        self._notices += rig_notices(apparatus, experiment, lit_channels(stations), self._duration_s)
        self._notices += likely_slips([station.stimuli for station in stations], self._duration_s)

    def carry_out(
        self, out: Path, observers: Sequence[Observer], on_start: Callable[[RunStart], None]
    ) -> RunResult:
        apparatus, subjects = self._apparatus, self._subjects
        if self._stop.is_set():
            raise PivrError("The run was stopped before it began.")
        if self._filmed:
            require_room(out, apparatus.camera, self._expected_frames() or 0)
        folder = RunFolder(
            out, self._request, self._experiment, apparatus, subjects, self._trial(), self._columns
        )
        try:
            with folder.recording() as stack:
                decider, watching = self._wire(folder.recorders, stack)
                watching += observers
                if self._filmed:
                    video = Video(folder.path, apparatus.camera.fps)
                    self._footage = stack.enter_context(Footage(self._filmed, video, essential=False))
                    watching.append(self._footage)
                on_start(self._start_of(folder))
                try:
                    self._loop(decider, folder.recorders, watching)
                except Exception:
                    # An arena that had ended before the failure is a whole trial.
                    for subject, recorder in zip(subjects, folder.recorders, strict=True):
                        if subject.protocol.finished and not decider.finished:
                            with suppress(PivrError):
                                recorder.close()
                    raise
            summary = summary_of_all(subjects, [recorder.summary for recorder in folder.recorders])
            warnings = folder.judge(self._warnings(summary, decider))
        except PivrError as error:
            kept = f"The lights are off, and what was recorded until then is in {folder.path}"
            raise type(error)("\n".join([str(error), *self._rig_warnings, kept])) from error

        is_empty = summary.outcome == "finished" and not (summary.found_share or self._is_open_loop)
        if self._is_film and is_empty:
            folder.discard()
            raise InputError(
                f"No animal was found in {apparatus.origin}. Check that one is in view and moves, "
                "and that --animal and --px-per-mm fit it."
            )
        percents = next((landscape.percents for landscape in subjects[0].presented), None)
        return RunResult(folder.path, summary, percents, warnings)

    def _wire(self, recorders: list[Recorder], stack: ExitStack) -> tuple[Decider, list[Observer]]:
        """What decides the light, and what records it."""
        subjects, rig = self._subjects, self._apparatus.rig
        keepers: list[list[Observer]] = [
            [ProtocolLog(subject.protocol, recorder, subject.presented), recorder]
            for subject, recorder in zip(subjects, recorders, strict=True)
        ]
        if rig and rig.simulation:
            for own, recorder, truth in zip(keepers, recorders, rig.simulation.truths, strict=True):
                own.append(stack.enter_context(closing(TruthFile(recorder.folder / "true_poses.csv", truth))))
        if not isinstance(self._sense, ManySense):
            return subjects[0].protocol, keepers[0]
        lanes = [
            Lane(member, subject.protocol, subject.station.on_rig(OWN), own)
            for member, subject, own in zip(self._sense.members, subjects, keepers, strict=True)
        ]
        together = SideBySide(lanes)
        return together, [together]

    def _start_of(self, folder: RunFolder) -> RunStart:
        duration_s = min(self._duration_s, self._film_s())
        return RunStart(
            folder.path,
            self._expected_frames(),
            self._notices,
            self._experiment.group,
            duration_s if duration_s < math.inf else None,
            next(iter(self._subjects[0].presented), None),
            folder.recorders[0],
            self._subjects,
            self._columns,
        )

    def _loop(self, decider: Decider, recorders: list[Recorder], observers: Sequence[Observer]) -> None:
        apparatus, rig, stop = self._apparatus, self._apparatus.rig, self._stop
        try:
            with prompt_interpreter() if apparatus.realtime else nullcontext():
                sense: Sense = self._sense
                if rig:
                    if isinstance(self._sense, CameraSense | ManySense):
                        rig.show_ahead(self._sense.look)
                    else:
                        sense = rig.watched(sense)
                    rig.start(recorders[0])
                self._operator.forget_taps()
                run_loop(sense, decider, apparatus.lights, observers, stop, self._showing)
        finally:
            # The camera films on while the files are finished, and would count those frames as dropped.
            facts, self._dropped_frames = (rig.describe(), rig.dropped_frames) if rig else ({}, 0)
            for subject, recorder in zip(self._subjects, recorders, strict=True):
                if facts:
                    recorder.note(facts)
                if subject.protocol.finished:
                    continue
                if stop.is_set():
                    recorder.stopped(reason_of(stop))
                # After a stalled camera, the light has outlasted the last frame.
                if rig and rig.realtime and rig.lights.cut_short_at_s is not None:
                    with suppress(PivrError):  # Closing the recorder tells of a failed write.
                        recorder.on_edge(rig.lights.cut_short_at_s, DARK)
            if rig:
                instruments = rig.instruments
                rig.close_instruments()
                self._rig_warnings = [text for it in instruments for text in it.warnings]

    def _trial(self) -> Trial:
        experiment, apparatus = self._experiment, self._apparatus
        profile = apparatus.profile
        extra = {
            **experiment.as_settings(),
            "Rig": profile and (profile.name or None),
            "Lights": "sim",
            **(apparatus.rig.describe() if apparatus.rig else {}),
            "Lens": apparatus.lens and apparatus.lens.name,
            "Feedback delay [s]": experiment.feedback_delay_s,
        }
        duration_s = self._duration_s if self._duration_s < self._film_s() else None
        fps = apparatus.fps
        return Trial(experiment.group, experiment.animal, fps, duration_s, apparatus.origin, extra)

    def _film_s(self) -> float:
        frames = self._apparatus.film_frames
        return frames / self._apparatus.fps if frames else math.inf

    def _expected_frames(self) -> int | None:
        duration_s = min(self._duration_s, self._film_s())
        return math.ceil(duration_s * self._apparatus.fps - 1e-6) if duration_s < math.inf else None

    def _warnings(self, summary: Summary, decider: Decider) -> list[str]:
        """Those that concern every animal."""
        warnings = self._apparatus.warnings + (self._footage.warnings if self._footage else [])
        warnings += self._rig_warnings
        if self._dropped_frames:
            warnings.append(f"{self._dropped_frames} frames were dropped. Each row keeps its true time.")
        ended_early = summary.outcome == "finished" and not decider.finished
        if ended_early and summary.duration_s + 1 < self._duration_s < math.inf:
            warnings.append(
                f"The film ended after {summary.duration_s:.1f} s of the planned {self._duration_s:g} s."
            )
        return warnings
