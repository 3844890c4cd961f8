"""The window before a rig whose sense has no picture of its own."""

from unittest.mock import MagicMock

import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError
from pivr.gui.boxes import Box
from pivr.gui.design import as_draft
from pivr.gui.design_preview import experiment_from
from pivr.gui.fields import Setting
from pivr.gui.maps import MapWindow
from pivr.gui.rehearsal import twin_of
from pivr.gui.sketch import sketch_of
from pivr.gui.traces import TraceStrip, trials_of
from pivr.landscapes.g4.visual import PatternVisual
from pivr.landscapes.worlds.objects import Object
from pivr.rig.arena import Arena
from pivr.rig.devices import DARK
from pivr.rig.profile import load_profile
from pivr.service.messages import TraceStep
from tests.gui import tours
from tests.manual.pages import command

MAP = Arena(480, 480, 2.0, is_map=True)


def test_a_fly_on_a_ball_has_its_map_its_view_and_its_traces(desk):
    (forest := desk.home / "forest.toml").write_text(tours.FOREST)
    desk.remember(plan={"experiment": str(forest), "overrides": {}})
    with command("touchscreen.md", "pivr serve").started() as words:
        desk.serve(*words[2:])
        desk.open_window()
        tours.on_a_ball(desk)
    assert desk.client.status()["job"]["left_s"] <= 300
    cones_px = next(it for it in desk.client.previews() if it.facts).facts["map"]["objects_px"]
    cones_mm = np.array([MAP.to_mm(*cone) for cone in cones_px])
    assert len(cones_mm) > 9
    assert (cones_mm - (40, 0) + 1) % 80 == pytest.approx(1)
    desk.tap("Stop")
    desk.inspect("ball review", "Trial stopped", "Path")
    desk.tap("Replay")
    desk.tap("Scrub")
    desk.inspect("ball replay", "light")
    assert "Swap ends" not in desk.words()
    desk.tap("Export mp4", "Cancel")
    desk.sees("Cancelled")
    assert list((desk.data / "videos").iterdir()) == []
    desk.tap("Run")
    desk.sees("Next animal")
    desk.tap("Record")
    desk.sees("no camera")
    desk.tap("Set up")
    desk.inspect("ball set up", "Channels")
    assert "Focus" not in desk.words()
    desk.tap("Check")
    desk.inspect("ball check", "Profile")
    assert desk.faults == []


@pytest.mark.parametrize("animal_px", [(0, 0), (239, 479), (5000, -70), (-333, 1e6)])
def test_the_map_keeps_the_animal_in_view(animal_px):
    animal_px = np.array(animal_px, float)
    placed = MapWindow(MAP, animal_px, None).placed(animal_px, Image.new("RGB", (100, 100)))
    assert ((placed >= 5) & (placed <= 95)).all()


def test_the_overview_holds_a_path_that_left_the_map():
    path_px = np.array([(240, 240), (np.nan, np.nan), (3000, -500)])
    placed = MapWindow(MAP, None, path_px).placed(path_px[::2], Image.new("RGB", (100, 100)))
    assert ((placed > 0) & (placed < 100)).all()


def test_earlier_trials_are_those_of_the_same_phase():
    phases = [(1, "left"), (1, "left"), (2, "rest"), (3, "right"), (4, "left"), (5, "left")]
    steps = [TraceStep(time_s, None, DARK, *phase, []) for time_s, phase in enumerate(phases)]
    assert [[step.time_s for step in trial] for trial in trials_of(steps)] == [[0, 1], [4], [5]]


def test_a_real_balls_rehearsal_drives_no_device():
    real = load_profile("examples/ball/fictrac-rig.toml").changed({"channel": {1: {"max_level_percent": 40}}})
    twin = twin_of(real, "ball-sim")
    assert (real.is_simulated, twin.is_simulated) == (False, True)
    assert twin.channel[1].max_level_percent == 40


def test_a_signal_that_stays_at_0_is_not_offered():
    ui, strip = MagicMock(), TraceStrip()
    job = {"id": "a", "columns": ["Forward", "Turning", "Teleports", "L-R"]}
    steps = [TraceStep(time_s, None, DARK, 1, "", [0, time_s, None, -1]) for time_s in range(3)]
    captions = []
    for _ in range(4):
        ui.reset_mock()
        strip.draw(ui, Box(0, 0, 400, 80), job, steps, DARK)
        captions.append(ui.text.call_args_list[0].args[1])
        ui.touch.add.call_args.args[0][2]()
    assert captions == ["Turning · tap for more", "L-R", "Light, last 30 s", "Turning"]


def test_a_design_shows_its_cone_where_the_fly_would_see_it():
    cone = {"shape": "cone", "width_mm": 20, "height_mm": 40, "at_mm": [[0, 50]]}
    design = experiment_from({"visual": [{"kind": "world", "object": [cone]}]})
    view, objects_px = sketch_of(design, load_profile("ball-sim"), 0).sight
    assert MAP.to_mm(*objects_px[0]) == pytest.approx((0, 50))
    assert np.nonzero(view < 128)[1].mean() / view.shape[1] == pytest.approx(0.75, abs=0.01)  # 90° right


def test_a_design_is_refused_if_the_rig_has_no_display():
    with pytest.raises(InputError, match=r"no \[display"):
        sketch_of(experiment_from({"visual": [{"kind": "stripe"}]}), load_profile("standard"))


def test_an_objects_places_are_typed_in_pairs():
    places = Setting(Object, "at_mm")
    assert places.as_typed([[30, 30], [-30, 5]]) == "30; 30; -30; 5 mm"
    assert places.from_typed("30;30;-30;5") == [[30, 30], [-30, 5]]
    assert places.from_typed("1;2;3") == [[1, 2, 3]]


def test_a_pattern_that_is_a_file_stays_one_in_a_draft():
    (visual,) = as_draft(experiment_from({"visual": [{"kind": "pattern", "pattern": "a/bar.pat"}]}))["visual"]
    assert Setting(PatternVisual, "pattern").in_words(visual) == "bar.pat"
