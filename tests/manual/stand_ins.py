"""Tiny files of our own making, in place of those that the manual's reader has."""

import math
from pathlib import Path

import numpy as np
from scipy.io import savemat

import pivr
from pivr.landscapes.g4.companions import read_companion
from pivr.landscapes.g4.generator import generate
from pivr.landscapes.g4.parameters import design_of
from pivr.panels.arena import PanelArena
from pivr.simulation.plate import SimulatedPlate
from tests.ball.fictrac_lines import line
from tests.g4.test_logs import STAMP, write_mat, write_tdms
from tests.manual.pages import labelled
from tests.panels.made import trial, write_protocol
from tests.tracking.drawn import cover, picture, rod
from tests.video.clips import write_clip

OWN_RIG = '[camera]\nkind = "sim"\n[lights]\nkind = "sim"\n'
SMALL_RIG = '[camera]\nkind = "sim"\nwidth_px = 96\nheight_px = 96\npx_per_mm = 4.8\n[lights]\nkind = "sim"\n'


def film(path, *lanes_px):
    """Of an animal that crawls along each lane."""
    path.parent.mkdir(exist_ok=True)
    frames = [picture(*(cover(rod(20 + n, lane)) for lane in lanes_px or [60])) for n in range(40)]
    write_clip(path, greys=frames)


def tubes(path):
    plate = SimulatedPlate(1, 2, "fly", seed=1)
    write_clip(path, greys=[plate.read().grey.copy() for _ in range(40)], encoder={"preset": "ultrafast"})


def plate(path):
    """96 wells of the smallest size. Only those on a diagonal hold a fish, as each result takes time."""
    wells = [picture(cover(rod(52 + n, 60)))[36:84:2, 36:84:2] for n in range(17)]
    empty = int(wells[0][0, 0])
    greys = [(empty + np.kron(np.eye(8, 12), well.astype(int) - empty)).astype(np.uint8) for well in wells]
    write_clip(path, greys=greys, encoder={"preset": "ultrafast"})


def result(path, seed=1):
    Path("small.toml").write_text(SMALL_RIG)
    settings = {"landscape": "gaussian", "group": path.name.split("_")[-1], "duration_s": 3, "seed": seed}
    pivr.run_experiment(path.parent, rig="small.toml", **settings).folder.rename(path)


def two_groups(path):
    for number, group in enumerate(["CantonS", "Or42a"] * 3):
        result(path / f"2026.03.14_09-30-{5 + number:02}_{group}", seed=number)


def first_block(page, label):
    return lambda path: path.write_text(labelled(page, label)[0], "utf-8")


def queue(path):
    """The page's table with one trial a row, for which nobody has to bring an animal."""
    path.write_text(labelled("queue.md", "csv")[0].replace(",10,new animal,30 s", ",1,,0.1 s"))
    Path("larva-gaussian.toml").write_text('duration = "0.1 s"\n[landscape]\nkind = "gaussian"\n')


def checkerboard(path):
    np.savetxt(path, (np.indices((480, 640)) // 80).sum(axis=0) % 2 * 100, "%d", ",")


def lens_matrices(path):
    np.savez(path, mtx=[[500.0, 0, 324], [0, 500, 236], [0, 0, 1]], dist=[-0.25, 0.08, 0, 0])


def protocol(path):
    write_protocol(path.parent, trial()).rename(path)


def matlab_pattern(path):
    made_with = {"pattern_type": "square grating", "motion_type": "rotation", "pattern_fov": "full-field"}
    made_with |= {"spat_freq": math.pi / 3, "step_size": math.pi / 12, "phase_shift": 0, "duty_cycle": 50}
    made_with |= {"levels": [15, 0, 2], "motion_angle": 0, "pole_coord": [0, -math.pi / 2], "arena_pitch": 0}
    made_with |= {"sa_mask": [0, 0, math.pi, 0], "aa_samples": 1, "aa_poles": 0, "back_frame": 0}
    made_with |= {"long_lat_mask": [-math.pi, math.pi, -math.pi / 2, math.pi / 2, 0], "flip_right": 0}
    stored = {"Pats": np.zeros((64, 192, 4)), "gs_val": 4, "stretch": np.ones(4), "param": made_with}
    savemat(path, {"pattern": stored})
    frames = generate(design_of(read_companion(path), PanelArena(rows=4, columns=12))).frames
    savemat(path, {"pattern": stored | {"Pats": np.moveaxis(frames, 0, 2), "stretch": np.ones(len(frames))}})


def flight_log(path):
    """In both forms, as MATLAB leaves a fly's folder."""
    write_tdms(path / STAMP, every=10)
    write_mat(path / f"G4_TDMS_Logs_{STAMP}.mat")


def raw_film(path):
    film(path)
    Path("experiment_settings.json").write_text('{"Framerate": 30}')


STAND_INS = {
    "README.md": {"larva.mp4": film},
    "analysis.md": {"results/2026.03.14_09-30-05_CantonS": result},
    "analysis-python.md": {"results": two_groups},
    "ball.md": {"fly1.dat": lambda path: path.write_text("".join(map(line, range(99))))},
    "calibration.md": {"undistort_matrices.npz": lens_matrices},
    "experiments.md": {
        "gradient.toml": first_block("experiments.md", "toml"),
        "my.py": first_block("experiments.md", "python"),
        "results/2025.03.14_10-00-00_Or42a": result,
    },
    "exports.md": {"results/2026.03.14_09-30-05_CantonS": result},
    "films.md": {"CantonS_VIDEO.h264": raw_film},
    "panel-patterns.md": {"my_protocol/my_protocol.g4p": protocol, "0001_grating_G4.mat": matlab_pattern},
    "panels.md": {"my-protocol/fly-1": flight_log},
    "python.md": {"larva.mp4": film},
    "queue.md": {"trials.csv": queue},
    "recording.md": {"pulses.csv": first_block("stimulus-files.md", "csv")},
    "retracking.md": {"larva.mp4": film, "archive/video.mp4": film},
    "several-animals.md": {
        "tubes.mp4": tubes,
        "plate.mp4": plate,
        "pair.mp4": lambda path: film(path, 30, 80),
    },
    "stimulus-files.md": {
        "640x480_checkerboard.csv": checkerboard,
        "pulses.csv": first_block("stimulus-files.md", "csv"),
    },
}
