"""Known paths, and what cameras would make of them."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from pivr.rig.devices import Frame
from pivr.tracking3d.pinhole import CalibratedCamera
from tests.video.clips import write_clip

FPS = 100.0
RETRACKED = "sample_datafile-v0.4.28.h5.retracked.h5"


def ring(count=3, size_px=(240, 180), water_index=None, k1=-0.15):
    angles = np.arange(count) * 2 * np.pi / max(count, 3) + 0.3
    return [
        CalibratedCamera.looking_at(
            f"cam{index + 1}",
            (200 * np.cos(angle), 200 * np.sin(angle), 300 + 25 * index),
            (5 * index, -10, 0),
            size_px,
            (1.2 + 0.05 * index) * size_px[0],
            k1,
            water_index,
        )
        for index, angle in enumerate(angles)
    ]


def circling(time_s):
    return np.array([[50 * np.cos(3 * time_s), 50 * np.sin(3 * time_s), 20 + 15 * np.sin(2 * time_s)]])


class DrawnCamera:
    """Dark blurs on a noisy slope of grey. `stamp` may shift a frame's time, or lose the frame with None."""

    def __init__(self, calibrated, path, frames, stamp=lambda time_s: time_s, sigma_px=1.3):
        self.width_px, self.height_px, self.fps = *calibrated.size_px, FPS
        self.calibrated, self.path, self.sigma_px = calibrated, path, sigma_px
        stamps = ((number, stamp(number / FPS)) for number in range(frames))
        self.coming = [(number, time_s) for number, time_s in stamps if time_s is not None]
        random = np.random.default_rng(len(self.coming))
        slope = np.linspace(150, 200, self.width_px)
        self.floors = (slope + random.normal(0, 1.5, (7, self.height_px, self.width_px))).astype(np.uint8)
        self.closed = False

    def wait(self, until_s):
        return not self.coming or self.coming[0][1] < until_s

    def read(self):
        if not self.coming:
            return None
        number, time_s = self.coming.pop(0)
        grey = self.floors[number % 7].copy()
        pixels = self.calibrated.project(self.path(time_s))
        for x, y in pixels[self.calibrated.shows(pixels)]:
            box = np.s_[max(0, int(y) - 7) : int(y) + 9, max(0, int(x) - 7) : int(x) + 9]
            rows, columns = np.arange(self.height_px)[box[0], None], np.arange(self.width_px)[box[1]]
            grey[box] = grey[box] * (
                1 - 0.7 * np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / (2 * self.sigma_px**2))
            )
        return Frame(number, time_s, grey)

    def close(self):
        self.closed = True


def real_paths(folder):
    """Rows of frame, object, x, y and height in mm, read without the code under test."""
    with h5py.File(folder / RETRACKED) as file:
        rows = file["kalman_estimates"][:]
    last = {(int(row["frame"]), int(row["obj_id"])): row for row in rows}
    return np.array(
        [[*key, 1e3 * it["x"], -1e3 * it["y"], 1e3 * it["z"]] for key, it in sorted(last.items())]
    )


def detections(cameras, paths, seed, noise_px=0.5, missed=0.1, false_a_frame=0.5):
    """Rows of frame, camera, x, y and area in the order of frames; and how many cameras show each truth."""
    random, frames = np.random.default_rng(seed), np.arange(paths[0, 0], paths[-1, 0] + 1)
    found, in_view = [], 0
    for index, camera in enumerate(cameras):
        pixels = camera.project(paths[:, 2:]) + random.normal(0, noise_px, (len(paths), 2))
        in_view = in_view + camera.shows(pixels)
        kept = camera.shows(pixels) & (random.random(len(paths)) >= missed)
        false_frames = np.repeat(frames, random.poisson(false_a_frame, len(frames)))
        false_px = random.uniform(0, np.subtract(camera.size_px, 1), (len(false_frames), 2))
        rows = np.vstack(
            [np.column_stack([paths[kept, 0], pixels[kept]]), np.column_stack([false_frames, false_px])]
        )
        found.append(np.insert(rows, [1, 3], [index, 9], axis=1))
    points = random.permutation(np.vstack(found))
    return points[np.argsort(points[:, 0], kind="stable")], in_view


def darting(time_s):
    """Never quite the same way twice, as an animal or a waving hand goes."""
    angles = np.multiply.outer(time_s, [[3.1, 7.3], [2.3, 8.9], [4.3, 5.9]]) + np.array(
        [[0, 1], [2, 3], [4, 5]]
    )
    return (np.sin(angles) * [[45, 12], [45, 12], [25, 8]]).sum(axis=-1)[..., None, :] + [0, 0, 30]


def points_table(cameras, places_mm, seed=0, fps=FPS, **flaws):
    """From places of shape (frames, animals, 3)."""
    frames, animals = np.indices(places_mm.shape[:2]).reshape(2, -1)
    rows, _ = detections(cameras, np.column_stack([frames, animals, places_mm.reshape(-1, 3)]), seed, **flaws)
    table = pd.DataFrame(rows[:, :4].round(2), columns=["Frame", "Camera", "X [px]", "Y [px]"])
    table.insert(1, "Time", table.Frame / fps)
    return table.assign(Frame=table.Frame.astype(int), Camera=[cameras[int(at)].name for at in table.Camera])


def save_film(path, calibrated, places_mm, fps=FPS, is_lamp=False):
    """As an array of frames or a video. Each frame shows its row of places."""
    camera = DrawnCamera(calibrated, lambda time_s: places_mm[round(time_s * FPS)], len(places_mm))
    Path(path).parent.mkdir(exist_ok=True)
    greys = [255 - frame.grey if is_lamp else frame.grey for frame in iter(camera.read, None)]
    if Path(path).suffix == ".npy":
        np.save(path, greys)
    else:
        write_clip(path, greys=greys, fps=round(fps), encoder={"preset": "ultrafast", "crf": "18"})


def named(cameras, *names):
    return [replace(camera, name=name) for camera, name in zip(cameras, names, strict=True)]
