"""Where a later feature meets an earlier path: what each promises alone must hold together."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import pivr
from pivr.analysis.assays.protocol import experiment_of
from pivr.analysis.review import review_of
from pivr.analysis.trial import load_trial
from pivr.checking.recognise import report_on
from pivr.cli.display import ProgressBar
from pivr.cli.status import status_rows
from pivr.errors import InputError, PivrError
from pivr.experiment.protocol import Protocol
from pivr.experiment.replayed import looks_of
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.run import run_experiment
from pivr.export.poses import read_poses
from pivr.recording.review import Review, write_review
from pivr.retracking.one_film import track_film
from pivr.retracking.settings import TrackSettings
from pivr.rig.arena import Arena
from pivr.rig.power import read_pad_map
from pivr.rig.profile import Calibration, load_profile
from pivr.rig.stop import Operator, Stop
from pivr.service.jobs import Job, run_job
from pivr.service.monitor import Monitor
from pivr.simulation.display import SimulatedDisplay
from tests.command import run_pivr
from tests.experiment.results import settings, track
from tests.experiment.scripted import body, play, prepare

RIG = 'camera = {kind = "sim", width_px = 200, height_px = 100, px_per_mm = 5}\nlights.kind = "sim"\n'
PHASES = 'phase = [{name = "pre", duration_s = 0.2}, {name = "test", duration_s = 0.2}]\n'
REPEATED = """
duration_s = 20
time_course = {kind = "steps", times_s = [0, 0.05], levels = [100, 0], during = "block"}
sync = {during = "block", duration_s = 0.05}
[[phase]]
name = "block"
phase = [
    {name = "rest", duration_s = 0.1},
    {name = "trial", duration_s = 0.1, repeat_if = "is found", rest_before_repeat = "rest"},
]
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(experiment, rig=RIG):
    Path("rig.toml").write_text(rig)
    Path("e.toml").write_text(experiment)
    return Path("e.toml")


def run(experiment, rig=RIG, **options):
    return run_experiment("out", written(experiment, rig), rig="rig.toml", seed=1, **options)


def at_each_frame(act):
    return SimpleNamespace(on_reading=lambda reading, _: act(reading), on_edge=lambda *_: None)


def test_a_landscape_that_an_arena_names_keeps_to_the_experiments_phases():
    usual = 'arenas = "1x2"\nlandscape = {kind = "gaussian", during = "test"}\n'
    result = run(PHASES + usual + 'arena.2.landscape = "volcano"')
    again = run_experiment("again", result.folder)
    for folder in result.folder, again.folder:
        assert list(track(folder / "arena-2")["stimulation"] > 0) == [False] * 6 + [True] * 6


@pytest.mark.parametrize(("key", "kind"), [("landscape", "disc"), ("time_course", "constant")])
def test_an_option_that_replaces_several_stimuli_keeps_to_their_phases(key, kind):
    Path("lit.csv").write_text("Time [s],Channel 1\n0,40\n")
    one = f'{{kind = "{kind}", level = 10, during = "test"}}'
    result = run(f"{PHASES}{key} = [{one}, {one}]", **{key: "gaussian" if kind == "disc" else "lit.csv"})
    assert list(track(result.folder)["stimulation"] > 0) == [False] * 6 + [True] * 6


def test_the_body_part_on_the_command_line_holds_in_every_arena():
    file = written('arenas = "1x2"\narena.2.landscape = {kind = "disc", at = "tail"}')
    own = settle_experiment(Request(file, overrides={"at": "centroid"})).in_arena("2")
    assert (own.landscape[0].at or own.at) == "centroid"


def test_a_rest_before_a_repeat_does_not_begin_its_block_again():
    played = play(REPEATED, lambda _: body(0, 0))
    assert len(played.times_of("phase")) == 6
    assert played.changes(1) == played.changes(4) == [(0, 100), (0.05, 0)]


def test_repeats_count_in_what_is_said_of_the_time():
    monitor, left_s = Monitor(SimpleNamespace(latest_frame=None, arena=Arena(200, 100, 5))), []

    def on_start(start):
        monitor.follow(start)
        monitor.report({"duration_s": start.duration_s})

    watching = at_each_frame(lambda _: left_s.append(monitor.progress()["left_s"]))
    run(REPEATED, on_start=on_start, observers=[monitor, watching])
    assert left_s[-3:] == pytest.approx([3 / 30, 2 / 30, 1 / 30])
    report = report_on(Path("e.toml"))
    assert "longer if phases are run again" in report.lines[0]
    assert not report.facts["notes"]


def test_the_pad_is_corrected_where_the_animal_really_is():
    Path("pad.csv").write_text("x,y,Power\n-20,-20,0.5\n-20,20,0.5\n20,-20,1.5\n20,20,1.5\n")
    calibrations = {1: Calibration(pad=read_pad_map(Path("pad.csv")))}
    even = 'duration_s = 1\neven_light = true\ntime_course = {kind = "constant", level = 30}\n'
    delayed = play(
        even + "feedback_delay_s = 0.5", lambda t: body(18 if t > 0.7 else -2, 0), calibrations=calibrations
    )
    assert delayed.light()[-1] == pytest.approx(30 / 1.5)
    tethered = Protocol(prepare(even, calibrations=calibrations), 1, body=SimpleNamespace(has_failed=False))
    assert tethered.decide(0.0, body(18, 0))[0] == pytest.approx(30)


def test_a_tap_while_nothing_waits_is_not_kept_for_the_next_wait():
    stop = Stop()
    stimuli = prepare(
        'phase = [{name = "a", duration_s = 1}, {name = "b", duration_s = 9, until = "operator"}]'
    )
    protocol = Protocol(stimuli, 10, operator=Operator(stop, realtime=True))
    stop.go_on.set()
    for time_s in 0.0, 0.5, 1.0, 1.5:
        protocol.decide(time_s, None)
    assert protocol.waits_for_operator


def test_a_wait_for_the_operator_is_told_where_there_is_no_progress_bar(capsys):
    job = {"kind": "record", "time_s": 1.0, "waits_for_operator": True}
    assert "pivr queue --next" in status_rows({"state": "running", "job": job})["Job"]
    bar = ProgressBar("Running")
    for _ in range(2):
        bar.on_progress(job)
    assert capsys.readouterr().err.count("pivr queue --next") == 1
    written('phase = {name = "a", duration_s = 1, until = "operator"}')
    Path("queue.csv").write_text("Experiment\ne.toml\n")
    assert "pivr queue --next" in report_on(Path("queue.csv")).lines[-1]


def test_the_view_follows_taps_between_phases_of_one_name():
    phases = [
        {"name": "wait", "duration_s": 5, "until": "operator", "repeat": 3},
        {"name": "go", "duration_s": 0.1},
    ]
    visual = {"kind": "stripe", "during": "go"}
    result = pivr.read_result(run_experiment("out", rig="ball-sim", phase=phases, visual=visual).folder)
    assert [look is not None for _, look in looks_of(result)] == list(result.phases == "go")


HIGH = "heights_mm = [100, 300]"


@pytest.mark.parametrize(
    ("experiment", "rig", "words"),
    [
        (f'landscape = {{kind = "uniform", {HIGH}}}', RIG, "no height"),
        (f'zone.goal = {{kind = "disc", {HIGH}}}', RIG, "no height"),
        (f'visual.kind = "stripe"\ntrials.begin_within.{HIGH}', RIG, "no height"),
        ('arenas = "1x2"\nlandscape = "gaussian"', RIG + "channel.2.sync = true", "wired to an instrument"),
        ("[sync]", RIG + "channel.4.max_level_percent = 50", "max_level"),
    ],
)
def test_light_that_the_rig_could_never_give_is_refused_by_run_and_check(experiment, rig, words):
    with pytest.raises(InputError, match=words):
        run(experiment, rig, duration_s=0.1)
    with pytest.raises(InputError, match=words):
        report_on(Path("e.toml"), load_profile("rig.toml"))
    assert not Path("out").exists()


def test_a_tethered_animal_has_no_height():
    with pytest.raises(InputError, match="no height"):
        run_experiment(
            "out", written(f'duration_s = 0.1\n[landscape]\nkind = "uniform"\n{HIGH}'), rig="ball-sim"
        )


def test_a_recording_refuses_a_pitch_that_it_would_not_give():
    file = written('phase = {name = "a", duration_s = 0.1, arena_pitch_deg = 30}')
    with pytest.raises(InputError, match="pivr run"):
        run_job(Job("record", {"out": "out", "experiment": str(file)}, "rig.toml"))


def test_check_refuses_lengths_on_a_rig_without_a_scale():
    with pytest.raises(InputError, match="scale"):
        report_on(written('landscape = {kind = "gaussian", sigma_mm = 5}'), load_profile("standard"))


def test_the_simulated_rig_fits_a_landscape_in_check_and_queue_as_in_run(capsys):
    np.savetxt("1024x768_dim.csv", np.full((768, 1024), 20), "%d", ",")
    written('duration_s = 0.1\nlandscape = "1024x768_dim.csv"')
    Path("queue.csv").write_text("Experiment\ne.toml\n")
    assert not run_pivr(capsys, "queue", "queue.csv", "--rig", "sim", "--out", "out")[0]
    assert settings(next(Path("out").iterdir()))["Resolution"] == "1024x768"


def test_arenas_are_recorded_on_a_rig_whose_display_has_columns(monkeypatch):
    monkeypatch.setattr(SimulatedDisplay, "columns", ("Display frame",))
    monkeypatch.setattr(SimulatedDisplay, "signals", (1.0,), raising=False)
    result = run('arenas = "1x2"\nduration_s = 0.2', RIG + 'display.kind = "sim"')
    assert len(track(result.folder / "arena-2")) == 6


def test_an_arena_that_has_ended_outlives_a_later_failure_and_takes_the_runs_flag():
    def fail(reading):
        if reading.time_s > 1:
            raise PivrError("The camera is gone.")

    Path("wells.csv").write_text("Left,Top,Width,Height\n0,0,100,100\n100,0,100,100\n")
    mask = np.full((100, 200), 255, np.uint8)
    mask[1:, 100:] = 0
    Image.fromarray(mask).save("mask.png")
    with pytest.raises(PivrError, match="gone"):
        run('arenas = "wells.csv"\nmask = "mask.png"\nuntil = "is found"', observers=[at_each_frame(fail)])
    folders = sorted(Path("out").glob("*/arena-*"))
    assert [settings(folder)["Outcome"] for folder in folders] == ["finished", "failed"]
    write_review(folders[0].parent, Review(flagged=True))
    assert review_of(folders[0], settings(folders[0])).flagged


def test_the_analysis_knows_an_arenas_own_design():
    moved = 'arena.2.landscape = {kind = "gaussian", relative_to = "start", place_again = true}'
    result = run(f'arenas = "1x2"\nduration_s = 1\nlandscape = "gaussian"\n{moved}')
    usual, own = (load_trial(pivr.read_result(result.folder / f"arena-{number}")) for number in (1, 2))
    assert (usual.design.anchor, own.design.anchor, own.design.placed_again) == ("arena", "start", True)
    assert usual.design.key != own.design.key
    assert experiment_of(own).landscape[0].place_again
    copy = pivr.analysis.swap_head_and_tail(result.folder / "arena-2", "copy", [(0, 0.5)])
    assert load_trial(pivr.read_result(copy)).design.key == own.design.key


def test_the_design_is_that_of_the_main_landscape():
    landscapes = '[{kind = "disc", channel = 2, relative_to = "start"}, {kind = "gaussian"}]'
    result = run(f"duration_s = 0.5\nlandscape = {landscapes}")
    assert load_trial(pivr.read_result(result.folder)).design.anchor == "arena"


def test_a_sync_output_is_no_light_in_the_summary_the_trace_or_an_export():
    monitor = Monitor(SimpleNamespace(latest_frame=None, arena=Arena(200, 100, 5)))
    lit = 'duration_s = 0.5\nsync.channel = 1\ntime_course = {kind = "constant", level = 20, channel = 2}'
    result = run(lit, on_start=monitor.follow, observers=[monitor])
    assert result.summary.peak_light_percent == (0, 20, 0, 0)
    assert {tuple(step.levels) for step in monitor.trace(-1)} == {(0, 20, 0, 0)}
    assert not read_poses(result.folder).light_percent.any()
    recorded = run_job(Job("record", {"out": "films", "experiment": "e.toml"}, "rig.toml"))
    assert recorded["summary"]["peak_light_percent"] == [0, 20, 0, 0]


def test_a_trials_own_video_is_run_through_its_lens():
    lens = {"width_px": 200, "height_px": 100, "focal_px": [200, 200], "centre_px": [100, 50]}
    Path("lens.toml").write_text(
        "".join(f"{key} = {json.dumps(it)}\n" for key, it in (lens | {"distortion": [-0.2, 0, 0, 0]}).items())
    )
    first = run("duration_s = 1", RIG.replace("}", ', lens = "lens.toml"}'), record_video=True)
    second = run_experiment("again", video=next(first.folder.glob("*.mp4")))
    assert (second.folder / "lens.toml").read_text() == (first.folder / "lens.toml").read_text()


def test_the_video_of_several_arenas_has_their_scale_and_is_not_taken_for_one_animal():
    result = run('arenas = "1x2"\nduration_s = 2\ngroup = "a"\narena.2.group = "b"', record_video=True)
    tracked = track_film(result.folder / "a_VIDEO.mp4", Path("tracks"), TrackSettings())
    stated = settings(tracked.folder)
    assert (stated["Pixel per mm"], stated["Model Organism"]) == (5, "larva")
    assert stated["Exp. Group"] not in ("a", "b")
    assert "--arenas" in tracked.warnings[0]


def test_a_recording_that_is_given_as_a_time_course_is_told_what_it_lacks():
    written("duration_s = 0.2")
    folder = run_job(Job("record", {"out": "films", "experiment": "e.toml"}, "rig.toml"))["folder"]
    with pytest.raises(InputError, match="is a recording"):
        run("duration_s = 0.2", time_course=folder)
