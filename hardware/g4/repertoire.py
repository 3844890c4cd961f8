"""The stored patterns of one run: checked, known to the controller by their ids, and ready to be started."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from pivr.errors import InputError
from pivr.panels.arena import PanelArena
from pivr.panels.folder import files_of, write_folder
from pivr.panels.function_files import read_position_function
from pivr.panels.pattern_files import read_pattern
from pivr.panels.playback import Playback

from .player import FUNCTION_MODES, Player, Size
from .wire import CLOSED_LOOP_MODES, MOST_TENTHS, TENTHS_PER_S, Command, Mode, Request

LONGEST_TRIAL_S = MOST_TENTHS / TENTHS_PER_S
_G41_MODES = (Mode.CONSTANT_RATE, Mode.STILL, Mode.INPUT_SETS_RATE)
_OUTPUTS = 4
_OTHER_ARENA = "Make it for this arena, or check [display.arena] in the profile."


def card_patterns(card: Path) -> dict[int, Path]:
    """By id, which is the number in a file's name."""
    numbered = ((re.search(r"\d+", path.stem), path) for path in sorted(card.rglob("*.[pP][aA][tT]")))
    return {int(match[0]): path for match, path in numbered if match and not path.name.startswith(".")}


class Repertoire:
    def __init__(
        self, playbacks: Sequence[Playback], arena: PanelArena, pitches_deg: Sequence[float], *, is_g41: bool
    ) -> None:
        """Refuses what this arena and controller cannot show."""
        self.arena, self._playbacks, self._is_g41 = arena, playbacks, is_g41
        for playback in playbacks:
            if playback.made_for:
                _require_same_arena(_name_of(playback), playback.made_for, arena, pitches_deg)
        self._sizes = {path: _size(path, arena) for path in dict.fromkeys(it.pattern for it in playbacks)}
        functions = dict.fromkeys(it.function for it in playbacks if it.function)
        self._functions = {path: read_position_function(path) for path in functions}
        self._outputs = sorted({n for it in playbacks for n, file in enumerate(it.analog_functions) if file})
        self.ids: dict[Path, int] = {}
        for playback in playbacks:
            if fault := self._fault(playback):
                raise InputError(f"{_name_of(playback)} cannot be shown: {fault}")

    @property
    def output_bits(self) -> int:
        return sum(1 << output for output in self._outputs)

    def write_into(self, root: Path) -> None:
        """For G4 Host."""
        self.ids = write_folder(root, files_of(self._playbacks))

    def find_on(self, card: Path) -> None:
        """For G4.1, by content: a pattern of the same name may be another one."""
        stored = card_patterns(card)
        for path in self._sizes:
            content = path.read_bytes()
            same_size = ((number, it) for number, it in stored.items() if it.stat().st_size == len(content))
            number = next((number for number, it in same_size if it.read_bytes() == content), None)
            if number is None or number > 0xFFFF:
                raise InputError(
                    f"{path} is not among the patterns in {card}. Copy it there and onto the controller's "
                    f"SD card, as pat{max(stored, default=0) + 1:04d}.pat."
                )
            self.ids[path] = number

    def requests(self, playback: Playback, duration_s: float, first_frame_is: int) -> list[Request]:
        """The controller is told the duration, so that the trial ends even if this program dies."""
        mode, pattern = playback.mode, self.ids[playback.pattern]
        tenths = max(math.ceil(min(duration_s, LONGEST_TRIAL_S) * TENTHS_PER_S - 1e-6), 1)
        first_frame, gain = playback.first_frame + first_frame_is, round(playback.gain)
        if self._is_g41:
            return [Command.CARD_TRIAL(mode, pattern, playback.frames_per_s, first_frame, gain, tenths)]
        requests = [Command.MODE(mode), Command.PATTERN(pattern)]
        if mode in CLOSED_LOOP_MODES:
            requests.append(Command.GAIN_AND_BIAS(gain, round(playback.offset)))
        if playback.function:
            requests.append(Command.FUNCTION(self.ids[playback.function]))
        if mode == Mode.CONSTANT_RATE:
            requests.append(Command.FRAME_RATE(playback.frames_per_s))
        requests.append(Command.FRAME_X(first_frame))
        # An output without a function gets id 0, or it would play the last trial's.
        files = {n: self.ids[file] for n, file in enumerate(playback.analog_functions) if file}
        requests += [Command.OUTPUT_FUNCTION(output, files.get(output, 0)) for output in self._outputs]
        return [*requests, Command.START_DISPLAY(tenths)]

    def player(self, playback: Playback, start_s: float) -> Player:
        function = self._functions[playback.function] if playback.function else None
        player = Player(
            playback.mode, self._sizes[playback.pattern], start_s, function, playback.frames_per_s
        )
        player.x = playback.first_frame
        return player

    def _fault(self, playback: Playback) -> str | None:
        mode, frames = playback.mode, self._sizes[playback.pattern].x_count
        numbers = {"gain": playback.gain, "offset": playback.offset, "frame rate": playback.frames_per_s}
        for name, number in numbers.items():
            if number != round(number) or abs(number) > 0x7FFF:
                return f"the controller takes its {name} as a whole number up to 32767. Change {number:g}."
        if not Mode.FUNCTION <= mode <= Mode.INPUT_SETS_FRAME:
            return f"there is no display mode {mode} for a pattern. Use 1 to 7."
        if not 0 <= playback.first_frame < frames:
            return f"it has {frames} frames, so no frame {playback.first_frame}. Lower 'first_frame'."
        if mode in FUNCTION_MODES and not playback.function:
            return f"mode {mode} needs a position function. Give one."
        if playback.function and mode == Mode.FUNCTION:
            positions = self._functions[playback.function]
            if positions.min() < 0 or positions.max() >= frames:
                return f"{playback.function.name} points outside its {frames} frames. Use another function."
        if len(playback.analog_functions) > _OUTPUTS:
            return f"there are {_OUTPUTS} analog outputs. Remove the other functions."
        if self._is_g41 and (mode not in _G41_MODES or playback.offset or any(playback.analog_functions)):
            return "G4.1 has only modes 2, 3 and 4, with no offset and no analog output. Change the trial."
        if self._is_g41 and mode == Mode.CONSTANT_RATE and not playback.frames_per_s:
            return "G4.1 goes dark at a frame rate of 0. Use mode 3."
        return None


def _name_of(playback: Playback) -> str:
    """A design's file is named by its shape and a checksum."""
    name = playback.pattern.name
    return f"The {name.rpartition('-')[0]} pattern" if playback.made_for else name


def _size(path: Path, arena: PanelArena) -> Size:
    pattern = read_pattern(path)
    if (pattern.rows, pattern.columns) != (arena.rows, arena.columns):
        raise InputError(
            f"{path.name} is a pattern for {pattern.rows} rows of {pattern.columns} panels, and the arena "
            f"has {arena.rows} of {arena.columns}. {_OTHER_ARENA}"
        )
    return Size.of(pattern)


def _require_same_arena(
    name: str, made_for: PanelArena, arena: PanelArena, pitches_deg: Sequence[float]
) -> None:
    """Flat and bent panels differ by a fraction of a pixel, and pass for each other."""
    for key in ("rows", "columns", "columns_in_circle", "upside_down", "checkerboard", "turn_deg"):
        if (own := getattr(made_for, key)) != (rigs := getattr(arena, key)):
            raise InputError(
                f"{name} was designed with {key} {own}, and the arena has {rigs}. {_OTHER_ARENA}"
            )
    tilt_deg = made_for.pitch_deg - arena.pitch_deg
    if all(abs(tilt_deg - pitch_deg) > 1e-6 for pitch_deg in (0.0, *pitches_deg)):
        raise InputError(
            f"{name} was designed for an arena pitched by {made_for.pitch_deg:g}°, which this one never is. "
            f"{_OTHER_ARENA}"
        )
