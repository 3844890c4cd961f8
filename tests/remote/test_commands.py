import csv
import getpass
import json
import os
from pathlib import Path

import pytest
from PIL import Image

from pivr.checking.recognise import report_on
from pivr.experiment.run import run_experiment
from pivr.remote.parcels import Post
from pivr.service.client import Client
from pivr.service.serving import serve
from tests.panels.made import trial, write_protocol
from tests.remote.lab import contents, wait_until
from tests.service.bench_rig import FORK
from tests.worlds.made import box, collada, start

EXPERIMENT = 'duration = "0.2 s"\n[time_course]\nfile = "../courses/my light.csv"\n'


def experiment(laptop, percent):
    for folder in ("plans", "courses"):
        (laptop / folder).mkdir(exist_ok=True)
    (laptop / "courses/my light.csv").write_text(f"Time [s],Channel 1\n0,{percent}\n1,0\n")
    (laptop / "plans/a plan.toml").write_text(EXPERIMENT)
    return "plans/a plan.toml"


def test_a_command_takes_its_files_along_and_its_text_stays_text(lab):
    home = lab.rig("one")
    # One group is called like an option, the other like a file that is there to be sent.
    for percent, group in ((20, "--host"), (70, "plans")):
        plan = experiment(lab.laptop, percent)
        out = lab.laptop / "results"  # what the laptop's shell makes of ~/results
        said = lab.pivr("record", plan, "--group", group, "--host=one", "--rig", "sim", "--out", out)
        (folder,) = home.glob(f"results/*_{group}")
        assert str(folder) in said
        assert json.loads((folder / "experiment_settings.json").read_text())["Exp. Group"] == group
        (table,) = folder.glob("*_data.csv")
        assert [row["Channel 1"] for row in csv.DictReader(table.open())] == [str(percent)] * 6
    assert len(contents(home / "pivr-inbox")) == 4
    assert not out.exists()


def serve_a_simulated_rig(home):
    os.environ.update(HOME=str(home), PIVR_HOME=str(home / "state"))
    serve("sim")


def test_the_manuals_day_on_three_rigs(documented_commands, lab, monkeypatch):
    status, queue, fetch = documented_commands
    # Each name that the page calls is one of the lab's own rigs, whose user is ours.
    hosts = ",".join(one.words[one.words.index("--host") + 1] for one in documented_commands)
    homes = {name: lab.rig(name) for name in {host.split("@")[-1] for host in hosts.split(",")}}
    monkeypatch.setenv("PIVR_SSH", f"{lab.environment['PIVR_SSH']} -l {getpass.getuser()}")
    monkeypatch.chdir(lab.laptop)
    Path("monday.csv").write_text("Experiment,Group\nbrief.toml,Or42a\n")
    Path("brief.toml").write_text('duration = "0.1 s"')
    run_experiment("warm", rig="sim", duration_s=0.1)  # so that the forked services start at once
    services = [FORK.Process(target=serve_a_simulated_rig, args=[home]) for home in homes.values()]
    try:
        for service, home in zip(services, homes.values(), strict=True):
            service.start()
            wait_until(Client(path=home / "state/service.sock").is_served)
        assert "idle" in status.run().lower()
        queue.run()
    finally:
        for service in filter(FORK.Process.is_alive, services):
            service.kill()
            service.join()
    fetch.run()
    for name in ("rig1", "rig2", "rig3"):
        assert contents(Path("data", name)) == contents(homes[name] / "results")
        assert len(list(Path("data", name).glob("*_Or42a"))) == 1


def test_an_analysis_file_can_be_sent(tmp_path):
    (tmp_path / "mine.toml").write_text('control = "wild type"')
    assert Post(tmp_path).pack(tmp_path / "mine.toml").endswith("/mine.toml")


def test_many_rigs_share_one_table_or_one_json(lab):
    lab.rig("one")
    lab.rig("bare", path="/nonexistent")
    table = lab.pivr("--version", "--host", "one,dead,bare", status=1).splitlines()
    assert table[1].split()[:3] == ["one", "done", "pivr"]
    assert table[2].split()[:3] == ["dead", "not", "reached"]
    assert "pivr is not installed there" in table[3]

    said = lab.pivr("--host", "dead,one", "doctor", "--json", status=1)
    rigs = json.loads(said)["rigs"]
    assert rigs["dead"]["answer"] is None
    assert rigs["one"]["state"] == "failed"
    assert rigs["one"]["answer"]["findings"][-1]["subject"] == "profile"


def test_a_rigs_refusal_keeps_its_words_and_status(lab):
    lab.rig("one")
    assert "No such option: --colour" in lab.pivr("doctor", "--colour", "--host", "one", status=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["doctor", "--host", "-V"], "is not a rig's name"),
        (["doctor", "--host", "dead; true"], "is not a rig's name"),
        (["doctor", "--host"], "is not a rig's name"),
        (["--host", "dead", "docter"], "Did you mean 'doctor'"),
        (["--host", "dead"], "Give --host a command"),
        (["--host", "dead", "record", "plan.toml", "--out", "x"], "lost.csv cannot be sent"),
    ],
)
def test_bad_input_is_refused_before_any_connection(lab, arguments, message):
    (lab.laptop / "plan.toml").write_text('time_course = "lost.csv"')
    assert message in lab.pivr(*arguments, status=2)


def as_delivered(path, tmp_path):
    """The file's place in an inbox that holds only what was packed."""
    (scratch := tmp_path / "scratch").mkdir()
    post = Post(scratch)
    name = post.pack(path)
    for key, files, _ in post._parcels:
        for inside, source in files.items():
            (target := tmp_path / "inbox" / key / inside).parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
    return tmp_path / "inbox" / name


def test_a_world_takes_its_textures_along(tmp_path):
    (tmp_path / "maps").mkdir()
    Image.new("L", (2, 2), 128).save(tmp_path / "maps/wall.png")
    (tmp_path / "room.dae").write_text(
        collada(start(), box("wall", (9, 0, 0), 2, "picture"), texture="maps/wall.png")
    )
    (tmp_path / "e.toml").write_text('visual = {kind = "world", file = "room.dae"}')
    assert report_on(as_delivered(tmp_path / "e.toml", tmp_path)).facts["visuals"]


def test_a_queued_g4_protocol_takes_its_patterns_along_and_a_skipped_row_needs_no_file(tmp_path):
    write_protocol(tmp_path / "g4", trial(rate=10))
    (tmp_path / "day.csv").write_text("Experiment,Repeats\ng4/own.g4p,2\ngone.toml,0\n")
    assert report_on(as_delivered(tmp_path / "day.csv", tmp_path)).facts["duration_s"] == pytest.approx(0.4)
