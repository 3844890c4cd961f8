import shutil

import numpy as np
import pytest
from scipy.io import loadmat

from pivr.hardware.g4.emulator import Emulator
from pivr.hardware.g4.led_view import LedView
from pivr.hardware.g4.player import Player, Size
from pivr.hardware.g4.wire import Command, Reply, ReplyReader
from pivr.panels.arena import PanelArena
from pivr.panels.pattern_files import Pattern
from pivr.vision.scene import directions_at


@pytest.fixture(scope="module")
def root(tmp_path_factory, shared_data):
    root = shutil.copytree(shared_data / "g4/test_protocol_3Rows", tmp_path_factory.mktemp("host") / "root")
    root.chmod(0o755)
    (root / "Analog Output Functions").mkdir()
    shutil.copyfile(shared_data / "g4/ao0001.afn", root / "Analog Output Functions/ao0001.afn")
    return root


def told(emulator, *requests):
    emulator.receive(b"".join(map(bytes, requests)))
    return emulator


def host(root, *requests):
    emulator = Emulator(3, 12)
    emulator.source = lambda _: (2.0, 0.0, 1.0, 0.0)
    return told(emulator, Command.ROOT_FOLDER(payload=bytes(root)), Command.STREAMED_INPUTS(0), *requests)


def frame_at(emulator, time_s):
    emulator.advance(time_s)
    return emulator.showing and emulator.showing[1][-1]


def messages(emulator, inputs=4):
    reader = ReplyReader()
    reader.inputs = inputs
    return list(reader.read(emulator.outbox))


# The function is a sawtooth over 16 frames at 8 Hz, which is at frame 6 after 0.3 s. ADC0 has 2 V.
@pytest.mark.parametrize(
    ("mode", "frame"),
    [(1, 6), (2, 3 - 6 + 16), (3, 3), (4, 3 + 9), (5, (3 + 9 + 6) % 16), (6, 3 + 9), (7, 30 % 16)],
)
def test_each_mode_shows_its_frame_until_the_time_is_up(root, mode, frame):
    settings = Command.PATTERN_AND_FUNCTION(3, 1), Command.FRAME_RATE(-20), Command.GAIN_AND_BIAS(10, 1)
    emulator = host(root, Command.MODE(mode), *settings, Command.FRAME_X(3), Command.START_DISPLAY(4))
    assert frame_at(emulator, 0.3) == frame
    pats = loadmat(root / "Patterns/0003_Pat_G4.mat", simplify_cells=True)["pattern"]["Pats"]
    assert np.array_equal(emulator.showing[0].frames[frame], pats[..., frame])
    assert frame_at(emulator, 0.4) is None
    assert messages(emulator)[-2:] == [Reply(0x21), Reply(0x21, 0, "Sequence completed in 400 ms")]


def test_in_mode_6_the_input_moves_x_and_the_function_sets_y():
    player = Player(6, Size(x_count=10, y_count=3, refresh_hz=500), 0.0, np.array([2, 0, 1]), gain=10)
    player.steer(volts=2.0, duration_s=0.2)
    assert [player.frame(refresh) for refresh in range(4)] == [24, 4, 14, 24]


def test_the_combined_command_plays_functions_that_restart(root):
    emulator = host(root, Command.ACTIVE_OUTPUTS(0b10), Command.WHOLE_TRIAL(1, 1, 1, 1, 1, 0, 0, 0, 100))
    assert frame_at(emulator, 3.3) == 6
    assert emulator.output_volts == pytest.approx({3: -7}, abs=1e-3)


def test_only_the_chosen_inputs_are_streamed_at_100_hz(root):
    emulator = host(root, Command.STREAMED_INPUTS(0b101))
    emulator.outbox.clear()
    emulator.advance(1)
    assert messages(emulator, 2) == [pytest.approx((2, 1), abs=1e-3)] * 100


@pytest.mark.parametrize(
    "requests",
    [
        [Command.MODE(8)],
        [Command.MODE(3), Command.PATTERN(1), Command.START_DISPLAY(0)],
        [Command.MODE(3), Command.PATTERN(5), Command.START_DISPLAY(10)],
    ],
)
def test_what_it_cannot_do_is_refused(root, requests):
    emulator = host(root, *requests)
    assert (messages(emulator)[-1].status, emulator.showing) == (1, None)


def test_g41_plays_from_its_card_and_ignores_the_hosts_commands(root):
    emulator = told(Emulator(3, 12, root), Command.VERSION(), Command.CARD_TRIAL(2, 4, 10, 1, 0, 5))
    assert [frame_at(emulator, time_s) for time_s in (0.3, 0.5)] == [4, None]
    assert messages(emulator) == [Reply(8), Reply(8)]


@pytest.mark.parametrize("stage_deg", [0, 30])
@pytest.mark.parametrize(
    "build", [{}, {"upside_down": True, "columns": 18}, {"checkerboard": True, "pitch_deg": -10}]
)
def test_an_eye_sees_each_led_where_it_is(build, stage_deg):
    arena = PanelArena(**build)
    spot = directions_at(np.radians(50), np.radians(10 + stage_deg))
    lit = arena.pitched(arena.pitch_deg + stage_deg).directions() @ spot > np.cos(np.radians(5))
    pattern = Pattern(lit[None].astype(np.uint8), 1, np.array([107]))
    azimuths, elevations = np.radians([[50, 50, 60, -50, 50], np.add([10, 18, 10, 10, 80], stage_deg)])
    seen = LedView(arena, 0.5).glance(pattern, (0,), directions_at(azimuths, elevations), stage_deg)
    assert seen.tolist() == [0.75 if arena.checkerboard else 1, 0, 0, 0, 0]
