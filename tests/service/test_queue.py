import json
import os
import signal
import time

import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError, PivrError
from pivr.pose import Pose
from pivr.service.gate import Gate
from pivr.service.queue_table import read_queue_table
from pivr.service.trial_queue import QueuedTrial, TrialQueue
from tests.service.bench_rig import FORK, STEADY, eventually

GROUPS = ["wild type", '../up; "x"', "=1+1"]
TABLE = 'Experiment,Group\nsteady.toml,wild type\nsteady.toml,"../up; ""x"""\nsteady.toml,=1+1\n'
QUEUE = ("queue", "trials.csv", "--out", "out")


def groups(bench):
    saved = [json.loads((folder / "experiment_settings.json").read_text()) for folder in bench.folders()]
    return sorted((settings["Exp. Group"], settings["Outcome"]) for settings in saved)


def states(bench):
    return [entry["state"] for entry in bench.client.queue()["trials"]]


def test_it_outlives_its_client_and_the_same_command_repeats_nothing(bench):
    bench.write("trials.csv", TABLE)
    is_held = bench.hold_at(5)
    bench.serve()
    client = bench.start_pivr(*QUEUE)
    eventually(lambda: bench.last_frame.value == 5)
    client.kill()
    is_held.value = False
    status, said = bench.pivr(*QUEUE)
    assert (status, groups(bench)) == (0, sorted((group, "finished") for group in GROUPS))
    assert "added before" in said
    assert [trial["group"] for trial in bench.client.trials_today()] == GROUPS
    assert bench.pivr(*QUEUE, "--again")[0] == 0
    assert len(bench.folders()) == 6


def test_without_a_service_it_outlives_its_terminal(bench):
    bench.write("trials.csv", TABLE)
    bench.at_frame = lambda number: number == 5 and os.kill(os.getpid(), signal.SIGHUP)
    status, said = bench.pivr(*QUEUE)
    assert (status, said.splitlines()[-1], len(bench.folders())) == (0, "3 finished", 3)


@pytest.mark.parametrize(("ending", "state"), [(signal.SIGKILL, "interrupted"), (signal.SIGTERM, "stopped")])
def test_after_a_reboot_it_goes_on_with_the_next_trial(bench, ending, state):
    bench.write("trials.csv", TABLE)
    is_held = bench.hold_at(25)
    service = bench.serve()
    bench.pivr(*QUEUE, "--detach")
    eventually(lambda: bench.last_frame.value == 25)
    os.kill(service.pid, ending)
    eventually(lambda: service.exitcode is not None or bench.stimulus() == [0, 0])
    is_held.value = False
    service.join()
    bench.serve()
    eventually(lambda: states(bench) == [state, "finished", "finished"])
    assert [group for group, _ in groups(bench)] == sorted(GROUPS)


def test_a_failure_holds_it_and_a_trial_that_never_began_is_not_spent(bench):
    bench.write("trials.csv", "Experiment;Wait\nsteady.toml;a tap\nsteady.toml;\n")
    bench.serve()
    bench.pivr(*QUEUE, "--detach")
    eventually(lambda: "waiting for a tap" in bench.pivr("status")[1])
    bench.experiment.unlink()
    bench.client.go_on()
    assert "steady.toml" in eventually(lambda: bench.client.queue()["held"])
    assert (states(bench), bench.folders()) == (["waiting", "waiting"], set())
    bench.write("steady.toml", STEADY)
    bench.client.go_on()
    eventually(lambda: bench.client.queue()["waiting_for"] == "tap")
    assert bench.pivr("queue", "--next")[0] == 0
    eventually(lambda: states(bench) == ["finished", "finished"])


def test_stop_holds_it_and_clear_cancels_the_rest(bench):
    bench.write("trials.csv", TABLE)
    is_held = bench.hold_at(5)
    bench.serve()
    bench.pivr(*QUEUE, "--detach")
    eventually(lambda: bench.last_frame.value == 5)
    stopping = bench.start_pivr("stop")
    eventually(lambda: bench.client.queue()["held"])
    is_held.value = False
    assert "The queue is held" in bench.ending(stopping)[1]
    assert bench.pivr("queue", "--clear") == (0, "2 cancelled\n")
    assert states(bench) == ["stopped", "cancelled", "cancelled"]


def test_a_new_animal_starts_the_next_trial(bench, film):
    bench.write("trials.csv", "Experiment,Wait\nsteady.toml,\nsteady.toml,new animal\n")
    empty, dish = [film[0] * 0 + 200], FORK.RawValue("b", True)

    def show_the_dish(number):
        bench.film = film if dish.value else empty
        time.sleep(0.001)

    bench.at_frame = show_the_dish
    bench.serve()
    bench.pivr(*QUEUE, "--detach")
    eventually(lambda: bench.last_frame.value > 80)
    assert (bench.client.queue()["waiting_for"], states(bench)) == ("empty dish", ["finished", "waiting"])
    dish.value = False
    eventually(lambda: bench.client.queue()["waiting_for"] == "new animal")
    dish.value = True
    eventually(lambda: states(bench) == ["finished", "finished"])


def test_what_lies_outside_the_mask_is_no_new_animal(bench, film):
    corner = np.zeros_like(film[0])
    corner[:8, :8] = 255
    bench.write("masked.toml", f'mask = "corner.png"\n{STEADY}')
    Image.fromarray(corner).save(bench.folder / "corner.png")
    bench.write("trials.csv", "Experiment,Wait\nsteady.toml,\nmasked.toml,new animal\n")
    bench.serve()
    bench.pivr(*QUEUE, "--detach")
    eventually(lambda: bench.client.queue()["waiting_for"] == "new animal")  # so the dish counts as empty


def test_a_trial_without_an_animal_is_not_just_called_finished(bench, film):
    bench.film = [film[0] * 0 + 200]
    bench.write("trials.csv", "Experiment\nsteady.toml\n")
    bench.serve()
    assert "No animal was found" in bench.pivr(*QUEUE)[1]
    assert "No animal was found" in bench.pivr("status")[1]


@pytest.mark.parametrize(
    ("last_row", "words"),
    [
        ("gone.toml,,", "line 3: There is no file"),
        ("steady,,", "Did you mean steady.toml?"),
        ("second.toml,,", "lights channel 2, and the rig has none"),
        ("steady.toml,-1,", "line 3, 'repeats'"),
        ("steady.toml,1.5,", "line 3, 'repeats'"),
        ("steady.toml,1000,", "a queue holds 1000 trials"),
        ("steady.toml,,tpa", "Did you mean 'tap'"),
        (",2,tap", "line 3: the experiment is missing"),
    ],
)
def test_a_fault_in_the_last_row_is_refused_before_the_first_runs(bench, last_row, words):
    bench.write("second.toml", STEADY + "channel = 2\n")
    bench.write("trials.csv", f"Experiment,Repeats,Wait\nsteady.toml,,\n{last_row}\n")
    status, said = bench.pivr(*QUEUE)
    assert (status, bench.pi.history("GPIO17"), bench.folders()) == (2, [], set())
    assert words in said


def test_a_table_cannot_name_code(tmp_path):
    (tmp_path / "t.csv").write_text("Experiment,Function\na.toml,evil.py:light\n")
    with pytest.raises(InputError, match="'Function' is not a column"):
        read_queue_table(tmp_path / "t.csv", tmp_path)


def test_a_table_is_read_as_people_write_it(tmp_path):
    text = "Monday\nexperiment;GROUP;Repeats;Pause [min];Notes;Remarks\n"
    text += 'a.toml;007;;;;\nb.toml;a, b;2,0;1,5;"two\nlines";x\nc.toml;;0;;;\n'
    for name in ("a.toml", "b.toml"):
        (tmp_path / name).touch()
    (tmp_path / "t.csv").write_text(text, encoding="utf-16")
    trials = read_queue_table(tmp_path / "t.csv", tmp_path)
    assert [(trial.experiment, trial.group, trial.pause_s) for trial in trials] == [
        (tmp_path / "a.toml", "007", 0),
        *[(tmp_path / "b.toml", "a, b", 90)] * 2,
    ]


def test_a_point_that_may_part_thousands_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("Experiment;Duration\na.toml;1.200\n")
    (tmp_path / "a.toml").touch()
    with pytest.raises(InputError, match=r"line 2.*could mean 1\.2 or 1200"):
        read_queue_table(tmp_path / "t.csv", tmp_path)


def test_two_trials_cut_off_in_a_row_hold_it(tmp_path):
    TrialQueue().add([QueuedTrial(experiment=tmp_path, out=tmp_path)] * 3)
    held = []
    for _ in range(3):
        queue = TrialQueue()
        queue.recover()
        held.append(not queue.begin(queue.next_entry))
    assert held == [False, False, True]


@pytest.mark.parametrize(("text", "words"), [('{"version": 2}', "newer pivr"), ('{"vers', "damaged")])
def test_a_state_that_cannot_be_read_is_left_alone(rig_home, text, words):
    (rig_home / "queue.json").write_text(text)
    with pytest.raises(PivrError, match=words):
        TrialQueue()


def test_a_crumb_is_no_new_animal_and_a_tap_does_not_shorten_the_pause(tmp_path):
    now_s = [0.0]
    trial = QueuedTrial(experiment=tmp_path, out=tmp_path, wait="new animal", pause_s=10)
    gate = Gate(trial, follows_a_trial=False, clock=lambda: now_s[0])
    for time_s in range(60):
        gate.see(time_s, Pose(time_s, (0.1 * (time_s % 2), 0), (2, 0), (-2, 0), (0, 0), 0, 1))
    assert gate.waiting_for == "new animal"
    gate.tap()
    now_s[0] = 9
    gate.tap()
    assert (gate.waiting_for, gate.pause_left_s) == ("pause", 1)
    now_s[0] = 10
    assert gate.waiting_for is None
