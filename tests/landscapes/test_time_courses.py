import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.errors import InputError
from tests.experiment.scripted import play


@pytest.fixture
def course(tmp_path):
    def course(text):
        (tmp_path / "course.csv").write_text(text, encoding="utf-8")
        return tmp_path / "course.csv"

    return course


@given(fps=st.floats(1, 200), start_ms=st.integers(0, 500), width_ms=st.integers(1, 40))
def test_pulses_keep_their_own_times_at_any_frame_rate(fps, start_ms, width_ms):
    pulses = {
        "kind": "pulses",
        "start": f"{start_ms} ms",
        "width": f"{width_ms} ms",
        "frequency_hz": 20,
        "count": 3,
    }
    onsets_ms = (start_ms, start_ms + 50, start_ms + 100)
    expected = [edge for on in onsets_ms for edge in ((on / 1000, 100), ((on + width_ms) / 1000, 0))]
    assert play({"time_course": pulses}, fps=fps).changes() == expected


def test_steps_on_four_channels_add_up_within_each():
    courses = [
        {"kind": "steps", "times_s": [n, 5], "levels": [10 * n, 0], "channel": n} for n in (1, 2, 3, 4)
    ]
    courses.append({"kind": "constant", "level": 5, "start_s": 2, "duration_s": 1})
    played = play({"time_course": courses})
    assert played.changes(1) == [(1, 10), (2, 15), (3, 10), (5, 0)]
    assert [played.changes(n) for n in (2, 3, 4)] == [[(n, 10 * n), (5, 0)] for n in (2, 3, 4)]
    assert played.end_s == 5


def test_a_ramp_follows_its_line_up_or_down_and_holds():
    ramp = {"kind": "ramp", "duration_s": 2, "step_s": 0.5}
    assert play({"time_course": {**ramp, "level": 80, "hold_s": 1}}).changes() == [
        (0, 10),
        (0.5, 30),
        (1, 50),
        (1.5, 70),
        (2, 80),
        (3, 0),
    ]
    assert play({"time_course": {**ramp, "baseline": 80, "level": 0}}).changes()[:2] == [(0, 70), (0.5, 50)]


def test_a_sine_faster_than_the_camera():
    sine = {"kind": "sine", "frequency_hz": 20, "baseline": 20, "level": 60, "duration_s": 0.5}
    times_s, levels = np.array(play({"time_course": sine}).changes()[:-1]).T
    assert len(times_s) > 450
    assert levels == pytest.approx(40 - 20 * np.cos(math.tau * 20 * (times_s + 0.0005)), abs=1e-5)


def test_noise_is_seeded_by_the_run_or_by_itself():
    def noise(run_seed, **own):
        settings = {"kind": "noise", "duration_s": 20, "baseline": 20, "level": 40, **own}
        return [level for _, level in play({"time_course": settings}, seed=run_seed).changes()[:-1]]

    assert noise(1) == noise(1) != noise(2)
    assert noise(1, seed=5) == noise(2, seed=5)
    assert 20 <= min(noise(1)) < 21 < 39 < max(noise(1)) <= 40
    assert set(noise(1, binary=True)) == {20, 40}


def test_each_row_of_a_file_holds_from_its_own_time(course):
    path = course(
        ",Time [s],Channel 1,Channel 2,Channel 3,Channel 4\n0,0,0,0,0,0\n1,1,80,0,0,5\n2,2,0,0,0,5\n"
    )
    played = play({"time_course": path})
    assert (played.changes(1), played.changes(4)) == ([(1, 80), (2, 0)], [(1, 5), (2, 0)])
    assert play({"time_course": path, "duration_s": 9}).changes(4) == [(1, 5), (9, 0)]
    assert play({"time_course": {"kind": "yoked", "file": path}, "duration_s": 9}).changes(4) == [
        (1, 5),
        (2, 0),
    ]


def test_a_file_in_other_units_on_another_channel(course):
    path = course("time (ms);stim ch1\n500;50%\n505;0%\n")
    assert play({"time_course": {"file": path, "channel": 3, "level": 50}}).changes(3) == [
        (0.5, 25),
        (0.505, 0),
    ]


@pytest.mark.parametrize("fps", [30, 50, 29.97])
def test_a_frame_course_changes_with_its_frames_and_its_last_row_holds(course, fps):
    path = course(",Channel 1,Channel 2\n0,0,0\n1,10,0\n2,20,0\n3,30,0\n")
    assert play({"time_course": path}, fps=fps).light() == [0, 10, 20, 30]
    assert play({"time_course": path, "duration_s": 5.5 / fps}, fps=fps).light() == [0, 10, 20, 30, 30, 30]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Channel 1\n0,0\n2,5\n1,0\n", "line 4, column 'Time': 1 comes before"),
        ("Time,Channel 1\n-1,0\n", "line 2, column 'Time': -1 is out of range"),
        ("Time,Channel 1\n0,0\n1,40000\n", "line 3, column 'Channel 1': 40000 is out of range"),
        ("Time,Channel 1\n0,0\n1,-2\n", "line 3.* below 0"),
        ("Time,Channel 1\n0,0\n1,NaN\n", "line 3.* not a finite number"),
        ("Time,Channel 1\n0,0\n1\n2,0\n", "line 3: this row has 1 cells"),
        ("Time [mm],Channel 1\n0,0\n", "not a unit of time"),
        ("Time,Channel 1 [V]\n0,0\n", "not a unit of light"),
        ("Time,Channel 5\n0,0\n", "Channel 1 to 4"),
        ("Time,Channel 1,Chanel 2\n0,0,9\n", "Did you mean 'Channel 2'"),
        (",Zeit,Channel 1\n0,0.0,0\n", r"no column 'Time \[s\]'"),
        (",Channel 1\n0,0\n0.5,9\n", "not a frame number"),
        ("Time,Channel 1\n", "no rows"),
        ("0,0\n1,5\n", "no column 'Channel 1'"),
    ],
)
def test_bad_files_are_refused(course, text, message):
    with pytest.raises(InputError, match=message):
        play({"time_course": course(text)})
