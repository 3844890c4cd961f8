import math
import subprocess
import sys
from contextlib import suppress

import av
import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError
from pivr.video.convert import convert_film
from pivr.video.film import open_film
from tests.damage import survives
from tests.video.clips import (
    FRAMES,
    HEIGHT,
    WIDTH,
    add_silence,
    number_shown,
    packet_spans,
    picture,
    spoil_packets,
    write_clip,
    write_frames,
)

INDEX_FIRST = {"movflags": "faststart"}
KINDS = {
    "clip.mp4": {"options": INDEX_FIRST},
    "clip.mov": {"options": INDEX_FIRST},
    "clip.mkv": {},
    "h264.avi": {},
    "mjpeg.avi": {"codec": "mjpeg"},
}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    kinds = KINDS | {"clip.ts": {}, "clip.h264": {}}
    return {name: write_clip(folder / name, **how) for name, how in kinds.items()}


@pytest.mark.parametrize("name", [*KINDS, "clip.ts"])
def test_every_frame_comes_in_order_with_its_time(clips, name):
    with open_film(clips[name]) as film:
        frames = list(film)
        assert film.read() is None
    assert (film.width_px, film.height_px, film.fps, film.px_per_mm) == (WIDTH, HEIGHT, 30, None)
    assert film.frame_count == (None if name == "clip.ts" else FRAMES)
    assert [frame.number for frame in frames] == [number_shown(frame.grey) for frame in frames]
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(FRAMES) / 30, abs=0.001)
    assert film.warnings == []


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv"])
def test_a_sagging_rate_keeps_its_true_times_counted_from_zero(tmp_path, name):
    times_ms = [*range(500, 1000, 25), *range(1000, 2000, 50)]
    with open_film(write_clip(tmp_path / name, times_ms=times_ms)) as film:
        assert [frame.time_s for frame in film] == pytest.approx((np.array(times_ms) - 500) / 1000)


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv"])
def test_sound_that_outlasts_the_picture_is_no_cut(tmp_path, name):
    with open_film(write_clip(tmp_path / name, sound_s=4)) as film:
        assert len(list(film)) == FRAMES


def test_a_film_trimmed_without_encoding_again_is_no_cut(clips, tmp_path):
    with av.open(str(clips["clip.mp4"])) as whole, av.open(str(tmp_path / "trimmed.mp4"), "w") as trimmed:
        stream = trimmed.add_stream_from_template(whole.streams.video[0])
        for packet in whole.demux(video=0):
            if packet.size:
                ten_frames = 10 * packet.duration
                packet.stream, packet.pts, packet.dts = (
                    stream,
                    packet.pts - ten_frames,
                    packet.dts - ten_frames,
                )
                trimmed.mux(packet)
    with open_film(tmp_path / "trimmed.mp4") as film:
        assert [(frame.number, number_shown(frame.grey)) for frame in film] == list(enumerate(range(10, 60)))
    assert film.warnings == []


def test_frames_that_the_camera_dropped_from_an_avi_are_no_cut(tmp_path):
    times_ms = [0, 100, 200, 700, 800]
    with open_film(write_clip(tmp_path / "clip.avi", codec="mjpeg", fps=10, times_ms=times_ms)) as film:
        assert [1000 * frame.time_s for frame in film] == pytest.approx(times_ms)


def test_a_given_rate_replaces_the_films(clips):
    with open_film(clips["clip.mp4"], fps=8) as film:
        assert film.fps == 8
        assert [frame.time_s for frame in film] == [number / 8 for number in range(FRAMES)]


@pytest.mark.parametrize("fps", [0, -1, math.nan, math.inf, 1e6])
def test_an_impossible_rate_is_refused(clips, fps):
    with pytest.raises(InputError, match="not a usable rate"):
        open_film(clips["clip.mp4"], fps)


def test_waiting_tells_whether_a_frame_comes_before_a_time(clips):
    with open_film(clips["clip.mp4"], fps=10) as film:
        assert not film.wait(0.0)
        assert film.wait(0.01)
        first = film.read()
        assert [film.wait(until_s) for until_s in (0.05, 0.1, 0.11)] == [False, False, True]
        assert number_shown(first.grey) == 0
        assert [frame.number for frame in film] == list(range(1, FRAMES))
        assert film.wait(0.0)


def test_luma_is_the_decoders_own_memory(clips):
    with open_film(clips["clip.mp4"]) as film:
        grey = film.read().grey
    assert not grey.flags.owndata
    assert grey.strides[0] > WIDTH


@pytest.mark.parametrize(("degrees", "white_corner"), [(90, (-1, 0)), (180, (-1, -1)), (-90, (0, -1))])
def test_a_rotation_tag_turns_the_picture_anticlockwise(tmp_path, degrees, white_corner):
    with open_film(write_clip(tmp_path / "clip.mp4", rotation=degrees)) as film:
        grey = film.read().grey
    assert grey.shape == (film.height_px, film.width_px) == (HEIGHT, WIDTH)[:: 1 if degrees == 180 else -1]
    assert grey[white_corner] == pytest.approx(235, abs=3)


@pytest.mark.parametrize(
    "pixel_format",
    [
        "gray",
        "gray10le",
        "gray16le",
        "gray16be",
        "yuv444p",
        "yuv420p10le",
        "nv12",
        "yuyv422",
        "bgr24",
        "gbrp",
    ],
)
def test_every_pixel_format_gives_the_same_grey(tmp_path, pixel_format):
    frame = av.VideoFrame.from_ndarray(picture(7), format="gray")
    frame = frame.reformat(format=pixel_format, src_color_range="JPEG", dst_color_range="JPEG")
    with open_film(write_frames(tmp_path / "clip.nut", [frame, frame])) as film:
        np.testing.assert_allclose(film.read().grey.astype(int), picture(7), atol=1)


def test_colours_are_weighted_as_the_eye_does(tmp_path):
    rgb = np.repeat(np.eye(3, dtype=np.uint8) * 255, 8, axis=0)[None].repeat(8, axis=0)
    frame = av.VideoFrame.from_ndarray(rgb, format="rgb24")
    with open_film(write_frames(tmp_path / "clip.nut", [frame, frame])) as film:
        assert film.read().grey[4, 4::8] == pytest.approx(255 * np.array([0.299, 0.587, 0.114]), abs=1)


def test_twelve_bits_stored_in_sixteen_fill_the_grey_range(tmp_path):
    deep = [picture(0).astype(np.uint16) << shift for shift in (4, 6)]
    frames = [av.VideoFrame.from_ndarray(array, format="gray16le") for array in deep]
    with open_film(write_frames(tmp_path / "clip.mkv", frames, "ffv1")) as film:
        first, brighter = film
    np.testing.assert_array_equal(first.grey, picture(0))
    assert brighter.grey[0, 0] == 255
    assert "12 of 16 bits" in film.warnings[0]


@pytest.mark.parametrize("name", ["a [1].v2.mp4", "幼虫 é %03d.mp4", "-a'b.mp4"])
def test_odd_names_are_only_names(clips, tmp_path, name):
    (tmp_path / name).write_bytes(clips["clip.mp4"].read_bytes())
    with open_film(tmp_path / name) as film:
        assert len(list(film)) == FRAMES


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("into_the_frame", [0, 0.5])
def test_a_cut_off_film_gives_its_frames_and_then_says_where_it_ends(clips, tmp_path, name, into_the_frame):
    start, size = packet_spans(clips[name])[40]
    (tmp_path / name).write_bytes(clips[name].read_bytes()[: start + int(size * into_the_frame)])
    frames = []
    with open_film(tmp_path / name) as film:

        def read_as_the_loop_does():
            while film.wait(100.0):
                frames.append(film.read())

        with pytest.raises(InputError, match="is cut off") as error:
            read_as_the_loop_does()
    assert 36 <= len(frames) <= 40
    assert [frame.number for frame in frames] == [number_shown(frame.grey) for frame in frames]
    assert f"after frame {len(frames) - 1} " in str(error.value)
    assert f"promises {FRAMES} frames" in str(error.value)


@pytest.mark.parametrize("name", ["clip.mp4", "mjpeg.avi"])
def test_a_damaged_frame_leaves_a_gap_in_numbers_and_times(clips, tmp_path, name):
    content = bytearray(clips[name].read_bytes())
    start, size = min(packet_spans(clips[name])[20:40], key=lambda span: span[1])
    content[start : start + size] = bytes([255]) * size
    (tmp_path / name).write_bytes(content)
    with open_film(tmp_path / name) as film:
        frames = list(film)
    assert (len(frames), frames[-1].number) == (FRAMES - 1, FRAMES - 1)
    assert [frame.time_s for frame in frames] == pytest.approx([frame.number / 30 for frame in frames])
    [warning] = film.warnings
    assert warning.startswith(f"1 of the 60 frames of {name} are damaged and were left out.")
    assert ("smeared" in warning) == (name == "clip.mp4")


def test_a_damaged_first_frame_shifts_no_time(clips, tmp_path):
    path = tmp_path / "clip.avi"
    path.write_bytes(clips["mjpeg.avi"].read_bytes())
    spoil_packets(path, [0])
    with open_film(path) as film:
        first = film.read()
    assert (first.number, number_shown(first.grey), first.time_s) == (1, 1, pytest.approx(1 / 30))


def test_a_frame_that_the_decoder_paints_over_is_left_out(tmp_path):
    path = write_clip(tmp_path / "clip.mp4", encoder={"g": "1", "coder": "0"})
    content = bytearray(path.read_bytes())
    start, size = packet_spans(path)[30]
    content[start + size // 2 : start + size] = bytes(size - size // 2)
    path.write_bytes(content)
    with open_film(path) as film:
        assert [frame.number for frame in film] == [*range(30), *range(31, FRAMES)]
    assert "1 of the 60 frames" in film.warnings[0]


@pytest.mark.parametrize(
    ("start_s", "end_s", "numbers"),
    [(1.1, None, range(33, 60)), (None, 0.2, range(6)), (1, 9, range(30, 60))],
)
def test_a_stretch_keeps_the_films_numbers(clips, start_s, end_s, numbers):
    with open_film(clips["clip.mp4"]) as film:
        film.keep_between(start_s, end_s)
        assert [(frame.number, number_shown(frame.grey)) for frame in film] == [(n, n) for n in numbers]
    assert film.frame_count == len(numbers)


def test_a_film_that_changes_size_stops_there(clips, tmp_path):
    small = av.VideoFrame(32, 32, "yuv420p")
    second_part = write_frames(tmp_path / "small.h264", [small, small], "libx264")
    (tmp_path / "both.h264").write_bytes(clips["clip.h264"].read_bytes() + second_part.read_bytes())
    with open_film(tmp_path / "both.h264", 30) as film, pytest.raises(InputError, match=r"frame 60 .* 32x32"):
        list(film)


def write_sound(path, _clips):
    with av.open(str(path), "w") as container:
        add_silence(container, 1)


def write_unknown_codec(path, clips):
    path.write_bytes(clips["mjpeg.avi"].read_bytes().replace(b"MJPG", b"QQQQ"))


def write_playlist(path, clips):
    (path.parent / "other.mp4").write_bytes(clips["clip.mp4"].read_bytes())
    path.write_text("ffconcat version 1.0\nfile other.mp4\n")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path, _: None, "does not exist"),
        (lambda path, _: path.touch(), "is empty"),
        (lambda path, _: path.write_text("Frame,Time\n" * 500), "is not a video"),
        (lambda path, _: path.write_bytes(write_clip(path).read_bytes()[:5000]), "is cut off"),
        (lambda path, _: Image.fromarray(picture(0)).save(path, "PNG"), "is a picture"),
        (lambda path, _: Image.fromarray(picture(0)).save(path, "JPEG"), "is a picture"),
        (lambda path, _: write_frames(path, [av.VideoFrame(8200, 2)] * 2, "libx264"), "limit is 8192"),
        (write_sound, "only sound"),
        (write_unknown_codec, "no decoder"),
        (write_playlist, "is not a video"),
    ],
)
def test_what_is_no_film_is_refused_with_its_name_and_cause(clips, tmp_path, make, cause):
    make(tmp_path / "film.mp4", clips)
    with pytest.raises(InputError, match=cause) as error:
        open_film(tmp_path / "film.mp4", fps=30)
    assert "film.mp4" in str(error.value)


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv", "h264.avi", "clip.ts", "clip.h264"])
def test_damage_gives_frames_in_order_or_our_error(clips, tmp_path, name):
    def read(path):
        seen = {False: [], True: []}
        for all_cores, frames in seen.items():
            with suppress(InputError), open_film(path, 30 if name == "clip.h264" else None) as film:
                if all_cores:
                    film.use_all_cores(least_frame_bytes=0)
                for frame in film:
                    assert frame.time_s > (frames[-1][1] if frames else -1)
                    assert frame.grey.shape == (film.height_px, film.width_px)
                    frames.append((frame.number, frame.time_s))
        # Threads now and then miss that the very last frame was painted over.
        assert seen[False] in (seen[True], seen[True][:-1])
        if name == "clip.h264":  # the one kind that is wrapped, and not decoded as above
            (tmp_path / "out.mp4").unlink(missing_ok=True)
            convert_film(path, tmp_path / "out.mp4", 30)

    (path := tmp_path / name).write_bytes(clips[name].read_bytes())
    survives(path, read, 30)


@pytest.mark.parametrize(
    ("clip", "size_px", "frames", "fps"),
    [("larva-single-b", (200, 150), 621, 30), ("fish-escape", (1024, 1024), 98, 1000)],
)
def test_real_films_are_as_their_makers_describe(shared_data, clip, size_px, frames, fps):
    with open_film(shared_data / "clips" / clip) as film:
        times_s = [frame.time_s for frame in film]
    assert (film.width_px, film.height_px) == size_px
    assert times_s == pytest.approx(np.arange(frames) / fps)


def test_reading_and_recording_load_no_slow_library():
    code = "import sys, pivr.video.film, pivr.recording.recorder, pivr.recording.result; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"pandas", "matplotlib", "scipy"}.isdisjoint(loaded)
