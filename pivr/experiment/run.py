"""One run from start to end: check everything, make the result folder, run the loop, finish the folder."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from pivr.arrays import Floats
from pivr.errors import InputError, PivrError
from pivr.experiment.apparatus import Apparatus, film_apparatus, read_profile, require_channels, rig_apparatus
from pivr.experiment.archive import Archive, expand_request
from pivr.experiment.loop import Observer, Stop, run_loop
from pivr.experiment.model import Experiment
from pivr.experiment.notices import rig_notices, scale_notices
from pivr.experiment.presented import Presented, landscape_settings, presented_landscapes
from pivr.experiment.promptness import prompt_interpreter
from pivr.experiment.protocol import Protocol
from pivr.experiment.protocol_log import ProtocolLog
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.user_function import UserFunction
from pivr.recording.footage import FilmedCamera, Footage
from pivr.recording.footage_files import Video, require_room
from pivr.recording.recorder import Recorder
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import DARK
from pivr.rig.opened import Rig
from pivr.rig.ownership import claim_rig
from pivr.rig.profile import load_profile
from pivr.simulation.truth import TruthFile
from pivr.tracking.tracker import Tracker


class RunStart(NamedTuple):
    folder: Path
    expected_frames: int | None
    notices: list[str]
    """What the user should know before the run."""
    group: str
    duration_s: float | None
    landscape: Presented | None
    recorder: Recorder


class RunResult(NamedTuple):
    folder: Path
    summary: Summary
    landscape: Floats | None
    """As presented: a percent for each pixel of the camera."""
    warnings: list[str]


def run_experiment(
    out: Path,
    experiment: Path | Experiment | None = None,
    *,
    rig: str | Path | None = None,
    video: Path | None = None,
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
    request = Request.of_options(
        experiment, rig, video, px_per_mm, fps, function, realtime, record_video, **settings
    )
    return run_request(out, expand_request(request), stop or Event(), None, observers, on_start)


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
                profile = read_profile(request.rig, settled.landscape) or load_profile()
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
        stage = Stage(apparatus.arena, apparatus.camera.fps, experiment.seed or 0)
        stimuli = Stimuli(experiment, stage, apparatus.profile.calibrations() if apparatus.profile else {})
        stimuli.require_reach()
        if apparatus.rig:
            require_channels(stimuli.channels, apparatus.rig.profile)
        function = UserFunction(request.function) if request.function is not None else None
        self._is_open_loop = bool(experiment.time_course) and not (experiment.needs_animal() or function)
        self._duration_s = stimuli.duration_s(is_film=self._is_film, has_function=function is not None)
        self._protocol = Protocol(stimuli, self._duration_s, function)
        self._presented = presented_landscapes(stimuli)
        self._notices += rig_notices(apparatus, stimuli, self._duration_s)
        self._filmed = FilmedCamera(apparatus.camera) if request.record_video else None
        self._footage: Footage | None = None
        self._lens = apparatus.rig.camera_settings.lens if apparatus.rig else None
        tracker = Tracker(animal=experiment.animal, px_per_mm=apparatus.arena.px_per_mm)
        self._sense = CameraSense(self._filmed or apparatus.camera, tracker, self._lens)

    def carry_out(
        self, out: Path, observers: Sequence[Observer], on_start: Callable[[RunStart], None]
    ) -> RunResult:
        apparatus = self._apparatus
        if self._stop.is_set():
            raise PivrError("The run was stopped before it began.")
        if self._filmed:
            require_room(out, apparatus.camera, self._expected_frames() or 0)
        recorder = Recorder(out, self._sense, self._trial(), realtime=apparatus.realtime)
        archive = Archive(recorder.folder)
        try:
            with _writing_to(recorder.folder):
                archive.begin(self._request, self._experiment, apparatus.profile)
                for landscape in self._presented:
                    if landscape.can_save_ahead:
                        landscape.save(recorder.folder)
        except BaseException:
            recorder.discard()
            raise
        try:
            with _writing_to(recorder.folder), ExitStack() as stack:
                stack.callback(self._finish_folder, recorder.folder, archive)
                stack.enter_context(recorder)
                watching: list[Observer] = [
                    ProtocolLog(self._protocol, recorder, self._presented),
                    recorder,
                    *observers,
                ]
                if apparatus.rig and apparatus.rig.simulation:
                    truth = TruthFile(recorder.folder / "true_poses.csv", apparatus.rig.simulation)
                    watching.append(stack.enter_context(closing(truth)))
                if self._filmed:
                    video = Video(recorder.folder, apparatus.camera.fps)
                    self._footage = stack.enter_context(Footage(self._filmed, video, essential=False))
                    watching.append(self._footage)
                on_start(self._start_of(recorder))
                self._loop(recorder, watching)
                if self._stop.is_set() and not self._protocol.finished:
                    recorder.stopped(self._stop.reason if isinstance(self._stop, Stop) else Stop.reason)
        except PivrError as error:
            kept = f"The lights are off, and what was recorded until then is in {recorder.folder}"
            raise type(error)(f"{error}\n{kept}") from error

        summary = recorder.summary
        if (
            self._is_film
            and summary.outcome == "finished"
            and not (summary.found_share or self._is_open_loop)
        ):
            recorder.discard()
            raise InputError(
                f"No animal was found in {apparatus.origin}. Check that one is in view and moves, "
                "and that --animal and --px-per-mm fit it."
            )
        percents = self._presented[0].percents if self._presented else None
        return RunResult(recorder.folder, summary, percents, self._warnings(summary))

    def _start_of(self, recorder: Recorder) -> RunStart:
        duration_s = min(self._duration_s, self._film_s())
        return RunStart(
            recorder.folder,
            self._expected_frames(),
            self._notices,
            self._experiment.group,
            duration_s if duration_s < math.inf else None,
            self._presented[0] if self._presented else None,
            recorder,
        )

    def _loop(self, recorder: Recorder, observers: Sequence[Observer]) -> None:
        apparatus, rig = self._apparatus, self._apparatus.rig
        try:
            with prompt_interpreter() if apparatus.realtime else nullcontext():
                if rig:
                    rig.start()
                run_loop(self._sense, self._protocol, apparatus.lights, observers, self._stop)
        finally:
            if rig:
                recorder.note(rig.describe())
                # After a stalled camera, the light has outlasted the last frame.
                if rig.realtime and rig.lights.cut_short_at_s is not None:
                    with suppress(PivrError):  # Closing the recorder tells of a failed write.
                        recorder.on_edge(rig.lights.cut_short_at_s, DARK)

    def _trial(self) -> Trial:
        experiment, apparatus = self._experiment, self._apparatus
        profile = apparatus.profile
        extra = {
            "Seed": experiment.seed,
            "Rig": profile and (profile.name or None),
            "Lights": "sim",
            **(apparatus.rig.describe() if apparatus.rig else {}),
            "Lens": self._lens and self._lens.name,
            "Adjust power [%]": experiment.adjust_power_percent,
            "Feedback delay [s]": experiment.feedback_delay_s,
            **landscape_settings(self._presented),
        }
        duration_s = self._duration_s if self._duration_s < self._film_s() else None
        fps = apparatus.camera.fps
        return Trial(experiment.group, experiment.animal, fps, duration_s, None, apparatus.origin, extra)

    def _film_s(self) -> float:
        frames = self._apparatus.film_frames
        return frames / self._apparatus.camera.fps if frames else math.inf

    def _expected_frames(self) -> int | None:
        duration_s = min(self._duration_s, self._film_s())
        return math.ceil(duration_s * self._apparatus.camera.fps - 1e-6) if duration_s < math.inf else None

    def _finish_folder(self, folder: Path, archive: Archive) -> None:
        """What takes too long to do beside the loop."""
        for landscape in self._presented:
            landscape.save(folder)
        archive.finish()

    def _warnings(self, summary: Summary) -> list[str]:
        warnings = self._apparatus.warnings + (self._footage.warnings if self._footage else [])
        if (rig := self._apparatus.rig) and rig.dropped_frames:
            warnings.append(f"{rig.dropped_frames} frames were dropped. Each row keeps its true time.")
        if summary.frames and not summary.found_share:
            warnings.append("No animal was found, so no light that depends on the animal was given.")
        elif waiting := self._protocol.never_placed():
            warnings.append(
                f"The tracker was never sure of the head, so {' and '.join(waiting)} could not be placed."
            )
        ended_early = summary.outcome == "finished" and not self._protocol.finished
        if ended_early and summary.duration_s + 1 < self._duration_s < math.inf:
            warnings.append(
                f"The film ended after {summary.duration_s:.1f} s of the planned {self._duration_s:g} s."
            )
        return warnings


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PivrError(f"Writing to {folder} failed: {error.strerror}. Make room on its disk.") from error
