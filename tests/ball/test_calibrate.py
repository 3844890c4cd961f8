import math
import time

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from pivr.cli.calibrate import calibrate
from pivr.errors import InputError
from pivr.hardware.ball import measuring, packet_file
from pivr.hardware.ball.packets import encode
from pivr.rig.profile import load_profile
from tests.manual.pages import command
from tests.video.clips import write_clip


@pytest.fixture
def rig(profile, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patient = {"lost_after_s": 30, "start_timeout_s": 30}
    written = profile(kind="optic-flow", device=str(tmp_path / "port"), ball_radius_mm=1.5, **patient)
    return written.rename(tmp_path / "my-rig.toml")


def run(rig, *options):
    arguments = ["ball", "--rig", str(rig), *map(str, options)]
    return CliRunner().invoke(calibrate, arguments, catch_exceptions=False).output


def by_hand(plug_in, monkeypatch, *moves):
    """When asked to turn the ball, the user makes the next move: these counts in each of 200 packets."""
    moves, turning = iter(moves), [math.inf, 0]
    tracker = plug_in(lambda n: np.outer((n >= turning[0]) & (n < turning[0] + 200), np.ones(4) * turning[1]))

    def ask(question):
        if question.startswith("Turn it now"):
            turning[:] = tracker.sent + 400, np.array(next(moves))
            time.sleep(0.01)
            while tracker.sent < turning[0] + 600:
                time.sleep(0.01)

    monkeypatch.setattr(measuring, "ask", ask)


def test_known_turns_give_counts_and_signs(plug_in, monkeypatch, rig):
    by_hand(plug_in, monkeypatch, (0, -10, 0, -10), (0, 12, 1, -12), (-15, 0, -15, 0))
    command("ball.md", "--turns").run()
    sense = load_profile(rig).sense
    expected = -200 * 20 * 0.7071 / 10, 200 * 24 * 0.7071 / 10, -200 * 15 / 10
    assert (sense.forward_counts, sense.sideways_counts, sense.turn_counts) == pytest.approx(
        expected, rel=1e-4
    )


def test_a_turn_about_another_axis_is_not_saved(plug_in, monkeypatch, rig):
    by_hand(plug_in, monkeypatch, (9, -5, 9, -5))
    with pytest.raises(InputError, match="Another axis"):
        run(rig, "--turns", 2, "--axis", "forward")
    assert load_profile(rig).sense.forward_counts is None


def test_pictures_and_packets_are_kept_beside_the_profile(plug_in, rig):
    tracker = plug_in()
    command("ball.md", "--record").run(record=0.1)
    packets = packet_file.read_packets(next(rig.parent.glob("calibration/*.bin")))
    assert (packets.scale, len(packets.raw) > 0) == (None, True)
    tracker.pictures = bytes([0, 60]) * 900
    assert "unplug" in command("ball.md", "--pictures").run()
    picture = np.array(Image.open(next(rig.parent.glob("calibration/*.png"))))
    assert (picture[:, :360].max(), picture[:, -360:].min()) == (0, 255)


def walked_rad(times_s):
    """Forward, to the right, and turning right."""
    return (
        np.stack([np.sin(times_s * pace + pace) + 0.2 * np.sin(times_s**2 * pace) for pace in (2, 3, 4)], -1)
        * 0.3
    )


def film_of_a_ball(path, times_s, radius_px):
    """From behind, in axes forward, right and down. Its grain runs through it, and so turns with it."""
    grain = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(64, 64, 64)), 0.8)
    down, right = (np.mgrid[:64, :64] - 31.5) / radius_px
    surface = np.stack([-np.sqrt(1 - down**2 - right**2), right, down], -1).reshape(-1, 3)
    frames, turned = [], Rotation.identity()
    for forward, aside, turn in np.diff(walked_rad(times_s), axis=0, prepend=walked_rad(times_s[:1])):
        turned = Rotation.from_rotvec([-aside, forward, -turn]) * turned
        seen = ndimage.map_coordinates(grain, 31.5 + 24 * turned.inv().apply(surface).T, order=1)
        frames.append((120 + 150 * seen.reshape(64, 64)) * (1 + 0.3 * right))
    write_clip(path, greys=list(np.clip(frames, 16, 235).astype(np.uint8)), fps=60)


def test_a_film_that_began_later_gives_the_counts(rig, tmp_path):
    film_of_a_ball(tmp_path / "ball.mp4", 0.7 + np.arange(150) / 60, radius_px=60)
    forward, aside, turn = (walked_rad(np.arange(16001) / 4000) / math.pi * [-900, 800, -700]).T
    counts = np.diff(np.rint([turn, (forward + aside) * 0.5**0.5, turn, (forward - aside) * 0.5**0.5])).T
    (tmp_path / "PACKETS").write_bytes(
        packet_file.header(None, 4000) + packet_file.block(4, encode(counts, 0))
    )
    (documented := command("ball.md", "--video")).run()
    sense = load_profile(rig).sense
    measured = sense.forward_counts, sense.sideways_counts, sense.turn_counts
    assert measured == pytest.approx((-900, 800, -700), rel=0.02)

    unrelated = np.random.default_rng(2).integers(-2, 3, (16000, 4))
    (tmp_path / "PACKETS").write_bytes(
        packet_file.header(None, 4000) + packet_file.block(4, encode(unrelated, 0))
    )
    with pytest.raises(InputError, match=r"does not give the scale|same motion"):
        run(rig, *documented.words[3:])
    assert load_profile(rig).sense == sense


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "Choose one way"), (("--turns", "nan"), "Give a number"), (("--video", "a.mp4"), "--packets")],
)
def test_unclear_options_are_refused(rig, options, message):
    with pytest.raises(InputError, match=message):
        run(rig, *options)
