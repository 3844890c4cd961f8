from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from pivr.calibration.chessboard import draw_board
from pivr.tracking3d.cameras import read_calibration
from pivr.tracking3d.pinhole import CalibratedCamera, nearest_to_rays
from pivr.tracking3d.points import Points
from pivr.tracking3d.views import waved_views
from tests.damage import survives
from tests.manual.pages import command
from tests.tracking3d.scenes import darting, named, points_table, ring, save_film

MARKS_MM = np.array([[-60, -60, 0], [60, -60, 0], [60, 60, 0], [-60, 60, 0], [0, 20, 70]])
MARKS = "Time,X,Y,Height\n" + "".join(f"{n + 0.5},{x},{y},{z}\n" for n, (x, y, z) in enumerate(MARKS_MM))
WAVED_FPS = 10


def waving(frames=300, marks_mm=MARKS_MM):
    """A second at each mark, and then all about."""
    about_mm = (darting(np.arange(frames) * 0.04) - [0, 0, 30]) * [1.7, 1.7, 1.5] + [0, 0, 30]
    return np.concatenate([np.repeat(marks_mm, WAVED_FPS, axis=0)[:, None], about_mm])


def errors_mm(truth, found, low_mm=(-70, -70, -10), high_mm=(70, 70, 70)):
    """Of new points that the true cameras show, and the found ones place."""
    points_mm = np.random.default_rng(5).uniform(low_mm, high_mm, (300, 3))
    rays = []
    for true, own in zip(truth, found, strict=True):
        pixels = true.project(points_mm)
        rays.append(own.ray(np.where(true.shows(pixels)[:, None], pixels, np.nan)))
    starts_mm, directions = (np.stack(part, axis=1) for part in zip(*rays, strict=True))
    is_shown = np.isfinite(directions[..., 0]).sum(axis=1) > 1
    return np.linalg.norm(nearest_to_rays(starts_mm, directions) - points_mm, axis=1)[is_shown]


@pytest.fixture
def wave(pivr):
    def wave(cameras, *more, places_mm=None, marks=MARKS, change=lambda rows: rows, seed=0):
        places_mm = waving() if places_mm is None else places_mm
        rows = points_table(cameras, places_mm, seed, WAVED_FPS, noise_px=0.3, false_a_frame=0.05)
        change(rows).to_csv("wave.csv", index=False)
        Path("marks.csv").write_text(marks)
        size = "{}x{}".format(*cameras[0].size_px)
        return pivr("calibrate", "cameras", "wave.csv", "--marks", "marks.csv", "--size", size, *more)

    return wave


@pytest.mark.parametrize(("count", "focal_px", "distance"), [(3, 400, 0.6), (4, 800, 1), (5, 2600, 3.5)])
def test_a_waved_point_gives_the_true_cameras(wave, count, focal_px, distance):
    truth = [
        CalibratedCamera.looking_at(
            it.name, distance * it.centre_mm, (5 * n, 0, 20), (640, 480), focal_px, -0.2
        )
        for n, it in enumerate(ring(count))
    ]
    status, printed = wave(truth)
    assert status == 0, printed
    found = read_calibration(Path("cameras.xml"))
    assert np.percentile(errors_mm(truth, found), 95) < 0.5
    assert [it.inner_and_axes()[0][0, 0] for it in found] == pytest.approx([focal_px] * count, rel=0.05)


def test_cameras_that_share_no_view_are_joined_through_others(wave):
    truth, is_left = ring(4, (640, 480)), waving()[:, 0, 0] < 0

    def halved(rows):
        return rows[rows.Camera != np.where(is_left[rows.Frame], "cam1", "cam3")]

    assert wave(truth, change=halved)[0] == 0
    assert np.percentile(errors_mm(truth, read_calibration(Path("cameras.xml"))), 95) < 0.5


def test_a_real_rig_that_is_calibrated_dry_places_points_under_water(wave, shared_data):
    truth = read_calibration(shared_data / "braid" / "sample_calibration_water.xml")
    marks = MARKS.replace(",70\n", ",-70\n")
    dry = [replace(it, water_index=None) for it in truth]
    assert wave(dry, "--water", places_mm=waving() * [1, 1, -1], marks=marks)[0] == 0
    errors = errors_mm(truth, read_calibration(Path("cameras.xml")), (-80, -80, -80), (80, 80, 0))
    assert np.percentile(errors, 95) < 0.5


@pytest.mark.usefixtures("pivr")
def test_films_of_a_waved_lamp_give_the_true_cameras():
    truth = named(ring(), "left", "right", "top")
    places_mm = np.concatenate([np.full((1, 1, 3), np.nan), waving(150)])
    for camera in truth:
        save_film(f"{camera.name}.mp4", camera, places_mm, WAVED_FPS, is_lamp=True)
    Path("marks.csv").write_text(MARKS)
    command("tracking-3d.md", "cameras left.mp4").run()
    assert np.percentile(errors_mm(truth, read_calibration(Path("cameras.xml"))), 95) < 0.5


def late(rows):
    shift = (rows.Camera == "cam2") * 1
    return rows.assign(Frame=rows.Frame + shift, Time=(rows.Frame + shift) / WAVED_FPS)


@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        ({"marks": MARKS.replace("60,-60", "60,-40").replace("-60,-40", "-60,-60")}, "marks.csv, line 3"),
        ({"marks": MARKS.replace("X,Y", "Y,X")}, "y must be clockwise of x"),
        ({"marks": MARKS.replace("4.5,", "9.5,")}, "line 6, column 'Time': 9.5 is no time"),
        ({"marks": MARKS.replace(",70", ",0")}, "nearly in one plane"),
        ({"change": late}, "No geometry explains"),
        ({"change": lambda rows: rows[(rows.Camera != "cam3") | (rows.Frame < 70)]}, "Camera 'cam3' saw"),
        ({"change": lambda rows: rows[rows.Camera != "cam3"]}, "For two, use a board"),
        ({"places_mm": np.concatenate([waving(0), waving()[50:] * [1, 0, 0]])}, "again"),
    ],
)
def test_a_calibration_that_cannot_be_trusted_is_refused(wave, flaw, cause):
    status, printed = wave(ring(size_px=(640, 480)), **flaw)
    assert (status, cause in printed, Path("cameras.xml").exists()) == (2, True, False), printed


def test_damaged_marks_give_our_error(tmp_path):
    def read(path):
        views = waved_views(Points("", list("abc"), rows, np.arange(50) / 10), np.full((3, 2), 99.0), path)
        assert np.isfinite(views.marks_mm).all()

    rows = np.array([(frame, 0, camera, 9, 9, 1) for frame in range(50) for camera in range(3)], float)
    (path := tmp_path / "marks.csv").write_text(MARKS, "utf-8")
    survives(path, read, 50)


def save_boards(cameras, count):
    """The page that pivr prints, with squares of 12 mm. It first lies 5 mm above the origin."""
    page = np.asarray(draw_board(12).convert("L").reduce(5))
    random = np.random.default_rng(2)
    turns = Rotation.from_rotvec(random.uniform(-1, 1, (count, 3)) * [0.35, 0.35, 0]) * Rotation.from_euler(
        "z", random.uniform(-3, 3, (count, 1))
    )
    poses = [(np.eye(3), np.array([0, 0, 5]))]
    poses += zip(
        turns.as_matrix()[1:], random.uniform([-35, -35, 0], [35, 35, 50], (count - 1, 3)), strict=True
    )
    for camera in cameras:
        Path("boards", camera.name).mkdir(parents=True)
        _, directions = camera.ray(np.indices(camera.size_px).T)
        for number, (turn, middle_mm) in enumerate(poses):
            start_mm, ways = (camera.centre_mm - middle_mm) @ turn, directions @ turn
            on_page_mm = start_mm[:2] - ways[..., :2] * start_mm[2] / ways[..., 2:] + [105, 50 + 3.5 * 12]
            where = (4 * on_page_mm - 0.5).astype(np.float32)
            grey = cv2.remap(
                cv2.GaussianBlur(page, (0, 0), 1.6), where, None, cv2.INTER_LINEAR, borderValue=255
            )
            grey = random.normal(30 + 0.7 * grey, 1.5).astype(np.uint8)
            Image.fromarray(grey).save(Path("boards", camera.name, f"{number}.bmp"))


def test_pictures_of_a_board_give_two_true_cameras(pivr):
    truth = named(ring(2, (400, 300)), "left", "right")
    save_boards(truth, 8)
    (documented := command("tracking-3d.md", "boards/")).run()
    # It takes the first board to lie at the height 0, and so finds the cameras 5 mm lower.
    found = read_calibration(Path("cameras.xml"))
    assert found[0].centre_mm == pytest.approx(truth[0].centre_mm - [0, 0, 5], abs=1.5)
    Path("cameras.xml").unlink()
    status, printed = pivr(*documented.words[1:], "--square", "1.2cm", "--height", "5")
    assert status == 0, printed
    errors = errors_mm(truth, read_calibration(Path("cameras.xml")))
    assert np.percentile(errors, 95) < 0.5
    Path("boards/right/7.bmp").unlink()
    assert "differ in their pictures: 'left' 8, 'right' 7" in pivr(*documented.words[1:])[1]
