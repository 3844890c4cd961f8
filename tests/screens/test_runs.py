"""Whole runs on simulated screens, and their replay."""

import av
import numpy as np
import pytest

from pivr.experiment.run import run_experiment
from pivr.formats import Conversion, converted
from pivr.hardware.g4.streaming import SceneFrames
from pivr.hardware.screens import bench
from pivr.panels.arena import PanelArena
from pivr.recording.result import read_result
from pivr.vision.scene import Look, Scene
from tests.rendering.oracle import cast, thicket
from tests.screens.rigs import EXAMPLES

STRIPE = """animal = "fly"
[[visual]]
kind = "world"
during = "lit"
[[visual.object]]
shape = "cylinder"
width = "10 mm"
height = "400 mm"
at_mm = [40, 40]
[[phase]]
name = "dark"
duration = "0.2 s"
[[phase]]
name = "lit"
duration = "{} s"
"""


def run(folder, rig, lit_s):
    (folder / "post.toml").write_text(STRIPE.format(lit_s))
    return read_result(run_experiment(folder, folder / "post.toml", rig=rig, seed=1).folder)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), "ball-screens-sim", 2)


def bearings_deg(result):
    x_mm, y_mm = ((result.points_px("centroid") - result.arena.centre_px) / result.arena.px_per_mm).T
    return np.degrees(np.angle((40 - x_mm + 1j * (40 - y_mm)) * np.exp(-1j * result.columns["Heading"])))


def test_the_simulated_fly_turns_to_a_post_that_it_sees_on_the_wedge(result):
    bearings = bearings_deg(result)
    assert bearings[0] == pytest.approx(45, abs=2)
    assert np.abs(bearings[-30:]).mean() < 20


def test_the_film_shows_the_post_at_its_bearing_and_nothing_behind_the_screens(pivr, result, tmp_path):
    pivr("convert", result.folder, tmp_path / "view.mp4", "--to", "view", "--fps", 2)
    with av.open(tmp_path / "view.mp4") as film:
        dark, *frames = (frame.to_ndarray(format="gray") for frame in film.decode(video=0))
    assert (len(frames), dark.max()) == (4, 0)
    azimuths = np.arange(720) / 2 - 179.75
    for number, frame in enumerate(frames, 1):
        is_dark, expected = frame[160] < 100, np.interp(number / 2, result.times_s, bearings_deg(result))
        assert is_dark[np.abs(azimuths) > 121].all()
        assert azimuths[is_dark & (np.abs(azimuths) < 118)].mean() == pytest.approx(expected, abs=1)
    assert "exists already" in pivr("convert", result.folder, tmp_path / "view.mp4", "--to", "view", status=2)


def test_a_film_of_the_view_tells_its_progress_and_leaves_nothing_if_cancelled(result, tmp_path):
    shares = []

    def cancel_halfway(share):
        shares.append(share)
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        converted(Conversion(result.folder, tmp_path / "view.mp4", "view", 2, on_progress=cancel_halfway))
    assert shares == pytest.approx([0.2, 0.4, 0.6], abs=0.05)
    assert list(tmp_path.iterdir()) == []


def test_panels_show_the_same_world_at_each_leds_direction():
    look, arena = Look(Scene(thicket())), PanelArena(rows=2, columns=12, columns_in_circle=12)
    levels = SceneFrames([look.scene], arena, bits=4).draw(look)
    assert np.mean(levels == np.rint(15 * cast(look, arena.directions()))) > 0.99


@pytest.mark.parametrize("name", ["bowl", "cylinder", "table"])
def test_the_simulated_examples_run(tmp_path, name):
    assert run(tmp_path, str(EXAMPLES / f"{name}.toml"), 0.1).outcome == "finished"


def test_the_real_example_is_a_profile(pivr):
    assert "screens" in pivr("check", EXAMPLES / "wedge.toml")
    assert len(list(EXAMPLES.iterdir())) == 4


def test_the_benchmark_names_its_driver():
    for case in bench.render(frames=3, shrink=16).values():
        assert case["driver"]
        assert 0 < case["python_ms_per_frame"] < np.inf
