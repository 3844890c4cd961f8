"""Every example, from rendered camera frames to the rendered display, which is read from the tracked eye."""

import re
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd
import pytest

from pivr.experiment.request import Request, read_experiment
from pivr.experiment.run import run_request
from pivr.recording.result import read_result
from pivr.rig.opened import Rig
from pivr.rig.profile import load_profile
from pivr.vision.scene import directions_at
from tests.experiment.scripted import prepare

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "free"
MANUAL = (ROOT / "docs" / "free-animals.md").read_text("utf-8")
AROUND = np.radians(np.arange(0.5, 360))


class Run:
    """Runs until the animal has been followed for a while. Keeps what `probe` then finds on the display."""

    def __init__(self, out, name, probe, followed_s=0.1, *, seed=1, phase=None, off_centre_mm=0):
        path = EXAMPLES / f"{name}.toml"
        rig = re.search(r"--rig (\S+)", path.read_text("utf-8"))[1]
        overrides = {"duration_s": 5, "seed": seed}
        if phase:
            others = {it.name for it in read_experiment(path).all_phases()}
            overrides["phase"] = [{"name": it, "duration_s": 60} for it in [phase, *sorted(others)]]
        self._probe, self._followed_s, self._off_centre_mm = probe, followed_s, off_centre_mm
        self._found_s, self._stop = np.inf, Event()
        with Rig(load_profile(rig), self._stop, realtime=False) as self._rig:
            result = run_request(out, Request(path, rig, overrides=overrides), self._stop, self._rig, [self])
        self.table = pd.read_csv(read_result(result.folder).data_path)
        self.row = self.table.iloc[-1]
        assert self.row["Trial"] == 1

    def on_reading(self, reading, levels):
        if not (pose := reading.pose):
            return
        self._found_s, self.eye = min(self._found_s, pose.time_s), complex(*pose.head_mm)
        if pose.time_s >= self._found_s + self._followed_s and abs(self.eye) > self._off_centre_mm:
            self.height_mm = pose.height_mm + self._rig.profile.display.eye_height_mm
            self.seen = self._rig.display.glance(self._probe, (*pose.head_mm, self.height_mm))
            self.frame = self._rig.display.frame()
            self._stop.set()

    def on_edge(self, time_s, levels):
        pass

    def from_eye(self, name):
        return complex(self.row[f"{name} x [mm]"], self.row[f"{name} y [mm]"]) - self.eye


def mean_direction_deg(is_there, azimuths=AROUND, of=1):
    """Of the azimuths where something is, measured from the direction `of`."""
    assert is_there.any()
    return np.angle((is_there * np.exp(1j * azimuths)).sum() / of, deg=True)


def test_each_example_has_a_test_and_a_line_in_the_manual():
    for path in EXAMPLES.glob("*.toml"):
        assert f"test_{path.stem.replace('-', '_')}" in globals()
        assert path.name in MANUAL


def test_fly_figure_of_eight(tmp_path):
    run = Run(tmp_path, "fly-figure-of-eight", directions_at(AROUND, np.radians(11)), 0.25)
    turned_deg = run.table["Cylinder turning [deg/s]"][:-1].sum() / 100
    assert abs(turned_deg) > 5
    pattern = (run.seen * np.exp(8j * AROUND)).mean()
    assert abs(pattern) == pytest.approx(1 / np.pi, rel=0.1)  # the first harmonic of a square wave
    # A bright check's middle is 11.25° from an edge.
    assert (np.angle(pattern, deg=True) / 8 - turned_deg) % 22.5 == pytest.approx(11.25, abs=2.5)


def test_fly_post(tmp_path):
    run = Run(tmp_path, "fly-post", directions_at(AROUND, np.radians([[-9], [0], [9]])), off_centre_mm=80)
    is_post = (np.abs(run.seen - 0.5) < 0.02).all(axis=0)
    assert mean_direction_deg(is_post, of=-run.eye) == pytest.approx(0, abs=2)
    assert is_post.sum() == pytest.approx(2 * np.degrees(np.arcsin(50 / abs(run.eye))), abs=4)


def test_fish_post(tmp_path):
    probe = directions_at(AROUND, np.radians(np.arange(-50, -9, 5.0))[:, None])
    run = Run(tmp_path, "fish-post", probe, seed=2, phase="virtual post", off_centre_mm=25)
    is_post = (run.seen < 0.1).all(axis=0)
    assert mean_direction_deg(is_post, of=-run.eye) == pytest.approx(0, abs=5)
    assert is_post.sum() == pytest.approx(2 * np.degrees(np.arcsin(20 / abs(run.eye))), rel=0.2)


def test_fish_figure_of_eight(tmp_path):
    probe = directions_at(AROUND, np.radians(np.arange(-60, -9, 2.0))[:, None])
    run = Run(tmp_path, "fish-figure-of-eight", probe, phase="large dots")
    covered = 1 - np.exp(-1000 * (1 - np.cos(np.radians(3.1 / 2))) / 2)
    assert run.seen.mean() == pytest.approx(covered, rel=0.25)
    assert complex(run.row["Dots x [mm/s]"], run.row["Dots y [mm/s]"]) == pytest.approx(
        10 * run.from_eye("Target"), abs=0.1
    )


def test_fish_leader(tmp_path):
    elevations = np.radians(np.arange(-45, 0, 0.5))
    run = Run(tmp_path, "fish-leader", directions_at(AROUND, elevations[:, None]))
    is_fish, to_fish = run.seen < 0.6, run.from_eye("Virtual fish")
    assert mean_direction_deg(is_fish, of=to_fish) == pytest.approx(0, abs=2)
    below = np.arctan2(-30 - run.height_mm, abs(to_fish))
    assert np.average(elevations, weights=is_fish.sum(axis=1)) == pytest.approx(below, abs=0.02)


def colour_share(run, red, green, blue):
    return (np.abs(run.frame / 2.55 - (red, green, blue)) < 2).all(axis=2).mean()


def test_fish_portals(tmp_path):
    run = Run(tmp_path, "fish-portals", directions_at(AROUND, np.radians(-20)), seed=2)
    assert run.row["In place plants"] == 1
    assert min(colour_share(run, *colour) for colour in [(100, 0, 100), (0, 100, 100), (5, 40, 10)]) > 0.01


def test_fish_swarm(tmp_path):
    run = Run(
        tmp_path, "fish-swarm", directions_at(AROUND, np.radians(np.arange(-40, -9, 0.5))[:, None]), seed=1
    )
    assert run.row["In place swarm"] == 1
    assert 0.002 < (run.seen < 0.25).mean() < 0.2
    is_portal = (np.abs(run.seen - 2 / 3) < 0.02).any(axis=0)
    for name in ("magenta", "cyan"):
        to_portal = run.from_eye(f"Portal {name}")
        is_its_way = np.cos(AROUND - np.angle(to_portal)) > 0.5
        assert mean_direction_deg(is_portal & is_its_way, of=to_portal) == pytest.approx(0, abs=2)


def test_mouse_heights(tmp_path):
    slopes = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    rays = np.column_stack([slopes, -np.ones(2000)])
    run = Run(tmp_path, "mouse-heights", rays / np.linalg.norm(rays, axis=1, keepdims=True))
    assert 180 < abs(run.eye) < 270
    towards_shallow = np.exp(-1j * np.radians(run.row["Shallow side [deg]"]))
    shallow, deep = ((run.eye + (slopes @ [1, 1j]) * (mm + 6)) * towards_shallow for mm in (200, 400))
    for hits, is_hit in ((shallow, shallow.real > 0), (deep, (shallow.real < 0) & (deep.real < 0))):
        checks = np.sign(np.sin(np.pi * hits.real / 40) * np.sin(np.pi * hits.imag / 40))
        if is_hit.sum() > 50:
            assert abs(np.corrcoef(checks[is_hit], run.seen[is_hit])[0, 1]) > 0.7


def test_the_manuals_commands_lead_to_a_report(documented_commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    for command in documented_commands:
        command.run(**{"duration": 1.5, "seed": 1} if "run" in command.words else {})
    (trial,) = pd.read_csv("analysis/trials.csv").to_dict("records")
    assert trial["free_trials"] == 1
    assert trial["portal_entries"] >= 0
    assert 0 < trial["distance_from_wall_mm"] < 169
    report = Path("analysis/report.html").read_text("utf-8")
    assert "Occupancy of a free animal" in report
    assert "Each entry is a choice" in report


@pytest.mark.parametrize("text", re.findall(r"```toml\n(.*?)```", MANUAL, re.S))
def test_the_manuals_experiments_are_sound(text):
    assert prepare(text).programme.acts
