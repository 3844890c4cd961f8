"""Tracks whose measures are known in closed form, and folders as the original PiVR writes them."""

import json

import numpy as np
import pandas as pd

SIZE_PX = (160, 120)
PX_PER_MM = 2.0
PARTS = ("Centroid", "Head", "Tail", "Midpoint")


def clock(kind, duration_s=60.0, fps=30):
    """Uneven frames come up to 40 % of a period early or late."""
    frames = np.arange(round(duration_s * fps), dtype=float)
    if "uneven" in kind:
        frames[1:] += np.random.default_rng(1).uniform(-0.4, 0.4, len(frames) - 1)
    return frames / fps


def track_of(times_s, places, heading=1, bend=1, lost=None, **columns):
    """Places and directions are complex numbers. The body is 4 mm long, and `bend` turns its front half."""
    places = places + 0j * times_s
    parts = {
        "centroid": places,
        "midpoint": places,
        "head": places + 2 * heading * bend,
        "tail": places - 2 * heading,
    }
    table = pd.DataFrame({"time_s": times_s, **columns})
    for part, points in parts.items():
        table[f"{part}_x_mm"], table[f"{part}_y_mm"] = points.real, points.imag
    if lost is not None:
        table.loc[lost, table.filter(like="_mm").columns] = np.nan
    return table


def in_px(places_mm):
    return places_mm * PX_PER_MM + complex(*(np.array(SIZE_PX) - 1) / 2)


def picture(shape_of_mm):
    """A landscape's percent at each pixel, from a function of complex millimetres."""
    rows, columns = np.indices(SIZE_PX[::-1])
    return shape_of_mm((columns + 1j * rows - in_px(0)) / PX_PER_MM)


def gaussian(centre_mm=0):
    return picture(lambda places: 100 * np.exp(-(abs(places - centre_mm) ** 2) / 200))


def light_at(landscape, places_px):
    return landscape[np.floor(places_px.imag + 0.5).astype(int), np.floor(places_px.real + 0.5).astype(int)]


def circle(duration_s=30.0, fps=10, radius_mm=10.0, speed_mm_per_s=1.0, centre_mm=0):
    """Times, places and headings."""
    times_s = np.arange(round(duration_s * fps)) / fps
    outward = np.exp(1j * times_s * speed_mm_per_s / radius_mm)
    return times_s, centre_mm + radius_mm * outward, 1j * outward


def write_original(
    folder,
    times_s,
    places_mm,
    heading,
    *,
    swapped=False,
    landscape=None,
    name="160x120_light.csv",
    settings=None,
):
    """Its light is read at what it takes for the head."""
    folder.mkdir(parents=True)
    forward = np.where(swapped, -2, 2) * heading
    points_px = [in_px(places_mm + offset) for offset in (0, forward, -forward, 0)]
    table = pd.DataFrame({"Frame": np.arange(len(times_s)), "Time": times_s})
    for part, points in zip(PARTS, points_px, strict=True):
        table[f"X-{part}"], table[f"Y-{part}"] = points.real, points.imag
    table["stimulation"] = 0.0 if landscape is None else light_at(landscape, points_px[1])
    table.to_csv(folder / "2019.01.11_14-00-05_data.csv", index=False)
    if landscape is not None:
        np.savetxt(folder / name, landscape, "%.6g", ",")
    stated = {
        "Framerate": round(1 / (times_s[1] - times_s[0])),
        "Pixel per mm": PX_PER_MM,
        "Resolution": "160x120",
        "Recording time": round(times_s[-1]),
        "Exp. Group": "old",
        "Experiment Date and Time": folder.name,
        "Model Organism": "3rd Instar D. melanogaster",
        "Virtual Reality arena name": "None" if landscape is None else f"/home/pi/VR_arenas/{name}",
    }
    (folder / "experiment_settings.json").write_text(json.dumps(stated | (settings or {})))
    return folder


def edit_table(folder, change):
    [path] = folder.glob("*data.csv")
    table = pd.read_csv(path)
    change(table)
    table.to_csv(path, index=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
