import io
import math
import re
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from pivr.calibration.chessboard import draw_board, find_corners
from pivr.calibration.lens import read_lens
from pivr.cli.main import app
from pivr.errors import InputError
from pivr.rig.profile import load_profile
from tests.hardware.fake_pi import fake_pi
from tests.manual.pages import command

__all__ = ["fake_pi"]

MATRIX = np.array([[500.0, 0, 324], [0, 500, 236], [0, 0, 1]])
DISTORTION = np.array([-0.25, 0.08, 0, 0])
SQUARE_MM, HEIGHT_MM = 5.0, 104.0
TRUE_PX_PER_MM = 500 / HEIGHT_MM
PROFILE = """
camera = {kind = "picamera", rate_check_s = 0, stall_timeout_s = 60, start_timeout_s = 60, fps = 100}
channel.1.max_level = "50 %"
[lights]
kind = "pins"
backlight = {gpio = 18, polarity = "active-high"}
channel.1 = {gpio = 13, polarity = "active-low"}
"""


@pytest.fixture(autouse=True)
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIVR_HOME", str(tmp_path / "home"))
    Path("home").mkdir()
    Path("home/rig.toml").write_text(PROFILE)


def calibrate(*arguments, typed=""):
    done = CliRunner().invoke(app, ["calibrate", *arguments], input=typed, catch_exceptions=False)
    assert done.exit_code == 0
    return done.output


def photograph(x_mm=0.0, y_mm=0.0, tilt=(0.0, 0.0)):
    """A board of 8 by 6 squares under a known lens, traced ray by ray with OpenCV's own model."""
    pixels = np.indices((640, 480), np.float32).T.reshape(-1, 1, 2)
    rays = np.insert(cv2.undistortPoints(pixels, MATRIX, DISTORTION).reshape(-1, 2), 2, 1, axis=1)
    rotation, _ = cv2.Rodrigues(np.array([*tilt, 0.1]))
    on_board = np.linalg.inv(np.column_stack([*rotation.T[:2], [x_mm, y_mm, HEIGHT_MM]])) @ rays.T
    x, y = on_board[:2] / on_board[2] / SQUARE_MM
    shade = np.tanh(6 * np.sin(np.pi * x)) * np.tanh(6 * np.sin(np.pi * y))
    grey = np.where((abs(x) < 4) & (abs(y) < 3), 120 + 100 * shade, 220)
    return grey.reshape(480, 640).astype(np.uint8)


def show(pi, picture):
    np.save("film.npy", picture[None])
    pi.boot().arrange(film=str(Path("film.npy").absolute()))


def test_the_lens_and_then_the_scale_come_out_as_they_were_made(fake_pi, monkeypatch):
    Path("boards").mkdir()
    places = [(-38, -27), (38, -27), (-38, 27), (38, 27), (0, 0), (0, 25)]
    for number, place in enumerate(places):
        tilt = 0.25 * math.cos(2 * number), 0.25 * math.sin(2 * number)
        Image.fromarray(photograph(*place, tilt)).save(f"boards/{number}.png")
    Image.new("L", (640, 480), 200).save("boards/empty.png")
    said = command("calibration.md", "lens boards/").run()
    assert (said.count("corners\n"), said.count("no chessboard")) == (6, 1)

    lens = read_lens(load_profile().camera.lens, 640, 480)
    seen = np.array([[[100.0, 90.0]], [[560, 240]], [[320, 400]]])
    expected = cv2.undistortPoints(seen, MATRIX, DISTORTION, P=MATRIX)[:, 0]
    np.testing.assert_allclose([lens.undistort(*point) for point in seen[:, 0]], expected, atol=0.5)

    # The same boards, shown to the camera one by one.
    with monkeypatch.context() as patch:
        shown = (np.array(Image.open(f"boards/{number}.png")) for number in range(6))
        patch.setattr("pivr.calibration.snapshot_job.take_picture", lambda _: next(shown))
        command("calibration.md", "each Enter").run(typed="\n" * 6 + "done\n")
    taken = read_lens(load_profile().camera.lens, 640, 480)
    np.testing.assert_allclose([taken.undistort(*point) for point in seen[:, 0]], expected, atol=0.5)

    # Near the edge, where the uncorrected squares are a tenth too small.
    show(fake_pi, photograph(37, 21))
    command("calibration.md", "--square").run()
    assert load_profile().camera.px_per_mm == pytest.approx(TRUE_PX_PER_MM, rel=0.005)


def test_a_board_that_never_moves_gives_no_lens(fake_pi):
    show(fake_pi, photograph())
    with pytest.raises(InputError, match=r"The boards cover \d% of the picture"):
        calibrate("lens", typed="\n" * 5 + "done\n")
    assert load_profile().camera.lens is None


def test_a_tilted_board_gives_no_scale(fake_pi):
    show(fake_pi, photograph(tilt=(0.5, 0)))
    with pytest.raises(InputError, match="The squares differ in size"):
        calibrate("scale", "--square", "0.5cm")


def test_the_originals_matrices_are_taken_over():
    Path("old").mkdir()
    np.savez("old/undistort_matrices.npz", mtx=MATRIX, dist=DISTORTION)
    calibrate("lens", "old")
    saved = tomllib.loads(load_profile().camera.lens.read_text())
    assert (saved["version"], saved["distortion"], saved["centre_px"]) == (1, [-0.25, 0.08, 0, 0], [324, 236])


def test_two_points_give_the_scale_and_the_earlier_profile_is_kept():
    assert "160 by 120 mm" in calibrate(
        "scale", "--from", "100,100", "--to", "400,340", "--distance", "96.05"
    )
    assert load_profile().camera.px_per_mm == pytest.approx(4, abs=1e-3)
    assert [path.read_text() for path in Path("home").glob("rig.until-*")] == [PROFILE]


def test_the_power_curve_is_asked_for_within_the_rigs_limit_with_the_backlight_off(fake_pi):
    fake_pi.boot()
    readings = ["0", "1", "oops", "2", "5", "", "10", "20", "0.04 mW", "60", "80", "10 mW/cm2"]
    command("calibration.md", "calibrate power").run(typed="\n".join(readings))
    sensor_mm2 = 70.882  # 9.5 mm wide
    curve = load_profile().calibrations()[1].curve
    assert curve.percents == [0, 0.5, 1, 2.5, 5, 10, 20, 30, 40, 50]
    assert curve.powers_uw_per_mm2[-4:] == pytest.approx(
        [40 / sensor_mm2, 60 / sensor_mm2, 80 / sensor_mm2, 100], 1e-5
    )
    log = [line.split() for line in (fake_pi.root / "fake/levels").read_text().splitlines()]
    backlight, lit_percents = 0.0, []
    for pin, high_share in log:
        if pin == "GPIO18":
            backlight = float(high_share)
        elif float(high_share) < 1:
            lit_percents.append(round(100 - 100 * float(high_share), 6))
            assert backlight == 0
    assert lit_percents == [0.5, 1, 1, 2.5, 5, 5, 10, 20, 30, 40, 50]
    assert fake_pi.brightness("GPIO13", "active-low") == 0


def test_the_light_goes_off_when_the_questions_end_early(fake_pi):
    fake_pi.boot()
    with pytest.raises(InputError, match="needs a terminal"):
        calibrate("pad", "--spacing", "30", typed="\n")
    assert fake_pi.history("GPIO13", "active-low").count(0.25) == 1
    assert fake_pi.brightness("GPIO13", "active-low") == 0


def test_the_pad_map_follows_the_pictures_axes():
    Path("home/rig.toml").write_text('camera.kind = "sim"\nlights.kind = "sim"')
    typed = "".join(f"\n{reading}\n" for reading in range(1, 10))
    said = command("calibration.md", "calibrate pad").run(typed)
    assert re.findall("sensor (.*?), and", said)[2] == "40 mm right and 40 mm up"
    assert load_profile().calibrations()[1].pad.share_at(40, -40) == pytest.approx(3 / 5)


def test_a_table_is_copied_beside_the_profile():
    Path("mine.csv").write_text("Percent,Power [mW/cm2]\n50,0.1\n100,0.3\n")
    calibrate("power", "mine.csv", "--channel", "2")
    Path("mine.csv").unlink()
    assert load_profile().calibrations()[2].curve.max_uw_per_mm2 == pytest.approx(3)


def test_the_printed_board_has_squares_of_its_stated_size():
    calibrate("board", "--square", "8mm")
    pdf = Path("board.pdf").read_bytes()
    page_mm = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72 * 25.4
    page = np.array(draw_board(8).convert("L").reduce(5))
    corners_px = find_corners(page)
    side_mm = np.ptp(corners_px[..., 0]) / 8 * page_mm / page.shape[1]
    assert (sorted(corners_px.shape[:2]), side_mm) == ([6, 9], pytest.approx(8, abs=0.01))


def test_a_picture_never_replaces_an_earlier_one():
    Path("picture.png").write_text("mine")
    assert "exposure is good" in calibrate("picture", "--rig", "sim")
    assert Path("picture.png").read_text() == "mine"
    assert Image.open(io.BytesIO(Path("picture_2.png").read_bytes())).width > 640


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scale", "give --square 5mm"),
        ("scale --square 5in", "--square: 'in' is not a unit of length"),
        ("scale --from 1,1 --to 700,1 --distance 90", "outside the picture"),
        ("scale --from 1,1 --to 20,1 --distance 90", "too close"),
        ("scale --from 1 --to 200,1 --distance 90", "--from 1 is not a point"),
        ("scale --from 1,1 --to 400,1 --distance 0.09", "cannot be 0.09 mm"),
        ("power --rig sim", "cannot keep a measurement"),
        ("power", "--sensor-diameter"),
        ("power --sensor-diameter 9 --channel 3", "no channel 3"),
        ("pad lost.csv", "There is no file lost.csv"),
        ("lens home", "found in 0 pictures"),
    ],
)
def test_bad_input_leaves_the_profile_alone(fake_pi, arguments, message):
    fake_pi.boot()
    with pytest.raises(InputError, match=message):
        calibrate(*arguments.split())
    assert Path("home/rig.toml").read_text() == PROFILE
