"""What clients can ask of the service. These run on the clients' threads; `Client` documents them."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Annotated

from pydantic import Field

from pivr import __version__
from pivr.errors import InputError, PivrError
from pivr.rig.devices import DARK
from pivr.rig.profile import choose_profile, load_profile
from pivr.service.client import Picture
from pivr.service.jobs import Job, find_kind
from pivr.service.messages import Json
from pivr.service.pictures import Previews, landscape_picture
from pivr.service.server import Call
from pivr.service.service import Service
from pivr.service.trial_queue import MAX_WAITING_TRIALS, QueuedTrial
from pivr.settings.model import Channel
from pivr.tracking.animals import find_animal

_WATCHED_FOR_S = 3.0
_LONGEST_WAIT_S = 5.0
_ERRAND_TIMEOUT_S = 20.0
_LOOP_ENDS_WITHIN_S = 0.25
_POLL_S = 0.005


class Calls:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._previews = Previews(lambda: service.monitor)

    def by_name(self) -> dict[str, Call]:
        names = (name for name in vars(Calls) if not name.startswith("_") and name != "by_name")
        return {name: getattr(self, name) for name in names}

    def status(self) -> Json:
        service = self._service
        rig, task, monitor = service.devices.rig, service.task, service.monitor
        is_filming = bool(rig and rig.lights.in_use and not task)
        return {
            "pivr": __version__,
            "state": self._state(),
            "problem": service.problem,
            "rig": rig and rig.profile.name,
            "simulated": bool(rig and rig.profile.is_simulated),
            "profile": rig and rig.profile.as_plain(),
            "arena": rig and rig.profile.source.arena,
            "profile_file": service.devices.path and str(service.devices.path),
            "warnings": rig.warnings if rig else [],
            "animal": service.animal,
            "levels": rig.lights.levels if rig else DARK,
            "job": task and {"id": task.id, "kind": task.job.kind, **task.progress()},
            "tracking": monitor.progress() if monitor and is_filming else None,
            "last": service.history.last,
            "queue": self._queue_state() | {"counts": service.queue.counts()},
        }

    def start(self, kind: str, settings: Json, rig: str | None = None) -> Json:
        find_kind(kind)
        return {"id": self._service.accept(Job(kind, settings, rig)).id}

    def job(self, job_id: str, wait_s: Annotated[float, Field(ge=0, le=_LONGEST_WAIT_S)] = 0.0) -> Json:
        task = next((task for task in list(self._service.recent_tasks) if task.id == job_id), None)
        if task is None:
            raise PivrError("The service has started anew since that job. See `pivr status`.")
        is_done = task.done.wait(wait_s)
        ending = {"result": task.result, "error": task.error} if is_done else {"result": None, "error": None}
        return {"done": is_done, "progress": task.progress(), **ending}

    def stop(self, job_id: str | None = None) -> Json:
        service = self._service
        with service.lock:
            task = service.task
            if job_id is not None and (task is None or task.id != job_id):
                return {"id": None}
            service.interrupt("its user stopped it")
            service.queue.hold("It was stopped.")
        return {"id": task and task.id}

    def off(self) -> Json:
        service = self._service
        service.is_switched_off = True
        service.interrupt("the lights were switched off")
        try:
            return {"is_dark": darken_now(service, "The lights were switched off.")}
        finally:
            self.stop()

    def preview(self, max_width_px: Annotated[int, Field(ge=16)] = 8192) -> Picture:
        service, now_s = self._service, time.monotonic()
        was_watched, service.watched_until_s = now_s < service.watched_until_s, now_s + _WATCHED_FOR_S
        if not was_watched:
            service.wake.set()
        return self._previews.next(max_width_px)

    def landscape(self) -> Picture:
        monitors = [task.monitor for task in list(self._service.recent_tasks) if task.job.kind == "run"]
        return landscape_picture(monitors[-1] if monitors else None)

    def trace(self, job_id: str, after_s: float = -1.0) -> Json:
        monitors = [task.monitor for task in list(self._service.recent_tasks) if task.id == job_id]
        return {"steps": monitors[0].trace(after_s) if monitors and monitors[0] else []}

    def adjust(
        self,
        exposure_s: float | None = None,
        gain: float | None = None,
        backlight_percent: float | None = None,
        backlight_2_percent: float | None = None,
        save: bool = False,
    ) -> None:
        camera = {"exposure_s": exposure_s, "gain": gain}
        lights = {"backlight": backlight_percent, "backlight_2": backlight_2_percent}
        changes = {
            "camera": {name: value for name, value in camera.items() if value is not None},
            "lights": {name: {"level_percent": level} for name, level in lights.items() if level is not None},
        }
        self._while_idle(lambda: self._service.devices.adjust(changes, save=save))

    def test_channel(self, channel: Channel, percent: float, duration_s: float = 2.0) -> None:
        service = self._service

        def test() -> None:
            rig = service.devices.rig or service.devices.open()
            # A test runs on the sense's clock, so its failure must reach the caller.
            _ = rig.camera if rig.profile.camera else rig.sensor
            service.set_up.test_channel(rig.profile, channel, percent, duration_s)

        self._while_idle(test)

    def track_as(self, animal: str) -> None:
        self._service.animal = find_animal(animal).name
        self._while_idle(self._look_anew)

    def choose_profile(self, rig: str) -> None:
        service = self._service

        def choose() -> None:
            if service.devices.rig_name is not None:
                raise InputError("This service was started with --rig. Start it without, and choose again.")
            choose_profile(rig)
            service.problem = None

        self._while_idle(choose)
        chosen, give_up_s = load_profile(), time.monotonic() + _ERRAND_TIMEOUT_S
        # The caller will now look at the LEDs, so they must have their new dark level.
        while not ((opened := service.devices.rig) and opened.profile.lights == chosen.lights):
            if service.problem or time.monotonic() > give_up_s:
                raise PivrError(f"The profile is saved, but the rig is not ready. {service.problem or ''}")
            time.sleep(_POLL_S)

    def queue(self) -> Json:
        return self._queue_state() | {"trials": self._service.queue.entries()}

    def add_to_queue(
        self,
        trials: Annotated[list[QueuedTrial], Field(min_length=1, max_length=MAX_WAITING_TRIALS)],
        again: bool = False,
    ) -> Json:
        service = self._service
        batch, is_new = service.queue.add(trials, again=again)
        service.is_switched_off &= not is_new
        service.wake.set()
        return {"batch": batch, "is_new": is_new}

    def go_on(self) -> None:
        service = self._service
        with service.lock:
            service.is_switched_off = False
            if service.task and service.task.progress().get("waits_for_operator"):
                service.stop.go_on.set()
            elif service.queue.held:
                service.queue.hold(None)
            elif service.gate and service.gate.waiting_for not in (None, "pause"):
                service.gate.tap()
            else:
                raise InputError("No trial is waiting for a tap. `pivr queue` shows the queue.")
        service.wake.set()

    def clear_queue(self) -> Json:
        return {"cancelled": self._service.queue.clear()}

    def trials_today(self) -> Json:
        return {"trials": self._service.history.today()}

    def _state(self) -> str:
        service = self._service
        states = {
            "running": service.task,
            "no profile": not service.devices.has_profile,
            "fault": service.problem,
            "held": service.queue.held,
            "waiting": service.queue.next_entry,
            "off": service.is_switched_off,
        }
        return next((state for state, holds in states.items() if holds), "idle")

    def _queue_state(self) -> Json:
        gate = self._service.gate
        return {
            "held": self._service.queue.held,
            "waiting_for": gate and gate.waiting_for,
            "pause_left_s": gate.pause_left_s if gate else None,
        }

    def _look_anew(self) -> None:
        self._service.is_stale = True

    def _while_idle(self, errand: Callable[[], None]) -> None:
        """Have the service's own thread do it, since only that thread touches the devices."""
        service, answer = self._service, Future[None]()
        with service.lock:
            if service.task:
                raise PivrError("The rig is busy, and this would change its trial. Try again afterwards.")
            service.is_switched_off = False
            service.errands.append((errand, answer))
        service.wake.set()
        try:
            answer.result(_ERRAND_TIMEOUT_S)
        except TimeoutError:
            answer.cancel()
            raise PivrError("The rig is not ready. Try again in a moment.") from None


def darken_now(service: Service, reason: str) -> bool:
    """After `interrupt`, from any thread, and even if the loop hangs. False if the service has no pins."""
    give_up_s = time.monotonic() + _LOOP_ENDS_WITHIN_S
    # A loop that ends by itself records a stopped trial, not a failed one.
    while (rig := service.devices.rig) and rig.lights.in_use and time.monotonic() < give_up_s:
        time.sleep(_POLL_S)
    if rig:
        rig.lights.forbid(reason)
        rig.darken_backlights()
        rig.darken_display()
    return rig is not None
