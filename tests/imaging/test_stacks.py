"""Each page holds its own number, so a test knows which one it got."""

import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image

from pivr.errors import InputError
from pivr.formats import format_of
from pivr.imaging.fluorescence import measure_fluorescence, open_stack
from pivr.imaging.regions import Regions
from pivr.imaging.settings import Imaging
from pivr.imaging.simulated import Brain
from pivr.imaging.stack import Stack
from tests.damage import survives
from tests.imaging.microscope import SQUARE, flat, write_plain, write_scanimage

VOLUMES = {"hFastZ_enable": "true", "hStackManager_enable": "true", "hStackManager_numSlices": 2}


def imaging(stack, **settings):
    return Imaging.model_validate({"stack": stack, "align": "trigger", "regions": {"a": SQUARE}} | settings)


def pages_read(path, channel=1, **settings):
    with open_stack(imaging(path, channel=channel, **settings), path) as stack:
        return [stack.frame(number, channel).mean() for number in range(stack.count)]


def test_scanimages_channels_planes_and_signed_pixels(tmp_path):
    header = VOLUMES | {"hChannels_channelSave": "[1;3]", "hStackManager_numFramesPerVolumeWithFlyback": 3}
    path = write_scanimage(
        tmp_path / "a.tif", flat(np.arange(20) - 9), np.arange(10) / 6, pulses_s=[0.4], **header
    )
    assert pages_read(path, 3, plane=2) == [-6, 0, 6]  # the last volume is not whole
    assert pages_read(path, 1, plane=[1, 2]) == [-8, -2, 4]
    facts = format_of(path).report(path).facts
    assert (facts["frames"], facts["fps"], facts["auxiliary_pulses"]) == (3, pytest.approx(2), {"1": 1})
    for unsaid, words in (({"channel": 1}, "has 3 planes"), ({"plane": 1}, "channels are 1, 3")):
        with pytest.raises(InputError, match=words):
            open_stack(imaging(path, **unsaid), path)


def test_scanimage_3_as_in_the_paper(tmp_path):
    header = "state.acq.savingChannel1=1\rstate.acq.savingChannel2=1\rstate.acq.savingChannel3=0\r"
    header += "state.acq.numberOfChannelsSave=2\rstate.acq.frameRate=8.13802083333333\r"
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for page in flat(np.arange(12)):
            tiff.write(page, description=header, metadata=None)
    assert pages_read(tmp_path / "a.tif", 2) == [1, 3, 5, 7, 9, 11]
    with Stack([tmp_path / "a.tif"]) as stack:
        assert stack.fps == pytest.approx(8.138, abs=1e-3)


@pytest.mark.parametrize(
    "kind", [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}, {"compression": "zlib"}]
)
def test_hyperstacks(tmp_path, kind):
    pages = flat(np.arange(12).reshape(3, 2, 2)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", pages, metadata={"axes": "TZCYX"}, **kind)
    assert pages_read(tmp_path / "a.tif", 1, plane=2) == [2, 6, 10]
    assert format_of(tmp_path / "a.tif") is None  # it could as well be a film


def test_files_follow_their_numbers_and_channels_may_take_turns(tmp_path):
    for number in (10, 9):
        write_plain(tmp_path / f"fly_{number}.tif", flat(10 * number + np.arange(4)))
    assert pages_read(tmp_path / "fly_*.tif", 2, channels=2) == [91, 93, 101, 103]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        (VOLUMES | {"hFastZ_enable": "false"}, "stack of depths"),
        (VOLUMES | {"hStackManager_numFramesPerVolume": 3, "hScan2D_logAverageFactor": 2}, "averaged across"),
    ],
)
def test_what_is_no_series_of_one_plane_is_refused(tmp_path, header, words):
    with pytest.raises(InputError, match=words):
        Stack([write_scanimage(tmp_path / "a.tif", flat(np.arange(6)), np.arange(6.0), **header)])


def test_a_copy_that_was_cut_off_is_refused(tmp_path):
    path = write_scanimage(tmp_path / "a.tif", flat(np.arange(6)), np.arange(6.0))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"cut off|cannot be read"):
        pages_read(path)


def test_a_damaged_stack_is_read_or_refused(tmp_path):
    def read(path):
        with Stack([path]) as stack:
            stack.clock()
            stack.frame(0, stack.channels[0])

    def read_with(header):
        with tifffile.TiffWriter(tmp_path / "b.tif") as tiff:
            for time_s, page in enumerate(pages):
                tiff.write(page, description=header.replace(b"1.000000000", b"%d" % time_s), metadata=None)
        read(tmp_path / "b.tif")

    pages = flat(np.arange(4))
    survives(path := write_scanimage(tmp_path / "a.tif", pages, range(4)), read, 50)
    write_scanimage(
        path, pages, range(4), hFastZ_enable="true", hStackManager_enable="true", hStackManager_numSlices=2
    )
    with tifffile.TiffFile(path) as tiff:
        survives(f"{tiff.pages[0].software}\n{tiff.pages[1].description}".encode(), read_with, 30)


def test_a_mask_and_polygons_name_the_same_pixels(tmp_path):
    mask = np.zeros((6, 8), np.uint8)
    mask[1:4, 1:4] = mask[5, 6:] = 255
    Image.fromarray(mask).save(tmp_path / "patches.png")
    mask[5] //= 2
    Image.fromarray(mask).convert("RGB").save(tmp_path / "values.png")
    frame = np.arange(48, dtype=np.float32).reshape(6, 8)
    for name, means in ("patches.png", [18, 46.5, 18]), ("values.png", [46.5, 18, 18]):
        regions = Regions(imaging("a.tif", mask=tmp_path / name, names=["b", "Background"]), (6, 8), tmp_path)
        assert (regions.names, regions.means(frame, np.zeros(2)).tolist()) == (["b", "a"], means)
    assert regions.means(frame, np.array([2.0, 1.0])) == pytest.approx([np.nan, 28, 28], nan_ok=True)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"regions": {"a": [[1, 1], [20, 1], [1, 4]]}}, "lie within"),
        ({"regions": {"background": SQUARE}}, "no region but"),
        ({"regions": {"a b": SQUARE, "A_b": SQUARE}}, "like names"),
        ({"mask": "wrong.png"}, "8x6 pixels"),
        ({"mask": "black.png"}, "has 0 regions"),
        ({"mask": "text.png"}, "is not a picture"),
        ({"mask": "white.jpg"}, "as PNG or TIFF"),
    ],
)
def test_unusable_regions_are_refused(tmp_path, monkeypatch, settings, words):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (6, 8)).save("wrong.png")
    Image.new("L", (8, 6)).save("black.png")
    Image.new("L", (8, 6), 255).save("white.jpg")
    (tmp_path / "text.png").write_text("a mask")
    with pytest.raises(InputError, match=words):
        Regions(imaging("a.tif", **settings), (6, 8), tmp_path)


def test_a_stack_ten_times_longer_takes_the_same_memory(tmp_path):
    brain, peaks = Brain(64), []
    frames = np.array(list(brain.frames(brain.wander_px(4), np.zeros(4))))
    for repeats in (1, 2, 20):  # the first loads what Python loads only once
        settings = imaging(write_plain(tmp_path / "a.tif", np.tile(frames, (repeats, 1, 1))))
        tracemalloc.start()
        with open_stack(settings, tmp_path) as stack:
            measure_fluorescence(stack, Regions(settings, stack.shape, tmp_path), settings)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] <= 1.2 * peaks[1]
