"""Flight, in tables whose answers are known."""

import numpy as np
import pytest

from pivr.analysis.assays import flight_orientation, wings
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.recording.result import read_result
from tests.analysis.tethered import write_map

WINGS = {"Left wing [V]": 3, "Right wing [V]": 2, "Wingbeat frequency [Hz]": 200}
# A second of 100 rows, and three that have 120 between them.
UNEVEN_S = np.append(np.arange(100) / 100, 1 + np.arange(120) / 40)


def measured(assay, out, times_s, columns, places_mm=0, **more):
    folder = write_map(out, times_s, places_mm, WINGS | columns, **more)
    return assay.measure(load_trial(read_result(folder)), DEFAULTS)


def test_orientation_goes_by_time_and_not_by_rows(tmp_path):
    columns = {
        "Stripe azimuth [deg]": np.where(UNEVEN_S < 1, 0, 90),
        "Scene pitch [deg]": np.where(UNEVEN_S < 1, -20, 10 * (UNEVEN_S - 1)),
    }
    found = measured(flight_orientation, tmp_path, UNEVEN_S, columns, events=[(0, "phase", "free")])
    expected = {
        "fixation_strength": np.hypot(1 / 4, 3 / 4),
        "stripe_in_front_percent": 25,
        "median_pitch_deg in free": 10 - 0.125,  # a row holds the value at its start
    }
    assert found.numbers == pytest.approx(expected)
    (azimuth, pitch), (both,) = found.curves, found.maps
    assert azimuth.y[azimuth.y > 0] == pytest.approx([25, 75])
    assert [*pitch.y[pitch.x == -20], both.values.max()] == pytest.approx([25, 25])


def test_time_in_flight_and_frequency_go_by_time(tmp_path):
    columns = {"Wingbeat frequency [Hz]": np.where(UNEVEN_S < 1, 180, 210)}
    numbers = measured(wings, tmp_path, UNEVEN_S, columns, np.where(UNEVEN_S < 3, 0, np.nan)).numbers
    assert numbers == pytest.approx({"flying_percent": 75, "wingbeat_frequency_hz": (180 + 2 * 210) / 3})


def test_a_pause_does_not_make_a_turning_stripe_a_steered_one(tmp_path):
    times_s = np.delete(np.arange(300) / 100, slice(100, 170))
    columns = {"Stripe azimuth [deg]": (360 * times_s + 180) % 360 - 180}
    assert measured(flight_orientation, tmp_path, times_s, columns) is None
