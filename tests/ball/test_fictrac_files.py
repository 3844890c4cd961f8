import cmath
import json
import math

import numpy as np
import pandas as pd
import pytest

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.walk import follow_arcs
from pivr.formats import Hints, format_of
from pivr.hardware.ball.fictrac import path_of
from pivr.hardware.ball.fictrac_files import read_track
from tests.ball.fictrac_lines import line
from tests.damage import survives

REAL = {
    "fictrac-20220708_151811.dat": {
        "frames": 1568,
        "columns": 25,
        "first_frame": 0,
        "rotation_sums_rad": [-0.131511751, 0.082948675, 0.069705564],
        "path_length": 9.185661149,
        "end_x": 0.09965809242,
        "end_y": 0.1806894907,
        "end_heading_rad": 6.213479744,
    },
    "flyvr_v1_output.txt": {
        "frames": 931,
        "columns": 23,
        "first_frame": 1,
        "rotation_sums_rad": [0.015579054, -0.006896729, 0.002391721],
        "path_length": 3.649129635,
        "end_x": -0.006781208,
        "end_y": -0.0157746,
        "end_heading_rad": 6.280793586,
    },
}
PLAIN = "".join(map(line, range(6)))


def written(tmp_path, text, name="track.dat", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return tmp_path / name


def as_result(path, out, **hints):
    (folder,) = format_of(path).to_results(path, out, Hints(**hints))
    return pd.read_csv(next(folder.glob("*_data.csv"))), json.loads(
        (folder / "experiment_settings.json").read_text()
    )


@pytest.mark.parametrize("name", REAL)
def test_real_files_give_their_known_values(shared_data, name):
    facts = report_on(shared_data / "fictrac" / name).facts
    for key, expected in REAL[name].items():
        assert facts[key] == pytest.approx(expected, abs=1e-9), key
    assert 80 < facts["fps"] < 100


@pytest.mark.parametrize("name", REAL)
def test_our_integration_matches_their_path(shared_data, name):
    track = read_track(shared_data / "fictrac" / name)
    theirs = np.loadtxt(shared_data / "fictrac" / name, delimiter=",", usecols=(14, 15, 16))
    assert track.path[:, :2] == pytest.approx(theirs[:, :2], abs=1e-9)
    assert np.exp(1j * track.path[:, 2]) == pytest.approx(np.exp(1j * theirs[:, 2]), abs=1e-9)
    assert (np.diff(track.times_s) > 0.005).all()
    # The live loop follows true arcs, which four straight parts overshoot by turn² / 384 of each step.
    steps = np.ascontiguousarray(track.steps)
    arcs = np.array(follow_arcs(steps, 0.0, 1.0, 1.0, 1.0)[:2])
    assert math.dist(arcs, theirs[-1, :2]) < np.sum(np.hypot(*steps[:, :2].T) * steps[:, 2] ** 2 / 384) < 1e-5


@pytest.mark.parametrize("turn", [0.3, -1.5, 3.0])
def test_large_turns_against_closed_forms(turn):
    steps, step = np.tile([0.4, -0.1, turn], (25, 1)), 0.4 - 0.1j
    around = cmath.exp(25j * turn) - 1
    # 100 equal chords of one circle, and the circle itself.
    assert complex(*path_of(steps)[-1, :2]) == pytest.approx(
        step * around / (8j * math.sin(turn / 8)), abs=1e-12
    )
    assert complex(*follow_arcs(steps, 0.0, 1.0, 1.0, 1.0)[:2]) == pytest.approx(step * around / (1j * turn))


def test_the_path_goes_on_through_a_reset(tmp_path):
    text = "".join(line(frame, (0.1, 0, 0), frame % 10) for frame in range(20))
    table, _ = as_result(written(tmp_path, text), tmp_path, ball_radius_mm=4.8)
    assert table["X-Centroid"].isna().tolist() == [frame == 10 for frame in range(20)]
    assert np.diff(table["X-Centroid"].dropna()) == pytest.approx(0.48, abs=1e-5)


def test_lengths_are_in_mm_only_with_a_radius(tmp_path):
    path = written(tmp_path, "".join(line(frame, (0.02, 0.01, 0)) for frame in range(11)))
    table, settings = as_result(path, tmp_path)
    assert (settings["Length unit"], settings["Pixel per mm"]) == ("ball radii", None)
    assert not [column for column in table if "mm" in column]
    assert np.ptp(table[["X-Centroid", "Y-Centroid"]].to_numpy(), axis=0) == pytest.approx([0.2, 0.1])
    assert settings["Experiment Date and Time"] is None
    path = path.rename(tmp_path / "fictrac-20220708_151811.dat")
    table, settings = as_result(path, tmp_path, ball_radius_mm=3)
    assert settings["Experiment Date and Time"] == "2022.07.08_15-18-11"
    assert np.ptp(table["X-Centroid"]) / settings["Pixel per mm"] == pytest.approx(0.6, abs=1e-5)
    assert table.loc[5, ["Forward speed [mm/s]", "Sideways speed [mm/s]"]].tolist() == pytest.approx([6, 3])


@pytest.mark.parametrize(
    "clocks",
    [
        lambda n: {"stamp": 6e10 + 1e7 * n},
        lambda n: {"stamp": 1.5e9 + 0.01 * n, "width": 23},
        lambda n: {"width": 23},
        lambda n: {"stamp": -1, "clock_ms": (86_399_900 + 10 * n) % 86_400_000},
        lambda n: {"stamp": 10 * n or 1.7e12, "clock_ms": 5e7 + 2 * n},
        lambda n: {"stamp": 1.7e12 + 20 * (n // 2), "width": 23},
    ],
    ids=["nanoseconds", "seconds", "milliseconds", "midnight", "a film, tracked fast", "a coarse clock"],
)
def test_each_kind_of_clock(tmp_path, clocks):
    track = read_track(written(tmp_path, "".join(line(n, **clocks(n)) for n in range(41))))
    assert track.times_s == pytest.approx(np.arange(41) / 100, abs=2e-4)


def test_without_any_clock_the_rate_is_asked_for(tmp_path):
    path = written(tmp_path, "".join(line(n, stamp=0, width=23) for n in (0, 1, 3)))
    with pytest.raises(InputError, match="--fps"):
        read_track(path)
    assert read_track(path, 50).times_s == pytest.approx([0, 0.02, 0.06])


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        (PLAIN.replace("\n", "\r\n"), "track.DAT", "utf-16"),
        (PLAIN.replace(", ", ";").replace(".", ","), "track.csv", "utf-8-sig"),
        (PLAIN.strip(), "track.txt", "utf-8"),
        (PLAIN + line(6)[:50], "track.dat", "utf-8"),
        (PLAIN + line(6)[:-4], "track.dat", "utf-8"),
    ],
)
def test_as_saved_again_or_cut_off(tmp_path, text, name, encoding):
    facts = report_on(written(tmp_path, text, name, encoding)).facts
    assert (facts["frames"], facts["path_length"], facts["fps"]) == pytest.approx((6, 0.1, 100))


def test_a_landscape_of_that_width_is_not_taken_for_a_track(tmp_path):
    ramp = "".join(", ".join([str(row)] * 25) + "\n" for row in range(25))
    assert format_of(written(tmp_path, ramp, "ramp.csv")) is None


def test_a_broken_line_is_named(tmp_path):
    with pytest.raises(InputError, match="line 3"):
        read_track(written(tmp_path, line(0) + line(1) + line(2)[:40] + "\n" + line(3) + line(4)))


def test_a_config_tells_how_to_read_it_live(shared_data, tmp_path):
    text = (shared_data / "fictrac" / "sample_config.txt").read_text()
    assert report_on(written(tmp_path, text, "config.txt")).facts["settings"]["vfov"] == "45"
    report = report_on(written(tmp_path, f"{text}\nsock_port : 2000\n", "config.txt"))
    assert report.facts["sense"] == {"link": "udp", "host": "127.0.0.1", "port": 2000}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["fictrac.dat", "config.txt"])
def test_damaged_files_are_read_or_refused(tmp_path, name):
    def read(path):
        report = (known := format_of(path)) and known.report(path)
        json.dumps(report and report.facts, allow_nan=False)

    config = "vfov : 45\nc2a_r : { 1, 2, 3 }\nsock_port : 2000\nsrc_fps : 100\n"
    survives(written(tmp_path, config if name == "config.txt" else PLAIN, name), read, 50)
