from pathlib import Path

import pytest

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.experiment.slips import likely_slips
from tests.experiment.scripted import play, prepare

PHASES = 'phase = [{name = "pre", duration_s = 2}, {name = "test", duration_s = 3, repeat = 2}]\n'
EARLY_END = PHASES.replace("duration_s = 2", 'duration_s = 2, until = "stops"')
YOKED = 'time_course = {kind = "yoked", file = "partner.csv"}\n'


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("partner.csv").write_text("Time [s],Channel 1\n0,40\n1,0\n")
    for angle in (1.57, 3.14):
        Path(f"a_animal_pos[0,0,{angle}].csv").write_text("0,50\n0,0\n")


def slips(text):
    stimuli = prepare(text)
    return " ".join(likely_slips([stimuli], stimuli.duration_s()))


@pytest.mark.parametrize("start_s", [0, 2.9, 3, 4.9, 5, 8])
@pytest.mark.parametrize("during", ["[]", '"test"', '["pre", "test"]'])
@pytest.mark.parametrize("duration_s", [2, 4, 8])
def test_a_course_is_noted_exactly_if_it_stays_dark(start_s, during, duration_s):
    course = f'time_course = {{kind = "constant", start_s = {start_s}, during = {during}}}\n'
    text = f"duration_s = {duration_s}\n{PHASES}{course}"
    assert bool(slips(text)) == (not play(text, fps=1).changes())


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('landscape = {kind = "gaussian", centre_mm = [320, 240]}', "x from -67 to 67, and y from -50 to 50"),
        ('zone.goal = {kind = "disc", centre_mm = [0, 61]}\nrule.when = "enters goal"', "zone 'goal'"),
        ('landscape = {kind = "gaussian", level = 0.8}', "at most 0.8 %"),
        (f'duration_s = 1\n{PHASES}rule = {{when = "stops", during = "test"}}', "the phase of rule 1"),
        (f'{YOKED}landscape = {{kind = "gaussian", level = 50}}', "landscape 1 lights that channel too"),
        ('landscape = "gaussian"\nadjust_power_percent = 0.5', "at most 0.5 %"),
        (f"duration_s = 9\n{PHASES}", "after 8 s, and not after its duration of 9 s"),
        ('landscape = {kind = "disc", channel = 2}\nrule.when = "stimulus rises"', "stimulus_channel = 2"),
        ('landscape = {file = "a_animal_pos[0,0,1.57].csv", width_mm = 9}', "90° clockwise"),
        (f"{YOKED}adjust_power_percent = 50", "scales it again"),
    ],
)
def test_slips_are_noted(text, note):
    assert note in slips(text)


@pytest.mark.parametrize(
    "text",
    [
        'landscape = {kind = "gaussian", centre_mm = [80, 0]}',
        'landscape = {kind = "disc", radius_mm = 0.1, centre_mm = [1, 1]}',
        'landscape = {kind = "disc", centre_mm = [100, 0], drift_mm_per_s = [-1, 0]}',
        'landscape = "gaussian"\nadjust_power_percent = 0',
        f'duration_s = 1\n{EARLY_END}landscape = {{kind = "gaussian", during = "test"}}',
        'landscape = {file = "a_animal_pos[0,0,3.14].csv", width_mm = 9}',
        YOKED,
    ],
)
def test_sound_designs_are_not(text):
    assert not slips(text)


def test_check_and_run_both_tell_and_a_plate_is_no_partner():
    Path("dim.toml").write_text(
        'duration_s = 0.1\narenas = "1x1"\ntime_course = {kind = "constant", level = 1}'
    )
    note, starts = "Channel 1 gets at most 1 %. Full light is 100, not 1.", []
    assert f"Note: {note}" in report_on(Path("dim.toml"), None).lines
    Path("day.csv").write_text("Experiment,Repeats\ndim.toml,3\n")
    assert report_on(Path("day.csv"), None).lines[1:] == [f"Note: dim.toml: {note}"]
    folder = run_experiment(Path("out"), Path("dim.toml"), rig="sim", on_start=starts.append).folder
    assert starts[0].notices == [note]
    with pytest.raises(InputError, match=r"holds several animals.*arena-1"):
        run_experiment(Path("out"), rig="sim", time_course=str(folder))
