import json
import os
import random
from types import SimpleNamespace

import pytest

from pivr.errors import PivrError
from pivr.remote import agent
from pivr.remote.connection import on_each
from pivr.remote.fetching import fetch_results
from pivr.remote.wire import Wire, inside
from tests.remote.lab import contents

VIDEO = random.Random(0).randbytes(1_500_000)


def trial(home, name, outcome="finished"):
    folder = home / "results" / name
    (folder / "inputs").mkdir(parents=True)
    (folder / "1_data.csv").write_text("Frame,Time\n0,0\n")
    (folder / "inputs/empty").touch()
    (folder / "experiment_settings.json").write_text(json.dumps({"Outcome": outcome}))
    (folder / "z_VIDEO.mp4").write_bytes(VIDEO)
    return folder


def test_many_rigs_are_fetched_though_one_is_dead(lab):
    homes = {name: lab.rig(name) for name in ("one", "two")}
    for name, home in homes.items():
        trial(home, f"{name} 'a\" $(b); \n é")
    table = lab.pivr("--host", "one,dead", "fetch", "--host", "two", "--out", "got", status=1).splitlines()
    assert [line.split()[:2] for line in table] == [
        ["Rig", "State"],
        ["one", "done"],
        ["dead", "failed"],
        ["two", "done"],
    ]
    assert "Connection refused. Check that it is on" in table[2]
    for name, home in homes.items():
        assert contents(lab.laptop / "got" / name) == contents(home / "results")


def test_a_silent_rig_holds_up_no_other(lab):
    trial(lab.rig("one"), "a")
    port = lab.silent_rig("silent")
    outcomes = on_each(["silent", "one"], lambda host: fetch_results(host, "results", lab.laptop))
    with port:
        assert next(outcomes)[1].new_files == 4
    assert isinstance(next(outcomes)[1], PivrError)


@pytest.mark.parametrize("spoilt", [False, True])
def test_a_cut_fetch_resumes_and_checks_the_part_that_it_has(lab, monkeypatch, spoilt):
    home = lab.rig("one")
    trial(home, "a")
    receive, received = Wire.receive, []

    def cut_in_the_video(wire):
        if sum(received) > 500_000:
            raise ConnectionError
        message, data = receive(wire)
        received.append(len(data))
        return message, data

    with monkeypatch.context() as patch:
        patch.setattr(Wire, "receive", cut_in_the_video)
        with pytest.raises(PivrError, match="connection was lost"):
            fetch_results("one", "results", lab.laptop)
    copy = lab.laptop / "one/a"
    assert sorted(path.name for path in copy.iterdir()) == [".z_VIDEO.mp4.part", "1_data.csv", "inputs"]
    part = copy / ".z_VIDEO.mp4.part"
    part_bytes = part.stat().st_size
    if spoilt:
        part.write_bytes(bytes(part_bytes))

    fetched = fetch_results("one", "results", lab.laptop)
    assert contents(lab.laptop / "one") == contents(home / "results")
    assert fetched.new_bytes == (1 + spoilt) * len(VIDEO) - part_bytes + len('{"Outcome": "finished"}')


def test_nothing_here_is_overwritten_and_verify_finds_silent_damage(lab):
    trial(lab.rig("one"), "a")
    fetch_results("one", "results/a", lab.laptop)
    table, video = lab.laptop / "one/a/1_data.csv", lab.laptop / "one/a/z_VIDEO.mp4"
    table.write_text("my corrections")
    before = video.stat()
    video.write_bytes(bytes(len(VIDEO)))
    os.utime(video, (before.st_atime, before.st_mtime))

    (rigs_table,) = fetch_results("one", "results", lab.laptop).differing
    assert (table.read_text(), rigs_table.read_text()) == ("my corrections", "Frame,Time\n0,0\n")
    assert list(table.parent.glob("*data.csv")) == [table]
    assert "1 new (1.5 MB" in lab.pivr("fetch", "--host", "one", "--out", ".", "--verify", status=1)
    assert [path.read_bytes() == VIDEO for path in sorted(table.parent.glob("*.mp4"))] == [False, True]


def test_a_running_trial_is_left_but_a_killed_one_is_fetched(lab):
    home = lab.rig("one")
    trial(home, "live", "running")
    killed = trial(home, "killed", "running")
    for path in (killed, killed / "1_data.csv"):
        os.utime(path, (1e9, 1e9))
    assert fetch_results("one", "results", lab.laptop).running == ["live"]
    assert [path.name for path in (lab.laptop / "one").iterdir()] == ["killed"]
    with pytest.raises(PivrError, match=r"It has no .*one/resluts"):
        fetch_results("one", "resluts", lab.laptop)


def test_runs_of_several_arenas_and_parts_of_a_trial_keep_the_trials_name(lab):
    home = lab.rig("one")
    for name in ("a/arena-1", "b/arena-1", "c/arena-1", "d"):
        trial(home, name)
    for name in ("a", "b/arena-1", "c/arena-1/1_data.csv", "d/inputs"):
        fetch_results("one", f"results/{name}", lab.laptop)
    for name in ("a", "b"):
        assert contents(lab.laptop / "one" / name) == contents(home / "results" / name)
    assert (lab.laptop / "one/c/arena-1/1_data.csv").exists()
    assert (lab.laptop / "one/d/inputs/empty").exists()


def test_an_arena_that_has_met_its_until_waits_for_the_others(tmp_path):
    trial(tmp_path, "plate/arena-2", "running")
    early = trial(tmp_path, "plate/arena-1", "running")
    for path in (early, early / "1_data.csv"):
        os.utime(path, (1e9, 1e9))
    sent = []
    agent._list(SimpleNamespace(send=sent.append), {"path": str(tmp_path / "results")})
    assert sent == [{"running": "plate"}, {"end": True}]


@pytest.mark.parametrize("name", ["../a", "a/../../b", "/a", ""])
def test_no_name_leads_out_of_the_folder(tmp_path, name):
    with pytest.raises(PivrError, match="would lead out"):
        inside(tmp_path, name)
