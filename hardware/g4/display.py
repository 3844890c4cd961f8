"""G4 panels as the loop's display: a stored pattern is started on the controller, and a scene is streamed."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from pivr.arrays import Grey
from pivr.errors import InputError, PivrError
from pivr.panels.arena import PanelArena
from pivr.panels.columns import ARENA_PITCH, PATTERN_COLUMNS
from pivr.panels.frames import pack_frame
from pivr.panels.playback import Playback
from pivr.recording.folder import STAMP_FORMAT, make_result_folder
from pivr.rig.displays import Display
from pivr.vision.scene import Look, Scene

from .client import LATE, MISSING, SKIPPED, Client
from .player import Player
from .repertoire import LONGEST_TRIAL_S, Repertoire
from .settings import G4Settings, PanelSettings
from .stage import PitchStage, ZaberStage
from .streaming import SceneFrames
from .wire import CLOSED_LOOP_MODES, Command, Mode

_WARNINGS = {
    LATE: "The G4 controller answered late, so trials may have begun late. See events.csv.",
    MISSING: "The G4 controller left commands unanswered, so trials may be wrong. See events.csv.",
    SKIPPED: "Streamed frames were skipped, as the controller fell behind. Lower 'stream_hz'.",
}
_EARLY_SHARE = 0.25
"""Of a period: a tick this early still streams, so that jitter does not halve the rate."""


class Panels(Display):
    def __init__(self, settings: PanelSettings, arena: PanelArena, client: Client) -> None:
        super().__init__()
        self.arena, self.client = arena, client
        self.stage: PitchStage | None = None
        self.signals = (math.nan,) * len(PATTERN_COLUMNS)
        self.columns = PATTERN_COLUMNS
        self._settings, self._first_frame_is = settings, 0
        self._repertoire = Repertoire((), arena, (), is_g41=client.is_g41)
        self._frames: SceneFrames | None = None
        self._shown: Playback | Scene | None = None
        self._player: Player | None = None
        self._streamed: Grey | None = None
        self._time_s = self._started_s = self._again_s = 0.0
        self._depth_is_set = self._is_logging = self._is_closed = False
        self._host_folder: str | None = None
        client.on_mishap = self._note

    def load(self, shows: Sequence[Scene | Playback], pitches_rad: Sequence[float]) -> None:
        scenes = [show for show in shows if isinstance(show, Scene)]
        pitches_deg = [math.degrees(pitch_rad) for pitch_rad in pitches_rad]
        self._repertoire = self._settings.repertoire(shows, pitches_rad)
        self._frames = SceneFrames(scenes, self._repertoire.arena, self._settings.bits)
        self._load_stage(pitches_deg)
        if self.stage:
            self.columns = (*PATTERN_COLUMNS, ARENA_PITCH)
        if scenes:
            self.client.ask(Command.DEPTH(self._settings.bits == 4))
            self._depth_is_set = True
        self._store(self._repertoire, len(scenes) < len(shows))

    def show(self, time_s: float, look: Look | Playback | None) -> None:
        self._time_s = time_s
        if isinstance(look, Playback):
            if look is not self._shown:
                self._started_s = self._again_s = time_s
            if time_s >= self._again_s:
                self._play(time_s, look)
        elif look:
            self._stream(time_s, look)
        elif self._shown:
            self._shown = self._player = self._streamed = None
            self.client.send(Command.STOP_DISPLAY(), Command.ALL_OFF())
        self.client.poll()
        self.signals = self._pattern_signals(time_s)
        if self.stage:
            self._follow(self.stage, time_s)

    def pitch(self, time_s: float, angle_rad: float) -> None:
        assert self.stage
        self.stage.move(time_s, math.degrees(angle_rad))
        self.log(time_s, "stage", f"moves to {math.degrees(angle_rad):.1f}°")

    def off(self) -> None:
        self._shown = self._player = self._streamed = None
        if not self._is_closed:
            try:
                self.client.darken()
            except PivrError as error:
                self.warn(f"The panels may still be lit: run `pivr off`, or cut their power. {error}")

    def describe(self) -> dict[str, Any]:
        return {
            "controller": self._settings.controller,
            "arena": self.arena.as_plain(),
            "folder_on_host": self._host_folder,
            "ids": [[path.name, number] for path, number in self._repertoire.ids.items()],
            "mishaps": {**self.client.mishaps, "garbled bytes": self.client.garbled_bytes},
        }

    def picture(self) -> Grey | None:
        """A stored pattern is played by the controller, which does not tell what it shows."""
        streamed = self._streamed
        return None if streamed is None else as_picture(self.arena, streamed, self._settings.bits)

    def close(self) -> None:
        if self._is_closed:
            return
        with ExitStack() as steps:
            steps.callback(self.client.link.close)
            steps.callback(self._stop_log)
            if self.stage:
                steps.callback(self.stage.close)
            self.off()
            self._is_closed = True

    @abstractmethod
    def _load_stage(self, pitches_deg: Sequence[float]) -> None: ...

    @abstractmethod
    def _store(self, repertoire: Repertoire, has_patterns: bool) -> None:
        """Puts the patterns where the controller finds them."""

    def _name_folder(self, folder_on_host: str, *, log: bool) -> None:
        self._host_folder = folder_on_host
        self.client.ask(Command.ROOT_FOLDER(payload=folder_on_host.encode()))
        self.client.ask(Command.ACTIVE_OUTPUTS(self._repertoire.output_bits))
        if log:
            self._is_logging = True
            self.client.ask(Command.START_LOG())

    def _stop_log(self) -> None:
        try:
            if self._is_logging:
                self.client.ask(Command.STOP_LOG())
        except PivrError as error:
            self.warn(f"G4 Host may still be logging: stop that in its window. {error}")

    def _play(self, time_s: float, playback: Playback) -> None:
        left_s = playback.duration_s - (time_s - self._started_s)
        requests = self._repertoire.requests(playback, left_s, self._first_frame_is)
        stop = [Command.STOP_DISPLAY()] if self._shown and not self.client.is_g41 else []
        self._shown = playback
        self.client.send(*stop, *requests)
        self._player, self._streamed = self._repertoire.player(playback, time_s), None
        self._again_s = time_s + LONGEST_TRIAL_S if left_s > LONGEST_TRIAL_S else math.inf
        self._depth_is_set = False
        self.log(time_s, "pattern", ", ".join(map(str, requests)))

    def _stream(self, time_s: float, look: Look) -> None:
        settings, period_s = self._settings, 1 / self._settings.stream_hz
        if look.scene is not self._shown:
            self._again_s = time_s
            if not isinstance(self._shown, Scene) and not self.client.is_g41:
                stop = [Command.STOP_DISPLAY()] if self._shown else []
                depth = [] if self._depth_is_set else [Command.DEPTH(settings.bits == 4)]
                self.client.send(*stop, *depth, Command.MODE(Mode.STREAMING))
            self._shown, self._player, self._depth_is_set = look.scene, None, True
        if time_s < self._again_s - _EARLY_SHARE * period_s:
            return
        self._again_s = max(self._again_s, time_s - period_s / 2) + period_s
        if self.stage:  # The scene stays where it is, as the arena tilts through it.
            pitch_rad = look.eye.pitch_rad + math.radians(self.stage.pitch_deg)
            look = look._replace(eye=look.eye._replace(pitch_rad=pitch_rad))
        assert self._frames
        self._streamed = pixels = self._frames.draw(look)
        self.client.stream(pack_frame(pixels, settings.bits, settings.stretch))

    def _pattern_signals(self, time_s: float) -> tuple[float, ...]:
        player = self._player
        if player is None:
            return Mode.STREAMING if self._shown else math.nan, math.nan, math.nan
        return player.mode, self._frame(player, time_s), player.size.x_count

    def _frame(self, player: Player, time_s: float) -> float:
        """As scheduled. In its closed-loop modes only the controller knows."""
        return math.nan if player.mode in CLOSED_LOOP_MODES else player.frame(player.refresh_at(time_s))

    def _follow(self, stage: PitchStage, time_s: float) -> None:
        was_moving = stage.is_moving
        stage.poll(time_s)
        if was_moving and not stage.is_moving:
            self.log(time_s, "stage", f"stands at {stage.pitch_deg:.1f}°")
        elif was_moving and self._player:
            self.warn("A pattern was shown while the arena still moved. Give 'arena_pitch' a longer phase.")
        self.signals += (stage.pitch_deg,)

    def _note(self, kind: str, detail: str) -> None:
        if kind != SKIPPED:
            self.log(self._time_s, kind, detail)
        self.warn(_WARNINGS[kind])


class RealPanels(Panels):
    def __init__(self, settings: G4Settings) -> None:
        super().__init__(settings, settings.arena, settings.connect())
        self._own, self._first_frame_is = settings, settings.first_frame_is
        try:
            self.client.darken()
        except BaseException:
            self.client.link.close()
            raise

    def _load_stage(self, pitches_deg: Sequence[float]) -> None:
        if self._own.stage:
            self.stage = self.stage or ZaberStage(self._own.stage)

    def _store(self, repertoire: Repertoire, has_patterns: bool) -> None:
        folder, is_g41 = Path(self._own.folder) if self._own.folder else None, self.client.is_g41
        if not (has_patterns or (folder and self._own.log and not is_g41)):
            return
        if folder is None or not folder.is_dir():
            problem = f"{folder} is not there" if folder else "The profile's [display] has no 'folder'"
            wanted = "a copy of the SD card" if is_g41 else "a folder that the G4 computer can read too"
            raise InputError(f"{problem}. Patterns and logs need it: name {wanted}.")
        if is_g41:
            repertoire.find_on(folder)
            return
        root = make_result_folder(folder, datetime.now().strftime(STAMP_FORMAT), "pivr")
        repertoire.write_into(root)
        self._name_folder(self._on_host(root), log=self._own.log)

    def _on_host(self, root: Path) -> str:
        named = self._own.folder_on_host
        if named is None:
            return str(root.absolute())
        return str((PurePosixPath if named.startswith("/") else PureWindowsPath)(named, root.name))


def as_picture(arena: PanelArena, pixels: Grey, bits: int) -> Grey:
    """As the animal sees it, with the top row first."""
    picture: Grey = arena.as_seen(pixels)[::-1] * np.uint8(255 // ((1 << bits) - 1))
    return picture
