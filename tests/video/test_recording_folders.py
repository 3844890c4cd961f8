"""Folders of images, and the original's recordings with their side files."""

import json

import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError
from pivr.video.film import open_film
from tests.damage import survives
from tests.video.clips import FRAMES, number_shown, picture, write_clip

SETTINGS = {"Framerate": 10, "Pixel per mm": 5.35, "Resolution": "72x48"}
TABLE_NAME = "2019.01.11_14-00-05_data.csv"
UNEVEN_S = np.round(np.arange(FRAMES) / 10 + np.arange(FRAMES) % 2 * 0.013, 3)


@pytest.fixture(scope="module")
def raw_stream(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("raw") / "clip.h264").read_bytes()


@pytest.fixture
def recording(tmp_path, raw_stream):
    (tmp_path / "CantonS_VIDEO.h264").write_bytes(raw_stream)
    write_settings(tmp_path)
    return tmp_path


def write_settings(folder, name="experiment_settings.json", **changes):
    (folder / name).write_text(json.dumps(SETTINGS | changes))


def write_times(folder, times, header="Time"):
    rows = "".join(f"{number},{time},0,0,0,0\n" for number, time in enumerate(times))
    (folder / TABLE_NAME).write_text(f"Frame,{header},Channel 1,Channel 2,Channel 3,Channel 4\n{rows}")


def write_pictures(folder, numbers, name="frame{}.png"):
    for number in numbers:
        Image.fromarray(picture(number)).save(folder / name.format(number))


def times_of(path, fps=None):
    with open_film(path, fps) as film:
        return [frame.time_s for frame in film]


def test_a_raw_stream_alone_asks_for_its_rate(recording):
    (recording / "experiment_settings.json").unlink()
    with pytest.raises(InputError, match=r"CantonS_VIDEO.h264 does not say how fast.*--fps"):
        open_film(recording)
    assert times_of(recording, 50) == pytest.approx(np.arange(FRAMES) / 50)


def test_without_a_table_the_settings_give_the_rate(recording):
    assert times_of(recording / "CantonS_VIDEO.h264") == pytest.approx(np.arange(FRAMES) / 10)


@pytest.mark.parametrize(
    ("header", "per_s"), [("Time", 1), ("time [s]", 1), ("Time (ms)", 1000), ("timestamp_us", 10**6)]
)
def test_the_tables_times_are_the_truth(recording, header, per_s):
    write_times(recording, [*((UNEVEN_S + 7) * per_s), 0, 0], header)
    (recording / "filtered_data.csv").write_text("Frame,Time\n0,0\n1,5\n")
    with open_film(recording) as film:
        assert [frame.time_s for frame in film] == pytest.approx(UNEVEN_S)
    assert (film.frame_count, film.px_per_mm, film.warnings) == (FRAMES, 5.35, [])


def test_frames_past_the_table_go_on_at_the_stated_rate(recording):
    write_times(recording, UNEVEN_S[:-2])
    with open_film(recording) as film:
        assert [frame.time_s for frame in film][-3:] == pytest.approx([5.713, 5.813, 5.913])
    assert "has 60 frames, but its table of times lists 58" in film.warnings[0]


@pytest.mark.parametrize(
    ("times", "header", "cause"),
    [
        (np.arange(200) / 10, "Time", "cut off: it ends after frame 59"),
        (UNEVEN_S * 1000, "Time", "cannot be seconds"),
        (UNEVEN_S, "Time [fortnights]", "unit of column"),
        ([0, 0.1, 0.3, 0.2], "Time", "line 5: this row does not follow"),
        ([0, 0.1, "soon", 0.3], "Time", "line 4"),
        (UNEVEN_S, "Clock", "no column 'Time'"),
    ],
)
def test_a_table_that_cannot_be_the_films_is_refused(recording, times, header, cause):
    write_times(recording, times, header)
    with pytest.raises(InputError, match=cause):
        times_of(recording)
    assert len(times_of(recording, 10)) == FRAMES


def test_a_corrected_scale_wins(recording):
    write_settings(recording, "experiment_settings_updated.json", **{"Pixel per mm": 6})
    with open_film(recording) as film:
        assert film.px_per_mm == 6


@pytest.mark.parametrize("scale", ["5,35", -1, [5], True, float("nan")])
def test_an_unclear_scale_is_refused(recording, scale):
    write_settings(recording, **{"Pixel per mm": scale})
    with pytest.raises(InputError, match="'Pixel per mm' is"):
        open_film(recording)


def test_the_scale_of_a_film_of_another_size_is_not_used(recording):
    write_settings(recording, Resolution="1296x972")
    with open_film(recording, 10) as film:
        assert film.px_per_mm is None
    assert "1296x972" in film.warnings[0]


def test_a_stream_wrapped_at_the_wrong_rate_is_pointed_out(recording):
    with open_film(write_clip(recording / "converted.mp4", fps=25)) as film:
        assert film.fps == 25
    assert "give --fps 10" in film.warnings[0]
    with open_film(recording) as film:
        assert film.fps == 10


@pytest.mark.parametrize("name", ["experiment_settings.json", TABLE_NAME])
def test_damaged_side_files_give_rising_times_or_our_error(tmp_path, name):
    def read(_path):
        assert (np.diff(times_of(tmp_path)) > 0).all()

    write_pictures(tmp_path, range(3))
    write_settings(tmp_path)
    write_times(tmp_path, UNEVEN_S[:3])
    survives(tmp_path / name, read, 50)


@pytest.mark.parametrize("name", ["frame{}.png", "Larva 2_{}.JPG", "{}.tiff", "t{}_cam1.bmp"])
def test_pictures_come_in_natural_order(tmp_path, name):
    write_pictures(tmp_path, range(12), name)
    write_pictures(tmp_path, [40], "Background.jpg")
    (tmp_path / f"._{name.format(3)}").write_text("left by a Mac")
    write_settings(tmp_path, Framerate=0.1)
    with open_film(tmp_path) as film:
        frames = [(frame.number, frame.time_s, number_shown(frame.grey)) for frame in film]
    assert frames == [(number, pytest.approx(10 * number), number) for number in range(12)]


def test_a_missing_picture_shifts_no_time(tmp_path):
    write_pictures(tmp_path, [1, 2, 3, 5, 6, 7])
    with open_film(tmp_path, 1) as film:
        assert [frame.time_s for frame in film] == [0, 1, 2, 4, 5, 6]
    assert "1 of the pictures" in film.warnings[0]


def test_a_damaged_picture_is_a_gap(tmp_path):
    write_pictures(tmp_path, range(5))
    (tmp_path / "frame2.png").write_text("spoilt")
    with open_film(tmp_path, 1) as film:
        assert [(frame.time_s, number_shown(frame.grey)) for frame in film] == [
            (0, 0),
            (1, 1),
            (3, 3),
            (4, 4),
        ]
    assert "1 of the 5 frames" in film.warnings[0]
    assert "frame2.png" in film.warnings[0]


def test_deep_and_coloured_pictures_become_grey(tmp_path):
    Image.fromarray(picture(0).astype(np.uint16) << 8).save(tmp_path / "0.png")
    Image.fromarray(picture(0)).convert("RGB").save(tmp_path / "1.png")
    with open_film(tmp_path, 1) as film:
        np.testing.assert_array_equal([frame.grey for frame in film], [picture(0)] * 2)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: Image.new("L", (10, 20)).save(path), "frame2.png is 10x20 pixels"),
        (lambda path: path.write_bytes(path.read_bytes()[:200]), "frame2.png is damaged"),
        (lambda path: path.unlink(), "frame2.png is damaged"),
    ],
)
def test_a_bad_last_picture_is_named_after_the_good_ones(tmp_path, spoil, cause):
    write_pictures(tmp_path, range(3))
    with open_film(tmp_path, 1) as film:
        spoil(tmp_path / "frame2.png")
        assert [film.read().number, film.read().number] == [0, 1]
        with pytest.raises(InputError, match=cause):
            film.read()


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([], "no video and no pictures"),
        (["a.png"], "a single picture"),
        (["a.mp4", "b.avi"], "holds 2 videos"),
        (["1.png", "1.jpg", "2.png", "2.jpg"], "same number"),
        (["left1.png", "left2.png", "right1.png", "right2.png"], "more than one series"),
    ],
)
def test_a_folder_that_is_not_one_film_is_refused(tmp_path, names, cause):
    for name in names:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=cause):
        open_film(tmp_path, 1)
