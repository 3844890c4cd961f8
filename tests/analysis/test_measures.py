import numpy as np
import pandas as pd
import pytest

from pivr.analysis import bouts, filters, gait, measures
from pivr.errors import InputError
from tests.analysis.paths import clock, track_of


@pytest.fixture(params=["even", "uneven", "gaps", "uneven with gaps"])
def frames(request):
    """A minute's times, and the frames without an animal: from 20 s to 22 s, if any."""
    times_s = clock(request.param)
    return times_s, (times_s >= 20) & (times_s < 22) & ("gaps" in request.param)


def tracked_min(lost):
    return (58 if lost.any() else 60) / 60


@pytest.mark.parametrize("trailing", [False, True])
@pytest.mark.parametrize("part", ["centroid", "head", "tail"])
def test_a_steady_speed_is_exact_up_to_every_gap(frames, part, trailing):
    times_s, lost = frames
    speeds = measures.speed(track_of(times_s, (3 + 4j) * times_s, lost=lost), part, trailing=trailing)
    assert speeds.name == f"{part}_speed_mm_per_s"
    np.testing.assert_allclose(speeds, np.where(lost, np.nan, 5))


def test_on_a_circle_the_ends_are_faster_than_the_middle(frames):
    times_s, lost = frames
    outward = np.exp(0.5j * times_s)
    track = track_of(times_s, 3 * outward, 1j * outward, lost=lost)
    assert measures.speed(track).dropna().tolist() == pytest.approx([1.5] * sum(~lost), rel=0.005)
    assert measures.speed(track, "head").mean() == pytest.approx(0.5 * np.hypot(3, 2), rel=0.005)


@pytest.mark.parametrize("rows_are_missing", [False, True])
def test_a_jump_during_a_gap_adds_no_speed_and_no_path(rows_are_missing):
    times_s = clock("uneven", 4)
    lost = (times_s > 1.9) & (times_s < 2.1)
    track = track_of(times_s, np.where(times_s > 2, 500, 0), lost=lost)
    track = track[~lost] if rows_are_missing else track
    assert measures.speed(track).max() < 1e-9
    assert measures.path_steps(track).sum() == 0


def test_a_lone_frame_has_no_speed():
    assert measures.speed(track_of(np.arange(3.0), 0, lost=[True, False, True])).isna().all()


@pytest.mark.parametrize(
    ("shape", "window_s", "weights"),
    [
        ("triangle", 0.6, [0, 1, 2, 3, 2, 1, 0]),
        ("half triangle", 0.3, [0, 0, 0, 3, 2, 1, 0]),
        ("boxcar", 0.4, [0, 1, 1, 1, 1, 1, 0]),
    ],
)
def test_the_filters_have_their_shapes(shape, window_s, weights):
    spike = np.eye(21)[10]
    smoothed = filters.smooth(np.arange(21) / 10, spike, window_s, shape)
    assert smoothed[7:14] == pytest.approx(np.divide(weights, sum(weights)))


def test_distance_to_a_point_and_to_a_rim(frames):
    times_s, lost = frames
    track, times_s = track_of(times_s, times_s, lost=lost), np.where(lost, np.nan, times_s)
    np.testing.assert_allclose(measures.distance(track, (0, 3)), np.hypot(times_s, 3))
    np.testing.assert_allclose(measures.distance(track, (0, 0), 30, "head"), abs(times_s + 2 - 30), atol=1e-9)


def test_bearing_is_positive_to_the_right_and_turns_round_inside_a_rim(frames):
    times_s, lost = frames
    track = track_of(times_s, times_s, lost=lost)
    np.testing.assert_allclose(
        measures.bearing(track, (30, 10))[~lost], np.degrees(np.arctan2(10, 30 - times_s[~lost]))
    )
    about_rim = measures.bearing(track, (-1, 0), 10).abs()
    assert (about_rim[times_s < 8].max(), about_rim[times_s > 10].min()) == (0, 180)


def test_a_path_ignores_jitter(frames):
    times_s, lost = frames
    assert measures.path_steps(track_of(times_s, 2 * times_s, lost=lost)).sum() == pytest.approx(
        120 * tracked_min(lost), abs=2
    )
    assert measures.path_steps(track_of(times_s, 0.3 * np.sin(40 * times_s), lost=lost)).sum() == 0


def test_light_that_grows_exponentially_is_a_steady_experience(frames):
    times_s, lost = frames
    track = track_of(times_s, 0, lost=lost, light_percent=np.where(lost, 0, np.exp(0.05 * times_s)))
    np.testing.assert_allclose(measures.sensory_experience(track), np.where(lost, np.nan, 0.05), rtol=0.02)
    assert measures.sensory_experience(track.assign(light_percent=0.0)).isna().all()


def test_preference_counts_time_and_not_frames():
    times_s = np.append(np.arange(0, 10, 0.05), np.arange(10, 40, 0.1))
    assert measures.preference_index(track_of(times_s, 0), times_s < 10) == pytest.approx(-0.5, abs=1e-3)


def test_preference_ethogram_and_occupancy_leave_out_the_gap(frames):
    times_s, lost = frames
    track, lit = track_of(times_s, times_s + 0.5j, lost=lost), (times_s >= 5) & (times_s < 15)
    tracked_s = 60 * tracked_min(lost)
    assert measures.preference_index(track, lit) == pytest.approx((20 - tracked_s) / tracked_s, abs=0.003)
    spells = measures.ethogram(track, lit)
    assert spells["duration_s"].tolist() == pytest.approx(
        [5, 10, 5, 38] if lost.any() else [5, 10, 45], abs=0.07
    )
    assert spells.loc[spells["whole"], "state"].tolist() == [1]
    cells = measures.occupancy(track, np.array([0.0, 30, 60]), np.array([0.0, 1, 2]))
    np.testing.assert_allclose(cells, [[100 - 3000 / tracked_s, 3000 / tracked_s], [0, 0]], atol=0.1)


def test_speed_by_light_and_around_onsets(frames):
    times_s, lost = frames
    lit = times_s % 10 >= 5
    places = 7 * 5 * (times_s // 10) + 2 * (times_s % 10) + 3 * np.maximum(times_s % 10 - 5, 0)
    track = track_of(times_s, places, lost=lost)
    speeds = measures.speed(track)
    assert measures.speed_by_light(speeds, lit).to_dict() == pytest.approx({"dark": 2, "light": 5})
    onsets_s = measures.onsets_s(times_s, lit)
    assert onsets_s == pytest.approx(np.arange(5, 60, 10), abs=0.05)
    assert measures.around(track, speeds, onsets_s, np.array([-3.5, 2])).tolist() == pytest.approx([2, 5])
    assert np.isnan(measures.around(track, speeds, [21], np.array([0, 100]))).tolist() == [lost.any(), True]


def test_a_train_of_pulses_has_one_onset():
    assert measures.onsets_s(
        np.array([0, 5, 5.1, 5.2, 5.3, 9, 10]), np.array([0, 80, 0, 80, 0, 10, 0])
    ).tolist() == [5, 9]


def test_runs_and_stops_lie_where_they_happened(frames):
    times_s, lost = frames
    # At 0.75 mm/s the thresholds of 0.25 and 0.5 mm/s are both crossed a sixth of a second late.
    track = track_of(times_s, 0.75 * (7 * (times_s // 12) + np.minimum(times_s % 12, 7)), lost=lost)
    spells = measures.ethogram(track, gait.running(track))
    whole = spells[spells["whole"] & (spells["start_s"] > 25)]
    assert whole["start_s"].tolist() == pytest.approx(np.array([31, 36, 43, 48]) + 1 / 6, abs=0.08)
    assert whole["state"].tolist() == [0, 1, 0, 1]
    assert gait.running(track)[lost].isna().all()


def test_casts_are_counted_with_their_side(frames):
    times_s, lost = frames
    bends = np.radians(60) * np.sin(np.pi * times_s / 2) * (times_s < 16)
    track = track_of(times_s, 0, bend=np.exp(1j * bends), lost=lost)
    casts = gait.casts(track)
    assert casts[casts.abs() > 0].tolist() == [1, -1] * 4
    assert gait.rate_per_min(track, casts) == pytest.approx(8 / tracked_min(lost), rel=0.005)


def test_turns_are_counted_by_the_bearing_before_them(frames):
    times_s, lost = frames
    # It heads for a far source, and turns about from 33 s to 34 s.
    track = track_of(times_s, 0, np.exp(1j * np.pi * np.clip(times_s - 33, 0, 1)), lost=lost)
    turns = gait.turns(track)
    assert turns[turns.abs() > 0].tolist() == [1]
    rates = gait.turn_rate_by_bearing(track, turns, measures.bearing(track, (1000, 0)), lead_s=3)
    assert rates.tolist() == pytest.approx([60 / (33.25 - 4 * lost.any()), 0, 0, 0], rel=0.01)


def test_a_turn_during_a_gap_is_none():
    times_s = clock("even", 4)
    track = track_of(times_s, 0, np.where(times_s > 2, 1j, 1), lost=abs(times_s - 2) < 0.1)
    assert gait.turns(track).abs().sum() == 0


def swim(times_s, turns_deg, lost):
    """A bout of 4 mm and 0.2 s every 2 s, from 0.5 s on."""
    ways = 4 * np.exp(1j * np.radians(np.cumsum(turns_deg)))
    done = np.clip((times_s[:, None] - 0.5 - 2 * np.arange(len(ways))) / 0.2, 0, 1)
    return track_of(times_s, done @ ways, lost=lost)


def test_bouts_have_their_lengths_and_turns(frames):
    times_s, lost = frames
    turns_deg = np.resize([40.0, -70, 170], 30)
    found = bouts.find_bouts(swim(times_s, turns_deg, lost))
    expected_deg = np.where(turns_deg > 135, np.nan, turns_deg)
    expected_deg[0] = np.nan
    if lost.any():  # the eleventh falls into the gap, and the next has none before it
        expected_deg = np.concatenate([expected_deg[:10], [np.nan], expected_deg[12:]])
    np.testing.assert_allclose(found["turn_deg"], expected_deg)
    np.testing.assert_allclose(found["length_mm"], 4)


def test_turns_by_light_and_its_change_and_the_turn_index(frames):
    times_s, lost = frames
    # Twice along x, and once 100° off it, which is slightly back. The light rises with x.
    track = swim(times_s, np.resize([-100.0, 0, 100], 30) + 100 * np.eye(30)[0], lost)
    found = bouts.find_bouts(track, 1 + track["centroid_x_mm"], source=(1e6, 0))
    halves = np.array([0.0, 50, 100])
    assert bouts.turn_index(found) == pytest.approx(9 / 29 if lost.any() else 1 / 3)
    # Three bouts make 7.3 mm, so bouts 20 to 29 begin above 50 %. Four of them lead back.
    assert bouts.turn_index_by_light(found, halves)["50 to 100"] == pytest.approx(0.2)
    assert bouts.turn_angle_by_light(found, halves)["50 to 100"] == pytest.approx(70)
    assert bouts.turn_angle_by_change(found, halves).loc["50 to 100"].to_dict() == pytest.approx(
        {"down": 100, "up": 400 / 7}
    )


def test_what_is_no_track_is_refused():
    track = track_of(clock("even", 1), 0)
    with pytest.raises(InputError, match="one trial at a time"):
        measures.speed(pd.concat([track, track]))
    with pytest.raises(InputError, match="in pixels"):
        gait.running(track.rename(columns=lambda name: name.replace("_mm", "_px")))
