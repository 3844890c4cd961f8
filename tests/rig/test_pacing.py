from threading import Event

import pytest

from pivr.rig.pacing import PacedCamera
from pivr.simulation.rig import SimulatedRig


class Clock:
    def __init__(self):
        self.now_s = 100.0

    def sleep(self, seconds):
        self.now_s += seconds


@pytest.fixture
def paced():
    clock, stop = Clock(), Event()
    camera = SimulatedRig(fps=2, width_px=96, height_px=96).camera
    return PacedCamera(camera, stop, lambda: clock.now_s, clock.sleep), clock, stop


def test_frames_and_edges_come_at_their_own_times_without_drift(paced):
    camera, clock, _ = paced
    camera.read()
    clock.sleep(0.1)
    assert not camera.wait(0.205)
    assert clock.now_s == pytest.approx(100.205)
    assert camera.wait(0.7)
    assert (camera.read().time_s, clock.now_s) == pytest.approx((0.5, 100.5))


def test_a_stop_ends_the_film_and_brings_no_edge_forward(paced):
    camera, clock, stop = paced
    camera.read()
    stop.set()
    assert camera.wait(0.2)
    assert camera.read() is None
    assert clock.now_s == 100
