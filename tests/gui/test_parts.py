"""What needs no screen."""

import json
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from pivr.analysis import marks
from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.gui import sticks, touch
from pivr.gui.boxes import Box
from pivr.gui.camera_steps import sharpness
from pivr.gui.design import as_draft
from pivr.gui.design_preview import experiment_from
from pivr.gui.fields import Setting
from pivr.gui.memory import recall
from pivr.gui.themes import RED
from pivr.gui.words import percent
from pivr.landscapes.time_courses import StepList
from pivr.rig.devices import DARK, Reading
from pivr.service.monitor import Monitor
from pivr.settings.toml_files import read_settings
from pivr.words import clock
from tests.gui.watched_window import faults_in

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_opened_experiment_is_the_same_after_a_night_as_a_draft(example):
    experiment = read_settings(Experiment, example)
    draft = json.loads(json.dumps(as_draft(experiment)))
    assert experiment_from(draft).as_plain() == experiment.as_plain()


def test_the_keypad_speaks_the_models_units():
    duration, times = Setting(Experiment, "duration_s"), Setting(StepList, "times_s")
    assert (duration.from_typed("1.5 min"), duration.as_typed(90.0), duration.as_typed(7200.0)) == (
        90,
        "90 s",
        "2 h",
    )
    assert times.from_typed("0 ms;250 ms") == [0, 0.25]
    assert Setting(Experiment, "seed").as_typed(2**62) == "4611686018427387904"
    with pytest.raises(InputError, match="out of range"):
        duration.check(-1.0)


def test_nothing_is_rounded_to_look_finished():
    assert (clock(0.2), clock(3600), percent(0.999), percent(None)) == ("0:01", "1:00:00", "99 %", "—")


def test_a_tap_never_reaches_a_button_that_has_just_taken_its_place(monkeypatch):
    now_s, tapped, finger, box = [0.0], [], touch.Touch(), Box(0, 0, 60, 60)
    monkeypatch.setattr(touch.time, "monotonic", lambda: now_s[0])

    def show(label):
        finger.begin()
        finger.add(touch.Target(label, box, lambda: tapped.append(label)), settles=True)

    for now_s[0], pressed, released in (
        (0, "Stop", "Stop"),
        (1, "Stop", "Stop"),
        (2, "Stop", "Next"),
        (2.3, "Next", "Next"),
    ):
        show(pressed)
        finger.feel(30, 30, "press")
        show(released)
        finger.feel(30, 30, "release")
    assert tapped == ["Stop"]


def test_the_red_theme_has_no_green_or_blue():
    assert {colour[3:] for colour in RED[1:-1]} == {"0000"}
    assert RED.shown(Image.new("RGB", (1, 1), "white")).getpixel((0, 0)) in ((127, 0, 0), (128, 0, 0))
    head, dish = (
        RED.shown(Image.new("RGB", (1, 1), colour)).getpixel((0, 0)) for colour in (marks.HEAD, "#a0a0a0")
    )
    assert head[1:] == (0, 0)
    assert head[0] > 2 * dish[0]


def test_sharpness_follows_the_focus_and_not_the_light():
    print_ = np.random.default_rng(0).uniform(20, 120, (60, 80))
    assert sharpness(gaussian_filter(print_, 1)) < sharpness(print_) / 4
    assert sharpness(2 * print_) == pytest.approx(sharpness(print_))


@pytest.mark.parametrize("stored", ["{", '{"version": 99}', '{"version": 1, "plan": 3}'])
def test_unreadable_settings_are_set_aside_and_told_of(rig_home, stored):
    (rig_home / "window.json").write_text(stored)
    assert "It is kept as window.unreadable.json" in recall()[1]
    assert (rig_home / "window.unreadable.json").read_text() == stored


def test_a_stick_gets_each_trial_once_and_whole_and_loses_nothing(tmp_path):
    trial, stick, stop = tmp_path / "results/trial", tmp_path / "stick", Event()
    (trial / "inputs").mkdir(parents=True)
    (trial / "inputs/a.csv").write_text("1")
    assert sticks.copy_to_stick([trial], stick, stop, lambda _: stop.set()) == []
    assert list((stick / "results").iterdir()) == []
    for text, new in (("1", ["trial"]), ("1", []), ("2", ["trial_2"])):
        (trial / "inputs/a.csv").write_text(text)
        assert [copy.name for copy in sticks.copy_to_stick([trial], stick, Event(), lambda _: None)] == new
    assert [path.read_text() for path in sorted(stick.rglob("a.csv"))] == ["1", "2"]


def test_the_folder_of_a_pulled_stick_is_no_stick(tmp_path, monkeypatch):
    (tmp_path / "STICK").mkdir()
    monkeypatch.setattr(sticks, "MOUNTS", [(tmp_path, "*")])
    assert sticks.find_sticks() == []


def test_a_pulse_between_frames_shows_in_the_trace():
    monitor = Monitor(SimpleNamespace(latest_frame=None))
    for number in range(4):
        monitor.on_reading(Reading(number, number / 4, None, None), DARK)
        if number == 1:
            monitor.on_edge(0.3, (0, 70, 0, 0))
            monitor.on_edge(0.305, DARK)
    assert [(step.time_s, step.levels[1]) for step in monitor.trace(0)] == [
        (0.25, 0),
        (0.5, 70),
        (0.75, 0),
    ]


def test_the_layout_check_finds_each_kind_of_fault():
    texts = [("a", (0, 0, 50, 20)), ("b", (40, 0, 90, 20)), ("c…", (790, 0, 820, 20))]
    seen = {"texts": texts, "panels": [(0, 0, 60, 60)], "pictures": [], "targets": [("d", (0, 0, 60, 50))]}
    assert list(faults_in(seen, (800, 480))) == [
        "'c…' leaves the window",
        "'a' overlaps 'b'",
        "'b' crosses the edge of a panel",
        "'d' is under 9 mm",
        "'c…' is cut short",
    ]
