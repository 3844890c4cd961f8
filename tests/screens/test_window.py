"""The real window on Xvfb, whose screen is read from outside."""

import shutil
import time
from threading import Event
from unittest.mock import Mock

import numpy as np
import pytest
import tomli_w
from PIL import ImageGrab

from pivr.bench.window import virtual_screen
from pivr.errors import InputError, PivrError
from pivr.hardware.screens import calibrate_command, live
from pivr.hardware.screens.settings import ScreensSettings
from pivr.hardware.screens.window import Window
from pivr.vision.scene import Look, Scene
from tests.manual.pages import command
from tests.rendering.oracle import thicket
from tests.screens.rigs import AHEAD, drawn, opened

LOOK = Look(Scene(thicket()))
SPANNING = {"screen": [AHEAD], "window_at_px": [20, 10], "refresh_hz": 20}


@pytest.fixture(scope="module")
def desktop():
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    with virtual_screen() as name, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", name)
        patch.delenv("WAYLAND_DISPLAY", raising=False)
        yield lambda: np.asarray(ImageGrab.grab(xdisplay=name))


@pytest.fixture
def open_screens(desktop):
    displays = []

    def open_screens(**given):
        displays.append(ScreensSettings.model_validate(given).open())
        return displays[-1]

    yield open_screens
    for display in displays:
        display.close()


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("It never happened.")


def test_the_window_shows_what_the_simulation_does_and_goes_dark(desktop, open_screens):
    expected = drawn(opened(AHEAD), LOOK)
    display = open_screens(**SPANNING)
    display.load([LOOK.scene], [])
    assert not desktop()[10:110, 20:120].any()
    display.show(0, LOOK)
    until(lambda: (desktop()[10:110, 20:120] == expected).all())
    until(lambda: np.array_equal(display.picture(), expected[..., 0]))
    assert (drawn(opened(AHEAD), LOOK) == expected).all(), "The two contexts keep out of each other's way."
    display.off()
    until(lambda: not desktop()[10:110, 20:120].any())


def test_it_fills_a_monitor_of_the_right_size_only(desktop, open_screens):
    with pytest.raises(InputError, match="cannot show 100x100 at 60 Hz"):
        open_screens(screen=[AHEAD])
    with pytest.raises(InputError, match="no monitor 3"):
        open_screens(screen=[AHEAD], monitor=3)
    display = open_screens(screen=[AHEAD | {"size_px": desktop().shape[1::-1]}], refresh_hz=10)
    display.show(0, Look(Scene(sky=(0, 0, 1))))
    until(lambda: (desktop() == (0, 0, 255)).all())


def test_the_loop_goes_on_while_the_display_is_stuck_and_the_loss_is_recorded(open_screens, monkeypatch):
    display, journal = open_screens(**SPANNING, packing="rgb"), Mock()
    display.begin(journal)
    until(lambda: display.describe()["frames"])
    is_stuck, is_free, present = Event(), Event(), Window.present
    monkeypatch.setattr(Window, "present", lambda self: (is_stuck.set(), is_free.wait(), present(self)))
    try:
        assert is_stuck.wait(60)
        for tick in range(100):
            display.show(tick / 100, LOOK)
        time.sleep(0.25)
        with monkeypatch.context() as patch, pytest.raises(PivrError, match="no new frame"):  # noqa: PT012
            patch.setattr(live, "_STALL_S", 0.2)
            display.show(1, LOOK)
    finally:
        is_free.set()
    until(lambda: display.describe()["missed_frames"] >= 3)
    display.show(9, LOOK)
    assert dict(zip(display.columns, display.signals, strict=True))["Missed frames"] >= 3
    assert journal.on_event.call_args.args[:2] == (9, "frames missed")
    display.describe()
    assert "missed" in display.warnings[0]
    assert "Set the sense's fps to 60" in display.warnings[-1]


def test_a_failure_in_drawing_blanks_the_window_and_stops_the_run(open_screens, monkeypatch):
    display, last_pictures, present = open_screens(**SPANNING), [], Window.present
    monkeypatch.setattr(
        Window, "present", lambda self: (last_pictures.append(self.framebuffer.read()), present(self))
    )
    display.show(0, LOOK)
    until(lambda: last_pictures and any(last_pictures[-1]))
    display.show(1, LOOK._replace(moved={0: np.zeros((1, 2))}))
    display._thread.join(60)
    assert not any(last_pictures[-1])
    with pytest.raises(PivrError, match="The display failed"):
        display.show(2, LOOK)


def test_without_a_desktop_it_says_what_to_do(monkeypatch):
    for name in "DISPLAY", "WAYLAND_DISPLAY":
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(PivrError, match=r"no desktop to draw on.*screens-sim"):
        ScreensSettings.model_validate(SPANNING).open()


def test_calibration_shows_crosses_where_its_table_says_and_every_code(
    desktop, rig_home, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    rig, seen = rig_home / "rig.toml", []
    display = SPANNING | {"kind": "screens", "screen": [AHEAD | {"size_px": [128, 64]}]}
    rig.write_text(
        tomli_w.dumps({"sense": {"kind": "ball-sim"}, "lights": {"kind": "sim"}, "display": display})
    )
    monkeypatch.setattr(
        calibrate_command, "_wait_for_enter", lambda _: seen.append(desktop()[10:74, 20:148, 0])
    )
    command("screens.md", "--crosses").run()
    columns, rows = np.loadtxt(tmp_path / "points.csv", int, delimiter=",", skiprows=1, usecols=(2, 3)).T
    assert seen.pop()[rows, columns].all()
    command("screens.md", "--codes").run()
    bits = np.array(seen[2::2]) // 255
    assert len(bits) == 7 + 6
    assert len(np.unique(bits.reshape(13, -1), axis=1).T) == 128 * 64
