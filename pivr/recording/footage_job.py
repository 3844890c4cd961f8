"""The job behind `pivr record`: film, with a time course but without tracking."""

import math
import shutil
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from pydantic import Field

from pivr.errors import InputError, PivrError
from pivr.experiment.apparatus import require_channels, rig_apparatus
from pivr.experiment.archive import Archive
from pivr.experiment.loop import Observer, run_loop
from pivr.experiment.notices import rig_notices
from pivr.experiment.protocol import Protocol
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.slips import likely_slips
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.recording.folder import STAMP_FORMAT, make_result_folder
from pivr.recording.footage import FilmedCamera, Footage, UntrackedSense
from pivr.recording.footage_files import Form, open_footage_file, require_room
from pivr.recording.footage_log import FootageLog
from pivr.recording.summary import Outcome, Summary
from pivr.recording.trial import Trial
from pivr.rig.devices import DARK, Levels, Reading
from pivr.rig.stop import Operator, Stop, reason_of
from pivr.service.jobs import JobContext, Json
from pivr.settings.model import Name, Settings, Span
from pivr.settings.toml_files import check_settings


class Recording(Settings):
    """What `pivr record` is asked for."""

    out: Path = Field(description="Where to make the recording's folder.")
    format: Form | None = Field(None, description="mp4, unless it is a time lapse; then jpg.")
    every_s: Span | None = Field(None, description="For a time lapse: from one picture to the next.")
    fps: float | None = Field(None, description="In place of the rig's own.")
    experiment: Path | None = Field(None, description="An experiment that has only time courses and phases.")
    time_course: Path | None = Field(None, description="A table of times and levels.")
    duration_s: Span | None = Field(None, description="Left out: as long as the time course, or 5 minutes.")
    group: Name | None = Field(None, description="The experimental group, which names the folder.")
    adjust_power_percent: float | None = Field(None, description="Scales every level.")

    def request(self) -> Request:
        replacing = ("time_course", "duration_s", "group", "adjust_power_percent")
        overrides = {name: value for name, value in self.given().items() if name in replacing}
        return Request(self.experiment, fps=self.fps, overrides=overrides)


def carry_out(settings: Json, context: JobContext) -> Json:
    """`settings` are those of `Recording`. The result has `folder`, `summary` and `warnings`."""
    return _Take(check_settings(Recording, settings, "Among the options", Path()), context).record()


class _Take:
    def __init__(self, asked: Recording, context: JobContext) -> None:
        """All that can be refused is refused here, before there is a folder or a light."""
        self._asked, self._context, rig = asked, context, context.rig
        self._form: Form = asked.format or ("jpg" if asked.every_s else "mp4")
        self._experiment = experiment = settle_experiment(asked.request())
        is_pitched = any(phase.arena_pitch_deg is not None for phase in experiment.all_phases())
        if experiment.needs_animal() or experiment.arenas or is_pitched:
            raise InputError(
                f"{asked.experiment} has landscapes, visuals, rules, triggers, arenas or a pitch, "
                "which need tracking. Use `pivr run`."
            )
        apparatus = rig_apparatus(rig, asked.request(), experiment)
        self._origin = apparatus.origin
        self._camera = camera = FilmedCamera(apparatus.camera)
        if asked.every_s and self._form == "mp4":
            raise InputError("A time lapse is kept as pictures. Give --format jpg, png or tiff.")
        if asked.every_s and asked.every_s * camera.fps < 1.99:
            raise InputError(
                f"--every must span two frames: give {2 / camera.fps:.3g} s or more, or use --fps."
            )
        self._fps = 1 / asked.every_s if asked.every_s else camera.fps

        stage = Stage(rig.arena, camera.fps, experiment.seed or 0)
        stimuli = Stimuli(experiment, stage, rig.profile.calibrations())
        stimuli.require_reach()
        require_channels(stimuli.channels, rig.profile)
        self._duration_s = stimuli.duration_s()
        self._operator = Operator(context.stop, realtime=rig.realtime)
        self._protocol = Protocol(stimuli, self._duration_s, operator=self._operator)
        self._notices = rig_notices(apparatus, experiment, stimuli.channels, self._duration_s)
        self._notices += likely_slips([stimuli], self._duration_s)
        frames = math.ceil(self._duration_s * self._fps - 1e-6)
        if frames < 2:
            raise InputError(f"{self._duration_s:g} s would hold one picture. Give a longer --duration.")
        require_room(asked.out, camera, frames, self._form)

    def record(self) -> Json:
        context, group = self._context, self._experiment.group
        if context.stop.is_set():
            raise PivrError("The recording was stopped before it began.")
        start = datetime.now().astimezone()
        folder = make_result_folder(self._asked.out, start.strftime(STAMP_FORMAT), group)
        archive = Archive(folder)
        try:
            archive.begin(self._asked.request(), self._experiment, context.rig.profile)
            archive.finish()
            file = open_footage_file(folder, self._form, self._fps)
            self._log = log = FootageLog(folder, context.rig.arena, self._trial(), start, self._camera.fps)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(
                f"{folder} cannot be written: {error.strerror}. Choose another --out."
            ) from error
        context.monitor.protocols = [self._protocol]
        context.report(folder=str(folder), duration_s=self._duration_s, group=group, notices=self._notices)
        footage = Footage(self._camera, file, interval_s=self._asked.every_s, on_saved=log.on_saved)
        summary = self._film(footage, folder)
        if summary.outcome == "failed":
            raise PivrError(
                f"{summary.reason}\nThe lights are off, and what was recorded until then is in {folder}"
            )
        return {"folder": str(folder), "summary": asdict(summary), "warnings": footage.warnings}

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        self.on_edge(reading.time_s, levels)

    def on_edge(self, time_s: float, levels: Levels) -> None:
        events = self._protocol.agenda.events
        for event in events:
            self._log.on_event(*event)
        events.clear()

    def _film(self, footage: Footage, folder: Path) -> Summary:
        context, rig = self._context, self._context.rig
        sense = UntrackedSense(self._camera, rig.arena)
        observers: list[Observer] = [self, self._log, footage, *context.observers]
        outcome: Outcome = "stopped"
        reason: str | None = Stop.reason
        facts: Json = {}
        try:
            with footage:
                rig.start()
                self._operator.forget_taps()
                try:
                    run_loop(sense, self._protocol, rig.lights, observers, context.stop)
                finally:  # The camera films on while the file is finished, and would count those as skipped.
                    facts = rig.describe()
            outcome, reason = (
                ("finished", None) if self._protocol.finished else (outcome, reason_of(context.stop))
            )
        except Exception as error:
            outcome, reason = "failed", str(error) if isinstance(error, PivrError) else repr(error)
        finally:
            if rig.live_camera and rig.lights.cut_short_at_s is not None:
                self._log.on_edge(rig.lights.cut_short_at_s, DARK)
            try:
                summary = self._log.close(outcome, reason, facts | {"Missing frames": footage.missing_frames})
            except OSError as error:
                raise PivrError(f"Writing to {folder} failed: {error.strerror}. Make room.") from error
        return summary

    def _trial(self) -> Trial:
        experiment, rig = self._experiment, self._context.rig
        extra = rig.describe() | experiment.as_settings()
        return Trial(experiment.group, experiment.animal, self._fps, self._duration_s, self._origin, extra)
