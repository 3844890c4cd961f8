"""One run from start to end: check everything, make the result folder, run the loop, finish the folder."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from pivr.arrays import Floats
from pivr.errors import InputError, PivrError
from pivr.experiment.apparatus import Apparatus, open_apparatus
from pivr.experiment.archive import Archive, request_to_run_again
from pivr.experiment.landscape import is_preset_name
from pivr.experiment.loop import Observer, run_loop
from pivr.experiment.model import Experiment
from pivr.experiment.presented import Presented, landscape_settings, presented_landscapes
from pivr.experiment.protocol import Protocol
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.user_function import UserFunction
from pivr.recording.recorder import Recorder
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.arena import NOMINAL_DISH_MM
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Levels, Reading
from pivr.rig.pacing import PacedCamera
from pivr.simulation.truth import TruthFile
from pivr.text_files import is_folder
from pivr.tracking.tracker import Tracker


class RunStart(NamedTuple):
    folder: Path
    expected_frames: int | None
    notices: list[str]
    """What the user should know before the run."""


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
    observers: Sequence[Observer] = (),
    on_start: Callable[[RunStart], None] = lambda _: None,
    stop: Event | None = None,
    **settings: Any,
) -> RunResult:
    """Do what `pivr run` does. `settings` replace the experiment's own: `landscape="gaussian", seed=1`."""
    overrides = {name: value for name, value in settings.items() if value is not None}
    landscape = overrides.get("landscape")
    fits_preset = isinstance(landscape, str) and is_preset_name(landscape)
    request = Request(experiment, rig, video, px_per_mm, fps, function, realtime, overrides, fits_preset)
    if isinstance(experiment, Path) and is_folder(experiment):
        request = request_to_run_again(request, experiment)
    settled = settle_experiment(request)
    apparatus = open_apparatus(request, settled)
    with closing(apparatus.camera):
        run = _Run(request, settled.for_animal(apparatus.animal), apparatus, stop or Event())
        return run.carry_out(out, observers, on_start)


class _Run:
    def __init__(self, request: Request, experiment: Experiment, apparatus: Apparatus, stop: Event) -> None:
        """All that can be refused is refused here, before there is a folder."""
        self._request, self._experiment, self._apparatus, self._stop = request, experiment, apparatus, stop
        self._is_film = request.video is not None
        self._notices = _scale_notices(request, experiment, apparatus)
        stage = Stage(apparatus.arena, apparatus.camera.fps, experiment.seed or 0)
        stimuli = Stimuli(experiment, stage, apparatus.profile.calibrations() if apparatus.profile else {})
        stimuli.require_reach()
        function = UserFunction(request.function) if request.function is not None else None
        self._is_open_loop = bool(experiment.time_course) and not (experiment.needs_animal() or function)
        self._duration_s = stimuli.duration_s(is_film=self._is_film, has_function=function is not None)
        self._protocol = Protocol(stimuli, self._duration_s, function)
        self._presented = presented_landscapes(stimuli)
        camera = PacedCamera(apparatus.camera, stop) if request.realtime else apparatus.camera
        self._sense = CameraSense(
            camera, Tracker(animal=experiment.animal, px_per_mm=apparatus.arena.px_per_mm)
        )

    def carry_out(
        self, out: Path, observers: Sequence[Observer], on_start: Callable[[RunStart], None]
    ) -> RunResult:
        apparatus = self._apparatus
        if self._stop.is_set():
            raise PivrError("The run was stopped before it began.")
        recorder = Recorder(out, self._sense, self._trial())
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
                    _ProtocolLog(self._protocol, recorder, self._presented),
                    recorder,
                    *observers,
                ]
                if apparatus.simulation:
                    truth = TruthFile(recorder.folder / "true_poses.csv", apparatus.simulation)
                    watching.append(stack.enter_context(closing(truth)))
                on_start(RunStart(recorder.folder, self._expected_frames(), self._notices))
                run_loop(self._sense, self._protocol, apparatus.lights, watching, self._stop)
                if self._stop.is_set() and not self._protocol.finished:
                    recorder.stopped("interrupted")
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

    def _trial(self) -> Trial:
        experiment, apparatus = self._experiment, self._apparatus
        profile = apparatus.profile
        extra = {
            "Seed": experiment.seed,
            "Rig": profile and (profile.name or None),
            "Lights": profile.lights.kind if profile and not self._is_film else "sim",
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
        warnings = list(self._apparatus.warnings)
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


class _ProtocolLog:
    """Hands phases, events and placements to the recorder, ahead of the row that they belong to."""

    def __init__(self, protocol: Protocol, recorder: Recorder, presented: list[Presented]) -> None:
        self._events, self._recorder, self._presented = protocol.agenda.events, recorder, presented

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        if self._events:
            self._hand_over()

    def on_edge(self, time_s: float, levels: Levels) -> None:
        if self._events:
            self._hand_over()

    def _hand_over(self) -> None:
        for event in self._events:
            self._recorder.on_event(*event)
            if event.name == "phase":
                self._recorder.set_phase(event.detail)
            elif event.name == "placed":
                self._recorder.note(landscape_settings(self._presented))
        self._events.clear()


def _scale_notices(request: Request, experiment: Experiment, apparatus: Apparatus) -> list[str]:
    arena = apparatus.arena
    if arena.px_per_mm is not None or not experiment.needs_scale():
        return []
    if not request.fits_preset or experiment.needs_scale(but_for_landscapes=True):
        raise InputError(
            f"The experiment has lengths or speeds in mm, but the scale of {apparatus.origin} is not known. "
            "Add --px-per-mm."
        )
    return [
        f"The film's scale is not known, so the landscape is fitted to the picture as if its "
        f"{min(arena.width_px, arena.height_px)} pixels were {NOMINAL_DISH_MM:g} mm. "
        "--px-per-mm gives it its true size."
    ]


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PivrError(f"Writing to {folder} failed: {error.strerror}. Make room on its disk.") from error
