import json
import os
import signal
import subprocess

from pivr.service.client import Client
from tests.remote.lab import PIVR, contents, wait_until

GROUPS = ["Or42a > Chrimson; touch cut", 'it\'s "x" $(touch cut) `touch cut`', "../../cut"]


def test_three_trials_finish_after_the_connection_is_cut_and_are_fetched_whole(lab, monkeypatch):
    home = lab.rig("one")
    monkeypatch.setenv("PIVR_HOME", str(home / "state"))
    rig_environment = lab.environment | {"HOME": str(home), "PIVR_HOME": str(home / "state")}
    lab.start([PIVR, "serve", "--rig", "sim"], cwd=home, env=rig_environment, stdout=subprocess.DEVNULL)
    service = Client(timeout_s=240)

    (lab.laptop / "day 1").mkdir()
    (lab.laptop / "light; on.csv").write_text("Time [s],Channel 1\n0,0\n0.1,35\n0.3,0\n")
    (lab.laptop / "day 1/pulse.toml").write_text('time_course = "../light; on.csv"\nduration = "0.4 s"')
    cells = ['"' + group.replace('"', '""') + '"' for group in GROUPS]
    # The second trial waits for a tap, which comes only once the connection is gone.
    rows = [f"pulse.toml,{cell},{wait}\n" for cell, wait in zip(cells, ["", "tap", ""], strict=True)]
    (lab.laptop / "day 1/trials.csv").write_text("Experiment,Group,Wait\n" + "".join(rows))
    command = ["queue", "day 1/trials.csv", "--out", "results", "--host", "one"]

    def states():
        return [trial["state"] for trial in service.queue()["trials"]]

    wait_until(service.is_served)
    connected = lab.start([PIVR, *command], stdout=subprocess.PIPE, text=True)
    assert connected.stdout.readline() == "3 added\n"
    os.killpg(connected.pid, signal.SIGKILL)  # pivr and its ssh, as when the laptop's battery dies
    wait_until(lambda: service.queue()["waiting_for"] == "tap")
    assert states() == ["finished", "waiting", "waiting"]
    service.go_on()
    wait_until(lambda: states() == ["finished"] * 3)

    assert "added before, and are not repeated" in lab.pivr(*command)
    lab.pivr("fetch", "--host", "one", "--out", "got")
    assert contents(lab.laptop / "got/one") == contents(home / "results")
    folders = list((lab.laptop / "got/one").iterdir())
    settings = [json.loads((folder / "experiment_settings.json").read_text()) for folder in folders]
    assert [one["Exp. Group"] for one in sorted(settings, key=lambda one: one["Started"])] == GROUPS
    assert [one["Summary"]["Peak light [%]"][0] for one in settings] == [35] * 3
    assert list(lab.folder.rglob("cut")) == []
