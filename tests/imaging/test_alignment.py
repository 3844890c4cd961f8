import numpy as np
import pytest

from pivr.analysis.trial import load_trial
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.imaging.alignment import align
from pivr.imaging.fluorescence import open_stack
from pivr.imaging.settings import Imaging
from pivr.recording.result import read_result
from pivr.settings.toml_files import read_settings
from tests.analysis.tethered import write_map
from tests.damage import survives
from tests.imaging.microscope import flat, tie, write_plain, write_scanimage

PULSES_S = np.array([0.51, 2.01, 3.51])
"""Between the loop's ticks."""


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    phases = [{"name": "rest", "duration_s": 0.51}, {"name": "go", "duration_s": 0.99}]
    settings = {"phase": [{"name": "trial", "repeat": 3, "phase": phases}], "sync": {"during": "go"}}
    folder = run_experiment(tmp_path_factory.mktemp("trial"), rig="ball-sim", seed=1, **settings).folder
    return load_trial(read_result(folder))


def middles_s(trial, stack, **settings):
    file = tie(trial.recorded.folder, stack=str(stack), **settings)
    imaging = read_settings(Imaging, file)
    with open_stack(imaging, file) as opened:
        return align(opened, imaging, trial, file).times_s


@pytest.mark.parametrize("source", [{}, {"pulse_phases": "Go"}])
def test_each_pulse_starts_an_acquisition(trial, tmp_path, source):
    own_s, acquisitions = np.tile(np.arange(4) / 10, 3), np.repeat([1, 2, 3], 4)
    stack = write_scanimage(tmp_path / "a.tif", flat(own_s), own_s, acquisitions=acquisitions, lead_s=0.02)
    expected_s = np.repeat(PULSES_S, 4) + own_s + 0.02 + 0.05
    assert middles_s(trial, stack, align="trigger", **source) == pytest.approx(expected_s)


def test_plain_files_are_each_an_acquisition_and_a_spare_pulse_is_not_guessed_at(trial, tmp_path):
    for number in (1, 2):
        write_plain(tmp_path / f"a{number}.tif", flat(np.arange(2)))
    with pytest.raises(InputError, match="has 2 acquisitions, but the trial 3 pulses"):
        middles_s(trial, tmp_path / "a*.tif", align="trigger", fps=5)
    found_s = middles_s(trial, tmp_path / "a*.tif", align="trigger", fps=5, first_pulse=2)
    assert found_s == pytest.approx([2.11, 2.31, 3.61, 3.81])


def test_recorded_pulses_take_out_offset_and_drift(trial, tmp_path):
    def on_the_microscope(times_s):
        return 1.0005 * (times_s + 0.3)

    starts_s = np.arange(-1, 20) / 5
    own_s, seen_s = on_the_microscope(starts_s), on_the_microscope(PULSES_S)
    stack = write_scanimage(tmp_path / "a.tif", flat(own_s), own_s, pulses_s=seen_s)
    (tmp_path / "sync.csv").write_text("\n".join(["Time [ms]", *map(str, 1000 * seen_s)]))
    for source in ({"sync_input": 1}, {"sync_times": str(tmp_path / "sync.csv")}):
        assert middles_s(trial, stack, align="sync", **source) == pytest.approx(starts_s + 0.1, abs=1e-5)
    another = write_scanimage(tmp_path / "b.tif", flat(own_s), own_s, pulses_s=[0.5, 2.5, 3.5])
    with pytest.raises(InputError, match="miss those of the trial"):
        middles_s(trial, another, align="sync", sync_input=1)


def test_timestamps_and_the_planes_of_a_volume(trial, tmp_path):
    header = {"hFastZ_enable": "true", "hStackManager_numFramesPerVolume": 4}
    stack = write_scanimage(tmp_path / "a.tif", flat(np.arange(12)), np.arange(12) / 10, **header)
    assert middles_s(trial, stack, align="time", start="1 s", plane=3) == pytest.approx([1.25, 1.65, 2.05])
    (tmp_path / "t.csv").write_text("frame;time_s\n1;0,0\n2;0,8\n3;1,6\n")
    given = {"align": "time", "start_s": -0.1, "plane": [1, 2], "frame_times": str(tmp_path / "t.csv")}
    assert middles_s(trial, stack, **given) == pytest.approx([0.1, 0.9, 1.7])


@pytest.mark.parametrize("is_count", [False, True])
def test_frame_triggers_that_the_trial_recorded(tmp_path, is_count):
    times_s, starts_s = np.arange(200) / 100, np.array([0.205, 0.505, 0.805, 1.405, 1.705])
    since_s = times_s[:, None] - starts_s
    signal = (since_s > 0).sum(axis=1) if is_count else 4.9 * ((since_s > 0) & (since_s < 0.1)).any(axis=1)
    trial = load_trial(read_result(write_map(tmp_path, times_s, 0, {"Frames [V]": signal})))
    settings = {"align": "frame triggers", "frame_column": "frames"}
    stack = write_plain(tmp_path / "a.tif", flat(np.arange(5)))
    assert middles_s(trial, stack, **settings) == pytest.approx(starts_s + 0.15)
    with pytest.raises(InputError, match="6 frames, but the trial 5 pulses"):
        middles_s(trial, write_plain(stack, flat(np.arange(6))), **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"align": "time", "start": 0}, "does not give its frame rate"),
        ({"align": "time", "start_s": 60, "fps": 5}, "would run from 60.1 s"),
        ({"align": "time", "fps": 5}, "needs a line such as start"),
        ({"align": "trigger", "start": 0}, "'start' needs align"),
        ({"align": "trigger", "fps": 5, "pulse_phases": "goo"}, "no phase 'goo'"),
        ({"align": "sync", "fps": 5, "sync_input": 0}, "no pulse on auxiliary trigger 0"),
        ({"align": "trigger", "version": 2}, "newer"),
    ],
)
def test_unclear_timing_is_refused(trial, tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        middles_s(trial, write_plain(tmp_path / "a.tif", flat(np.arange(5))), **settings)


def test_frame_numbers_are_not_taken_for_times(trial, tmp_path):
    (tmp_path / "t.csv").write_text("Frame\n1\n2\n3\n")
    stack = write_plain(tmp_path / "a.tif", flat(np.arange(3)))
    with pytest.raises(InputError, match="Time"):
        middles_s(trial, stack, align="time", start=0, frame_times=str(tmp_path / "t.csv"))


def test_damaged_timestamps_are_read_or_refused(trial):
    def read(path):
        assert (np.diff(middles_s(trial, stack, align="time", start=0, frame_times=path.name)) >= 0).all()

    (path := trial.recorded.folder / "t.csv").write_text("Time [s]\n0.0\n0.25\n0.5\n")
    stack = write_plain(path.with_name("a.tif"), flat(np.arange(3)))
    survives(path, read, 40)
