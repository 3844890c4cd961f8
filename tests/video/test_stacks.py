import numpy as np
import pytest
import tifffile
from PIL import Image

from pivr.errors import InputError
from pivr.video.film import open_film
from tests.damage import survives
from tests.video.clips import picture

GREYS = np.array([picture(number) for number in range(9)])
DEEP = GREYS.astype(np.uint16) << 4
RGB = np.repeat(GREYS[..., None], 3, axis=3)


def write_with_pillow(path, compression=None):
    first, *rest = map(Image.fromarray, GREYS)
    first.save(path, save_all=True, append_images=rest, compression=compression)


def write_imagej(path, pixels=GREYS, axes="TYX", truncate=False, **metadata):
    tifffile.imwrite(path, pixels, imagej=True, truncate=truncate, metadata={"axes": axes, **metadata})


WRITERS = {
    "plain.tif": write_with_pillow,
    "lzw.tif": lambda path: write_with_pillow(path, "tiff_lzw"),
    "deflate.TIFF": lambda path: tifffile.imwrite(path, DEEP, compression="zlib", bigtiff=True),
    "big-endian.tif": lambda path: tifffile.imwrite(path, DEEP, byteorder=">"),
    "rgb.tif": lambda path: tifffile.imwrite(path, RGB),
    "imagej.tif": write_imagej,
    "imagej-unlisted.tif": lambda path: write_imagej(path, DEEP, truncate=True),
    "plain.npy": lambda path: np.save(path, GREYS),
    "deep.npy": lambda path: np.save(path, np.asfortranarray(DEEP.astype(">u2"))),
    "rgb.npy": lambda path: np.save(path, RGB),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_of_stack_gives_the_same_frames(tmp_path, name):
    WRITERS[name](tmp_path / name)
    with pytest.raises(InputError, match="--fps"):
        open_film(tmp_path / name)
    with open_film(tmp_path, fps=2) as film:
        numbers, times_s, greys = zip(*film, strict=True)
    assert (numbers, times_s, film.warnings) == (tuple(range(9)), tuple(np.arange(9) / 2), [])
    np.testing.assert_array_equal(greys, GREYS)


def test_imagejs_frame_interval_gives_the_times_and_its_playing_speed_does_not(tmp_path):
    write_imagej(tmp_path / "a.tif", finterval=2, tunit="min", fps=7)
    with open_film(tmp_path / "a.tif") as film:
        assert [frame.time_s for frame in film] == pytest.approx(120 * np.arange(9))
    write_imagej(tmp_path / "b.tif", fps=7)
    with pytest.raises(InputError, match="--fps"):
        open_film(tmp_path / "b.tif")


def test_the_settings_show_that_frames_lie_along_the_last_axis(tmp_path):
    np.save(tmp_path / "all_images.npy", np.moveaxis(GREYS, 0, 2))
    (tmp_path / "experiment_settings.json").write_text('{"Resolution": "72x48", "Framerate": 2}')
    with open_film(tmp_path) as film:
        np.testing.assert_array_equal([frame.grey for frame in film], GREYS)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept_share", [0, 0.05, 0.55])
def test_a_cut_stack_never_passes_for_whole(tmp_path, name, kept_share):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept_share)])
    with pytest.raises(InputError, match="cut off"), open_film(tmp_path, 1) as film:
        list(film)


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.tif", lambda path: write_imagej(path, np.stack([GREYS] * 2, 1), "TCYX"), "several channels"),
        ("a.tif", lambda path: tifffile.imwrite(path, np.stack([GREYS] * 2)), "several channels"),
        ("a.tif", lambda path: tifffile.imwrite(path, GREYS[0]), "is a picture"),
        ("a.tif", lambda path: tifffile.imwrite(path, GREYS / 255), "float64"),
        ("a.npy", lambda path: np.save(path, GREYS / 255), "float64"),
        ("a.npy", lambda path: np.save(path, GREYS[0]), "is no film"),
        ("a.npy", lambda path: np.save(path, GREYS.astype(object)), "plain numbers"),
        ("a.npy", lambda path: np.save(path, np.zeros((2, 8, 9000), np.uint8)), "limit is 8192"),
    ],
)
def test_what_is_no_stack_of_frames_is_refused(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(InputError, match=cause):
        open_film(tmp_path / name, 1)


def test_a_stack_whose_pages_have_no_width_is_refused(tmp_path):
    write_imagej(tmp_path / "a.tif", truncate=True)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages.first.tags["ImageWidth"].overwrite(0)
    with pytest.raises(InputError, match="damaged"):
        open_film(tmp_path / "a.tif", 1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["plain.tif", "lzw.tif", "imagej.tif", "plain.npy"])
def test_damage_gives_frames_of_one_size_or_our_error(tmp_path, name):
    def read(path):
        with open_film(path, 1) as film:
            assert {frame.grey.shape for frame in film} == {(film.height_px, film.width_px)}

    WRITERS[name](tmp_path / name)
    survives(tmp_path / name, read, 50)
