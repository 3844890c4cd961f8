"""The touchscreen's parts with arenas, operators, protocols and scenes. None of it needs a screen."""

import tomllib
from functools import partial
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.arena_settings import ArenaSettings
from pivr.experiment.model import Experiment
from pivr.experiment.phases import Phase
from pivr.experiment.request import Request
from pivr.experiment.rules import Rule
from pivr.experiment.run import run_experiment, run_request
from pivr.gui.boxes import Box
from pivr.gui.design import DesignScreen
from pivr.gui.design_preview import DesignEditor, experiment_from
from pivr.gui.fields import Setting
from pivr.gui.forms import Editor, phase_names
from pivr.gui.link import grey_of
from pivr.gui.live import _scene_of
from pivr.gui.memory import Memory, Plan
from pivr.gui.queueing import AddTrials
from pivr.gui.results import ResultsScreen
from pivr.gui.sketch import sketch_of
from pivr.gui.touch import Target, Touch
from pivr.gui.trial import _load
from pivr.gui.words import whole_name
from pivr.rig.opened import Rig
from pivr.rig.profile import load_profile, simulated_profile
from pivr.service.monitor import Monitor
from pivr.service.pictures import Previews, landscape_picture
from tests.panels.made import trial, write_protocol
from tests.worlds.made import box, collada, start


@pytest.fixture
def window(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    queued = []
    client = SimpleNamespace(add_to_queue=lambda trials, again: queued.extend(trials))
    link = SimpleNamespace(profile={}, is_simulated=True, client=client, status={})
    memory = Memory(folder=tmp_path / "data", queueing={"repeats": 1})
    quiet = dict.fromkeys(("tell", "unwind", "close"), lambda *_: None)
    return SimpleNamespace(memory=memory, link=link, queued=queued, work=lambda work, *_: work(), **quiet)


def add_trials(window, experiment, rig):
    window.memory.plan, window.link.profile = Plan(experiment=experiment, overrides={}), rig.as_plain()
    screen = AddTrials(window)
    screen.close = lambda: None
    screen._add()


def test_a_design_draws_each_arenas_landscape_in_its_place():
    disc = {"kind": "disc", "radius_mm": 3}
    design = {
        "arenas": "1x2",
        "landscape": disc,
        "arena": {"2": {"landscape": disc | {"centre_mm": [0, 25]}}},
    }
    lit = sketch_of(experiment_from(design), simulated_profile()).landscape > 0
    left, right = (np.argwhere(half).mean(axis=0) for half in np.hsplit(lit, 2))
    assert [*left, *right] == pytest.approx([99.5, 49.5, 149.5, 49.5], abs=1)


@pytest.mark.parametrize(
    ("experiment", "rig", "words"),
    [
        ('arenas = "2x3"\nlandscape = "gaussian"', "sim", "both lit"),
        ('rule.when = "stops"', "standard", "scale"),
    ],
)
def test_no_trial_is_queued_that_the_rig_would_refuse(window, experiment, rig, words):
    Path("e.toml").write_text(experiment)
    with pytest.raises(InputError, match=words):
        add_trials(window, Path("e.toml"), load_profile(rig))
    assert not window.queued


def test_arenas_cannot_wait_for_a_new_animal(window):
    Path("e.toml").write_text('arenas = "1x2"')
    window.memory.queueing["wait"] = "new animal"
    with pytest.raises(InputError, match="wait for a tap"):
        add_trials(window, Path("e.toml"), load_profile("sim"))


def test_a_g4_protocol_can_be_queued(window, tmp_path):
    protocol = write_protocol(tmp_path / "g4", trial(rate=10), arena=(4, 12))
    add_trials(window, protocol, load_profile("ball-panels-sim"))
    (queued,) = window.queued
    assert tomllib.loads(Path(queued["experiment"]).read_text())["visual"][0]["kind"] == "pattern"


def test_a_saved_world_takes_its_textures_along(window):
    Path("stick/maps").mkdir(parents=True)
    Image.new("L", (2, 2), 128).save("stick/maps/wall.png")
    scene = Path("stick/room.dae").absolute()
    scene.write_text(collada(start(), box("wall", (9, 0, 0), 2, "picture"), texture="maps/wall.png"))
    for saved in "room.toml", "room_2.toml":
        window.memory.draft = {"visual": [{"kind": "world", "file": str(scene)}]}
        DesignScreen(window)._save("room")
        assert report_on(window.memory.experiments / saved).facts["visuals"]


def test_a_phases_form_offers_the_operator_and_the_phases_between():
    block = {"name": "block", "phase": [{"name": "trial"}], "between": {"name": "rest"}}
    choices = Editor({"phase": [block]}, lambda: None)._choices
    assert "operator" in choices(Setting(Phase, "until"))
    assert "operator" not in choices(Setting(Rule, "until")) + choices(Setting(Experiment, "until"))
    assert "is lost" in choices(Setting(Phase, "repeat_if"))
    assert phase_names({"phase": [block]}) == ["block", "trial", "rest"]
    assert Setting(ArenaSettings, "channel").in_words({}) != "1"


def test_the_review_of_several_arenas_shows_their_paths(tmp_path):
    options = {"arenas": "1x2", "landscape": "checkerboard", "duration_s": 0.5, "record_video": True}
    folder = run_experiment(tmp_path, rig="sim", **options).folder
    assert [half.any() for half in np.hsplit(_load(folder / "arena-2").landscape, 2)] == [False, True]
    loaded = _load(folder)
    xs = loaded.overview.trail_px[:, 0]
    assert np.nanmin(xs) < 320 < np.nanmax(xs)
    assert dict(loaded.readings)["Animals"] == "2"


def test_a_running_trial_shows_and_counts_every_arena(tmp_path):
    with Rig(simulated_profile(), stop := Event(), realtime=False) as rig:
        monitor = Monitor(rig)
        everywhere = {"kind": "disc", "radius_mm": 500}
        own = {"2": {"landscape": everywhere | {"level": "20 %"}}}
        mask = np.full((480, 640), 255, np.uint8)
        mask[2:, :320] = 0  # Arena 1's animal cannot be found.
        Image.fromarray(mask).save(tmp_path / "mask.png")
        settings = {"arenas": "1x2", "landscape": everywhere, "arena": own, "duration_s": 0.2, "seed": 1}
        request = Request(experiment_from(settings | {"mask": str(tmp_path / "mask.png")}))
        scenes = []

        def look(*_):
            scenes.append(_scene_of(Previews(lambda: monitor).next(640), rig.arena))

        watcher = SimpleNamespace(on_reading=look, on_edge=lambda *_: None)
        run_request(tmp_path, request, stop, rig, [monitor, watcher], monitor.follow)
        light = grey_of(landscape_picture(monitor))
    assert monitor.progress()["found_share"] == pytest.approx(0.5, abs=0.1)
    assert [midline_px[0, 0] > 320 for midline_px, _ in scenes[1].several] == [True]
    assert [np.unique(half).tolist() for half in np.hsplit(light, 2)] == [[255], [51]]


def test_a_drag_moves_the_shape_under_the_finger_in_its_own_arena(window):
    left, right, own = ({"kind": "disc", "radius_mm": 3, "centre_mm": [x, 0]} for x in (-10, 10, 0))
    window.memory.draft = {"arenas": "1x2", "landscape": [left, right], "arena": {"1": {"landscape": [own]}}}
    editor = DesignEditor(window, lambda: None)
    arenas = sketch_of(experiment_from(editor.root), simulated_profile()).arenas
    editor._drag(editor._shapes_in_hand(editor.root), arenas, 0.7, 0.5, "press")
    editor._drag([], arenas, 0.7, 0.6, "release")
    assert left["centre_mm"][1] > right["centre_mm"][1] == 0
    assert editor._shapes_in_hand(own) == editor._shapes_in_hand(editor.root["arena"]["1"]) == [own]


def test_a_run_of_arenas_is_listed_once_and_names_what_is_made_from_it(window):
    run = run_experiment(window.memory.folder / "results", rig="sim", arenas="1x2", duration_s=0.1).folder
    window.link.job, window.link.client.trials_today = None, list
    assert list(ResultsScreen(window)._find()) == [run]
    assert whole_name(run / "arena-2") == f"{run.name}_arena-2"


def test_a_flights_review_has_no_path(tmp_path):
    flight, walk = (run_experiment(tmp_path, rig=rig, duration_s=1) for rig in ("flight-sim", "ball-sim"))
    assert [_load(run.folder).turns_in_place for run in (flight, walk)] == [True, False]


def test_a_double_tap_goes_on_once(monkeypatch):
    touch, taps = Touch(), []
    for now_s in 0.0, 5.0, 5.2:
        monkeypatch.setattr("pivr.gui.touch.time", SimpleNamespace(monotonic=lambda now_s=now_s: now_s))
        touch.begin()
        touch.add(Target("Go on", Box(0, 0, 9, 9), partial(taps.append, now_s)), settles=True)
        touch.feel(5, 5, "press")
        touch.feel(5, 5, "release")
    assert taps == [5.0]
