"""The loop's second output: from the protocol's pose to the eye, the spectacle's look and the display."""

import math

from pivr.experiment.apparatus import Apparatus
from pivr.experiment.free_columns import TRIAL
from pivr.experiment.protocol import Protocol
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.trials import RunningTrials
from pivr.experiment.velocity import Velocimeter
from pivr.experiment.visual import Spectacle
from pivr.panels.playback import Playback
from pivr.pose import Pose
from pivr.rig.device_settings import DisplaySettings
from pivr.rig.devices import Reading
from pivr.rig.displays import Display
from pivr.vision.scene import Eye, Look, Scene


class EyeFollower:
    def __init__(self, display: DisplaySettings | None, *, is_tethered: bool) -> None:
        self._is_tethered = is_tethered
        self._eye_height_mm = display.eye_height_mm if display else 0.0
        self._predict_s = display.predict_s if display else 0.0
        at_mm = (0.0, 0.0, self._eye_height_mm)
        self._eye = Eye(at_mm) if is_tethered else Eye(at_mm, on_rig_mm=at_mm)
        self._velocimeter = Velocimeter()

    def eye_of(self, pose: Pose | None) -> Eye:
        """Without an animal, the last one."""
        if pose is None:
            self._velocimeter.forget()
            return self._eye
        (x, y), height = pose.head_mm, pose.height_mm + self._eye_height_mm
        if self._is_tethered:
            self._eye = Eye((x, y, height), pose.heading_rad, pose.pitch_rad)
            return self._eye
        if ahead_s := self._predict_s:
            along_x, along_y, up = self._velocimeter.mm_per_s(pose)
            x, y, height = x + ahead_s * along_x, y + ahead_s * along_y, height + ahead_s * up
        self._eye = Eye((x, y, height), on_rig_mm=(x, y, height))
        return self._eye


class Showing:
    def __init__(self, protocol: Protocol, display: Display, eyes: EyeFollower) -> None:
        """Has the display load all that can be shown, which it may refuse."""
        self._protocol, self._display, self._eyes = protocol, display, eyes
        spectacles = [act.spectacle for act in protocol.stimuli.programme.acts]
        display.load(*demands_of(protocol.stimuli))
        self._own_columns = tuple(dict.fromkeys(name for it in spectacles for name in it.columns))
        experiment = protocol.stimuli.experiment
        self._trials = experiment.trials and RunningTrials(
            experiment.trials, experiment.behaviour.lost_after_s, protocol.agenda.log
        )
        self.columns = (*display.columns, *self._own_columns, *([TRIAL] if self._trials else []))
        self._phase_number = 0
        self._pitch_rad: float | None = None

    def on_reading(self, reading: Reading) -> Reading:
        """Returns it with the signals of the display and of what is shown."""
        spectacle = self._show(reading.time_s)
        if not self.columns:
            return reading
        known = dict(zip(spectacle.columns, spectacle.signals, strict=True)) if spectacle else {}
        own = [known.get(name, math.nan) for name in self._own_columns]
        if self._trials:
            own.append(self._trials.number)
        return reading._replace(signals=(*reading.signals, *self._display.signals, *own))

    def on_edge(self, time_s: float) -> None:
        """A phase shows from its own start, and not from the next tick. The first waits for a pose."""
        if self._phase_number and (
            self._phase_number != self._protocol.phase_number or self._protocol.finished
        ):
            self._show(time_s)

    def off(self) -> None:
        self._display.off()

    def _show(self, time_s: float) -> Spectacle | None:
        protocol = self._protocol
        self._phase_number, pitch_rad = protocol.phase_number, protocol.phase.arena_pitch_rad
        if pitch_rad is not None and pitch_rad != self._pitch_rad:
            self._pitch_rad = pitch_rad
            self._display.pitch(time_s, pitch_rad)
        spectacle = None if protocol.finished else protocol.programme.spectacle
        look: Look | Playback | None = None
        trials = self._trials
        if trials and not protocol.finished:
            trials.see(time_s, protocol.pose, protocol.phase_number)
        if spectacle:
            eye = self._eyes.eye_of(protocol.pose or protocol.put_pose)
            pose = None if trials and not trials.is_on else protocol.pose
            look = spectacle.look(time_s - protocol.programme.start_s, pose, eye)
        self._display.show(time_s, look)
        return spectacle


def demands_of(stimuli: Stimuli) -> tuple[list[Scene | Playback], list[float]]:
    """All that a display can be asked to show, and each pitch of the arena in radians."""
    shows = dict.fromkeys(show for act in stimuli.programme.acts for show in act.spectacle.shows)
    pitches_rad = {phase.arena_pitch_rad for phase in stimuli.plan}
    return list(shows), sorted(pitch for pitch in pitches_rad if pitch is not None)


def showing_of(protocol: Protocol, apparatus: Apparatus, is_tethered: bool) -> Showing | None:
    """None if there is neither a display nor a use for one."""
    settings, stimuli = apparatus.profile.display if apparatus.profile else None, protocol.stimuli
    _, pitches_rad = demands_of(stimuli)
    if not (stimuli.programme.acts or pitches_rad or (settings and apparatus.rig)):
        return None
    return Showing(protocol, apparatus.display, EyeFollower(settings, is_tethered=is_tethered))
