"""Simulated projectors and cameras, whose optics are written out here."""

import numpy as np
import pytest
import tomli_w
from PIL import Image
from scipy.ndimage import gaussian_filter

from pivr.hardware.screens.fitting import Pairs, fit_pixels
from pivr.hardware.screens.gray_codes import patterns
from pivr.hardware.screens.pair_tables import read_pairs
from pivr.hardware.screens.surfaces import Flat, Sphere
from pivr.rig.profile import load_profile
from pivr.tracking3d.cameras import CalibratedCamera, write_calibration
from pivr.vision.scene import Eye, Look, Scene
from tests.damage import survives
from tests.manual.pages import command
from tests.rendering.oracle import cone, copies
from tests.screens.rigs import drawn, towards

RADIUS, HEIGHT = 500, 1000
SIZE = (400, 300)
WHITE = Look(Scene())


class Pinhole:
    def __init__(self, place, target, focal, size=SIZE, bend=0.0, shift=0.0):
        self.place, self.focal, self.size, self.bend = np.array(place, float), focal, size, bend
        self.middle = (np.array(size) - 1) / 2 + (0, shift)
        ahead = np.subtract(target, place) / np.linalg.norm(np.subtract(target, place))
        right = np.cross((0, 0, 1), ahead) / np.hypot(*ahead[:2])
        self.axes = np.array([right, np.cross(right, ahead), ahead])

    def rays(self, pixels):
        flat = (pixels - self.middle) / self.focal
        flat = flat * (1 + self.bend * (flat**2).sum(axis=-1, keepdims=True))
        return np.concatenate([flat, np.ones_like(flat[..., :1])], axis=-1) @ self.axes

    def pixels(self, points):
        own = (points - self.place) @ self.axes.T
        flat = bent = np.clip(own[..., :2] / np.where(own[..., 2:] > 0, own[..., 2:], np.nan), -2, 2)
        for _ in range(8):
            flat = bent / (1 + self.bend * (flat**2).sum(axis=-1, keepdims=True))
        return self.middle + self.focal * flat

    @property
    def grid(self):
        return np.dstack(np.meshgrid(*map(np.arange, self.size))).astype(float)


def on_wall(start, rays, side, beyond=0):
    """Side -1 is the wall's outside, and 1 its inside."""
    a, b, c = (
        (rays[..., :2] ** 2).sum(axis=-1),
        (rays[..., :2] * start[:2]).sum(axis=-1),
        start[:2] @ start[:2] - RADIUS**2,
    )
    with np.errstate(invalid="ignore"):
        points = start + ((-b + side * np.sqrt(b * b - a * c)) / a)[..., None] * rays
    return np.where(np.abs(points[..., 2:] - HEIGHT / 2) <= HEIGHT / 2 + beyond, points, np.nan)


PROJECTORS = [
    Pinhole((*(3000 * towards(azimuth)[:2]), 300), (0, 0, 330), 660, bend=0.15, shift=40)
    for azimuth in (3, 118, 243)
]
LANDINGS = [on_wall(it.place, it.rays(it.grid), -1) for it in PROJECTORS]


def rig_in(folder, count=3):
    screen = {"shape": "cylinder", "radius_mm": RADIUS, "height_mm": HEIGHT, "size_px": SIZE}
    display = {"kind": "screens-sim", "screen": [screen] * count}
    (folder / "rig.toml").write_text(
        tomli_w.dumps({"sense": {"kind": "ball-sim"}, "lights": {"kind": "sim"}, "display": display})
    )
    return folder / "rig.toml"


def measured(count=3):
    """30 crosses on each screen, with a ruler that is good to 1 mm."""
    random, rows = np.random.default_rng(0), ["Screen;Column;Row;x [cm];y [cm];Height [cm]"]
    for screen, landings in enumerate(LANDINGS[:count], 1):
        for row, column in random.choice(np.argwhere(np.isfinite(landings[..., 0])), 30):
            point_cm = (landings[row, column] + random.normal(0, 1, 3)) / 10
            rows.append(";".join(map(str, (screen, column, row, *point_cm.round(2)))).replace(".", ","))
    return [*rows, "1;0;0;;;"]


def angles_deg(one, other):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), (one * other).sum(axis=-1)))


def errors_deg(display):
    """Between where a pixel is taken to land and where it does, from the worst place for the eye."""
    eyes = [
        (0, 0, 500),
        *(
            radius * towards(azimuth) + (0, 0, height)
            for radius in (350,)
            for azimuth in range(0, 360, 30)
            for height in (100, 500, 900)
        ),
    ]
    believed, true = (
        np.array([lit.points_mm for lit in display.screens]),
        np.array([on_wall(it.place, it.rays(it.grid), -1, beyond=99) for it in PROJECTORS]),
    )
    is_used = np.array([lit.weights for lit in display.screens]) > 0
    is_used &= np.random.default_rng(0).random(is_used.shape) < 0.1
    return np.max([angles_deg(believed[is_used] - eye, true[is_used] - eye) for eye in eyes], axis=0)


@pytest.fixture(scope="module")
def from_codes(tmp_path_factory):
    """Three cameras above the arena watch the opposite wall, with blur, noise and stray light."""
    folder, random, cameras = tmp_path_factory.mktemp("codes"), np.random.default_rng(1), []
    codes = [list(patterns(SIZE))] * 3
    for azimuth in 0, 120, 240:
        place, target = (*(-350 * towards(azimuth)[:2]), 1100), (*(500 * towards(azimuth)[:2]), 450)
        cameras.append(CalibratedCamera.looking_at(f"at {azimuth}", place, target, (200, 150), 138))
        optics = Pinhole(place, target, 138, (200, 150))
        wall = on_wall(optics.place, optics.rays(optics.grid), 1)
        (pictures := folder / "pictures" / cameras[-1].name).mkdir(parents=True)
        for screen, projector in enumerate(PROJECTORS):
            pixels = np.rint(projector.pixels(wall))
            is_lit = ((pixels >= 0) & (pixels < SIZE)).all(axis=-1) & (
                ((projector.place - wall) * wall)[..., :2].sum(axis=-1) > 0
            )
            columns, rows = pixels[is_lit].astype(int).T
            for number, code in enumerate(codes[screen]):
                light = np.zeros(is_lit.shape)
                light[is_lit] = 0.6 * code[rows, columns]
                seen = (
                    gaussian_filter(light, 0.5) + 20 + 0.3 * light.mean() + random.normal(0, 2, light.shape)
                )
                Image.fromarray(seen.astype(np.uint8)).save(
                    pictures / f"{40 * screen + number - 2 * screen}.bmp"
                )
    write_calibration(folder / "cameras.xml", cameras)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("PIVR_HOME", str(rig_in(folder).parent))
        command("screens.md", "display pictures").run()
    return folder, load_profile(folder / "rig.toml").display.open()


def test_gray_codes_place_every_pixel_within_half_a_degree(from_codes):
    assert errors_deg(from_codes[1]).max() < 0.5


def test_measured_points_place_most_pixels_within_half_a_degree(pivr, rig_home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig = rig_in(rig_home)
    (tmp_path / "points.csv").write_text("\n".join(measured()))
    assert "Screen 3: 30 measured points" in pivr("check", tmp_path / "points.csv")
    assert "Screen 3: a pinhole" in command("screens.md", "display points.csv").run()
    assert np.median(errors_deg(load_profile(rig).display.open())) < 0.5


def test_a_virtual_point_is_seen_in_its_true_direction(from_codes):
    display, random = from_codes[1], np.random.default_rng(2)
    for azimuth in range(0, 360, 60):
        eye = np.array([*(350 * towards(random.uniform(0, 360))[:2]), random.uniform(100, 900)])
        ray = np.array([*(RADIUS * towards(azimuth)[:2]), random.uniform(300, 700)]) - eye
        spot = copies(cone(1, 1, 16), (*(eye + 3 * ray - (0, 0, 25)), 0, 75), grey=1.0)
        look = Look(Scene((spot,), sky=(0, 0, 0)), Eye(tuple(eye), on_rig_mm=tuple(eye)))
        light = np.stack(np.hsplit(drawn(display, look)[..., 0], 3))
        assert angles_deg(np.average(np.array(LANDINGS)[light > 0], 0, light[light > 0]) - eye, ray) < 0.5


def test_overlapping_projectors_add_up_to_an_even_light(from_codes):
    display = from_codes[1]
    shares = drawn(display, WHITE)[150, :, 0]
    assert ((shares > 60) & (shares < 200)).sum() >= 6
    assert display.glance(towards(np.arange(0, 360, 0.5)), (0, 0, 500)).min() > 0.85


def test_pictures_that_are_too_few_or_of_another_size_are_refused(pivr, from_codes, tmp_path):
    (pictures := tmp_path / "pictures" / "at 0").mkdir(parents=True)
    arguments = [
        "calibrate",
        "display",
        pictures.parent,
        "--calibration",
        from_codes[0] / "cameras.xml",
        "--rig",
        rig_in(tmp_path, 1),
    ]
    for size, count, message in (
        ((80, 60), 2, "calibrated at 200x150"),
        ((200, 150), 37, "37 pictures, and there are 38"),
        ((200, 150), 38, "read only 0 pixels"),
        ((200, 150), 39, "39 pictures"),
    ):
        for number in range(count):
            Image.new("L", size).save(pictures / f"{number}.bmp")
        assert message in pivr(*arguments, status=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:6], "has 5 points. Measure at least 7"),
        (lambda rows: [*rows, "1;200;100;40;30;90"], "most at column 200, row 100"),
        (lambda rows: [*rows, "2;200;100;4;3;9"], "no screen of this rig"),
        (lambda rows: [*rows, "1;900;100;4;3;9"], "outside the picture"),
        (lambda rows: [*rows, "1;200;100;4;;9"], "Fill in all three"),
        (lambda rows: [rows[0].replace("cm", "mm"), *rows[1:]], "not where the projector's rays first meet"),
        (
            lambda rows: [rows[0], *(row.rpartition(";")[0] + ";50" for row in rows[1:-1])],
            "nearly in one plane",
        ),
    ],
)
def test_bad_points_are_refused_and_the_profile_is_left(pivr, tmp_path, change, message):
    (tmp_path / "points.csv").write_text("\n".join(change(measured(1))))
    before = (rig := rig_in(tmp_path, 1)).read_text()
    assert message in pivr("calibrate", "display", tmp_path / "points.csv", "--rig", rig, status=2)
    assert rig.read_text() == before


def test_a_table_lit_askew_through_a_flat_mirror_needs_five_points():
    projector = Pinhole((-300, 100, 800), (0, 0, 0), 300, (80, 60))
    rays = projector.rays(projector.grid[:, ::-1])
    landings = projector.place - 800 * rays / rays[..., 2:]
    columns, rows = np.array([(5, 5), (70, 8), (75, 50), (3, 55), (40, 30)]).T
    table = Flat(np.array([-500.0, 500, 0]), np.array([1000.0, 0, 0]), np.array([0, -1000.0, 0]))
    fit = fit_pixels(Pairs(np.column_stack([columns, rows]), landings[rows, columns], ""), table, (80, 60))
    assert table.point_at(fit.uv) == pytest.approx(landings, abs=0.01)


def test_a_dome_lit_by_a_curved_mirror_is_followed_point_by_point():
    pixels = np.dstack(np.meshgrid(np.arange(200.0), np.arange(150.0)))
    across, down = np.moveaxis(pixels, -1, 0)
    landings = 300 * towards(1.3 * across + 12 * np.sin(down / 40), 60 - 0.6 * down + 8 * np.cos(across / 30))
    noisy = landings + np.random.default_rng(0).normal(0, 1, landings.shape)
    noisy[::9, ::11] *= -1
    is_seen = np.hypot(across - 100, down - 75) > 30
    dome = Sphere(np.zeros(3), 300)
    fit = fit_pixels(Pairs(pixels[is_seen], noisy[is_seen], ""), dome, (200, 150))
    assert np.nanmax(angles_deg(dome.point_at(fit.uv), landings)) < 0.5
    assert np.isfinite(fit.uv[is_seen]).mean() > 0.9
    assert np.isnan(fit.uv[60:90, 85:115]).all()


def test_a_damaged_table_gives_our_error_or_none(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        "Screen;Column;Row;x;y;Height\n1;5;5;1,5;2;3\n2;9;9;4;5;6\n1;7;7;;;\n"
    )
    survives(path, lambda path: read_pairs(path, [SIZE, SIZE]), 50)
