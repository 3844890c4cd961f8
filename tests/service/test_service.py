import json
import os
import signal
import socket
import stat
import tomllib

import numpy as np
import pytest

from pivr.errors import InputError, PivrError
from pivr.service import jobs
from pivr.service.jobs import Job, run_job
from pivr.service.messages import MAX_MESSAGE_BYTES, address_of, socket_path
from tests.experiment.results import settings
from tests.manual.pages import ROOT, command
from tests.service.bench_rig import SIDE_PX, ScriptedCamera, eventually, stall


@pytest.mark.parametrize("is_served", [True, False])
def test_a_run_is_the_same_with_and_without_the_service(bench, is_served):
    bench.write("light.py", "def light(pose):\n    return 25\n")
    if is_served:
        bench.serve()
    options = ("--out", "out", "--group", "a b", "--function", "light.py:light", "--record-video")
    status, said = bench.pivr("run", "steady.toml", *options)
    (folder,) = bench.folders()
    assert (status, "30 in 3.0 s" in said, "software PWM" in said) == (0, True, True)
    assert 0.25 in bench.pi.history("GPIO13", "active-low")
    assert (1 in bench.pi.history("GPIO18"), bench.pi.brightness("GPIO18"), bench.stimulus()) == (
        1,
        0,
        [0, 0],
    )
    saved = settings(folder)
    assert (saved["backlight channel"], saved["Camera Shutter Speed [us]"]) == ([18, 40000], 4000)
    assert saved["output channel 1"] == [[17, 10000], [13, 10000]]
    assert [pin["back_end"].split()[0] for pin in saved["Light back ends"]["channel 1"]] == [
        "software",
        "kernel",
    ]
    assert (folder / "a b_VIDEO.mp4").stat().st_size


def carry_out(given, context):
    """This module is a kind of job, as another package's would be."""
    context.rig.start()
    context.rig.lights.set(0.0, (given["percent"], 0, 0, 0))
    context.report(pid=os.getpid())
    if given["percent"] > 50:
        raise InputError("Too bright.")
    return {"shape": context.rig.camera.read().grey.shape}


@pytest.mark.parametrize("is_served", [True, False])
def test_any_job_runs_where_the_devices_are_and_ends_dark(bench, monkeypatch, is_served):
    monkeypatch.setitem(jobs.KINDS, "probe", __name__)
    pid, told = bench.serve().pid if is_served else os.getpid(), []
    assert run_job(Job("probe", {"percent": 40}), on_progress=told.append) == {"shape": [SIDE_PX, SIDE_PX]}
    with pytest.raises(InputError, match="Too bright"):
        run_job(Job("probe", {"percent": 60}))
    assert (told[-1], bench.stimulus()) == ({"pid": pid}, [0, 0])


def test_a_busy_rig_tells_its_progress_and_refuses_changes(bench):
    is_held = bench.hold_at(21)
    bench.serve()
    landscape = {"kind": "uniform", "level": 20}
    job_id = bench.start_run(overrides={"landscape": landscape, "group": "wt"})
    eventually(lambda: bench.last_frame.value == 21)
    status = bench.client.status()
    expected = {"group": "wt", "time_s": 2.0, "left_s": 1.0, "frames": 21, "fps": 10, "dropped_frames": 0}
    assert (status["state"], status["levels"]) == ("running", [80, 0, 0, 0])
    assert expected.items() <= status["job"].items()
    assert "at 0:02, 0:01 left" in bench.pivr("status")[1]
    assert set(bench.client.landscape().pixels) == {51}
    for change in (
        bench.start_run,
        lambda: bench.client.adjust(gain=2),
        lambda: bench.client.test_channel(1, 5),
    ):
        with pytest.raises(PivrError, match="busy"):
            change()
    is_held.value = False
    bench.finish(job_id)
    assert bench.client.status()["last"]["outcome"] == "finished"


def test_an_idle_rig_films_and_tracks_for_whoever_watches(bench, film):
    bench.pace()
    bench.serve()
    assert bench.pi.brightness("GPIO18") == 0
    picture = next(picture for picture in bench.client.previews(SIDE_PX // 2) if picture.facts.get("pose"))
    grey = film[picture.facts["frame"] % len(film)]
    assert picture.pixels == grey[::2, ::2].tobytes()
    x, y = np.rint(picture.facts["pose"]["midline_px"][3]).astype(int)
    assert grey[y, x] < 0.85 * np.median(grey)
    assert bench.pi.brightness("GPIO18") == 1
    bench.client.off()
    assert (bench.pi.brightness("GPIO18"), bench.client.status()["state"]) == (0, "off")


def test_a_channel_test_ends_by_itself_and_obeys_the_limits(bench):
    bench.wire(more='[channel.1]\nmax_level = "50 %"\nmax_on_time = "5 s"')
    bench.pace()
    bench.serve()
    for wrong, words in {(1, 51, 1): "0 to 50 %", (1, 5, 6): "up to 5 s", (2, 5, 1): "rig has none"}.items():
        with pytest.raises(InputError, match=words):
            bench.client.test_channel(*wrong)
    bench.client.test_channel(1, 30, 0.5)
    eventually(lambda: 0.3 in bench.pi.history("GPIO13", "active-low") and bench.stimulus() == [0, 0])
    assert max(bench.pi.history("GPIO17", "active-low")) == 0.3


def test_what_was_adjusted_is_used_recorded_and_saved_only_when_asked(bench):
    bench.serve()
    before = (bench.home / "rig.toml").read_text()
    bench.client.adjust(exposure_s=0.002, backlight_percent=40)
    with pytest.raises(InputError, match="too long"):
        bench.client.adjust(exposure_s=0.5)
    folder = bench.out / bench.finish(bench.start_run())["result"]["folder"]
    assert tomllib.loads((folder / "rig.toml").read_text())["camera"]["exposure_s"] == 0.002
    assert (max(bench.pi.history("GPIO18")), (bench.home / "rig.toml").read_text()) == (0.4, before)
    bench.client.adjust(save=True)
    assert tomllib.loads((bench.home / "rig.toml").read_text())["lights"]["backlight"]["level_percent"] == 40


def test_no_pin_is_driven_until_a_person_chooses(bench):
    (bench.home / "rig.toml").unlink()
    bench.serve()
    assert bench.client.status()["state"] == "no profile"
    assert [bench.pivr(*words)[0] for words in (["run", "--out", "out"], ["off"])] == [2, 2]
    assert (bench.pi.root / "fake/levels").read_text() == ""
    assert bench.pivr("serve", "--choose", "high-power")[0] == 0
    assert [bench.pi.brightness(f"GPIO{pin}") for pin in (17, 27, 13)] == [1, 1, 1]


@pytest.mark.parametrize("is_served", [True, False])
def test_another_rigs_polarity_never_reaches_the_pins(bench, is_served):
    bench.wire("active-high")
    bench.pivr("run", "steady.toml", "--out", "foreign")
    bench.wire("active-low")
    bench.pi.write("fake/levels", "")
    if is_served:
        bench.serve()
    for words in (["run", "--out", "out"], ["off"]):
        status, said = bench.pivr(*words, "--rig", "standard")
        assert (status, "dark would be full power" in said) == (2, True)
    assert bench.pivr("run", *bench.folder.glob("foreign/*"), "--out", "out")[0] == 0
    assert max(bench.pi.history("GPIO17", "active-low")) == 0.6


def test_a_missing_camera_is_told_and_never_simulated(bench, monkeypatch):
    monkeypatch.setattr(ScriptedCamera, "__init__", lambda *_: stall())
    bench.serve()
    status, said = bench.pivr("run", "steady.toml", "--out", "out")
    assert (status, "Check its cable" in said, bench.folders()) == (1, True, set())
    next(bench.client.previews())
    assert "Check its cable" in eventually(lambda: bench.client.status()["problem"])


def test_a_camera_that_will_not_close_ends_the_service_dark(bench, monkeypatch):
    monkeypatch.setattr(ScriptedCamera, "stuck", True)
    bench.at_frame = lambda number: number == 5 and stall()
    service = bench.start_pivr("serve")
    eventually(bench.client.is_served)
    bench.start_run()
    status, said = bench.ending(service)
    assert (status, "will not close" in said, bench.stimulus()) == (1, True, [0, 0])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"hello\n", "one line of JSON"),
        (b"[" * 100_000 + b"\n", "one line of JSON"),
        (b"x" * MAX_MESSAGE_BYTES, "may hold 4 MB"),
        (b'{"version": 2, "call": "status"}\n', "different versions"),
        (b'{"version": 1, "call": "status", "picture_bytes": 9}\n', "0 bytes at most"),
        (b'{"version": 1, "call": "_state"}\n', "has no call"),
        (b'{"version": 1, "call": "test_channel", "arguments": {"channel": 9, "percent": 1}}\n', "'channel'"),
        (
            b'{"version": 1, "call": "test_channel", "arguments": {"channel": 1, "percent": NaN}}\n',
            "0 to 100",
        ),
    ],
    ids=range(8),
)
def test_a_bad_message_gets_an_answer_and_does_no_harm(bench, line, words):
    bench.serve()
    with socket.socket(socket.AF_UNIX) as connection, address_of(socket_path()) as address:
        connection.connect(address)
        connection.sendall(line)
        with connection.makefile() as stream:
            assert words in json.loads(stream.readline())["error"]["message"]
    assert bench.client.status()["state"] == "idle"


def test_the_socket_is_closed_to_others_and_there_is_one_service(bench):
    bench.serve()
    assert not socket_path().stat().st_mode & stat.S_IRWXO
    status, said = bench.pivr("serve")
    assert (status, "Another pivr" in said, bench.client.is_served()) == (1, True, True)


def test_the_simulated_rig_is_served_and_says_so(bench):
    (bench.folder / "examples").symlink_to(ROOT / "examples")
    with command("service.md", "pivr serve").started() as words:
        service = bench.start_pivr(*words[1:])
        eventually(bench.client.is_served)
        with command("service.md", "pivr run").started(duration=0.2) as words:
            status, said = bench.pivr(*words[1:])
            assert (status, "This rig is simulated" in said, bench.pi.history("GPIO17")) == (0, True, [])
        os.kill(service.pid, signal.SIGINT)
        assert bench.ending(service)[0] == 0
