import av
import numpy as np
import pytest

from pivr.analysis import marks
from pivr.analysis.overlay import write_overlay
from pivr.analysis.painter import Moment, Painter
from pivr.analysis.replay import rebuilt_frames
from pivr.errors import InputError
from pivr.recording.result import read_result
from pivr.rig.arena import Arena
from pivr.video.film import open_film
from tests.recording.scripted import SCENE_LEVEL, ScriptedSense, crops_of, record, walk
from tests.video.clips import HEIGHT, WIDTH, level, write_clip

GREY = np.full((120, 160), 100, np.uint8)
MOMENT = Moment(
    frame_number=0,
    time_s=0.0,
    levels_percent=np.array([50.0, np.nan, np.nan, np.nan]),
    centroid_px=np.array([50.0, 40.0]),
    midline_px=np.array([(58.25, 43.0), (50.0, 40.0), (42.0, 37.5)]),
    head_is_doubtful=False,
    trail_px=np.array([(10.0, 40.0), (50.0, 40.0)]),
)


def where(picture, colour, tolerance=12):
    """The x and y of all pixels near this colour."""
    return np.argwhere(np.abs(picture.astype(int) - colour).max(axis=2) <= tolerance)[:, ::-1]


def draw_scene(moment, landscape=None):
    """Four times the size of `GREY`."""
    return Painter(Arena(160, 120, 4), 16, landscape).draw(GREY, moment)[:480, :640]


def decode(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def test_head_and_tail_are_marked_where_they_are():
    scene = draw_scene(MOMENT)
    assert (where(scene, marks.HEAD).mean(axis=0) - 1.5) / 4 == pytest.approx([58.25, 43], abs=0.1)
    assert (where(scene, marks.TAIL).mean(axis=0) - 1.5) / 4 == pytest.approx([42, 37.5], abs=0.1)


def test_a_doubtful_head_is_hollow():
    sure, doubtful = (
        draw_scene(MOMENT._replace(head_is_doubtful=doubt))[173, 234] for doubt in (False, True)
    )
    assert (tuple(sure), tuple(doubtful)) == (marks.HEAD, marks.DARK)


@pytest.mark.parametrize(("body_length_px", "magnified"), [(16, True), (150, False)])
def test_only_a_small_animal_gets_a_close_up(body_length_px, magnified):
    panel = Painter(Arena(160, 120, 4), body_length_px).draw(GREY, MOMENT)[:200, 640:]
    assert (len(where(panel, marks.HEAD)) > 50) == magnified


def test_the_landscape_tints_only_where_it_is_lit():
    scene = draw_scene(MOMENT, landscape=np.array([[0, 0, 0, 80]] * 3))
    assert scene[400, 100].tolist() == [100, 100, 100]
    assert scene[400, 620, 0] > 150


@pytest.mark.parametrize("frames_first", [False, True])
def test_a_rebuilt_frame_is_the_background_with_the_crop(tmp_path, frames_first):
    folder = record(tmp_path, [None, *walk(3)]).folder
    if frames_first:
        np.save(folder / "sm_raw.npy", np.moveaxis(np.load(folder / "sm_raw.npy"), -1, 0).copy())
    empty, third = rebuilt_frames(read_result(folder), [0, 2])
    expected = np.full((120, 160), SCENE_LEVEL)
    np.testing.assert_array_equal(empty, expected)
    expected[48:52, 16:28] = crops_of(2, (4, 12))[0]
    np.testing.assert_array_equal(third, expected)


def test_the_overlay_follows_the_animal_through_a_gap_and_to_the_edge(tmp_path):
    path_px = [None, None, (20, 50), (22, 50), None, None, (60, 80), (62, 80), (153, 117)]
    shares = []
    write_overlay(record(tmp_path, path_px).folder, tmp_path / "a.mp4", every=2, on_progress=shares.append)
    heads_px = [where(picture[:480, :640], marks.HEAD, 40) / 4 for picture in decode(tmp_path / "a.mp4")]
    assert [len(head_px) > 0 for head_px in heads_px] == [False, True, False, True, True]
    assert heads_px[3].mean(axis=0) == pytest.approx([66.4, 80.4], abs=0.5)
    assert shares == [0.2, 0.4, 0.6, 0.8, 1]


def test_the_overlay_is_drawn_on_the_matching_frames_of_the_film(tmp_path):
    folder = record(tmp_path, [(20, 10)] * 50, sense=ScriptedSense(size_px=(WIDTH, HEIGHT))).folder
    with open_film(write_clip(tmp_path / "film.mp4")) as film:
        write_overlay(folder, tmp_path / "a.mp4", film, every=20)
    levels = [picture[250:280, 400:500].mean() for picture in decode(tmp_path / "a.mp4")]
    assert levels == pytest.approx([level(0), level(20), level(40)], abs=1.4)


@pytest.mark.parametrize(
    ("size_px", "cause"), [((160, 120), "is 72x48 pixels"), ((WIDTH, HEIGHT), "no frame 60")]
)
def test_another_film_is_refused_and_leaves_no_overlay(tmp_path, size_px, cause):
    folder = record(tmp_path, [(20, 10)] * 70, sense=ScriptedSense(size_px=size_px)).folder
    with open_film(write_clip(tmp_path / "film.mp4")) as film, pytest.raises(InputError, match=cause):
        write_overlay(folder, tmp_path / "a.mp4", film, every=30)
    assert not (tmp_path / "a.mp4").exists()


def test_an_existing_film_is_left_alone(tmp_path):
    (tmp_path / "a.mp4").write_text("precious")
    with pytest.raises(InputError, match="exists already"):
        write_overlay(record(tmp_path, walk(2)).folder, tmp_path / "a.mp4")
    assert (tmp_path / "a.mp4").read_text() == "precious"
