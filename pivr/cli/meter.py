"""Leads a person with a power meter through a series of readings."""

import math
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

from pivr.calibration.snapshot_job import one_channel
from pivr.errors import InputError
from pivr.rig.profile import load_profile
from pivr.rig.terminal_keys import ignoring_abrupt_keys
from pivr.service.jobs import Job, Json, run_job
from pivr.settings.units import POWER_PER_AREA, plain_spelling, split_quantity

_LIT_FOR_S = 30.0
_MICROWATTS = {"": 1, "nw": 1e-3, "uw": 1, "mw": 1e3}


class Meter:
    def __init__(self, rig: str | None, channel: int) -> None:
        self._rig, self._channel = rig, channel
        profile = load_profile(rig)
        limits = profile.channel.get(channel)
        self.max_percent = limits.max_level_percent if limits else 100.0
        one_channel(profile, channel, self.max_percent)  # to refuse a channel that the rig lacks
        self._lit_for_s = min(_LIT_FOR_S, 0.9 * ((limits and limits.max_on_time_s) or math.inf))
        self.introduction = (
            f"Channel {channel} shines for each reading, for {self._lit_for_s:g} s at most, with the "
            "backlight off.\nEnter alone lights it again. Ctrl-C gives up. Do not look into the LEDs."
        )

    def read(self, question: str, percent: float, sensor_mm2: float = 1.0) -> float:
        """In µW/mm². A bare number is taken as µW on the sensor."""
        while True:
            with self._shining(percent):
                answer = ask(question)
            try:
                if answer:
                    return _in_uw_per_mm2(answer, sensor_mm2)
            except ValueError as error:
                print(error)

    @contextmanager
    def _shining(self, percent: float) -> Iterator[None]:
        settings = {"channel": self._channel, "level_percent": percent, "duration_s": self._lit_for_s}
        job = Job("snapshot", settings | {"backlight": False}, self._rig, realtime=True)
        stop, lit_or_over = Event(), Event()

        def notice(progress: Json) -> None:
            if progress.get("frames"):
                lit_or_over.set()

        with _interrupted_by_signals(), ignoring_abrupt_keys(), ThreadPoolExecutor(1) as worker:
            try:
                running = worker.submit(run_job, job, stop=stop, on_progress=notice)
                running.add_done_callback(lambda _: lit_or_over.set())
                lit_or_over.wait()
                if running.done():
                    running.result()
                yield
            finally:
                stop.set()
        running.result()  # A light that failed meanwhile makes the reading wrong.


def ask(question: str) -> str:
    try:
        return input(f"{question} ").strip()
    except EOFError:
        raise InputError("This asks questions, so it needs a terminal. Log in to the rig with ssh.") from None


@contextmanager
def _interrupted_by_signals() -> Iterator[None]:
    """So that a closed terminal ends the question, and with it the light."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _in_uw_per_mm2(answer: str, sensor_mm2: float) -> float:
    number, spelling = split_quantity(answer)
    if not 0 <= number < math.inf:
        raise ValueError("A reading cannot be below 0. Zero the meter in the dark.")
    if (microwatts := _MICROWATTS.get(plain_spelling(spelling))) is not None:
        return number * microwatts / sensor_mm2
    return number * POWER_PER_AREA.factor(spelling)
