"""Reads a result folder with pandas, as a lab's script would."""

import json

import numpy as np
import pandas as pd


def track(folder):
    (path,) = folder.rglob("*data.csv")
    return pd.read_csv(path)


def settings(folder):
    return json.loads((folder / "experiment_settings.json").read_text())


def events(folder):
    return pd.read_csv(folder / "events.csv")


def pulses(folder, channel=1):
    """The start and the length of each stretch of light."""
    log = pd.read_csv(folder / "light_changes.csv")
    is_on = log[f"Channel {channel}"] > 0
    switches_s = log["Time [s]"][is_on != is_on.shift(fill_value=False)].to_numpy()
    return switches_s[::2], switches_s[1::2] - switches_s[::2]


def from_centre_mm(table, part, width_px=640, height_px=480, px_per_mm=4.8):
    """As x + iy."""
    x, y = table[f"X-{part}"] - (width_px - 1) / 2, table[f"Y-{part}"] - (height_px - 1) / 2
    return np.array(x + 1j * y) / px_per_mm
