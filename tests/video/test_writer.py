import av
import numpy as np
import pytest

from pivr.errors import InputError, PivrError
from pivr.video.writer import FilmWriter
from tests.video.clips import picture


def write(path, pictures, fps=30, **quality):
    with FilmWriter(path, fps, **quality) as film:
        for one in pictures:
            film.write(one)


def decode(path, pixel_format):
    with av.open(str(path)) as container:
        return [(frame.time, frame.to_ndarray(format=pixel_format)) for frame in container.decode(video=0)]


@pytest.mark.parametrize("fps", [30, 29.97, 0.1, 1000])
def test_grey_of_an_odd_size_is_padded_and_keeps_its_levels_and_times(tmp_path, fps):
    pictures = [picture(number, (71, 47)) for number in range(5)]
    write(tmp_path / "a.mp4", pictures, fps, crf=0)
    times_s, greys = zip(*decode(tmp_path / "a.mp4", "gray"), strict=True)
    assert times_s == pytest.approx(np.arange(5) / fps)
    np.testing.assert_array_equal(greys, np.pad(pictures, [(0, 0), (0, 1), (0, 1)], "edge"))


def test_colours_survive(tmp_path):
    write(tmp_path / "a.mp4", [np.full((33, 33, 3), (230, 159, 0), np.uint8)])
    [(_, rgb)] = decode(tmp_path / "a.mp4", "rgb24")
    assert rgb[16, 16].tolist() == pytest.approx([230, 159, 0], abs=3)


def test_an_existing_file_is_left_alone(tmp_path):
    (tmp_path / "a.mp4").write_text("precious")
    with pytest.raises(InputError, match="exists already"):
        write(tmp_path / "a.mp4", [picture(0)])
    assert (tmp_path / "a.mp4").read_text() == "precious"


def test_a_picture_of_another_size_is_refused_and_the_film_so_far_plays(tmp_path):
    with pytest.raises(InputError, match="picture 2 is 32x32"):
        write(tmp_path / "a.mp4", [picture(0), picture(1), picture(2, (32, 32))])
    assert len(decode(tmp_path / "a.mp4", "gray")) == 2


@pytest.mark.parametrize(
    ("pictures", "quality", "cause"),
    [
        ([np.zeros((8, 8))], {}, "uint8"),
        ([np.zeros((8, 8, 4), np.uint8)], {}, "grey or RGB"),
        ([np.zeros((2, 9000), np.uint8)], {}, "limit is 8192"),
        ([], {"crf": 60}, "from 0 to 51"),
        ([], {"preset": "quick"}, "Choose from"),
    ],
)
def test_bad_requests_leave_no_file(tmp_path, pictures, quality, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / "a.mp4", pictures, **quality)
    assert list(tmp_path.iterdir()) == []


def test_ffmpegs_own_error_is_shown(tmp_path):
    film = FilmWriter(tmp_path / "a.mp4", 30)
    film.path.unlink()
    film.path.mkdir()
    with pytest.raises(PivrError, match=r"a.mp4 could not be encoded or written: \[Errno"), film:
        film.write(picture(0))
