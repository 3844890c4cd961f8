import errno
import shutil
from threading import Event
from types import SimpleNamespace

import av
import numpy as np
import pytest

from pivr.errors import PivrError
from pivr.recording import footage as footage_module
from pivr.recording.footage import FilmedCamera, Footage
from pivr.recording.footage_files import Video
from pivr.rig.devices import Frame
from pivr.video.film import open_film


def frame(number, time_s=None):
    return Frame(number, number / 30 if time_s is None else time_s, np.full((48, 64), number, np.uint8))


class Camera:
    """It reuses its memory, unless it is live."""

    width_px, height_px, fps = 64, 48, 30.0
    wait = close = None

    def __init__(self, live=False):
        self.next, self._memory = None, np.empty((48, 64), np.uint8)
        if live:
            self.feed = SimpleNamespace(tap=None)

    def read(self):
        if hasattr(self, "feed"):
            return self.next
        self._memory[:] = self.next.grey
        return self.next._replace(grey=self._memory)


class Disk:
    """Takes frames only while `working` is set."""

    def __init__(self, path):
        self.path, self.numbers, self.working, self.busy = path, [], Event(), Event()
        self.error = None

    def write(self, frame):
        self.busy.set()
        self.working.wait()
        if self.error:
            raise self.error
        self.numbers.append(frame.number)

    def stored_bytes(self):
        return len(self.numbers)

    def sync(self):
        pass

    close = sync


class Take:
    def __init__(self, file, live=False, **options):
        self.now_s, self.source = 0.0, Camera(live)
        self.camera = FilmedCamera(self.source)
        self.footage = Footage(self.camera, file, clock=lambda: self.now_s, **options)

    def tick(self, *frames):
        for self.source.next in frames:
            self.camera.read()
            self.footage.on_reading(None, None)


def test_video_keeps_uneven_times_to_the_microsecond(tmp_path):
    numbers = [0, 1, 2, 5, 6, 40, 41]
    times_s = [0, 0.033401, 0.066555, 0.167003, 0.199999, 1.333337, 1.366001]
    take = Take(Video(tmp_path, 30))
    with take.footage:
        take.tick(*map(frame, numbers, times_s))
    with av.open(str(next(tmp_path.iterdir()))) as container:
        decoded = [(one.time, one.to_ndarray(format="gray").mean()) for one in container.decode(video=0)]
    assert [time_s for time_s, _ in decoded] == pytest.approx(times_s, abs=1e-9)
    assert [grey for _, grey in decoded] == pytest.approx(numbers, abs=0.6)
    assert take.footage.warnings[0].startswith("35 frames are missing")


def test_a_video_that_was_never_closed_lacks_half_a_second_at_most(tmp_path):
    video = Video(tmp_path, 30)
    for number in range(100):
        video.write(frame(number))
    killed = shutil.copy(video.path, tmp_path / "killed.mp4")
    video.close()
    with open_film(killed) as film:
        assert 84 <= len(list(film)) < 100


def test_frames_that_the_loop_skipped_are_saved_and_another_tap_keeps_working(tmp_path):
    disk, previewed = Disk(tmp_path), []
    disk.working.set()
    take = Take(disk, live=True)
    feed = take.source.feed
    feed.tap = previewed.append
    with take.footage:
        take.tick(frame(0))
        for number in range(5):
            feed.tap(frame(number))
        take.tick(frame(3), frame(5))
    assert disk.numbers == [0, 1, 2, 3, 4, 5]
    assert (len(previewed), feed.tap, take.footage.warnings) == (5, previewed.append, [])


def test_a_slow_disk_costs_a_live_camera_frames_and_never_time(tmp_path, monkeypatch):
    monkeypatch.setattr(footage_module, "MAX_WAITING_BYTES", 3 * 64 * 48)
    disk = Disk(tmp_path)
    take = Take(disk, live=True)
    with take.footage:
        take.tick(frame(0))
        disk.busy.wait()
        take.tick(*map(frame, range(1, 10)))
        disk.working.set()
    assert (disk.numbers, take.footage.missing_frames) == ([0, 1, 2, 3], 6)


def test_a_simulation_waits_for_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(footage_module, "MAX_WAITING_BYTES", 1)
    disk = Disk(tmp_path)
    disk.working.set()
    take = Take(disk)
    with take.footage:
        take.tick(*map(frame, range(12)))
    assert disk.numbers == list(range(12))


@pytest.mark.parametrize("silently", [False, True])
def test_a_file_that_stops_growing_is_noticed_within_seconds(tmp_path, silently):
    disk = Disk(tmp_path)
    if silently:
        disk.working.set()
        disk.stored_bytes = lambda: 0
    take = Take(disk, live=True)
    take.tick(frame(0))
    take.now_s = 4.0
    take.tick(frame(1))
    take.now_s = 6.0
    with pytest.raises(PivrError, match="has not grown for 5 s"), take.footage:
        take.tick(frame(2))
    disk.working.set()


def test_beside_a_run_a_failure_is_only_a_warning(tmp_path):
    disk = Disk(tmp_path)
    disk.error = OSError(errno.EIO, "Input/output error")
    disk.working.set()
    take = Take(disk, essential=False)
    with take.footage:
        while not take.footage.failure:
            take.tick(frame(0))
        take.tick(frame(1))
    assert take.footage.warnings == [f"Recording to {tmp_path} stopped: Input/output error. The run went on."]


def test_it_stops_before_the_disk_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e6))
    disk = Disk(tmp_path)
    take = Take(disk)
    take.tick(frame(0))
    disk.busy.wait()
    take.now_s = 2.0
    disk.working.set()
    with pytest.raises(PivrError, match="nearly full"), take.footage:
        pass
