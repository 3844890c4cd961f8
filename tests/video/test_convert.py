import av
import cv2
import numpy as np
import pytest

from pivr.errors import InputError
from pivr.video.convert import convert_film
from tests.video.clips import FRAMES, number_shown, write_clip

UNEVEN_S = np.round(np.arange(FRAMES) / 10 + np.arange(FRAMES) % 2 * 0.013, 3)


def decoded(path):
    with av.open(str(path)) as container:
        return [(frame.time, frame.to_ndarray()[: frame.height]) for frame in container.decode(video=0)]


@pytest.mark.parametrize("b_frames", ["0", "3"])
def test_a_raw_stream_is_wrapped_bit_for_bit_with_the_times_of_its_table(tmp_path, b_frames):
    raw = write_clip(tmp_path / "a_VIDEO.h264", encoder={"bf": b_frames, "b_strategy": "0"})
    (tmp_path / "a_data.csv").write_text("Time\n" + "".join(f"{time_s}\n" for time_s in UNEVEN_S))
    converted = convert_film(tmp_path, tmp_path / "new" / "a.mp4")
    times_s, greys = zip(*decoded(tmp_path / "new" / "a.mp4"), strict=True)
    assert (converted.frame_count, converted.encoded_again) == (FRAMES, False)
    assert times_s == pytest.approx(UNEVEN_S, abs=1e-6)
    np.testing.assert_array_equal(greys, [grey for _, grey in decoded(raw)])


def test_another_film_is_encoded_with_the_rate_given(tmp_path):
    convert_film(write_clip(tmp_path / "a.avi", codec="mjpeg"), tmp_path / "a.mp4", fps=8)
    frames = [(time_s, number_shown(grey)) for time_s, grey in decoded(tmp_path / "a.mp4")]
    assert frames == [(number / 8, number) for number in range(FRAMES)]


def test_a_lens_straightens_as_opencv_does(tmp_path):
    matrix, distortion = np.array([[120, 0, 80], [0, 120, 60], [0, 0, 1.0]]), np.array([-0.25, 0, 0, 0, 0])
    np.savez(tmp_path / "lens.npz", mtx=matrix, dist=distortion)
    rows, columns = np.mgrid[:120, :160]
    grey = (128 + 90 * np.sin(rows / 4) * np.sin(columns / 4)).astype(np.uint8)
    raw = write_clip(tmp_path / "a.h264", greys=[grey] * 3)
    convert_film(raw, tmp_path / "a.mp4", 30, tmp_path / "lens.npz")
    expected = cv2.undistort(grey, matrix, distortion).astype(int)
    assert abs(decoded(tmp_path / "a.mp4")[1][1] - expected).mean() < 2 < abs(grey - expected).mean() / 5


@pytest.mark.parametrize(
    ("target", "fps", "cause"),
    [("new.mp4", None, "--fps"), ("old.mp4", 30, "exists already"), ("new.avi", 30, "must end in .mp4")],
)
def test_a_refusal_leaves_the_folder_as_it_was(tmp_path, target, fps, cause):
    raw = write_clip(tmp_path / "a.h264")
    (tmp_path / "old.mp4").write_text("mine")
    with pytest.raises(InputError, match=cause):
        convert_film(raw, tmp_path / target, fps)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h264", "old.mp4"]
    assert (tmp_path / "old.mp4").read_text() == "mine"
